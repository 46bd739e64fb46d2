"""The plan of bucket elimination: which rows of which tables meet in which cliques, in batches of equal shape.

Tables are numbered with the parts first, then the message that each bucket sends on.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from core.discrete.factors import Factors
from core.discrete.indexing import Rows, equal_columns
from core.discrete.ordering import Ordering
from core.graph.data import Array
from core.linear.ordering import distinct


class Term:
    """Rows of one table that lie in the same way in the cliques of one bucket."""

    def __init__(self, table: int, count: int, rows: Array, cliques: Array, axes: list[int], width: int) -> None:
        self.table, self.count = table, count
        self.rows, self.cliques = Rows(rows), Rows(cliques)
        self.whole = self.rows.covers(count)
        self.axes = frozenset(axes)
        self._to_clique = (*sorted(range(len(axes)), key=axes.__getitem__), -2, -1)
        self._from_clique = (*map(sorted(axes).index, axes), -2, -1)
        self._widen = tuple(slice(None) if axis in axes else None for axis in range(width))
        self._narrow = tuple(slice(None) if axis in axes else 0 for axis in range(width))

    def aligned(self, table: Array) -> Array:
        """The term's rows of its table, shaped to broadcast against the cliques."""
        return (table if self.whole else self.rows.gather(table)).transpose(self._to_clique)[self._widen]

    def restored(self, aligned: Array) -> Array:
        return aligned[self._narrow].transpose(self._from_clique)


class Bucket(NamedTuple):
    nodes: Array
    """(axes, cliques). The first axis is the one that is eliminated."""
    shape: tuple[int, ...]
    terms: list[Term]
    """From the smallest to the largest."""


class _Waiting(NamedTuple):
    table: int
    count: int
    rows: Array
    nodes: Array
    pivots: Array


def plan_buckets(factors: Factors, ordering: Ordering) -> list[Bucket]:
    waiting: dict[int, list[_Waiting]] = defaultdict(list)

    def enqueue(table: int, nodes: Array) -> None:
        levels = ordering.level[nodes]
        lowest = levels.min(axis=0)
        pivots = np.where(levels == lowest, nodes, 0).max(axis=0)
        for rows in equal_columns(lowest[None]):
            entry = _Waiting(table, len(lowest), rows, nodes.take(rows, axis=1), pivots[rows])
            waiting[int(lowest[rows[0]])].append(entry)

    for table, part in enumerate(factors.parts):
        enqueue(table, part.nodes)
    buckets: list[Bucket] = []
    for level in range(ordering.level.max(initial=-1) + 1):
        entries = waiting.pop(level)
        batched = level < ordering.batched
        for bucket in _batches(entries, factors.states) if batched else [_single(entries, factors.states, ordering)]:
            bucket.terms.sort(key=lambda term, shape=bucket.shape: math.prod(shape[axis] for axis in term.axes))  # type: ignore[misc]
            if len(bucket.shape) > 1:
                enqueue(len(factors.parts) + len(buckets), bucket.nodes[1:])
            buckets.append(bucket)
    return buckets


def _single(entries: list[_Waiting], states: Array, ordering: Ordering) -> Bucket:
    """One clique. Its axes are in the order of elimination, so that no message needs transposing."""
    clique = sorted({node for entry in entries for node in entry.nodes.ravel().tolist()}, key=ordering.level.item)
    terms = [
        Term(table, count, rows[same], 0 * same, [*map(clique.index, nodes[:, same[0]].tolist())], len(clique))
        for table, count, rows, nodes, _ in entries
        for same in equal_columns(nodes)
    ]
    return Bucket(np.array(clique)[:, None], tuple(states[clique].tolist()), terms)


def _batches(entries: list[_Waiting], states: Array) -> list[Bucket]:
    """The cliques of one level. Their other axes are in the order of the nodes, which is alike for all of a plate."""
    base = len(states) + 1
    entry_keys = [entry.pivots * base + np.where(entry.nodes == entry.pivots, 0, entry.nodes + 1) for entry in entries]
    keys = distinct(np.concatenate([keys.ravel() for keys in entry_keys]))
    pivot, member = np.divmod(keys, base)
    starts, clique = np.flatnonzero(member == 0), np.cumsum(member == 0) - 1
    member, axis = np.where(member == 0, pivot, member - 1), np.arange(len(keys)) - starts[clique]
    shapes = np.zeros((axis.max() + 1, len(starts)), int)
    shapes[axis, clique] = states[member]
    buckets: list[Bucket] = []
    bucket_of, row_of = np.empty((2, len(starts)), int)
    for same in equal_columns(shapes):
        shape = tuple(size for size in shapes[:, same[0]].tolist() if size)
        bucket_of[same], row_of[same] = len(buckets), np.arange(len(same))
        buckets.append(Bucket(member[starts[same] + np.arange(len(shape))[:, None]], shape, []))
    for entry, wanted in zip(entries, entry_keys, strict=True):
        found = np.searchsorted(keys, wanted)
        cliques, axes = clique[found[0]], axis[found]
        for same in equal_columns(np.vstack([axes, bucket_of[cliques]])):
            bucket, rows = buckets[bucket_of[cliques[same[0]]]], row_of[cliques[same]]
            layout = axes[:, same[0]].tolist()
            bucket.terms.append(Term(entry.table, entry.count, entry.rows[same], rows, layout, len(bucket.shape)))
    return buckets
