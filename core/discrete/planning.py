"""The plan of bucket elimination: which rows of which tables meet in which cliques, in batches of equal shape.

Tables are numbered with the parts first, then the message that each bucket sends on.
"""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from core.discrete.buckets import Bucket, Term
from core.discrete.factors import Factors
from core.discrete.indexing import equal_columns
from core.discrete.ordering import Ordering, order_nodes, too_large
from core.graph.data import Array
from core.linear.ordering import TooLarge, distinct

_MAX_UNBATCHED_NODES = 6000
_BUCKET_NUMBERS = 2**18
_MIN_BUCKET_ROWS = 2048


class _Waiting(NamedTuple):
    """Rows of a table whose first node to be eliminated, the pivot, is in the same level."""

    table: int
    height: int
    rows: Array
    nodes: Array
    pivots: Array


def plan_buckets(factors: Factors, max_numbers: float) -> list[Bucket]:
    # Halving a chain makes cliques of three steps, where going along it makes cliques of little over one.
    for batch in (True, False) if len(factors.states) <= _MAX_UNBATCHED_NODES else (True,):
        with suppress(TooLarge):
            buckets = _buckets(factors, order_nodes(factors, max_numbers, batch))
            if sum(bucket.numbers() for bucket in buckets) <= max_numbers:
                return buckets
    raise too_large(max_numbers)


def _buckets(factors: Factors, ordering: Ordering) -> list[Bucket]:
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
        for bucket in _batches(entries, factors) if level < ordering.batched else [_single(entries, factors, ordering)]:
            if len(bucket.shape) > 1:
                enqueue(len(factors.parts) + len(buckets), bucket.nodes[1:])
            buckets.append(bucket)
    return buckets


def _single(entries: list[_Waiting], factors: Factors, ordering: Ordering) -> Bucket:
    """One clique. Its axes are in the order of elimination, so that no message needs transposing."""
    clique = sorted({node for entry in entries for node in entry.nodes.ravel().tolist()}, key=ordering.level.item)
    shape = tuple(factors.states[clique].tolist())
    terms = [
        Term(table, height, rows[same], 0 * same, [*map(clique.index, nodes[:, same[0]].tolist())], shape)
        for table, height, rows, nodes, _ in entries
        for same in equal_columns(nodes)
    ]
    return Bucket(np.array(clique)[:, None], shape, terms, factors.scopes.problems)


def _batches(entries: list[_Waiting], factors: Factors) -> list[Bucket]:
    """The cliques of one level. Their other axes are in the order of the nodes, which is alike for all of a plate."""
    base = len(factors.states) + 1
    # A key for each member of each clique, which sorts by pivot and has the pivot itself first.
    entry_keys = [entry.pivots * base + np.where(entry.nodes == entry.pivots, 0, entry.nodes + 1) for entry in entries]
    keys = distinct(np.concatenate([keys.ravel() for keys in entry_keys]))
    pivot, member = np.divmod(keys, base)
    starts, clique = np.flatnonzero(member == 0), np.cumsum(member == 0) - 1
    member, axis = np.where(member == 0, pivot, member - 1), np.arange(len(keys)) - starts[clique]
    sizes = np.zeros((axis.max() + 1, len(starts)), int)
    sizes[axis, clique] = factors.states[member]
    batches = [piece for same in equal_columns(sizes) for piece in _pieces(same, sizes[:, same[0]], factors)]
    shapes = [tuple(size for size in sizes[:, same[0]].tolist() if size) for same in batches]
    batch_of, row_of = np.empty((2, len(starts)), int)
    for batch, same in enumerate(batches):
        batch_of[same], row_of[same] = batch, np.arange(len(same))
    terms: list[list[Term]] = [[] for _ in batches]
    for entry, wanted in zip(entries, entry_keys, strict=True):
        found = np.searchsorted(keys, wanted)
        cliques, axes = clique[found[0]], axis[found]
        for same in equal_columns(np.vstack([axes, batch_of[cliques]])):
            batch, rows, layout = batch_of[cliques[same[0]]], row_of[cliques[same]], axes[:, same[0]].tolist()
            terms[batch].append(Term(entry.table, entry.height, entry.rows[same], rows, layout, shapes[batch]))
    return [
        Bucket(member[starts[same] + np.arange(len(shape))[:, None]], shape, met, factors.scopes.problems)
        for same, shape, met in zip(batches, shapes, terms, strict=True)
    ]


def _pieces(cliques: Array, sizes: Array, factors: Factors) -> list[Array]:
    """Equal cliques, in runs short enough to be worked on in the processor's cache."""
    rows = _BUCKET_NUMBERS / (sizes[sizes > 0].prod(dtype=float) * factors.scopes.problems)
    return np.array_split(cliques, max(round(len(cliques) / max(rows, _MIN_BUCKET_ROWS)), 1))
