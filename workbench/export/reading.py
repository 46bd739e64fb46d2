"""A graph read as a probabilistic program: its factors in order, and the blocks of its approximate posterior."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

import networkx as nx

from core.distributions import GAUSSIAN, Family
from core.letters import LinearMap
from core.structure import Structure
from core.structure.variables import Factor, Variable

INDICES = "ijklmnpqrsuv"
"""One for each plate. The first plate that a delay runs along gets t."""


def repeated_plates(structure: Structure) -> list[str]:
    """The plates of known size, except those that only list a category's states."""
    variables = structure.variables.values()
    states = {variable.state_plate for variable in variables} - {p for v in variables for p in v.plates}
    return [plate for plate in structure.sizes if plate not in states]


def plate_indices(structure: Structure) -> dict[str, str]:
    plates = dict.fromkeys([*repeated_plates(structure), *(p for factor in structure.factors for p in factor.plates)])
    time = dict.fromkeys(delayed_plates(structure)[:1], "t")
    others = (plate for plate in plates if plate not in time)
    return {plate: INDICES[n] if n < len(INDICES) else f"i{n}" for n, plate in enumerate(others)} | time


def map_of(factor: Factor) -> LinearMap | None:
    return factor.letter if isinstance(factor.letter, LinearMap) else None


def source_of(factor: Factor) -> Variable | None:
    """The variable whose other copies a selector or a delay reads."""
    return factor.variables.get(letter.source) if (letter := map_of(factor)) else None


def matrix_first(factor: Factor, port: str) -> str:
    """The port to write in place of `port`, so that a matrix stands on the left of its vector."""
    pair = factor.letter.multiplied
    if port in pair and (second := factor.variables.get(pair[1])) and second.matrix:
        return pair[1 - pair.index(port)]
    return port


def is_delay(factor: Factor) -> bool:
    return bool((letter := map_of(factor)) and letter.initial)


def delayed_plates(structure: Structure) -> list[str]:
    return list(dict.fromkeys(factor.along for factor in structure.factors if is_delay(factor) and factor.along))


def in_causal_order(factors: Iterable[Factor], output: Callable[[Factor], str]) -> list[Factor]:
    """Each factor after those that produce its inputs, as far as loops allow; those on fewer plates sooner.

    The factors of a feedback loop stay together, and start from its delay.
    """
    number = {factor: index for index, factor in enumerate(factors)}
    flow = nx.DiGraph()
    flow.add_nodes_from(number)
    for factor in number:
        for port, variable in factor.variables.items():
            if variable.role != "data":
                flow.add_edge(*((factor, variable) if port == output(factor) else (variable, factor)))
    instant = nx.restricted_view(flow, (), [(source_of(factor), factor) for factor in filter(is_delay, number)])
    return [
        factor
        for loop in _loops_in_order(flow, number)
        for inner in (_loops_in_order(instant.subgraph(loop), number) if len(loop) > 1 else [loop])
        for factor in sorted(filter(number.__contains__, inner), key=number.__getitem__)
    ]


def _loops_in_order(flow: nx.DiGraph, number: Mapping[Factor, int]) -> list[set[Factor]]:
    """The strongly connected components, in topological order. They hold variables too."""
    loops = nx.condensation(flow)
    members = dict(loops.nodes(data="members"))

    def priority(loop: int) -> tuple[object, ...]:
        return min(((len(f.plates), f.plates, number[f]) for f in members[loop] if f in number), default=())

    return [members[loop] for loop in nx.lexicographical_topological_sort(loops, priority)]


def posterior_blocks(
    structure: Structure, unknowns: Iterable[Variable], across_maps: bool, tied_categories: bool
) -> list[list[Variable]]:
    """The unknowns that share one belief: the two sides of a link, the Gaussians that structured factors tie, and
    perhaps the categories that any factor ties."""
    observed = structure.graph.evidence
    tied_categories &= any(variable.is_category for variable in structure.variables.values())
    order = {variable: index for index, variable in enumerate(unknowns)}
    joint = nx.utils.UnionFind(order)
    for factor in structure.factors:
        tied = _tied(factor, structure.graph.structured, across_maps)
        joint.union(*(v for v in tied if v in order or (v.role == "latent" and any(map_of(f) for f, _ in v.factors))))
        if tied_categories:
            joint.union(*(v for v in _categories_seen(factor) if v.role != "data" and v.name not in observed))
    blocks = [sorted(filter(order.__contains__, block), key=order.__getitem__) for block in joint.to_sets()]
    return sorted(filter(None, blocks), key=lambda block: order[block[0]])


def _categories_seen(factor: Factor) -> list[Variable]:
    """Those at its ports, and those that choose its inputs through linear maps."""
    seen = list(factor.variables.values())
    for variable in seen:
        makers = (f for f, port in variable.factors if map_of(f) and port == f.letter.output)
        seen += [v for maker in makers for v in dict.fromkeys(maker.variables.values()) if v not in seen]
    return [variable for variable in seen if variable.is_category]


def _tied(factor: Factor, structured: bool, across_maps: bool) -> list[Variable]:
    letter, variables = factor.letter, factor.variables
    if factor.is_link:
        return list(variables.values())
    if map_of(factor):
        return [v for v in variables.values() if not v.is_category] if across_maps or source_of(factor) else []
    sides = [variables[port] for port in letter.multiplied if port in variables and variables[port].role != "data"]
    if structured and len(sides) == 1 and letter.output in variables:
        return [factor.output, *sides]
    ports = letter.structured_ports if structured or factor.node.structured else ()
    return [variables[port] for port in ports if port in variables]


def declared_family(variable: Variable) -> Family:
    """Code must declare a family even where no port demands one."""
    return variable.belief_family if variable.family else GAUSSIAN
