"""Exact inference by bucket elimination, with all marginals from one pass back."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from core.discrete.buckets import Bucket, plan_buckets
from core.discrete.factors import Factors
from core.discrete.logarithms import LOWEST, draw_states
from core.discrete.ordering import order_nodes, too_large
from core.discrete.scopes import Scopes, Solution, Tables, require_possible
from core.graph.data import Array


class Elimination:
    def __init__(self, scopes: Scopes, max_numbers: float) -> None:
        if scopes.problems * sum(map(math.prod, zip(scopes.counts, scopes.states, strict=True))) > max_numbers:
            raise too_large(max_numbers)
        self._scopes, self._factors = scopes, Factors(scopes)
        self._buckets = plan_buckets(self._factors, order_nodes(self._factors, max_numbers))
        cliques = sum(math.prod(bucket.shape) * bucket.nodes.shape[1] for bucket in self._buckets)
        self.numbers = float(scopes.problems * cliques)

    def solve(self, tables: Tables, near: Solution | None = None) -> Solution:
        conditionals, log_partition = self._eliminate(tables, maximise=False)
        parts, marginals = len(self._factors.parts), dict[int, Array]()
        for bucket in reversed(self._buckets):
            belief = conditionals.pop()
            if len(bucket.shape) > 1:
                belief *= marginals.pop(parts + len(conditionals))
            for term in bucket.terms:
                others = tuple(axis for axis in range(len(bucket.shape)) if axis not in term.axes)
                marginal = term.cliques.gather(term.restored(belief.sum(others, keepdims=True)))
                if term.table not in marginals:
                    marginals[term.table] = np.empty((*marginal.shape[:-2], term.count, self._scopes.problems))
                term.rows.put(marginals[term.table], marginal)
        return Solution(
            self._factors.marginals([marginals[part] for part in range(parts)], tables), log_partition, [], 0.0
        )

    def best(self, tables: Tables) -> list[Array]:
        """For each variable, its states (count, problems) in one most probable joint state."""
        return self._trace_back(self._eliminate(tables, maximise=True)[0], lambda logs: logs.argmax(axis=0))

    def draw(self, tables: Tables, random: np.random.Generator) -> list[Array]:
        """For each variable, its states (count, problems) in one joint draw."""
        return self._trace_back(self._eliminate(tables, maximise=False)[0], lambda odds: draw_states(odds, random))

    def _eliminate(self, tables: Tables, maximise: bool) -> tuple[list[Array], Array]:
        logs, cliques, log_partition = self._factors.tables(tables), [], np.zeros(self._scopes.problems)
        for bucket in self._buckets:
            clique = self._collect(bucket, logs)
            message = clique.max(axis=0)
            if not maximise:
                clique -= np.maximum(message, LOWEST)
                total = np.maximum(np.exp(clique, out=clique).sum(axis=0), 1)
                clique /= total
                message += np.log(total)
            top = message.max(tuple(range(message.ndim - 2)))
            require_possible(top != -np.inf, bucket.nodes[0])
            log_partition += top.sum(axis=0)
            logs.append(message - top)
            cliques.append(clique)
        return cliques, log_partition

    def _collect(self, bucket: Bucket, logs: list[Array | None]) -> Array:
        clique = np.zeros((*bucket.shape, bucket.nodes.shape[1], self._scopes.problems))
        for term in bucket.terms:
            if (table := logs[term.table]) is not None:
                term.cliques.add(clique, term.aligned(table))
        return clique

    def _trace_back(self, cliques: list[Array], choose: Callable[[Array], Array]) -> list[Array]:
        states = np.zeros((len(self._factors.states), self._scopes.problems), int)
        problems = np.arange(self._scopes.problems)
        for bucket, clique in zip(reversed(self._buckets), reversed(cliques), strict=True):
            rows = np.arange(bucket.nodes.shape[1])[:, None]
            states[bucket.nodes[0]] = choose(clique[:, *states[bucket.nodes[1:]], rows, problems])
        return self._scopes.by_variable(states)
