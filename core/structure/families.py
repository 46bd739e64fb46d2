"""Which family each variable is of, and which states a category has. Both spread from the ports and across maps."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping

import networkx as nx

from core.distributions import FAMILIES, GAUSSIAN
from core.graph import Graph
from core.letters import LinearMap
from core.structure.variables import Factor, Variable

_MAX_NUMBERED = 100_000
"""No more states than this are given numbers for names."""


def alike_ports(factor: Factor) -> list[str]:
    """The wired ports of a map that may be of several families, and must then be of one."""
    letter = factor.letter
    if not isinstance(letter, LinearMap):
        return []
    specs = (letter.port[port] for port in factor.variables if port != letter.index)
    return [spec.name for spec in specs if spec.family is None or spec.also]


def _classes(
    variables: Iterable[Variable], factors: Iterable[Factor], ports: Callable[[Factor], Iterable[str]]
) -> list[list[Variable]]:
    joined = nx.utils.UnionFind()
    for factor in factors:
        if ends := [factor.variables[port] for port in ports(factor) if port in factor.variables]:
            joined.union(*ends)
    found: dict[Variable, list[Variable]] = {}
    for variable in variables:
        found.setdefault(joined[variable], []).append(variable)
    return list(found.values())


def _narrowed(options: Iterable[tuple[str, ...]]) -> tuple[str, ...]:
    """What all the options allow, leaving out any that conflicts with those before. Empty allows anything."""
    allowed: tuple[str, ...] = ()
    for option in options:
        allowed = tuple(name for name in allowed if name in option) or allowed or option
    return allowed


def _options(variable: Variable) -> Iterator[tuple[str, ...]]:
    yield from ((edge.family,) for net in variable.nets for edge in net.edges if edge.family in FAMILIES)
    specs = [factor.letter.port[port] for factor, port in variable.factors]
    yield from (spec.families for spec in specs if spec.family != "index")
    if variable.role != "data":
        yield from (spec.families for spec in specs if spec.family == "index")


def spread_families(variables: Iterable[Variable], maps: list[Factor]) -> None:
    """With nothing to say which, the result of a map is Gaussian."""
    mapped = {factor.variables[port] for factor in maps for port in alike_ports(factor)}
    for alike in _classes(variables, maps, alike_ports):
        options = {variable: _narrowed(_options(variable)) for variable in alike}
        common = _narrowed(options.values())
        if any(variable.matrix for variable in alike):
            common = _narrowed([common, tuple(name for name in common if FAMILIES[name].axes == 2)])
        for variable, allowed in options.items():
            fallback = GAUSSIAN.name if variable in mapped and variable.role != "data" else None
            variable.family = next(iter(_narrowed([allowed, common])), fallback)
        for variable in alike:  # What is picked from a known matrix is a known matrix.
            variable.matrix = variable.matrix or next((v.matrix for v in alike if v.matrix and not variable.data), None)


def state_classes(variables: Iterable[Variable], factors: list[Factor]) -> list[list[Variable]]:
    """The sets of variables that must have the same states."""
    stateful = [variable for variable in variables if variable.family and variable.belief_family.has_states]
    return _classes(stateful, factors if stateful else (), lambda f: (*f.letter.same_states, *alike_ports(f)))


def _declared_plate(variable: Variable) -> str:
    stated = (edge.states for net in variable.nets for edge in net.edges if edge.states)
    return next(stated, variable.data.indexes if variable.data else "")


def name_state_plates(classes: list[list[Variable]]) -> None:
    """Where none is declared, the plate is named after an observed category, as that of an index is."""
    for alike in classes:
        categories = sorted((v for v in alike if v.is_category), key=lambda v: (not v.data, not v.plated_data))
        names = [*map(_declared_plate, alike), *(variable.label for variable in categories)]
        shared = next(filter(None, names), f"states of {alike[0].name}")
        for variable in alike:
            variable.state_plate = _declared_plate(variable) or shared


def observed_states(classes: list[list[Variable]], flat: Graph) -> dict[str, tuple[str, ...]]:
    """The labels that observed categories give their plates, in order of first appearance.

    Whole numbers name the copies of a plate that has a size alone, counted from 0 or from 1 if they show which.
    """
    seen: dict[str, dict[str, None]] = {}
    for variable in (variable for alike in classes for variable in alike):
        if variable.is_category and variable.data and variable.data.dim is None:
            seen.setdefault(variable.state_plate, {}).update(dict.fromkeys(variable.data.categories[1]))
    found = {plate: tuple(labels) for plate, labels in seen.items()}
    for plate in found.keys() & flat.plates.keys():
        counts = (tuple(map(str, range(first, first + min(flat.plates[plate], _MAX_NUMBERED)))) for first in (0, 1))
        if len(fitting := [count for count in counts if set(found[plate]) <= set(count)]) == 1:
            found[plate] = fitting[0]
    return found


def settle_states(classes: list[list[Variable]], flat: Graph, labels: Mapping[str, tuple[str, ...]]) -> None:
    """States that have no names are counted from 1. With no size for their plate, a table or a vector gives it."""
    for alike in classes:
        implied = next((size for variable in alike for size in _implied_sizes(variable)), 0)
        for variable in alike:
            size = min(flat.plates.get(variable.state_plate, implied), _MAX_NUMBERED)
            variable.states = labels.get(variable.state_plate) or tuple(map(str, range(1, size + 1)))
            if not variable.is_category and variable.role != "data":
                variable.dim = variable.dim or len(variable.states) or None


def _implied_sizes(variable: Variable) -> Iterator[int]:
    if variable.dim:
        yield variable.dim
    for factor, port in variable.factors:
        if factor.table is not None and factor.table.ndim == len(factor.category_ports):
            yield factor.table.shape[factor.category_ports.index(port)]
        elif factor.table is not None and factor.letter.spanned:
            yield len(factor.table)
