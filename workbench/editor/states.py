"""The states of categories, and all that must follow them through an edit: tables, probabilities and evidence."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from core import limits
from core.graph import Graph
from core.graph.data import Array, Data
from core.problems import GraphError
from core.structure import Structure, resolve
from core.structure.families import state_classes
from core.structure.variables import Variable
from core.words import ports_of
from workbench.editor import routes, tables
from workbench.editor.levels import every_edge, every_node, holder_of, level_at, own_id, with_fields
from workbench.editor.naming import unused_label
from workbench.editor.tables import NEW_STATES, Sources, along, is_flat, numbered_states, sources_of

MAX_STATES = 1000
_NEW_PLATE = "state"


def states_text(states: tuple[str, ...]) -> str:
    quoted = ('"{}"'.format(state.replace('"', '""')) if {",", '"'} & set(state) else state for state in states)
    return ", ".join(quoted)


def _parse_states(text: str) -> tuple[str, ...]:
    if text.isdecimal() and len(text) < 9:
        states = numbered_states(min(int(text), MAX_STATES + 1))
    else:
        cells = next(csv.reader(io.StringIO(text), skipinitialspace=True), [])
        states = tuple(filter(None, map(str.strip, cells)))
    if not 0 < len(states) <= MAX_STATES:
        raise GraphError(f"A category has 1 to {MAX_STATES:,} states. Type their names with commas, or their number.")
    if max(map(len, states)) > limits.NAME_LENGTH:
        raise GraphError(f"A state's name has at most {limits.NAME_LENGTH} characters. Put commas between the names.")
    if twice := next((state for state in states if states.count(state) > 1), None):
        raise GraphError(f"Two states are called “{twice}”. Give each a name of its own.")
    return states


def _classes(structure: Structure) -> list[list[Variable]]:
    return state_classes(structure.variables.values(), structure.factors)


def set_states(structure: Structure, edge: str, text: str) -> Graph:
    variable = structure.variable_of.get(edge)
    if variable is None or not variable.state_plate:
        raise GraphError("That is not a category. Select an edge of one.")
    return with_states(structure, variable, _parse_states(text))


def with_states(
    structure: Structure, variable: Variable, states: tuple[str, ...], relabel: bool = True, sources: Sources = ()
) -> Graph:
    """Other states for a variable and all that share them. Values follow here, and tables in `settled`."""
    graph, old = structure.graph, variable.states
    alike = next(found for found in _classes(structure) if variable in found)
    plate = variable.state_plate
    sources = sources or sources_of(states, old)
    renamed = {old[source]: state for state, source in zip(states, sources, strict=True) if source is not None}
    data, changes = dict(graph.data), _declaring(alike, plate, graph)
    for other in structure.variables.values():
        if other.data is None:
            continue
        values, labels = other.data.values, other.data.labels
        if other.is_category and other.state_plate == plate:
            values, found = other.data.categories
            labels = tuple(renamed.get(label, label) for label in found)
            if not relabel or labels == found or len(set(labels)) < len(labels):
                continue
        elif other.data.dim == len(old) and (other.state_plate == plate or _counts_states(other, plate)):
            is_probability = bool(other.state_plate)
            values = along(values, -1, sources, 0.0 if is_probability else None)
            if is_probability and is_flat(other.data.values):
                values = np.full(values.shape, 1 / len(states))
        if plate in other.data.plates and values.shape[axis := other.data.plates.index(plate)] == len(old):
            values = along(values, axis, sources, None)
        if values is other.data.values and labels is other.data.labels:
            continue
        if (node := other.nets[0].values[0]).name:
            data[node.name] = replace(other.data, values=values, labels=labels)
        elif labels is None:
            changes[node.id] = {"value": tuple(values.tolist())}
    return replace(
        with_fields(graph, changes),
        data=data,
        labels={**graph.labels, plate: states},
        plates={name: size for name, size in graph.plates.items() if name != plate},
    )


def _counts_states(variable: Variable, plate: str) -> bool:
    """Whether it is a vector with a component for each state, as a Dirichlet's α may be."""
    outputs = (f.variables.get(f.letter.output) for f, port in variable.factors if port in f.letter.same_dimension)
    return any(output and output.state_plate == plate for output in outputs)


def _declared(alike: list[Variable]) -> dict[str, str]:
    return {edge.id: edge.states for v in alike for net in v.nets for edge in net.edges if edge.states}


def _declaring(alike: list[Variable], plate: str, graph: Graph) -> dict[str, dict[str, object]]:
    """The changes that put these variables' states on one plate. An edge outside any word is asked first."""
    edges = [edge for variable in alike for edge in variable.edges]
    declared = _declared(alike) or {min(edges, key=lambda edge: edge not in graph.edge): ""}
    return {edge: {"states": plate} for edge, stated in declared.items() if stated != plate}


def has_states(graph: Graph) -> bool:
    specs = (spec for node in every_node(graph) for spec in ports_of(node, {}))
    return any(spec.family in ("categorical", "dirichlet") for spec in specs)


def settled(graph: Graph, before: Structure) -> Graph:
    """The graph after an edit, in which every category has states, every table fits and the evidence still applies."""
    if not (graph.evidence or has_states(graph) or has_states(before.graph)):
        return graph
    structure = resolve(graph)
    for step in (_with_names, _with_plates, _with_observed_states, routes.in_step):
        if (graph := step(structure, before)) is not structure.graph:
            structure = resolve(graph)
    factors = {factor.node.id: factor for factor in before.factors}
    found = {f.node.id: tables.reshaped(f, factors.get(f.node.id)) for f in structure.factors if f.letter.has_table}
    _require_uses_to_agree(structure, found)
    graph = tables.with_tables(graph, {node: table for node, table in found.items() if table is not None})
    gone = {e.states for e in every_edge(before.graph)} - {e.states for e in every_edge(graph)} - set(structure.sizes)
    return replace(
        graph,
        labels={plate: names for plate, names in graph.labels.items() if plate not in gone},
        evidence=dict(_evidence(structure, before)),
    )


def _require_uses_to_agree(structure: Structure, found: dict[str, Array | None]) -> None:
    """A table inside a word serves every use, so it cannot follow the states of one alone."""
    needs: dict[tuple[str, str], list[tuple[Array, bool]]] = {}
    for factor in structure.factors:
        if (
            factor.node.id in found
            and factor.wired
            and (use := level_at(structure.graph, holder_of(factor.node.id))[1])
        ):
            new = found[factor.node.id]
            if (table := factor.table if new is None else new) is not None:
                needs.setdefault((use.word, own_id(factor.node.id)), []).append((table, new is not None))
    for (word, _), uses in needs.items():
        if any(changed for _, changed in uses) and not all(np.array_equal(table, uses[0][0]) for table, _ in uses):
            raise GraphError(
                f"All uses of the word “{word}” share its table, and that would change it for one alone. "
                "Break this use into its parts first."
            )


def _counterpart(variable: Variable, other: Structure) -> Variable | None:
    """The same variable on the other side of an edit: the one at the port that produces it, or else at another."""
    ports = [port for port, (f, name) in zip(variable.ports, variable.factors, strict=True) if name == f.letter.output]
    return next(filter(None, map(other.variable_at.get, (*ports, *variable.ports))), None)


def _with_names(structure: Structure, before: Structure) -> Graph:
    """A category that loses the edge that bore its name keeps the name."""
    changes: dict[str, dict[str, str]] = {}
    for variable in structure.variables.values():
        old = _counterpart(variable, before) if variable.is_category and not variable.label else None
        if old and old.label and not old.data and old.label not in structure.variables:
            bearers = {edge.id for net in old.nets for edge in net.edges if edge.name}
            if bearers and bearers <= before.graph.edge.keys() - structure.graph.edge.keys():
                changes |= {edge: {"name": old.label} for edge in variable.edges[:1] if edge in structure.graph.edge}
    return with_fields(structure.graph, changes)


def _with_plates(structure: Structure, before: Structure) -> Graph:
    """Each set of states is declared on an edge, so that it outlasts a change of name or the loss of another edge."""
    graph = structure.graph
    labels = dict(graph.labels)
    changes: dict[str, dict[str, object]] = {}
    taken = {*labels, *graph.plates, *structure.sizes, *(edge.states for edge in every_edge(graph))}
    for alike in _classes(structure):
        first, declared = alike[0], list(dict.fromkeys(_declared(alike).values()))
        earlier = [old for variable in alike if (old := _counterpart(variable, before)) and old.states]
        if declared:
            named = [p for p in declared if labels.get(p) not in (NEW_STATES, numbered_states(2))] or declared[:1]
            if len(named) == 1:  # Where a wire has joined two sets, states that nobody chose give way.
                changes |= _declaring(alike, named[0], graph)
            if not first.states:
                labels[first.state_plate] = numbered_states(2)
        elif any(v.data and (v.data.indexes or (v.is_category and v.label)) for v in alike):
            continue  # The data name them.
        else:
            plate = earlier[0].state_plate if earlier else ""
            if plate not in {*before.graph.labels, *before.graph.plates, *before.sizes}:
                taken.add(plate := unused_label(_NEW_PLATE, taken))
            count = len(first.states) or 2
            fresh = numbered_states(count) if _chooses(alike) else tables.unnamed_states(count)
            labels.setdefault(plate, earlier[0].states if earlier else fresh)
            changes |= _declaring(alike, plate, graph)
    return replace(with_fields(graph, changes), labels=labels) if changes or labels != graph.labels else graph


def _chooses(alike: list[Variable]) -> bool:
    return any(factor.gate is variable or factor.letter.spanned for variable in alike for factor, _ in variable.factors)


def _with_observed_states(structure: Structure, before: Structure) -> Graph:
    """States that nobody has named, or given numbers to, give way to newly typed or bound values."""
    for alike in _classes(structure):
        states = alike[0].states
        if states not in (NEW_STATES, numbered_states(len(states))) or not _declared(alike):
            continue
        for variable in alike:
            old, data = _counterpart(variable, before), variable.data
            if data is None or (old and old.data == data) or not all(map(is_flat, _numbers_on(alike, variable))):
                continue
            if (wanted := _states_for(variable, data, states)) and len(wanted) <= MAX_STATES:
                return with_states(structure, variable, wanted, relabel=False)
    return structure.graph


def _states_for(variable: Variable, data: Data, states: tuple[str, ...]) -> tuple[str, ...]:
    """Those that its values call for. Empty if the present ones will do."""
    if not variable.is_category:
        return numbered_states(data.dim) if data.dim and data.dim != len(states) else ()
    labels = data.categories[1] if data.dim is None else ()
    return labels if len(labels) > 1 and not set(labels) <= set(states) else ()


def _numbers_on(alike: list[Variable], but: Variable) -> Iterator[Array]:
    for variable in alike:
        numbers = (factor.table for factor, _ in variable.factors if factor.letter.has_table)
        yield from (table for table in numbers if table is not None and table.size)
        if variable is not but and variable.data and not variable.is_category:
            yield variable.data.values


def can_be_observed(variable: Variable) -> bool:
    computed = any(f.letter.deterministic and port == f.letter.output for f, port in variable.factors)
    return variable.is_category and variable.role == "latent" and not variable.plates and not computed


def _evidence(structure: Structure, before: Structure) -> Iterator[tuple[str, str]]:
    """Evidence follows its variable and its state through new names, and goes when either does."""
    for name, state in structure.graph.evidence.items():
        old = before.variables.get(name)
        if old is None or state not in old.states or before.graph.evidence.get(name) != state:
            yield name, state
            continue
        new = _counterpart(old, structure) or _across_word(old, structure, before)
        if new and can_be_observed(new):
            sources = sources_of(new.states, old.states)
            if (position := old.states.index(state)) in sources:
                yield new.name, new.states[sources.index(position)]


def _across_word(old: Variable, structure: Structure, before: Structure) -> Variable | None:
    """Making a word or breaking one up gives its parts other ids, but keeps the ends of their names."""
    stem = own_id(old.name).rpartition(".")[2]
    moved = (v for v in structure.variables.values() if v.is_category and _counterpart(v, before) is None)
    return next((v for v in moved if own_id(v.name).rpartition(".")[2] == stem or v.name == old.name), None)
