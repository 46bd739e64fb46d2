"""The Panel component that is the whole page. It joins one session to one browser."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import panel as pn
from bokeh.document import Document
from bokeh.events import Event
from panel.custom import Child, ReactComponent
from panel.io.state import set_curdoc
from panel.models.esm import ESMEvent

from workbench.app.features import attach_all
from workbench.app.first_screen import Opening
from workbench.session import Session
from workbench.session.scheduling import TURNS

PRESENCE_SECONDS = 1.0


def _event_loop(document: Any) -> asyncio.AbstractEventLoop:
    if document is None:
        return asyncio.get_running_loop()
    # Bokeh 3.10 may run the app, and its callbacks one at a time, in threads that have no loop of their own.
    loop = document.session_context.server_context.application_context.io_loop
    return getattr(loop, "asyncio_loop", loop)


class Page(ReactComponent):
    """The editor. Its `session.graph` and `session.result` are what it shows."""

    # Panel wants children declared in advance, so named slots take these in turn.
    slot0, slot1, slot2, slot3, slot4, slot5 = Child(), Child(), Child(), Child(), Child(), Child()
    slot6, slot7, slot8, slot9, slot10, slot11 = Child(), Child(), Child(), Child(), Child(), Child()

    _bundle = Path(__file__).parents[1] / "canvas" / "bundle" / "workbench.js"

    def __init__(self, opening: Opening, query: Mapping[str, str] | None = None, **params: Any) -> None:
        super().__init__(margin=0, **params)
        document = pn.state.curdoc
        self._document = document if document and document.session_context else None
        self._loop = _event_loop(self._document)
        self._greeted = False
        self._early: list[Callable[[], None]] = []
        self._shown: dict[str, object] = {}
        self.session = Session(opening.graph, self._post, query, embedded=self._document is None)
        self.session.result, self.session.served = opening.result, opening.digest
        self.session.watch(self._fill_slots, "slots")
        attach_all(self.session)
        if self._document:
            self._document.on_session_destroyed(lambda _: self.session.close())

    def _fill_slots(self) -> None:
        children = {name: f"slot{index}" for index, name in enumerate(self.session.slots)}
        for name, viewable in self.session.slots.items():
            if self._shown.get(name) is not viewable:
                self._shown[name] = viewable
                self.param.update({children[name]: None if viewable is None else pn.panel(viewable)})
        self.session.publish("shell.slots", children)

    def _server_event(self, doc: Document, event: Event) -> None:
        # Panel would put off early events, out of order and outside the document's lock, or give them to a thread.
        with set_curdoc(doc):
            self._process_event(event)

    def _handle_msg(self, data: object) -> None:
        if not self._greeted:
            self._greeted = True
            self._loop.call_soon_threadsafe(self._welcome)
        with TURNS.foreground():
            self.session.channel.receive(data)
            self._flush()

    def _welcome(self) -> None:
        while self._early:
            self._early.pop(0)()
        self._check_presence()

    def _check_presence(self) -> None:
        """Stop the work of a tab that has closed. Bokeh itself keeps the session for half a minute more."""
        session = getattr(self._document.session_context, "session", None) if self._document else None
        if session is None or session.destroyed:
            return
        if session.connection_count == 0 and not self.session.jobs.idle:
            self._post(self.session.jobs.cancel_all)
        self._loop.call_later(PRESENCE_SECONDS, self._check_presence)

    def _post(self, callback: Callable[[], None]) -> None:
        def run() -> None:
            with TURNS.foreground(), set_curdoc(self._document):
                callback()
                self._flush()

        def schedule() -> None:
            if self._document is None:
                run()
            elif not self._greeted:
                # Panel loses a plot that arrives while the browser is still building the page.
                self._early.append(schedule)
            elif self._document.session_context:
                self._document.add_next_tick_callback(run)

        if not self._loop.is_closed():
            self._loop.call_soon_threadsafe(schedule)

    def _flush(self) -> None:
        text = self.session.channel.take() if self._greeted else None
        if text is None:
            return
        if self._document is None:
            self._send_msg(text)
            return
        # `_send_msg` defers some messages and not others, which would let an old topic overtake a new one.
        for model, _ in self._models.values():
            self._document.callbacks.send_event(ESMEvent(model=model, data=text))
