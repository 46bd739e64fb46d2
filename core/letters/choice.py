"""choice: P(y = k) = γₖ/Σγ."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.special import logsumexp, softmax

from core.distributions.beliefs import LogNormal
from core.distributions.messages import GammaMessage
from core.graph.axes import Shape
from core.graph.data import Array
from core.letters.kind import Beliefs, CategoryLetter, Copies, Dimensions, Tex
from core.letters.ports import PortSpec, category_port

_WIDEST = 4.0
"""Beyond this variance of log γ, E[γ] lies in a far tail, and would hand every row to the least certain state."""


class Choice(CategoryLetter):
    """P(y = k) = γₖ/Σγ, with γ on y's plate of states. Since 1/Σγ = ∫exp(−uΣγ)du, it is conjugate:

    to γₖ   a = q(y = k), b = 1/ΣE[γ]
    to y    the logarithms E[log γₖ]

    Its energy, log ΣE[γ] − Σq(y = k)·E[log γₖ], is a bound on −E[log f].
    """

    name = title = builder_method = "choice"
    symbol, tex_symbol = "Ch", r"\mathrm{Ch}"
    summary = "y takes each state with a probability in proportion to that state's γ."
    ports = (
        PortSpec("gamma", "γ", "gamma", "dashed", "west", role="weight"),
        category_port("y", "y", "east", output=True),
    )
    spanned = "gamma"
    majorised = ("gamma",)

    def log_table(self, q: Beliefs, copies: Copies) -> Array:
        gamma, log_total = q["gamma"], np.log(_total(q, copies))
        if isinstance(gamma, LogNormal) and not np.isfinite(log_total).all():
            log_total = logsumexp(copies.spanned_last(gamma.position), axis=-1)
        return copies.spanned_last(gamma.mean_log - log_total)

    def probabilities(self, q: Beliefs, copies: Copies) -> Array:
        if isinstance(gamma := q["gamma"], LogNormal):
            return softmax(copies.spanned_last(gamma.mean_log + 0.5 * np.minimum(gamma.var_log, _WIDEST)), axis=-1)
        return copies.spanned_last(gamma.mean / _total(q, copies))

    def message(self, port: str, q: Beliefs, copies: Copies, onto: Shape) -> GammaMessage:
        counts = copies.counts(q["y"], onto)
        if copies.auxiliary is not None:
            return GammaMessage(copies.spanned_back(counts), copies.total(copies.auxiliary, onto))
        return GammaMessage(copies.spanned_back(counts), counts.sum(axis=-1) / _total(q, copies))

    def best_auxiliary(self, q: Beliefs, copies: Copies) -> Array:
        return 1 / _total(q, copies)

    def draw_auxiliary(self, q: Beliefs, copies: Copies, random: np.random.Generator) -> Array:
        return random.standard_exponential(copies.shape) / _total(q, copies)

    def exponent(self, port: str, dim: int, fixed: Mapping[str, Array]) -> float:
        return 0.0

    def formula(self, at: Tex, dims: Dimensions) -> str:
        return rf"\mathrm{{Cat}}({at('y')} \mid {at('gamma')} / \textstyle\sum {at('gamma')})"


def _total(q: Beliefs, copies: Copies) -> Array:
    return copies.spanned_last(q["gamma"].mean).sum(axis=-1)
