"""The messages on the edges inside a block, for inspection. The engine solves the block whole and needs none of them.

They are read off the joint belief. On a chain or a tree they are those of belief propagation, and so of a Kalman
smoother. Where the block has loops, one message on each variable is the belief divided by the others.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial, reduce
from operator import mul
from typing import Any

import numpy as np

from core.distributions.beliefs import Gaussian, Point
from core.distributions.gaussian import moments
from core.distributions.messages import GaussianMessage
from core.engine.given_functions import MIN_VARIANCE
from core.engine.state import JointGaussian
from core.engine.updates.block_solver import BlockSolver, slope
from core.graph.data import Array
from core.linear.affine import Affine, Unknowns, stacked
from core.linear.pattern import Nodes
from core.linear.system import System, flatten
from core.structure.block_functions import Key
from core.structure.variables import Factor, Variable

_FLAT = 1e-9
"""A message with this share of the belief's precision, or less, is rounding error."""


class BlockMessages:
    def __init__(self, solver: BlockSolver) -> None:
        self.solver, self.network, functions = solver, solver.network, solver.functions
        self._derivations = {
            variable: functions.groups.derivations.source[variable] for variable in solver.group.derived
        }
        inside = {
            *self._derivations.values(),
            *(factor for factor in functions.statistics if factor in functions.inputs),
        }
        self.ports = {member: [end for end in member.factors if end[0] in inside] for member in solver.group.members}
        """For each member, the ports whose messages are computed here."""
        self._systems: dict[tuple[Factor, str], tuple[System, Any]] = {}
        self._belief: JointGaussian | None = None
        self._totals: dict[tuple[Factor, str], GaussianMessage] = {}

    def message(self, factor: Factor, port: str, pick: Callable[[Any], Any]) -> GaussianMessage | Point:
        """The message from all the copies of a factor to the copy of a variable that `pick` takes."""
        self._refresh()
        variable = factor.variables[port]
        if (factor, port) != self._remainder(variable):
            return pick(self._totals[factor, port])
        return _quotient(pick(self.network.q[variable]), pick(self._product(variable)))

    def _remainder(self, variable: Variable) -> tuple[Factor, str] | None:
        """A derived variable's is from its own map. A free one's is not from its prior, if there is a choice."""
        ports = self.ports[variable]
        if variable in self._derivations:
            return next(end for end in ports if end[0] is self._derivations[variable])
        return min(ports, key=lambda end: end[1] == end[0].letter.output) if self.solver.group.joint else None

    def _product(self, variable: Variable) -> GaussianMessage:
        """The product of the messages on a variable, without the one that is the remainder."""
        outside: Any = self.solver.belief.messages.get(variable) or self.network.flat(variable)
        others = (self._totals[end] for end in self.ports[variable] if end != self._remainder(variable))
        return reduce(mul, others, outside)

    def _refresh(self) -> None:
        q, solver, expressions = self.network.q, self.solver, self.solver.functions.expressions
        if self._belief is solver.belief:
            return
        self._belief = solver.belief
        for factor, ports in solver.functions.statistics.items():
            if message := solver.belief.messages.get(factor):
                self._pull_back(
                    factor,
                    factor,
                    partial(expressions.statistic, factor, ports),
                    message,
                    solver.belief.marginals[factor],
                )
        for variable, factor in reversed(self._derivations.items()):
            self._pull_back(
                factor, variable, partial(expressions.derive, variable), self._product(variable), q[variable]
            )

    def _pull_back(
        self,
        factor: Factor,
        key: Key,
        function: Callable[[Mapping[str, Affine]], Affine],
        message: GaussianMessage,
        belief: Gaussian,
    ) -> None:
        """Send each input what a message on a function of the inputs says of it, with the others integrated out."""
        shape, mean = self.network.shape[key], moments(belief)[0]
        precision = flatten(message.matrix if message.vector else message.precision[..., None, None], shape)
        gradient = flatten(slope(message, mean), shape)[..., None]
        for port, variable in factor.variables.items():
            if variable is key or variable not in self.ports:
                continue
            if (factor, port) not in self._systems:
                self._systems[factor, port] = self._split(factor, port, function, key)
            system, both = self._systems[factor, port]
            passed = precision - precision @ self._others_given(both) @ precision if both else precision
            dim, plate_shape = variable.dim or 1, self.network.shape[variable]
            total = system.precision([passed])[dim, dim].reshape(*plate_shape, dim, dim)
            xi = (
                system.transposed([gradient])[dim].reshape(*plate_shape, dim)
                + (total @ moments(self.network.q[variable])[0][..., None])[..., 0]
            )
            self._totals[factor, port] = (
                GaussianMessage(total, xi, "full") if dim > 1 else GaussianMessage(total[..., 0, 0], xi[..., 0])
            )

    def _split(
        self, factor: Factor, port: str, function: Callable[[Mapping[str, Affine]], Affine], key: Key
    ) -> tuple[System, Any]:
        """How the function depends on one port; and that port's part of it beside the other ports' part."""
        functions, variable, shape = self.solver.functions, factor.variables[port], self.network.shape[key]
        at, unknowns = functions.expressions.at(factor), Unknowns(self.network.shape[variable], variable.dim or 1)
        probed = function(at | {port: Affine.of(unknowns)})
        through_port = probed.linear_in(lambda other: other is unknowns)
        system = System(Nodes([unknowns], self.network.axes.single), [(through_port, shape)], joint=False)
        others = functions.inside_part(probed)
        if not (others.terms and self.solver.group.joint):
            return system, None
        return system, self.solver.system.place(
            stacked([functions.inside_part(functions.functions[key]) - others, others]), shape
        )

    def _others_given(self, both: Any) -> Array:
        """The covariance of the other ports' part, given this port's."""
        cov, dim = both.covariance(self.solver.covariance()), both.dim // 2
        this, cross, others = cov[:, :dim, :dim], cov[:, :dim, dim:], cov[:, dim:, dim:]
        inverse = np.where(this > 0, 1 / this, 0) if dim == 1 else np.linalg.pinv(this, hermitian=True)
        return others - cross.mT @ inverse @ cross


def _quotient(belief: Gaussian, others: GaussianMessage) -> GaussianMessage | Point:
    """One copy's belief, divided by the other messages."""
    mean, cov = moments(belief)
    if np.diagonal(cov).max() <= 2 * MIN_VARIANCE:
        return Point(belief.mean, belief.vector)
    whole = np.linalg.pinv(cov, hermitian=True)
    precision = whole - (others.matrix if others.vector else others.precision)
    xi = whole @ mean - others.xi
    if np.abs(precision).max() <= _FLAT * np.abs(whole).max():
        precision, xi = np.zeros_like(precision), np.zeros_like(xi)
    return (
        GaussianMessage(precision, xi, "full")
        if belief.vector
        else GaussianMessage(np.asarray(precision[0, 0]), np.asarray(xi[0]))
    )
