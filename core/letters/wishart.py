"""wishart: Wishart(Λ; df, rate)."""

from __future__ import annotations

from collections.abc import Mapping

from core.distributions.wishart import WishartMessage, log_normaliser, mean_log_det
from core.graph.axes import Shape
from core.graph.data import Array
from core.letters.kind import Beliefs, Copies, Dimensions, Letter, Tex
from core.letters.ports import PortSpec


class WishartLetter(Letter):
    """Wishart(Λ; ν, R) in D dimensions, with ν clamped and E[Λ] = ν·R⁻¹:

    to Λ    the count ν − D − 1, and the rate E[R]
    to R    the count ν, and the rate E[Λ]
    """

    name = title = builder_method = "wishart"
    symbol, tex_symbol = "Wi", r"\mathrm{Wi}"
    summary = "The precision matrix Λ has a Wishart density with the mean ν·R⁻¹."
    ports = (
        PortSpec("df", "ν", "shape", "solid", "west", role="number of degrees of freedom", default=3.0),
        PortSpec("rate", "R", "wishart", "heavy dashes", "north", "open", scalar=False, role="rate", matrix=True),
        PortSpec(
            "precision",
            "Λ",
            "wishart",
            "heavy dashes",
            "east",
            output=True,
            scalar=False,
            role="precision",
            matrix=True,
        ),
    )
    same_dimension = ("precision", "rate")
    broadcast = "rate"

    def message(self, port: str, q: Beliefs, copies: Copies, onto: Shape) -> WishartMessage:
        other = q["rate" if port == "precision" else "precision"].mean
        count = q["df"].mean - (other.shape[-1] + 1) * (port == "precision")
        return WishartMessage(copies.total(count, onto), copies.total(other, onto))

    def energy(self, q: Beliefs, copies: Copies, onto: Shape) -> Array:
        df, rate, precision = q["df"].mean, q["rate"], q["precision"]
        dim, trace = rate.mean.shape[-1], (rate.mean * precision.mean).sum(axis=(-2, -1))
        logs = df * mean_log_det(rate) + (df - dim - 1) * mean_log_det(precision)
        return copies.total(log_normaliser(df, dim) + 0.5 * (trace - logs), onto)

    def lower_bounds(self, dim: int) -> dict[str, float]:
        return {"df": dim - 1}

    def formula(self, at: Tex, dims: Dimensions) -> str:
        return rf"\mathcal{{W}}({at('precision')} \mid {at('df')},\, {at('rate', '-1')})"

    def rxinfer(self, at: Mapping[str, str], dims: Dimensions) -> str:
        rate = at["rate"] if dims["rate"] else f"{at['rate']} * diageye({dims['precision']})"
        return f"{at['precision']} ~ Wishart({at['df']}, inv({rate}))"
