"""One visitor's workbench: the graph, its history, and what features use to reach the page."""

from __future__ import annotations

import base64
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeVar

import param
from pydantic import BaseModel

from core.checking import find_problems
from core.graph import Graph
from core.structure import resolve
from workbench.session.channel import Action, Channel, Level
from workbench.session.history import History, Step
from workbench.session.jobs import Job, Jobs, Post, Progress
from workbench.session.model_identity import model_identity
from workbench.session.pin import Pin
from workbench.session.shared_cache import SHARED
from workbench.session.uploads import Uploads

if TYPE_CHECKING:
    from core import Result
    from core.problems import Problem
    from core.structure import Structure

T = TypeVar("T")
A = TypeVar("A", bound=BaseModel)
Panel = Literal["posteriors", "inspector", "energy", "formula"]


class Runner(Protocol):
    """What features ask of `workbench.results.running.Runner`."""

    def run(self) -> None: ...

    def scrub(self, change: Callable[[Graph], Graph], label: str, released: bool) -> None: ...


def _state(default: object = None, doc: str | None = None) -> Any:
    return param.Parameter(default, doc=doc)


def checked(graph: Graph) -> dict[str, Any]:
    """The graph with its structure and its problems, by the names of the session's attributes."""

    def check() -> dict[str, object]:
        structure = resolve(graph)
        return {"graph": graph, "structure": structure, "problems": tuple(find_problems(structure))}

    return dict(SHARED.get(graph, "check", check))


class Session(param.Parameterized):
    """Use it on the event loop only: a background job's `work` must not touch it."""

    graph: Graph = _state()
    structure: Structure = _state()
    problems: tuple[Problem, ...] = _state(())
    run_problems: tuple[Problem, ...] = _state((), "Those that only a run finds, such as impossible evidence.")
    revision: int = _state(0, "Counts the edits that change the model, which moving a node does not.")
    opened: int = _state(0, "Counts the times that the whole document was replaced.")
    result: Result | None = _state(None, "None while the graph is improper or its run is not finished.")
    posterior: Any = _state(None, "The result's `workbench.results.figures.Figures`, once they are computed.")
    corrected: bool = _state(True, "Whether the visitor wants corrected figures, or variational ones.")
    gesture: str | None = _state(None, "The scrub or drag that made the last edit, until it is released.")
    playhead: Any = _state(None, "The `workbench.watch.Playhead`; None unless messages are being watched.")
    cue: Mapping[str, int | None] | None = _state(None, "The player's `step` as a lesson's step opens, and a `serial`.")
    selection: tuple[str, ...] = _state(())
    highlights: tuple[str, ...] = _state(())
    copy: Mapping[str, int] = _state({}, "The followed copy of each plate; 0 where none is given.")
    table: Any = _state(None, "The `core.tables.Table` that was opened last, for the editor to bind columns of.")
    pinned: Pin | None = _state(None, "The model that edits are compared with.")
    presenting: bool = _state(False)
    tab: Literal["graph", "forecast"] = _state("graph")
    theme: Literal["light", "dark"] = _state("light")
    slots: Mapping[str, object] = _state({})
    runner: Runner

    def __init__(
        self, graph: Graph, post: Post, query: Mapping[str, str] | None = None, embedded: bool = False
    ) -> None:
        super().__init__(**checked(graph))
        self.query = dict(query or {})
        self.embedded = embedded
        self.served = ""
        """A digest of the file that the server was started with, if any."""
        self.made: Graph | None = None
        """The graph that is being opened, if it is the visitor's work."""
        self._scrubbed = ""
        self.history = History()
        self.channel = Channel()
        self.jobs = Jobs(self.channel, post)
        self._uploads = Uploads(self.channel)
        self._after_change: list[Callable[[], object]] | None = None

    @property
    def proper(self) -> bool:
        return bool(self.graph.nodes) and not any(problem.severity == "error" for problem in self.problems)

    @property
    def beliefs(self) -> Mapping[str, Any] | None:
        """What to show: the corrected posterior if it is wanted, ready and applies, and otherwise the result."""
        usable = self.corrected and self.posterior is not None and self.posterior.applies
        return self.posterior if usable else self.result

    @property
    def scrubbing(self) -> bool:
        """Whether a slider is held, so that the result is a preview. Nudging a node is a gesture too, but not this."""
        return self.gesture == self._scrubbed

    def edit(self, graph: Graph, label: str, gesture: str | None = None) -> None:
        """Change the graph, undoably. Successive edits that name one `gesture`, such as a scrub, undo together."""
        if graph != self.graph:
            self._change(graph, label, gesture, opens=False)

    def scrub(self, graph: Graph, label: str, gesture: str, result: Result | None, released: bool) -> None:
        """One frame of a drag: an edit and, if given, its result at once, so that the plots never go blank."""
        self._scrubbed = gesture
        changes: dict[str, object] = {"gesture": None if released else gesture}
        if graph != self.graph:
            changes |= self._changes(self._checked_frame(graph, result), opens=False)
            self.history.record(Step(self.graph, label, False), gesture)
        elif released and (problems := tuple(find_problems(self.structure))) != self.problems:
            changes |= {"graph": self.graph, "problems": problems}  # Features redraw when `graph` is set.
        self._apply(changes if result is None else changes | {"result": result})

    def _checked_frame(self, graph: Graph, result: Result | None) -> dict[str, Any]:
        """A graph that has just been run has no errors, and its warnings can wait until the drag ends."""
        if result is None or not self.proper or result.structure.graph != graph:
            return checked(graph)
        return {"graph": result.structure.graph, "structure": result.structure}

    def open(self, graph: Graph, label: str, made: bool = False) -> None:
        """Replace the document, undoably. One that the visitor `made` has no file or example to come from again."""
        self.made = graph if made else None
        try:
            self._change(graph, label, None, opens=True)
        finally:
            self.made = None

    def undo(self) -> None:
        self._move_in_history(self.history.past, self.history.future)

    def redo(self) -> None:
        self._move_in_history(self.history.future, self.history.past)

    def _change(self, graph: Graph, label: str, gesture: str | None, opens: bool) -> None:
        changes = self._changes(checked(graph), opens)
        self.history.record(Step(self.graph, label, opens), gesture)
        self._apply(changes | {"gesture": gesture})

    def _move_in_history(self, source: list[Step], target: list[Step]) -> None:
        if source:
            step = self.history.move(self.graph, source, target)
            self._apply(self._changes(checked(step.graph), step.opens) | {"gesture": None})

    def _apply(self, changes: dict[str, object]) -> None:
        outer, self._after_change = self._after_change, []
        try:
            self.param.update({"posterior": None, **changes} if "result" in changes else changes)
        finally:
            callbacks, self._after_change = self._after_change, outer
        for callback in callbacks:
            self.after_change(callback)

    def after_change(self, callback: Callable[[], object]) -> None:
        """Call once every watcher has seen the edit that is being made; at once, if none is."""
        if self._after_change is None:
            callback()
        else:
            self._after_change.append(callback)

    def _changes(self, changes: dict[str, Any], opens: bool) -> dict[str, object]:
        """The changes to a new graph and its structure, with all that follows from them."""
        graph, structure = changes["graph"], changes["structure"]
        if opens or model_identity(graph) != model_identity(self.graph):
            changes |= {"revision": self.revision + 1, "result": None, "run_problems": ()}
        if opens:
            return changes | {"opened": self.opened + 1, "selection": (), "highlights": (), "copy": {}}
        removed = {*self.graph.node, *self.graph.edge} - {*graph.node, *graph.edge}
        if removed.intersection(self.selection):
            changes["selection"] = tuple(item for item in self.selection if item not in removed)
        copy = {plate: index for plate, index in self.copy.items() if index < structure.sizes.get(plate, 0)}
        return changes if copy == self.copy else changes | {"copy": copy}

    def watch(self, callback: Callable[[], object], *names: str) -> None:
        """Call now, and whenever one of the named attributes changes. A failure does not hold up other watchers."""

        def guarded(*_: object) -> None:
            with self.channel.guard():
                callback()

        self.param.watch(guarded, list(names))
        guarded()

    def on(self, action: str, model: type[T], handler: Callable[[T], object]) -> None:
        """Handle the browser's `send(action, payload)`. The handler's value is the reply; a ValueError is shown."""
        self.channel.on(action, model, handler)

    def on_command(self, action: str, handler: Callable[[], object]) -> None:
        """Handle an action that has no payload."""
        self.channel.on(action, Action, lambda _: handler())

    def on_upload(self, target: str, handler: Callable[[str, bytes], object]) -> None:
        """Handle the browser's `upload(target, file)` with `handler(filename, content)`."""
        self._uploads.handlers[target] = lambda name, content, _: handler(name, content)

    def on_upload_with(self, target: str, model: type[A], handler: Callable[[str, bytes, A], object]) -> None:
        """Handle `upload(target, file, {context})` with `handler(filename, content, validated context)`."""
        self._uploads.handlers[target] = lambda name, content, raw: handler(name, content, model.model_validate(raw))

    def publish(self, topic: str, value: object) -> None:
        """Set what `useTopic(topic)` gives. It is sent only if it changed."""
        self.channel.publish(topic, value)

    def emit(self, event: str, value: object = None) -> None:
        """Call the page's `useEvent(event)` listeners once."""
        self.channel.emit(event, value)

    def notify(self, text: str, level: Level = "info") -> None:
        self.channel.notify(text, level)

    def reveal(self, panel: Panel, force: bool = False) -> None:
        """Bring one of the right column's tabs to the front. The inspector displaces the formula only if forced."""
        self.emit("shell.force" if force else "shell.reveal", panel)

    def download(self, filename: str, content: bytes) -> None:
        self.emit("shell.download", {"filename": filename, "base64": base64.b64encode(content).decode()})

    def show(self, slot: str, viewable: object | None) -> None:
        """Put a Panel, Bokeh or HoloViews object in `<Slot name=slot/>`; None empties it."""
        self.slots = {**self.slots, slot: viewable}

    def background(
        self,
        key: str,
        work: Callable[[Callable[[], bool], Progress], T],
        done: Callable[[T], object],
        failed: Callable[[Exception], object] | None = None,
        interrupt: bool = True,
        frame: bool = False,
    ) -> None:
        """Run `work(cancelled, progress)` in a thread, then `done(value)` or `failed(error)` on the event loop.

        A newer job of the same key silently replaces this one, or waits for it if the newer has `interrupt` off.
        A `frame` is one of the many that a drag asks for; frames queue apart from other jobs.
        """
        self.jobs.submit(key, Job(work, done, failed, frame), interrupt)

    def cancel(self, key: str) -> None:
        self.jobs.cancel(key)

    def close(self) -> None:
        self.jobs.close()
        self.channel.close()
