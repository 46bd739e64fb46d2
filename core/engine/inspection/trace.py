"""A record of the messages of a run, in the order that they were sent, for one copy of each plate."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from core import limits
from core.distributions.beliefs import Distribution
from core.engine.inspection.edge_messages import EdgeMessages
from core.engine.schedule import Schedule
from core.engine.updates.block_solver import BlockSolver
from core.engine.updates.joint import JointUpdate
from core.engine.updates.single import Update
from core.graph import Port
from core.letters import KINDS, Letter
from core.structure import is_delay
from core.structure.variables import Variable

_CHAIN_STEPS = 5
"""How many steps around the followed one show the forward and the backward pass."""


@dataclass(frozen=True)
class Step:
    """One message along one edge. Ids are those of the graph with its words expanded.

    An id inside a word reads `use/inner`. `beliefs` are those that the message completes. In the forward and
    backward passes along a chain, `copy` says which copy the message belongs to. Otherwise it is None.
    """

    sweep: int
    """Counted from 0, like `Result.free_energy`."""
    edge: str
    sender: str
    receiver: str
    variable: str
    message: Distribution
    beliefs: Mapping[str, Distribution] = field(default_factory=dict)
    """The beliefs that this message completes."""
    copy: Mapping[str, int] | None = None
    """In the passes along a chain, the copy that it belongs to. Otherwise None, for the copy that is followed."""


@dataclass
class Trace:
    """A trace holds the messages of a recorded run.

    It has the followed `copy`, the `start` beliefs and a `Step` for each message.
    """

    copy: dict[str, int]
    start: dict[str, Distribution]
    steps: list[Step] = field(default_factory=list)
    truncated: bool = False
    """Whether the run went on after the record was full."""


class Recorder:
    def __init__(self, schedule: Schedule, copy: dict[str, int]) -> None:
        self.schedule, self.network = schedule, schedule.network
        self.messages = EdgeMessages(schedule, copy)
        self.trace = Trace(copy, {variable.name: self.messages.belief(variable) for variable in self.network.q})
        self._routes: dict[Variable, list[tuple[EdgeMessages, list[Port]]]] = {}

    def note_update(self, sweep: int, update: Update) -> None:
        if isinstance(update, JointUpdate) and isinstance(update.solver, BlockSolver) and not self.trace.truncated:
            update.solver.finish()
        members = list(update.members)
        for variable, picked in self.network.picked.items():
            members += [variable] * (picked.source in members)
        self.note(sweep, members)

    def note(self, sweep: int, members: list[Variable]) -> None:
        """Record the update that has just run, from the beliefs that it has left."""
        if members[0] not in self._routes:
            self._routes[members[0]] = self._route(members)
        route, trace, structure = self._routes[members[0]], self.trace, self.network.groups.structure
        trace.truncated |= len(trace.steps) + sum(len(ports) for _, ports in route) > limits.RECORDED_MESSAGES
        if trace.truncated:
            return
        for messages, ports in route:
            sent = {port: messages.send(port) for port in messages.in_order(ports)}
            copy = None if messages is self.messages else messages.copy
            for port in filter(self._is_seen, ports):
                edge, variable, receiver = (
                    structure.flat.edge_at[port],
                    structure.variable_at[port],
                    messages.across(port),
                )
                trace.steps.append(Step(sweep, edge.id, port.node, receiver.node, variable.name, sent[port], copy=copy))
        beliefs = {member.name: self.messages.belief(member) for member in members}
        trace.steps[-1] = replace(trace.steps[-1], beliefs=beliefs)

    def _route(self, members: list[Variable]) -> list[tuple[EdgeMessages, list[Port]]]:
        """The ports in the order in which they send, in runs that each belong to one copy."""
        messages, structure = self.messages, self.network.groups.structure
        ends = [end for member in members for net in member.nets for edge in net.edges for end in edge.ends]
        ports = list(messages.in_order(sorted(ends, key=lambda end: bool(messages.causes(end))), messages.causes))
        delays = [
            (f, port)
            for member in members
            for f, port in member.factors
            if is_delay(f) and self.network.groups.picks(f, port)
        ]
        if not delays:
            return [(messages, self._by_depth(ports) if members[0].is_category else ports)]
        plate = delays[0][0].along
        entries = [messages.across(Port(factor.node.id, port)) for factor, port in delays]
        stepping = [port for port in ports if plate in structure.variable_at[port].plates]
        forward = [port for port in messages.in_order(entries, messages.causes) if port in stepping]
        backward = [port for port in stepping if port not in forward]
        first = max(0, min(messages.copy[plate] - _CHAIN_STEPS // 2, structure.sizes[plate] - _CHAIN_STEPS))
        window = range(first, min(first + _CHAIN_STEPS, structure.sizes[plate]))
        steps = [EdgeMessages(self.schedule, {**messages.copy, plate: step}) for step in window]
        shared = [port for port in ports if port not in stepping]
        inward = [port for port in shared if set(stepping).isdisjoint(messages.in_order([port], messages.causes))]
        inward = [port for port in inward if not any(port.node == factor.node.id for factor, _ in delays)]
        passes = [(step, forward) for step in steps] + [(step, backward) for step in reversed(steps)]
        return [(messages, inward), *passes, (messages, [port for port in shared if port not in inward])]

    def _by_depth(self, ports: list[Port]) -> list[Port]:
        """From the leaves inward and back out. Each port comes after its causes, as far as loops allow."""
        depth: dict[Port, int] = {}
        for port in ports:
            depth[port] = 1 + max((depth.get(cause, 0) for cause in self.messages.causes(port)), default=0)
        return sorted(ports, key=depth.__getitem__)

    def _is_seen(self, port: Port) -> bool:
        """Terminations send nothing but evidence, and a read-out sends nothing back."""
        structure = self.network.groups.structure
        if (kind := structure.flat.node[port.node].kind) != "equality":
            variable = structure.variable_at[port]
            tied = None if isinstance(KINDS[kind], Letter) else self.schedule.category_messages.get(variable)
            return variable in tied.update.evidence if tied else self.messages.sends(port)
        receiver = structure.flat.node[self.messages.across(port).node]
        return structure.variable_at[port].role != "readout" or receiver.kind in ("equality", "readout")
