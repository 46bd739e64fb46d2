"""Starting beliefs: what the priors alone say of each variable, kept within a range where a first sweep is safe."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from core.distributions.beliefs import Categorical, Gaussian, Marginal, image, logarithm
from core.engine.network import Network
from core.engine.schedule import Schedule, producers
from core.engine.updates.single import MAX_START_SCORE
from core.structure.variables import Factor, Variable

_BILINEAR_START_PRECISION = 1e4


def start_beliefs(
    network: Network, schedule: Schedule, given: Mapping[Variable, Marginal], seed: int, scatter: bool = False
) -> None:
    """With `scatter`, each belief that is not given is moved at random, for a restart."""
    groups, q = network.groups, network.q
    random = np.random.default_rng(seed)
    # Exact categories are updated first, so they need a start only for what starts from them.
    for update in (u for u in schedule.categories if not u.exact or len(schedule.updates) > len(schedule.categories)):
        # Mean field and loopy sum-product have optima of their own, which a restart may find.
        shapes = {member: (*network.shape[member], len(member.states)) for member in update.members if scatter}
        drawn = {member: Categorical(random.standard_exponential(shape) ** 2) for member, shape in shapes.items()}
        update.assume(drawn | {v: belief for v, belief in given.items() if isinstance(belief, Categorical)})
    for variable in (variable for variable in schedule.order if not variable.is_category):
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
        else:
            belief = moved(_from_priors(network, variable))
            if products := _products(network, variable):
                # An autoregression's output is its own input, so a zero coefficient is no fixed point there.
                symmetric = not all(map(groups.tied_ports, products))
                belief = _narrowed(belief, network.shape[variable], random if symmetric else None)
        for member in members:
            q[member] = given.get(member) or (belief if member.family == variable.family else image(belief))
    carried = set(schedule.carried)
    started = {
        member
        for variable in given
        for member in (groups.cluster_of[variable].members if variable in groups.cluster_of else [variable])
    }
    joints = [joint for joint in schedule.joints if joint.site_senders or not carried.isdisjoint(joint.solver.keys)]
    # A site may read another block's residuals, so resuming from a given optimum takes a first pass over them all.
    resuming = given and len(schedule.joints) > 1 and any(joint.site_senders for joint in joints)
    for joint in (schedule.joints if resuming else []) + joints:
        joint.start(started)


def _from_priors(network: Network, variable: Variable) -> Any:
    started = [
        (factor, port)
        for factor, port in producers(variable, network.groups)
        if all(other in network.q or other.is_category for other in factor.variables.values() if other is not variable)
    ]
    return variable.belief_family.start(network.product(variable, started))


def _linked(network: Network, score: Variable, precision: Variable) -> Gaussian:
    """A wide or distant score would make E[γ] overflow before any evidence has reached it."""
    from_score = producers(score, network.groups)
    mean, var = (prior := _from_priors(network, score)).mean, prior.spread
    if not from_score:
        mean = np.log(_from_priors(network, precision).mean)
    return Gaussian(np.clip(mean, -MAX_START_SCORE, MAX_START_SCORE), np.minimum(var, 1.0))


def _scattered(belief: Any, shape: tuple[int, ...], random: np.random.Generator | None) -> Any:
    return belief if random is None else belief.scattered(shape, random)


def _products(network: Network, variable: Variable) -> list[Factor]:
    """The factors that multiply it with another unknown."""
    partners = ((factor, factor.partner(port)) for factor, port in network.groups.senders(variable))
    return [factor for factor, partner in partners if partner and partner not in network.groups.known]


def _narrowed(prior: Gaussian, shape: tuple[int, ...], random: np.random.Generator | None) -> Gaussian:
    """With w and φ both latent, zero means are a fixed point, and a wide belief in one shrinks the other towards it."""
    mean = prior.mean
    if random and not mean.any():
        mean = random.standard_normal(shape + mean.shape[len(shape) :]) * np.minimum(np.sqrt(prior.variances), 1.0)
    return Gaussian(mean, np.minimum(prior.variances, 1.0) / _BILINEAR_START_PRECISION, diagonal=prior.vector)
