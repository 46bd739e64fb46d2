"""Tidy for a Bayesian network: each table lies to the right of its parents, and its category runs on to the right."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise

import networkx as nx

from core.graph import Edge, Graph, Node, Port
from core.letters import Letter
from core.structure import Structure
from core.structure.variables import Variable
from layouts.composition.composer import PlacedGraph
from layouts.notation import style
from layouts.notation.geometry import GRID, OUTWARD, Box, snapped_up
from layouts.notation.outlines import collapsed_outline
from layouts.placement.clusters import facing
from layouts.placement.layering import Pull, coordinates, ordered, through_layers
from layouts.placement.transforms import with_ports_swapped

_EQUALITY_PITCH, _LANE, _CHANNEL, _LABEL_MARGIN = 40, 20, 20, 24
_HALF_TABLE, _SIDE_ENTRY = 30, 40
_MAX_PASSES = 20_000
"""Of arcs through layers. A network with more is laid out as any other graph."""


@dataclass
class _Row:
    """A table, and after it the equality nodes or the termination of its category."""

    table: Node
    variable: Variable
    chain: list[Node]
    children: list[Port] = field(default_factory=list)

    @property
    def width(self) -> float:
        """From the table's centre to that of the next node."""
        label = style.text_size(style.shortened(self.variable.label))[0]
        return snapped_up(_HALF_TABLE + max(label, style.bars_size(0)[0]) + _LABEL_MARGIN)


def as_network(graph: Graph, structure: Structure) -> Graph | None:
    """None unless the graph is only tables without plates, each category has one, and no arcs run in a circle."""
    rows = _rows(graph, structure)
    number = {row.table.id: index for index, row in enumerate(rows)}
    arcs = [(parent, number[child.node], child) for parent, row in enumerate(rows) for child in row.children]
    if not arcs or not nx.is_directed_acyclic_graph(nx.DiGraph([arc[:2] for arc in arcs])):
        return None
    layer_of = coordinates(len(rows), [(a, b, 1) for a, b, _ in arcs], [(a, b, 1, 1) for a, b, _ in arcs])
    if sum(layer_of[b] - layer_of[a] for a, b, _ in arcs) > _MAX_PASSES:
        return None
    steps = {child: through_layers(layer_of, a, b) for a, b, child in arcs}
    layers = ordered(layer_of, [step for path in steps.values() for step in path])
    rank = {node: place for layer in layers for place, node in enumerate(layer)}
    for row in rows:
        arrivals = {child.name: rank[path[-1][0]] for child, path in steps.items() if child.node == row.table.id}
        row.table = _facing_parents(row.table, arrivals)
    ys = _heights(rows, layers, steps, graph)
    xs = _columns(rows, layers, [step for path in steps.values() for step in path], ys)

    nodes: dict[str, Node] = {}
    swaps: dict[Port, Port] = {}
    bars = []
    for index, row in enumerate(rows):
        x, y = xs[layer_of[index]], ys[index]
        nodes[row.table.id] = replace(row.table, position=(x, y))
        for step, node in enumerate(row.chain):
            at = x + row.width + step * _EQUALITY_PITCH, y
            straight = replace(node, position=at, rotation=0, mirrored=False)
            nodes[node.id] = straight if node.kind == "equality" else facing(node, at, "east", -GRID)
        onward = {child: (ys[steps[child][0][1]] - y, ys[number[child.node]] - y) for child in row.children}
        swaps |= _branches(row, onward, graph)
        # Room for the name above the line and the bars below it. The line itself stays free.
        left, right = x + _HALF_TABLE, x + row.width - _LANE
        bars += [Box(left, y - _LANE - 2, right, y - 2), Box(left, y + 2, right, y + _below(row) - GRID + 2)]
    placed = with_ports_swapped(replace(graph, nodes=tuple(nodes[node.id] for node in graph.nodes)), swaps)
    return PlacedGraph(placed, collapsed_outline).rerouted(graph.edge, bars)


def _rows(graph: Graph, structure: Structure) -> list[_Row]:
    """Empty for any other graph."""
    rows = []
    for factor in structure.factors:
        if not (_is_table(factor.letter) and factor.wired) or factor.plates or len(factor.output.nets) > 1:
            return []
        start = Port(factor.node.id, factor.letter.output)
        row = _Row(factor.node, factor.output, [])
        waiting = [start]
        for end in waiting:
            if end not in graph.edge_at or len(waiting) > 2 * len(graph.edges):
                return []
            far = _far_end(graph.edge_at[end], end)
            node = graph.node.get(far.node)
            if node is None or node in row.chain:
                return []
            if node.kind == "equality":
                ports = (Port(node.id, name) for name in "abcd" if name != far.name)
                waiting += (port for port in ports if port in graph.edge_at)
            if node.kind == "equality" or node.kind in style.TERMINATIONS:
                row.chain.append(node)
            elif far.name == factor.letter.output:
                return []
            else:
                row.children.append(far)
        row.chain.sort(key=lambda node: node.kind != "equality")
        rows.append(row)
    drawn = [node.id for row in rows for node in (row.table, *row.chain)]
    return rows if sorted(drawn) == sorted(node.id for node in graph.nodes) else []


def _is_table(letter: Letter) -> bool:
    return letter.has_table and bool(letter.output)


def _far_end(edge: Edge, near: Port) -> Port:
    return edge.ends[edge.ends[0] == near]


def _facing_parents(table: Node, arrivals: Mapping[str, int]) -> Node:
    """Mirrored if that brings the upper parents to the upper ports."""
    upright = replace(table, rotation=0, mirrored=False)
    ports, middle = collapsed_outline(upright, {}).port, sum(arrivals.values()) / max(1, len(arrivals))
    agreement = sum(ports[name].dy * (rank - middle) for name, rank in arrivals.items())
    return replace(upright, mirrored=agreement < 0)


def _below(row: _Row) -> float:
    return snapped_up(max(_HALF_TABLE, style.bars_size(len(row.variable.states))[1]) + GRID)


def _heights(
    rows: Sequence[_Row], layers: Sequence[Sequence[int]], steps: Mapping[Port, list[tuple[int, int]]], graph: Graph
) -> list[float]:
    """Of the rows, and then of the lanes in which long arcs pass between them."""

    def room(upper: int, lower: int) -> float:
        below = _below(rows[upper]) if upper < len(rows) else _LANE / 2
        return (below + (_SIDE_ENTRY + GRID if lower < len(rows) else _LANE / 2)) / GRID

    pulls: list[Pull] = []
    for child, (*passes, (last, table)) in steps.items():
        pulls += ((a, b, 0, 4 if a >= len(rows) else 1) for a, b in passes)
        down = OUTWARD[collapsed_outline(rows[table].table, {}, graph.edge_at).port[child.name].side][1]
        distance = _below(rows[table]) if down > 0 else _SIDE_ENTRY
        pulls.append((table, last, down * distance / GRID, 1 if down else 2))
    gaps = [(a, b, room(a, b)) for layer in layers for a, b in pairwise(layer)]
    return [float(GRID * y) for y in coordinates(sum(map(len, layers)), gaps, pulls)]


def _columns(
    rows: Sequence[_Row], layers: Sequence[Sequence[int]], steps: Sequence[tuple[int, int]], ys: Sequence[float]
) -> list[float]:
    """After each layer is a channel, as wide as the most wires that run up or down it side by side."""
    widths = []
    for layer in layers:
        members = set(layer)
        runs = [sorted((ys[a], ys[b])) for a, b in steps if a in members and ys[a] != ys[b]]
        tracks = max((sum(low <= y <= high for low, high in runs) for y, _ in runs), default=0)
        ends = (rows[n].width + _EQUALITY_PITCH * (len(rows[n].chain) - 0.5) for n in layer if n < len(rows))
        widths.append(max(ends, default=0) + _CHANNEL + GRID * (tracks + 1))
    return list(accumulate(widths, initial=0.0))


def _branches(row: _Row, onward: Mapping[Port, tuple[float, float]], graph: Graph) -> dict[Port, Port]:
    """New ports for the edges of the row's equality nodes. The outermost branches leave first, so none cross."""
    equalities = [node.id for node in row.chain if node.kind == "equality"]
    swaps: dict[Port, Port] = {}
    links, branches = [], []
    for end in (Port(node, name) for node in equalities for name in "abcd"):
        if edge := graph.edge_at.get(end):
            far = _far_end(edge, end)
            if far.node in equalities:
                links += [edge.ends] * (end == edge.ends[0])
            elif far.node == row.table.id:
                swaps[end] = Port(equalities[0], "a")
            else:
                branches.append((onward.get(far, (0.0, 0.0)), end))
    for (start, end), (left, right) in zip(links, pairwise(equalities), strict=True):
        swaps |= {start: Port(left, "c"), end: Port(right, "a")}
    if not branches:
        return swaps
    branches.sort()
    count = len(equalities)
    # Each side has a port on every node, and one branch goes straight on.
    allowed = range(max(0, len(branches) - 1 - count), min(count, len(branches) - 1) + 1)
    straight = min(allowed, key=lambda index: abs(branches[index][0][0]))
    swaps[branches[straight][1]] = Port(equalities[-1], "c")
    for name, side in (("b", branches[:straight]), ("d", branches[:straight:-1])):
        swaps |= {end: Port(node, name) for (_, end), node in zip(side, equalities, strict=False)}
    return swaps
