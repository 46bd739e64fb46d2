"""exp link: δ(γ − eᶻ). It passes messages on instead of averaging over beliefs."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from core.distributions.messages import (
    GammaMessage,
    GaussianMessage,
    LogGammaMessage,
    LogNormalMessage,
)
from core.graph import LinkRule
from core.letters.kind import Dimensions, Link, Tex
from core.letters.ports import PortSpec


class Exp(Link):
    """δ(γ − eᶻ):

    to γ    the log-normal image of the Gaussian message on z
    to z    the log-gamma exp(a·z − b·eᶻ) of the Gamma message on γ; under `paper`, a + 1 for a
    """

    name = "exp"
    title = "exp link"
    symbol = "exp"
    tex_symbol = r"\exp"
    in_paper = True
    summary = "The precision γ is exactly exp(z)."
    ports = (
        PortSpec("z", "z", "gaussian", "dashdot", "west", role="score"),
        PortSpec("gamma", "γ", "gamma", "dashed", "east", output=True, role="precision"),
    )
    score, precision = "z", "gamma"
    builder_method = "exp"
    rxinfer_left = "z"

    def carry(
        self, arriving: GaussianMessage | GammaMessage | LogGammaMessage | LogNormalMessage, rule: LinkRule
    ) -> LogGammaMessage | LogNormalMessage:
        """The message that leaves by one port, given the one that arrives at the other."""
        if isinstance(arriving, GaussianMessage):
            zero = np.zeros_like(arriving.precision)
            return LogNormalMessage(arriving.precision, arriving.xi, zero, zero)
        if isinstance(arriving, LogGammaMessage):
            return LogNormalMessage(arriving.precision, arriving.xi, arriving.a, arriving.b)
        jacobian = rule == "paper"
        if isinstance(arriving, GammaMessage):
            zero = np.zeros_like(arriving.a)
            return LogGammaMessage(zero, zero, arriving.a + jacobian, arriving.b)
        return LogGammaMessage(arriving.precision, arriving.xi, arriving.a - 1 + jacobian, arriving.b)

    def formula(self, at: Tex, dims: Dimensions) -> str:
        return rf"\delta({at('gamma')} - \exp {at('z')})"

    def rxinfer(self, at: Mapping[str, str], dims: Dimensions) -> str:
        return f"{at['z']} ~ Log({at['gamma']})"
