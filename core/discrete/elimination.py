"""Exact inference by bucket elimination, with all marginals from one pass back."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from core.discrete.buckets import Bucket
from core.discrete.factors import Factors
from core.discrete.indexing import empty
from core.discrete.logarithms import draw_states, softmax
from core.discrete.ordering import too_large
from core.discrete.planning import plan_buckets
from core.discrete.scopes import Scopes, Solution, Tables, require_possible
from core.discrete.summation import max_out, sum_out, sum_to
from core.graph.data import Array

_MAX_KEPT_NUMBERS = 4_000_000
"""Just under the largest block that glibc adapts to."""


class Elimination:
    def __init__(self, scopes: Scopes, max_numbers: float) -> None:
        """Only plans, and raises `TooLarge` if a solution would hold over `max_numbers`."""
        unary = sum(int(count) * int(states) for count, states in zip(scopes.counts, scopes.states, strict=True))
        if scopes.problems * unary > max_numbers:
            raise too_large(max_numbers)
        self._scopes, self._factors = scopes, Factors(scopes)
        self._buckets = plan_buckets(self._factors, max_numbers)
        last_use = {term.table: bucket for bucket in self._buckets for group in bucket.groups for term in group.terms}
        self._spent: dict[Bucket, list[int]] = {bucket: [] for bucket in self._buckets}
        for table, bucket in last_use.items():
            self._spent[bucket].append(table)
        self.numbers = float(sum(bucket.numbers() for bucket in self._buckets))
        """What is held between the two passes. The marginals come on top."""
        # Once it has freed a block, glibc keeps twice as much. Otherwise page faults nearly double each solve's time.
        np.empty(int(min(self.numbers, _MAX_KEPT_NUMBERS)))

    def solve(self, tables: Tables, near: Solution | None = None) -> Solution:
        logs, sums, log_partition = self._factors.tables(tables), [], np.zeros(self._scopes.problems)
        for bucket in self._buckets:
            sums.append(summed := sum_out(bucket.collect(logs)))
            log_partition += _total_offset(bucket, summed.offset)
            logs.append(summed.message)
            del summed.message, summed.offset  # The way back needs neither, and their memory is soon used again.
            for table in self._spent[bucket]:
                logs[table] = None
        parts, marginals = len(self._factors.parts), dict[int, Array]()
        for bucket in reversed(self._buckets):
            outer = marginals.pop(parts + len(sums) - 1, None)
            for group, joint in zip(bucket.groups, sums.pop().marginals(outer), strict=True):
                for term in group.terms:
                    marginal = term.cliques.gather(term.restored(sum_to(joint, term.shape)))
                    if term.whole and marginal.shape[-2:] == (term.height, self._scopes.problems):
                        marginals[term.table] = marginal
                        continue
                    if term.table not in marginals:
                        marginals[term.table] = empty((*marginal.shape[:-2], term.height, self._scopes.problems))
                    term.rows.put(marginals[term.table], marginal)
        by_batch = self._factors.marginals([marginals[part] for part in range(parts)], tables)
        return Solution(by_batch, log_partition, [], 0.0)

    def best(self, tables: Tables) -> list[Array]:
        """For each variable, its states (count, problems) in one most probable joint state."""
        return self._assign(tables, max_out, lambda logs: logs.argmax(axis=0))

    def draw(self, tables: Tables, random: np.random.Generator) -> list[Array]:
        """For each variable, its states (count, problems) in one joint draw."""

        def eliminate(logs: list[Array]) -> tuple[Array, Array]:
            summed = sum_out(logs)
            return summed.message, summed.offset

        return self._assign(tables, eliminate, lambda logs: draw_states(softmax(logs), random))

    def _assign(
        self, tables: Tables, eliminate: Callable[[list[Array]], tuple[Array, Array]], choose: Callable[[Array], Array]
    ) -> list[Array]:
        logs, collected = self._factors.tables(tables), []
        for bucket in self._buckets:
            collected.append(bucket.collect(logs))
            message, offset = eliminate(collected[-1])
            require_possible(offset != -np.inf, bucket.nodes[0])
            logs.append(message)
        states = np.zeros((len(self._factors.states), self._scopes.problems), int)
        for bucket in reversed(self._buckets):
            given = [*states[bucket.nodes[1:]], np.arange(bucket.nodes.shape[1])[:, None], np.arange(bucket.problems)]
            conditional = np.zeros((bucket.shape[0], bucket.nodes.shape[1], bucket.problems))
            for table in collected.pop():
                index = [
                    at if size > 1 else np.zeros((1, 1), int) for at, size in zip(given, table.shape[1:], strict=True)
                ]
                conditional += table[:, *index]
            states[bucket.nodes[0]] = choose(conditional)
        return self._scopes.by_variable(states)


def _total_offset(bucket: Bucket, offset: Array) -> Array:
    total = offset.sum(axis=0) if len(offset) > 1 else bucket.nodes.shape[1] * offset[0]
    if total[total.argmin()] == -np.inf:
        require_possible(offset != -np.inf, bucket.nodes[0])
    return total
