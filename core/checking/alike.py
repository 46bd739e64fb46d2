"""Copies that compete and yet cannot differ, because all that would tell them apart is shared.

Copies compete as experts whose precisions blend them, as states that a category picks from, and as the scores of a
choice or a route. Noise of a row's own does not tell them apart, since a new row starts without it.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, NamedTuple

from core.checking.routers import is_computed, makers
from core.letters.kind import GaussianLetter
from core.problems import Problem
from core.structure import Structure, is_delay
from core.structure.variables import Factor, Variable

Contest = Literal["blend", "gate", "span"]
_EFFECTS: dict[Contest, str] = {
    "blend": "they get equal shares of {}, whatever the data",
    "gate": "the data cannot tell the states of {} apart",
    "span": "they all give {} the same score, whatever the data",
}


class Alike(NamedTuple):
    contest: Contest
    factor: Factor
    outcome: Variable
    plate: str
    shared: tuple[Variable, ...]
    """The unknowns that need a copy for each of the plate."""
    between: tuple[Variable, ...]
    """What is computed from those, up to where the copies compete."""

    @property
    def problem(self) -> Problem:
        names = " and ".join(map(str, self.shared))
        message = (
            f"The copies on “{self.plate}” cannot differ: they share {names}, so "
            f"{_EFFECTS[self.contest].format(self.outcome)}. Put {names} on the plate “{self.plate}”."
        )
        edges = tuple(edge for variable in self.shared for edge in variable.edges)
        return Problem("alike-copies", message, (self.factor.node.id,), edges, severity="warning")


def alike_copies(structure: Structure) -> Iterator[Alike]:
    """It needs no proper graph."""
    for contest, factor, outcome, plate, deciders in _contests(structure):
        rows = {*outcome.plates}
        if structure.sizes.get(plate, 1) < 2 or any(_differs(variable, plate, rows) for variable in deciders):
            continue
        sources = _sources(deciders)
        unknowns = [v for v in sources if v.role == "latent" and plate not in v.plates and not is_computed(v)]
        shared = [v for v in unknowns if any((p := f.partner(port)) and p.data for f, port in v.factors)]
        # Without weights, a precision for each copy and row is a robust blend, whose copies are meant to be alike.
        if not shared and not any(plate in v.plates and v.role != "data" and not is_computed(v) for v in sources):
            shared = unknowns[:1]
        if shared:
            between = (v for v in sources if v not in shared and not {*shared}.isdisjoint(_sources([v])))
            yield Alike(contest, factor, outcome, plate, tuple(shared), tuple(between))


def _contests(structure: Structure) -> Iterator[tuple[Contest, Factor, Variable, str, list[Variable]]]:
    """Each with its outcome, the plate of its copies, and the variables that decide among them."""
    picks: dict[Variable, list[Factor]] = {}
    for factor in (factor for factor in structure.factors if factor.wired):
        if factor.spans:
            yield "span", factor, factor.output, factor.spans, [factor.variables[factor.letter.spanned]]
        elif factor.gate:
            picks.setdefault(factor.gate, []).append(factor)
        elif isinstance(factor.letter, GaussianLetter) and _is_blend(factor):
            tau = factor.variables["tau"]
            means = {p for v in factor.variables.values() if v is not tau for p in v.plates}
            for plate in (p for p in factor.plates if p in means and p not in factor.output.plates):
                yield "blend", factor, factor.output, plate, [tau]
    for gate, found in picks.items():
        if all(f in found or port == f.letter.output or is_delay(f) for f, port in gate.factors):
            sources = [v for pick in found for v in pick.variables.values() if v not in (gate, pick.output)]
            yield "gate", found[0], gate, gate.state_plate, sources


def _is_blend(factor: Factor) -> bool:
    """It takes rows to learn whom to trust. A clamp at an output only states a prior, and an unknown there under one
    plain precision is the mean of repeated measurements."""
    output = factor.output
    clamped = any(node.kind == "clamp" for net in output.nets for node in net.values)
    return bool(output.plates) and not clamped and (output.role != "latent" or is_computed(factor.variables["tau"]))


def _differs(decider: Variable, plate: str, rows: set[str]) -> bool:
    """Whether data, a lasting unknown or a chain gives each copy something of its own."""
    found = [decider]
    for variable in (v for v in found if plate in v.plates):
        factors = makers(variable)
        fleeting = is_computed(variable) or (rows and rows <= {*variable.plates})
        if variable.role == "data" or not (factors and fleeting) or any(factor.along for factor in factors):
            return True
        found += (v for factor in factors for v in factor.variables.values() if v not in found)
    return False


def _sources(deciders: list[Variable]) -> list[Variable]:
    """They and the unknowns that they are generated from, nearest first. Weights end the search."""
    found = list(deciders)
    for variable in found:
        weights = not is_computed(variable) and any(factor.partner(port) for factor, port in variable.factors)
        for factor in () if weights or variable.role == "data" else makers(variable):
            found += (v for v in factor.variables.values() if v not in found)
    return found
