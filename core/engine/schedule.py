"""The order of a sweep, derived from the graph."""

from __future__ import annotations

from math import prod
from typing import Any

from core.engine.joint import TreeUpdate
from core.engine.linked_tree import LinkedTreeUpdate
from core.engine.network import Network
from core.engine.updates import ConjugateUpdate, LinkUpdate, Update
from core.structure.groups import Groups
from core.structure.variables import Factor, Variable


def producers(variable: Variable, groups: Groups) -> list[tuple[Factor, str]]:
    """The factors that are densities of a variable."""
    return [(factor, port) for factor, port in groups.senders(variable) if factor.letter.port[port].output]


def generative_order(groups: Groups) -> list[Variable]:
    """The latent variables, each after those that it is generated from. A cluster appears as its first score."""
    head = {member: cluster.scores[0] for member, cluster in groups.cluster_of.items()}
    waits: dict[Variable, set[Variable]] = {head.get(variable, variable): set() for variable in groups.latent}
    feeds: dict[Variable, dict[Variable, None]] = {variable: {} for variable in waits}
    for variable in groups.latent:
        for factor, _ in producers(variable, groups):
            for source in factor.variables.values():
                if source is not variable and source not in groups.known:
                    waits[head.get(variable, variable)].add(head.get(source, source))
                    feeds[head.get(source, source)][head.get(variable, variable)] = None
    order = [variable for variable, sources in waits.items() if not sources]
    for index in range(len(waits)):
        if index == len(order):  # A directed cycle: it can be entered anywhere.
            order.append(next(variable for variable, sources in waits.items() if sources))
            waits[order[-1]].clear()
        for fed in feeds[order[index]]:
            if waits[fed] == {order[index]}:
                order.append(fed)
            waits[fed].discard(order[index])
    return order


class Schedule:
    """Gaussians and links along the generative order or against it, then the precisions that are not linked."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.order = generative_order(network.groups)
        locations: list[Update] = []
        precisions: list[Update] = []
        covered: set[Variable] = set()
        for variable in self.order:
            if variable not in covered:
                update = self._update_of(variable)
                covered.update(update.members)
                (precisions if variable.family == "gamma" else locations).append(update)
        # Whichever carries fewer numbers from one sweep to the next leaves the accelerator less to extrapolate.
        self.updates = min(locations + precisions[::-1], locations[::-1] + precisions[::-1], key=self._carried_size)
        self.carried = self._carried(self.updates)
        """The keys of the state that a sweep reads before it writes them. The rest follows from these."""

    def _update_of(self, variable: Variable) -> Update:
        groups = self.network.groups
        if tree := groups.tree_of.get(variable):
            linked = any(member in groups.cluster_of for member in tree.members)
            return (LinkedTreeUpdate if linked else TreeUpdate)(self.network, tree)
        if cluster := groups.cluster_of.get(variable):
            return LinkUpdate(self.network, cluster)
        return ConjugateUpdate(self.network, variable)

    def _carried(self, updates: list[Update]) -> list[Any]:
        groups = self.network.groups
        joining = {branch.factor for tree in groups.trees for branch in tree.branches}
        written = set(groups.known)
        carried: dict[Variable | Factor, None] = {}
        for update in updates:
            written.update(update.members)
            for factor, port in update.senders:
                waiting = [variable for variable in factor.variables.values() if variable not in written]
                carried.update(
                    dict.fromkeys(
                        [factor]
                        if waiting and factor in joining and factor.variables[port].family == "gamma"
                        else waiting
                    )
                )
        return list(carried)

    def _carried_size(self, updates: list[Update]) -> int:
        return sum(prod(self.network.shape[key]) * (getattr(key, "dim", 1) or 1) for key in self._carried(updates))
