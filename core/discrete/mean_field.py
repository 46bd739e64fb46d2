"""Mean field by coordinate ascent, and Gibbs sampling, which is the same pass with a draw in place of a belief."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce

import numpy as np

from core.discrete.conditionals import Conditionals, Split, drawn, least_conflicted
from core.discrete.feasibility import feasible_beliefs
from core.discrete.indexing import along
from core.discrete.logarithms import entropy, expected, softmax
from core.discrete.pools import Pooled, largest_change
from core.discrete.scopes import Scopes, Solution, Tables
from core.graph.data import Array


class MeanField:
    def __init__(self, scopes: Scopes) -> None:
        self._scopes, self._conditionals = scopes, Conditionals(scopes)
        self._factors, self._pools = self._conditionals.factors, self._conditionals.pools

    def solve(self, tables: Tables, near: Solution | None = None) -> Solution:
        """One pass from the unary marginals of `near`."""
        before = self._pools.uniform() if near is None else self._pools.join(near.marginals[: len(self._scopes.counts)])
        beliefs = {size: belief.copy() for size, belief in before.items()}
        split = self._pass(tables, beliefs, softmax)
        marginals, log_partition = [], np.zeros(self._scopes.problems)
        for belief in beliefs.values():
            log_partition += entropy(belief).sum(axis=0)
        for index, (part, table) in enumerate(zip(self._factors.parts, split, strict=True)):
            ends = enumerate(self._conditionals.gather(index, beliefs))
            marginal = reduce(np.multiply, (along(belief, axis, len(part.shape)) for axis, belief in ends))
            if marginal.shape[-2] < part.rows.size:
                marginal = marginal.repeat(part.rows.size, axis=-2)
            marginals.append(marginal)
            if table is not None:
                log_partition += expected(marginal, table.finite).sum(axis=0)
        residual = max((largest_change(before[size], beliefs[size]) for size in beliefs), default=0.0)
        return Solution(self._factors.marginals(marginals, tables), log_partition, [], residual)

    def draw(self, tables: Tables, random: np.random.Generator, current: list[Array]) -> list[Array]:
        """One Gibbs pass from each variable's `current` states, (count, problems)."""
        beliefs = self._pools.one_hot(current)
        self._pass(tables, beliefs, lambda logs: drawn(logs, random))
        return self._pools.modes(beliefs)

    def _pass(self, tables: Tables, beliefs: Pooled, update: Callable[[Array], Array]) -> list[Split | None]:
        """Beliefs that give no weight to a zero stay so. Others start again if one pass does not mend them."""

        def step(logs: Array, conflicts: Array) -> Array:
            return update(least_conflicted(logs, conflicts))

        split = self._conditionals.split(tables)
        self._conditionals.sweep(split, beliefs, step)
        if (conflicted := self._conditionals.conflicted(split, beliefs)).any():
            restarted = feasible_beliefs(self._conditionals, tables)
            self._conditionals.sweep(split, restarted, step)
            for size, belief in beliefs.items():
                belief[..., conflicted] = restarted[size][..., conflicted]
        return split
