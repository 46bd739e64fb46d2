"""dirichlet: Dirichlet(p; α)."""

from __future__ import annotations

from collections.abc import Mapping

from core.distributions.dirichlet import DirichletMessage, log_normaliser
from core.distributions.special import times
from core.graph.axes import Shape
from core.graph.data import Array
from core.letters.kind import Beliefs, Copies, Dimensions, Letter, Tex
from core.letters.ports import PortSpec


class DirichletLetter(Letter):
    """Dirichlet(p; α) with α clamped:

    to p    the counts α − 1
    """

    name = title = builder_method = "dirichlet"
    symbol, tex_symbol = "Dir", r"\mathrm{Dir}"
    summary = "The probabilities p have a Dirichlet density, as if each state had been seen α times."
    ports = (
        PortSpec("alpha", "α", "shape", "solid", "west", scalar=False, role="prior count"),
        PortSpec("p", "p", "dirichlet", "heavy dots", "east", output=True, scalar=False, role="probabilities"),
    )
    same_dimension = ("p", "alpha")
    broadcast = "alpha"

    def message(self, port: str, q: Beliefs, copies: Copies, onto: Shape) -> DirichletMessage:
        return DirichletMessage(copies.total(_alpha(q) - 1, onto))

    def energy(self, q: Beliefs, copies: Copies, onto: Shape) -> Array:
        return copies.total(log_normaliser(_alpha(q)) - times(_alpha(q) - 1, q["p"].mean_log).sum(axis=-1), onto)

    def formula(self, at: Tex, dims: Dimensions) -> str:
        return rf"\mathrm{{Dir}}({at('p')} \mid {at('alpha')})"

    def rxinfer(self, at: Mapping[str, str], dims: Dimensions) -> str:
        alpha = at["alpha"] if dims["alpha"] else f"fill({at['alpha']}, {dims['p']})"
        return f"{at['p']} ~ Dirichlet({alpha})"


def _alpha(q: Beliefs) -> Array:
    return q["alpha"].mean if q["alpha"].vector else q["alpha"].mean[..., None]
