"""normal: N(y; μ, I/τ)."""

from __future__ import annotations

import numpy as np

from core.distributions.beliefs import Gaussian
from core.distributions.messages import GammaMessage, GaussianMessage
from core.graph.axes import Shape
from core.graph.data import Array
from core.letters.kind import Beliefs, Copies, GaussianLetter, PortSpec

_LAST_DIGITS = 4 * np.finfo(float).eps


class Normal(GaussianLetter):
    """N(y; μ, I/τ) in D dimensions:

    to y    mean m_μ, precision E[τ]·I; to μ alike
    to τ    a = D/2, b = ½E‖y − μ‖²
    """

    name = "normal"
    title = "normal"
    symbol = "𝒩"
    summary = "y is μ plus Gaussian noise of precision τ."
    ports = (
        PortSpec("tau", "τ", "gamma", "dashed", "west"),
        PortSpec("mu", "μ", "gaussian", "solid", "north", "open", scalar=False),
        PortSpec("y", "y", "gaussian", "solid", "east", output=True, scalar=False),
    )
    same_dimension = ("y", "mu")

    def message(self, port: str, q: Beliefs, copies: Copies, onto: Shape) -> GaussianMessage | GammaMessage:
        if port == "tau":
            inputs = (q["y"], q["mu"], copies.gap)
            return copies.remember(("tau", onto), inputs, lambda: _to_precision(q, copies, onto))
        other, tau = q["mu" if port == "y" else "y"], q["tau"].mean
        weighted = (tau[..., None] if other.vector else tau) * other.mean
        return GaussianMessage(
            copies.total(tau, onto), copies.total(weighted, onto), "isotropic" if other.vector else "scalar"
        )

    def exponent(self, port: str, dim: int, alpha: Array | None) -> float:
        return dim / 2


def _to_precision(q: Beliefs, copies: Copies, onto: Shape) -> GammaMessage:
    y, mu, gap = q["y"], q["mu"], copies.gap
    if gap is None:
        difference = y.mean - mu.mean
        latent = [end for end in (y, mu) if isinstance(end, Gaussian)]
        if len(latent) == 1:
            # A mean pinned to a known value misses it by a last digit, which at a precision of e⁶⁰ is a misfit.
            difference *= np.abs(difference) > _LAST_DIGITS * np.abs(y.mean)
        gap = np.vecdot(difference, difference) if y.vector else difference * difference
        for end in latent:
            gap = gap + end.total_var
    dim = y.mean.shape[-1] if y.vector else 1
    return GammaMessage(copies.counted(dim / 2, onto), 0.5 * copies.total(gap, onto))
