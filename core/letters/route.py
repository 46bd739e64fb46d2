"""route: P(y = l) = ∏ⱼ σ(Pₗⱼ·zⱼ), over the routers j on the way to the leaf l."""

from __future__ import annotations

import numpy as np
from scipy.special import log_expit

from core.distributions.logistic import logistic_expectations
from core.distributions.messages import GaussianMessage
from core.graph.axes import Shape
from core.graph.data import Array
from core.letters.kind import TABLE, Beliefs, CategoryLetter, Copies, Dimensions, Tex
from core.letters.ports import PortSpec, category_port


class Route(CategoryLetter):
    """A tree of yes/no choices. `Node.table` holds the paths P: +1, −1 or 0 for each leaf and router. z lies on the
    routers' plate, `Node.along`.

    to zⱼ   a bernoulli site, whose trials are the mass of the leaves below j and successes the mass on its + side
    to y    the logarithms Σⱼ E[log σ(Pₗⱼ·zⱼ)]
    """

    name = title = builder_method = "route"
    symbol, tex_symbol = "Rt", r"\mathrm{Rt}"
    summary = (
        "y is the leaf that is reached in a tree whose routers go to their + side with probability 1/(1 + exp(−z))."
    )
    ports = (
        PortSpec("z", "z", "gaussian", "dashdot", "west", role="router's score"),
        category_port("y", "y", "east", role="leaf", output=True),
    )
    spanned = site = "z"

    def log_table(self, q: Beliefs, copies: Copies) -> Array:
        paths, softplus = _paths(q), copies.spanned_last(_expectations(q, copies)[0])
        return _mapped(paths > 0, copies.spanned_last(q["z"].mean)) - _mapped(paths != 0, softplus)

    def probabilities(self, q: Beliefs, copies: Copies) -> Array:
        paths, z = _paths(q), q["z"]
        sides = (copies.spanned_last(logistic_expectations(sign * z.mean, z.var)[1]) for sign in (1, -1))
        plus, minus = (np.log(np.maximum(side, np.finfo(float).tiny)) for side in sides)
        return np.exp(_mapped(paths > 0, plus) + _mapped(paths < 0, minus))

    def message(self, port: str, q: Beliefs, copies: Copies, onto: Shape) -> GaussianMessage:
        (trials, successes), (_, chance, slope) = _masses(q, copies, onto), _expectations(q, copies)
        precision = trials * slope
        return GaussianMessage(precision, precision * q["z"].mean + successes - trials * chance)

    def energy(self, q: Beliefs, copies: Copies, onto: Shape) -> Array:
        """Each router's own share, which the line search of its site needs. `onto` is the shape of z."""
        trials, successes = _masses(q, copies, onto)
        return trials * _expectations(q, copies)[0] - successes * q["z"].mean

    def table_fault(self, table: Array, states: int, spanned: int) -> str:
        if table.shape != (states, spanned):
            return f"need a row for each of its {states} leaves, and a column for each of its {spanned} routers"
        if not np.isin(table, (-1, 0, 1)).all():
            return "must be +1 or −1 where a leaf lies on that side of a router, and 0 elsewhere"
        scores = np.random.default_rng(0).normal(size=(3, 1, spanned))
        if not np.allclose(np.exp((log_expit(table * scores) * (table != 0)).sum(axis=-1)).sum(axis=-1), 1):
            return "must form a tree, in which every way through the routers ends at exactly one leaf"
        return ""

    def formula(self, at: Tex, dims: Dimensions) -> str:
        return rf"\mathrm{{Route}}({at('y')} \mid \sigma(\pm {at('z')}))"


def _paths(q: Beliefs) -> Array:
    return q[TABLE].mean.reshape(q[TABLE].mean.shape[-2:])


def _mapped(matrix: Array, vectors: Array) -> Array:
    """The matrix times the last axis, which comes first in memory."""
    return np.moveaxis(np.tensordot(1.0 * matrix, np.moveaxis(vectors, -1, 0), 1), 0, -1)


def _masses(q: Beliefs, copies: Copies, onto: Shape) -> tuple[Array, Array]:
    def below() -> tuple[Array, Array]:
        counts, paths = copies.counts(q["y"], onto), _paths(q).T
        return copies.spanned_back(_mapped(paths != 0, counts)), copies.spanned_back(_mapped(paths > 0, counts))

    return copies.remember(("masses", onto), (q["y"], copies.joint), below)


def _expectations(q: Beliefs, copies: Copies) -> tuple[Array, Array, Array]:
    z = q["z"]
    return copies.share("expectations", (z,), lambda: logistic_expectations(z.mean, z.var))
