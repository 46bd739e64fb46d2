"""Starting beliefs: what the priors alone say of each variable, kept within a range where a first sweep is safe."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from core.distributions.beliefs import Belief, Gamma, Gaussian, image, logarithm
from core.distributions.messages import GaussianMessage
from core.engine.network import Network
from core.engine.schedule import Schedule, producers
from core.engine.updates.single import MAX_START_SCORE
from core.engine.updates.tree import TreeUpdate
from core.structure.variables import Factor, Variable

_BILINEAR_START_PRECISION = 1e4
_RESTART_LOG_SPREAD = 2.0


def start_beliefs(
    network: Network, schedule: Schedule, given: Mapping[Variable, Belief], seed: int, scatter: bool = False
) -> None:
    """With `scatter`, each belief that is not given is moved at random, for a restart."""
    groups, q = network.groups, network.q
    random = np.random.default_rng(seed)
    for variable in schedule.order:
        cluster = groups.cluster_of.get(variable)
        members = cluster.members if cluster else [variable]
        moved = partial(_scattered, shape=network.shape[variable], random=random if scatter else None)
        known = next((member for member in members if member in given), None)
        if variable in network.picked:
            belief = network.belief(variable)
        elif known is not None:
            belief = given[known] if known.family == variable.family else logarithm(given[known])  # type: ignore[arg-type]
        elif cluster:
            belief = moved(_linked(network, cluster.scores[0], cluster.precisions[0]))
        elif variable.family == "gamma":
            belief = moved(_precision(network, variable))
        else:
            belief = moved(_gaussian(network, variable))
            if products := _products(network, variable):
                # An autoregression's output is its own input, so a zero coefficient is no fixed point there.
                symmetric = not all(map(groups.tied_ports, products))
                belief = _narrowed(belief, network.shape[variable], random if symmetric else None)
        for member in members:
            q[member] = given.get(member) or (belief if member.family == variable.family else image(belief))
    for update in schedule.updates:
        if isinstance(update, TreeUpdate):
            update.start()
    carried = set(schedule.carried)
    started = {
        member
        for variable in given
        for member in (groups.cluster_of[variable].members if variable in groups.cluster_of else [variable])
    }
    blocks = [block for block in schedule.blocks if block.site_senders or not carried.isdisjoint(block.solver.rows)]
    # A site may read another block's residuals, so resuming from a given optimum takes a first pass over them all.
    resuming = given and len(schedule.blocks) > 1 and any(block.site_senders for block in blocks)
    for block in (schedule.blocks if resuming else []) + blocks:
        block.start(started)


def _from_priors(network: Network, variable: Variable) -> Any:
    started = [
        (factor, port)
        for factor, port in producers(variable, network.groups)
        if all(other in network.q for other in factor.variables.values() if other is not variable)
    ]
    return network.product(variable, started)


def _gaussian(network: Network, variable: Variable) -> Gaussian:
    """N(0, I) in the copies that have no prior."""
    prior = _from_priors(network, variable)
    standard = GaussianMessage(np.where(prior.precision > 0, 0.0, 1.0), np.zeros(()), prior.form)
    return (prior * standard).normalised()


def _precision(network: Network, variable: Variable) -> Gamma:
    prior = _from_priors(network, variable)
    proper = (prior.a > -1) & (prior.b > 0)
    return Gamma(np.where(proper, prior.a + 1, 1.0), np.where(proper, prior.b, 1.0))


def _linked(network: Network, score: Variable, precision: Variable) -> Gaussian:
    """A wide or distant score would make E[γ] overflow before any evidence has reached it."""
    from_score = producers(score, network.groups)
    mean, var = (prior := _gaussian(network, score)).mean, prior.spread
    if not from_score:
        mean = np.log(_precision(network, precision).mean)
    return Gaussian(np.clip(mean, -MAX_START_SCORE, MAX_START_SCORE), np.minimum(var, 1.0))


def _scattered(belief: Any, shape: tuple[int, ...], random: np.random.Generator | None) -> Any:
    """A mean moves by about its own standard deviation, and a precision by a few powers of e."""
    if random is None:
        return belief
    noise = random.standard_normal(shape + belief.mean.shape[len(shape) :])
    if isinstance(belief, Gaussian):
        return belief.with_mean(belief.mean + noise * belief.std)
    return Gamma(belief.shape, belief.rate * np.exp(_RESTART_LOG_SPREAD * noise))


def _products(network: Network, variable: Variable) -> list[Factor]:
    """The factors that multiply it with another unknown."""
    partners = ((factor, factor.partner(port)) for factor, port in network.groups.senders(variable))
    return [factor for factor, partner in partners if partner and partner not in network.groups.known]


def _narrowed(prior: Gaussian, shape: tuple[int, ...], random: np.random.Generator | None) -> Gaussian:
    """With w and φ both latent, zero means are a fixed point, and a wide belief in one shrinks the other towards it."""
    mean = prior.mean
    if random and not mean.any():
        mean = random.standard_normal(shape + mean.shape[len(shape) :]) * np.minimum(np.sqrt(prior.spread), 1.0)
    return Gaussian(mean, np.minimum(prior.spread, 1.0) / _BILINEAR_START_PRECISION, diagonal=prior.vector)
