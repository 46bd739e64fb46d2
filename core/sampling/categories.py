"""Drawing tied categories: as a whole where that fits in memory, and otherwise one at a time."""

from __future__ import annotations

import numpy as np

from core.discrete import Elimination, MeanField
from core.distributions.beliefs import Categorical
from core.engine.network import Network
from core.engine.updates.categories import CategoryUpdate
from core.linear.ordering import TooLarge
from core.structure.categories import TiedCategories


class CategorySampler:
    def __init__(self, network: Network, group: TiedCategories, random: np.random.Generator) -> None:
        self.network, self.random = network, random
        self.update = update = CategoryUpdate(network, group)
        update.assume({member: network.q[member] for member in update.members})
        self.solver: Elimination | MeanField
        try:
            self.solver = update.ground.elimination
        except TooLarge:
            self.solver = MeanField(update.ground.scopes)
        scopes = update.ground.scopes
        self._states = [
            np.broadcast_to(
                update.ground.flattened(network.q[member].mean, batch).argmax(axis=0), (count, scopes.problems)
            )
            for batch, (member, count) in enumerate(zip(group.members, scopes.counts, strict=True))
        ]

    def __call__(self) -> None:
        """A certain belief stands for a drawn state, so each gate gives one copy the weight one."""
        update = self.update
        with update.explained():
            if isinstance(self.solver, Elimination):
                self._states = self.solver.draw(update.tables(), self.random)
            else:
                self._states = self.solver.draw(update.tables(), self.random, self._states)
        drawn = update.by_member(self._states).items()
        update.assume({member: Categorical.certain(states, len(member.states)) for member, states in drawn})
