"""What a graph's categories and probabilities offer to plot. No run is needed."""

from __future__ import annotations

import math

from core.distributions import BETA
from core.formulas import row_plate
from core.structure import Structure, is_delay
from core.structure.variables import Factor, Variable
from workbench.plots.shape import Series, gates_before, observed_series, producers, source_of
from workbench.results.names import qualified, shown_unknowns

MAX_STATES = 50
"""More could not be told apart."""
MAX_PROBABILITIES = 100


def state_names(variable: Variable) -> tuple[str, ...]:
    return tuple(qualified(variable.state_plate, state) for state in variable.states)


def mixtures(structure: Structure) -> dict[Variable, list[Series]]:
    """Each category on the rows, with the columns of numbers whose distribution it chooses."""
    rows = (row_plate(structure),)
    found: dict[Variable, list[Series]] = {}
    for series in observed_series(structure):
        for gate in gates_before(series.variable) if not series.variable.states else ():
            if gate.plates == rows and len(gate.states) <= MAX_STATES:
                found.setdefault(gate, []).append(series)
    return found


def _delays(structure: Structure) -> list[tuple[Variable, Factor]]:
    found = ((source_of(factor), factor) for factor in structure.factors if is_delay(factor))
    return [(state, delay) for state, delay in found if state and state.is_category and len(state.states) <= MAX_STATES]


def markov_chains(structure: Structure) -> list[tuple[Variable, str]]:
    """Each category that a delay reads and that is not wholly observed, with the plate of its steps."""
    hidden = ((state, delay.along) for state, delay in _delays(structure) if not state.data or state.has_missing)
    return list(dict.fromkeys(hidden))


def transitions(structure: Structure) -> dict[Variable, Variable | Factor]:
    """For each chain whose next state depends on the last alone, the variable or the table that holds its matrix."""
    found: dict[Variable, Variable | Factor] = {}
    for state, delay in _delays(structure):
        if len(densities := producers(state)) != 1:
            continue
        inputs = [v for port, v in densities[0].variables.items() if port != densities[0].letter.output]
        if inputs == [delay.output] and densities[0].table is not None:
            found[state] = densities[0]
        for pick, _ in inputs[0].factors if len(inputs) == 1 and not inputs[0].is_category else ():
            matrix = source_of(pick)
            if matrix and matrix.plates == (state.state_plate,) and delay.output in pick.variables.values():
                found[state] = matrix
    return found


def _shared(structure: Structure) -> list[Variable]:
    """The unknowns that are neither computed from others nor too many to list."""

    def few(variable: Variable) -> bool:
        copies = math.prod(structure.sizes.get(plate, 1) for plate in variable.plates)
        return copies * (variable.length or 1) <= MAX_PROBABILITIES

    def mapped(variable: Variable) -> bool:
        return any(f.letter.deterministic and port == f.letter.output for f, port in variable.factors)

    return [v for v in shown_unknowns(structure) if not v.data and few(v) and not mapped(v)]


def betas(structure: Structure) -> list[Variable]:
    return [variable for variable in _shared(structure) if variable.family == BETA.name]


def probabilities(structure: Structure) -> list[Variable]:
    """The vectors of probabilities, and then the categories that are not on the rows."""
    rows = row_plate(structure)
    found = [v for v in _shared(structure) if v.states and not (v.is_category and rows in v.plates)]
    return sorted(found, key=lambda variable: variable.is_category)
