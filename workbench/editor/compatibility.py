"""Which ports a wire may join, and why not the others."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import product

from core.distributions import CATEGORICAL, FAMILIES, GAMMA, GAUSSIAN
from core.graph import Graph, Node, Port
from core.letters import EXP, KINDS, VALUE_KINDS, Kind, Letter, LinearMap, PortSpec
from core.problems import GraphError
from core.structure import Structure
from core.words import flat_port
from workbench.editor.levels import GONE, flat_id, holder_of, level_at, own_id, part_at

Target = Port | str
"""A port, or the flat id of an edge."""
FIXED_FAMILIES = ("shape", "index")
"""The port families that take only known values."""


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

    def has(self, *kinds: str) -> bool:
        return any(node.kind in kinds for node in self.nodes)

    def spec_of(self, *families: str) -> PortSpec | None:
        return next((spec for _, spec in self.ports if spec.family in families), None)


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
        return self._at(letter_port(self.graph, target) if isinstance(target, Port) else target)

    def _at(self, place: Port | str) -> Connection:
        if place not in self._connections:
            node = self._flat.node.get(place.node) if isinstance(place, Port) else None
            kind = KINDS.get(node.kind) if node else None
            if not isinstance(place, Port) or node is None or kind is None or place.name not in kind.port:
                raise GraphError("That port or edge is gone, or is on a word that is broken. Fix the problems first.")
            if isinstance(kind, Letter):
                self._connections[place] = Connection([(node, kind.port[place.name])])
            else:
                ports = (Port(node.id, spec.name) for spec in kind.ports)
                self._connections |= dict.fromkeys(ports, Connection(nodes=[node]))
        return self._connections[place]

    def families(self, connection: Connection) -> dict[str, str]:
        """The belief families that a connection may have, the usual one first, each with a port that asks for it.

        A map's ports that take several families all take the same one, so the search goes on through them.
        """
        demands: list[tuple[tuple[str, ...], str]] = []
        reached = [connection]
        for current in reached:
            for node, spec in current.ports:
                kind = KINDS[node.kind]
                is_gate = len(current.ports) > 1 and not current.has(*VALUE_KINDS)
                if spec.families and (spec.family != "index" or is_gate):
                    demands.append((spec.families, f"{spec.symbol} of the {kind.title}"))
                if spec in (alike := _alike(kind)):
                    others = (self._at(Port(node.id, other.name)) for other in alike)
                    reached += (other for other in others if other not in reached)
        demands.sort(key=lambda demand: len(demand[0]))
        allowed = [name for names, _ in demands[:1] for name in names if all(name in other for other, _ in demands)]
        return dict.fromkeys(allowed, demands[0][1]) if allowed else {names[0]: port for names, port in demands[::-1]}

    def refusal(self, start: Port, target: Target) -> Refusal | None:
        first, second = self.connection(start), self.connection(target)
        if first is second:
            return Refusal("These are one variable already.")
        if on_one_level(self.graph, start, target) is None:
            return Refusal("A wire cannot cross the border of a word. Use one of the word's ports.")
        one, other = self.families(first), self.families(second)
        return _family_clash(one, other) or _role_clash(first, second, CATEGORICAL.name in {*one, *other})


def _alike(kind: Kind) -> list[PortSpec]:
    several = isinstance(kind, LinearMap)
    return [spec for spec in kind.ports if spec.family is None or (several and spec.also and spec.family != "index")]


def _family_clash(first: dict[str, str], second: dict[str, str]) -> Refusal | None:
    if first.keys() & second.keys():
        return None
    for one, other in ((first, second), (second, first)):
        if (gaussian := one.get(GAUSSIAN.name)) and (precision := other.get(GAMMA.name)):
            reason = f"A Gaussian ({gaussian}) cannot be joined to a precision ({precision}), which is Gamma-typed."
            return Refusal(
                f"{reason} An {EXP.title} turns the one into the other.",
                GAMMA.name not in one and GAUSSIAN.name not in other,
            )
    for name, other_name in product(first, second):
        if name != other_name:
            return Refusal(
                f"A {FAMILIES[name].noun} ({first[name]}) cannot be joined to a {FAMILIES[other_name].noun} "
                f"({second[other_name]}): their beliefs are of different families."
            )
    return None


def _role_clash(first: Connection, second: Connection, category: bool) -> Refusal | None:
    both = Connection(first.ports + second.ports, first.nodes + second.nodes)
    if first.has(*VALUE_KINDS) and second.has(*VALUE_KINDS):
        return Refusal("Each side is fixed already, and a variable has one value. Delete one clamp or observation.")
    if not both.ports and not both.has("equality"):
        return Refusal("Two ends with no factor between them make no variable. Wire each to a letter.")
    if both.has(*VALUE_KINDS):
        reason = "A fixed variable leaves nothing to read out. Delete the read-out, or what fixes it."
        return Refusal(reason) if both.has("readout") else None
    unknown = both.has("unity", "readout") or any(spec.family not in FIXED_FAMILIES for _, spec in both.ports)
    if unknown and (spec := both.spec_of("shape")):
        return Refusal(
            f"The {spec.role} {spec.symbol} has no conjugate belief, so it must be fixed. Wire it to a clamp."
        )
    if unknown and not category and (spec := both.spec_of("index")):
        return Refusal(
            f"The {spec.role} {spec.symbol} names each row's group, so it is data or a category. Wire it to one."
        )
    if (spec := both.spec_of("discrete")) and (len(both.ports) > 1 or both.has("unity")):
        return Refusal(
            f"The {spec.role} {spec.symbol} is discrete, so it has no belief to pass on. "
            "End it with an observation or a read-out."
        )
    maps = [KINDS[node.kind] for node, _ in both.ports if isinstance(KINDS[node.kind], LinearMap)]
    if maps and both.has("readout"):
        return Refusal(f"The {maps[0].title} is exact, so its edges cannot be read out. End this one with unity.")
    for (node, spec), (other, other_spec) in product(first.ports, second.ports):
        kind = KINDS[node.kind]
        summed = isinstance(kind, LinearMap) and {spec.name, other_spec.name} <= set(kind.invertible)
        if node.id == other.id and not summed:
            return Refusal("One variable would be on two ports of a factor, which treats its ports as independent.")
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
    names = (
        exposed.name for exposed in graph.words[holder.word].ports if exposed.inner == (own_id(port.node), port.name)
    )
    return next((Port(holder_of(port.node), name) for name in names), None)
