"""A run: every belief, the messages that follow from them, and their free energy."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from operator import mul
from typing import Any

import numpy as np

from core.distributions.beliefs import Marginal, Point, image
from core.engine.given_functions import GivenFunctions
from core.engine.picked import Picked
from core.engine.state import SquaredResidual, State
from core.graph import LinkRule
from core.graph.axes import Axes, Shape, sum_to
from core.graph.data import Array
from core.letters.kind import Beliefs, Copies
from core.linear.affine import Affine, Unknowns
from core.structure import broadcasts
from core.structure.blocks import Block
from core.structure.expressions import Expressions, Gaps
from core.structure.groups import Groups
from core.structure.observed import is_vector, known_value
from core.structure.variables import Factor, Variable


class Network:
    def __init__(
        self, groups: Groups, rule: LinkRule, fixed: Mapping[Variable, Marginal], axes: Axes | None = None
    ) -> None:
        """With `axes` that have plates the graph lacks, the whole graph is repeated on those.

        `known.settled_network` makes one in which all that follows from the given values is filled in.
        """
        self.groups, self.rule, self.axes = groups, rule, axes or groups.axes
        repeats = tuple(plate for plate in self.axes.plates if plate not in groups.structure.sizes)
        variables = groups.structure.variables.values()
        items: list[Variable | Factor] = [*variables, *groups.factors]
        self.shape = {item: self.axes.shape(item.plates + repeats) for item in items}
        self.gaps = Gaps(groups, self.axes)
        self.copies = {factor: Copies(self.shape[factor], self.gaps.presence(factor)) for factor in groups.factors}
        self.state = State({v: known_value(v, self.axes) for v in variables if v.role == "data"})
        self.q = self.state.beliefs
        self.q.update(fixed)
        self.given_functions = GivenFunctions(self.q, self.shape, groups.known)
        self._constants = {factor: self._implied_constants(factor) for factor in groups.factors}
        self.picked = {v: self._picked(v) for v in groups.picked}
        self.independent = groups.independent_shape(groups.latent + groups.derived, self.shape, self.axes)
        """The plates whose copies are separate problems."""
        self._varying = [f for f in groups.active if not groups.known.issuperset(f.variables.values())]
        self._ties = {factor: ports for block in groups.blocks for factor, ports in block.ties.items()}
        self.unseen: dict[Variable, Array] = {}
        """The groups that a fixed belief lacks."""
        self.constant_terms: dict[Factor | Variable, Array] = {}
        """The terms of the free energy that involve nothing latent."""
        self.constant = 0.0

    @property
    def minimises(self) -> bool:
        """Whether every update lowers the free energy. The `paper` rule's links minimise nothing."""
        return self.rule == "joint" or not self.groups.clusters

    def relative_errors(self) -> dict[Block, float]:
        """How far rounding may put each block's variances off. They cannot converge more finely."""
        return {block: float(self.state.joints[block].relative_error.max()) for block in self.groups.blocks}

    def at(self, factor: Factor, q: Mapping[Variable, Any] | None = None) -> Beliefs:
        found = dict(zip(factor.variables, map((q or self.q).get, factor.variables.values()), strict=True))
        found.update(self._constants[factor])
        if self.picked:
            found |= {
                port: self.belief(variable, q) for port, variable in factor.variables.items() if variable in self.picked
            }
        return found

    def belief(self, variable: Variable, q: Mapping[Variable, Any] | None = None) -> Any:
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

    def flat(self, variable: Variable) -> Any:
        return variable.belief_family.flat(self.axes.single, variable.dim)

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
            yield factor, factor.letter.energy(self.at(factor, q), self.copies_of(factor), onto)
        for variable in groups.latent:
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
        copies, statistic = copies or self.copies[factor], self.state.statistics.get(factor)
        if statistic is None:
            copies.gap = copies.location = copies.cross = None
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
        port, source = next((p, v) for p, v in factor.variables.items() if self.groups.picks(factor, p))
        unknowns = Affine.of(Unknowns(self.shape[source], 1))
        (term,) = Expressions(self.groups, self.axes, self.given_functions).derive(variable, {port: unknowns}).terms
        return Picked(source, self.shape[source], term.copy, self.shape[variable])
