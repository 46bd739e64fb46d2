"""A run: every belief, the messages that follow from them, and their free energy."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from operator import mul
from typing import Any

import numpy as np

from core.distributions.beliefs import Marginal, Point, image
from core.engine.category_factors import NO_SCOPE, CategoryFactor, energies
from core.engine.given_functions import GivenFunctions
from core.engine.picked import Picked
from core.engine.state import Auxiliary, Residual, SquaredResidual, State
from core.graph import LinkRule
from core.graph.axes import Axes, Shape, sum_to
from core.graph.data import Array
from core.letters.kind import TABLE, Beliefs, Copies
from core.linear.affine import Affine, Unknowns
from core.structure import broadcasts, index_of
from core.structure.barren import barren_rows
from core.structure.blocks import Block
from core.structure.expressions import Expressions, Gaps
from core.structure.ground import ground_of
from core.structure.groups import Groups
from core.structure.observed import is_vector, known_value, observed_components
from core.structure.variables import Factor, Variable


class Network:
    def __init__(
        self, groups: Groups, rule: LinkRule, fixed: Mapping[Variable, Marginal], axes: Axes | None = None
    ) -> None:
        """With `axes` that have plates the graph lacks, the whole graph is repeated on those.

        `known.settled_network` makes one in which all that follows from the given values is filled in.
        """
        self.groups, self.rule, self.axes = groups, rule, axes or groups.axes
        variables = groups.structure.variables.values()
        items: list[Variable | Factor] = [*variables, *groups.factors]
        self.shape = {item: groups.run_shape(item, self.axes) for item in items}
        self.gaps = Gaps(groups, self.axes)
        self.state = State({v: known_value(v, self.axes) for v in variables if v.role == "data"})
        self.q = self.state.beliefs
        self.q.update(fixed)
        self.given_functions = GivenFunctions(self.q, self.shape, groups.known)
        self._constants = {factor: self._implied_constants(factor) for factor in groups.factors}
        self.picked = {v: self._picked(v) for v in groups.picked}
        self.barren = dict(barren_rows(self.gaps))
        self.copies = {factor: self._copies(factor) for factor in groups.factors}
        """Each factor's copies, before any unknown gate has weighed them."""
        self.grounds = {group: ground_of(group, groups, self.axes) for group in groups.categories}
        self.category_factors = {
            factor: CategoryFactor(self, factor, ground)
            for group, ground in self.grounds.items()
            for factor in group.scopes
        }
        independent = groups.independent_shape(groups.latent + groups.derived, self.shape, self.axes)
        spanned = {factor.spans for factor in groups.factors}
        independent = tuple(
            1 if plate in spanned else n for plate, n in zip(self.axes.plates, independent, strict=True)
        )
        self.independent = tuple(
            map(min, zip(independent, *(g.independent for g in self.grounds.values()), strict=True))
        )
        """The plates whose copies are separate problems."""
        self._varying = [f for f in groups.active if not groups.is_constant(f)]
        self._ties = {factor: ports for block in groups.blocks for factor, ports in block.ties.items()}
        self.unseen: dict[Variable, Array] = {}
        """The groups that a fixed belief lacks."""
        self.constant_terms: dict[Factor | Variable, Array] = {}
        """The terms of the free energy that involve nothing latent."""
        self.constant = 0.0

    @property
    def minimises(self) -> bool:
        """Whether every update lowers the free energy. The `paper` rule and loopy sum-product minimise nothing."""
        return (self.rule == "joint" or not self.groups.clusters) and not self.is_loopy

    @property
    def is_loopy(self) -> bool:
        return self.groups.loopy and not all(map(self.groups.solves_exactly, self.groups.categories))

    def relative_errors(self) -> dict[Block, float]:
        """How far rounding may put each block's variances off. They cannot converge more finely."""
        return {block: float(self.state.joints[block].relative_error.max()) for block in self.groups.blocks}

    def at(
        self, factor: Factor, q: Mapping[Variable, Any] | None = None, ports: Iterable[str] | None = None
    ) -> Beliefs:
        """The belief at each port, or at some `ports`."""
        at = factor.variables if ports is None else {port: factor.variables[port] for port in ports}
        found = dict(zip(at, map((q or self.q).get, at.values()), strict=True))
        if self.picked:
            found |= {port: self.belief(variable, q) for port, variable in at.items() if variable in self.picked}
        found.update(self._constants[factor])
        return found

    def belief(self, variable: Variable, q: Mapping[Variable, Any] | None = None) -> Any:
        picked = self.picked.get(variable)
        if picked is None:
            return (q or self.q)[variable]
        return picked.gather(self.belief(picked.source, q), picked.first and self.belief(picked.first[0], q))

    def message(self, factor: Factor, port: str) -> Any:
        """What a factor sends to a variable, multiplied over the copies that share it."""
        if factor.letter.deterministic:
            return self.picked[factor.output].scatter(self.product(factor.output, self.groups.senders(factor.output)))
        return factor.letter.message(port, self.at(factor), self.copies_of(factor), self.shape[factor.variables[port]])

    def product(self, variable: Variable, senders: Iterable[tuple[Factor, str]]) -> Any:
        messages = [self.message(factor, port) for factor, port in senders]
        return reduce(mul, messages) if messages else self.flat(variable)

    def flat(self, variable: Variable) -> Any:
        return variable.belief_family.flat(self.axes.single, variable.length)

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
        return float(by_copy.sum()) + self.constant

    def terms(self, onto: Shape) -> Iterator[tuple[Factor | Variable, Array]]:
        """Each factor's average energy and each belief's negative entropy."""
        groups, q = self.groups, self.q
        linked = [cluster for cluster in groups.clusters if cluster.scores[0] not in groups.known]
        if self.rule == "paper" and linked:
            q = q | {gamma: image(q[cluster.scores[0]]) for cluster in linked for gamma in cluster.precisions}
        for factor in self._varying:
            yield factor, self.energy(factor, onto, q)
        for tied, joint in self.state.categories.items():
            yield tied.members[0], sum_to(-joint.entropy, joint.entropy.shape, onto)
        for variable in groups.latent:
            if variable.is_category:
                continue
            cluster = groups.cluster_of.get(variable)
            if group := groups.block_of.get(variable) or groups.tree_of.get(variable):
                if variable is group.members[0]:
                    entropy = self.state.joints[group].entropy
                    yield variable, sum_to(-entropy, entropy.shape, onto)
            elif cluster is None or variable is cluster.scores[0]:
                term = -q[variable].entropy
                if cluster and cluster.jacobians:
                    term = term + cluster.jacobians * q[variable].mean
                yield variable, sum_to(term, self.shape[variable], onto)

    def energy(self, factor: Factor, onto: Shape, q: Mapping[Variable, Any] | None = None) -> Array:
        if scoped := self.category_factors.get(factor):
            marginal = self.state.categories[scoped.ground.group].marginals[scoped.batch]
            return scoped.expected(scoped.energies(self, q), marginal, onto)
        if factor.category_ports:
            return energies(self, factor, NO_SCOPE, onto, self.at(factor, q))
        return factor.letter.energy(self.at(factor, q), self.copies_of(factor), onto)

    def gate_weights(self, factor: Factor) -> Array:
        """The probability that its gates choose each copy. Any unknown categories at its ports have axes too."""
        weights = (
            scoped.probabilities(self) if (scoped := self.category_factors.get(factor)) else np.ones(self.axes.single)
        )
        known = self._known_weights(factor)
        return weights if known is None else weights * known[(..., *[None] * (weights.ndim - known.ndim))]

    def _known_weights(self, factor: Factor) -> Array | None:
        gates = (gate for gate in self.groups.gates.of.get(factor, ()) if gate in self.groups.known)
        parts = [
            self.belief(g).probabilities.swapaxes(self.axes.plates.index(g.state_plate), -1)[..., 0] for g in gates
        ]
        return reduce(mul, parts) if parts else None

    def _copies(self, factor: Factor) -> Copies:
        copies = Copies(self.shape[factor], self.gaps.presence(factor), matrix=bool(factor.matrix_ports))
        copies.observed, weights = observed_components(factor, self.axes), self._known_weights(factor)
        if factor.spans:
            copies.spanned, copies.spanned_size = self.axes.plates.index(factor.spans), self.axes.sizes[factor.spans]
        if factor in self.barren:
            copies = copies.weighted(1.0 * ~self.barren[factor])
        return copies if weights is None else copies.weighted(weights)

    def _implied_constants(self, factor: Factor) -> dict[str, Point]:
        """The defaults of open optional ports, and a broadcast constant as the vector that it stands for."""
        letter = factor.letter
        found = {
            s.name: Point(np.full(self.axes.single, s.default))
            for s in letter.ports
            if s.name not in factor.variables and not letter.has_table
        }
        if broadcasts(factor) and is_vector(factor.output):
            value = self.q[factor.variables[letter.broadcast]].mean
            found[letter.broadcast] = Point(
                factor.output.belief_family.broadcast(value, factor.output.dim or 1), vector=True
            )
        if factor.table is not None:
            found[TABLE] = Point(factor.table[(None,) * len(self.axes.single)])
        return found

    def unweighted(self, factor: Factor) -> Copies:
        return self.copies_of(factor, self.copies[factor])

    def copies_of(self, factor: Factor, copies: Copies | None = None) -> Copies:
        """The factor's copies as its gates weigh them, or others, told what a joint belief says of the factor."""
        if copies is None:
            copies, scoped = self.copies[factor], self.category_factors.get(factor)
            copies = scoped.weighted(self, copies) if scoped and scoped.scope.gates else copies
        if (statistic := self.state.statistics.get(factor)) is None:
            copies.gap = copies.location = copies.cross = copies.residual = None
        elif isinstance(statistic, Auxiliary):
            copies.auxiliary = statistic.value
        elif isinstance(statistic, Residual):
            copies.residual = statistic
        elif isinstance(statistic, SquaredResidual):
            copies.gap = statistic.expected
        elif statistic.vector:
            copies.cross = copies.remember(
                "cross", (statistic,), lambda: (self._ties[factor][1], statistic.spread[..., 0, 1:])
            )
        else:
            copies.location = statistic
        return copies

    def _picked(self, variable: Variable) -> Picked:
        """The map itself says which copy each row gets, when it is applied to the copies' own unknowns."""
        factor = self.groups.derivations.source[variable]
        ports = [port for port, source in factor.variables.items() if source not in (variable, index_of(factor))]
        unknowns = {port: Unknowns(self.shape[factor.variables[port]], 1) for port in ports}
        function = Expressions(self.groups, self.axes, self.given_functions).derive(
            variable, {port: Affine.of(each) for port, each in unknowns.items()}
        )
        terms = {port: next(term for term in function.terms if term.unknowns is unknowns[port]) for port in ports}
        (port,) = (port for port in ports if self.groups.picks(factor, port))
        first = next(((factor.variables[p], terms[p].matrix[..., 0, 0] > 0) for p in ports if p != port), None)
        return Picked(factor.variables[port], unknowns[port].shape, terms[port].copy, self.shape[variable], first)
