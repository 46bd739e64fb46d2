"""The Hessian of the free energy, as a sum of quadratic forms in linear functions of the perturbation."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from math import prod
from typing import NamedTuple

import numpy as np

from core.correction.curvature import Curvature, Ports, full_precision
from core.correction.perturbation import Perturbation
from core.correction.variances import Argument, Belief, joint_changes, scalar_changes
from core.distributions.beliefs import Gaussian, Point, image
from core.distributions.gaussian import moments
from core.engine.schedule import Schedule
from core.engine.updates.single import LinkUpdate
from core.graph.axes import Shape, joint_shape
from core.graph.data import Array
from core.letters.kind import GaussianLetter
from core.linear.affine import Affine, Unknowns, stacked
from core.linear.pattern import Nodes
from core.structure.expressions import constant
from core.structure.variables import Factor, Variable


class Form(NamedTuple):
    """functionᵀ·matrix·function in each copy. A 1×1 matrix is a multiple of the identity."""

    function: Affine
    shape: Shape
    matrix: Array


def _numbered(shape: Shape) -> Array:
    return np.arange(prod(shape)).reshape(shape)


class Hessian:
    """The entropies' share is the unit precision of the `standard` unknowns. These are the energies' shares."""

    def __init__(self, schedule: Schedule, perturbation: Perturbation) -> None:
        self.schedule, self.perturbation = schedule, perturbation
        self.network = schedule.network
        self.groups = groups = schedule.network.groups
        self._arguments: list[Argument] = []
        self._scores: dict[Variable, Argument] = {}
        # A form needs the changes of its arguments' variances, and those need all the arguments.
        pending = [
            self._link(cluster.scores[0]) for cluster in groups.clusters if cluster.scores[0] not in groups.known
        ]
        for factor in groups.active:
            if not groups.known.issuperset(factor.variables.values()):
                linear = isinstance(factor.letter, GaussianLetter) and not groups.is_bilinear(factor)
                pending.append(self._linear(factor) if linear else self._general(factor))
        self._vary_variances()
        self.forms = [form for forms in pending for form in forms() if form.function.terms]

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
        return lambda: [Form(self._felt(cluster.precisions[0]), shape, weight)]

    def _linear(self, factor: Factor) -> Callable[[], list[Form]]:
        """½·E[τ]·(‖μ‖² + v), with μ and v the residual's mean and variance."""
        network, shape, precision = self.network, self.network.shape[factor], factor.variables["tau"]
        tau, copies = network.at(factor)["tau"], network.copies[factor]
        weight = copies.masked(tau.mean)[..., None, None]
        function = self.perturbation.expressions.statistic(factor, (factor.letter.output,))
        groupings = [] if isinstance(tau, Point) else [self._copy_of(precision)]
        residual = self._argument(function, shape, weight, groupings, copies.present)

        def forms() -> list[Form]:
            if not groupings:
                return [Form(residual.function, shape, weight)]
            relative, mean = self._felt(precision), self._mean_residual(factor)
            both = stacked([relative, self._variance_change(residual)])
            matrix = weight * (
                np.array([[0, 0.5], [0.5, 0]]) - np.vecdot(mean, mean)[..., None, None] * np.diag([1.0, 0])
            )
            return [
                Form(residual.function + relative.mapped(mean[..., None]), shape, weight),
                Form(both, shape, matrix),
            ]

        return forms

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
        if len(ports) == 1 and not at[ports[0][0]].is_gaussian:
            return list  # The energy is linear in a conjugate belief's moments.
        curvature, arguments = Curvature(network, factor, ports), {}
        for group, message in curvature.messages().items():
            if isinstance(curvature.beliefs[group], Gaussian):
                # Its precision changes alike where the other ports are the same copies, unless it is a site.
                others = [variable for port, variable in at.items() if port not in group or port == factor.letter.site]
                sides = (self._shape_of(others), self._shape_of([at[port] for port in group]))
                function = stacked([self.perturbation.of(at[port]) for port in group])
                arguments[group] = self._argument(
                    function,
                    shape,
                    full_precision(message),
                    list(map(_numbered, sides)),
                    network.copies[factor].present,
                )

        def forms() -> list[Form]:
            parts = []
            for group in ports:
                argument = arguments.get(group)
                parts += (
                    [argument.function, self._variance_change(argument)] if argument else [self._felt(at[group[0]])]
                )
            return [Form(stacked(parts), shape, curvature.hessian())]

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
