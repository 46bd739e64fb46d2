"""normal: N(y; μ, I/τ)."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from core.distributions.beliefs import Gaussian
from core.distributions.messages import GammaMessage, GaussianMessage
from core.graph.axes import Shape
from core.letters.kind import Beliefs, Copies, Dimensions, GaussianLetter, Tex
from core.letters.ports import PortSpec
from core.linear.affine import Affine

_ROUNDING = 4 * np.finfo(float).eps


class Normal(GaussianLetter):
    """N(y; μ, I/τ) in D dimensions:

    to y    mean m_μ, precision E[τ]·I; to μ alike
    to τ    a = D/2, b = ½E‖y − μ‖²
    """

    name = "normal"
    title = "normal"
    symbol = "𝒩"
    glyph = "M-12 7C-10 10.5-7 9-5.5 4C-4.3 0-3.2-4-2.6-9C-.5-3 1.2 3 4 9C5 3 6.3-3 8.2-7C9.3-9.3 11-10 12.5-9.5"
    in_paper = True
    summary = "y is μ plus Gaussian noise of precision τ."
    ports = (
        PortSpec("tau", "τ", "gamma", "dashed", "west", role="precision"),
        PortSpec("mu", "μ", "gaussian", "solid", "north", "open", scalar=False, role="mean", default=0.0),
        PortSpec("y", "y", "gaussian", "solid", "east", output=True, scalar=False),
    )
    same_dimension = structured_ports = ("y", "mu")
    broadcast = "mu"
    builder_method = "normal"

    def message(self, port: str, q: Beliefs, copies: Copies, onto: Shape) -> GaussianMessage | GammaMessage:
        if port == "tau":
            inputs = (q["y"], q["mu"], copies.gap)
            return copies.remember(("tau", onto), inputs, lambda: _to_precision(q, copies, onto))
        other, tau = q["mu" if port == "y" else "y"], q["tau"].mean
        weighted = (tau[..., None] if other.vector else tau) * other.mean
        return GaussianMessage(
            copies.total(tau, onto), copies.total(weighted, onto), "isotropic" if other.vector else "scalar"
        )

    def location(self, at: Mapping[str, Affine]) -> Affine:
        return at["mu"]

    def formula(self, at: Tex, dims: Dimensions) -> str:
        return rf"\mathcal{{N}}({at('y')} \mid {at('mu')},\, {at('tau', '-1')}{'I' if dims.get('y') else ''})"

    def rxinfer(self, at: Mapping[str, str], dims: Dimensions) -> str:
        if not dims["y"]:
            return f"{at['y']} ~ NormalMeanPrecision({at['mu']}, {at['tau']})"
        mean = at["mu"] if dims["mu"] else f"fill({at['mu']}, {dims['y']})"
        return f"{at['y']} ~ MvNormalMeanScalePrecision({mean}, {at['tau']})"


def _to_precision(q: Beliefs, copies: Copies, onto: Shape) -> GammaMessage:
    y, mu, gap = q["y"], q["mu"], copies.gap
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
