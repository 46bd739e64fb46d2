"""What the canvas's gestures and commands do to a session."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from core.graph import Graph, Port
from core.problems import GraphError
from core.structure import resolve
from layouts import tidy
from layouts.notation.style import TERMINATIONS
from workbench.editor import actions, clipboard, placement, remedies, wiring, words
from workbench.editor.compatibility import Compatibility, Refusal, Target
from workbench.editor.publishing import Publisher
from workbench.session import Session
from workbench.session.jobs import Progress

Cancel = Callable[[], bool]

_ON_SELECTION: dict[str, tuple[Callable[[Graph, Iterable[str]], Graph], str]] = {
    "rotate": (placement.rotate, "rotating"),
    "mirror": (placement.mirror, "mirroring"),
    "delete": (wiring.delete, "deleting"),
}


class CanvasActions:
    def __init__(self, session: Session, publisher: Publisher) -> None:
        self._session, self._publisher = session, publisher
        self._clipboard: Graph | None = None
        session.on("editor.select", actions.Select, self.select)
        session.on("editor.add", actions.Add, self.add)
        session.on("editor.move", actions.Move, self.move)
        session.on("editor.nudge", actions.Nudge, self.nudge)
        session.on("editor.bend", actions.Bend, self.bend)
        session.on("editor.hold", actions.Hold, self.hold)
        session.on("editor.wire", actions.Wire, self.wire)
        session.on("editor.paste", actions.Paste, self.paste)
        session.on("editor.fix", actions.Fix, self.fix)
        session.on("editor.make_word", actions.MakeWord, self.make_word)
        for command in (
            self.copy,
            self.cut,
            self.duplicate,
            self.toggle_words,
            self.dissolve,
            self.close_ports,
            self.tidy,
        ):
            session.on_command(f"editor.{command.__name__}", command)
        for name, (edit, label) in _ON_SELECTION.items():
            session.on_command(f"editor.{name}", self._on_selection(edit, label))

    @property
    def _selection(self) -> tuple[str, ...]:
        return self._publisher.selection()

    def _on_selection(self, edit: Callable[[Graph, Iterable[str]], Graph], label: str) -> Callable[[], None]:
        return lambda: self._session.edit(edit(self._session.graph, self._selection), label)

    def _edit_and_select(self, graph: Graph, ids: tuple[str, ...], label: str) -> None:
        self._session.edit(graph, label)
        self.select(actions.Select(ids=ids))
        self._session.emit("editor.show", ids)

    def select(self, action: actions.Select) -> None:
        self._session.selection = tuple(
            part for part in dict.fromkeys(action.ids) if part in self._publisher.view.shown
        )
        if self._session.selection:
            self._session.reveal("inspector")

    def add(self, action: actions.Add) -> None:
        port = self._publisher.view.open_port_at(action.at) if action.exactly and action.kind in TERMINATIONS else None
        if port:
            self._end(port, action.kind)
            return
        holder = self._publisher.view.frame_at(action.at) if action.exactly else ""
        graph, new = placement.add(self._session.graph, action.kind, action.at, action.word, holder, action.exactly)
        self._edit_and_select(graph, (new,), "placing a node")

    def _end(self, port: Port, kind: str) -> None:
        """A termination dropped on an open port is wired to it."""
        graph, new = placement.add(self._session.graph, kind, (0.0, 0.0))
        if refusal := Compatibility(resolve(graph)).refusal(Port(new, "x"), port):
            raise GraphError(refusal.reason)
        self._edit_and_select(wiring.attach(graph, new, port), (new,), "ending a port")

    def move(self, action: actions.Move) -> None:
        shown = self._publisher.view.nodes
        to = {part: place for part, place in action.to if part in shown}
        self._session.edit(placement.move(self._session.graph, to), "moving")

    def nudge(self, action: actions.Nudge) -> None:
        shown, (dx, dy) = self._publisher.view.nodes, action.by
        to = {part: (shown[part].x + dx, shown[part].y + dy) for part in self._selection if part in shown}
        self._session.edit(placement.move(self._session.graph, to), "moving", gesture=f"nudge {self._selection}")

    def bend(self, action: actions.Bend) -> None:
        self._session.edit(placement.bend(self._session.graph, action.edge, action.points), "moving an edge")

    def hold(self, action: actions.Hold) -> dict[str, object]:
        """Why a wire from this port cannot go to each place that it cannot."""
        view, compatibility = self._publisher.view, Compatibility(self._session.structure)
        targets: dict[str, Sequence[Target]] = {"ports": view.ports(), "edges": [e.id for e in view.scene.edges]}
        return {
            kind: [
                (place, refusal.reason) for place in places if (refusal := compatibility.refusal(action.port, place))
            ]
            for kind, places in targets.items()
        }

    def wire(self, action: actions.Wire) -> Refusal | None:
        graph, start, target = self._session.graph, action.start, action.port or action.edge
        if target is None:
            raise GraphError("A wire needs a port or an edge to end at.")
        compatibility = Compatibility(self._session.structure)
        refusal = compatibility.refusal(start, target)
        if refusal is None:
            self._session.edit(wiring.connect(graph, start, target, action.near), "wiring")
        elif refusal.linkable and action.link:
            gaussian = bool(compatibility.connection(start).port_of("gaussian"))
            self._session.edit(wiring.connect_through_link(graph, start, target, gaussian), "wiring")
        else:
            return refusal
        return None

    def copy(self) -> None:
        self._clipboard = clipboard.copy(self._session.graph, self._selection)

    def cut(self) -> None:
        self.copy()
        self._session.edit(wiring.delete(self._session.graph, self._selection), "cutting")

    def paste(self, action: actions.Paste) -> None:
        if self._clipboard is None:
            raise GraphError("There is nothing to paste. Select some nodes and copy them first.")
        holder = self._publisher.view.frame_at(action.at)
        self._edit_and_select(*clipboard.paste(self._session.graph, self._clipboard, action.at, holder), "pasting")

    def duplicate(self) -> None:
        self._edit_and_select(*clipboard.duplicate(self._session.graph, self._selection), "duplicating")

    def make_word(self, action: actions.MakeWord) -> None:
        graph, use = words.make_word(self._session.graph, self._selection, action.name)
        self._edit_and_select(graph, (use,), "making a word")

    def fix(self, action: actions.Fix) -> None:
        listed = [p for p in self._session.problems[action.index : action.index + 1] if p.message == action.message]
        fix = remedies.Remedies(self._session.structure).fix(listed[0]) if listed else None
        if fix is None:
            raise GraphError("That problem has changed. Look at the list again.")
        self._session.edit(fix.apply(), "fixing a problem")

    def toggle_words(self) -> None:
        graph, ids = self._session.graph, self._selection
        self._arrange(lambda _: words.toggle(graph, ids), "expanding or collapsing a word", lambda _: ids)

    def dissolve(self) -> None:
        graph, ids = self._session.graph, self._selection
        self._arrange(
            lambda _: words.dissolve(graph, ids), "breaking up a word", lambda new: new.node.keys() - graph.node
        )

    def close_ports(self) -> None:
        graph, closings = (
            self._session.graph,
            remedies.Remedies(self._session.structure).closings(self._session.problems),
        )
        self._arrange(lambda _: remedies.close(graph, closings), "closing the open ports", lambda new: new.node)

    def tidy(self) -> None:
        graph = self._session.graph
        self._arrange(lambda cancelled: tidy(graph, cancel=cancelled), "tidying", None)

    def _arrange(
        self, edit: Callable[[Cancel], Graph], label: str, to_show: Callable[[Graph], Iterable[str]] | None
    ) -> None:
        """An edit that lays nodes out takes too long for the event loop. Without `to_show`, the view is refitted."""
        session, before = self._session, self._session.graph

        def work(cancelled: Cancel, progress: Progress) -> Graph:
            progress(None, "Arranging…")
            return edit(cancelled)

        def done(graph: Graph) -> None:
            now = session.graph
            if (now.nodes, now.edges, now.words) != (before.nodes, before.edges, before.words):
                session.notify(f"The graph changed while {label}, so your newer edit was kept. Try again.", "warning")
                return
            # A slider may have moved meanwhile.
            session.edit(replace(now, nodes=graph.nodes, edges=graph.edges, words=graph.words), label)
            if to_show:
                session.emit("editor.show", list(to_show(graph)))
            else:
                session.emit("editor.fit")

        session.background("editor.layout", work, done)
