"""The row that a click on a point follows, and its way through the routing tree."""

from __future__ import annotations

import numpy as np
from pydantic import Field

from core import GraphError
from core.formulas import row_plate
from workbench.plots.geometry import Limits
from workbench.plots.plot import Plot
from workbench.plots.routing import route_of
from workbench.session import Session
from workbench.session.channel import Action

REACH = 0.06
"""How far from a point a click may be, as a share of the plot's size."""


class Follow(Action):
    row: int = Field(ge=0)


class Following:
    def __init__(self, session: Session) -> None:
        self._session = session
        session.on("plots.follow", Follow, lambda follow: self._follow(follow.row))
        session.watch(self._publish, "result", "copy")

    def follow_nearest(self, plot: Plot, at: tuple[float, float], ranges: tuple[Limits, Limits]) -> None:
        points = [np.c_[layer.x, layer.y, layer.rows] for layer in plot.layers if layer.rows is not None]
        found = np.concatenate([np.empty((0, 3)), *points])
        distances = np.linalg.norm((found[:, :2] - at) / np.ptp(ranges, axis=1), axis=1)
        if (distances < REACH).any():
            self._follow(int(found[np.nanargmin(distances), 2]))

    def _follow(self, row: int) -> None:
        """The canvas then shows the row's own values, and those of its likeliest leaf."""
        session = self._session
        plate, route = row_plate(session.structure), route_of(session.structure)
        if plate is None or row >= session.structure.sizes.get(plate, 0):
            raise GraphError("The graph no longer has that row. Choose another point.")
        copy = {**session.copy, plate: row}
        if route and session.result is not None and route.output.name in session.result:
            copy[route.output.state_plate] = int(session.result[route.output.name].probabilities[row].argmax())
            session.highlights = (route.node.id, *route.output.edges)
        session.copy = copy

    def _publish(self) -> None:
        session, result = self._session, self._session.result
        way: dict[str, object] | None = None
        if result is not None and (row := session.copy.get(row_plate(result.structure) or "")) is not None:
            route = route_of(result.structure)
            known = route and route.output.name in result
            way = {"row": row, "leaves": result[route.output.name].probabilities[row] if route and known else None}
        session.publish("plots.way", way)
