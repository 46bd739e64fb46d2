"""equality: all its edges carry one variable."""

from __future__ import annotations

from functools import reduce
from operator import mul
from typing import Any

from core.distributions.messages import LinkMessage
from core.letters.kind import Kind
from core.letters.ports import PortSpec


class Equality(Kind):
    """δ(x₁ − x₂)·δ(x₁ − x₃)…: the message out of each port is the product of those into the others."""

    name = "equality"
    title = "equality"
    symbol = "="
    glyph = "M-6-2.5H6M-6 2.5H6"
    in_paper = True
    summary = "All its edges carry one variable."
    ports = (
        PortSpec("a", "", None, None, "west", scalar=False),
        PortSpec("b", "", None, None, "north", scalar=False),
        PortSpec("c", "", None, None, "east", scalar=False),
        PortSpec("d", "", None, None, "south", scalar=False),
    )

    def product(self, messages: list[Any]) -> Any:
        # A link's message knows how to absorb a conjugate one, so it goes first.
        return reduce(mul, sorted(messages, key=lambda message: not isinstance(message, LinkMessage)))
