"""How unlike the fitting rows a row's features are, taken together.

Each feature can be within its range while the row is not: of a series' lags, this distance measures how rough the
window was, which warns of a turbulent spell.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from core.forecast.rows import Array
from core.forecast.statistics import centre_and_spread, standardised

MAX_AXES = 64
MAX_VALUES = 1_000_000
MIN_VARIANCE = 0.01
MAX_NOVELTY = 10.0


@dataclass(frozen=True)
class Novelty:
    """The squared Mahalanobis distance, which is 1 on average over the fitting rows."""

    middle: Array
    spread: Array
    axes: Array
    """(axis, feature): the leading principal axes of the standardised features."""
    weights: Array
    """The weights of the squared distance along each axis, and lastly of what they leave."""

    @classmethod
    def of(cls, features: Array) -> Novelty:
        features = features[:: features.size // MAX_VALUES + 1]
        middle, spread = centre_and_spread(features)
        _, sizes, axes = np.linalg.svd(standardised(features, middle, spread), full_matrices=False)
        kept = min(MAX_AXES, len(features) // 2)
        variances = sizes**2 / len(features)
        left = variances[kept:].sum() / max(np.count_nonzero(spread) - kept, 1)
        raw = cls(middle, spread, axes[:kept], 1 / (np.append(variances[:kept], left) + MIN_VARIANCE))
        return replace(raw, weights=raw.weights / (raw._distance(features).mean() or 1.0))

    def apply(self, features: Array) -> Array:
        if not self.spread.any():
            return np.ones(len(features))
        return np.minimum(self._distance(features), MAX_NOVELTY)

    def _distance(self, features: Array) -> Array:
        values = standardised(features, self.middle, self.spread).clip(-1e6, 1e6)
        along = values @ self.axes.T
        left = ((values - along @ self.axes) ** 2).sum(axis=1)
        return np.column_stack([along**2, left]) @ self.weights
