"""Keeping the page's picture of the graph up to date."""

from __future__ import annotations

from layouts import Scene
from workbench.editor.inspection import inspection
from workbench.editor.picture import Picture, palette
from workbench.session import Session


class Publisher:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._picture = Picture(session.structure)
        self._sent_scene: Scene | None = None
        self._sent_opened = session.opened
        session.watch(self._publish_graph, "graph", "opened")
        session.watch(self._publish_selection, "graph", "selection")
        session.watch(self._publish_highlights, "graph", "highlights")

    @property
    def picture(self) -> Picture:
        if self._picture.structure is not self._session.structure:
            self._picture = Picture(self._session.structure, self._picture)
        return self._picture

    def selection(self) -> tuple[str, ...]:
        """What is selected and can be seen."""
        return tuple(part for part in self._session.selection if part in self.picture.shown)

    def _publish_graph(self) -> None:
        session = self._session
        session.publish("editor.verdict", self.picture.verdict(session.problems))
        if self.picture.scene is not self._sent_scene or session.opened != self._sent_opened:
            session.publish("editor.drawing", self.picture.drawing(session.opened))
            session.publish("editor.palette", palette(session.graph))
            self._sent_scene, self._sent_opened = self.picture.scene, session.opened

    def _publish_selection(self) -> None:
        selection, shown = self.selection(), self.picture.nodes
        nodes, edges = [part for part in selection if part in shown], [part for part in selection if part not in shown]
        self._session.publish("editor.selection", selection)
        self._session.publish("editor.inspection", inspection(self._session.structure, nodes, edges))

    def _publish_highlights(self) -> None:
        self._session.publish("editor.highlights", self.picture.highlights(self._session.highlights))
