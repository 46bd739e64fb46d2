"""A quick least-squares look at the data, which only sets the scales of priors. No result comes from it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.graph.data import Array

ITERATIONS = 30
ALIASED = 1e-9
"""A feature is a combination of earlier ones if they leave less than this share of its length."""
MIN_NOISE = 1e-9
"""The least noise that is guessed, in standard deviations of the outcome, so that an exact fit stays finite."""


@dataclass(frozen=True)
class Grouping:
    codes: Array
    """Each row's group, from 0."""
    features: Array
    """(row, effect): what each of a group's effects is multiplied with."""


def spread(values: Array) -> float:
    """A positive standard deviation: failing that the values' size, or 1."""
    size = float(np.nanmax(np.abs(values)))
    sd = size and size * float(np.nanstd(values / size))
    return sd if sd > 1e-15 * size else size or 1.0


def whitening(features: Array) -> tuple[Array, list[int]]:
    """The features that are no combination of earlier ones, and a triangular M such that features[:, kept] @ M has
    orthogonal columns with a mean square of 1."""
    rows, count = features.shape
    shift = np.eye(count)
    if count and features[0, 0] and (features[:, 0] == features[0, 0]).all():
        # Subtracting the mean first keeps the digits of a feature such as a timestamp.
        shift[0, 1:] = -features[:, 1:].mean(axis=0) / features[0, 0]
        sizes = np.abs(features).max(axis=0)
        features = features + features[0, 0] * np.append(0, shift[0, 1:])
        features[:, np.abs(features).max(axis=0) <= 1e-14 * sizes] = 0
    triangle = np.asarray(np.linalg.qr(features / np.sqrt(rows), mode="r"))
    kept: list[int] = []
    basis = np.empty((len(triangle), 0))
    for position, column in enumerate(triangle.T):
        rest = column - basis @ (basis.T @ column)
        rest -= basis @ (basis.T @ rest)
        if np.linalg.norm(rest) > ALIASED * np.linalg.norm(column):
            kept.append(position)
            basis = np.column_stack([basis, rest / np.linalg.norm(rest)])
    return shift[np.ix_(kept, kept)] @ np.linalg.inv(np.triu(basis.T @ triangle[:, kept])), kept


def pilot_fit(y: Array, features: Array, groupings: Sequence[Grouping] = (), steps: Array | None = None) -> float:
    """The variance left by least squares, alternated with EM steps for the groups. `steps` is each row's period, if
    there is a walk."""
    matrix, kept = whitening(features)
    white, rows, floor = features[:, kept] @ matrix, len(y), (MIN_NOISE * spread(y)) ** 2
    residual = y - white @ (white.T @ y / rows)
    noise = max(residual @ residual / (rows - len(kept)), floor) if rows > len(kept) else spread(y) ** 2
    terms = [_Effects(grouping, noise) for grouping in groupings]
    for _ in range(ITERATIONS if terms else 0):
        for term in terms:
            residual = term.update(residual, noise)
        residual = residual - white @ (white.T @ residual / rows)
        noise = max((residual @ residual + sum(term.uncertainty for term in terms)) / rows, floor)
    if steps is not None and np.ptp(steps) > 0:
        changes = np.diff(residual[np.argsort(steps, kind="stable")])
        noise = max(min(noise, np.var(changes) / 2), floor)
    return float(noise)


class _Effects:
    def __init__(self, grouping: Grouping, noise: float) -> None:
        self._codes = grouping.codes
        self._matrix, self._kept = whitening(grouping.features)
        self._x = grouping.features[:, self._kept] @ self._matrix
        self._gram = np.stack([self._sums(column) for column in self._x.T], axis=-1)
        self._covariance = noise * np.eye(len(self._kept))
        self._fitted = np.zeros(len(self._codes))
        self.uncertainty = 0.0

    def _sums(self, values: Array) -> Array:
        return np.column_stack([np.bincount(self._codes, column * values) for column in self._x.T])

    def update(self, residual: Array, noise: float) -> Array:
        residual = residual + self._fitted
        posterior = np.linalg.inv(self._gram / noise + np.linalg.pinv(self._covariance, hermitian=True))
        means = np.einsum("gij,gj->gi", posterior, self._sums(residual)) / noise
        self._covariance = means.T @ means / len(means) + posterior.mean(axis=0)
        self.uncertainty = float((posterior * self._gram).sum())
        self._fitted = np.einsum("ri,ri->r", self._x, means[self._codes])
        return residual - self._fitted
