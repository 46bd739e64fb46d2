"""The two messages on each edge, for one copy. The engine needs only their product; this unfolds it for inspection."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from core.distributions.beliefs import Distribution, LogNormal, Mixture, Point, image, logarithm
from core.distributions.messages import GaussianMessage, LogNormalMessage
from core.engine.readout import category_prediction, message_to_readout, reported
from core.engine.schedule import Schedule
from core.engine.state import JointGaussian
from core.engine.updates.tree import TreeSolver, UpwardPass, marginalise_child
from core.graph import Edge, Port
from core.graph.axes import joint_shape, sum_to
from core.letters import EQUALITY, EXP, LinearMap
from core.letters.kind import Copies
from core.structure import is_delay
from core.structure.clusters_and_trees import Tree
from core.structure.variables import Factor, Variable


class EdgeMessages:
    """Messages at the network's present beliefs, each named by the port that it leaves."""

    def __init__(self, schedule: Schedule, copy: Mapping[str, int]) -> None:
        self.network = network = schedule.network
        self.copy = copy
        self._inside = {
            end: block for block in schedule.block_messages for ports in block.ports.values() for end in ports
        }
        self.structure, self.groups = network.groups.structure, network.groups
        self._factors = {factor.node.id: factor for factor in self.groups.factors}
        self._branches = {branch.factor: branch for tree in self.groups.trees for branch in tree.branches}
        self._tied = schedule.category_messages
        self._passes: dict[Tree, tuple[JointGaussian, UpwardPass]] = {}
        self._sent: dict[Port, Any] = {}

    def pick(self, distribution: Any) -> Any:
        return distribution.reshaped(lambda array, _: self.network.axes.pick(array, self.copy))

    def belief(self, variable: Variable) -> Any:
        """Beyond a gate it is the mixture over the states."""
        gated = variable in self.groups.gates.of
        return self.pick(reported(self.network, variable) if gated else self.network.belief(variable))

    def across(self, port: Port) -> Port:
        first, second = self.structure.flat.edge_at[port].ends
        return second if port == first else first

    def sources(self, port: Port) -> list[Port]:
        """The ports whose messages this one is computed from. A mean-field message needs beliefs instead."""
        node, edge_at = self.structure.flat.node[port.node], self.structure.flat.edge_at
        factor = self._factors.get(node.id)
        if node.kind == "equality":
            names = [name for name in EQUALITY.port if Port(node.id, name) in edge_at]
        elif factor and factor.is_link and factor not in self.groups.predictive:
            names = list(factor.letter.port)
        else:
            names = list(factor.letter.structured_ports) if factor and self._is_tree_end(factor, port.name) else []
        return [self.across(Port(node.id, name)) for name in names if name != port.name]

    def causes(self, port: Port) -> list[Port]:
        """Like `sources`, but also across the factors inside a block, except from one step of a chain to another."""
        factor = self._factors.get(port.node)
        if factor and not is_delay(factor) and (tied := self._tied.get(variable := factor.variables[port.name])):
            ends = list(tied.causes(factor, port.name))
            if factor.letter.deterministic and variable is not factor.gate:
                ends = [(factor, name) for name, v in factor.variables.items() if v in self._tied and v is not variable]
            return [self.across(Port(other.node.id, name)) for other, name in ends]
        if factor is None or (factor, port.name) not in self._inside or is_delay(factor):
            return self.sources(port)
        others = (name for name in factor.variables if name != port.name and (factor, name) in self._inside)
        return [self.across(Port(port.node, name)) for name in others]

    def in_order(self, ports: list[Port], before: Callable[[Port], list[Port]] | None = None) -> Iterator[Port]:
        """These ports and all that they are computed from, each after its sources as far as loops allow."""
        done: set[Port] = set()
        entered: set[Port] = set()
        pending = ports[::-1]
        while pending:
            entered.add(pending[-1])
            waiting = [source for source in (before or self.sources)(pending[-1]) if source not in entered]
            if waiting:
                pending.extend(reversed(waiting))
            elif (port := pending.pop()) not in done:
                done.add(port)
                yield port

    def sends(self, port: Port) -> bool:
        """Whether anything but a flat message leaves a factor or a termination by this port."""
        factor = self._factors.get(port.node)
        return factor is not None and (
            factor not in self.groups.predictive or factor.variables[port.name].role == "readout"
        )

    def on(self, edge: Edge) -> dict[str, Distribution]:
        variable = self.structure.variable_of[edge.id]
        if variable.role == "readout" and (source := self._predictor(variable)):
            return {source.node.id: self.pick(self.network.q[variable])}
        if variable in self.groups.known:
            return {end.node: message for end in edge.ends if (message := self._on_known(end, variable))}
        for port in self.in_order(list(edge.ends)):
            self.send(port)
        return {end.node: self._sent[end] for end in edge.ends}

    def send(self, port: Port) -> Any:
        """Its sources must have been sent."""
        self._sent[port] = message = self._compute(port)
        return message

    def _predictor(self, variable: Variable) -> Factor | None:
        """The factor that sends a variable its whole belief, where that is of no family that has messages."""
        mixed = isinstance(self.network.q.get(variable), Mixture) and len(variable.factors) == 1
        return variable.factors[0][0] if mixed else variable.discrete_source

    def _compute(self, port: Port) -> Any:
        variable, factor = self.structure.variable_at[port], self._factors.get(port.node)
        if self._predictor(variable):
            return self.pick(self.network.q[variable])
        arriving = [self._sent[source] for source in self.sources(port)]
        if variable in self._tied:
            return self._on_category(port, variable, arriving)
        if self.structure.flat.node[port.node].kind == "equality":
            # The "⋯" of the paper's figures: the copies of each factor other than the one that is followed.
            neighbours = [*self.sources(port), self.across(port)]
            others = [self._other_copies(neighbour) for neighbour in neighbours if self._is_plated(neighbour)]
            return next((m for m in arriving if isinstance(m, Point)), None) or EQUALITY.product(arriving + others)
        if factor is None or not self.sends(port):
            return self.pick(self.network.flat(variable))
        if factor.is_link and arriving and isinstance(arriving[0], Point):  # As where a score's features are all 0.
            return Point((logarithm if variable.is_gaussian else image)(arriving[0]).mean)
        if factor.is_link and arriving:
            return EXP.carry(arriving[0], self.network.rule)
        if (factor, port.name) in self._inside:
            return self._inside[factor, port.name].message(factor, port.name, self.pick)
        if isinstance(factor.letter, LinearMap):
            return self._through_pick(factor, port.name)
        shared = self.structure.flat.node[self.across(port).node].kind == "equality"
        return self._from_factor(factor, port.name, one_copy=shared)

    def _on_category(self, port: Port, variable: Variable, arriving: list[Any]) -> Any:
        """Evidence has no node, so it joins every message that reaches a factor or leaves any other node."""
        tied, copy, across = self._tied[variable], self.copy, self.across(port)
        evidence, factor = tied.evidence(variable, copy), self._factors.get(port.node)

        def is_equality(end: Port) -> bool:
            return self.structure.flat.node[end.node].kind == "equality"

        def splits(end: Port) -> bool:
            """Whether one copy of the factor is shown, and the equality node beside it stands for the others."""
            found = self._factors.get(end.node)
            maps = found is not None and found.letter.deterministic and found.gate is not variable
            return found is not None and not maps and is_equality(self.across(end))

        if factor:
            message = tied.message(factor, port.name, copy, True if splits(port) else None)
            return message * evidence if across.node in self._factors else message
        if is_equality(port):
            ends = filter(splits, [*self.sources(port), across])
            others = [tied.message(self._factors[end.node], end.name, copy, followed=False) for end in ends]
        else:  # Observations of one name are one variable, so each passes on what the others hear.
            nets = (net for net in variable.nets if all(node.id != port.node for node in net.nodes))
            others = [tied.message(self._factors[n.id], spec.name, copy) for net in nets for n, spec in net.ports]
        return EQUALITY.product([evidence, *arriving, *others])

    def _through_pick(self, factor: Factor, port: str) -> Any:
        """To the groups, the sum of their rows' messages. To a row, its group's belief without that row's message."""
        network, picked = self.network, factor.output
        if factor.variables[port] is not picked:
            return self.pick(network.message(factor, port))
        belief, sent = (
            self.pick(network.belief(picked)),
            self.pick(network.product(picked, self.groups.senders(picked))),
        )
        if isinstance(belief, LogNormal):
            return LogNormalMessage(1 / belief.var_log, belief.mean_log / belief.var_log, -sent.a, -sent.b)
        return belief.as_message() * sent**-1.0

    def _is_tree_end(self, factor: Factor, port: str) -> bool:
        return factor in self._branches and port in factor.letter.structured_ports

    def _is_plated(self, port: Port) -> bool:
        shape, factor = self.network.shape, self._factors.get(port.node)
        if factor is None or factor.letter.deterministic or (factor, port.name) in self._inside:
            return False
        variable = self.structure.variable_at[port]
        return self.sends(port) and not variable.is_category and shape[factor] != shape[variable]

    def _other_copies(self, port: Port) -> Any:
        factor = self._factors[port.node]
        return self._from_factor(factor, port.name, False) * self._from_factor(factor, port.name, True) ** -1.0

    def _from_factor(self, factor: Factor, port: str, one_copy: bool) -> Any:
        network, variable = self.network, factor.variables[port]
        over, onto = network.shape[factor], network.shape[factor if one_copy else variable]
        if variable.is_category:
            return self.pick(category_prediction(network, variable, [(factor, port)]).as_message())
        if variable.role == "readout" and factor in self.groups.predictive:
            return self.pick(message_to_readout(network, factor, port, onto))
        if self._is_tree_end(factor, port):
            upward = self._upward(factor)
            if variable is self._branches[factor].parent:
                return self.pick(upward.reshaped(lambda array, _: sum_to(array, over, onto)))
            return self._downward(factor, self.pick(upward))
        return self._one_copy(factor, port) if one_copy else self.pick(network.message(factor, port))

    def _upward(self, factor: Factor) -> GaussianMessage:
        tree = self.groups.tree_of[self._branches[factor].child]
        belief = self.network.state.joints[tree]
        if self._passes.get(tree, (None,))[0] is not belief:
            self._passes[tree] = belief, TreeSolver(self.network, tree).upward_pass(belief.messages)
        return self._passes[tree][1].upward[factor]

    def _downward(self, factor: Factor, upward: GaussianMessage) -> GaussianMessage:
        q = self.network.q
        rest = self.pick(q[self._branches[factor].parent]).as_message() * upward**-1.0
        coupling = self.network.copies[factor].masked(self.network.at(factor)["tau"].mean)
        return marginalise_child(rest, self.network.axes.pick(coupling, self.copy))[0]

    def _one_copy(self, factor: Factor, port: str) -> Any:
        network, single = self.network, self.network.axes.single

        def cut(array: Any, _: int = 0) -> Any:
            return network.axes.pick(array, self.copy)[(None,) * len(single)]

        whole = network.copies_of(factor)
        if factor.letter.spanned:  # Its message needs every copy along the spanned plate.
            onto = joint_shape(whole.shape, network.shape[factor.variables[port]])
            return self.pick(factor.letter.message(port, network.at(factor), whole, onto))
        arrays = (whole.present, whole.gap, whole.observed, whole.joint)
        present, gap, observed, joint = (None if array is None else cut(array) for array in arrays)
        copies = Copies(single, present, gap, matrix=whole.matrix, observed=observed, joint=joint)
        copies.residual = whole.residual and whole.residual.reshaped(cut)
        copies.location = whole.location and whole.location.reshaped(cut)
        copies.cross = whole.cross and (whole.cross[0], cut(whole.cross[1]))
        q = {name: belief.reshaped(cut) for name, belief in network.at(factor).items() if belief is not None}
        return self.pick(factor.letter.message(port, q, copies, single))

    def _on_known(self, end: Port, variable: Variable) -> Distribution | None:
        """The value from its side, and what the factor would have told it."""
        factor = self._factors.get(end.node)
        if factor is None or factor.letter.deterministic:
            return self.pick(self.network.q[variable])
        if (
            factor.letter.port[end.name].family in ("shape", "discrete", "categorical")
            or factor in self.groups.predictive
        ):
            return None
        return self._one_copy(factor, end.name)
