"""binomial: Binomial(y; trials, p), with one trial by default."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from core.distributions.beliefs import Discrete
from core.distributions.beta import BetaMessage, mean_logs
from core.distributions.special import times
from core.graph.axes import Shape
from core.graph.data import Array
from core.letters.bernoulli import Bernoulli, log_choices
from core.letters.kind import Beliefs, Copies, Dimensions, Letter, Tex
from core.letters.ports import PortSpec


class Binomial(Letter):
    """y successes in n trials, each with probability p:

    to p    y successes and n − y failures
    """

    name = title = builder_method = "binomial"
    symbol, tex_symbol = "Bin", r"\mathrm{Bin}"
    summary = "y is yes with probability p. With trials, it counts the yeses."
    ports = (PortSpec("p", "p", "beta", "long dashes", "west", role="probability", default=0.5), *Bernoulli.ports[1:])

    def message(self, port: str, q: Beliefs, copies: Copies, onto: Shape) -> BetaMessage:
        y = q["y"].mean
        return BetaMessage(copies.total(y, onto), copies.total(q["trials"].mean - y, onto))

    def energy(self, q: Beliefs, copies: Copies, onto: Shape) -> Array:
        y, (yes, no) = q["y"].mean, mean_logs(q["p"])
        return copies.total(-log_choices(q, copies) - times(y, yes) - times(q["trials"].mean - y, no), onto)

    def conflict(self, fixed: Mapping[str, Array]) -> tuple[Array, str]:
        return Bernoulli().conflict(fixed)

    def predict(self, q: Beliefs) -> Discrete:
        trials, p = q["trials"].mean, q["p"]
        return Discrete(trials * p.mean, trials * (p.mean * (1 - p.mean) - p.var) + trials**2 * p.var)

    def draw(self, q: Beliefs, shape: Shape, random: np.random.Generator) -> Array:
        return 1.0 * random.binomial(q["trials"].mean.astype(np.int64), q["p"].mean, shape)

    def formula(self, at: Tex, dims: Dimensions) -> str:
        if "trials" in dims:
            return rf"\mathrm{{Binomial}}({at('y')} \mid {at('trials')},\, {at('p')})"
        return rf"\mathrm{{Bernoulli}}({at('y')} \mid {at('p')})"

    def rxinfer(self, at: Mapping[str, str], dims: Dimensions) -> str:
        if "trials" in at:
            raise self.lacks("rxinfer with trials")
        return f"{at['y']} ~ Bernoulli({at['p']})"
