"""gamma: Gamma(γ; α, β)."""

from __future__ import annotations

from scipy.special import gammaln

from core.distributions.messages import GammaMessage
from core.graph.axes import Shape
from core.graph.data import Array
from core.letters.kind import Beliefs, Copies, Letter, PortSpec


class GammaLetter(Letter):
    """Gamma(γ; α, β) with α clamped:

    to γ    a = α − 1, b = E[β]
    to β    a = α, b = E[γ]
    """

    name = "gamma"
    title = "gamma"
    symbol = "𝒢"
    summary = "The precision γ has a Gamma density with shape α and rate β."
    ports = (
        PortSpec("alpha", "α", "shape", "solid", "west"),
        PortSpec("beta", "β", "gamma", "dashed", "north", "open"),
        PortSpec("gamma", "γ", "gamma", "dashed", "east", output=True),
    )

    def message(self, port: str, q: Beliefs, copies: Copies, onto: Shape) -> GammaMessage:
        other = q["beta" if port == "gamma" else "gamma"]
        return copies.remember(
            (port, onto),
            (q["alpha"], other),
            lambda: GammaMessage(
                copies.total(self.exponent(port, 1, q["alpha"].mean), onto), copies.total(other.mean, onto)
            ),
        )

    def energy(self, q: Beliefs, copies: Copies, onto: Shape) -> Array:
        alpha, beta, gamma = q["alpha"].mean, q["beta"], q["gamma"]
        scale, tilted = copies.remember(
            "scale", (q["alpha"], beta), lambda: (gammaln(alpha) - alpha * beta.mean_log, (alpha != 1).any())
        )
        energy = beta.mean * gamma.mean + scale
        if tilted:
            energy = energy + (1 - alpha) * gamma.mean_log
        return copies.total(energy, onto)

    def exponent(self, port: str, dim: int, alpha: Array | None) -> Array:
        assert alpha is not None
        return alpha - 1 if port == "gamma" else alpha
