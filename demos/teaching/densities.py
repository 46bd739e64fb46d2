"""Curves of beliefs and messages, and a belief beside the sampler's draws."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammaln

from core import Gamma
from demos.teaching.plots import Array, Bars, Chart, Colour, Line

POINTS = 240
BINS = 32
MIXED = 1.05
"""The largest R-hat at which chains are taken to agree."""
CLOSE = 0.8
"""The least ratio of two standard deviations that counts as agreement."""


def axis_for(*distributions: Any) -> Array:
    """Points that cover the bulk of all those that are proper."""
    spans = np.array([span for distribution in distributions if (span := distribution.span())])
    return np.linspace(spans[:, 0].min(), spans[:, 1].max(), POINTS)


def density(x: Array, *factors: Any) -> Array:
    """The product of scalar beliefs or messages, with unit area over `x`."""
    if len(factors) == 1 and isinstance(gamma := factors[0], Gamma):
        # Below shape 1 its peak is infinite, and no quadrature would find its area.
        return np.asarray(np.exp(gamma.log_density(x) + gamma.shape * np.log(gamma.rate) - gammaln(gamma.shape)))
    log = np.sum([factor.log_density(x) for factor in factors], axis=0)
    curve = np.exp(log - log.max())
    return np.asarray(curve / np.trapezoid(curve, x))


@dataclass(frozen=True)
class Comparison:
    """One scalar belief, and draws (chain, draw) of the same quantity."""

    belief: Any
    draws: Array
    r_hat: float

    @property
    def width(self) -> float:
        """The belief's standard deviation as a fraction of the draws'."""
        return float(self.belief.std / self.draws.std())

    @property
    def shift(self) -> float:
        """How far the belief's mean is from the draws', in their standard deviations."""
        return float((self.belief.mean - self.draws.mean()) / self.draws.std())

    @property
    def verdict(self) -> str:
        if not self.r_hat <= MIXED:
            return "chains disagree"
        if not CLOSE <= self.width <= 1 / CLOSE:
            return "too narrow" if self.width < 1 else "too wide"
        return "agrees" if abs(self.shift) <= 0.5 else "off centre"

    def chart(self, title: str, name: str) -> Chart:
        gaussian = self.belief.family == "gaussian"
        # A precision's long tail would squeeze the rest against the axis.
        low, high = np.quantile(self.draws, [0.001, 0.999 if gaussian else 0.99])
        counts, edges = np.histogram(self.draws, BINS, (low, high))
        step = edges[1] - edges[0]
        own = axis_for(self.belief)
        # The belief keeps its own fine points, or a very narrow one would fall between those of the histogram.
        x = np.union1d(own, edges if gaussian else edges[edges > 0])
        draws = Bars("sampler", edges[:-1] + step / 2, counts / (self.draws.size * step), "grey", step)
        colour: Colour = "blue" if gaussian else "orange"
        return Chart(title, name, [draws, Line("variational belief", x, density(x, self.belief), colour)])
