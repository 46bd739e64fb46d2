"""Edits to names, plates and the other declarations of nodes and edges."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

from core.graph import Edge, Graph, Node
from core.letters import ANCHOR_KINDS, KINDS, VALUE_KINDS, Letter, LinearMap, PortSpec
from core.problems import GraphError
from core.structure import produces, resolve
from core.structure.variables import data_of, find_nets
from layouts.notation.style import TERMINATIONS
from workbench.editor import values
from workbench.editor.draft import Draft, edit_each
from workbench.editor.invariants import declared_plates, given_sizes
from workbench.editor.levels import holder_of, own_id, part_at


def rename(graph: Graph, part: str, name: str) -> Graph:
    """Name a node, or the variable that an edge belongs to."""
    found = part_at(graph, part)
    if isinstance(found, Node) and found.kind in VALUE_KINDS:
        return values.rename_values(graph, part, name)
    if isinstance(found, Node) and found.kind not in ANCHOR_KINDS:
        return _changed(graph, part, name=name)
    draft = Draft(graph, holder_of(part), as_drawn=False)
    edges, nodes = wired_together(draft.level(), found.id)
    if fixed := next((node for node in nodes if node.kind in VALUE_KINDS), None):
        return values.rename_values(graph, draft.flat([fixed.id])[0], name)
    for other in [edge.id for edge in edges] + [node.id for node in nodes]:
        draft.change(other, name="")
    draft.change(found.id, name=name)
    return draft.finish()


def wired_together(level: Graph, part: str) -> tuple[list[Edge], list[Node]]:
    """The edges, equality nodes and terminations of one level that make a variable with this one."""
    nets = (net for net in find_nets(level) if part in [e.id for e in net.edges] + [n.id for n in net.nodes])
    return next(((net.edges, net.nodes) for net in nets), ([], []))


def set_length(graph: Graph, part: str, dim: int | None) -> Graph:
    return _declared(graph, part, lambda edge, first: replace(edge, dim=dim if first else None))


def set_diagonal(graph: Graph, part: str, on: bool) -> Graph:
    return _declared(graph, part, lambda edge, first: replace(edge, diagonal=on and first))


def _declared(graph: Graph, part: str, declare: Callable[[Edge, bool], Edge]) -> Graph:
    """One edge declares for the whole variable, so that no two disagree."""
    draft = Draft(graph, holder_of(part), as_drawn=False)
    edges, _ = wired_together(draft.level(), own_id(part))
    if not edges:
        raise GraphError("That is not part of a variable. Select an edge.")
    for edge in edges:
        draft.lay(declare(edge, edge is edges[0]))
    return draft.finish()


def set_structured(graph: Graph, part: str, on: bool) -> Graph:
    found = part_at(graph, part)
    if not isinstance(found, Node) or not structured_ports(found):
        raise GraphError("That node has no output and mean to put in one belief. Select a normal.")
    return _changed(graph, part, structured=on)


def structured_ports(node: Node) -> list[PortSpec]:
    kind = KINDS.get(node.kind)
    return [kind.port[port] for port in kind.structured_ports] if isinstance(kind, Letter) else []


def is_delay(node: Node) -> bool:
    """Whether it reads earlier copies along a plate that the node itself names."""
    kind = KINDS.get(node.kind)
    return isinstance(kind, LinearMap) and bool(kind.initial)


def set_along(graph: Graph, part: str, plate: str) -> Graph:
    found = part_at(graph, part)
    if not isinstance(found, Node) or not is_delay(found):
        raise GraphError("That node does not step along a plate. Select a previous.")
    return _changed(graph, part, along=plate)


def set_end(graph: Graph, part: str, kind: str) -> Graph:
    """Exchange one termination for another."""
    draft = Draft(graph, holder_of(part), as_drawn=False)
    node = draft.node(own_id(part))
    if node.kind not in TERMINATIONS or kind not in TERMINATIONS:
        raise GraphError("Only a clamp, an observation, unity and a read-out can take one another's place.")
    data = data_of(node, draft.data) if node.kind in VALUE_KINDS else None
    if kind not in VALUE_KINDS:
        draft.change(node.id, kind=kind, value=None, plates=(data.plates or None) if data else node.plates)
    else:
        data = data or draft.data.get(node.name)
        draft.change(node.id, kind=kind, plates=None if data else node.plates)
        values.store(draft, draft.nodes[node.id], data)
    # The values stay under their name, so that the change can be taken back by changing again.
    return replace(draft.finish(), data=draft.data)


def set_plates(graph: Graph, ids: Iterable[str], plates: tuple[str, ...]) -> Graph:
    """An edge hands its plates to its equality nodes and terminations or, without any, to the nodes that produce it."""
    chosen = list(ids)

    def edit(draft: Draft, parts: list[str]) -> None:
        for part in parts:
            for node in _plate_carriers(draft, part):
                if node.kind not in VALUE_KINDS:
                    draft.change(node.id, plates=plates or None)
                elif len(chosen) == 1:  # Constants swept up in a box are shared by the copies, not repeated.
                    values.replate(draft, node, plates)

    return edit_each(graph, chosen, edit, as_drawn=False)


def _plate_carriers(draft: Draft, part: str) -> list[Node]:
    if part in draft.nodes and draft.nodes[part].kind not in ANCHOR_KINDS:
        return [draft.nodes[part]]
    _, nodes = wired_together(draft.level(), part)
    anchors = [node for node in nodes if node.kind in ANCHOR_KINDS]
    if anchors or part in draft.nodes:
        return anchors or [draft.nodes[part]]
    variable = resolve(draft.level()).variable_of[part]
    makers = [factor.node.id for factor, port in variable.factors if produces(factor, port)]
    ends = [end.node for end in draft.edges[part].ends]
    found = [draft.nodes[end] for end in ends if any(end in (maker, maker.partition("/")[0]) for maker in makers)]
    if not found:
        raise GraphError("No factor produces this edge, so it has no plates of its own. Give it a prior first.")
    return found


def size_plate(graph: Graph, name: str, size: int) -> Graph:
    if name in given_sizes(graph):
        raise GraphError(f"The values on “{name}” set its size. Change them instead.")
    if name not in graph.plates and name not in declared_plates(graph):
        raise GraphError(f"There is no plate “{name}”. Put a node on it first.")
    return replace(graph, plates={**graph.plates, name: size})


def _changed(graph: Graph, part: str, **fields: object) -> Graph:
    draft = Draft(graph, holder_of(part), as_drawn=False)
    draft.change(own_id(part), **fields)
    return draft.finish()
