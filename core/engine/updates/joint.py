"""The update of Gaussians that share one belief, with a tree or a block as its solver.

A link or a yes/no outcome is not quadratic in its score, so a Gaussian message stands in for it: the site, which has
its gradient at the present belief. Solving with the sites is a natural-gradient step on a convex objective, so halving
the step until the free energy falls always works.
"""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from core.distributions.beliefs import Gaussian, image
from core.distributions.gaussian import moments
from core.distributions.messages import GammaMessage, GaussianMessage
from core.engine.network import Network
from core.engine.state import JointGaussian
from core.engine.updates.block_solver import BlockSolver, Messages, precision_matrix, slope
from core.engine.updates.single import MAX_START_SCORE, LinkUpdate, link_site
from core.engine.updates.tree import TreeSolver
from core.graph.axes import sum_to
from core.graph.data import Array
from core.structure.variables import Variable

_MAX_STEPS = 30
_GATE_STEPS = 2
"""Where a site's outcome is an unknown category, the optimum moves with every sweep and is not worth reaching."""
_MAX_HALVINGS = 45
_FAILED_STEP = 2.0**-_MAX_HALVINGS * 2
_FORCING = 0.1
"""The steps of one sweep end when the residual has fallen to this share of the largest."""
_MIN_STEP, _NEARLY_WHOLE = 1e-4, 0.75
"""An estimated step outside this range is not worth taking in place of a whole one."""
_TOLERANCE = 1e-10
_ROUNDING = 1e-13

Residuals = dict[Variable, tuple[Array, Array]]
"""About how far a step would move each score's mean, in standard deviations, and its variance, relatively."""


class Sites:
    """The factors on a joint belief's scores that are not quadratic, with the other beliefs as they are now."""

    def __init__(self, update: JointUpdate) -> None:
        self.network, self.letters = update.network, update.site_senders
        self.link_messages = {score: link.link_message() for score, link in update.links.items()}

    def message(self, score: Variable, belief: Gaussian) -> GaussianMessage:
        self.network.q[score] = belief
        letters = self.network.product(score, self.letters[score])
        return letters * link_site(belief, self.link_messages[score]) if score in self.link_messages else letters

    def energy(self, score: Variable, belief: Gaussian) -> Array:
        """The energy of each copy of the score."""
        network, total = self.network, np.zeros(self.network.axes.single)
        network.q[score] = belief
        for factor, _ in self.letters[score]:
            total = total + factor.letter.energy(network.at(factor), network.copies_of(factor), network.shape[score])
        if link := self.link_messages.get(score):
            total = total + link.b * image(belief).mean - link.a * belief.mean
        return total


class JointUpdate:
    def __init__(self, network: Network, solver: BlockSolver | TreeSolver) -> None:
        self.network, self.solver, groups, members = network, solver, network.groups, solver.group.members
        self.links = {
            member: LinkUpdate(network, groups.cluster_of[member]) for member in members if member in groups.cluster_of
        }
        senders = {member: [(f, p) for f, p in groups.senders(member) if p == f.letter.site] for member in members}
        self.site_senders = {score: ends for score, ends in senders.items() if ends or score in self.links}
        outcomes = [factor.output for ends in senders.values() for factor, _ in ends if factor.letter.spanned]
        self._steps = _GATE_STEPS if any(outcome not in groups.known for outcome in outcomes) else _MAX_STEPS
        self.members = members + [gamma for link in self.links.values() for gamma in link.cluster.precisions]
        self.senders = [sender for member in self.members for sender in groups.senders(member)]
        self.exact = solver.joint and not self.site_senders
        """Whether one update reaches the optimum, given the other beliefs."""
        self.residual = 0.0
        """About how many standard deviations the last update left the scores from that optimum."""

    def __call__(self) -> None:
        conjugate, joints = self.solver.conjugate_messages(), self.network.state.joints
        if self.site_senders:
            sites = Sites(self)
            self._publish(self._descend(joints[self.solver.group], conjugate, sites), sites)
        else:
            self._publish(self.solver.solve(conjugate, joints.get(self.solver.group)))

    def start(self, given: Collection[Variable]) -> None:
        """Make a first joint belief: the starting marginals alone would overstate E‖y − μ‖², and a large precision
        would then collapse. Free and `given` variables keep their own until they are updated."""
        q, sites = self.network.q, Sites(self)
        messages = self.solver.conjugate_messages()
        free = [member for member in self.solver.free if member not in self.links]
        kept = {member: q[member] for member in self.members if member in free or member in given}
        for score in self.site_senders:
            link = sites.link_messages.get(score)
            messages[score] *= sites.message(score, q[score]) if score in given else _first_site(q[score], link)
        self._publish(self.solver.solve(messages, None), sites)
        q.update(kept)

    def _publish(self, belief: JointGaussian, sites: Sites | None = None) -> None:
        self.network.state.joints[self.solver.group] = belief
        self.solver.publish(belief.marginals)
        for score, link in self.links.items():
            assert sites is not None
            link.settle_from_site(self.network.q[score], sites.link_messages[score])

    def _descend(self, joint: JointGaussian, conjugate: Messages, sites: Sites) -> JointGaussian:
        """Where the scores are wide, a whole step overshoots and the sites oscillate. Each step after the first is
        therefore shortened by how far the one before overshot (Barzilai and Borwein, 1988)."""
        target, residuals = self._target(joint, conjugate, sites)
        goal, step, untaken = _FORCING * min(_largest(residuals), 1), np.ones(self.solver.independent), 1.0
        for _ in range(self._steps):
            joint, step = self._line_search(joint, target, step, conjugate, sites)
            before, (target, residuals) = residuals, self._target(joint, conjugate, sites)
            untaken *= 1 - step.min()
            self.residual = _largest(residuals)
            # The first residual is what the last sweep left. What other beliefs have changed shows after a step.
            goal = max(goal, _FORCING * min(self.residual, 1))
            if step.min() < _FAILED_STEP or not (self.residual > max(goal, _TOLERANCE) or untaken > _FORCING):
                break
            step = np.clip(
                np.nan_to_num(step / (1 - self._inner(before, residuals) / self._inner(before, before)), nan=1), 0, 1
            )
            step = np.where((step < _MIN_STEP) | (step > _NEARLY_WHOLE), 1.0, step)
        return joint

    def _target(self, joint: JointGaussian, conjugate: Messages, sites: Sites) -> tuple[Messages, Residuals]:
        """The messages of a whole step, and how far those on the scores are from the present ones."""
        target, residuals = dict(conjugate), {}
        for score in self.site_senders:
            belief = joint.marginals[score]
            target[score] = conjugate[score] * sites.message(score, belief)
            present = joint.messages[score]
            precision = target[score].precision - present.precision
            gradient = target[score].xi - present.xi - precision * belief.mean
            residuals[score] = gradient * np.sqrt(belief.spread), precision * belief.spread
        return target, residuals

    def _inner(self, first: Residuals, second: Residuals) -> Array:
        shape, onto = self.network.shape, self.solver.independent
        products = (
            (score, one * other) for score in first for one, other in zip(first[score], second[score], strict=True)
        )
        return sum((sum_to(product, shape[score], onto) for score, product in products), np.zeros(onto))

    def _line_search(
        self, joint: JointGaussian, target: Messages, step: Array, conjugate: Messages, sites: Sites
    ) -> tuple[JointGaussian, Array]:
        """The next belief, and the step that was taken in each independent copy."""
        here, (energy, size) = joint.messages, self._site_energy(joint, sites)
        allowed = energy + _ROUNDING * size + joint.relative_error
        for _ in range(_MAX_HALVINGS):
            whole = (step == 1).all()
            trial = self.solver.solve(
                target if whole else {key: here[key] ** (1 - step) * message**step for key, message in target.items()},
                joint,
            )
            worse = ~(self._site_energy(trial, sites)[0] + self._rise(joint, trial, conjugate) <= allowed)
            if not (worse := worse & np.isfinite(energy)).any():
                break
            step = np.where(worse, step / 2, step)
        return trial, step

    def _site_energy(self, joint: JointGaussian, sites: Sites) -> tuple[Array, Array]:
        """The sites' energy less the entropy, and the size of its terms, for each independent copy."""
        shape, onto = self.network.shape, self.solver.independent
        total = -joint.entropy
        size = 1 + np.abs(total)
        for score in self.site_senders:
            energy = sites.energy(score, joint.marginals[score])
            total, size = total + sum_to(energy, shape[score], onto), size + sum_to(np.abs(energy), shape[score], onto)
        return total, size

    def _rise(self, before: JointGaussian, after: JointGaussian, conjugate: Messages) -> Array:
        """The rise in the quadratic factors' energy. As a difference it keeps its digits where the means are large."""
        onto = self.solver.independent
        total = np.zeros(onto)
        for key, message in conjugate.items():
            if not (message.precision.any() or message.xi.any()):
                continue
            (mean, cov), (new_mean, new_cov) = moments(before.marginals[key]), moments(after.marginals[key])
            rise = -np.vecdot(slope(message, 0.5 * (mean + new_mean)), new_mean - mean)
            if message.form == "full":
                rise += 0.5 * (precision_matrix(message) * (new_cov - cov)).sum(axis=(-2, -1))
            else:
                rise += 0.5 * message.precision * np.einsum("...ii->...", new_cov - cov)
            total += sum_to(rise, self.network.shape[key], onto)
        return total


def _first_site(start: Gaussian, link: GammaMessage | None) -> GaussianMessage:
    """A pseudo-observation that keeps eᶻ in range: near the mode of a link's own message, as a GLM's fit starts."""
    mean, precision = start.mean, np.ones_like(start.mean)
    if link:
        count = np.maximum(link.a, 0) + 0.5
        mean = np.where(link.b > 0, np.clip(np.log(count / link.b), -MAX_START_SCORE, MAX_START_SCORE), mean)
        precision = np.maximum(count, 1.0)
    return GaussianMessage(precision, precision * mean)


def _largest(residuals: Residuals) -> float:
    return max(float(np.abs(part).max()) for parts in residuals.values() for part in parts)
