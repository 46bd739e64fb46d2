"""The width of `auto`'s intervals, calibrated on the errors that it made on the fitting rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from demos.forecast.rows import Array
from demos.forecast.statistics import effective_rows

SIGNS = ("who is present", "novel features", "the gate's precisions", "the experts' disagreement")
"""The signs of risk. The prior on their mix gives each the weight of one independent row."""


@dataclass(frozen=True)
class Width:
    mix: Array
    """(sign, dimension): the variance is the signs of risk, weighted by these."""
    usual: Array
    """The most disagreement that the calibration speaks for. Any more is added to the variance in full."""

    @classmethod
    def of(cls, errors: Array, signs: Array, scale: Array) -> Width:
        """`errors` is (row, dimension) in time order, `signs` is (sign, row, dimension), and `scale` the unit."""
        squared = (errors / scale) ** 2 + 1e-9
        # The median, because one row in which only a poor expert spoke would swamp a mean.
        typical = np.median(signs, axis=1)
        typical[1] = np.maximum(signs[1].mean(axis=0), 1e-9)
        typical[-1] = signs[-1].mean(axis=0) + 0.05 * squared.mean(axis=0) * scale**2
        relative = signs / typical[:, None]
        evidence = float(np.mean([effective_rows(np.sqrt(column)) for column in squared.T[:8]]))

        def objective(logits: Array) -> float:
            mix = softmax(np.append(0.0, logits))
            shape = np.tensordot(mix, relative, 1)
            misfit = np.log(shape).mean() + np.log((squared / shape).mean(axis=0)).mean()
            return float(evidence / 2 * misfit - np.log(mix).sum())

        free = len(SIGNS) - 1
        found = minimize(objective, np.zeros(free), jac="3-point", bounds=[(-4, 4)] * free, tol=1e-11)
        mix = softmax(np.append(0.0, found.x))
        level = _level(squared / np.tensordot(mix, relative, 1), evidence)
        return cls(mix[:, None] / typical * level * scale**2, 2 * np.quantile(signs[-1], 0.99, axis=0))

    def between(self, other: Width) -> Width:
        return Width(np.sqrt(self.mix) * np.sqrt(other.mix), np.maximum(self.usual, other.usual))

    def variance(self, signs: Array) -> Array:
        return np.einsum("snd,sd->nd", signs, self.mix) + np.maximum(signs[-1] - self.usual, 0.0)


def _level(ratios: Array, evidence: float) -> Array:
    """Each dimension's variance factor. Too narrow costs far more than too wide, so thin evidence widens it."""
    level = ratios.mean(axis=0)
    own = evidence / (evidence + 4)
    level = own * level + (1 - own) * level.mean()
    return level * (1 + 3 / evidence)
