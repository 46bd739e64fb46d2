"""The message protocol with one browser: validated actions in; topics, events and replies out, all as JSON text."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager
from functools import cache
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError
from pydantic_core import to_json

from workbench import limits

Level = Literal["info", "success", "warning", "error"]

log = logging.getLogger(__name__)


class Action(BaseModel):
    """The base of what the browser may send: no unknown fields, no NaN or infinity."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


class Envelope(Action):
    id: int
    action: str
    payload: dict[str, Any]


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"{type(value).__name__} has no JSON form")


def encode(value: object) -> str:
    """JSON of plain values, dataclasses and arrays. NaN and infinity become null."""
    return to_json(value, inf_nan_mode="null", fallback=_plain).decode()


def explain(error: Exception) -> str:
    """What to tell the visitor. A ValueError is written for them; anything else could hold the server's secrets."""
    if isinstance(error, ValidationError):
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))[:80]
        return f"That could not be used. {place + ': ' if place else ''}{first['msg'][:200]}."
    if isinstance(error, ValueError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The server has too little memory for that. Try fewer rows or smaller plates."
    log.error("An action failed", exc_info=error)
    return f"That did not work ({type(error).__name__}). Your graph is safe; the server's log has the details."


_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


class Channel:
    def __init__(self) -> None:
        self._handlers: dict[str, tuple[Any, Callable[[Any], object]]] = {}
        self._topics: dict[str, str] = {}
        self._unsent_topics: set[str] = set()
        self._outbox: list[str] = []

    def on(self, action: str, model: Any, handler: Callable[[Any], object]) -> None:
        if action in self._handlers:
            raise KeyError(f"The action {action!r} already has a handler.")
        self._handlers[action] = (model, handler)

    def publish(self, topic: str, value: object) -> None:
        text = encode(value)
        if self._topics.get(topic) != text:
            self._topics[topic] = text
            self._unsent_topics.add(topic)

    def republish(self) -> None:
        """Send every topic again, to a page that has just been drawn."""
        self._unsent_topics.update(self._topics)

    def emit(self, event: str, value: object) -> None:
        self._outbox.append(encode({"event": event, "value": value}))

    def notify(self, text: str, level: Level) -> None:
        self.emit("shell.notice", {"text": text.encode(errors="replace").decode(), "level": level})

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Turn an exception into a message on the page."""
        try:
            yield
        except Exception as error:
            self.notify(explain(error), "error")

    def receive(self, text: object) -> None:
        """Carry out one message from the browser. A reply without a value says that it was refused.

        A handler that answers later returns a Future, and sets its result on the event loop.
        """
        with self.guard():
            if not isinstance(text, str) or len(text) > limits.MESSAGE_CHARACTERS:
                raise ValueError("The page sent a message that is too long or is not text. Reload the page.")
            envelope = Envelope.model_validate_json(text)
            reply = encode({"reply": envelope.id})
            with self.guard():
                if envelope.action not in self._handlers:
                    raise ValueError(f"The server knows no action “{envelope.action[:80]}”. Reload the page.")
                model, handler = self._handlers[envelope.action]
                value = handler(_adapter(model).validate_python(envelope.payload))
                if isinstance(value, Future):
                    value.add_done_callback(
                        lambda done: self._outbox.append(encode({"reply": envelope.id, "value": done.result()}))
                    )
                    return
                reply = encode({"reply": envelope.id, "value": value})
            self._outbox.append(reply)

    def take(self) -> str | None:
        """All that waits to be sent, as one JSON list with the topics first."""
        topics = [f'{{"topic":{encode(name)},"value":{self._topics[name]}}}' for name in sorted(self._unsent_topics)]
        messages, self._outbox = topics + self._outbox, []
        self._unsent_topics.clear()
        return f"[{','.join(messages)}]" if messages else None

    def close(self) -> None:
        self._handlers.clear()
        self._topics.clear()
        self._unsent_topics.clear()
