"""The joint Gaussian on a tree of structured normals: one pass to the root and one back.

A block would give the same belief, but it assembles the precision matrix, which loses a weak message beside a strong
coupling.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from core.distributions.beliefs import Gaussian
from core.distributions.messages import GaussianMessage
from core.engine.network import Network
from core.engine.state import JointGaussian, SquaredResidual
from core.graph.axes import sum_to
from core.graph.data import Array
from core.structure.block_functions import Key
from core.structure.clusters_and_trees import Tree
from core.structure.variables import Factor, Variable


def marginalise_child(below: GaussianMessage, coupling: Array) -> tuple[GaussianMessage, Gaussian]:
    """Integrate a child out across a normal of precision `coupling`.

    Gives the message to the parent, and the child's belief when the parent is 0. Nothing is subtracted, so a
    coupling as large as e¹⁸ loses no digits.
    """
    coupling_message = GaussianMessage(coupling, np.zeros_like(below.xi), "isotropic" if below.vector else "scalar")
    conditional = (below * coupling_message).normalised()
    if below.form == "full":
        passed = conditional.spread @ below.precision
        precision = 0.5 * (passed + passed.mT)
    else:
        precision = below.precision / (below.precision + coupling)
    return GaussianMessage(precision, conditional.mean, below.form) ** coupling, conditional


def child_marginal(
    parent: Gaussian, below: GaussianMessage, coupling: Array, conditional: Gaussian
) -> tuple[Gaussian, Gaussian]:
    """The marginals of the child, and of the child less the parent."""
    if "full" in (parent.form, below.form):
        noise, spread = conditional.cov, parent.cov
        follow, resist = coupling[..., None, None] * noise, noise @ below.matrix
        shift = conditional.mean - (resist @ parent.mean[..., None])[..., 0]
        child = Gaussian(
            conditional.mean + (follow @ parent.mean[..., None])[..., 0], noise + follow @ spread @ follow.mT
        )
        return child, Gaussian(shift, noise + resist @ spread @ resist.mT)
    noise, vector = conditional.spread, below.vector
    follow, resist = ((part[..., None] if vector else part) * noise for part in (coupling, below.precision))
    shift = conditional.mean - resist * parent.mean
    child = Gaussian(conditional.mean + follow * parent.mean, noise + follow**2 * parent.spread, diagonal=vector)
    return child, Gaussian(shift, noise + resist**2 * parent.spread, diagonal=vector)


class UpwardPass(NamedTuple):
    below: dict[Key, GaussianMessage]
    """Each member's message from outside the tree and from its children."""
    upward: dict[Factor, GaussianMessage]
    conditional: dict[Variable, Gaussian]
    """Each child's belief when its parent is 0."""


class TreeSolver:
    """Its inputs are the members and, for each normal, the difference of its two ends."""

    joint = True

    def __init__(self, network: Network, tree: Tree) -> None:
        self.network, self.group = network, tree
        self.free, self.independent = tree.members, network.shape[tree.root]
        self._joining = [branch.factor for branch in tree.branches]
        self.keys: list[Key] = [*tree.members, *self._joining]
        joining = set(self._joining)
        self._outside = {
            member: [sender for sender in network.groups.senders(member) if sender[0] not in joining]
            for member in tree.members
        }

    def conjugate_messages(self) -> dict[Key, GaussianMessage]:
        network = self.network
        found: dict[Key, GaussianMessage] = {
            member: network.product(member, senders) for member, senders in self._outside.items()
        }
        flat = network.flat(self.group.root)
        for factor in self._joining:
            found[factor] = replace(flat, precision=network.copies_of(factor).masked(network.at(factor)["tau"].mean))
        return found

    def upward_pass(self, messages: Mapping[Key, GaussianMessage]) -> UpwardPass:
        found, shape = UpwardPass(dict(messages), {}, {}), self.network.shape
        for branch in reversed(self.group.branches):
            coupling = messages[branch.factor].precision
            upward, found.conditional[branch.child] = marginalise_child(found.below[branch.child], coupling)
            found.upward[branch.factor] = upward
            over, onto = shape[branch.child], shape[branch.parent]
            found.below[branch.parent] *= GaussianMessage(
                sum_to(upward.precision, over, onto), sum_to(upward.xi, over, onto), upward.form
            )
        return found

    def solve(self, messages: Mapping[Key, GaussianMessage], near: JointGaussian | None) -> JointGaussian:
        tree, (below, _, conditional) = self.group, self.upward_pass(messages)
        marginals: dict[Key, Gaussian] = {tree.root: below[tree.root].normalised()}
        entropy = np.zeros(self.independent) + marginals[tree.root].entropy
        for branch in tree.branches:
            child = branch.child
            marginals[child], marginals[branch.factor] = child_marginal(
                marginals[branch.parent], below[child], messages[branch.factor].precision, conditional[child]
            )
            entropy += sum_to(conditional[child].entropy, self.network.shape[child], self.independent)
        return JointGaussian(dict(messages), marginals, entropy, np.zeros(self.network.axes.single))

    def publish(self, marginals: Mapping[Key, Gaussian]) -> None:
        for key, belief in marginals.items():
            self.network.state[key] = SquaredResidual.of(belief) if isinstance(key, Factor) else belief
