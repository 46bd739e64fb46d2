"""A graph read as a probabilistic program: its factors in order, and the blocks of its mean-field posterior."""

from __future__ import annotations

from collections.abc import Iterable

import networkx as nx

from core.structure import Structure
from core.structure.variables import Factor, Variable

INDICES = "ijklmnpqrstu"
"""One for each plate."""


def plate_indices(structure: Structure) -> dict[str, str]:
    plates = dict.fromkeys([*structure.sizes, *(plate for factor in structure.factors for plate in factor.plates)])
    return {plate: INDICES[n] if n < len(INDICES) else f"i{n}" for n, plate in enumerate(plates)}


def output_port(factor: Factor) -> str:
    return next(spec.name for spec in factor.letter.ports if spec.output)


def in_causal_order(factors: Iterable[Factor], outputs: dict[Factor, str]) -> list[Factor]:
    """Each factor after those that produce its inputs, as far as loops allow; those on fewer plates sooner."""
    number = {factor: index for index, factor in enumerate(factors)}
    flow = nx.DiGraph()
    flow.add_nodes_from(number)
    for factor in number:
        for port, variable in factor.variables.items():
            if variable.role != "data":
                flow.add_edge(*((factor, variable) if port == outputs[factor] else (variable, factor)))
    loops = nx.condensation(flow)
    members = {
        loop: sorted(filter(number.__contains__, found), key=number.__getitem__)
        for loop, found in loops.nodes(data="members")
    }

    def priority(loop: int) -> tuple[object, ...]:
        return next(((len(factor.plates), factor.plates, number[factor]) for factor in members[loop]), ())

    return [factor for loop in nx.lexicographical_topological_sort(loops, priority) for factor in members[loop]]


def posterior_blocks(structure: Structure, unknowns: Iterable[Variable]) -> list[list[Variable]]:
    """The unknowns that share one belief: the two sides of a link, and the ends of a structured normal."""
    order = {variable: index for index, variable in enumerate(unknowns)}
    joint = nx.utils.UnionFind(order)
    for factor in structure.factors:
        ports = ("z", "gamma") if factor.node.kind == "exp" else ("y", "mu") if factor.node.structured else ()
        joint.union(*filter(order.__contains__, map(factor.variables.get, ports)))
    blocks = [sorted(block, key=order.__getitem__) for block in joint.to_sets()]
    return sorted(blocks, key=lambda block: order[block[0]])
