"""The order of a sweep, derived from the graph."""

from __future__ import annotations

from collections.abc import Iterator
from math import prod

from core.caching import cached
from core.engine.network import Network
from core.engine.readout import read_out
from core.engine.updates.block_messages import BlockMessages
from core.engine.updates.block_solver import BlockSolver
from core.engine.updates.categories import CategoryUpdate
from core.engine.updates.category_messages import CategoryMessages
from core.engine.updates.joint import JointUpdate
from core.engine.updates.single import ConjugateUpdate, LinkUpdate, Update
from core.engine.updates.tree import TreeSolver
from core.structure import is_delay
from core.structure.block_functions import Key
from core.structure.groups import Groups
from core.structure.variables import Factor, Variable


def producers(variable: Variable, groups: Groups) -> list[tuple[Factor, str]]:
    """The factors that are densities of a variable."""
    return [(factor, port) for factor, port in groups.senders(variable) if factor.letter.port[port].output]


def generative_order(groups: Groups) -> list[Variable]:
    """The unknown variables, each after those that it is generated from. A cluster appears as its first score."""
    head = {member: cluster.scores[0] for member, cluster in groups.cluster_of.items()}
    unknown = groups.latent + groups.derived
    waits: dict[Variable, set[Variable]] = {head.get(variable, variable): set() for variable in unknown}
    feeds: dict[Variable, dict[Variable, None]] = {variable: {} for variable in waits}
    for variable in unknown:
        derivation = groups.derivations.source.get(variable)
        for factor in [derivation] if derivation else [factor for factor, _ in producers(variable, groups)]:
            for port, source in factor.variables.items():
                delayed = groups.picks(factor, port) and is_delay(factor)
                if source is not variable and source not in groups.known and not delayed:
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
    """Categories, then Gaussians and links along the generative order or against it, then the other families."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.order = generative_order(network.groups)
        locations: list[Update] = []
        others: list[Update] = []
        self.categories = [CategoryUpdate(network, group) for group in network.groups.categories]
        covered = {member for update in self.categories for member in update.members}
        for variable in self.order:
            if variable not in covered and variable not in network.picked:
                update = self._update_of(variable)
                covered.update(update.members)
                (locations if variable.is_gaussian else others).append(update)
        self.joints = [update for update in locations if isinstance(update, JointUpdate)]
        self.blocks = [update.solver for update in self.joints if isinstance(update.solver, BlockSolver)]
        # Whichever carries fewer numbers from one sweep to the next leaves the accelerator less to extrapolate.
        orders: list[list[Update]] = [
            [*self.categories, *order, *others[::-1]] for order in (locations, locations[::-1])
        ]
        self.updates = min(orders, key=self._carried_size)
        self.iterative: list[CategoryUpdate | JointUpdate] = [*self.categories, *self.joints]
        """The updates that may stop short of their optimum, and say by how much."""
        self.carried = self._carried(self.updates)
        """The keys of the state that a sweep reads before it writes them. The rest follows from these."""
        self.exact = not self.carried and all(update.exact for update in self.iterative)
        """Whether the first sweep reaches the optimum."""

    @cached
    def block_messages(self) -> list[BlockMessages]:
        return [BlockMessages(block) for block in self.blocks]

    @cached
    def category_messages(self) -> dict[Variable, CategoryMessages]:
        return {variable: found for found in map(CategoryMessages, self.categories) for variable in found.variables}

    def finish(self) -> None:
        """Bring up to date the beliefs that no update reads."""
        network = self.network
        for block in self.blocks:
            block.finish()
        network.q.update({variable: network.belief(variable) for variable in network.picked})
        network.q.update({variable: read_out(network, variable) for variable in network.groups.readouts})

    def _update_of(self, variable: Variable) -> Update:
        groups = self.network.groups
        if block := groups.block_of.get(variable):
            return JointUpdate(self.network, BlockSolver(self.network, block, block.joint))
        if tree := groups.tree_of.get(variable):
            return JointUpdate(self.network, TreeSolver(self.network, tree))
        if cluster := groups.cluster_of.get(variable):
            return LinkUpdate(self.network, cluster)
        return ConjugateUpdate(self.network, variable)

    def _carried(self, updates: list[Update]) -> list[Key]:
        groups = self.network.groups
        statistics = {b.factor: b.factor.letter.structured_ports for tree in groups.trees for b in tree.branches}
        statistics |= {f: ports for block in self.blocks for f, ports in block.functions.statistics.items()}
        statistics = {factor: ports for factor, ports in statistics.items() if not groups.is_bilinear(factor)}
        written = set(groups.known)
        carried: dict[Variable | Factor, None] = {}
        for update in updates:
            factors = list(self._factors_behind(update.senders))
            for factor in factors:
                # The missing components of a vector are filled in under its precision matrix's own belief.
                partial = self.network.copies[factor].observed is not None
                read = (factor.variables[p] for p in (factor.matrix_ports if partial else factor.letter.majorised))
                carried |= dict.fromkeys(source for source in map(self._picked_from, read) if source not in written)
            written.update(update.members)
            for factor in factors:
                for port, variable in factor.variables.items():
                    if (source := self._picked_from(variable)) not in written and not source.is_category:
                        carried[factor if port in statistics.get(factor, ()) else source] = None
        return list(carried)

    def _factors_behind(self, senders: list[tuple[Factor, str]]) -> Iterator[Factor]:
        for factor, _ in senders:
            if factor.letter.deterministic:
                yield from self._factors_behind(self.network.groups.senders(factor.output))
            else:
                yield factor

    def _picked_from(self, variable: Variable) -> Variable:
        picked = self.network.picked.get(variable)
        return self._picked_from(picked.source) if picked else variable

    def _carried_size(self, updates: list[Update]) -> int:
        return sum(prod(self.network.shape[key]) * (getattr(key, "dim", 1) or 1) for key in self._carried(updates))
