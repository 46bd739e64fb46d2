"""Copying parts of a graph and pasting them."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import NamedTuple

from core.graph import INSIDE, Graph, Point, Port
from core.letters import VALUE_KINDS
from core.problems import GraphError
from core.structure import is_delay, resolve
from core.words.inside import unshared
from layouts.composition.labels import note_box
from layouts.notation.geometry import GRID, Box
from layouts.placement.transforms import moved
from workbench.editor.definitions import valid_edges, words_needed
from workbench.editor.draft import Draft, body_of
from workbench.editor.invariants import declared_plates, state_plates
from workbench.editor.levels import by_holder, every_node, flat_id, with_fields
from workbench.editor.merging import merged
from workbench.editor.naming import unused_label
from workbench.editor.notes import add_note
from workbench.editor.placement import free_spot, occupied, within_bounds
from workbench.editor.rescaling import scaled_copies, unscaled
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


class Pasted(NamedTuple):
    graph: Graph
    ids: tuple[str, ...]
    renamed: list[str]
    """The new names of the plates, values and words whose names the graph already used for others."""


def copy(graph: Graph, ids: Collection[str]) -> Graph:
    notes = tuple(note for note in graph.notes if note.id in ids)
    if notes and set(ids) <= {*graph.edge, *(note.id for note in notes)}:
        return Graph(notes=notes)
    return replace(_standing_alone(*selected_nodes(unscaled(graph, ids), ids)), notes=notes)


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


def paste(graph: Graph, part: Graph, at: Point | None, holder: str = "") -> Pasted:
    """Set a fragment down where there is room near `at`, or else below where it was.

    It shares the values and words that the graph has under the same name, if they are the same.
    """
    if part.nodes and not graph.nodes:  # The fragment is the whole model, and so keeps the inference that it had.
        graph = replace(graph, structured=part.structured)
    part, renamed = merged(part, unscaled(graph) if part.words else graph)
    draft = Draft(graph, holder)
    draft.data = {**part.data, **draft.data}
    draft.plates = {**part.plates, **draft.plates}
    draft.labels = {**part.labels, **draft.labels}
    draft.words = {**part.words, **draft.words}
    boxes = [*(body_of(node, draft.words) for node in part.nodes), *map(note_box, part.notes)]
    extent = Box.enclosing(boxes).grown(3 * GRID)
    wanted = (at[0] - extent.centre[0], at[1] - extent.centre[1]) if at else (0.0, extent.height)
    dx, dy = free_spot(occupied(draft), extent, wanted)
    new_ids = insert(draft, moved(part, dx, dy))
    ids, steps = draft.flat(new_ids.values()), _steps(graph)
    for delay, plate in _steps(part).items():
        top, inside, rest = delay.partition(INSIDE)
        steps[flat_id(holder, new_ids[top] + inside + rest)] = plate
    graph = scaled_copies(_stepping_along(draft.finish(), steps), ids)
    for note in part.notes:
        graph, new = add_note(graph, note.text, within_bounds((note.position[0] + dx, note.position[1] + dy)))
        ids += (new,)
    return Pasted(graph, ids, renamed)


def _steps(graph: Graph) -> dict[str, str]:
    """The plate that each delay steps along; empty where that is in doubt."""
    return {factor.node.id: factor.along for factor in resolve(graph).factors if is_delay(factor)}


def _stepping_along(graph: Graph, steps: dict[str, str]) -> Graph:
    """A delay that took the only plate with data keeps it when a paste brings another."""
    for delay, plate in _steps(graph).items() if steps else ():
        if not plate and steps.get(delay):
            graph = with_fields(unshared(graph, delay), {delay: {"along": steps[delay]}})
    return graph


def duplicate(graph: Graph, ids: Collection[str]) -> Pasted:
    part = copy(graph, ids)
    return paste(graph, part, None, selected_nodes(graph, ids)[0].holder if part.nodes else "")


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
