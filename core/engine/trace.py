"""A record of the messages of a run, in the order that they were sent, for one copy of each plate."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from core import limits
from core.distributions.beliefs import Distribution
from core.engine.edge_messages import EdgeMessages
from core.engine.network import Network
from core.graph import Port
from core.structure.variables import Variable


@dataclass(frozen=True)
class Step:
    """One message along one edge. Ids are those of the graph with its words expanded."""

    sweep: int
    """Counted from 0, like `Result.free_energy`."""
    edge: str
    sender: str
    receiver: str
    variable: str
    message: Distribution
    beliefs: Mapping[str, Distribution] = field(default_factory=dict)
    """The beliefs that this message completes."""


@dataclass
class Trace:
    copy: dict[str, int]
    start: dict[str, Distribution]
    steps: list[Step] = field(default_factory=list)
    truncated: bool = False
    """Whether the run went on after the record was full."""


class Recorder:
    def __init__(self, network: Network, copy: dict[str, int]) -> None:
        self.network = network
        self.messages = EdgeMessages(network, copy)
        started = (variable for variable in network.q if isinstance(variable, Variable))
        self.trace = Trace(copy, {variable.name: self.messages.pick(network.q[variable]) for variable in started})
        self._routes: dict[Variable, list[Port]] = {}

    def note(self, sweep: int, members: list[Variable]) -> None:
        """Record the update that has just run. No message into a belief depends on that belief, so none has changed."""
        if members[0] not in self._routes:
            self._routes[members[0]] = self._route(members)
        route, trace, messages = self._routes[members[0]], self.trace, self.messages
        trace.truncated |= len(trace.steps) + len(route) > limits.RECORDED_MESSAGES
        if trace.truncated:
            return
        structure = self.network.groups.structure
        for port in route:
            message = messages.send(port)
            if self._is_seen(port):
                edge, variable = structure.flat.edge_at[port], structure.variable_at[port]
                trace.steps.append(Step(sweep, edge.id, port.node, messages.across(port).node, variable.name, message))
        beliefs = {member.name: messages.pick(self.network.q[member]) for member in members}
        trace.steps[-1] = replace(trace.steps[-1], beliefs=beliefs)

    def _route(self, members: list[Variable]) -> list[Port]:
        ends = [end for member in members for net in member.nets for edge in net.edges for end in edge.ends]
        return list(self.messages.in_order(sorted(ends, key=lambda end: bool(self.messages.sources(end)))))

    def _is_seen(self, port: Port) -> bool:
        """Flat messages from terminations are left out, and so is anything that a read-out would send back."""
        structure = self.network.groups.structure
        if structure.flat.node[port.node].kind != "equality":
            return self.messages.sends(port)
        receiver = structure.flat.node[self.messages.across(port).node]
        return structure.variable_at[port].role != "readout" or receiver.kind in ("equality", "readout")
