"""The belief about what a category chooses: one belief for each of its states, with that state's probability."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from scipy.special import logsumexp

from core.caching import cached
from core.distributions.distribution import SPAN_TAIL, Marginal, Point, Reshape, Span, interval, invert_cdf
from core.graph.axes import Shape
from core.graph.data import Array


class Mixture(Marginal):
    """A mixture is the belief about what a category chooses, and about what is predicted from that.

    `weights` has the plate axes and then one for the components. The `components` have those axes as plates.
    """

    family = "mixture"

    def __init__(self, weights: Array, components: Any) -> None:
        self.weights, self.components, self.vector = weights, components, components.vector

    @classmethod
    def over(cls, axes: tuple[int, ...], weights: Array, belief: Marginal) -> Mixture:
        """The mixture of a belief's copies along some plate axes, which are left with length one."""
        plates = weights.ndim

        def gathered(array: Array, _: int = 0) -> Array:
            array = np.broadcast_to(array, [weights.shape[a] if a in axes else n for a, n in enumerate(array.shape)])
            moved = np.moveaxis(array, axes, range(plates - len(axes), plates))
            kept = [1 if axis in axes else array.shape[axis] for axis in range(plates)]
            return moved.reshape(*kept, -1, *array.shape[plates:])

        return cls(gathered(weights), belief.reshaped(gathered))

    @property
    def _axis(self) -> int:
        return self.weights.ndim - 1

    def average(self, values: Array) -> Array:
        """The weighted mean of a figure of each component. One of no weight does not count, even if it is infinite."""
        weights = self.weights[(..., *[None] * (values.ndim - self.weights.ndim))]
        return (weights * np.where(weights > 0, values, 0)).sum(axis=self._axis)

    @cached
    def mean(self) -> Array:
        # From one component, so that equal means give exactly that mean.
        first = self.components.mean.take([0], axis=self._axis)
        return first.squeeze(self._axis) + self.average(self.components.mean - first)

    @cached
    def var(self) -> Array:
        return self.average(self.components.var + (self.components.mean - np.expand_dims(self.mean, self._axis)) ** 2)

    def cdf(self, x: Array) -> Array:
        return self.average(self.components.cdf(np.expand_dims(x, self._axis)))

    def quantile(self, probability: float) -> Array:
        ends = self.components.quantile(probability)
        low, high = np.broadcast_arrays(ends.min(axis=self._axis), ends.max(axis=self._axis), self.mean)[:2]
        return invert_cdf(self.cdf, probability, low, high)

    def draw(self, shape: Shape, random: np.random.Generator) -> Point:
        totals = self.weights.cumsum(axis=-1)
        chosen = (totals[..., :-1] <= random.random(shape)[..., None] * totals[..., -1:]).sum(axis=-1, keepdims=True)
        drawn = self.components.draw((*shape, totals.shape[-1]), random)
        index = chosen[(..., *[None] * (drawn.mean.ndim - chosen.ndim))]
        return Point(np.take_along_axis(drawn.mean, index, self._axis).squeeze(self._axis), drawn.vector)

    def component(self, index: int) -> Mixture:
        """The marginal of one component of a vector."""
        return Mixture(self.weights, self.components.component(index)) if self.vector else self

    def parameters(self) -> dict[str, Array]:
        return {"mean": self.mean, "variance": self.var}

    def log_density(self, x: Array) -> Array:
        """From the distribution function, because the components' own densities lack their constants."""
        step, at = 1e-4 * self.std, np.asarray(x)[..., None]
        mass = self.components.cdf(at + step) - self.components.cdf(at - step)
        with np.errstate(divide="ignore"):
            return logsumexp(np.log(np.maximum(mass, 0) / (2 * step)), b=self.weights, axis=-1)

    def span(self) -> Span:
        if isinstance(self.components, Point):
            return None
        return interval(self.quantile(SPAN_TAIL), self.quantile(1 - SPAN_TAIL))

    def reshaped(self, change: Reshape) -> Self:
        return type(self)(change(self.weights, 1), self.components.reshaped(lambda array, n: change(array, n + 1)))
