"""normal: N(y; μ, I/τ), or N(y; μ, Λ⁻¹) with a precision matrix."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

import core.letters.normal_matrix as normal_matrix
from core.distributions.beliefs import Gaussian
from core.distributions.messages import GammaMessage, GaussianMessage
from core.graph.axes import Shape
from core.graph.data import Array
from core.letters.kind import Beliefs, Copies, Dimensions, GaussianLetter, Tex
from core.letters.ports import PortSpec
from core.linear.affine import Affine

_ROUNDING = 4 * np.finfo(float).eps


class Normal(GaussianLetter):
    """N(y; μ, I/τ) in D dimensions:

    to y    mean m_μ, precision E[τ]·I; to μ alike
    to τ    a = D/2, b = ½E‖y − μ‖²
    to Λ    the count 1, and the rate E[(y − μ)(y − μ)ᵀ]
    """

    name = "normal"
    title = "normal"
    symbol = "𝒩"
    glyph = "M-12 7C-10 10.5-7 9-5.5 4C-4.3 0-3.2-4-2.6-9C-.5-3 1.2 3 4 9C5 3 6.3-3 8.2-7C9.3-9.3 11-10 12.5-9.5"
    in_paper = True
    summary = "y is μ plus Gaussian noise of precision τ."
    ports = (
        PortSpec("tau", "τ", "gamma", "dashed", "west", role="precision", matrix=True, also=("wishart",)),
        PortSpec("mu", "μ", "gaussian", "solid", "north", "open", scalar=False, role="mean", default=0.0),
        PortSpec("y", "y", "gaussian", "solid", "east", output=True, scalar=False, partial=True),
    )
    same_dimension = structured_ports = ("y", "mu")
    broadcast = "mu"
    builder_method = "normal"

    def message(self, port: str, q: Beliefs, copies: Copies, onto: Shape) -> Any:
        if port == "tau" and copies.matrix:
            return normal_matrix.to_matrix(q, copies, onto)
        if port == "tau":
            inputs = (q["y"], q["mu"], copies.gap)
            return copies.remember(("tau", onto), inputs, lambda: _to_precision(q, copies, onto))
        other, tau = q["mu" if port == "y" else "y"], q["tau"].mean
        if copies.matrix or copies.observed is not None:
            return normal_matrix.to_location(other, q, copies, onto)
        weighted = (tau[..., None] if other.vector else tau) * other.mean
        return GaussianMessage(
            copies.total(tau, onto), copies.total(weighted, onto), "isotropic" if other.vector else "scalar"
        )

    def energy(self, q: Beliefs, copies: Copies, onto: Shape) -> Array:
        return (normal_matrix.energy if copies.matrix else super().energy)(q, copies, onto)

    def location(self, at: Mapping[str, Affine]) -> Affine:
        return at["mu"]

    def formula(self, at: Tex, dims: Dimensions) -> str:
        identity = "I" if dims.get("y") and not dims.get("tau") else ""
        return rf"\mathcal{{N}}({at('y')} \mid {at('mu')},\, {at('tau', '-1')}{identity})"

    def rxinfer(self, at: Mapping[str, str], dims: Dimensions) -> str:
        if not dims["y"]:
            return f"{at['y']} ~ NormalMeanPrecision({at['mu']}, {at['tau']})"
        mean = at["mu"] if dims["mu"] else f"fill({at['mu']}, {dims['y']})"
        return f"{at['y']} ~ MvNormalMean{'' if dims['tau'] else 'Scale'}Precision({mean}, {at['tau']})"


def _to_precision(q: Beliefs, copies: Copies, onto: Shape) -> GammaMessage:
    y, mu, gap = q["y"], q["mu"], copies.gap
    if copies.observed is not None:
        gap = np.vecdot(copies.observed, (y.mean - mu.mean) ** 2 + mu.var)
        return GammaMessage(0.5 * copies.total(copies.observed.sum(axis=-1), onto), 0.5 * copies.total(gap, onto))
    if gap is None:
        difference = y.mean - mu.mean
        latent = [end for end in (y, mu) if isinstance(end, Gaussian)]
        if len(latent) == 1:
            # A mean pinned to a known value misses it by a last digit, which at a precision of e⁶⁰ is a misfit.
            difference *= np.abs(difference) > _ROUNDING * np.abs(y.mean)
        gap = np.vecdot(difference, difference) if y.vector else difference * difference
        for end in latent:
            gap = gap + end.total_var
    dim = y.mean.shape[-1] if y.vector else 1
    return GammaMessage(copies.counted(dim / 2, onto), 0.5 * copies.total(gap, onto))
