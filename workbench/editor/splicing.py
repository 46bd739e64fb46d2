"""Setting a node into an edge that it was dropped on."""

from __future__ import annotations

from dataclasses import replace

from core.graph import Edge, Graph, Point, Port, Side
from core.letters import VALUE_KINDS, PortSpec
from core.structure import resolve
from core.words import ports_of
from layouts.notation.geometry import GRID, Box, stepped
from layouts.notation.style import TERMINATIONS
from layouts.scene import outline_of
from workbench.editor.compatibility import Compatibility
from workbench.editor.draft import Draft
from workbench.editor.levels import flat_id, holder_of, own_id
from workbench.editor.placement import bodies, face, free_spot, side_towards
from workbench.editor.wiring import connect, other_end, spot_on_edge

_CLEARANCE = 16
"""The wire that stays in sight on each side of the node, in pixels."""


def splice(graph: Graph, node_id: str, edge_id: str, near: Point, upstream: str = "") -> Graph | None:
    """Cut an edge and wire an unwired node between its ends. None if the node has no ports that fit them.

    A termination has only one port, so it joins the edge's variable instead. `upstream` is the node at the end
    that must feed it, where that matters.
    """
    draft = Draft(graph, holder_of(edge_id))
    node, edge = draft.nodes.pop(own_id(node_id)), draft.edges[own_id(edge_id)]
    if node.kind in TERMINATIONS:
        port = Port(node_id, "x")
        if Compatibility(resolve(graph)).refusal(port, edge_id):
            return None
        room = outline_of(node, draft.words).box.grown(_CLEARANCE)
        aside = Draft(graph, draft.holder)
        aside.change(node.id, position=_beside(draft, edge, near, room))
        return connect(aside.finish(), port, edge_id, near)
    ports = _fitting_ports(graph, node_id, edge, ports_of(node, draft.words), upstream)
    if ports is None:
        return None
    feeder, inlet, outlet = ports
    spot, before, after = spot_on_edge(draft, edge, near, outline_of(node, draft.words).box.grown(_CLEARANCE))
    draft.nodes[node.id] = replace(node, position=spot)
    face(draft, Port(node.id, outlet), side_towards(spot, after if feeder == edge.ends[0] else before))
    draft.cut(edge)
    # The edge's name and length stay with the factor or value that it comes from.
    draft.join(feeder, Port(node.id, inlet), replace(edge, family=None))
    draft.join(Port(node.id, outlet), other_end(edge, feeder))
    return draft.finish()


def _fitting_ports(
    graph: Graph, node_id: str, edge: Edge, specs: tuple[PortSpec, ...], upstream: str
) -> tuple[Port, str, str] | None:
    """The end of the edge that is to feed the node, the node's port for it, and its port for the other end."""
    holder = holder_of(node_id)
    trial = Draft(graph, holder, as_drawn=False)
    trial.cut(trial.edges[edge.id])
    compatibility = Compatibility(resolve(trial.finish()))
    flat = {end: Port(flat_id(holder, end.node), end.name) for end in edge.ends}
    # A node with no output, such as an equality node, lets the wire run straight through.
    outlets = [spec for spec in specs if spec.output] or [spec for spec in specs if spec.side == "east"]
    inlets = sorted((spec for spec in specs if spec not in outlets), key=lambda spec: spec.side != "west")

    def fits(spec: PortSpec, end: Port) -> bool:
        return compatibility.refusal(Port(node_id, spec.name), flat[end]) is None

    def rank(end: Port) -> tuple[bool, ...]:
        """A variable comes from a factor's output, or else from a known value."""
        connection = compatibility.connection(flat[end])
        return end.node == upstream, any(spec.output for _, spec in connection.ports), connection.has(*VALUE_KINDS)

    for feeder in sorted(edge.ends, key=rank, reverse=True):
        outlet = next((spec for spec in outlets if fits(spec, other_end(edge, feeder))), None)
        inlet = next((spec for spec in inlets if fits(spec, feeder)), None)
        if inlet and outlet:
            return feeder, inlet.name, outlet.name
    return None


def _beside(draft: Draft, edge: Edge, near: Point, room: Box) -> Point:
    spot, before, _ = spot_on_edge(draft, edge, near, room)
    side: Side = "north" if side_towards(spot, before) in ("west", "east") else "east"
    return free_spot(bodies(draft), room, stepped(spot, side, 6 * GRID))
