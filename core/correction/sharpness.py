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
    """The scale's regression on the weights. What it leaves of them is independent of it."""
    var: Array
    sure: Array
    """From 0, if the router's sign is in doubt, to 1."""

    @classmethod
    def of(cls, mean: Array, cov: Array, variational: Array) -> Scale:
        """`variational` is the `distance` of the variational belief."""
        solved = _solved(mean, cov)
        squared = (solved * mean).sum(axis=-1)
        var = np.divide(1, squared, out=np.zeros_like(squared), where=squared > 0)
        sure = np.clip((variational - _DOUBTFUL) / (_SURE - _DOUBTFUL), 0, 1)
        return cls(solved * var[..., None], var, sure)

    def excess(self, score: Array) -> Array:
        """The part of `var` that the leaves do not feel, at a mean score."""
        return self.sure * np.maximum(self.var - _HARMLESS / np.maximum(score**2, 1e-300), 0)

    def narrowing(self, changes: Array, score: Array) -> Array:
        """For draws of the weights' change, the multiple of the mean score to add so as to leave out the excess."""
        ratio = 1 - self.excess(score) / np.where(self.var > 0, self.var, 1.0)
        return (np.sqrt(ratio)[..., None] - 1) * (self.gradient[..., None] * changes).sum(axis=-2)


def distance(mean: Array, cov: Array) -> Array:
    """How many standard deviations some weights lie from zero."""
    return np.sqrt(np.maximum((_solved(mean, cov) * mean).sum(axis=-1), 0))


def weights_of(score: Variable, network: Network) -> Variable | None:
    """The weights, if a score is their product with known features."""
    factor = network.groups.derivations.source.get(score)
    sides = [factor.variables.get(port) for port in factor.letter.multiplied] if factor else []
    uncertain = [side for side in sides if side and not side.data and np.any(network.belief(side).var)]
    return uncertain[0] if len(uncertain) == 1 else None


def _solved(mean: Array, cov: Array) -> Array:
    """In units of each weight's standard deviation, so that the features' units do not matter."""
    std = np.sqrt(np.einsum("...ii->...i", cov))
    std = np.where(std > 0, std, 1.0)
    inverse = np.linalg.pinv(cov / (std[..., None] * std[..., None, :]), hermitian=True)
    return (inverse @ (mean / std)[..., None])[..., 0] / std
