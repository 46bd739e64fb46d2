"""Where to start a trial split: cuts of a leaf's rows, shortlisted by least squares. No result comes from them."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from core.graph.data import Array

_QUANTILES = (0.15, 0.3, 0.5, 0.7, 0.85)
_DIRECTIONS = 8
_PAIRED = 16
_RIDGE, _NOISE_FLOOR = 1e-3, 1e-4
_SPARE_ROWS = 4
"""Each part's variance is pooled with that of the whole, as if by this many rows."""


class Cuts:
    """`x` holds the routers' features, `features` the leaves', and `targets` (row, column) what they should explain."""

    def __init__(self, x: Array, features: Array, targets: Array, random: np.random.Generator) -> None:
        self._x, self._random = _unit(x), random
        self._features, self._targets = np.column_stack([np.ones(len(x)), _unit(features)]), _unit(targets)

    def single(self, count: int) -> Array:
        """(cut, row): each row's side of the best cuts, each across another direction."""
        x, y = self._x, self._targets[:, 0]
        residual = y - self._features @ _ridge(self._features, y)
        trends = [x @ _ridge(x, _unit(values)) for values in (y, residual, np.abs(residual))] if x.shape[1] > 1 else []
        directions = [*x.T, *trends, *self._oblique()]
        cuts = [along > np.quantile(along, _QUANTILES)[:, None] + 1e-9 for along in directions]
        kept = -(-count // len(cuts))
        return self._best(np.concatenate([self._best(1 * sides, kept) for sides in cuts]), count)

    def crossed(self, count: int) -> Array:
        """(pair, row): each row's quarter, by the best pairs of cuts through the middle."""
        halves = 1 * (np.array([*self._x.T, *self._oblique()]) > 1e-9)
        pairs = list(combinations(range(min(len(halves), _PAIRED)), 2))
        if len(halves) > _PAIRED:
            pairs += self._random.integers(self._x.shape[1], size=(len(pairs), 2)).tolist()
        return self._best(np.array([2 * halves[a] + halves[b] for a, b in pairs]), count)

    def _oblique(self) -> Array:
        size = self._x.shape[1]
        return self._random.standard_normal((_DIRECTIONS * (size > 1), size)) @ self._x.T

    def _best(self, labels: Array, count: int) -> Array:
        costs = [sum(self._cost(each == part) for part in np.unique(each)) for each in labels]
        # Rounded, so that cuts that are the same up to their sides count once, in any units.
        return labels[np.unique(np.round(costs, 6), return_index=True)[1][:count]]

    def _cost(self, part: Array) -> float:
        """Roughly, minus the log evidence of one line through these rows."""
        x, y = self._features[part], self._targets[part]
        squares = ((y - x @ _ridge(x, y)) ** 2).sum(axis=0)
        free = max(len(x) - x.shape[1], 0)
        variances = (squares + _SPARE_ROWS / (1 + free)) / (free + _SPARE_ROWS / (1 + free))
        return float(len(x) * np.log(variances + _NOISE_FLOOR).sum() / 2)


def _unit(values: Array) -> Array:
    centred = values - values.mean(axis=0)
    std = centred.std(axis=0)
    return centred / np.where(std > 1e-9 * np.abs(values).max(axis=0), std, np.inf)


def _ridge(x: Array, y: Array) -> Array:
    return np.linalg.solve(x.T @ x + _RIDGE * np.eye(x.shape[1]), x.T @ y)
