"""What the canvas's gestures and commands do to a session."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from core.distributions import GAUSSIAN
from core.graph import Graph, Point, Port
from core.problems import GraphError
from core.structure import resolve
from layouts import tidy
from layouts.notation.style import TERMINATIONS
from workbench.editor import actions, clipboard, closing, notes, placement, remedies, splicing, wiring, words
from workbench.editor.compatibility import Compatibility, Refusal, Target
from workbench.editor.defaults import commit
from workbench.editor.draft import Draft
from workbench.editor.levels import holder_of, own_id
from workbench.editor.problem_text import ProblemText
from workbench.editor.publishing import Publisher
from workbench.session import Session
from workbench.session.jobs import Progress

Cancel = Callable[[], bool]


def _delete(graph: Graph, ids: Iterable[str]) -> Graph:
    note_ids = {note.id for note in graph.notes}.intersection(ids)
    return wiring.delete(notes.delete_notes(graph, note_ids), [part for part in ids if part not in note_ids])


_ON_SELECTION: dict[str, tuple[Callable[[Graph, Iterable[str]], Graph], str]] = {
    "rotate": (placement.rotate, "rotating"),
    "mirror": (placement.mirror, "mirroring"),
    "delete": (_delete, "deleting"),
}


class CanvasActions:
    def __init__(self, session: Session, publisher: Publisher) -> None:
        self._session, self._publisher = session, publisher
        self._clipboard: Graph | None = None
        session.on("editor.select", actions.Select, self.select)
        session.on("editor.add", actions.Add, self.add)
        session.on("editor.add_note", actions.AddNote, self.add_note)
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

    def _commit(self, graph: Graph, label: str) -> None:
        commit(self._session, graph, label)

    def _on_selection(self, edit: Callable[[Graph, Iterable[str]], Graph], label: str) -> Callable[[], None]:
        return lambda: self._commit(edit(self._session.graph, self._selection), label)

    def _edit_and_select(self, graph: Graph, ids: tuple[str, ...], label: str) -> None:
        self._commit(graph, label)
        self.select(actions.Select(ids=ids))
        self._session.emit("editor.show", ids)

    def select(self, action: actions.Select) -> None:
        self._session.selection = tuple(
            part for part in dict.fromkeys(action.ids) if part in self._publisher.view.shown
        )
        if set(self._session.selection) - {note.id for note in self._session.graph.notes}:
            self._session.reveal("inspector")

    def add(self, action: actions.Add) -> None:
        port = self._publisher.view.open_port_at(action.at) if action.exactly and action.kind in TERMINATIONS else None
        if port:
            self._end(port, action.kind)
            return
        holder = self._publisher.view.frame_at(action.at) if action.exactly else ""
        graph, new = placement.add(self._session.graph, action.kind, action.at, action.word, holder, action.exactly)
        self._edit_and_select(
            self._spliced(graph, new, action.at) if action.exactly else graph, (new,), "placing a node"
        )

    def _spliced(self, graph: Graph, node: str, at: Point) -> Graph:
        """A node without wires that is dropped on an edge is set into it, if it fits."""
        edge = self._publisher.view.edge_at(at, holder_of(node))
        if edge is None or Draft(graph, holder_of(node), as_drawn=False).edges_of(own_id(node)):
            return graph
        if spliced := splicing.splice(graph, node, edge, at):
            return spliced
        self._session.notify("That node has no ports that fit the two ends of this edge, so it was left unwired.")
        return graph

    def add_note(self, action: actions.AddNote) -> None:
        graph, new = notes.add_note(self._session.graph, action.text, action.at)
        self._edit_and_select(graph, (new,), "adding a note")

    def _end(self, port: Port, kind: str) -> None:
        """A termination dropped on an open port is wired to it."""
        graph, new = placement.add(self._session.graph, kind, (0.0, 0.0))
        if refusal := Compatibility(resolve(graph)).refusal(Port(new, "x"), port):
            raise GraphError(refusal.reason)
        self._edit_and_select(wiring.attach(graph, new, port), (new,), "ending a port")

    def move(self, action: actions.Move) -> None:
        shown = self._publisher.view.nodes
        to = {part: place for part, place in action.to if part in shown}
        graph = placement.move(notes.move_notes(self._session.graph, dict(action.to)), to)
        self._commit(self._spliced(graph, *to.popitem()) if len(to) == len(action.to) == 1 else graph, "moving")

    def nudge(self, action: actions.Nudge) -> None:
        shown, (dx, dy) = self._publisher.view.nodes, action.by
        to = {part: (shown[part].x + dx, shown[part].y + dy) for part in self._selection if part in shown}
        graph = self._session.graph
        texts = {n.id: (n.position[0] + dx, n.position[1] + dy) for n in graph.notes if n.id in self._selection}
        self._session.edit(
            placement.move(notes.move_notes(graph, texts), to), "moving", gesture=f"nudge {self._selection}"
        )

    def bend(self, action: actions.Bend) -> None:
        self._commit(placement.bend(self._session.graph, action.edge, action.points), "moving an edge")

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
            self._commit(wiring.connect(graph, start, target, action.near), "wiring")
        elif refusal.linkable and action.link:
            gaussian = GAUSSIAN.name in compatibility.families(compatibility.connection(start))
            self._commit(wiring.connect_through_link(graph, start, target, gaussian), "wiring")
        else:
            return refusal
        return None

    def copy(self) -> None:
        self._clipboard = clipboard.copy(self._session.graph, self._selection)

    def cut(self) -> None:
        self.copy()
        self._commit(_delete(self._session.graph, self._selection), "cutting")

    def paste(self, action: actions.Paste) -> None:
        if self._clipboard is None:
            raise GraphError("There is nothing to paste. Select some nodes and copy them first.")
        holder = self._publisher.view.frame_at(action.at)
        graph, ids, renamed = clipboard.paste(self._session.graph, self._clipboard, action.at, holder)
        self._edit_and_select(graph, ids, "pasting")
        if renamed:
            names = ", ".join(f"“{name}”" for name in renamed)
            self._session.notify(f"Some names mean something else in this graph, so the copy has {names}.")

    def duplicate(self) -> None:
        graph, ids, _ = clipboard.duplicate(self._session.graph, self._selection)
        self._edit_and_select(graph, ids, "duplicating")

    def make_word(self, action: actions.MakeWord) -> None:
        graph, use = words.make_word(self._session.graph, self._selection, action.name)
        self._edit_and_select(graph, (use,), "making a word")

    def fix(self, action: actions.Fix) -> None:
        session, advice = self._session, dict(self._publisher.adviser.advice)
        listed = [
            p
            for p in [*session.problems, *advice][action.index : action.index + 1]
            if ProblemText(session.structure)(p) == action.message
        ]
        fix = advice.get(listed[0]) or remedies.Remedies(session.structure).fix(listed[0]) if listed else None
        if fix is None:
            raise GraphError("That problem has changed. Look at the list again.")
        graph = fix.apply()
        if fix.tidies:
            self._arrange(lambda cancelled: tidy(graph, cancel=cancelled), "fixing a problem", None)
            return
        self._commit(graph, "fixing a problem")
        if fix.redraws:
            session.emit("editor.fit")
        if fix.needs_table:
            self.select(actions.Select(ids=(fix.needs_table,)))
            session.emit("editor.choose_columns")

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
            closing.Closer(self._session.structure).closings(self._session.problems),
        )
        self._arrange(lambda _: closing.close(graph, closings), "closing the open ports", lambda new: new.node)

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
            data = {**now.data, **{name: values for name, values in graph.data.items() if name not in before.data}}
            now = now if graph.title == before.title else replace(now, title=graph.title)
            now = replace(now, notes=graph.notes) if now.notes == before.notes else now
            self._commit(replace(now, nodes=graph.nodes, edges=graph.edges, words=graph.words, data=data), label)
            if to_show:
                session.emit("editor.show", list(to_show(graph)))
            else:
                session.emit("editor.fit")

        session.background("editor.layout", work, done)
