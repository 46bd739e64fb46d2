"""Keeping the page's picture of the graph up to date."""

from __future__ import annotations

from core.structure.variables import Variable
from layouts import Scene
from workbench.editor.advice import Adviser
from workbench.editor.canvas_view import CanvasView
from workbench.editor.inspection import inspection
from workbench.editor.palette import palette
from workbench.session import Session


def _is_tied(category: Variable) -> bool:
    """Whether a factor joins it to another unknown category, or to its own earlier step."""
    others = (other for factor, _ in category.factors for other in factor.variables.values() if other is not category)
    return any(other.is_category and other.role != "data" for other in others)


class Publisher:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._view = CanvasView(session.structure)
        self._sent_scene: Scene | None = None
        self._sent_opened = session.opened
        self.adviser = Adviser(session, self._publish_verdict)
        session.watch(self.adviser.refresh, "revision", "result", "run_problems")
        session.watch(self._publish_graph, "graph", "opened")
        session.watch(self._publish_selection, "graph", "selection")
        session.watch(self._publish_highlights, "graph", "highlights")

    @property
    def view(self) -> CanvasView:
        if self._view.structure is not self._session.structure:
            self._view = CanvasView(self._session.structure, self._view)
        return self._view

    def selection(self) -> tuple[str, ...]:
        """What is selected and can be seen."""
        return tuple(part for part in self._session.selection if part in self.view.shown)

    def _publish_verdict(self) -> None:
        self._session.publish("editor.verdict", self.view.verdict(self._session.problems, self.adviser.advice))

    def _publish_graph(self) -> None:
        session = self._session
        self._publish_verdict()
        session.publish("editor.structured", session.graph.structured)
        variables = session.structure.variables.values()
        tied = session.graph.loopy or any(v.is_category and v.role != "data" and _is_tied(v) for v in variables)
        session.publish("editor.loopy", session.graph.loopy if tied else None)
        if self.view.scene is not self._sent_scene or session.opened != self._sent_opened:
            session.publish("editor.drawing", self.view.drawing(session.opened))
            session.publish("editor.palette", palette(session.graph))
            self._sent_scene, self._sent_opened = self.view.scene, session.opened

    def _publish_selection(self) -> None:
        selection, shown, edges_shown = self.selection(), self.view.nodes, {edge.id for edge in self.view.scene.edges}
        nodes, edges = (
            [part for part in selection if part in shown],
            [part for part in selection if part in edges_shown],
        )
        self._session.publish("editor.selection", selection)
        self._session.publish("editor.inspection", inspection(self._session.structure, nodes, edges))

    def _publish_highlights(self) -> None:
        self._session.publish("editor.highlights", self.view.highlights(self._session.highlights))
