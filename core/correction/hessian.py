"""The Hessian of the free energy, as a sum of quadratic forms in linear functions of the perturbation."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from math import prod

import numpy as np

from core.correction.categories import category_forms, table_change
from core.correction.curvature import Curvature, Ports, full_precision
from core.correction.forms import Form, matrix_forms
from core.correction.perturbation import Perturbation
from core.correction.spanning import energy_change, normaliser_form, refuse_too_large, spanned_shape, spanning_groups
from core.correction.variances import Argument, Belief, joint_changes, scalar_changes
from core.distributions.beliefs import Gaussian, Point, image
from core.distributions.gaussian import moments
from core.engine.schedule import Schedule
from core.engine.updates.single import LinkUpdate
from core.graph.axes import Shape, joint_shape
from core.graph.data import Array
from core.letters.kind import Copies, GaussianLetter
from core.letters.normal_matrix import effective_precision
from core.linear.affine import Affine, Unknowns, stacked
from core.linear.pattern import Nodes
from core.structure.expressions import constant
from core.structure.variables import Factor, Variable


def _numbered(shape: Shape) -> Array:
    return np.arange(prod(shape)).reshape(shape)


def _dot(slope: Array, function: Affine) -> Affine:
    return function.mapped(slope[..., None, :])


class Hessian:
    """The entropies' share is the unit precision of the `standard` unknowns. These are the energies' shares."""

    def __init__(self, schedule: Schedule, perturbation: Perturbation) -> None:
        self.schedule, self.perturbation = schedule, perturbation
        self.network = schedule.network
        self.groups = groups = schedule.network.groups
        self._arguments: list[Argument] = []
        self._scores: dict[Variable, Argument] = {}
        self._energies: dict[Factor, Affine] = {}
        """The change in the energy of each copy of a factor that unknown categories weigh."""
        # A form needs the changes of its arguments' variances, and those need all the arguments.
        pending = [
            self._link(cluster.scores[0]) for cluster in groups.clusters if cluster.scores[0] not in groups.known
        ]
        for factor in groups.active:
            if factor.letter.spanned:
                pending.append(self._spanning(factor))
            elif factor.category_ports:
                if change := table_change(perturbation, factor):
                    self._energies[factor] = change
            elif not groups.is_constant(factor):
                linear = isinstance(factor.letter, GaussianLetter) and not groups.is_bilinear(factor)
                pending.append(self._linear(factor) if linear else self._general(factor))
        self._vary_variances()
        self.forms = [form for forms in pending for form in forms() if form.function.terms]
        for update in schedule.categories:
            self.forms += category_forms(update, self._energies, perturbation)

    def _argument(
        self, function: Affine, shape: Shape, precision: Array, groupings: list[Array], present: Array | None = None
    ) -> Argument:
        self._arguments.append(argument := Argument(function.centred(), shape, precision, groupings, present))
        return argument

    def _variance_change(self, argument: Argument) -> Affine:
        return argument.change or Affine(np.zeros((*self.network.axes.single, argument.entries)))

    def _felt(self, variable: Variable) -> Affine:
        """A linked precision's mean is exp(m + v/2)."""

        def of_linked(score: Variable) -> Affine:
            return self._scores[score].function + self._variance_change(self._scores[score]).scaled(np.array(0.5))

        return self.perturbation.felt(variable, of_linked)

    def _link(self, score: Variable) -> Callable[[], list[Form]]:
        """The energy is linear in E[γ], so the link's own curvature is that of exp."""
        cluster, shape = self.groups.cluster_of[score], self.network.shape[score]
        weight = (LinkUpdate(self.network, cluster).link_message().b * image(self.network.q[score]).mean)[
            ..., None, None
        ]
        self._scores[score] = self._argument(
            self.perturbation.of(score), shape, weight, [_numbered(shape)], 1.0 * (weight[..., 0, 0] > 0)
        )
        users = (f for precision in cluster.precisions for f, _ in precision.factors if not f.is_link)
        self._scores[score].site = all(f.variables.get(f.letter.output, score).discrete_source for f in users)
        return lambda: [Form(self._felt(cluster.precisions[0]), shape, weight)]

    def _linear(self, factor: Factor) -> Callable[[], list[Form]]:
        """½·E[τ]·(‖μ‖² + v), with μ and v the residual's mean and variance, or the like with a matrix."""
        network, shape, precision = self.network, self.network.shape[factor], factor.variables["tau"]
        q, copies, gated = network.at(factor), network.copies_of(factor), factor in network.category_factors
        learned, isotropic = not isinstance(q["tau"], Point), not copies.matrix and copies.observed is None
        each = q["tau"].mean[..., None, None] if isotropic else effective_precision(q, copies)
        weight = copies.masked(each)
        function = self.perturbation.expressions.statistic(factor, (factor.letter.output,))
        grouping = self._copy_of(precision) if learned else _numbered(network.axes.single)
        if gated:  # The weights of one state are taken to change the precision alike.
            states = _numbered(self._states(factor))
            grouping = grouping * states.size + states
        residual = self._argument(function, shape, weight, [grouping] * (learned or gated), copies.present)
        residual.gated = gated

        def forms() -> list[Form]:
            if not residual.groupings:
                return [Form(residual.function, shape, weight)]
            mean, variance = self._mean_residual(factor), self._variance_change(residual)
            if gated:
                unweighted = network.unweighted(factor)
                slope = each[..., 0] * mean if isotropic else (each @ mean[..., None])[..., 0]
                halves = residual.read(each * (1 - 0.5 * np.eye(each.shape[-1])))
                change = _dot(unweighted.masked(slope), residual.function) + _dot(unweighted.masked(halves), variance)
                if learned:
                    message, family = factor.letter.message("tau", q, unweighted, shape), precision.belief_family
                    change += _dot(family.gradient(message, q["tau"]), self._felt(precision))
                    change += _dot(family.log_gradient(message, q["tau"]), self.perturbation.of(precision))
                self._energies[factor] = change
            if not learned:
                return [Form(residual.function, shape, weight)]
            relative = self._felt(precision)
            if not isotropic:
                return matrix_forms(q, copies, weight, mean, residual.function, variance, relative)
            matrix = weight * (
                np.array([[0, 0.5], [0.5, 0]]) - np.vecdot(mean, mean)[..., None, None] * np.diag([1.0, 0])
            )
            return [
                Form(residual.function + relative.mapped(mean[..., None]), shape, weight),
                Form(stacked([relative, variance]), shape, matrix),
            ]

        return forms

    def _states(self, factor: Factor) -> Shape:
        return self.network.axes.shape(gate.state_plate for gate in self.groups.gates.of.get(factor, ()))

    def _copy_of(self, precision: Variable) -> Array:
        """Which copy of a belief each copy of a precision is."""
        if picked := self.network.picked.get(precision):
            return picked.gather(Point(self._copy_of(picked.source))).mean.astype(np.intp)
        return _numbered(self.network.shape[precision])

    def _mean_residual(self, factor: Factor) -> Array:
        network, output = self.network, factor.letter.output
        q = network.at(factor)
        for block in self.schedule.blocks:
            if ports := block.functions.statistics.get(factor):
                mean = moments(block.belief.marginals[factor])[0]
                return mean if output in ports else constant(q[output]).offset - mean
        at = {port: constant(belief) for port, belief in q.items() if port != "tau"}
        return self.perturbation.expressions.statistic(factor, (output,), at).offset

    def _general(self, factor: Factor) -> Callable[[], list[Form]]:
        network, shape, at = self.network, self.network.shape[factor], factor.variables
        tied = next((block.ties[factor] for block in self.groups.blocks if factor in block.ties), ())
        uncertain = [port for port, belief in network.at(factor).items() if not isinstance(belief, Point)]
        ports: list[Ports] = [tied] * bool(tied) + [(port,) for port in uncertain if port not in tied]
        # The energy is linear in a conjugate belief's moments.
        linear, gated = len(ports) == 1 and not at[ports[0][0]].is_gaussian, factor in network.category_factors
        if not ports or (linear and not gated):
            return list
        present = network.copies_of(factor).present
        curvature, arguments = Curvature(network, factor, ports, Copies(shape, present), shape), {}
        for group, message in curvature.messages().items():
            if isinstance(curvature.beliefs[group], Gaussian):
                # Its precision changes alike where the other ports are the same copies, unless it is a site.
                others = [variable for port, variable in at.items() if port not in group or port == factor.letter.site]
                sides = (
                    joint_shape(self._shape_of(others), self._states(factor)),
                    self._shape_of([at[port] for port in group]),
                )
                function = stacked([self.perturbation.of(at[port]) for port in group])
                arguments[group] = self._argument(
                    function,
                    shape,
                    full_precision(message),
                    list(map(_numbered, sides)),
                    present,
                )
                arguments[group].gated, arguments[group].site = gated, uncertain == [factor.letter.site]

        def forms() -> list[Form]:
            parts = []
            for group in ports:
                argument = arguments.get(group)
                parts += (
                    [argument.function, self._variance_change(argument)] if argument else [self._felt(at[group[0]])]
                )
            if gated:
                unweighted = Curvature(network, factor, ports, Copies(shape, network.copies[factor].present), shape)
                self._energies[factor] = _dot(unweighted.gradient(), stacked(parts))
                for group, message in unweighted.messages().items():
                    if not (variable := at[group[0]]).is_gaussian:
                        slope = variable.belief_family.log_gradient(message, unweighted.beliefs[group])
                        self._energies[factor] += _dot(slope, self.perturbation.of(variable))
            return [] if linear else [Form(stacked(parts), shape, curvature.hessian())]

        return forms

    def _spanning(self, factor: Factor) -> Callable[[], list[Form]]:
        network, port = self.network, factor.letter.spanned
        variable, weighed = factor.variables[port], factor in network.category_factors
        if isinstance(network.belief(variable), Point):
            return list
        change, shape, argument = self.perturbation.of(variable), spanned_shape(network, factor), None
        refuse_too_large(network, factor, change)
        if variable.is_gaussian:
            curvature = Curvature(network, factor, [(port,)], network.copies_of(factor), shape)
            precision = full_precision(curvature.messages()[port,])
            groupings = [_numbered(shape), *spanning_groups(change, shape)]
            argument = self._argument(change, shape, precision, groupings, curvature.copies.present)
            argument.gated = weighed

        def forms() -> list[Form]:
            second = self._variance_change(argument) if argument else self._felt(variable)
            if weighed:
                self._energies[factor] = energy_change(network, factor, (change, second))
            if argument:
                return [Form(stacked([change, second]), shape, curvature.hessian())]
            return [normaliser_form(network, factor, second)]

        return forms

    def _shape_of(self, variables: list[Variable]) -> Shape:
        shape = self.network.axes.single
        for variable in variables:
            shape = joint_shape(shape, self.network.shape[variable])
        return shape

    def _vary_variances(self) -> None:
        on: dict[Unknowns, dict[Argument, None]] = {}
        for argument in self._arguments:
            for term in argument.function.terms:
                on.setdefault(term.unknowns, {})[argument] = None
        for unknowns, vary in self._beliefs():
            vary(list({argument: None for part in unknowns for argument in on.get(part, ())}), self.perturbation)

    def _beliefs(self) -> Iterator[tuple[list[Unknowns], Callable[[list[Argument], Perturbation], None]]]:
        """Each Gaussian factor of q: its unknowns, and what gives its arguments their variances' changes."""
        groups, shape = self.groups, self.network.shape

        def unknowns(variable: Variable) -> Unknowns:
            return self.perturbation.base(variable).terms[0].unknowns

        def joint(
            members: list[Variable], independent: Shape, is_joint: bool
        ) -> tuple[list[Unknowns], Callable[..., None]]:
            nodes = Nodes(dict.fromkeys(map(unknowns, members)), independent)
            diagonal = tuple(unknowns(member) for member in members if member.diagonal and (member.dim or 1) > 1)
            return nodes.unknowns, partial(joint_changes, Belief(nodes, is_joint, diagonal))

        for block in self.schedule.blocks:
            yield joint(block.group.free, block.functions.independent, block.group.joint)
        for tree in groups.trees:
            yield joint(tree.members, shape[tree.root], True)
        for variable in groups.latent:
            cluster, belief = groups.cluster_of.get(variable), self.network.q[variable]
            lone = variable not in groups.block_of and variable not in groups.tree_of
            if lone and isinstance(belief, Gaussian) and (cluster is None or variable is cluster.scores[0]):
                changed = unknowns(variable)
                yield (
                    joint([variable], shape[variable], False)
                    if belief.vector
                    else ([changed], partial(scalar_changes, belief.spread, changed))
                )
