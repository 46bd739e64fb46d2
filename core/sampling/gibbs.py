"""One Gibbs sweep. When every belief is a point, a letter's message is its exact conditional."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from core.distributions.beliefs import Gaussian, Marginal, Point
from core.distributions.projections import project_gaussian
from core.engine.network import Network
from core.engine.state import Residual
from core.engine.updates.single import LinkUpdate
from core.engine.updates.tree import TreeSolver
from core.graph.data import Array
from core.letters.kind import Copies
from core.sampling.block import BlockSampler
from core.sampling.categories import CategorySampler
from core.sampling.outputs import draw_residual, is_partial
from core.structure.clusters_and_trees import Cluster
from core.structure.variables import Factor, Variable

_PROPOSAL_DEGREES = 5
"""Student's t has heavier tails than any link's conditional, so a chain cannot stick in one."""


class Gibbs:
    def __init__(self, network: Network, fitted: Mapping[Variable, Any], random: np.random.Generator) -> None:
        self.network, self.random = network, random
        groups = network.groups
        self.categories = [CategorySampler(network, group, random) for group in groups.categories]
        self.blocks = [BlockSampler(network, block, fitted, random) for block in groups.blocks]
        loose = [c for c in groups.clusters if c.scores[0] not in groups.known and c.scores[0] not in groups.block_of]
        self.links = [LinkUpdate(network, cluster) for cluster in loose]
        # A tree with a link has no Gaussian conditional as a whole, so its members go one at a time.
        self.trees = [TreeSolver(network, t) for t in groups.trees if groups.cluster_of.keys().isdisjoint(t.members)]
        covered = {*groups.cluster_of, *groups.block_of}.union(*(solver.free for solver in self.trees))
        covered.update(*(group.members for group in groups.categories))
        self._partial = [factor for factor in groups.active if is_partial(network, factor)]
        self._majorised = [factor for factor in groups.active if factor.letter.majorised]
        self.singles = {variable: groups.senders(variable) for variable in groups.latent if variable not in covered}
        self._proposals: dict[Cluster, Gaussian] = {}

    def sweep(self, adapt: bool) -> None:
        """Step sizes `adapt` during the warm-up."""
        for categories in self.categories:
            categories()
        # The categories were drawn with the auxiliary variables integrated out, so those must follow them.
        for factor in self._majorised:
            copies = self.network.copies_of(factor)
            copies.auxiliary = factor.letter.draw_auxiliary(self.network.at(factor), copies, self.random)
        for block in self.blocks:
            block(adapt)
        for link in self.links:
            self._metropolis(link)
        for tree in self.trees:
            self._ancestral(tree)
        for variable, senders in self.singles.items():
            with self._completed(self._partial if variable.belief_family.axes == 2 else []):
                self._set(variable, self.network.product(variable, senders).normalised())

    def set_score(self, cluster: Cluster, z: Array) -> None:
        self.network.q.update(
            dict.fromkeys(cluster.scores, Point(z)) | dict.fromkeys(cluster.precisions, Point(np.exp(z)))
        )

    def _set(self, variable: Variable, conditional: Marginal) -> None:
        self.network.q[variable] = conditional.draw(self.network.shape[variable], self.random)

    @contextmanager
    def _completed(self, factors: list[Factor]) -> Iterator[None]:
        """A precision matrix has a conditional only given whole vectors, so their missing components are drawn first.

        Every other step integrates them out.
        """
        network = self.network
        partial = {factor: network.copies[factor] for factor in factors}
        for factor, copies in partial.items():
            residual = draw_residual(network, factor, self.random)
            certain = np.zeros(network.axes.single + residual.shape[-1:] * 2)
            network.state.statistics[factor] = Residual(residual, certain)
            network.copies[factor] = Copies(copies.shape, copies.present, matrix=True)
        yield
        network.copies.update(partial)
        for factor in partial:
            del network.state.statistics[factor]

    def _ancestral(self, solver: TreeSolver) -> None:
        tree, below = solver.group, solver.upward_pass(solver.conjugate_messages()).below
        self._set(tree.root, below[tree.root].normalised())
        for branch in tree.branches:
            port = next(port for port, variable in branch.factor.variables.items() if variable is branch.child)
            self._set(branch.child, (below[branch.child] * self.network.message(branch.factor, port)).normalised())

    def _metropolis(self, link: LinkUpdate) -> None:
        """Propose from Student's t around the conditional's Gaussian projection, whatever the present value."""
        score = link.cluster.scores[0]
        gaussian, link_message = self.network.product(score, link.score_senders), link.link_message()
        fit = project_gaussian(
            gaussian.precision, gaussian.xi, link_message.a, link_message.b, self._proposals.get(link.cluster)
        )
        self._proposals[link.cluster] = fit
        slope = gaussian.xi + link_message.a - gaussian.precision * fit.mean

        def log_weight(z: Array) -> Array:
            offset = z - fit.mean
            target = (slope - 0.5 * gaussian.precision * offset) * offset - link_message.b * np.exp(z)
            return target + 0.5 * (_PROPOSAL_DEGREES + 1) * np.log1p(offset**2 / (_PROPOSAL_DEGREES * fit.spread))

        shape, present = self.network.shape[score], self.network.q[score].mean
        proposed = fit.mean + np.sqrt(fit.spread) * self.random.standard_t(_PROPOSAL_DEGREES, shape)
        accepted = -self.random.standard_exponential(shape) < log_weight(proposed) - log_weight(present)
        self.set_score(link.cluster, np.where(accepted, proposed, present))
