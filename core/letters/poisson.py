"""poisson: Poisson(y; exposure·γ)."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.special import gammaln, xlogy

from core.distributions.beliefs import Discrete
from core.distributions.messages import GammaMessage
from core.graph.axes import Shape
from core.graph.data import Array
from core.letters.kind import Beliefs, Copies, Dimensions, Letter, Tex
from core.letters.ports import COUNT, PortSpec

_MAX_EXACT_MEAN = 1e15
"""numpy draws no larger counts. Beyond it a count is its mean, to seven digits."""


class Poisson(Letter):
    """Poisson(y; exposure·γ), which is conjugate to a Gamma:

    to γ    a = y, b = exposure
    """

    name = "poisson"
    title = "poisson"
    symbol = "Po"
    tex_symbol = r"\mathrm{Po}"
    summary = "The count y has the mean γ, times an exposure if there is one."
    ports = (
        PortSpec("gamma", "γ", "gamma", "dashed", "west", role="rate"),
        PortSpec("exposure", "E", "shape", "solid", "north", "open", role="exposure", optional=True),
        PortSpec("y", "y", "discrete", "solid", "east", output=True, role="count", constraint=COUNT),
    )
    builder_method = "poisson"

    def message(self, port: str, q: Beliefs, copies: Copies, onto: Shape) -> GammaMessage:
        y, exposure = q["y"], q["exposure"]
        return copies.remember(
            onto, (y, exposure), lambda: GammaMessage(copies.total(y.mean, onto), copies.total(exposure.mean, onto))
        )

    def energy(self, q: Beliefs, copies: Copies, onto: Shape) -> Array:
        y, exposure, gamma = q["y"].mean, q["exposure"].mean, q["gamma"]
        scale = copies.share("scale", (q["y"], q["exposure"]), lambda: gammaln(y + 1) - xlogy(y, exposure))
        return copies.total(exposure * gamma.mean - y * gamma.mean_log + scale, onto)

    def exponent(self, port: str, dim: int, fixed: Mapping[str, Array]) -> Array | float:
        return fixed.get("y", 0.0)

    def predict(self, q: Beliefs) -> Discrete:
        exposure, gamma = q["exposure"].mean, q["gamma"]
        return Discrete(exposure * gamma.mean, exposure * gamma.mean + exposure**2 * gamma.var)

    def draw(self, q: Beliefs, shape: Shape, random: np.random.Generator) -> Array:
        mean = q["exposure"].mean * q["gamma"].mean
        return np.where(mean < _MAX_EXACT_MEAN, random.poisson(np.fmin(mean, _MAX_EXACT_MEAN), shape), np.rint(mean))

    def formula(self, at: Tex, dims: Dimensions) -> str:
        exposure = at("exposure") + r"\," if "exposure" in dims else ""
        return rf"\mathrm{{Poisson}}({at('y')} \mid {exposure}{at('gamma')})"

    def rxinfer(self, at: Mapping[str, str], dims: Dimensions) -> str:
        return f"{at['y']} ~ Poisson({at['exposure'] + ' * ' if 'exposure' in at else ''}{at['gamma']})"
