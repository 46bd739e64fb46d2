"""Follows which document is on the canvas and whether it has changed, and hands the browser its drafts."""

from __future__ import annotations

import base64
import itertools
import secrets
import weakref
from collections import deque
from collections.abc import Mapping
from typing import Literal

from pydantic import Field

from core import Graph
from workbench import limits
from workbench.files.drafts import Arrays, Part, write_header
from workbench.files.previews import summary
from workbench.session import Session
from workbench.session.channel import Action
from workbench.session.pin import Pin

State = Literal["opened", "made", "changed", "downloaded"]
CHUNK_NUMBERS = 2**16


class Chunk(Action):
    key: str
    start: int = Field(ge=0, le=2**40)


class Document:
    """A graph from when it was opened, through its edits. It refers to graphs weakly; the undo history holds them."""

    def __init__(self, graph: Graph, state: State = "opened", draft: str | None = None) -> None:
        self.id = draft or secrets.token_hex(16)
        self.latest = weakref.ref(graph)
        self.set_baseline(graph, state)

    def set_baseline(self, graph: Graph, state: State) -> None:
        self._baseline, self._state = weakref.ref(graph), state

    def state(self, graph: Graph) -> State:
        return self._state if graph == self._baseline() else "changed"


class Autosave:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._graph, self._opened = session.graph, session.opened
        self.document = Document(session.graph)
        self._earlier: deque[Document] = deque(maxlen=limits.UNDO_STEPS)
        self._restoring: Document | None = None
        self._arrays = Arrays()
        self._change = 0
        self._pinned, self._pins = session.pinned, 0
        self._serials = itertools.count(1)
        session.on_command("files.keep", lambda: self._send_draft(closed=False))
        session.on("files.chunk", Chunk, self._chunk)
        session.on_command("files.ping", lambda: None)
        session.watch(self._track_changes, "graph", "opened", "gesture", "pinned")

    def restore(self, graph: Graph, parts: list[Part], document: Document, in_lesson: bool) -> None:
        """Put a draft on the canvas. Within a lesson it is an edit, so that the lesson stays open."""
        self._arrays.recognise(graph, parts)
        self._restoring = document
        (self._session.edit if in_lesson else self._session.open)(graph, "Restore work")
        self._track_changes()

    def restore_pin(self, pin: Pin, parts: list[Part]) -> None:
        if self._session.pinned is None:
            self._arrays.recognise(pin.graph, parts)
            self._session.pinned = pin

    def downloaded(self, document: Document, graph: Graph) -> None:
        document.set_baseline(graph, "downloaded")
        self._change += 1
        self._track_changes()

    def _track_changes(self) -> None:
        session = self._session
        replaced = session.opened != self._opened or self._restoring is not None
        if replaced:
            self._replace()
        self._change += replaced or session.graph is not self._graph
        self._graph, self._opened = session.graph, session.opened
        self.document.latest = weakref.ref(self._graph)
        if session.pinned is not self._pinned and not session.embedded:
            self._pinned, self._pins = session.pinned, self._pins + 1
            self._send_pin()
        status = {"change": self._change, "moving": session.gesture is not None, "served": session.served}
        session.publish("files.document", status | {"state": self.document.state(self._graph), "pins": self._pins})

    def _replace(self) -> None:
        if self.document.state(self._graph) != "opened":
            self._send_draft(closed=True)
        graph = self._session.graph
        # Undoing an Open returns to the document that it replaced.
        resumed = next((document for document in reversed(self._earlier) if document.latest() is graph), None)
        self._earlier.append(self.document)
        state: State = "opened" if self._session.made is None else "made"
        self.document, self._restoring = self._restoring or resumed or Document(graph, state), None

    def _send_draft(self, closed: bool) -> None:
        session, graph, document = self._session, self._graph, self.document
        if session.embedded:
            if closed:
                session.notify("Undo brings back the graph that was on the canvas.")
            return
        about = {"id": document.id, "state": document.state(graph), "closed": closed}
        about |= {"serial": next(self._serials), "change": self._change}
        self._send("files.draft", f"files.close.{document.id}" if closed else "files.keep", graph, about)

    def _send_pin(self) -> None:
        """A pin is a draft that Recent work does not list."""
        if self._pinned is None:
            self._session.jobs.discard("files.pin")
            self._session.emit("files.unpinned", self._pins)
        else:
            about = {"id": secrets.token_hex(16), "state": "opened", "closed": True, "pins": self._pins}
            self._send("files.pinned", "files.pin", self._pinned.graph, about | {"run": self._pinned.run.model_dump()})

    def _send(self, event: str, job: str, graph: Graph, about: Mapping[str, object]) -> None:
        parts = self._arrays.parts(graph)
        contents = {"summary": summary(graph), "title": graph.title, "nodes": len(graph.nodes), "arrays": parts}
        array_bytes = sum(graph.data[part.name].values.nbytes for part in parts)

        def emit(header: str) -> None:
            # A draft comes back as an upload, so one past that limit would only seem to be kept.
            fits = len(header.encode()) + array_bytes < limits.UPLOAD_BYTES
            self._session.emit(event, {**about, **contents, "header": header, "fits": fits})

        self._session.background(job, lambda *_: write_header(graph, parts), emit, interrupt=False)

    def _chunk(self, chunk: Chunk) -> str | None:
        content = self._arrays.chunk(chunk.key, chunk.start, CHUNK_NUMBERS)
        return None if content is None else base64.b64encode(content).decode()
