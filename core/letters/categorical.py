"""categorical: P(y = k) = pₖ."""

from __future__ import annotations

from collections.abc import Mapping

from core.distributions.dirichlet import DirichletMessage
from core.graph.axes import Shape
from core.graph.data import Array
from core.letters.kind import Beliefs, CategoryLetter, Copies, Dimensions, Tex
from core.letters.ports import PortSpec, category_port


class CategoricalLetter(CategoryLetter):
    """P(y = k) = pₖ:

    to y    the logarithms E[log pₖ]
    to p    the counts q(y = k)
    """

    name = title = builder_method = "categorical"
    symbol, tex_symbol = "Cat", r"\mathrm{Cat}"
    summary = "y is one of a few states, with the probabilities p."
    ports = (
        PortSpec("p", "p", "dirichlet", "heavy dots", "west", scalar=False, role="probabilities"),
        category_port("y", "y", "east", output=True),
    )
    same_states = ("p", "y")

    def log_table(self, q: Beliefs, copies: Copies) -> Array:
        return q["p"].mean_log

    def probabilities(self, q: Beliefs, copies: Copies) -> Array:
        return q["p"].mean

    def message(self, port: str, q: Beliefs, copies: Copies, onto: Shape) -> DirichletMessage:
        return DirichletMessage(copies.counts(q["y"], onto))

    def formula(self, at: Tex, dims: Dimensions) -> str:
        return rf"\mathrm{{Cat}}({at('y')} \mid {at('p')})"

    def rxinfer(self, at: Mapping[str, str], dims: Dimensions) -> str:
        return f"{at['y']} ~ Categorical({at['p']})"
