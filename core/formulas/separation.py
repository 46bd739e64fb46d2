"""Separation: coefficients that the data bound on one side only, as when a category has no events."""

from __future__ import annotations

import numpy as np
from scipy.linalg import null_space
from scipy.special import expit

from core.formulas.pilot import whitening
from core.graph.data import Array

SEPARATED_WIDTH = 2.5
"""The prior standard deviation of such a coefficient, for a typical change in its feature."""
NEWTON_STEPS = 25
CERTAIN = 15.0
"""The log odds beyond which a row counts as predicted perfectly."""


def unbounded_directions(features: Array, events: Array) -> Array:
    """A basis, as (feature, direction), of the coefficients that only perfectly predicted rows bear on.

    `events` is 0 where a row's likelihood rises for ever as its sum falls, 1 where it does as the sum rises, and ½
    where it has a peak. Nothing else decides whether a maximum exists, so one logistic regression serves every family.
    """
    matrix, _ = whitening(features)
    white, score = features @ matrix, np.zeros(len(events))
    for _ in range(NEWTON_STEPS):
        chance = expit(score)
        curvature = (white.T * (chance * (1 - chance))) @ white + 1e-10 * np.eye(len(matrix))
        step = white @ np.linalg.solve(curvature, white.T @ (events - chance))
        score += step
        if np.abs(step).max() < 0.01:
            return matrix[:, :0]
    uncertain = white[score * np.sign(events - 0.5) < CERTAIN]
    return matrix @ null_space(np.linalg.qr(uncertain, mode="r"), 1e-7) if len(uncertain) else matrix


def separation_precisions(features: Array, events: Array, weights: Array) -> Array | None:
    """The prior precision that each coefficient needs, or None without separation. `events` is (row, outcome)."""
    directions = np.column_stack([unbounded_directions(features, column) for column in events.T])
    if not directions.size:
        return None
    units = np.array([_typical_change(column, weights) for column in features.T])
    scaled = directions * units[:, None]
    basis, sizes, _ = np.linalg.svd(scaled, full_matrices=False)
    # Coefficients that run off together, as all do when the baseline has no events, share one prior between them.
    shares = (basis[:, sizes > 1e-7 * sizes[0]] ** 2).sum(axis=1)
    return np.where(shares > 1e-6, shares, 0.0) * (units / SEPARATED_WIDTH) ** 2


def _typical_change(values: Array, weights: Array) -> float:
    """The root mean square of the departures from the median: 1 for a label, however rare, and 0 for the intercept."""
    order = np.argsort(values)
    departures = values - values[order[np.searchsorted(np.cumsum(weights[order]), weights.sum() / 2)]]
    moved = departures != 0
    return float(np.sqrt(np.average(departures[moved] ** 2, weights=weights[moved]))) if moved.any() else 0.0
