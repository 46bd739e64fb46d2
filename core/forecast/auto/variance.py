"""The predictive variance of `auto`, calibrated on the errors that it made on the fitting rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from core.forecast.rows import Array
from core.forecast.statistics import effective_rows

COMPONENTS = ("absent experts", "novel features", "the gate's precisions", "the experts' disagreement")
"""The variance is a weighted sum of these. The prior on the weights counts as one independent row for each."""


@dataclass(frozen=True)
class Calibration:
    mix: Array
    """The weight of each variance component, as (component, dimension)."""
    usual: Array
    """The largest disagreement that the calibration covers. Any excess is added to the variance in full."""

    @classmethod
    def of(cls, errors: Array, components: Array, scale: Array) -> Calibration:
        """`errors` is (row, dimension) in time order and `components` (component, row, dimension)."""
        squared = (errors / scale) ** 2 + 1e-9
        # The median, because one row in which only a poor expert is present would swamp a mean.
        typical = np.median(components, axis=1)
        typical[1] = np.maximum(components[1].mean(axis=0), 1e-9)
        typical[-1] = components[-1].mean(axis=0) + 0.05 * squared.mean(axis=0) * scale**2
        relative = components / typical[:, None]
        sample_size = float(np.mean([effective_rows(np.sqrt(column)) for column in squared.T[:8]]))

        def objective(logits: Array) -> float:
            mix = softmax(np.append(0.0, logits))
            shape = np.tensordot(mix, relative, 1)
            misfit = np.log(shape).mean() + np.log((squared / shape).mean(axis=0)).mean()
            return float(sample_size / 2 * misfit - np.log(mix).sum())

        free = len(COMPONENTS) - 1
        found = minimize(objective, np.zeros(free), jac="3-point", bounds=[(-4, 4)] * free, tol=1e-11)
        mix = softmax(np.append(0.0, found.x))
        level = _level(squared / np.tensordot(mix, relative, 1), sample_size)
        return cls(mix[:, None] / typical * level * scale**2, 2 * np.quantile(components[-1], 0.99, axis=0))

    def geometric_mean(self, other: Calibration) -> Calibration:
        return Calibration(np.sqrt(self.mix) * np.sqrt(other.mix), np.maximum(self.usual, other.usual))

    def variance(self, components: Array) -> Array:
        return np.einsum("snd,sd->nd", components, self.mix) + np.maximum(components[-1] - self.usual, 0.0)


def _level(ratios: Array, sample_size: float) -> Array:
    """Each dimension's variance factor. Too narrow costs more than too wide, so it grows if the sample is small."""
    level = ratios.mean(axis=0)
    unpooled_share = sample_size / (sample_size + 4)
    level = unpooled_share * level + (1 - unpooled_share) * level.mean()
    return level * (1 + 3 / sample_size)
