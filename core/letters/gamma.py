"""gamma: Gamma(γ; α, β)."""

from __future__ import annotations

from collections.abc import Mapping

from scipy.special import gammaln

from core.distributions.messages import GammaMessage
from core.graph.axes import Shape
from core.graph.data import Array
from core.letters.kind import Beliefs, Copies, Dimensions, Letter, Tex
from core.letters.ports import PortSpec


class GammaLetter(Letter):
    """Gamma(γ; α, β) with α clamped:

    to γ    a = α − 1, b = E[β]
    to β    a = α, b = E[γ]
    """

    name = "gamma"
    title = "gamma"
    symbol = "𝒢"
    glyph = "M4-5C7-7 7-10.5 3-10.5C-3-10.5-7-4-7 .5C-7 6 0 6.5 5.5-.5C4.5 5 3 11-2.5 11C-4.5 11-6 10.5-7 9.5"
    in_paper = True
    summary = "The precision γ has a Gamma density with shape α and rate β."
    ports = (
        PortSpec("alpha", "α", "shape", "solid", "west", role="shape"),
        PortSpec("beta", "β", "gamma", "dashed", "north", "open", role="rate"),
        PortSpec("gamma", "γ", "gamma", "dashed", "east", output=True, role="precision"),
    )
    builder_method = "gamma"

    def message(self, port: str, q: Beliefs, copies: Copies, onto: Shape) -> GammaMessage:
        other = q["beta" if port == "gamma" else "gamma"]
        return copies.remember(
            (port, onto),
            (q["alpha"], other),
            lambda: GammaMessage(
                copies.total(self.exponent(port, 1, {"alpha": q["alpha"].mean}), onto), copies.total(other.mean, onto)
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

    def exponent(self, port: str, dim: int, fixed: Mapping[str, Array]) -> Array:
        return fixed["alpha"] - 1 if port == "gamma" else fixed["alpha"]

    def formula(self, at: Tex, dims: Dimensions) -> str:
        return rf"\mathcal{{G}}({at('gamma')} \mid {at('alpha')},\, {at('beta')})"

    def rxinfer(self, at: Mapping[str, str], dims: Dimensions) -> str:
        return f"{at['gamma']} ~ GammaShapeRate({at['alpha']}, {at['beta']})"
