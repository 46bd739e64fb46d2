"""beta: Beta(p; a, b)."""

from __future__ import annotations

from collections.abc import Mapping

from scipy.special import betaln

from core.distributions.beta import BetaMessage, mean_logs
from core.distributions.special import times
from core.graph.axes import Shape
from core.graph.data import Array
from core.letters.kind import Beliefs, Copies, Dimensions, Letter, Tex
from core.letters.ports import PortSpec


class BetaLetter(Letter):
    """Beta(p; a, b) with a and b clamped:

    to p    a − 1 successes and b − 1 failures
    """

    name = title = builder_method = "beta"
    symbol, tex_symbol = "Be", r"\mathrm{Be}"
    summary = "The probability p has a Beta density, as if a successes and b failures had been seen."
    ports = (
        PortSpec("a", "a", "shape", "solid", "west", role="prior count of successes"),
        PortSpec("b", "b", "shape", "solid", "north", "open", role="prior count of failures"),
        PortSpec("p", "p", "beta", "long dashes", "east", output=True, role="probability", default=0.5),
    )

    def message(self, port: str, q: Beliefs, copies: Copies, onto: Shape) -> BetaMessage:
        return BetaMessage(copies.total(q["a"].mean - 1, onto), copies.total(q["b"].mean - 1, onto))

    def energy(self, q: Beliefs, copies: Copies, onto: Shape) -> Array:
        a, b, (yes, no) = q["a"].mean, q["b"].mean, mean_logs(q["p"])
        return copies.total(betaln(a, b) - times(a - 1, yes) - times(b - 1, no), onto)

    def formula(self, at: Tex, dims: Dimensions) -> str:
        return rf"\mathrm{{Beta}}({at('p')} \mid {at('a')},\, {at('b')})"

    def rxinfer(self, at: Mapping[str, str], dims: Dimensions) -> str:
        return f"{at['p']} ~ Beta({at['a']}, {at['b']})"
