"""Shared precisions of which the data say so little that their posterior's tails matter."""

from __future__ import annotations

from core.correction.linear_response import LinearResponse
from core.correction.precision_nodes import MIN_VAR_LOG
from core.distributions.beliefs import Gamma
from core.distributions.wishart import Wishart
from core.structure.variables import Variable

_FEW_DEGREES = 12
"""Up to here, a Student's 95% interval is over a tenth wider than a normal one."""
_WIDE_VAR_LOG = 1.0
"""Beyond this, mean field may have a standard deviation wrong by a large factor, however many groups there are."""


def doubtful_precisions(response: LinearResponse) -> list[Variable]:
    """Those for which linear response is noticeably narrower than an integral would be."""
    network = response.network

    def doubtful(variable: Variable) -> bool:
        if isinstance(belief := network.q[variable], Wishart):
            return belief.df.item() - (variable.dim or 1) + 1 <= _FEW_DEGREES
        if not isinstance(belief, Gamma):
            return False
        return 2 * belief.shape.item() <= _FEW_DEGREES or response.belief(variable).var_log.item() > _WIDE_VAR_LOG

    def widens_unknowns(variable: Variable) -> bool:
        users = (f for f, port in variable.factors if f.letter.port[port].role == "precision" and f.output != variable)
        return any(v.is_gaussian and network.groups.free_roots(v) for f in users for v in f.variables.values())

    return [v for v in network.groups.latent if not v.plates and widens_unknowns(v) and doubtful(v)]


def lacks_mean(variable: Variable, response: LinearResponse) -> bool:
    """Whether it is the precision of latent effects that may well be nil, under a prior without a mean.

    A Gamma whose rate is a Gamma of shape a has the tail τ^(−1−a), and the likelihood levels off as τ grows.
    """
    groups = response.network.groups
    if variable.family != "gamma" or variable.plates or variable not in groups.latent:
        return False
    rate = _prior_port(variable, "rate")
    shape = _prior_port(rate, "shape") if rate in groups.latent and rate and len(rate.factors) == 2 else None
    if not (shape and shape.data and shape.data.values.max() <= 1):
        return False
    users = [(f, port) for f, port in variable.factors if port != f.letter.output]
    effects = all(f.letter.port[port].role == "precision" and f.output in groups.latent for f, port in users)
    return bool(users) and effects and response.belief(variable).var_log.item() > MIN_VAR_LOG


def _prior_port(variable: Variable, role: str) -> Variable | None:
    priors = (factor for factor, port in variable.factors if port == factor.letter.output)
    return next((v for f in priors for port, v in f.variables.items() if f.letter.port[port].role == role), None)
