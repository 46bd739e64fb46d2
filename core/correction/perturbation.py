"""How each variable moves when the optimum is perturbed, as a linear function of the Hessian's unknowns.

A Gaussian has unknowns for its mean. A Gamma has one for the relative change of its mean. Its logarithm also varies
in a way that leaves the mean as it is, which no factor feels, and that has an unknown of its own.
"""

from __future__ import annotations

from collections.abc import Callable
from math import prod
from typing import Any

import numpy as np

from core.distributions.beliefs import Gamma, Gaussian, Point, logarithm
from core.distributions.special import polygammas
from core.engine.given_beliefs import by_label
from core.engine.given_functions import moments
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


def square_root(cov: Array) -> Array:
    """R with R·Rᵀ = cov, for a stack that may be singular or badly scaled."""
    if cov.shape[-1] == 1:
        return np.sqrt(np.maximum(cov, 0))
    scale = np.sqrt(np.maximum(np.einsum("...ii->...i", cov), 1e-300))
    values, vectors = np.linalg.eigh(cov / scale[..., :, None] / scale[..., None, :])
    # The symmetric root varies smoothly from copy to copy, as eigenvectors do not.
    return scale[..., :, None] * (vectors * np.sqrt(np.maximum(values, 0))[..., None, :]) @ vectors.mT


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
        self._log: dict[Variable, Affine] = {}
        self.expressions = Expressions(self.groups, network.axes, self.base)
        if responds:
            for block in schedule.blocks:
                self._base |= block.solver.functions.base
                self.unknowns += block.solver.functions.nodes.unknowns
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
        """The change of a Gaussian's mean, or of the logarithm of a precision."""
        if variable.family == "gamma":
            return self._logarithm(variable)
        return (self.expressions.of(variable) if self.responds or variable.data else self.base(variable)).centred()

    def relative(self, precision: Variable, of_linked: Callable[[Variable], Affine]) -> Affine:
        """The relative change of a precision's mean. `of_linked` gives it from a latent score."""
        cluster = self.groups.cluster_of.get(precision)
        if precision in self.network.picked:
            return self._picked(precision, lambda source: self.relative(source, of_linked))
        if precision in self.groups.known:
            return self._logarithm(precision)
        return of_linked(cluster.scores[0]) if cluster else self.base(precision)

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
            elif isinstance(belief, Gamma):
                found = self.new(shape, among=self.standard).scaled(belief.shape**-0.5)
            else:
                found = self.new(shape, variable.dim or 1)
            self._base[variable] = found
        return self._base[variable]

    def _logarithm(self, precision: Variable) -> Affine:
        if precision not in self._log:
            if precision in self.network.picked:
                found = self._picked(precision, self._logarithm)
            elif precision.data:
                found = Affine(np.zeros((*self.network.axes.single, 1)))
            else:
                found, belief = self.base(precision).centred(), self.network.q[precision]
                if self.responds and precision not in self.groups.known and precision not in self.groups.cluster_of:
                    rest = np.sqrt(polygammas(belief.shape).trigamma_gap)
                    found += self.new(self.network.shape[precision], among=self.standard).scaled(rest)
            self._log[precision] = found
        return self._log[precision]

    def _picked(self, precision: Variable, of: Callable[[Variable], Affine]) -> Affine:
        factor, source = self.groups.derivations.source[precision], self.network.picked[precision].source
        return self.expressions.derive(precision, {p: of(source) for p, v in factor.variables.items() if v is source})

    def _given(self, variable: Variable) -> Affine:
        network, belief = self.network, self.network.q[variable]
        cov = moments(belief if isinstance(belief, Gaussian) else logarithm(belief))[1]  # type: ignore[arg-type]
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
        by_fit: dict[Any, list[Variable]] = {}
        for variable in structure.variables.values():
            origin = network.q[variable].origin if variable in self.groups.given else None
            if origin and origin.joint and variable not in self.groups.derivations.source:
                by_fit.setdefault(origin.joint, []).append(variable)
        room = min(MAX_JOINT_SIZE, _MAX_JOINT_NUMBERS // max(map(prod, network.shape.values())))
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
