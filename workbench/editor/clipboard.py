"""Copying parts of a graph and pasting them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from core.graph import Graph, Point, Port
from core.letters import VALUE_KINDS
from core.problems import GraphError
from core.structure import resolve
from layouts.notation.geometry import GRID, Box
from layouts.placement.transforms import moved
from workbench.editor.definitions import valid_edges, words_needed
from workbench.editor.draft import Draft, body_of
from workbench.editor.invariants import declared_plates, state_plates
from workbench.editor.levels import by_holder, every_node
from workbench.editor.naming import unused_label
from workbench.editor.placement import free_spot, occupied
from workbench.editor.states import has_states, settled
from workbench.editor.wiring import keep_category


def selected_nodes(graph: Graph, ids: Iterable[str]) -> tuple[Draft, list[str]]:
    """A draft of the one level that the selected nodes are on, and their ids there."""
    drafts = [(Draft(graph, holder), set(parts)) for holder, parts in by_holder(ids).items()]
    found = [(draft, nodes) for draft, parts in drafts if (nodes := [node for node in draft.nodes if node in parts])]
    if not found:
        raise GraphError("No node is selected. Click one, or drag a box around several.")
    if len(found) > 1:
        raise GraphError("The selection crosses the border of a word. Select nodes on one side of it.")
    return found[0]


def fragment(draft: Draft, node_ids: Iterable[str]) -> Graph:
    """Some nodes as a graph of their own: with the edges between them, and the values and words that they use."""
    nodes = {name: draft.nodes[name] for name in node_ids}
    edges = tuple(edge for edge in draft.edges.values() if all(end.node in nodes for end in edge.ends))
    part = Graph(tuple(nodes.values()), edges, words=words_needed((node.word for node in nodes.values()), draft.words))
    names = {node.name for node in every_node(part) if node.kind in VALUE_KINDS}
    data = {name: values for name, values in draft.data.items() if name in names}
    plates = {
        *declared_plates(part),
        *state_plates(part),
        *(plate for values in data.values() for plate in values.plates),
    }
    return replace(
        part,
        data=data,
        labels={plate: labels for plate, labels in draft.labels.items() if plate in plates},
        structured=draft.original.structured,
        plates={plate: size for plate, size in draft.plates.items() if plate in plates},
    )


def copy(graph: Graph, ids: Iterable[str]) -> Graph:
    return _standing_alone(*selected_nodes(graph, ids))


def _standing_alone(draft: Draft, node_ids: list[str]) -> Graph:
    """A fragment whose categories keep their states, and whose tables do without the parents that stay behind."""
    if not has_states(draft.original):
        return fragment(draft, node_ids)
    cut, chosen = Draft(draft.original, draft.holder), set(node_ids)
    whole = resolve(replace(cut.unplaced(), evidence={}))
    for edge in list(cut.edges.values()):
        if len(inside := [end for end in edge.ends if end.node in chosen]) == 1:
            cut.cut(edge)
            keep_category(cut, replace(edge, name=whole.variable_of[edge.id].label), inside[0])
    part = fragment(cut, [*node_ids, *(node for node in cut.nodes if node not in draft.nodes)])
    return settled(part, whole)


def paste(graph: Graph, part: Graph, at: Point, holder: str = "") -> tuple[Graph, tuple[str, ...]]:
    """Set a fragment down where there is room near `at`. Values and words that the graph has by name are kept."""
    # On an empty canvas the fragment is the whole model, and so keeps the inference that it had.
    return _paste(Draft(graph if graph.nodes else replace(graph, structured=part.structured), holder), part, at)


def duplicate(graph: Graph, ids: Iterable[str]) -> tuple[Graph, tuple[str, ...]]:
    draft, node_ids = selected_nodes(graph, ids)
    return _paste(draft, _standing_alone(draft, node_ids), None)


def _with_separate_states(part: Graph, taken: set[str]) -> Graph:
    """A pasted category's states can be changed without changing the original's, unless values or words share them."""
    shared = {*declared_plates(part), *(plate for data in part.data.values() for plate in (*data.plates, data.indexes))}
    shared |= {edge.states for word in part.words.values() for edge in word.edges}
    names: dict[str, str] = {}
    for plate in sorted((state_plates(part) & taken) - shared):
        names[plate] = unused_label(plate, {*taken, *part.labels, *part.plates, *names.values()})
    return replace(
        part,
        edges=tuple(replace(edge, states=names.get(edge.states, edge.states)) for edge in part.edges),
        labels={names.get(plate, plate): labels for plate, labels in part.labels.items()},
        plates={names.get(plate, plate): size for plate, size in part.plates.items()},
    )


def _paste(draft: Draft, part: Graph, at: Point | None) -> tuple[Graph, tuple[str, ...]]:
    part = _with_separate_states(part, {*draft.labels, *draft.plates})
    draft.data = {**part.data, **draft.data}
    draft.plates = {**part.plates, **draft.plates}
    draft.labels = {**part.labels, **draft.labels}
    draft.words = {**part.words, **draft.words}
    extent = Box.enclosing(body_of(node, draft.words) for node in part.nodes).grown(3 * GRID)
    wanted = (at[0] - extent.centre[0], at[1] - extent.centre[1]) if at else (0.0, extent.height)
    new = insert(draft, moved(part, *free_spot(occupied(draft), extent, wanted)))
    return draft.finish(), draft.flat(new.values())


def insert(draft: Draft, part: Graph) -> dict[str, str]:
    """Add a fragment's nodes and edges under fresh ids. Returns each node's new id."""
    taken = draft.names()

    def renamed(name: str) -> str:
        # Two variables of one name would be told apart only by a number in the results.
        taken.add(new := name and unused_label(name, taken))
        return new

    ids = {node.id: draft.fresh_id(node.kind) for node in part.nodes}
    for node in part.nodes:
        name = node.name if node.kind in VALUE_KINDS else renamed(node.name)
        draft.nodes[ids[node.id]] = replace(node, id=ids[node.id], name=name)
    names = {name: renamed(name) for name in dict.fromkeys(edge.name for edge in part.edges)}
    for edge in valid_edges(replace(part, words=draft.words)):
        first, second = (Port(ids[end.node], end.name) for end in edge.ends)
        draft.lay(replace(edge, id=draft.fresh_id("e"), ends=(first, second), name=names[edge.name]))
    return ids
