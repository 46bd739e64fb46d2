"""What the editor settles by itself after an edit, as part of the same step. Each change comes with a notice."""

from __future__ import annotations

from dataclasses import replace

from core.checking.alike import Alike, alike_copies
from core.checking.routers import upstream
from core.graph import Graph
from core.letters import KINDS, Letter
from core.structure import Structure, resolve
from workbench.editor.invariants import pruned
from workbench.editor.levels import every_node, with_fields
from workbench.editor.priors import data_downstream
from workbench.editor.remedies import separated
from workbench.editor.rescaling import rescaled
from workbench.editor.routes import onto_plate, weights_behind
from workbench.editor.states import has_states, settled
from workbench.session import Session
from workbench.session.model_identity import model_identity


def commit(session: Session, graph: Graph, label: str) -> None:
    """`session.edit`, with the defaults that the edit calls for."""
    before = session.graph
    notices = []
    if not graph.nodes and before.nodes:
        # What is drawn next is a new drawing.
        graph = replace(rescaled(graph, before), structured=True, loopy=False, evidence={})
    elif model_identity(graph) != model_identity(before):
        graph = settled(graph, session.structure)
        for default, notice in _DEFAULTS:
            if (changed := default(graph, before)) is not graph:
                graph = changed
                notices.append(notice)
    session.edit(graph, label)
    for notice in notices:
        session.notify(notice)


def _structured_for_further_letters(graph: Graph, before: Graph) -> Graph:
    """Further letters get structured beliefs, as in `Model`: mean field fits chains and groups poorly."""

    def has_further_letter(graph: Graph) -> bool:
        kinds = (KINDS.get(node.kind) for node in every_node(graph))
        return any(isinstance(kind, Letter) and not kind.in_paper for kind in kinds)

    first = before.nodes and not graph.structured and has_further_letter(graph) and not has_further_letter(before)
    return replace(graph, structured=True) if first else graph


def _blended_readouts(graph: Graph) -> dict[str, str]:
    """The read-outs of factors whose precision varies over a grid and over other plates, each with the grid's plate.

    Each copy of such a factor only repeats its own mean. The map worth seeing is their precision-weighted blend.
    """
    grids = {data.plates[0] for data in graph.data.values() if data.grid}
    if not grids or all(node.kind != "readout" for node in graph.nodes):
        return {}
    found: dict[str, str] = {}
    for factor in resolve(graph).factors:
        output = factor.variables.get(factor.letter.output)
        precisions = (v for port, v in factor.variables.items() if factor.letter.port[port].role == "precision")
        plate = next((plate for v in precisions if v is not output for plate in v.plates if plate in grids), None)
        if output and plate and len(factor.plates) > 1:
            found |= {node: plate for node in output.nodes if node in graph.node and graph.node[node].kind == "readout"}
    return found


def _readouts_on_grids(graph: Graph, before: Graph) -> Graph:
    """Only when a read-out first comes to blend, so that its plates can be cleared again."""
    now, earlier = _blended_readouts(graph), _blended_readouts(before)
    grids = {data.plates[0] for data in graph.data.values() if data.grid}
    plates: dict[str, tuple[str, ...] | None] = {
        node: (plate,) for node, plate in now.items() if node not in earlier and graph.node[node].plates is None
    }
    # When the grid gives way to a table, the read-out moves to the table's rows.
    for node, plate in earlier.items():
        if plate not in grids and node in graph.node and graph.node[node].plates == (plate,):
            names = [name for name, data in before.data.items() if data.grid and name in graph.data]
            plates[node] = next((graph.data[name].plates[-1:] for name in names), None) or None
    if not plates:
        return graph
    nodes = (replace(node, plates=plates[node.id]) if node.id in plates else node for node in graph.nodes)
    return pruned(replace(graph, nodes=tuple(nodes)), graph)


def _single_gates(structure: Structure) -> dict[str, str]:
    """The factors that draw one category to choose for all the rows at once, each with the rows' plate."""
    found: dict[str, str] = {}
    for gate in filter(None, (factor.gate for factor in structure.factors)):
        if not gate.plates and (observed := data_downstream(gate)) and observed.plates:
            makers = (f.node for f, port in gate.factors if port == f.letter.output and not f.letter.deterministic)
            found |= {node.id: observed.plates[-1] for node in makers if node.id in structure.graph.node}
    return found


def _gates_on_rows(graph: Graph, before: Graph) -> Graph:
    """A mixture has a category for each row. Only when it first meets the rows, so that it can be taken off again."""
    if not has_states(graph) or not (now := _single_gates(resolve(graph))):
        return graph
    earlier = resolve(before)
    known = {*_single_gates(earlier), *(node.id for node in before.nodes if earlier.node_plates[node.id])}
    return with_fields(graph, {node: {"plates": (plate,)} for node, plate in now.items() if node not in known})


def _shared_weights(structure: Structure) -> dict[str, dict[str, object]]:
    """The changes that would give weights to each router of a route, or state of a choice, where all share one set."""
    changes: dict[str, dict[str, object]] = {}
    for factor in (factor for factor in structure.factors if factor.spans):
        score = factor.variables[factor.letter.spanned]
        inputs = (v for maker in upstream(score) for v in maker.variables.values() if v.data)
        weights = weights_behind(score)
        if not any(factor.spans in variable.plates for variable in (*weights, *inputs)):
            for variable in weights:
                changes |= onto_plate(variable, factor.spans)
    return changes


def _weights_on_spans(graph: Graph, before: Graph) -> Graph:
    """Only when the weights first meet the letter, so that they can be taken off again."""
    if not has_states(graph) or not (now := _shared_weights(resolve(graph))):
        return graph
    earlier = resolve(before)
    spans = {factor.spans for factor in earlier.factors if factor.spans}
    known = {*_shared_weights(earlier), *(node for node, plates in earlier.node_plates.items() if spans & {*plates})}
    return with_fields(graph, {node: fields for node, fields in now.items() if node not in known})


def _has_experts(found: Alike) -> bool:
    """Whether each copy predicts every row. Two plates of rows that are yet to get one name do not count."""
    each = {found.plate, *found.outcome.plates}
    return found.contest == "blend" and any(each <= {*v.plates} for v in found.factor.variables.values())


def _unknowns_for_experts(graph: Graph, before: Graph) -> Graph:
    """Only when the experts first come to share them, so that they can be taken off again."""
    if len({plate for data in graph.data.values() for plate in data.plates}) < 2:
        return graph  # Most edits need not resolve the graph.
    if not (now := [found for found in alike_copies(resolve(graph)) if _has_experts(found)]):
        return graph
    earlier = resolve(before)
    shared = {found.plate for found in alike_copies(earlier)}  # By plate, since making a word changes the ids.
    for found in now:
        changes = separated(found)
        if found.plate not in shared and not any(found.plate in earlier.node_plates.get(n, ()) for n in changes):
            graph = with_fields(graph, changes)
    return graph


_DEFAULTS = (
    (_unknowns_for_experts, "Each expert now has its own weights or precision, so that their shares can differ."),
    (_weights_on_spans, "Each router or state now has its weights. Clear their Plates to share one set."),
    (_gates_on_rows, "Each row now has a category of its own. Clear the factor's Plates for one that all rows share."),
    (
        _structured_for_further_letters,
        "The graph is now structured, which suits this letter. The switch is beside “joint”.",
    ),
    (_readouts_on_grids, "The read-out blends all the copies at each input. Clear its Plates to see each copy alone."),
    (rescaled, "The priors that the workbench supplied were rescaled to suit the data."),
)
