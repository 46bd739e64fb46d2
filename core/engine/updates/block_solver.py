"""The belief of a block of Gaussians, given a Gaussian message on each function of it that a factor sees."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from core.checking.blocks import too_large
from core.distributions.beliefs import Gaussian
from core.distributions.gamma import image
from core.distributions.gaussian import as_belief
from core.distributions.messages import GaussianMessage
from core.distributions.special import LOG_2PI
from core.engine.given_functions import MIN_VARIANCE, GivenFunctions
from core.engine.network import Network
from core.engine.state import JointGaussian, Residual, SquaredResidual
from core.graph.data import Array
from core.letters.kind import GaussianLetter
from core.linear.indexing import Index
from core.linear.ordering import TooLarge
from core.linear.pattern import Blocks, Vectors
from core.linear.system import flatten
from core.problems import GraphError
from core.structure.block_functions import BlockFunctions, Key
from core.structure.blocks import Block
from core.structure.expressions import Expressions
from core.structure.variables import Factor, Variable

_EPSILON = np.finfo(float).eps

Messages = Mapping[Key, GaussianMessage]
"""One for each input of a block. Together they are the natural parameters of its belief."""


class BlockSolver:
    def __init__(self, network: Network, block: Block, joint: bool) -> None:
        self.network, self.group, self.free, self.joint = network, block, block.free, joint
        self.functions = functions = BlockFunctions(block, network.gaps, network.shape, network.given_functions)
        try:
            self.system = functions.system(joint)
        except TooLarge:
            raise GraphError.of([too_large(block)]) from None
        self.rows = dict(zip(functions.inputs + functions.outputs, self.system.rows, strict=True))
        self.keys, self.independent = list(self.rows), functions.independent
        self.given = {key: network.given_functions.share(function) for key, function in functions.functions.items()}
        """The mean and covariance that each function has from outside the block."""
        pattern = self.system.pattern
        self._positions = {unknowns: Index(pattern.positions(unknowns)) for unknowns in functions.nodes.unknowns}
        self._scalars = pattern.by_problem([1.0 * pattern.dims])
        products = (factor for factor in block.ties if network.groups.is_bilinear(factor))
        multiplied = {factor.variables[port] for factor in products for port in block.ties[factor]}
        self._updated = functions.inputs + [key for key in functions.outputs if key in block.free or key in multiplied]
        self._last: tuple[JointGaussian | None, Blocks] = None, {}

    def conjugate_messages(self) -> dict[Key, GaussianMessage]:
        """What each input gets from the factors that are quadratic in it."""
        found: dict[Key, GaussianMessage] = {}
        for key in self.functions.inputs:
            if isinstance(key, Factor):
                found[key] = self._to_statistic(key)
            else:
                senders = [(f, port) for f, port in self.functions.senders[key] if port != f.letter.site]
                found[key] = self.network.product(key, senders)
        return found

    def solve(self, messages: Messages, near: JointGaussian | None) -> JointGaussian:
        """The means are found as a step from those in `near`, so that each sweep also refines their last digits."""
        system = self.system
        precision = system.precision(self.precisions(messages))
        diagonal = system.diagonal(precision)
        factorisation = system.pattern.factorise(precision)
        vectors = factorisation.solve(self.gradient(messages, near.marginals if near else {}))
        means = {}
        for unknowns, positions in self._positions.items():
            if near:
                positions.add(vectors[unknowns.dim], near.means[unknowns].reshape(-1, unknowns.dim, 1))
            means[unknowns] = positions.gather(vectors[unknowns.dim]).reshape(*unknowns.shape, unknowns.dim)
        cov = factorisation.covariance()
        # Rounding is magnified by as much as correlation inflates a variance.
        inflation = (
            np.fmax.reduce(diagonal * system.diagonal(cov), initial=0)
            if np.isfinite(factorisation.log_det).any()
            else np.inf
        )
        belief = JointGaussian(
            dict(messages),
            {key: self._belief(key, vectors, cov) for key in self._updated},
            0.5 * (self._scalars * (LOG_2PI + 1) - factorisation.log_det),
            np.full(self.network.axes.single, _EPSILON * inflation),
            means,
        )
        self._last = belief, cov
        return belief

    def publish(self, marginals: Mapping[Key, Gaussian]) -> None:
        state = self.network.state
        for key, belief in marginals.items():
            if isinstance(key, Factor) and key in self.group.ties and not self.network.groups.is_bilinear(key):
                state[key] = Residual(belief.mean, belief.spread) if key.matrix_ports else SquaredResidual.of(belief)
            elif not isinstance(key, Factor) and key.diagonal and belief.vector and key in self.free:
                state[key] = Gaussian(belief.mean, belief.variances, diagonal=True)
            else:
                state[key] = belief

    def assume_independent(self, kept: Collection[Variable]) -> None:
        """Publish what follows from the free members' own beliefs, except for the `kept` variables."""
        network, groups = self.network, self.network.groups
        given = GivenFunctions(network.q, network.shape, groups.known | set(self.free))
        expressions, statistics = Expressions(groups, network.axes, given), self.functions.statistics
        for key in (key for key in self._updated if key not in self.free and key not in kept):
            function = expressions.statistic(key, statistics[key]) if isinstance(key, Factor) else expressions.of(key)
            if isinstance(belief := given.belief(function), Gaussian):
                self.publish({key: belief})
                if isinstance(key, Variable) and (cluster := groups.cluster_of.get(key)):
                    network.q.update(dict.fromkeys(cluster.precisions, image(belief)))

    @property
    def belief(self) -> JointGaussian:
        return self.network.state.joints[self.group]

    def finish(self) -> None:
        """Publish the beliefs that no update reads, and that a sweep therefore leaves out."""
        if keys := [key for key in self.functions.outputs if key not in self._updated]:
            means, cov = self.system.pattern.zero_vectors(), self.covariance()
            for unknowns, positions in self._positions.items():
                positions.add(means[unknowns.dim], self.belief.means[unknowns].reshape(-1, unknowns.dim, 1))
            self.publish({key: self._belief(key, means, cov) for key in keys})

    def covariance(self) -> Blocks:
        if self._last[0] is not self.belief:
            precision = self.system.precision(self.precisions(self.belief.messages))
            self._last = self.belief, self.system.pattern.factorise(precision).covariance()
        return self._last[1]

    def precisions(self, messages: Messages) -> list[Array]:
        return [flatten(precision_matrix(message), self.rows[key].shape) for key, message in messages.items()]

    def gradient(self, messages: Messages, beliefs: Mapping[Key, Gaussian]) -> Vectors:
        """The gradient of the messages' log with respect to the unknowns, at the beliefs' means or else at zero."""
        slopes = []
        for key, message in messages.items():
            belief = beliefs.get(key)
            mean = self.given[key][0] if belief is None else belief.mean if belief.vector else belief.mean[..., None]
            slopes.append(flatten(slope(message, mean), self.rows[key].shape)[..., None])
        return self.system.transposed(slopes)

    def value(self, key: Key, means: Vectors) -> Array:
        rows = self.rows[key]
        return rows.apply(means).reshape(*rows.shape, rows.dim) + self.given[key][0]

    def _belief(self, key: Key, means: Vectors, cov: Blocks) -> Gaussian:
        rows, given = self.rows[key], self.given[key][1]
        spread = rows.covariance(cov).reshape(*rows.shape, rows.dim, rows.dim)
        if key not in self.functions.base:
            variances = np.einsum("...ii->...i", spread)
            np.maximum(variances, MIN_VARIANCE, out=variances)
        return as_belief(self.value(key, means), spread if given is None else spread + given)

    def _to_statistic(self, factor: Factor) -> GaussianMessage:
        network, letter, ports = self.network, factor.letter, self.functions.statistics[factor]
        assert isinstance(letter, GaussianLetter)
        q, copies = network.at(factor), network.copies_of(factor)
        if network.groups.is_bilinear(factor):
            return letter.joint_message(ports[1], q, copies)
        tau, dim = copies.masked(q["tau"].mean), self.rows[factor].dim
        if letter.output not in ports:
            return GaussianMessage(tau, tau * q[letter.output].mean)
        single = network.axes.single
        if copies.matrix and dim > 1:
            return GaussianMessage(tau, np.zeros((*single, dim)), "full")
        tau = tau[..., 0, 0] if copies.matrix else tau
        return (
            GaussianMessage(tau, np.zeros((*single, dim)), "isotropic")
            if dim > 1
            else GaussianMessage(tau, np.zeros(single))
        )


def precision_matrix(message: GaussianMessage) -> Array:
    """A multiple of the identity stays 1×1."""
    return message.precision if message.form == "full" else message.precision[..., None, None]


def slope(message: GaussianMessage, mean: Array) -> Array:
    """The gradient of the message's logarithm, with an axis for components as `mean` has."""
    xi = message.xi if message.vector else message.xi[..., None]
    if message.form == "full":
        return xi - (message.precision @ mean[..., None])[..., 0]
    return xi - message.precision[..., None] * mean
