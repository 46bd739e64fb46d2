"""The two letters that are delta functions. They pass messages on instead of averaging over beliefs."""

from __future__ import annotations

from functools import reduce
from operator import mul

import numpy as np

from core.distributions.messages import (
    GammaMessage,
    GaussianMessage,
    LogGammaMessage,
    LogNormalMessage,
    Message,
)
from core.graph import LinkRule
from core.letters.kind import Kind, Letter, PortSpec


class Exp(Letter):
    """δ(γ − eᶻ):

    to γ    the log-normal image of the Gaussian message on z
    to z    the log-gamma exp(a·z − b·eᶻ) of the Gamma message on γ; under `paper`, a + 1 for a
    """

    name = "exp"
    title = "exp link"
    symbol = "exp"
    summary = "The precision γ is exactly exp(z)."
    ports = (
        PortSpec("z", "z", "gaussian", "dashdot", "west"),
        PortSpec("gamma", "γ", "gamma", "dashed", "east", output=True),
    )

    def carry(self, arriving: Message, rule: LinkRule) -> LogGammaMessage | LogNormalMessage:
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


class Equality(Kind):
    """δ(x₁ − x₂)·δ(x₁ − x₃)…: the message out of each port is the product of those into the others."""

    name = "equality"
    title = "equality"
    symbol = "="
    summary = "All its edges carry one variable."
    ports = (
        PortSpec("a", "", None, None, "west", scalar=False),
        PortSpec("b", "", None, None, "north", scalar=False),
        PortSpec("c", "", None, None, "east", scalar=False),
        PortSpec("d", "", None, None, "south", scalar=False),
    )

    def product(self, messages: list[Message]) -> Message:
        # A link's message knows how to absorb a conjugate one, so it goes first.
        return reduce(mul, sorted(messages, key=lambda message: isinstance(message, GaussianMessage | GammaMessage)))
