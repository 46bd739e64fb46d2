"""Weighted values of a linear model's few shared precisions, which stand for their posterior.

Given the precisions the Gaussians' joint belief is exact, and the free energy is −log evidence (as in Rue, Martino and
Chopin, 2009). The nodes are the copies of one more plate, so one sweep weighs them all. They are a lattice under a
logistic density in the logarithms, which is moved and stretched until it fits the weights.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from math import prod

import numpy as np
from scipy.special import logit, softmax

from core.checking.blocks import block_problems
from core.correction.linear_response import LinearResponse
from core.distributions.beliefs import Gamma, Point
from core.engine.known import settled_network
from core.engine.network import Network
from core.engine.schedule import Schedule
from core.engine.start import start_beliefs
from core.engine.sweeper import Sweeper
from core.graph.axes import Axes
from core.graph.data import Array
from core.letters.kind import GaussianLetter
from core.structure.groups import Groups
from core.structure.variables import Variable

NODE = "\0node"
_MAX_PRECISIONS = 4
MIN_VAR_LOG = 0.1
"""That of a precision with 20 degrees of freedom. Below it, linear response is within a few percent."""
_FEWEST_NODES = (32, 64, 128, 256)
"""By the number of precisions that are in doubt. The others' posterior is narrow and changes nothing."""
_USUAL_SIZE, _MAX_SIZE = 250_000, 1_300_000
"""Of the nodes times the graph's size. Above the first there are fewer nodes, and above the second none."""
_UNKNOWN_SIZE, _COMPONENT_SIZE = 3, 0.25
"""What an unknown and a component of a row's vector cost, in rows."""
_MAX_CROSSED = 400
"""The most unknowns beside those of the largest variable. Their elimination may be dense."""
_MAX_ROUNDS = 8
_WIDENING, _SETTLED = 1.3, 0.25
_MIN_EFFECTIVE_SHARE = 0.1
_MAX_ERROR = 1e-3


def shared_precisions(response: LinearResponse) -> list[Variable]:
    """The precisions to integrate over: none where that would change little or be inexact."""
    network, groups = response.network, response.network.groups
    if groups.clusters or response.uncorrected or any(variable.role != "data" for variable in groups.given):
        return []
    others = [v for v in groups.structure.variables.values() if not v.is_gaussian and (v.has_missing or not v.data)]
    if not all(v in groups.latent and not v.plates and isinstance(network.q[v], Gamma) for v in others):
        return []
    if any(f.category_ports or f.letter.site or groups.is_bilinear(f) for f in groups.factors):
        return []
    precisions = [v for v in others if any(isinstance(f.letter, GaussianLetter) for f, _ in v.factors)]
    return precisions if len(precisions) <= _MAX_PRECISIONS and any(v.is_gaussian for v in groups.latent) else []


def node_count(response: LinearResponse, precisions: list[Variable]) -> int:
    """Fewer for a larger graph. It is zero if no precision is in doubt, or if the fewest would take too long."""
    network, groups = response.network, response.network.groups
    if not (doubtful := sum(response.belief(variable).var_log.item() > MIN_VAR_LOG for variable in precisions)):
        return 0
    unknowns = [prod(network.shape[v]) * (v.dim or 1) for v in groups.latent if v.is_gaussian]
    ports = ((prod(network.shape[f]), v.dim or 0) for f in groups.factors for v in f.variables.values())
    size = max(_UNKNOWN_SIZE * sum(unknowns), *(rows * (1 + _COMPONENT_SIZE * dim) for rows, dim in ports))
    fewest = _FEWEST_NODES[doubtful - 1]
    if fewest * size > _MAX_SIZE or sum(unknowns) - max(unknowns) > _MAX_CROSSED:
        return 0
    count = 256 if len(precisions) <= 2 else 512
    while count > fewest and count * size > _USUAL_SIZE:
        count //= 2
    return count


def weighted_nodes(
    response: LinearResponse, precisions: list[Variable], cancel: Callable[[], bool] | None
) -> tuple[Schedule, Array] | None:
    """The solved graph with a copy for each node, and the nodes' weights. None if they are not to be used."""
    if not (count := node_count(response, precisions)):
        return None
    structure, names = response.network.groups.structure, [variable.name for variable in precisions]
    groups = Groups(structure, names, structured=True)
    if any(problem.code == "joint-too-large" for problem in block_problems(groups)):
        return None
    standard, log_density = _lattice(len(precisions), count)
    axes = Axes(structure.sizes | {NODE: len(standard)})
    beliefs = [response.belief(variable) for variable in precisions]
    centre = np.array([belief.mean_log.item() for belief in beliefs])
    root = np.diag([_WIDENING * np.sqrt(belief.var_log.item()) for belief in beliefs])
    network = settled_network(groups, "joint", dict(zip(names, np.exp(centre), strict=True)), axes)
    schedule = Schedule(network)
    if not schedule.exact:
        return None
    start_beliefs(network, schedule, {}, seed=0)
    sweep = Sweeper(network, schedule, None, cancel)
    for _ in range(_MAX_ROUNDS):
        logs = centre + _WIDENING * standard @ root.T
        for variable, values in zip(precisions, np.exp(logs).T, strict=True):
            network.q[variable] = Point(axes.embed(values, (NODE,)))
        sweep()
        log_weights = logs.sum(axis=1) - _free_energies(network) - log_density
        if not np.isfinite(log_weights).all():
            return None
        weights = softmax(log_weights)
        shift = _WIDENING * weights @ standard
        away, share = _WIDENING * standard - shift, 1 / (len(weights) * weights @ weights)
        cov = away.T @ (weights[:, None] * away)
        stretches = 0.5 * np.log(np.linalg.eigvalsh(cov))
        if max(np.abs(shift).max(), np.abs(stretches).max()) < _SETTLED and share > _MIN_EFFECTIVE_SHARE:
            schedule.finish()
            return (schedule, weights) if max(network.relative_errors().values(), default=0) < _MAX_ERROR else None
        # A few heavy nodes say little of the width, so some of the old one is kept.
        kept = 1 / (share * len(weights))
        centre, root = centre + root @ shift, root @ np.linalg.cholesky((1 - kept) * cov + kept * np.eye(len(cov)))
    return None


def _free_energies(network: Network) -> Array:
    """One for each node, with the terms that involve only the precisions."""
    groups, onto = network.groups, network.axes.shape([NODE])
    terms = [term for _, term in network.terms(onto)]
    terms += [network.energy(factor, onto) for factor in groups.active if groups.is_constant(factor)]
    return sum(terms, np.zeros(onto)).ravel()


@cache
def _lattice(dim: int, count: int) -> tuple[Array, Array]:
    """Korobov's most even lattice, as logistic values of unit variance, and their log density up to a constant."""
    generators = np.arange(1, count // 2, 2)[:, None] ** np.arange(dim) % count
    points = np.arange(count)[:, None] * generators[:, None, :] % count / count
    unevenness = (1 + 2 * np.pi**2 * (points * points - points + 1 / 6)).prod(axis=-1).sum(axis=-1)
    # The shift keeps a node from the corner, where every precision would be extreme at once.
    uniform = (points[unevenness.round(6).argmin()] + (np.arange(dim) * (count // 3) + 0.5) / count) % 1
    return logit(uniform) * np.sqrt(3) / np.pi, np.log(uniform * (1 - uniform)).sum(axis=1)
