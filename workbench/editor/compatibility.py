"""Which ports a wire may join, and why not the others."""

from __future__ import annotations

from dataclasses import dataclass, field

from core.graph import Graph, Node, Port
from core.letters import KINDS, VALUE_KINDS, Letter, PortSpec
from core.problems import GraphError
from core.structure import Structure
from core.words import flat_port
from workbench.editor.levels import GONE, flat_id, holder_of, level_at, own_id, part_at

Target = Port | str
"""A port, or the flat id of an edge."""


@dataclass(frozen=True)
class Refusal:
    reason: str
    linkable: bool = False
    """Whether an exp link between the two would do."""


@dataclass(eq=False)
class Connection:
    """All that is already wired together at a port."""

    ports: list[tuple[Node, PortSpec]] = field(default_factory=list)
    nodes: list[Node] = field(default_factory=list)
    """Its equality nodes and terminations."""

    def port_of(self, family: str) -> str | None:
        specs = ((node, spec) for node, spec in self.ports if spec.family == family)
        return next((f"{spec.symbol} of the {KINDS[node.kind].title}" for node, spec in specs), None)

    def has(self, *kinds: str) -> bool:
        return any(node.kind in kinds for node in self.nodes)


class Compatibility:
    def __init__(self, structure: Structure) -> None:
        self.graph, self._flat = structure.graph, structure.flat
        self._connections: dict[Port | str, Connection] = {}
        for net in (net for variable in structure.variables.values() for net in variable.nets):
            places: list[Port | str] = [edge.id for edge in net.edges]
            places += (end for edge in net.edges for end in edge.ends)
            places += (Port(node.id, spec.name) for node in net.nodes for spec in KINDS[node.kind].ports)
            self._connections |= dict.fromkeys(places, Connection(net.ports, net.nodes))

    def connection(self, target: Target) -> Connection:
        place = letter_port(self.graph, target) if isinstance(target, Port) else target
        if place not in self._connections:
            node = self._flat.node.get(place.node) if isinstance(place, Port) else None
            kind = KINDS.get(node.kind) if node else None
            if not isinstance(place, Port) or node is None or kind is None or place.name not in kind.port:
                raise GraphError("That port or edge is gone, or is on a word that is broken. Fix the problems first.")
            if isinstance(kind, Letter):
                self._connections[place] = Connection([(node, kind.port[place.name])])
            else:
                self._connections |= dict.fromkeys(
                    (Port(node.id, spec.name) for spec in kind.ports), Connection(nodes=[node])
                )
        return self._connections[place]

    def refusal(self, start: Port, target: Target) -> Refusal | None:
        first, second = self.connection(start), self.connection(target)
        if first is second:
            return Refusal("These are one variable already.")
        if on_one_level(self.graph, start, target) is None:
            return Refusal("A wire cannot cross the border of a word. Use one of the word's ports.")
        return _clash(first, second)


def _clash(first: Connection, second: Connection) -> Refusal | None:
    both = Connection(first.ports + second.ports, first.nodes + second.nodes)
    fixed = both.has(*VALUE_KINDS)
    for one, other in ((first, second), (second, first)):
        if (gaussian := one.port_of("gaussian")) and (precision := other.port_of("gamma")):
            reason = f"A Gaussian ({gaussian}) cannot be joined to a precision ({precision}), which is Gamma-typed."
            linkable = not (one.port_of("gamma") or other.port_of("gaussian"))
            return Refusal(f"{reason} An exp link turns the one into the other.", linkable)
    if first.has(*VALUE_KINDS) and second.has(*VALUE_KINDS):
        return Refusal("Each side is fixed already, and a variable has one value. Delete one clamp or observation.")
    if fixed and both.has("readout"):
        return Refusal("A fixed variable leaves nothing to read out. Delete the read-out, or what fixes it.")
    latent = both.has("unity", "readout") or both.port_of("gaussian") or both.port_of("gamma")
    if both.port_of("shape") and latent and not fixed:
        return Refusal("The shape α has no conjugate belief, so it must be fixed. Wire it to a clamp.")
    if not fixed and {node.id for node, _ in first.ports} & {node.id for node, _ in second.ports}:
        return Refusal("One variable would be on two ports of a factor, which treats its ports as independent.")
    if not both.ports and not both.has("equality"):
        return Refusal("Two ends with no factor between them make no variable. Wire each to a letter.")
    return None


def letter_port(graph: Graph, port: Port) -> Port:
    """The port in the expanded graph that a port on any level stands for."""
    holder = holder_of(port.node)
    inner = flat_port(Port(own_id(port.node), port.name), level_at(graph, holder)[0])
    return Port(flat_id(holder, inner.node), inner.name)


def on_one_level(graph: Graph, start: Port, target: Target) -> tuple[Port, Target] | None:
    """The same two ends, an open port inside a word giving way to the word's own port; None if they cannot meet."""
    while (inner := holder_of(start.node)) != (other := holder_of(target.node if isinstance(target, Port) else target)):
        deeper = start if len(inner) > len(other) else target
        outer = _word_port(graph, deeper) if isinstance(deeper, Port) else None
        if outer is None:
            return None
        start, target = (outer, target) if deeper is start else (start, outer)
    return start, target


def _word_port(graph: Graph, port: Port) -> Port | None:
    holder = part_at(graph, holder_of(port.node))
    if not isinstance(holder, Node) or holder.word not in graph.words:
        raise GraphError(GONE)
    names = (own.name for own in graph.words[holder.word].ports if own.inner == (own_id(port.node), port.name))
    return next((Port(holder_of(port.node), name) for name in names), None)
