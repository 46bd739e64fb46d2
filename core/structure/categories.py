"""Which categories are solved for together."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import networkx as nx

from core.letters import LinearMap
from core.structure.derived import Derivations
from core.structure.gates import Gates
from core.structure.variables import Factor, Variable


class Scope(NamedTuple):
    """The unknown categories that one factor sees: its gates, and then those at its ports."""

    gates: tuple[Variable, ...]
    ports: tuple[str, ...]
    variables: tuple[Variable, ...]


@dataclass(eq=False)
class TiedCategories:
    """Categories that factors tie together. A known one is a member if it starts a chain of unknown ones."""

    members: list[Variable] = field(default_factory=list)
    scopes: dict[Factor, Scope] = field(default_factory=dict)


def sources(category: Variable, derivations: Derivations) -> Iterator[Variable]:
    """The categories that `pick` and `previous` take its copies from, or itself."""
    factor = derivations.source.get(category)
    if factor is None or not isinstance(factor.letter, LinearMap):
        yield category
        return
    for port in (factor.letter.source, factor.letter.initial):
        if port in factor.variables:
            yield from sources(factor.variables[port], derivations)


def find_tied(
    latent: list[Variable], factors: list[Factor], gates: Gates, derivations: Derivations, known: Collection[Variable]
) -> list[TiedCategories]:
    if not (members := dict.fromkeys(variable for variable in latent if variable.is_category)):
        return []
    joined, scopes = nx.utils.UnionFind(), {}
    for factor in factors:
        at = factor.variables
        ports = tuple(port for port in factor.category_ports if at[port] not in known and at[port].role != "readout")
        unknown = tuple(gate for gate in gates.of.get(factor, ()) if gate not in known)
        if variables := (*unknown, *(at[port] for port in ports)):
            scopes[factor] = Scope(unknown, ports, variables)
            roots = [root for variable in variables for root in sources(variable, derivations)]
            members.update(dict.fromkeys(roots))
            joined.union(*roots)
    found: dict[Variable, TiedCategories] = {}
    for member in members:
        found.setdefault(joined[member], TiedCategories()).members.append(member)
    for factor, scope in scopes.items():
        found[joined[next(sources(scope.variables[0], derivations))]].scopes[factor] = scope
    return list(found.values())
