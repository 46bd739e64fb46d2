"""The steps of a layout: gather nodes into clusters, place them on a lattice, compact it, and route the edges."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import sqrt

import networkx as nx

from core.distributions import CATEGORICAL
from core.graph import Edge, Graph, Node, Port, Side
from core.words import ports_of
from layouts.composition.composer import PlacedGraph
from layouts.composition.plates import members_by_plate
from layouts.notation import style
from layouts.notation.geometry import Box, snapped_up
from layouts.notation.outlines import OutlineOf
from layouts.placement.clusters import Cluster, Footprint
from layouts.placement.compaction import End, Wire, compacted
from layouts.placement.lattice import Piece, lattice_placements
from layouts.placement.lattice_cells import Placement, bends_between, covers, span_of
from layouts.placement.transforms import with_ports_swapped

Plates = Mapping[str, Sequence[str]]

_WRONG_PLATE_COST, _INPUT_IN_WRONG_PLATE_COST = 12.0, 0.9
_SMALL_GRAPH_FACTORS = 12
"""With no more factors than this there is room to draw data outside the plates that it is not on."""
_COMPONENT_GAP = 20


def arranged(graph: Graph, plates: Plates, exits: Mapping[Port, Side], outline_of: OutlineOf) -> Graph:
    """`exits` are unwired ports with the side that each should face."""
    clusters = _clusters(graph, plates, exits)
    links = nx.Graph()
    links.add_nodes_from(clusters)
    links.add_edges_from((e.ends[0].node, e.ends[1].node) for c in clusters.values() for e in c.links.values())
    # Parts that share a plate are laid out together, so that one box can hold them and little else.
    for ids in members_by_plate((node, plates.get(node, ())) for node in clusters).values():
        nx.add_path(links, ids)
    position = {node: index for index, node in enumerate(clusters)}
    groups = [
        [clusters[node] for node in sorted(ids, key=position.__getitem__)] for ids in nx.connected_components(links)
    ]
    swaps: dict[Port, Port] = {}
    components = [_placed_component(graph, group, plates, swaps, outline_of, may_turn=not exits) for group in groups]
    nodes = _packed(components)
    placed = replace(graph, nodes=tuple(_posed(node, nodes[node.id]) for node in graph.nodes))
    return PlacedGraph(with_ports_swapped(placed, swaps), outline_of).rerouted(graph.edge)


def _posed(node: Node, like: Node) -> Node:
    return replace(node, position=like.position, rotation=like.rotation, mirrored=like.mirrored)


def _clusters(graph: Graph, plates: Plates, exits: Mapping[Port, Side]) -> dict[str, Cluster]:
    specs = {Port(node.id, spec.name): spec for node in graph.node.values() for spec in ports_of(node, graph.words)}
    clusters = {node.id: Cluster(node) for node in graph.node.values()}
    small = sum(node.kind not in style.TERMINATIONS for node in graph.nodes) <= _SMALL_GRAPH_FACTORS

    def is_attached(leaf: Node, host: Port) -> bool:
        if leaf.kind not in style.TERMINATIONS or graph.node[host.node].kind in style.TERMINATIONS:
            return False
        leaf_plates = set(plates.get(leaf.id, ()))
        if leaf_plates == set(plates.get(host.node, ())):
            return True
        return _is_fixed(leaf) and not specs[host].output and not (leaf_plates and small)

    free = set(specs)
    for end, side in exits.items():
        if end in free:
            free.remove(end)
            clusters[end.node].loose[end.name] = side
    for edge in graph.edge.values():
        a, b = edge.ends
        if a == b or a not in free or b not in free:
            continue
        free -= {a, b}
        if a.node == b.node:
            clusters[a.node].loose |= {a.name: None, b.name: None}
            continue
        if edge.states and specs[a].family == CATEGORICAL.name and not plates.get(a.node):
            clusters[a.node].bars[a.name] = len(graph.labels.get(edge.states, ())) or graph.plates.get(edge.states, 2)
        for leaf, host in ((a, b), (b, a)):
            if is_attached(graph.node[leaf.node], host):
                clusters[host.node].leaves[host.name] = (clusters.pop(leaf.node).node, edge)
                break
        else:
            clusters[a.node].links[a.name] = clusters[b.node].links[b.name] = edge
    return clusters


def _is_fixed(node: Node) -> bool:
    return node.kind in style.FIXED


def _placed_component(
    graph: Graph,
    clusters: Sequence[Cluster],
    plates: Plates,
    swaps: dict[Port, Port],
    outline_of: OutlineOf,
    may_turn: bool,
) -> tuple[list[Node], Box]:
    """Places one set of clusters, and notes in `swaps` the equality ports that changed places."""
    number = {cluster.node.id: index for index, cluster in enumerate(clusters)}
    poses = [cluster.poses(graph.words) for cluster in clusters]

    def far_end(cluster: Cluster, edge: Edge) -> tuple[int, int]:
        end = edge.ends[edge.ends[0].node == cluster.node.id]
        return number[end.node], list(clusters[number[end.node]].links).index(end.name)

    pieces = tuple(
        Piece(
            tuple(far_end(cluster, edge) for edge in cluster.links.values()),
            tuple((sides, pose.penalty) for sides, pose in options.items()),
            frozenset(plates.get(cluster.node.id, ())),
            _INPUT_IN_WRONG_PLATE_COST if _is_input(graph, cluster) else _WRONG_PLATE_COST,
        )
        for cluster, options in zip(clusters, poses, strict=True)
    )
    placements = lattice_placements(pieces, may_turn)
    footprints = [
        Footprint(cluster, poses[i][placements[i].sides], graph.words, outline_of) for i, cluster in enumerate(clusters)
    ]
    ends = [[End(i, footprints[i].port(name)) for name in cluster.links] for i, cluster in enumerate(clusters)]
    wires = [
        Wire(ends[i][slot], ends[other][back], bends_between(placements[i], slot, placements[other], back))
        for i, piece in enumerate(pieces)
        for slot, (other, back) in enumerate(piece.links)
        if i < other
    ]
    members = members_by_plate((node, plates.get(node, ())) for node in number)
    boxes = [_enclosed(placements, [number[node] for node in ids]) for ids in members.values()]
    centres, extent = compacted(
        [placement.cell for placement in placements], [each.parts for each in footprints], wires, boxes
    )
    nodes: list[Node] = []
    for footprint, centre in zip(footprints, centres, strict=True):
        swaps |= {Port(footprint.node.id, old): Port(footprint.node.id, new) for old, new in footprint.swaps.items()}
        nodes += (_shifted(node, *centre) for node in footprint.nodes)
    return nodes, extent


def _is_input(graph: Graph, cluster: Cluster) -> bool:
    """Whether the cluster is a fixed value that is read, not explained, by the factor it is wired to."""
    ends = (end for edge in cluster.links.values() for end in edge.ends if end.node != cluster.node.id)
    return _is_fixed(cluster.node) and not any(
        graph.node[end.node].kind == "equality" or (spec.output and spec.name == end.name)
        for end in ends
        for spec in ports_of(graph.node[end.node], graph.words)
    )


def _enclosed(placements: Sequence[Placement], members: Sequence[int]) -> list[int]:
    """The members of a plate, and whatever else the search could not keep out of its box."""
    span = span_of(placements[member].cell for member in members)
    return [index for index, placement in enumerate(placements) if covers(span, placement.cell)]


def _packed(components: Sequence[tuple[list[Node], Box]]) -> dict[str, Node]:
    """Shelf packing: the components go in rows, from left to right."""
    area = sum((box.width + _COMPONENT_GAP) * (box.height + _COMPONENT_GAP) for _, box in components)
    page_width = max([1.3 * sqrt(area), *(box.width for _, box in components)])
    nodes: dict[str, Node] = {}
    left = top = bottom = 0.0
    for members, box in components:
        if left and left + box.width > page_width:
            left, top = 0.0, bottom + _COMPONENT_GAP
        dx, dy = snapped_up(left - box.left), snapped_up(top - box.top)
        nodes |= {node.id: _shifted(node, dx, dy) for node in members}
        left, bottom = box.right + dx + _COMPONENT_GAP, max(bottom, box.bottom + dy)
    return nodes


def _shifted(node: Node, dx: float, dy: float) -> Node:
    x, y = node.position or (0.0, 0.0)
    return replace(node, position=(x + dx, y + dy))
