"""Loopy sum-product, with all messages sent at once in each round."""

from __future__ import annotations

from contextlib import suppress
from itertools import accumulate

import numpy as np

from core.discrete.factors import Factors, Part
from core.discrete.indexing import along
from core.discrete.logarithms import entropy, expected, finite_part, log_sum_exp, softmax
from core.discrete.pools import Pooled, Pools, largest_change
from core.discrete.scopes import Impossible, Scopes, Solution, Tables, require_possible
from core.graph.data import Array

_MIN_LOG_MESSAGE = -1e9
"""Round a loop of hard constraints a logarithm can double for ever, and its overflow would pass for a true zero."""

_Messages = list[list[Array]]
"""For each part and each of its axes."""


class Loopy:
    def __init__(self, scopes: Scopes) -> None:
        self._scopes, self._factors, self._pools = scopes, Factors(scopes), Pools(scopes)
        self._parts = self._factors.parts
        self._rows = [[self._pools.rows(nodes) for nodes in part.nodes] for part in self._parts]
        starts = list(accumulate(map(len, scopes.factors), initial=0))
        # Of the axes that name the same node, the first carries the message.
        self._slots = [[starts[p.batch] + p.axes.index(axis) for axis in range(len(p.shape))] for p in self._parts]
        ends = np.concatenate([np.zeros(0, int), *(part.nodes.ravel() for part in self._parts)])
        self._degree = np.bincount(ends, minlength=len(self._factors.states))

    def solve(self, tables: Tables, near: Solution | None = None) -> Solution:
        """One round from the messages of `near`. Round a loop of hard constraints, their zeros can last for ever."""
        if near is None or not near.messages:
            return self._round(tables, self._flat(tables), [])
        with suppress(Impossible):
            return self._round(tables, near.messages, near.marginals)
        # The conflict may be left from other tables. It is real if it comes again as zeros spread from a flat start.
        messages, before, zeros = self._flat(tables), -1, 0
        while zeros > before:
            solution = self._round(tables, messages, near.marginals)
            messages, before = solution.messages, zeros
            zeros = sum(int(np.isinf(message).sum()) for message in messages)
        return solution

    def _round(self, tables: Tables, previous: list[Array], marginals_before: list[Array]) -> Solution:
        logs = [
            np.zeros((*part.shape, 1, 1)) if table is None else table
            for part, table in zip(self._parts, self._factors.tables(tables), strict=True)
        ]
        before = [
            [part.rows.gather(previous[slot]) for slot in slots]
            for part, slots in zip(self._parts, self._slots, strict=True)
        ]
        # A unary factor's message is its table, which need not wait for a round.
        fresh = [[table] if len(old) == 1 else old for table, old in zip(logs, before, strict=True)]
        after = [self._send(*each) for each in zip(self._parts, logs, self._cavities(fresh)[1], strict=True)]
        beliefs, cavities = self._cavities(after)
        marginals, log_partition = [], np.zeros(self._scopes.problems)
        for part, table, incoming in zip(self._parts, logs, cavities, strict=True):
            joint = self._full(part, sum(incoming, table))
            require_possible(joint.max(tuple(range(len(incoming)))) != -np.inf, part.nodes[0])
            marginals.append(marginal := softmax(joint))
            log_partition += (expected(marginal, finite_part(table)) + entropy(marginal)).sum(axis=0)
        for size, nodes in self._pools.nodes.items():
            log_partition -= (self._degree[nodes] - 1) @ entropy(softmax(beliefs[size]))
        messages = self._flat(tables)
        for part, slots, sent in zip(self._parts, self._slots, after, strict=True):
            for slot, message in zip(slots, sent, strict=True):
                part.rows.put(messages[slot], message)
        marginals = self._factors.marginals(marginals, tables)
        # Beliefs can stand still while news is on its way, so the messages count too.
        changes = [largest_change(softmax(old), softmax(new)) for old, new in zip(previous, messages, strict=True)]
        changes += map(largest_change, marginals_before, marginals)
        return Solution(marginals, log_partition, messages, max(changes, default=0.0))

    def _flat(self, tables: Tables) -> list[Array]:
        return [
            np.zeros((size, len(scope[0]), self._scopes.problems))
            for batch, scope in enumerate(self._scopes.factors)
            for size in self._factors.shape(batch, tables)
        ]

    def _full(self, part: Part, table: Array) -> Array:
        return np.broadcast_to(table, (*table.shape[:-2], part.rows.size, self._scopes.problems))

    def _cavities(self, messages: _Messages) -> tuple[Pooled, _Messages]:
        """The log beliefs, and the messages back to the factors. Zeros are counted, since they cannot be divided by."""
        totals, zeros = self._pools.zeros(), self._pools.zeros()
        split = [[(finite_part(message), message == -np.inf) for message in sent] for sent in messages]
        for ends, sent in zip(self._rows, split, strict=True):
            for rows, (finite, zero) in zip(ends, sent, strict=True):
                rows.add(totals[len(finite)], finite)
                if zero.any():
                    rows.add(zeros[len(finite)], zero.astype(float))
        for size, nodes in self._pools.nodes.items():
            require_possible((zeros[size] == 0).any(axis=0), nodes)
        cavities: _Messages = []
        for ends, sent in zip(self._rows, split, strict=True):
            cavities.append([])
            for axis, (rows, (finite, zero)) in enumerate(zip(ends, sent, strict=True)):
                size = len(finite)
                cavity = np.where(rows.gather(zeros[size]) > zero, -np.inf, rows.gather(totals[size]) - finite)
                cavities[-1].append(along(cavity, axis, len(ends)))
        return {size: np.where(zeros[size] > 0, -np.inf, total) for size, total in totals.items()}, cavities

    def _send(self, part: Part, table: Array, incoming: list[Array]) -> list[Array]:
        sent = []
        for axis, nodes in enumerate(part.nodes):
            others = tuple(other for other in range(len(incoming)) if other != axis)
            message = log_sum_exp(sum((incoming[other] for other in others), table), others) if others else table
            total = log_sum_exp(message, (0,))
            require_possible(total != -np.inf, nodes)
            message = message - total
            sent.append(np.maximum(message, _MIN_LOG_MESSAGE, out=message, where=message != -np.inf))
        return sent
