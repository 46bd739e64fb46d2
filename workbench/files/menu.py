"""The File menu's actions. Reading and writing happen off the event loop, and a refusal changes nothing."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TypeVar

from pydantic import Field

from core import Graph, GraphError
from core.document import dumps, loads, read_file
from layouts import placed
from workbench.files.autosave import Autosave, Document, State
from workbench.files.drafts import Part, read_draft, read_header
from workbench.files.first_screen import first_screen
from workbench.files.links import read_link, write_link
from workbench.files.previews import preview
from workbench.session import Session
from workbench.session.channel import Action
from workbench.session.pin import Pin, PinnedRun

T = TypeVar("T")


class Link(Action):
    link: str


class Restore(Action):
    draft: str | None = Field(pattern=r"^[0-9a-f]{32}$")
    """The draft to carry on with; None starts a copy of it."""
    state: State
    in_lesson: bool = False
    announce: bool = False


class Preview(Action):
    draft: str = Field(max_length=64)
    header: str


def filename(graph: Graph) -> str:
    return (re.sub(r"\W+", "-", graph.title)[:60].strip("-") or "graph") + ".json"


class FileMenu:
    def __init__(self, session: Session, autosave: Autosave) -> None:
        self._session, self._autosave = session, autosave
        session.on_command("files.new", lambda: session.open(Graph(structured=True), "New graph"))
        session.on_command("files.example", lambda: self._show("XOR", first_screen().graph))
        session.on_upload("files.open", lambda name, content: self._open(f"“{name}”", lambda: read_file(name, content)))
        session.on("files.open_link", Link, lambda to: self._open("the link", lambda: read_link(to.link)))
        session.on_upload_with("files.restore", Restore, self._restore)
        session.on_upload_with("files.restore_pin", PinnedRun, self._restore_pin)
        session.on("files.preview", Preview, self._preview)
        session.on_command("files.download", self._download)
        session.on_command("files.link", self._link)

    def _read(self, what: str, read: Callable[[Callable[[], bool]], T], done: Callable[[T], object]) -> None:
        def work(cancelled: Callable[[], bool], _: object) -> T:
            try:
                return read(cancelled)
            except GraphError as error:
                raise GraphError(f"Could not open {what}, so the canvas is as it was. {error}") from None

        self._session.background("files.open", work, done)

    def _open(self, what: str, read: Callable[[], Graph]) -> None:
        self._read(what, lambda cancelled: placed(read(), cancel=cancelled), lambda graph: self._show(what, graph))

    def _show(self, what: str, graph: Graph) -> None:
        self._session.jobs.discard("files.open")
        self._session.open(graph, f"Open {what}")
        self._session.tab = "graph"

    def _restore(self, title: str, content: bytes, restore: Restore) -> None:
        def done(draft: tuple[Graph, list[Part]]) -> None:
            self._autosave.restore(*draft, Document(draft[0], restore.state, restore.draft), restore.in_lesson)
            if restore.announce:
                self._session.notify(f"Your work on “{title}” is back. File › New starts afresh.")

        self._read(f"your work on “{title}”", lambda _: read_draft(content), done)

    def _restore_pin(self, _title: str, content: bytes, run: PinnedRun) -> None:
        def read(*_: object) -> tuple[Pin, list[Part]]:
            try:
                graph, parts = read_draft(content)
            except GraphError:
                raise GraphError("The pinned model could not be brought back. Pin it again.") from None
            return Pin(graph, run), parts

        self._session.background("files.restore_pin", read, lambda found: self._autosave.restore_pin(*found))

    def _preview(self, asked: Preview) -> None:
        def draw(*_: object) -> dict[str, str]:
            try:
                return preview(read_header(asked.header)[0])
            except GraphError:
                return {"summary": "", "svg": ""}  # Opening it says what is wrong.

        session = self._session
        session.background(
            "files.preview", draw, lambda made: session.emit("files.preview", made | {"draft": asked.draft})
        )

    def _download(self) -> None:
        session, graph, document = self._session, self._session.graph, self._autosave.document

        def write(*_: object) -> tuple[bytes, GraphError | None]:
            content = dumps(graph).encode()
            try:
                loads(content)
            except GraphError as error:
                return content, error
            return content, None

        def done(written: tuple[bytes, GraphError | None]) -> None:
            content, fault = written
            session.download(filename(graph), content)
            if fault:
                session.notify(f"The file has all your work, but will not open again as it is. {fault}", "warning")
            else:
                self._autosave.downloaded(document, graph)

        session.background("files.download", write, done)

    def _link(self) -> None:
        session, graph = self._session, self._session.graph

        def write(*_: object) -> dict[str, str]:
            try:
                return {"link": write_link(graph)}
            except GraphError as error:
                return {"refusal": str(error)}

        session.background("files.link", write, lambda made: session.emit("files.link", made))
