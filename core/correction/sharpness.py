"""The scale of a router's weights, which sharpens its boundary and does not move it.

The posterior of a sharp router is skewed along that scale and keeps its sign. A Gaussian as wide would change sign, and
send rows far from the boundary the wrong way.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from core.engine.network import Network
from core.graph.data import Array
from core.structure.variables import Variable

_HARMLESS = 4.0
"""The variance that the scale may give a score. It is about that of the logistic noise, which it then cannot swamp."""
_SURE, _DOUBTFUL = 3.0, 2.0
"""How many variational standard deviations from zero make a router's sign sure, and how few leave it in doubt."""


class Scale(NamedTuple):
    """Arrays have the weights' plate axes. The scale is 1 at their mean."""

    gradient: Array
    """How the scale changes with the weights."""
    var: Array
    cov: Array
    """Its covariance with the weights."""
    sure: Array
    """From 0, if the router's sign is in doubt, to 1."""

    @classmethod
    def of(cls, mean: Array, cov: Array, distance: Array, measure: Array | None = None) -> Scale:
        """`distance` is how many variational standard deviations the weights lie from zero.

        `measure` is the variational belief's `weighted_mean`. Without it the scale is measured by `cov`, whose widest
        direction may lean a little off the mean. Much of that width then stays behind, as if it moved the boundary.
        """
        measure = weighted_mean(mean, cov) if measure is None else measure
        squared = (measure * mean).sum(axis=-1, keepdims=True)
        gradient = measure * np.divide(1, squared, out=np.zeros_like(squared), where=squared > 0)
        with_weights = (cov @ gradient[..., None])[..., 0]
        sure = np.clip((distance - _DOUBTFUL) / (_SURE - _DOUBTFUL), 0, 1)
        return cls(gradient, (gradient * with_weights).sum(axis=-1), with_weights, sure)

    def excess(self, score: Array) -> Array:
        """The part of `var` that the leaves do not feel, at a mean score."""
        return self.sure * np.maximum(self.var - _HARMLESS / np.maximum(score**2, 1e-300), 0)

    def narrowing(self, changes: Array, score: Array) -> Array:
        """For draws of the weights' change, the multiple of the mean score to add so as to leave out the excess."""
        return self._cut(score)[..., None] * (self.gradient[..., None] * changes).sum(axis=-2)

    def narrowed(self, score: Array, var: Array, features: Array) -> Array:
        """The variance of a score after that narrowing."""
        added = self._cut(score) * score
        return np.maximum(var + added * (2 * (features * self.cov).sum(axis=-1) + added * self.var), 0)

    def _cut(self, score: Array) -> Array:
        return np.sqrt(1 - self.excess(score) / np.where(self.var > 0, self.var, 1.0)) - 1


def weights_of(score: Variable, network: Network) -> Variable | None:
    """The weights, if a score is their product with known features."""
    factor = network.groups.derivations.source.get(score)
    sides = [factor.variables.get(port) for port in factor.letter.multiplied] if factor else []
    uncertain = [side for side in sides if side and not side.data and np.any(network.belief(side).var)]
    return uncertain[0] if len(uncertain) == 1 else None


def features_of(score: Variable, weights: Variable, network: Network) -> Array:
    """The other side of that product, with a last axis for its components."""
    factor = network.groups.derivations.source[score]
    features = network.belief(next(v for p in factor.letter.multiplied if (v := factor.variables[p]) is not weights))
    return features.mean if features.vector else features.mean[..., None]


def weighted_mean(mean: Array, cov: Array) -> Array:
    """Σ⁻¹m. It is solved in units of each weight's standard deviation, so that the features' units do not matter."""
    std = np.sqrt(np.einsum("...ii->...i", cov))
    std = np.where(std > 0, std, 1.0)
    inverse = np.linalg.pinv(cov / (std[..., None] * std[..., None, :]), hermitian=True)
    return (inverse @ (mean / std)[..., None])[..., 0] / std
