"""What the inspector shows of the selection."""

from __future__ import annotations

from collections.abc import Sequence

from core.graph import Edge, Node, Port
from core.graph.data import Data
from core.letters import ANCHOR_KINDS, KINDS, VALUE_KINDS
from core.structure import Structure
from core.structure.names import display_names
from core.structure.variables import Variable, data_of
from workbench.editor.invariants import declared_plates, given_sizes, has_paths, state_plates
from workbench.editor.levels import every_node, flat_id, holder_of, level_at, part_at
from workbench.editor.palette import word_summary
from workbench.editor.properties import is_delay, structured_ports, wired_together
from workbench.editor.routes import tree
from workbench.editor.states import states_text
from workbench.editor.swaps import expert_plate
from workbench.editor.tables import grid
from workbench.editor.value_text import values_summary, values_text
from workbench.editor.values import ROW_PLATE, plates_of_values, ports_fed, row_plate, sharers, takes_matrix

Fields = dict[str, object]
_ROLES = {"latent": "latent", "readout": "read out", "data": "fixed"}


def inspection(structure: Structure, nodes: Sequence[str], edges: Sequence[str]) -> Fields:
    graph, given = structure.graph, given_sizes(structure.graph)
    sizes = {**graph.plates, **given, **structure.sizes}
    unused = state_plates(graph) - structure.sizes.keys()
    plates = dict.fromkeys([*(plate for plate in sizes if plate not in unused), *declared_plates(graph)])
    single = nodes or edges
    return {
        "title": graph.title,
        "plates": [{"name": name, "size": sizes.get(name), "fromData": name in given} for name in plates],
        "nodes": nodes,
        "item": _details(structure, single[0]) if len(single) == 1 else None,
    }


def _details(structure: Structure, part: str) -> Fields:
    found = part_at(structure.graph, part)
    level, holder = level_at(structure.graph, holder_of(part))
    fields: Fields = dict.fromkeys(("edge", "values", "structured", "along", "variable", "word", "states", "table"))
    fields |= {
        "id": part,
        "name": found.name,
        "within": holder and holder.word,
        "shownAs": "",
        "paths": None,
        "experts": expert_plate(structure, part),
        "plates": (),
        "allPlates": (),
    }
    if isinstance(found, Node):
        fields |= _node(structure, found, part) | {"allPlates": structure.node_plates.get(part, ())}
        if found.kind not in ANCHOR_KINDS:
            return fields
    edges, nodes = wired_together(level, found.id)
    candidates = (v for v in structure.variables.values() if part in v.edges or part in v.nodes)
    variable = next(candidates, None)
    named: list[Node | Edge] = [*(node for node in nodes if node.kind in VALUE_KINDS), found, *edges, *nodes]
    fields["shownAs"] = display_names(structure)[variable.name] if variable else ""
    fields["name"] = next((candidate.name for candidate in named if candidate.name), "")
    if isinstance(found, Edge):
        noun = variable.belief_family.noun if variable and variable.family else ""
        summary = ", ".join(filter(None, (noun, _ROLES[variable.role]))) if variable else ""
        fields |= {"kind": "edge", "title": "variable", "summary": summary, "edge": part}
    elif found.kind != "equality" and (edge := level.edge_at.get(Port(found.id, "x"))):
        fields["edge"] = flat_id(holder_of(part), edge.id)
    return fields | (_variable(variable, edges, nodes) | _states(variable) if variable else {})


def _states(variable: Variable | None) -> Fields:
    if variable is None or not variable.state_plate:
        return {}
    return {"states": {"edge": variable.edges[0], "name": variable.label, "text": states_text(variable.states)}}


def _variable(variable: Variable, edges: list[Edge], nodes: list[Node]) -> Fields:
    declared = next((node.plates for node in nodes if node.plates is not None), () if nodes else variable.plates)
    shape = {
        "gaussian": variable.is_gaussian or variable.family is None,
        "dim": next((edge.dim for edge in edges if edge.dim is not None), None),
        "inferredDim": variable.dim,
        "diagonal": variable.diagonal,
    }
    return {"plates": declared, "allPlates": variable.plates, "variable": None if variable.role == "data" else shape}


def _node(structure: Structure, node: Node, part: str) -> Fields:
    graph, kind = structure.graph, KINDS.get(node.kind)
    title, summary = (kind.title, kind.summary) if kind else ("word", word_summary(node.word))
    fields: Fields = {"kind": node.kind, "title": title, "summary": summary, "plates": node.plates or ()}
    if node.kind in VALUE_KINDS:
        data = data_of(node, graph.data)
        fields |= {"values": _values(data) | _use(structure, part), "plates": plates_of_values(node, data)}
    if (joined := structured_ports(node)) and (node.structured or not graph.structured):
        fields["structured"] = {"on": node.structured, "ports": [spec.symbol for spec in joined]}
    for factor in structure.factors:
        if factor.node.id == part and factor.letter.has_table:
            fields["table"] = grid(structure, factor)
        if part in (factor.node.id, holder_of(factor.node.id)) and has_paths(factor.node):
            fields["paths"] = tree(structure, factor)
        if part in (factor.node.id, holder_of(factor.node.id)) and not factor.letter.deterministic:
            fields |= _states(factor.variables.get(factor.letter.output))
    if is_delay(node):
        inferred = next((factor.along for factor in structure.factors if factor.node.id == part), "")
        fields["along"] = {"own": node.along, "inferred": inferred}
    if node.word in graph.words:
        uses = sum(other.word == node.word for other in every_node(graph))
        word = graph.words[node.word]
        fields["word"] = {
            "name": node.word,
            "symbol": word.symbol,
            "uniform": word.uniform,
            "uses": uses,
            "expanded": node.expanded,
        }
    return fields


def _use(structure: Structure, part: str) -> Fields:
    """What the ports that a clamp or an observation feeds can take."""
    variable, specs = structure.variable_at.get(Port(part, "x")), ports_fed(structure, part)
    index = any(spec.family == "index" for spec in specs)
    return {
        "inDotProduct": bool(variable and any(port in factor.letter.multiplied for factor, port in variable.factors)),
        "takes": "groups"
        if index
        else "states"
        if variable and variable.is_category
        else "labels"
        if any(s.text for s in specs)
        else "matrix"
        if takes_matrix(specs)
        else "numbers",
        "groups": variable.data.indexes if index and variable and variable.data else None,
        "sharedWith": len(sharers(structure.flat, part)),
        "rowPlate": row_plate(structure) or ROW_PLATE,
    }


def _values(data: Data | None) -> Fields:
    return {
        "text": values_text(data) if data else "",
        "summary": values_summary(data) if data else "",
        "single": bool(data and not data.values.ndim and data.labels is None),
        **{source: getattr(data, source, None) for source in ("slider", "grid")},
        "columns": data
        and data.columns
        and {key: getattr(data.columns, key) for key in ("names", "constant", "where")},
    }
