"""A tree of structured normals with an exp link on some of its members.

A Gaussian message, the site, stands in for each link's exp(a·z − b·eᶻ). Matching its gradient at the current belief
is a natural-gradient step on a convex objective, so halving that step until the objective falls always works.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from core.distributions.beliefs import Gaussian, Point, image
from core.distributions.messages import GammaMessage, GaussianMessage
from core.engine.network import Network, State, entropy
from core.engine.updates.single import LinkUpdate, link_site
from core.engine.updates.tree import TreeUpdate, solve
from core.graph.axes import sum_to
from core.graph.data import Array
from core.structure.clusters_and_trees import Tree
from core.structure.variables import Factor, Variable

_MAX_STEPS = 30
_MAX_HALVINGS = 60
_TOLERANCE = 1e-9

Naturals = tuple[dict[Variable, GaussianMessage], dict[Factor, Array]]
"""The natural parameters of the joint belief: a message on each member and a precision on each branch."""


class LinkedTreeUpdate(TreeUpdate):
    def __init__(self, network: Network, tree: Tree) -> None:
        super().__init__(network, tree)
        clusters = network.groups.cluster_of
        self.links = {member: LinkUpdate(network, clusters[member]) for member in tree.members if member in clusters}
        self.members = self.members + [gamma for link in self.links.values() for gamma in link.cluster.precisions]
        self.senders += [sender for link in self.links.values() for sender in link.precision_senders]

    def __call__(self) -> None:
        q = self.network.q
        outside, couplings = conjugate = self.outside(), self.couplings()
        link_messages = {score: link.link_message() for score, link in self.links.items()}
        naturals = self._previous(conjugate)
        state = solve(self.tree, self.network, *naturals)
        for _ in range(_MAX_STEPS):
            sites = {score: link_site(state[score], link_message) for score, link_message in link_messages.items()}
            target = (outside | {score: outside[score] * site for score, site in sites.items()}, couplings)
            before = state
            naturals, state = self._line_search(naturals, state, target, conjugate, link_messages)
            if all(_same(before[member], state[member]) for member in self.tree.members):
                break
        q.update(state)
        q.update({("natural", member): message for member, message in naturals[0].items()})
        q.update({("natural", factor): Point(coupling) for factor, coupling in naturals[1].items()})
        for score, link in self.links.items():
            link.settle_from_site(state[score], link_messages[score])

    def site_messages(self) -> dict[Variable, GaussianMessage]:
        q, outside = self.network.q, self.outside()
        return outside | {
            score: outside[score] * link_site(q[score], link.link_message()) for score, link in self.links.items()
        }

    def _previous(self, conjugate: Naturals) -> Naturals:
        q, (outside, couplings) = self.network.q, conjugate
        if ("natural", self.tree.root) in q:
            return {v: q["natural", v] for v in outside}, {f: q["natural", f].mean for f in couplings}
        return self.site_messages(), couplings

    def _line_search(
        self,
        here: Naturals,
        state: State,
        target: Naturals,
        conjugate: Naturals,
        link_messages: Mapping[Variable, GammaMessage],
    ) -> tuple[Naturals, State]:
        objective = self._objective(state, conjugate, link_messages)
        step = np.ones(self.network.shape[self.tree.root])
        for _ in range(_MAX_HALVINGS):
            moved = (
                {v: message ** (1 - step) * target[0][v] ** step for v, message in here[0].items()},
                {f: coupling * (1 - step) + target[1][f] * step for f, coupling in here[1].items()},
            )
            state = solve(self.tree, self.network, *moved)
            worse = ~(self._objective(state, conjugate, link_messages) <= objective + 1e-14 * (1 + np.abs(objective)))
            if not worse.any():
                break
            step = np.where(worse, step / 2, step)
        return moved, state

    def _objective(self, state: State, conjugate: Naturals, link_messages: Mapping[Variable, GammaMessage]) -> Array:
        """The terms of the free energy that the tree's belief changes, for each copy of the root."""
        shape, onto = self.network.shape, self.network.shape[self.tree.root]
        total = np.zeros(onto)
        for member, message in conjugate[0].items():
            belief = state[member]
            centre = np.where(message.precision > 0, message.xi / message.precision, 0)
            term = 0.5 * message.precision * ((belief.mean - centre) ** 2 + belief.spread)
            term = term - entropy(state, member)
            if member in link_messages:
                term = term - link_messages[member].a * belief.mean + link_messages[member].b * image(belief).mean
            total += sum_to(term, shape[member], onto)
        for factor, coupling in conjugate[1].items():
            total += sum_to(0.5 * coupling * state[factor].mean, shape[factor], onto)
        return total


def _same(before: Gaussian, after: Gaussian) -> bool:
    moved = np.abs(after.mean - before.mean) / np.sqrt(after.spread) + np.abs(after.spread / before.spread - 1)
    return bool(moved.max() < _TOLERANCE)
