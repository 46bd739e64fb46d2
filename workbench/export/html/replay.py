"""The recorded messages, each with its route over the graph's picture."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

from core.graph import INSIDE
from core.structure import Structure
from layouts import Scene
from layouts.scene import SceneNode
from workbench.session.jobs import Progress
from workbench.watch.player import script
from workbench.watch.recording import record

MAX_MESSAGES = 5_000


def replay(
    structure: Structure, scene: Scene, copy: Mapping[str, int], cancelled: Callable[[], bool], progress: Progress
) -> dict[str, Any]:
    """The app's own script, cut to `MAX_MESSAGES`."""
    played: dict[str, Any] = script(record(structure, copy, cancelled, progress))
    routes = _Routes(scene)
    return played | {
        "hops": [hop | routes.of(hop["edge"], hop["sender"]) for hop in played["hops"]],
        "steps": played["steps"][:MAX_MESSAGES],
        "beliefs": [
            {"label": belief["label"], "history": [entry for entry in belief["history"] if entry[0] <= MAX_MESSAGES]}
            for belief in played["beliefs"]
        ],
        "sweepEnds": [end for end in played["sweepEnds"] if end <= MAX_MESSAGES],
        "converged": played["converged"] and len(played["steps"]) <= MAX_MESSAGES,
    }


class _Routes:
    def __init__(self, scene: Scene) -> None:
        self._nodes = {node.id: node for node in scene.nodes}
        self._edges = {edge.id: edge for edge in scene.edges}

    def of(self, edge_id: str, sender: str) -> dict[str, object]:
        """The edge's points from the sender's end or, inside a collapsed word, that word's outline."""
        if edge := self._edges.get(edge_id):
            first, last = (f"{sender}{INSIDE}".startswith(f"{end.node}{INSIDE}") for end in edge.ends)
            if first and last and (node := self._visible(sender)):
                last = math.dist((node.x, node.y), edge.points[-1]) < math.dist((node.x, node.y), edge.points[0])
            return {"points": edge.points[::-1] if last else edge.points, "inside": False}
        if word := self._visible(edge_id):
            box = word.box.grown(4)
            corners = [(box.right, box.top), (box.right, box.bottom), (box.left, box.bottom), (box.left, box.top)]
            return {"points": [*corners, corners[0]], "inside": True}
        return {"points": [], "inside": True}

    def _visible(self, flat_id: str) -> SceneNode | None:
        while flat_id and flat_id not in self._nodes:
            flat_id = flat_id.rpartition(INSIDE)[0]
        return self._nodes.get(flat_id)
