"""Drawing a block of Gaussians as a whole, so that a large precision between two of them does not slow the chain.

Without sites the conditional is Gaussian and is drawn exactly. With sites it takes a step of split Hamiltonian Monte
Carlo (Shahbaba et al., 2014): the motion under the Gaussian approximation is a rotation, and only the sites' departure
from that approximation is integrated numerically.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from core.distributions.beliefs import Gaussian, Point, image
from core.distributions.gaussian import as_belief
from core.engine.network import Network
from core.engine.updates.block_solver import BlockSolver, slope
from core.engine.updates.joint import JointUpdate, Sites
from core.graph.axes import sum_to
from core.graph.data import Array
from core.linear.elimination import Factorisation
from core.linear.pattern import Vectors
from core.linear.system import flatten
from core.structure.blocks import Block
from core.structure.variables import Variable

_TARGET_ACCEPTANCE = 0.8
_ADAPTATION_RATE = 0.3
_MAX_LEAPFROG_STEPS = 12
_TRAJECTORY = np.pi / 2
"""A quarter turn gives an independent draw if the approximation is exact."""


class BlockSampler:
    def __init__(
        self, network: Network, block: Block, fitted: Mapping[Variable, Gaussian], random: np.random.Generator
    ) -> None:
        """The sites are taken at the `fitted` beliefs, never at the present draw, which keeps the step reversible."""
        self.network, self.fitted, self.random = network, fitted, random
        self.solver = BlockSolver(network, block, joint=True)
        self.update, self.pattern = JointUpdate(network, self.solver), self.solver.system.pattern
        self._position: Vectors = {}
        self._step_size = _TRAJECTORY / 2
        self.relative_error = 0.0
        """The relative error of the variances at the first draw."""

    def __call__(self, adapt: bool) -> None:
        solver, sites = self.solver, Sites(self.update)
        approximation = {score: sites.message(score, self.fitted[score]) for score in self.update.site_senders}
        messages = solver.conjugate_messages()
        messages |= {score: messages[score] * site for score, site in approximation.items()}
        factorisation = self.pattern.factorise(solver.system.precision(solver.precisions(messages)))
        assert isinstance(factorisation, Factorisation)
        if not self._position:
            self.relative_error = float(solver.solve(messages, None).relative_error.max())
        gradient = solver.gradient(messages, {})
        if approximation and self._position:
            trajectory = _Trajectory(self, factorisation, sites, approximation)
            self._metropolis(trajectory, factorisation.solve(gradient), adapt)
        else:
            # A precision drawn from a far tail can make the matrix singular. The chain then stays where it is.
            drawn = factorisation.solve(gradient, self.random)
            self._move(drawn, np.isfinite(factorisation.log_det))
        for member in solver.group.members:
            self.network.q[member] = value = self.value(member, self._position)
            if link := self.update.links.get(member):
                self.network.q.update(dict.fromkeys(link.cluster.precisions, image(value)))

    def value(self, member: Variable, position: Vectors) -> Point | Gaussian:
        """A point, unless a fixed belief adds its spread."""
        mean, cov = self.solver.value(member, position), self.solver.given[member][1]
        if cov is not None:
            return as_belief(mean, cov)
        return Point(mean, vector=True) if mean.shape[-1] > 1 else Point(mean[..., 0])

    def by_node(self, values: Array) -> Vectors:
        """A number for each independent problem, spread over that problem's nodes."""
        return {
            dim: values.ravel()[self.pattern.owners[self.pattern.dims == dim], None, None]
            for dim in self.pattern.counts
        }

    def _move(self, proposed: Vectors, accepted: Array) -> None:
        if self._position and not accepted.all():
            chosen = self.by_node(accepted)
            proposed = {dim: np.where(chosen[dim], proposed[dim], current) for dim, current in self._position.items()}
        self._position = proposed

    def _metropolis(self, trajectory: _Trajectory, centre: Vectors, adapt: bool) -> None:
        shape = self.solver.functions.independent
        steps = min(int(np.ceil(_TRAJECTORY / self._step_size)), _MAX_LEAPFROG_STEPS)
        # A random step size lets a copy move on where the tuned one is too long.
        size = min(self._step_size, _TRAJECTORY / steps) * (1.2 - self.random.random(shape) ** 2)
        proposed, rise = trajectory.follow(self._position, centre, size, steps)
        self._move(proposed, self.random.standard_exponential(shape) > rise)
        if adapt:
            acceptance = np.nan_to_num(np.exp(-np.maximum(rise, 0))).mean()
            self._step_size = min(
                self._step_size * np.exp(_ADAPTATION_RATE * (acceptance - _TARGET_ACCEPTANCE)), _TRAJECTORY
            )


class _Trajectory:
    def __init__(
        self, sampler: BlockSampler, factorisation: Factorisation, sites: Sites, approximation: Mapping[Variable, Any]
    ) -> None:
        self.sampler, self.factorisation, self.sites, self.approximation = sampler, factorisation, sites, approximation
        self.solver = sampler.solver

    def follow(self, position: Vectors, centre: Vectors, size: Array, steps: int) -> tuple[Vectors, Array]:
        """Where it ends, and how much the Hamiltonian has risen in each independent problem."""
        sampler = self.sampler
        velocity = self.factorisation.solve(sampler.pattern.zero_vectors(), sampler.random)
        cosine, sine = sampler.by_node(np.cos(size)), sampler.by_node(np.sin(size))
        rise = -self._potential(position)
        for step in range(steps + 1):
            velocity, work = self._kick(position, velocity, size if 0 < step < steps else size / 2)
            rise = rise + work
            if step < steps:
                offset = {dim: value - centre[dim] for dim, value in position.items()}
                position = {
                    dim: centre[dim] + cosine[dim] * shift + sine[dim] * velocity[dim] for dim, shift in offset.items()
                }
                velocity = {dim: cosine[dim] * velocity[dim] - sine[dim] * shift for dim, shift in offset.items()}
        return position, rise + self._potential(position)

    def _scores(self, position: Vectors) -> dict[Variable, Gaussian]:
        values = {score: self.sampler.value(score, position) for score in self.approximation}
        return {score: Gaussian(value.mean, value.var) for score, value in values.items()}

    def _total(self, score: Variable, values: Array) -> Array:
        return sum_to(values, self.sampler.network.shape[score], self.solver.functions.independent)

    def _potential(self, position: Vectors) -> Array:
        total = np.zeros(self.solver.functions.independent)
        for score, belief in self._scores(position).items():
            site, z = self.approximation[score], belief.mean
            total += self._total(score, self.sites.energy(score, belief) + (site.xi - 0.5 * site.precision * z) * z)
        return total

    def _kick(self, position: Vectors, velocity: Vectors, size: Array) -> tuple[Vectors, Array]:
        """The new velocity, and the change in kinetic energy."""
        rows, forces, gradient = self.solver.rows, {}, self.sampler.pattern.zero_vectors()
        for score, belief in self._scores(position).items():
            z = belief.mean[..., None]
            forces[score] = (
                size * (slope(self.sites.message(score, belief), z) - slope(self.approximation[score], z))[..., 0]
            )
            rows[score].add_transposed(gradient, flatten(forces[score], rows[score].shape)[:, None, None])
        change = self.factorisation.solve(gradient)
        midway = {dim: speed + 0.5 * change[dim] for dim, speed in velocity.items()}
        work = sum(
            self._total(score, force * rows[score].apply(midway).reshape(rows[score].shape))
            for score, force in forces.items()
        )
        return {dim: speed + change[dim] for dim, speed in velocity.items()}, np.asarray(work)
