"""What is known before the first sweep: given values and beliefs, and all that links and linear maps make of them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from core.checking.values import first_copy
from core.distributions.beliefs import Marginal, Point, image, logarithm
from core.engine.given_beliefs import read_beliefs, unseen_copies
from core.engine.network import Network
from core.graph import LinkRule
from core.graph.axes import Axes, sum_to
from core.graph.data import Array
from core.problems import GraphError
from core.structure.clusters_and_trees import Cluster
from core.structure.expressions import Expressions
from core.structure.groups import Groups
from core.structure.variables import Factor, Variable


def settled_network(groups: Groups, rule: LinkRule, beliefs: Mapping[str, Any], axes: Axes | None = None) -> Network:
    """A network in which only what is known is filled in. `beliefs` are the caller's `fixed`."""
    fixed = read_beliefs(beliefs, groups.structure, axes or groups.axes, "fixed")
    network = Network(groups, rule, fixed, axes)
    for variable, belief in fixed.items():
        unseen = unseen_copies(belief, variable, groups.structure, network.axes)
        if unseen is not None and variable not in groups.derivations.source:
            network.unseen[variable] = unseen
    network.constant_terms = _settle(network, fixed)
    network.constant = sum(float(term.sum()) for term in network.constant_terms.values())
    return network


def _settle(network: Network, fixed: Mapping[Variable, Marginal]) -> dict[Factor | Variable, Array]:
    """Carry given values across links and maps, and give the free energy's terms that involve nothing latent."""
    single, groups, derivations = network.axes.single, network.groups, network.groups.derivations
    sources = {v: np.zeros(single) for v in fixed if v not in groups.cluster_of and v not in derivations.source}
    expressions = Expressions(groups, network.axes, network.given_functions)
    maps = [variable for variable in derivations.source if variable in groups.known]
    clusters = [cluster for cluster in groups.clusters if cluster.scores[0] in groups.known]
    partial = {variable: network.q.pop(variable) for variable in network.unseen}
    while waiting := len(maps) + len(clusters) + len(partial):  # Each of the three may wait for the others.
        for variable in list(partial):
            priors = [(f, port) for f, port in groups.senders(variable) if port == f.letter.output]
            if priors and all(v in network.q for f, _ in priors for v in f.variables.values() if v is not variable):
                network.q[variable] = _with_prior(network, variable, partial.pop(variable), priors)
        for cluster in list(clusters):
            if given := [member for member in cluster.members if member in network.q]:
                source = min(given, key=lambda member: member.role != "data")
                sources[source] = _carry(network, cluster, source)
                clusters.remove(cluster)
        for variable in [derived for derived in maps if all(root in network.q for root in derivations.roots(derived))]:
            picked = variable in network.picked
            network.q[variable] = (
                network.belief(variable) if picked else network.given_functions.belief(expressions.of(variable))
            )
            maps.remove(variable)
        if waiting == len(maps) + len(clusters) + len(partial):
            raise _no_prior(network, *next(iter(partial.items())))
    terms: dict[Factor | Variable, Array] = {}
    for source, term in sources.items():
        entropy = (
            0 if isinstance(network.q[source], Point) or source in derivations.source else network.q[source].entropy
        )
        terms[source] = sum_to(term - entropy, network.shape[source], single)
    for factor in groups.active:
        if groups.is_constant(factor):
            terms[factor] = network.energy(factor, single)
            if np.isposinf(terms[factor]).any() and (factor.category_ports or factor.output.discrete_source):
                raise _impossible(network, factor)
    return terms


def _impossible(network: Network, factor: Factor) -> GraphError:
    shape = network.axes.shape(factor.plates)
    place = first_copy(network.axes.extract(np.isposinf(network.energy(factor, shape)), factor.plates), factor.plates)
    message = f"The evidence is impossible: {factor} gives the observed values{place} no probability."
    return GraphError.of([factor.problem("impossible", f"{message} Correct them, or raise that zero.")])


def _with_prior(network: Network, variable: Variable, given: Any, priors: list[tuple[Factor, str]]) -> Marginal:
    """A group that was not seen in fitting gets what its prior says."""
    prior = network.product(variable, priors).normalised()
    belief = variable.belief_family.merged(network.unseen[variable], prior, given)
    belief.origin = given.origin
    return belief


def _no_prior(network: Network, variable: Variable, given: Any) -> GraphError:
    labels, seen = network.groups.structure.labels, given.origin.labels
    plate, label = next(
        (p, name) for p in variable.plates if p in seen for name in labels[p] if name not in set(seen[p])
    )
    message = (
        f"The belief given for {variable} has no {plate} “{label}”. To predict a new group from its prior, fix the "
        "prior's own variables too."
    )
    return GraphError.of([variable.problem("unknown-group", message)])


def _carry(network: Network, cluster: Cluster, source: Variable) -> Array:
    """Give the rest of a cluster the beliefs that follow from one member's. Returns the Jacobians' energy."""
    given = network.q[source]
    score = given if source in cluster.scores else logarithm(given)
    for member in cluster.members:
        network.q.setdefault(
            member, score if member in cluster.scores else given if score is not given else image(score)
        )
    return (cluster.jacobians + (score is not given)) * score.mean
