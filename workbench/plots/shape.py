"""What a graph's shape offers to plot: outcomes, coefficients, chains, groups and gates. No run is needed."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import islice, product

import numpy as np

from core.formulas import outcomes, row_plate
from core.graph.cells import affirmative
from core.graph.data import Array
from core.letters import LinearMap
from core.letters.kind import GaussianLetter
from core.structure import Structure, index_of, is_delay
from core.structure.names import display_names, numbered
from core.structure.observed import group_positions
from core.structure.variables import Factor, Variable
from workbench.results.names import copy_labels, shown_unknowns

MAX_SERIES = 50
MAX_PARAMETER_COPIES = 12
"""An unknown on plates is listed with the coefficients up to this many copies."""


@dataclass(frozen=True)
class Series:
    """One variable along one plate, in one copy of its other plates and one component."""

    variable: Variable
    plate: str
    position: int
    name: str

    def of(self, array: Array) -> Array:
        """This series' values, from an array whose last axes are the variable's."""
        axes = len(self.variable.plates) + bool(self.variable.dim)
        moved = np.moveaxis(array, self.variable.plates.index(self.plate) - axes, -1)
        return moved.reshape(*array.shape[:-axes], -1, moved.shape[-1])[..., self.position, :]

    @property
    def values(self) -> Array:
        """An outcome's numbers, with NaN where it is missing."""
        return self.of(numbers(self.variable))


def numbers(variable: Variable) -> Array:
    """Data as the engine reads it, so that yes and no are 1 and 0, and a state is its position."""
    assert variable.data
    values, labels = variable.data.values, variable.data.labels
    if variable.is_category:
        return np.where(np.isnan(values), np.nan, group_positions(variable.data, variable.states))
    if labels is None or not variable.discrete_source:
        return values
    yes = affirmative(labels)[0]
    return np.where(np.isnan(values), np.nan, values == (-1 if yes is None else labels.index(yes)))


def copy_names(structure: Structure, plate: str) -> tuple[str, ...]:
    """The plate's labels, or the table columns that run along it, or else its name with a number."""
    labelled = copy_labels(structure, plate)
    return tuple(labelled[1] if labelled else (f"{plate} {at + 1}" for at in range(structure.sizes[plate])))


def part_names(structure: Structure, variable: Variable, but: str = "") -> list[tuple[str, ...]]:
    """The names along each axis of a variable, leaving out one plate."""
    names = [copy_names(structure, plate) for plate in variable.plates if plate != but]
    if variable.dim:
        names.append(structure.components(variable) or tuple(str(at + 1) for at in range(variable.dim)))
    return names


def series_of(structure: Structure, along: list[tuple[Variable, str]]) -> list[Series]:
    """Every series of some variables, each along its plate. Their names are distinct."""
    found: dict[str, Series] = {}
    for variable, plate in along:
        shown = display_names(structure)[variable.name]
        for position, parts in enumerate(islice(product(*part_names(structure, variable, plate)), MAX_SERIES)):
            name = numbered(f"{shown}[{', '.join(parts)}]" if parts else shown, found)
            found[name] = Series(variable, plate, position, name)
    return list(found.values())


def observed_series(structure: Structure) -> list[Series]:
    """The observations along the table's rows."""
    plate = row_plate(structure)
    return series_of(structure, [(v, plate) for v in outcomes(structure) if plate and plate in v.plates])


def outcome_series(structure: Structure) -> list[Series]:
    """Those that are numbers, with a mean and an interval."""
    return [series for series in observed_series(structure) if not _is_array(series.variable)]


def regression_series(structure: Structure) -> list[Series]:
    """The same, if each row has one expected value and one noise. A mixture's lies between its components."""
    found = outcome_series(structure)
    matrices = any(factor.matrix_ports for series in found for factor in producers(series.variable))
    return [] if matrices or any(factor.gate for factor in structure.factors) else found


def _is_array(variable: Variable) -> bool:
    """Whether it is a category, a vector of probabilities or a precision matrix."""
    return bool(variable.family and variable.belief_family.axes)


def gates_before(outcome: Variable) -> list[Variable]:
    """The categories that choose an input of its factors."""
    factors = producers(outcome)
    for factor in factors:
        inputs = (v for v in factor.variables.values() if v is not outcome and not v.is_category)
        makers = [f for v in inputs for f, port in v.factors if port == f.letter.output and f.letter.deterministic]
        factors += [maker for maker in makers if maker not in factors]
    return list(dict.fromkeys(factor.gate for factor in factors if factor.gate))


def producers(variable: Variable) -> list[Factor]:
    """The factors that are a density of it."""
    return [f for f, port in variable.factors if port == f.letter.output and not f.letter.deterministic]


def populations(effect: Variable) -> list[Factor]:
    """Its densities or, for one of several correlated effects, that of the centred vector which it is a part of."""
    vectors = [
        vector
        for f, port in effect.factors
        if port == f.letter.output and isinstance(f.letter, LinearMap) and effect.label
        for name, vector in f.variables.items()
        if vector.dim and vector.plates == effect.plates and (row := f.partner(name)) and row.data and not row.plates
    ]
    centred = [
        f for v in vectors for f in producers(v) if (mu := at_role(f, "mean")) and mu.data and not mu.data.values.any()
    ]
    return producers(effect) or centred


def at_role(factor: Factor, role: str) -> Variable | None:
    return next((v for port, v in factor.variables.items() if factor.letter.port[port].role == role), None)


def source_of(factor: Factor) -> Variable | None:
    """The variable whose other copies a linear map reads."""
    return factor.variables.get(factor.letter.source) if isinstance(factor.letter, LinearMap) else None


def chains(structure: Structure) -> list[tuple[Variable, str]]:
    """Each unknown number that a delay reads, with the plate of its steps."""
    found = ((source_of(factor), factor.along) for factor in structure.factors if is_delay(factor))
    return list(
        dict.fromkeys(
            (state, plate) for state, plate in found if state and state.role != "data" and not _is_array(state)
        )
    )


def groups(structure: Structure) -> list[tuple[Variable, str]]:
    """Each unknown whose copies along a plate are drawn from one population and picked by, or are, the rows."""
    steps, rows = {plate for _, plate in chains(structure)}, row_plate(structure)
    observed = outcomes(structure)
    found = []
    for variable in structure.variables.values():
        if variable.role != "latent" or _is_array(variable) or len(densities := populations(variable)) != 1:
            continue
        inputs = [v for v in densities[0].variables.values() if v is not densities[0].output]
        picked = [
            f.along
            for f, _ in variable.factors
            if source_of(f) is variable and (by := index_of(f)) and not by.is_category
        ]
        # A row's own precision is heavy-tailed noise, and no group effect.
        roles = {f.letter.port[port].role for f, port in variable.factors if f.output in observed}
        if rows in variable.plates and roles & {"mean", "rate", "score"}:
            picked.append(rows)
        found += [(variable, p) for p in picked if p not in steps and not any(p in v.plates for v in inputs)]
    return list(dict.fromkeys(found))


def experts(structure: Structure, variable: Variable) -> list[tuple[Factor, list[str]]]:
    """The Gaussian factors of a variable, each with a name for every copy of it that one row multiplies in."""
    found = []
    for factor in producers(variable):
        if isinstance(factor.letter, GaussianLetter):
            extra = [copy_names(structure, plate) for plate in factor.plates if plate not in variable.plates]
            source = at_role(factor, "mean") or factor.variables[factor.letter.multiplied[0]]
            shown = factor.node.name or display_names(structure)[source.name]
            found.append((factor, [", ".join(parts) or shown for parts in product(*extra)]))
    return found


def gates(structure: Structure) -> list[Variable]:
    """The variables on the rows that several experts predict together."""
    rows = row_plate(structure)
    on_rows = (v for v in structure.variables.values() if rows and v.plates == (rows,))
    return [v for v in on_rows if sum(len(names) for _, names in experts(structure, v)) > 1]


def shared_gates(structure: Structure) -> list[Variable]:
    """Those whose experts have one precision each, so that their shares can be drawn."""
    found = gates(structure)
    return [v for v in found if not gates_before(v) and not any(factor.matrix_ports for factor in producers(v))]


def parameters(structure: Structure) -> list[Variable]:
    """The unknown numbers that all rows share. Probabilities have plots of their own."""
    elsewhere = {plate for _, plate in groups(structure)}
    elsewhere |= {factor.along for factor in structure.factors if is_delay(factor)}
    elsewhere |= {v.plates[-1] for v in outcomes(structure)}

    def shared(variable: Variable) -> bool:
        copies = math.prod(structure.sizes.get(plate, 1) for plate in variable.plates)
        plain = not (variable.family and variable.belief_family.bounded) and not _is_array(variable)
        return plain and copies <= MAX_PARAMETER_COPIES and elsewhere.isdisjoint(variable.plates)

    return [v for v in shown_unknowns(structure) if not v.data and not v.discrete_source and shared(v)]
