"""The joint Gaussian on a tree of structured normals: one pass to the root and one back."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from core.distributions.beliefs import Gaussian, Point
from core.distributions.messages import GaussianMessage
from core.engine.network import Network, State
from core.graph.axes import Shape, sum_to
from core.graph.data import Array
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
) -> tuple[Gaussian, Array]:
    """The child's marginal, and E‖child − parent‖²."""
    if "full" in (parent.form, below.form):
        noise, spread = conditional.cov, parent.cov
        follow, resist = coupling[..., None, None] * noise, noise @ below.matrix
        shift = conditional.mean - (resist @ parent.mean[..., None])[..., 0]
        child = Gaussian(
            conditional.mean + (follow @ parent.mean[..., None])[..., 0], noise + follow @ spread @ follow.mT
        )
        return child, Gaussian(shift, noise + resist @ spread @ resist.mT).total_var + np.vecdot(shift, shift)
    noise, vector = conditional.spread, below.vector
    follow, resist = ((part[..., None] if vector else part) * noise for part in (coupling, below.precision))
    shift = conditional.mean - resist * parent.mean
    child = Gaussian(conditional.mean + follow * parent.mean, noise + follow**2 * parent.spread, diagonal=vector)
    gap = shift**2 + noise + resist**2 * parent.spread
    return child, gap.sum(axis=-1) if vector else gap


def upward_pass(
    tree: Tree,
    shape: Mapping[Variable | Factor, Shape],
    outside: Mapping[Variable, GaussianMessage],
    couplings: Mapping[Factor, Array],
) -> tuple[dict[Variable, GaussianMessage], State]:
    """The pass to the root: each member's message from outside and below, and each branch's part in it."""
    below, state = dict(outside), State()
    for branch in reversed(tree.branches):
        upward, state["conditional", branch.child] = marginalise_child(below[branch.child], couplings[branch.factor])
        state["upward", branch.factor] = upward
        over, onto = shape[branch.child], shape[branch.parent]
        below[branch.parent] *= GaussianMessage(
            sum_to(upward.precision, over, onto), sum_to(upward.xi, over, onto), upward.form
        )
    return below, state


def solve(
    tree: Tree, network: Network, outside: Mapping[Variable, GaussianMessage], couplings: Mapping[Factor, Array]
) -> State:
    """The marginals by variable, each normal's E‖y − μ‖² by factor, and what `upward_pass` leaves."""
    below, state = upward_pass(tree, network.shape, outside, couplings)
    state[tree.root] = below[tree.root].normalised()
    for branch in tree.branches:
        conditional = state["conditional", branch.child]
        state[branch.child], gap = child_marginal(
            state[branch.parent], below[branch.child], couplings[branch.factor], conditional
        )
        state[branch.factor] = Point(gap)
    return state


class TreeUpdate:
    def __init__(self, network: Network, tree: Tree) -> None:
        self.network, self.tree, self.members = network, tree, tree.members
        joining = {branch.factor for branch in tree.branches}
        self._outside = {
            member: [sender for sender in network.groups.senders(member) if sender[0] not in joining]
            for member in tree.members
        }
        self.senders = [sender for member in tree.members for sender in network.groups.senders(member)]

    def __call__(self) -> None:
        self.network.q.update(solve(self.tree, self.network, self.outside(), self.couplings()))

    def start(self) -> None:
        """The starting marginals alone would overstate E‖y − μ‖², and a large precision would then collapse."""
        joint = solve(self.tree, self.network, self.site_messages(), self.couplings())
        self.network.q.update({branch.factor: joint[branch.factor] for branch in self.tree.branches})

    def site_messages(self) -> dict[Variable, GaussianMessage]:
        """The product of each member's messages from outside the tree, with sites in place of links."""
        return self.outside()

    def outside(self) -> dict[Variable, GaussianMessage]:
        return {member: self.network.product(member, senders) for member, senders in self._outside.items()}

    def couplings(self) -> dict[Factor, Array]:
        network = self.network
        factors = (branch.factor for branch in self.tree.branches)
        return {factor: network.copies[factor].masked(network.at(factor)["tau"].mean) for factor in factors}
