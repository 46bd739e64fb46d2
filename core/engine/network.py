"""The state of a run: every belief, the messages that follow from them, and their free energy."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from operator import mul
from typing import Any

import numpy as np
from scipy.special import polygamma

from core.distributions.beliefs import Belief, Gamma, Gaussian, LogNormal, Point
from core.distributions.messages import GammaMessage, GaussianMessage
from core.engine.given_beliefs import unseen_copies
from core.engine.given_functions import GivenFunctions, as_belief, moments
from core.engine.picked import Picked
from core.graph import LinkRule
from core.graph.axes import Axes, Shape, sum_to
from core.graph.data import Array
from core.letters.kind import Beliefs, Copies
from core.linear.affine import Affine, Unknowns
from core.problems import GraphError
from core.structure import broadcasts
from core.structure.expressions import Expressions, Gaps
from core.structure.groups import Cluster, Groups
from core.structure.observed import is_vector, known_value
from core.structure.variables import Factor, Variable

State = dict[Any, Any]
"""Each variable's belief. A tree or a block adds what it needs beyond the marginals, under keys of its own.

Every value is a `Distribution` and is never changed in place, so a shallow copy is a snapshot.
"""


class Network:
    def __init__(
        self, groups: Groups, rule: LinkRule, fixed: Mapping[Variable, Belief], axes: Axes | None = None
    ) -> None:
        """With `axes` that have plates the graph lacks, the whole graph is repeated on those."""
        self.groups, self.rule, self.axes = groups, rule, axes or groups.axes
        repeats = tuple(plate for plate in self.axes.plates if plate not in groups.structure.sizes)
        variables = groups.structure.variables.values()
        items: list[Variable | Factor] = [*variables, *groups.factors]
        self.shape = {item: self.axes.shape(item.plates + repeats) for item in items}
        self.gaps = Gaps(groups, self.axes)
        self.copies = {factor: Copies(self.shape[factor], self.gaps.presence(factor)) for factor in groups.factors}
        self.q: State = {v: known_value(v, self.axes) for v in variables if v.role == "data"} | dict(fixed)
        self.given_functions = GivenFunctions(self.q, self.shape, groups.known)
        self._constants = {factor: self._implied_constants(factor) for factor in groups.factors}
        self.picked = {v: self._picked(v) for v in groups.derivations.source if v.family == "gamma"}
        self.independent = groups.independent_shape(groups.latent + groups.derived, self.shape, self.axes)
        """The plates whose copies are separate problems."""
        self.relative_error = 0.0
        """How far rounding puts the variances of an ill-conditioned block off. They cannot converge more finely."""
        self._varying = [f for f in groups.active if not groups.known.issuperset(f.variables.values())]
        self._ties = {factor: ports for block in groups.blocks for factor, ports in block.ties.items()}
        self._origins = {variable: belief.origin for variable, belief in fixed.items() if belief.origin}
        unseen = {
            v: unseen_copies(fixed[v], v, groups.structure, self.axes)
            for v in self._origins
            if v not in groups.derivations.source
        }
        self.unseen = {variable: copies for variable, copies in unseen.items() if copies is not None}
        """The groups that a fixed belief lacks."""
        self.constant_terms = self._settle_known(fixed)
        self._constant = sum(float(term.sum()) for term in self.constant_terms.values())

    @property
    def minimises(self) -> bool:
        """Whether every update lowers the free energy. The `paper` rule's links minimise nothing."""
        return self.rule == "joint" or not self.groups.clusters

    def at(self, factor: Factor, q: State | None = None) -> Beliefs:
        found = dict(zip(factor.variables, map((q or self.q).get, factor.variables.values()), strict=True))
        found.update(self._constants[factor])
        if self.picked:
            found |= {port: self.belief(own, q) for port, own in factor.variables.items() if own in self.picked}
        return found

    def belief(self, variable: Variable, q: State | None = None) -> Any:
        picked = self.picked.get(variable)
        return picked.gather(self.belief(picked.source, q)) if picked else (q or self.q)[variable]

    def message(self, factor: Factor, port: str) -> Any:
        """What a factor sends to a variable, multiplied over the copies that share it."""
        if factor.letter.deterministic:
            return self.picked[factor.output].scatter(self.product(factor.output, self.groups.senders(factor.output)))
        return factor.letter.message(port, self.at(factor), self.copies_of(factor), self.shape[factor.variables[port]])

    def product(self, variable: Variable, senders: Iterable[tuple[Factor, str]]) -> Any:
        messages = [self.message(factor, port) for factor, port in senders]
        return reduce(mul, messages) if messages else self.flat(variable)

    def flat(self, variable: Variable) -> GaussianMessage | GammaMessage:
        zero = np.zeros(self.axes.single)
        if variable.family == "gamma":
            return GammaMessage(zero, zero)
        if is_vector(variable):
            return GaussianMessage(zero, np.zeros((*self.axes.single, variable.dim or 1)), "isotropic")
        return GaussianMessage(zero, zero)

    def free_energies(self) -> Array:
        """One for each independent copy, without the terms that no update changes."""
        total = np.zeros(self.independent)
        for _, term in self.terms(self.independent):
            total += term
        return total

    def rounding(self) -> Array:
        """How far off rounding may put each of `free_energies`, whose terms can nearly cancel."""
        return 1e-14 * sum((np.abs(term) for _, term in self.terms(self.independent)), np.zeros(self.independent))

    def free_energy(self, by_copy: Array) -> float:
        return float(by_copy.sum()) + self._constant

    def terms(self, onto: Shape) -> Iterator[tuple[Factor | Variable, Array]]:
        """Each factor's average energy and each belief's negative entropy."""
        groups, q = self.groups, self.q
        linked = [cluster for cluster in groups.clusters if cluster.scores[0] not in groups.known]
        if self.rule == "paper" and linked:
            q = q | {gamma: image(q[cluster.scores[0]]) for cluster in linked for gamma in cluster.precisions}
        for factor in self._varying:
            yield factor, factor.letter.energy(self.at(factor, q), self.copies_of(factor), onto)
        for variable in groups.latent:
            cluster = groups.cluster_of.get(variable)
            if block := groups.block_of.get(variable):
                if variable is block.free[0]:
                    yield variable, sum_to(-q[block].mean, q[block].mean.shape, onto)
            elif cluster is None or variable is cluster.scores[0]:
                term = -entropy(q, variable)
                if cluster and cluster.jacobians:
                    term = term + cluster.jacobians * q[variable].mean
                yield variable, sum_to(term, self.shape[variable], onto)

    def _implied_constants(self, factor: Factor) -> dict[str, Point]:
        """The defaults of open optional ports, and a broadcast constant as the vector that it stands for."""
        letter = factor.letter
        found = {
            s.name: Point(np.full(self.axes.single, s.default)) for s in letter.ports if s.name not in factor.variables
        }
        if broadcasts(factor) and is_vector(factor.output):
            value = self.q[factor.variables[letter.broadcast]].mean
            found[letter.broadcast] = Point(value[..., None].repeat(factor.output.dim, axis=-1), vector=True)
        return found

    def copies_of(self, factor: Factor, copies: Copies | None = None) -> Copies:
        """The factor's own copies or others, told what a joint belief says of the factor."""
        copies, statistic = copies or self.copies[factor], self.q.get(factor)
        if isinstance(statistic, Point):
            copies.gap = statistic.mean
        elif statistic is not None and statistic.vector:
            copies.cross = copies.remember(
                "cross", (statistic,), lambda: (self._ties[factor][1], statistic.spread[..., 0, 1:])
            )
        else:
            copies.gap, copies.location, copies.cross = None, statistic, None
        return copies

    def _picked(self, variable: Variable) -> Picked:
        """The map itself says which copy each row gets, when it is applied to the copies' own unknowns."""
        factor = self.groups.derivations.source[variable]
        port, source = next((p, v) for p, v in factor.variables.items() if self.groups.picks(factor, p))
        unknowns = Affine.of(Unknowns(self.shape[source], 1))
        (term,) = Expressions(self.groups, self.axes, self.given_functions).derive(variable, {port: unknowns}).terms
        return Picked(source, self.shape[source], term.copy, self.shape[variable])

    def _settle_known(self, fixed: Mapping[Variable, Belief]) -> dict[Factor | Variable, Array]:
        """Carry given values across links and maps, and give the free energy's terms that involve nothing latent."""
        single, groups, derivations = self.axes.single, self.groups, self.groups.derivations
        sources = {v: np.zeros(single) for v in fixed if v not in groups.cluster_of and v not in derivations.source}
        expressions = Expressions(groups, self.axes, self.given_functions)
        maps = [variable for variable in derivations.source if variable in groups.known]
        clusters = [cluster for cluster in groups.clusters if cluster.scores[0] in groups.known]
        partial = {variable: self.q.pop(variable) for variable in self.unseen}
        while waiting := len(maps) + len(clusters) + len(partial):  # Each of the three may wait for the others.
            for variable in list(partial):
                priors = [(f, port) for f, port in groups.senders(variable) if port == f.letter.output]
                if priors and all(v in self.q for f, _ in priors for v in f.variables.values() if v is not variable):
                    self.q[variable] = self._with_prior(variable, partial.pop(variable), priors)
            for cluster in list(clusters):
                if given := [member for member in cluster.members if member in self.q]:
                    source = min(given, key=lambda member: member.role != "data")
                    sources[source] = self._carry(cluster, source)
                    clusters.remove(cluster)
            for variable in [own for own in maps if all(root in self.q for root in derivations.roots(own))]:
                picked = variable in self.picked
                self.q[variable] = (
                    self.belief(variable) if picked else self.given_functions.belief(expressions.of(variable))
                )
                maps.remove(variable)
            if waiting == len(maps) + len(clusters) + len(partial):
                raise self._no_prior(next(iter(partial)))
        terms: dict[Factor | Variable, Array] = {}
        for source, term in sources.items():
            entropy = 0 if isinstance(self.q[source], Point) or source in derivations.source else self.q[source].entropy
            terms[source] = sum_to(term - entropy, self.shape[source], single)
        for factor in groups.active:
            if groups.known.issuperset(factor.variables.values()):
                terms[factor] = factor.letter.energy(self.at(factor), self.copies[factor], single)
        return terms

    def _with_prior(self, variable: Variable, given: Any, priors: list[tuple[Factor, str]]) -> Belief:
        """A group that was not seen in fitting gets what its prior says."""
        prior, unseen = self.product(variable, priors).normalised(), self.unseen[variable]
        assert unseen is not None
        if isinstance(prior, Gaussian):
            (mean, cov), (prior_mean, prior_cov) = moments(given), moments(prior)
            belief: Belief = as_belief(
                np.where(unseen[..., None], prior_mean, mean), np.where(unseen[..., None, None], prior_cov, cov)
            )
        else:
            old, new = logarithm(given), logarithm(prior)
            belief = LogNormal(np.where(unseen, new.mean, old.mean), np.where(unseen, new.var, old.var))
        belief.origin = given.origin
        return belief

    def _no_prior(self, variable: Variable) -> GraphError:
        labels, seen = self.groups.structure.labels, self._origins[variable].labels
        plate, label = next(
            (p, own) for p in variable.plates if p in seen for own in labels[p] if own not in set(seen[p])
        )
        message = (
            f"The belief given for {variable} has no {plate} “{label}”. To predict a new group from its prior, fix the "
            "prior's own variables too."
        )
        return GraphError.of([variable.problem("unknown-group", message)])

    def _carry(self, cluster: Cluster, source: Variable) -> Array:
        """Give the rest of a cluster the beliefs that follow from one member's. Returns the Jacobians' energy."""
        given = self.q[source]
        score = given if source in cluster.scores else logarithm(given)
        for member in cluster.members:
            self.q.setdefault(
                member, score if member in cluster.scores else given if score is not given else image(score)
            )
        return (cluster.jacobians + (score is not given)) * score.mean


def entropy(state: State, variable: Variable) -> Array:
    """In a tree, a child's entropy is conditional on its parent."""
    return (state.get(("conditional", variable)) or state[variable]).entropy


def image(score: Gaussian | Point) -> LogNormal | Point:
    return Point(np.exp(score.mean)) if isinstance(score, Point) else LogNormal(score.mean, score.spread)


def logarithm(precision: Gamma | LogNormal | Point) -> Gaussian | Point:
    """The mean and variance of log γ."""
    if isinstance(precision, Point):
        return Point(precision.mean_log)
    var = precision.var_log if isinstance(precision, LogNormal) else polygamma(1, precision.shape)
    return Gaussian(precision.mean_log, var)
