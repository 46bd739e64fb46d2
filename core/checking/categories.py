"""Problems with categories: their states, their tables, the evidence on them and the gates that they work."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from math import prod

import numpy as np

from core import limits
from core.checking.blocks import is_spanned
from core.checking.values import first_copy
from core.distributions.dirichlet import SUM_TOLERANCE
from core.letters import LinearMap
from core.linear.ordering import TooLarge
from core.problems import Problem
from core.structure import Structure
from core.structure.categories import TiedCategories
from core.structure.families import state_classes
from core.structure.ground import ground_of
from core.structure.groups import Groups
from core.structure.observed import group_positions
from core.structure.variables import Factor, Variable

_LISTED = 8


def _listed(names: Iterable[object], most: int = _LISTED) -> str:
    texts = list(map(str, names))
    return ", ".join(texts[:most]) + ", …" * (len(texts) > most)


def state_problems(structure: Structure) -> Iterator[Problem]:
    for alike in state_classes(structure.variables.values(), structure.factors):
        first = alike[0]
        if not first.states:
            if all(variable.data or variable.role != "data" for variable in alike):
                yield first.problem("no-states", f"{first} has no states. Name them, or give their number.")
        elif other := next((variable for variable in alike if variable.states != first.states), None):
            message = f"{first} has the states {_listed(first.states)}, and {other} has {_listed(other.states)}."
            yield other.problem("states", f"{message} Give both the same states.")
        elif len(set(first.states)) < len(first.states):
            yield first.problem("states", f"Two states of {first} have one name. Give each its own.")
        else:
            # Where an observed category's states are wrong, so is the number of its probabilities.
            ordered = sorted(alike, key=lambda variable: not variable.is_category)
            found = [problem for variable in ordered for problem in _of_variable(variable, structure)]
            yield from [problem for problem in found if problem.severity == "error"][:1] or found
    for factor in structure.factors:
        if factor.letter.has_table and factor.wired:
            yield from _table_problems(factor)
        if factor.letter.spanned and factor.wired and factor.output.states:
            yield from _span_problems(factor, structure)
        for port in factor.category_ports:
            if (variable := factor.variables[port]).role == "readout" and port != factor.letter.output:
                message = f"{variable} is read out, so it cannot feed {factor}. End it with unity instead."
                yield factor.problem("read-out-feeds", message, port)


def _of_variable(variable: Variable, structure: Structure) -> Iterator[Problem]:
    states, plate, data, graph = variable.states, variable.state_plate, variable.data, structure.graph
    if not variable.is_category:
        if variable.dim and variable.dim != len(states):
            message = f"{variable} has {variable.dim} probabilities for the {len(states)} states {_listed(states)}."
            yield variable.problem("dimension", f"{message} Give one for each.")
        return
    if data is None or data.values.ndim != len(data.plates):
        return
    codes, labels = data.categories
    if (unknown := (group_positions(data, states) < 0) & ~np.isnan(codes)).any():
        message = f"{variable} is “{labels[int(codes[unknown].flat[0])]}”{first_copy(unknown, data.plates)}"
        yield variable.problem(
            "unknown-state", f"{message}, which is not one of its states. Choose from: {_listed(states)}."
        )
    elif plate not in graph.labels and graph.plates.get(plate, len(states)) != len(states):
        message = f"The plate “{plate}” has {graph.plates[plate]} states, and {variable} names {len(states)} of them"
        yield variable.problem("states", f"{message}: {_listed(states)}. Give the plate all their names, in order.")
    elif plate not in graph.labels and not _is_sorted(states) and any(_fixes_order(f) for f, _ in variable.factors):
        message = f"The states of {variable} are in order of first appearance: {_listed(states)}."
        remedy = f"If its probabilities are in another order, name the states of the plate “{plate}”."
        yield variable.problem("state-order", f"{message} {remedy}", "warning")


def _is_sorted(states: tuple[str, ...]) -> bool:
    return list(states) == sorted(states, key=lambda state: (len(state) * state.isdigit(), state))


def _fixes_order(factor: Factor) -> bool:
    vectors = (factor.variables.get(port) for port in factor.letter.same_states)
    return factor.table is not None or any(v and v.data and not v.is_category for v in vectors)


def _span_problems(factor: Factor, structure: Structure) -> Iterator[Problem]:
    port, plate = factor.letter.spanned, factor.spans
    variable = factor.variables[port]
    if plate and plate not in variable.plates:
        message = f"{factor} takes a copy of {variable} for each of “{plate}”, and that is not on this plate."
        yield factor.problem("plates", f"{message} Put it on that plate.", port)
    elif plate in factor.plates:
        message = f"{factor} chooses among the copies of “{plate}”, so neither it nor {factor.output} can be on it."
        yield factor.problem("plates", f"{message} Take them off that plate.")
    elif factor.letter.supplies("table_fault"):
        table = np.zeros(()) if factor.table is None else factor.table
        if fault := factor.letter.table_fault(table, len(factor.output.states), structure.sizes.get(plate, 1)):
            yield factor.problem("paths", f"The paths of {factor} {fault}. Correct them.")


def _table_problems(factor: Factor) -> Iterator[Problem]:
    table, variables = factor.table, [factor.variables[port] for port in factor.category_ports]
    shape = tuple(len(variable.states) for variable in variables)
    if table is None:
        yield factor.problem("no-value", f"{factor} has no numbers. Fill in its table.")
        return
    if not all(shape):
        return

    def place(mask: np.ndarray) -> str:
        index = np.unravel_index(np.argmax(mask), mask.shape)
        return " and ".join(f"{v} is {v.states[position]}" for v, position in zip(variables, index, strict=False))

    if table.shape != shape:
        sizes = _listed(f"{size} for {variable}" for size, variable in zip(shape, variables, strict=True))
        message = f"The table of {factor} is {' × '.join(map(str, table.shape)) or 'one number'}."
        yield factor.problem("table-shape", f"{message} Give it an axis of each category's states: {sizes}.")
    elif (wrong := ~(np.isfinite(table) & (table >= 0))).any():
        message = f"The table of {factor} has {table[wrong][0]:g} where {place(wrong)}."
        yield factor.problem("negative-entry", f"{message} Give a finite number that is 0 or more.")
    elif (
        factor.letter.output and (wrong := np.asarray(np.abs((totals := table.sum(axis=-1)) - 1) > SUM_TOLERANCE)).any()
    ):
        row = f"The row of {factor} where {place(wrong)} adds" if wrong.ndim else f"The probabilities of {factor} add"
        yield factor.problem("row-sum", f"{row} up to {np.asarray(totals)[wrong].flat[0]:.6g}. Make the total 1.")
    elif not table.any():
        yield factor.problem(
            "impossible", f"The table of {factor} is all zero, so no state is possible. Raise an entry."
        )


def evidence_problems(structure: Structure) -> Iterator[Problem]:
    for name, state in structure.graph.evidence.items():
        variable = structure.variables.get(name)
        if variable is None or not variable.is_category:
            names = _listed(v.name for v in structure.variables.values() if v.is_category) or "none in this graph"
            message = f"There is evidence on “{name}”, which is not a category. Release it, or choose from: {names}."
            yield Problem("unknown-evidence", message)
        elif state not in variable.states:
            message = f"{variable} is observed as “{state}”, which is not one of its states."
            yield variable.problem("unknown-state", f"{message} Choose from: {_listed(variable.states)}.")
        elif variable.plates or variable.role != "latent" or any(_computes(f, port) for f, port in variable.factors):
            remedy = "Bind it to a column" if variable.plates and variable.role != "data" else "Release the evidence"
            message = f"Evidence is for a single unknown category that ends in unity, and {variable} is not one."
            yield variable.problem("unknown-evidence", f"{message} {remedy}.")


def _computes(factor: Factor, port: str) -> bool:
    return factor.letter.deterministic and port == factor.letter.output


def gate_problems(groups: Groups) -> Iterator[Problem]:
    gates = groups.gates.of
    for factor in groups.factors:
        letter, chosen = factor.letter, gates.get(factor, ())
        plates = [gate.state_plate for gate in chosen]
        if isinstance(letter, LinearMap) and letter.source and not factor.gate:
            if gated := [port for port in (letter.source, letter.initial) if factor.variables.get(port) in gates]:
                message = f"{factor} moves copies of {factor.variables[gated[0]]}, which a category has chosen."
                yield factor.problem("gate", f"{message} Apply it to the category, or before the choice.", *gated)
        elif factor.gate and factor.output.is_category:
            yield factor.problem(
                "gate", f"{factor} has one category choose another. Use a table, with both as parents."
            )
        elif len(set(plates)) < len(plates):
            message = f"{_listed(chosen)} choose along one plate at {factor}. Give each a plate of states of its own."
            yield factor.problem("gate", message)
        elif clash := next((gate for gate in chosen if gate.state_plate in factor.plates), None):
            message = f"{clash} chooses along the plate “{clash.state_plate}”, which {factor} is on."
            yield factor.problem("gate", f"{message} Pick all that lies on that plate, or give {clash} other states.")
        elif port := next((port for port in factor.category_ports if factor.variables[port] in chosen), None):
            message = f"{factor.variables[port]} is on {factor}, and also chooses its input. Use its previous step."
            yield factor.problem("repeated-variable", message, port)
    for variable, factor in groups.derivations.source.items():
        for root in groups.derivations.roots(variable) if factor.gate else ():
            free = root in groups.latent and root not in groups.cluster_of and factor.along in root.plates
            has_prior = any(port == f.letter.output for f, port in root.factors)
            if free and not (root.belief_family.bounded or has_prior or is_spanned(root, groups)):
                message = f"Nothing determines {root} in a state that no row takes."
                yield root.problem("undetermined", f"{message} Give it a {root.belief_family.prior} prior.")


def link_rule_problems(groups: Groups, rule: str) -> Iterator[Problem]:
    """The paper's message to z carries a Jacobian for each copy, which no state's probability would weigh."""
    for cluster in groups.clusters if rule == "paper" else ():
        if cluster.scores[0] in groups.gates.of and cluster.scores[0] not in groups.known:
            message = f"{cluster.links[0]} lies beyond a category's choice, for which the paper rule has no update."
            yield cluster.links[0].problem("gate", f"{message} Choose the joint rule, or pick after the link.")


def size_problems(groups: Groups) -> Iterator[Problem]:
    """The graph must have no other error."""
    sizes = {item: prod(groups.run_shape(item, groups.axes)) for item in groups.gates.of if isinstance(item, Factor)}
    for group in groups.categories:
        for factor, scope in group.scopes.items():
            ports = prod(len(factor.variables[port].states) for port in scope.ports)
            sizes[factor] = prod(groups.run_shape(factor, groups.axes)) * ports
    if (total := sum(sizes.values())) > limits.NUMBERS:
        message = (
            f"The states of {(largest := max(sizes, key=sizes.__getitem__))} and the rest would take {total:,} numbers"
        )
        yield largest.problem("limit", f"{message}, and the limit is {limits.NUMBERS:,}. Use fewer states or rows.")
        return
    for group in filter(groups.solves_exactly, groups.categories):
        try:
            _ = ground_of(group, groups, groups.axes).elimination
        except TooLarge:
            yield too_large(group)


def too_large(group: TiedCategories) -> Problem:
    message = (
        f"An exact belief about {_listed(group.members, 4)} would hold over {limits.NUMBERS:,} numbers. Switch to mean "
        "field (structured=False) or to loopy sum-product (loopy=True)."
    )
    return group.members[0].problem("joint-too-large", message)


def impossible(variable: Variable, place: str, tied: list[Variable], structure: Structure) -> Problem:
    observed = [other for other in tied if other.name in structure.graph.evidence]
    given = _listed(f"{other} is {structure.graph.evidence[other.name]}" for other in observed) or "the data"
    message = (
        f"The evidence is impossible: given {'that ' * bool(observed)}{given}, no state of {variable}{place} has any "
        "probability. Release or correct an observation, or raise a zero in a table."
    )
    involved = dict.fromkeys([variable, *observed])
    nodes, edges = (tuple(name for v in involved for name in getattr(v, ids)) for ids in ("nodes", "edges"))
    return Problem("impossible", message, nodes, edges)
