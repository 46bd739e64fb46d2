"""A rough clustering of rows, to start a mixture or a routing tree from."""

from __future__ import annotations

import numpy as np

from core.graph.data import Array

_SAMPLED_ROWS = 2_000
_STEPS = 8
_JITTER = 0.02
"""In standard deviations. It splits rows that are all alike, at random."""


def standardised(table: Array) -> Array:
    """Each column along the last axis, with 0 for what is missing and for a constant."""
    axes, there = tuple(range(table.ndim - 1)), np.isfinite(table)
    count = np.maximum(there.sum(axis=axes), 1)
    mean = np.where(there, table, 0).sum(axis=axes) / count
    centred = np.where(there, table - mean, 0)
    std = np.sqrt((centred * centred).sum(axis=axes) / count)
    return centred / np.where(std > 1e-12 * np.abs(mean), std, np.inf)


def k_means(rows: Array, clusters: int, random: np.random.Generator) -> Array:
    """Each row's cluster, by Lloyd's steps from the seeds of k-means++ (Arthur and Vassilvitskii, 2007)."""
    rows = rows + _JITTER * random.standard_normal(rows.shape)
    sample = rows[random.choice(len(rows), _SAMPLED_ROWS, replace=False)] if len(rows) > _SAMPLED_ROWS else rows
    centres, squares = np.empty((clusters, rows.shape[1])), np.full(len(sample), 1e300)
    for centre in centres:
        # The best of a few draws keeps a seed off an outlier.
        weights = squares / squares.max() + 1e-12 if squares.any() else np.ones(len(sample))
        seeds = sample[random.choice(len(sample), 3, p=weights / weights.sum())]
        left = [np.minimum(squares, ((sample - seed) ** 2).sum(axis=1)) for seed in seeds]
        best = int(np.argmin([each.sum() for each in left]))
        centre[...], squares = seeds[best], left[best]
    for _ in range(_STEPS):
        members = _nearest(sample, centres) == np.arange(clusters)[:, None]
        counts = members.sum(axis=1, keepdims=True)
        centres = np.where(counts > 0, members @ sample / np.maximum(counts, 1), centres)
    return _nearest(rows, centres)


def random_tree(rows: Array, paths: Array, oblique: bool, random: np.random.Generator) -> Array:
    """Each row's leaf, when every router cuts its rows through their mean, in a random direction or across a column.

    The columns take turns by depth, so that a router does not repeat its parent's cut.
    """
    varying = np.flatnonzero(rows.any(axis=0))
    if not len(varying):
        return random.integers(len(paths), size=len(rows))
    columns, below = random.permutation(varying), paths != 0
    possible = np.ones((len(rows), len(paths)), bool)
    for router in np.argsort(-below.sum(axis=0), kind="stable"):
        depth = below[below[:, router]].all(axis=0).sum() - 1
        along = rows @ random.standard_normal(rows.shape[1]) if oblique else rows[:, columns[depth % len(columns)]]
        here = possible[:, below[:, router]].any(axis=1)
        sides = np.where(along > along[here].sum() / max(here.sum(), 1), 1, -1) * random.choice([-1, 1])
        possible &= sides[:, None] * paths[:, router] >= 0
    return possible.argmax(axis=1)


def _nearest(rows: Array, centres: Array) -> Array:
    return (rows @ centres.T - 0.5 * (centres * centres).sum(axis=1)).argmax(axis=1)
