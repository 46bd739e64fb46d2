"""Which Gaussians are solved for together."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import combinations, product

import networkx as nx

from core.structure.variables import Factor, Variable


@dataclass(eq=False)
class Block:
    """Gaussians that linear factors tie together, with the variables that linear maps derive from them."""

    free: list[Variable]
    derived: list[Variable] = field(default_factory=list)
    ties: dict[Factor, tuple[str, ...]] = field(default_factory=dict)
    """The factors that have more than one port in the block, with those ports."""
    joint: bool = True
    """Whether they share one belief. If not, each copy of each free variable has its own: mean field."""

    @property
    def members(self) -> list[Variable]:
        return self.free + self.derived


class Partition:
    """Sets of variables that grow by merging, and pairs that must stay in different sets."""

    def __init__(self) -> None:
        self._sets = nx.utils.UnionFind()
        self._apart: dict[Variable, list[Variable]] = {}

    def __getitem__(self, variable: Variable) -> Variable:
        """The representative of its set."""
        return self._sets[variable]

    def keep_apart(self, first: Iterable[Variable], second: Iterable[Variable]) -> None:
        for one, other in product(first, second):
            self._apart.setdefault(self[one], []).append(other)
            self._apart.setdefault(self[other], []).append(one)

    def can_merge(self, variables: Iterable[Variable]) -> bool:
        sets = {self[variable] for variable in variables}
        return not any(other in map(self.__getitem__, self._apart.get(one, ())) for one, other in combinations(sets, 2))

    def merge(self, variables: Iterable[Variable]) -> None:
        if sets := list(dict.fromkeys(self[variable] for variable in variables)):
            self._sets.union(*sets)
            if apart := [other for one in sets for other in self._apart.pop(one, ())]:
                self._apart[self[sets[0]]] = apart
