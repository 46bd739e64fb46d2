"""bernoulli: Binomial(y; trials, σ(z)), with one trial by default."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.special import expit, gammaln

from core.distributions import Constraint
from core.distributions.beliefs import Discrete
from core.distributions.logistic import logistic_expectations
from core.distributions.messages import GaussianMessage
from core.graph.axes import Shape
from core.graph.data import Array
from core.letters.kind import Beliefs, Copies, Dimensions, Letter, Tex
from core.letters.ports import COUNT, PortSpec

_NARROW_NODES = 10
_TRIALS = Constraint("not-a-count", "a whole number from 1 up", lambda values: COUNT.allows(values) & (values > 0))


class Bernoulli(Letter):
    """y successes in n trials, each with probability σ(z) = 1/(1 + exp(−z)). With z ~ N(m, v):

    to z    a site of precision p = n·E[σ(1 − σ)] and weighted mean p·m + y − n·E[σ]
    """

    name = "bernoulli"
    title = "bernoulli"
    symbol = "Ber"
    tex_symbol = r"\mathrm{Ber}"
    summary = "y is yes with probability 1/(1 + exp(−z)). With trials, it counts the yeses."
    ports = (
        PortSpec("z", "z", "gaussian", "dashdot", "west", role="score"),
        PortSpec(
            "trials", "n", "shape", "solid", "north", "open", role="number of trials", constraint=_TRIALS, optional=True
        ),
        PortSpec("y", "y", "discrete", "solid", "east", output=True, role="outcome", constraint=COUNT, text=True),
    )
    site = "z"
    builder_method = "bernoulli"

    def message(self, port: str, q: Beliefs, copies: Copies, onto: Shape) -> GaussianMessage:
        trials, (_, chance, slope) = q["trials"].mean, _expectations(q, copies)
        precision = trials * slope
        xi = precision * q["z"].mean + q["y"].mean - trials * chance
        return GaussianMessage(copies.total(precision, onto), copies.total(xi, onto))

    def energy(self, q: Beliefs, copies: Copies, onto: Shape) -> Array:
        y, trials = q["y"].mean, q["trials"].mean
        return copies.total(trials * _expectations(q, copies)[0] - y * q["z"].mean - log_choices(q, copies), onto)

    def conflict(self, fixed: Mapping[str, Array]) -> tuple[Array, str]:
        return fixed["y"] > fixed["trials"], "0 or 1, or else no more than the number of trials at port n"

    def predict(self, q: Beliefs) -> Discrete:
        trials, (_, chance, slope) = q["trials"].mean, logistic_expectations(q["z"].mean, q["z"].var)
        # The variance of σ(z). For a narrow z the difference loses the digits that many trials magnify.
        nodes, weights = np.polynomial.hermite_e.hermegauss(_NARROW_NODES)
        near = expit(np.sqrt(q["z"].var)[..., None] * nodes - np.abs(q["z"].mean)[..., None])
        weights = weights / weights.sum()
        narrow = (near - (near @ weights)[..., None]) ** 2 @ weights
        spread = np.where(q["z"].var < 0.25, narrow, np.maximum(chance * (1 - chance) - slope, 0))
        return Discrete(trials * chance, trials * slope + trials**2 * spread)

    def draw(self, q: Beliefs, shape: Shape, random: np.random.Generator) -> Array:
        return 1.0 * random.binomial(q["trials"].mean.astype(np.int64), expit(q["z"].mean), shape)

    def formula(self, at: Tex, dims: Dimensions) -> str:
        if "trials" in dims:
            return rf"\mathrm{{Binomial}}({at('y')} \mid {at('trials')},\, \sigma({at('z')}))"
        return rf"\mathrm{{Bernoulli}}({at('y')} \mid \sigma({at('z')}))"

    def rxinfer(self, at: Mapping[str, str], dims: Dimensions) -> str:
        start = "dependencies = RequireMessageFunctionalDependencies(β = NormalMeanPrecision(0.0, 1.0))"
        return f"{at['y']} ~ BinomialPolya(1, {at.get('trials', 1)}, {at['z']}) where {{{start}}}"


def log_choices(q: Beliefs, copies: Copies) -> Array:
    y, trials = q["y"].mean, q["trials"].mean
    return copies.share(
        "choices", (q["y"], q["trials"]), lambda: gammaln(trials + 1) - gammaln(y + 1) - gammaln(trials - y + 1)
    )


def _expectations(q: Beliefs, copies: Copies) -> tuple[Array, Array, Array]:
    z = q["z"]
    return copies.share("expectations", (z,), lambda: logistic_expectations(z.mean, z.var))
