"""What `auto` does to rows before its graph sees them: units removed, biases taken out, features chosen and bounded."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from core.forecast.graphs import WEIGHT_PRECISION
from core.forecast.rows import Array, Rows
from core.forecast.statistics import centre_and_spread, effective_rows, mean_present, standardised, with_one

TAIL = 0.005
BLOCKS = 16
MAX_FEATURES = 24
SAMPLE_ROWS = 20_000
OUTLIER_RATIO = 20.0


def without_outliers(rows: Rows) -> Rows:
    """One mistyped target would make every expert look equally bad and every interval vast."""
    nearest = np.fmin.reduce(np.abs(rows.predictions - rows.targets), axis=0)
    usual = np.quantile(nearest, 0.99, axis=0, method="lower")
    return rows[~((nearest > OUTLIER_RATIO * usual) & (usual > 0)).any(axis=1)] if len(rows) >= 50 else rows


@dataclass(frozen=True)
class Units:
    """Measures targets from their mean, in typical errors of the best expert."""

    centre: Array
    scale: Array
    bias: Array
    """(expert, dimension), in the table's units."""

    @classmethod
    def of(cls, rows: Rows, debias: bool) -> Units:
        errors = rows.predictions - rows.targets
        bias = _bias(errors) if debias else np.zeros_like(errors[:, 0])
        centre, spread = centre_and_spread(rows.targets)
        squared = mean_present((errors - bias[:, None]) ** 2, 1)[rows.present.any(axis=1)]
        # With perfect experts only, the targets' own size has to give the unit.
        floor = 1e-9 * np.where(spread > 0, spread, np.where(centre != 0, np.abs(centre), 1.0))
        typical = np.maximum(np.sqrt(np.median(squared, axis=0)), floor)
        return cls(centre, typical * max(np.sqrt((squared / typical**2).mean(axis=1).min()), 1e-3), bias)

    def remove(self, rows: Rows) -> Rows:
        predictions = (rows.predictions - self.bias[:, None] - self.centre) / self.scale
        return Rows(predictions, (rows.targets - self.centre) / self.scale, rows.features)


def _bias(errors: Array) -> Array:
    """Each mean error, shrunk to nothing unless it stands clear of its own uncertainty."""
    bias = np.zeros_like(errors[:, 0])
    for expert, dimension in np.ndindex(bias.shape):
        known_errors = errors[expert, :, dimension]
        known_errors = known_errors[~np.isnan(known_errors)]
        if len(known_errors) > 3 and (mean := known_errors.mean()):
            doubt = known_errors.var() / max(effective_rows(known_errors) - 2, 0.5)
            bias[expert, dimension] = mean * max(0.0, 1 - 2 * doubt / mean**2)
    return bias


@dataclass(frozen=True)
class Features:
    """The candidates that tell something about the experts' errors, each scaled to set how far its weight can go."""

    chosen: Array
    """Indices among the candidates, which are followed by their distances from their means."""
    low: Array
    high: Array
    middle: Array
    spread: Array
    gain: Array

    @classmethod
    def of(cls, rows: Rows) -> Features:
        """`rows` are without units."""
        rows = rows[:: len(rows) // SAMPLE_ROWS + 1]
        raw = _candidates(rows)
        middle = mean_present(raw, 0)
        low, high = np.quantile(np.where(np.isnan(raw), middle, raw), [TAIL, 1 - TAIL], axis=0)
        middle, spread = centre_and_spread(np.clip(raw, low, high))
        every = cls(np.arange(2 * len(low)), low, high, middle, spread, np.ones(2 * len(low)))
        strength = _prior_variances(every.apply(rows)[:, 1:], rows)
        chosen = np.sort(np.argsort(-strength, kind="stable")[: min(MAX_FEATURES, len(rows) // 8)])
        chosen = chosen[strength[chosen] > 0]
        return replace(every, chosen=chosen, gain=np.sqrt(strength[chosen] * WEIGHT_PRECISION))

    def apply(self, rows: Rows) -> Array:
        """φ, starting with 1. No feature leaves the range it had when fitted."""
        linear = standardised(np.clip(_candidates(rows), self.low, self.high), self.middle, self.spread)
        folded = np.where(self.spread > 0, np.abs(linear) - np.sqrt(2 / np.pi), 0.0)
        return with_one(np.hstack([linear, folded])[:, self.chosen.astype(int)] * self.gain)


def _candidates(rows: Rows) -> Array:
    """The user's features, then how far each expert stands from the others."""
    consensus = mean_present(rows.predictions, 0)
    return np.column_stack([rows.features, np.log1p(((rows.predictions - consensus) ** 2).mean(axis=2)).T])


def _prior_variances(candidates: Array, rows: Rows) -> Array:
    """The prior variance that each candidate's weight deserves: its squared slope, less what chance would give.

    Chance is the largest of so many slopes, judged from stretches of consecutive rows. The result is divided by the
    number of rows that make one independent row, because the graph counts every row as independent.
    """
    sizes = np.log(((rows.predictions - rows.targets) ** 2).mean(axis=2) + 0.01).T
    sizes = np.nan_to_num(sizes - mean_present(sizes, 0))
    centre, spread = centre_and_spread(candidates)
    spread = np.where(spread > 1e-6, spread, 0.0)
    values = standardised(candidates, centre, spread)
    blocks = np.array_split(np.arange(len(rows)), min(BLOCKS, len(rows)))
    slopes = np.array([values[block].T @ sizes[block] / len(block) for block in blocks])
    chance = slopes.var(axis=0) / max(len(blocks) - 1, 1) * 2 * np.log(np.count_nonzero(spread) * sizes.shape[1] + 1)
    signal = np.maximum(slopes.mean(axis=0) ** 2 - chance, 0.0).mean(axis=1)
    independent = np.mean([effective_rows(column) for column in sizes.T]) / len(rows)
    return signal * independent / np.where(spread > 0, spread, np.inf) ** 2
