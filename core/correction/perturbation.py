"""How each variable moves when the optimum is perturbed, as a linear function of the Hessian's unknowns.

A Gaussian has unknowns for its mean. Any other belief has them for the change in its coordinates that factors feel,
such as the relative change of a Gamma's mean. What no factor feels has unknowns of its own.
"""

from __future__ import annotations

from collections.abc import Callable
from math import prod
from typing import Any

import numpy as np

from core.distributions.beliefs import Point, logarithm
from core.distributions.gaussian import moments
from core.distributions.special import square_root
from core.engine.given_beliefs import by_label
from core.engine.schedule import Schedule, producers
from core.graph.axes import Shape
from core.graph.data import Array
from core.letters.kind import GaussianLetter
from core.linear.affine import Affine, Unknowns
from core.structure.expressions import Expressions, constant
from core.structure.variables import Variable

MAX_JOINT_SIZE = 600
"""The most numbers whose whole covariance matrix is carried from a fit to a prediction."""
_MAX_JOINT_NUMBERS = 30_000_000
_MAX_ROUTED_NUMBERS = 500_000


class Perturbation:
    def __init__(self, schedule: Schedule, responds: bool) -> None:
        """Unless it `responds`, every variable simply varies as its own belief does."""
        self.network = network = schedule.network
        self.groups, self.responds = network.groups, responds
        self.unknowns: list[Unknowns] = []
        self.standard: list[Unknowns] = []
        """Those that have unit precision, before any factor's share."""
        self.given: list[Unknowns] = []
        """Those that stand for fixed beliefs: they move the rest, and nothing moves them."""
        self._base: dict[Variable, Affine] = {}
        self._coordinates: dict[Variable, Affine] = {}
        self._unfelt: dict[Variable, Array | None] = {}
        self.expressions = Expressions(self.groups, network.axes, self.base)
        if responds:
            for block in schedule.blocks:
                self._base |= block.functions.base
                self.unknowns += block.functions.nodes.unknowns
        self._joint = self._joint_beliefs() if responds else {}

    @property
    def independent(self) -> Shape:
        """The plates whose copies are separate problems. A fixed belief that they share joins them."""
        return tuple(
            map(min, zip(self.network.independent, *(unknowns.shape for unknowns in self.unknowns), strict=True))
        )

    def new(self, shape: Shape, dim: int = 1, among: list[Unknowns] | None = None) -> Affine:
        self.unknowns.append(unknowns := Unknowns(shape, dim))
        if among is not None:
            among.append(unknowns)
        return Affine.of(unknowns)

    def of(self, variable: Variable) -> Affine:
        """The change in a variable's coordinates, such as a Gaussian's mean or the logarithm of a precision."""
        if (variable.family and not variable.is_gaussian) or variable.matrix:
            return self._whole(variable)
        return (self.expressions.of(variable) if self.responds or variable.data else self.base(variable)).centred()

    def felt(self, variable: Variable, of_linked: Callable[[Variable], Affine]) -> Affine:
        """The part of that change which factors feel, if it is no Gaussian. `of_linked` gives it from a score."""
        cluster = self.groups.cluster_of.get(variable)
        if variable in self.network.picked:
            return self._picked(variable, lambda source: self.felt(source, of_linked))
        if variable in self.groups.known:
            return self._whole(variable)
        return of_linked(cluster.scores[0]) if cluster else self.base(variable)

    def base(self, variable: Variable) -> Affine:
        """The change in a variable that is not derived."""
        if variable not in self._base:
            belief, shape = self.network.q[variable], self.network.shape[variable]
            cluster = self.groups.cluster_of.get(variable)
            if isinstance(belief, Point):
                found = constant(belief)
            elif cluster and variable is not cluster.scores[0]:
                found = self.of(cluster.scores[0])
            elif variable in self.groups.known or not self.responds or variable.role == "readout":
                found = self._given(variable)
            elif variable.is_gaussian:
                found = self.new(shape, variable.dim or 1)
            else:
                felt, self._unfelt[variable] = variable.belief_family.roots(belief)
                found = self.new(shape, felt.shape[-1], self.standard).mapped(felt)
            self._base[variable] = found
        return self._base[variable]

    def _whole(self, variable: Variable) -> Affine:
        if variable not in self._coordinates:
            if variable in self.network.picked and not isinstance(self.network.belief(variable), Point):
                found = self._picked(variable, self._whole)
            elif variable.data or isinstance(self.network.belief(variable), Point):
                found = Affine(np.zeros((*self.network.axes.single, 1)))
            else:
                found = self.base(variable).centred()
                if (unfelt := self._unfelt.get(variable)) is not None:
                    found += self.new(self.network.shape[variable], unfelt.shape[-1], self.standard).mapped(unfelt)
            self._coordinates[variable] = found
        return self._coordinates[variable]

    def _picked(self, variable: Variable, of: Callable[[Variable], Affine]) -> Affine:
        factor, source = self.groups.derivations.source[variable], self.network.picked[variable].source
        return self.expressions.derive(variable, {p: of(source) for p, v in factor.variables.items() if v is source})

    def _given(self, variable: Variable) -> Affine:
        network, belief = self.network, self.network.q[variable]
        cov = moments(variable.belief_family.coordinates(belief))[1]
        among = self.given if self.responds else self.standard
        change = self._joint.get(variable) or self.new(network.shape[variable], cov.shape[-1], among).mapped(
            square_root(cov)
        )
        unseen = network.unseen.get(variable)
        if unseen is None or not self.responds:
            return change
        fresh = self.new(network.shape[variable], cov.shape[-1], among)
        (factor, _), *others = producers(variable, self.groups)
        if isinstance(factor.letter, GaussianLetter) and not others and not self.groups.is_bilinear(factor):
            # A new group is its prior's uncertain mean, plus noise whose precision is uncertain too.
            at = {
                port: self.expressions.of(v)
                for port, v in factor.variables.items()
                if v is not variable and port != "tau"
            }
            log = logarithm(network.at(factor)["tau"])
            fresh = fresh.scaled(np.exp(0.25 * log.var - 0.5 * log.mean)) + factor.letter.location(at).centred()
        else:
            fresh = fresh.mapped(square_root(cov))
        return change.scaled(1.0 * ~unseen) + fresh.scaled(1.0 * unseen)

    def _joint_beliefs(self) -> dict[Variable, Affine]:
        """Fixed beliefs that come from one corrected fit keep their covariance, the smallest first."""
        network, structure = self.network, self.groups.structure
        derived = self.groups.derivations.source
        by_fit: dict[Any, list[Variable]] = {}
        for variable in structure.variables.values():
            origin = network.q[variable].origin if variable in self.groups.given else None
            if origin and origin.joint and origin.states == variable.states and variable not in derived:
                by_fit.setdefault(origin.joint, []).append(variable)
        room = min(MAX_JOINT_SIZE, _MAX_JOINT_NUMBERS // max(map(prod, network.shape.values())))
        letters = {factor.letter.name for factor in self.groups.factors}
        if "route" in letters and "add" not in letters:
            # Each leaf and router then predicts from its own weights, so only draws would show their covariance.
            room = min(room, _MAX_ROUTED_NUMBERS // max(map(prod, network.shape.values())))
        found = {}
        for fit, variables in by_fit.items():
            roots = fit.roots([network.q[variable].origin.name for variable in variables], room)
            if len(roots) > 1 or any(root.size > root.shape[-1] * root.shape[-2] for root in roots.values()):
                whole = self.new(network.axes.single, next(iter(roots.values())).shape[-1], self.given)
                for variable in variables:
                    origin = network.q[variable].origin
                    if origin.name in roots and origin.plates == variable.plates:
                        root = by_label(roots[origin.name], origin, variable, structure)
                        found[variable] = whole.mapped(network.axes.embed(root, variable.plates))
        return found
