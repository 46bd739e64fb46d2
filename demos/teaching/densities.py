"""Curves and bands of beliefs and messages, and a belief beside the sampler's draws."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import betaln, gammaln

from core import Beta, Gamma
from core.distributions import family_of
from demos.teaching.plots import Z95, Array, Band, Bars, Chart, Colour, Layer, Line

POINTS = 240
BINS = 32
MAX_R_HAT = 1.05
"""The largest R-hat at which chains are taken to agree."""
MIN_WIDTH_RATIO = 0.8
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
    if len(factors) == 1 and isinstance(beta := factors[0], Beta):
        return np.asarray(np.exp(beta.log_density(x) - betaln(beta.a, beta.b)))
    log = np.sum([factor.log_density(x) for factor in factors], axis=0)
    curve = np.exp(log - log.max())
    return np.asarray(curve / np.trapezoid(curve, x))


def band(label: str, x: Array, mean: Array, std: Array, colour: Colour, kind: type[Band] = Band) -> Band:
    """The 95% intervals of some Gaussians."""
    return kind(label, x, mean - Z95 * std, colour, mean + Z95 * std)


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
        if not self.r_hat <= MAX_R_HAT:
            return "chains disagree"
        if not MIN_WIDTH_RATIO <= self.width <= 1 / MIN_WIDTH_RATIO:
            return "too narrow" if self.width < 1 else "too wide"
        return "agrees" if abs(self.shift) <= 0.5 else "off centre"

    def chart(self, title: str, name: str, corrected: Any = None) -> Chart:
        """The draws' histogram under the belief, and under a corrected belief if one is given."""
        # A precision's long tail would squeeze the rest against the axis.
        family = family_of(self.belief)
        low, high = np.quantile(self.draws, [0.001, 0.999 if family and not family.log_scale else 0.99])
        counts, edges = np.histogram(self.draws, BINS, (low, high))
        step = edges[1] - edges[0]
        layers: list[Layer] = [Bars("sampler", edges[:-1] + step / 2, counts / (self.draws.size * step), "grey", step)]
        # The belief keeps its own fine points, or a very narrow one would fall between those of the histogram.
        x = np.union1d(axis_for(self.belief), np.linspace(low, high, POINTS))
        if corrected is not None:
            whole = np.union1d(x, axis_for(corrected))
            layers.append(Line("corrected", x, np.interp(x, whole, density(whole, corrected)), "blue"))
        layers.append(Line("q", x, density(x, self.belief), "orange", dashed=True))
        return Chart(title, name, layers, y_label="density")
