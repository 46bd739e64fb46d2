"""From variables and the ports that use them to edges, equality nodes and terminations."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace

from core.graph import Edge, Family, Graph, Node, Port
from core.letters import VALUE_KINDS
from core.structure import resolve


@dataclass(eq=False)
class Declaration:
    name: str
    termination: str
    plates: tuple[str, ...]
    family: Family | None = None
    dim: int = 0
    diagonal: bool = False
    states: str = ""
    inferred: bool = False
    """Whether it is the result of a linear map, whose inputs decide its plates, dimension and family."""
    uses: list[tuple[Port, bool]] = field(default_factory=list)
    """Each port on it, and whether that port is its factor's output."""


def wire(frame: Graph, variables: list[Declaration], constants: list[tuple[Port, float | tuple[float, ...]]]) -> Graph:
    """Join the factors of `frame`.

    The graph states plates, dimensions and families only where they would not follow from the neighbours, so that it
    stays easy to edit on the canvas. It is drawn without them first, and again with those that came out wrong.
    """
    latent = [variable for variable in variables if variable.termination not in VALUE_KINDS and not variable.inferred]
    frame, anchored = _place_factors(frame, variables, latent)
    stated: set[tuple[str, Declaration]] = {("plates", variable) for variable in anchored}
    while True:
        drawing = _Drawing(frame, stated)
        for port, value in constants:
            drawing.join(drawing.add(Node("", "clamp", value=value)), port)
        first_edges = {variable: drawing.variable(variable) for variable in variables}
        graph = replace(frame, nodes=tuple(drawing.nodes), edges=tuple(drawing.edges))
        inferred = resolve(graph).variable_of
        wrong = set()
        for variable in latent:
            found = inferred[first_edges[variable]]
            checks = {
                "plates": found.plates == variable.plates,
                "dim": bool(variable.states) or (found.dim or 0) == variable.dim,
                "family": found.family == variable.family,
            }
            wrong |= {(what, variable) for what, right in checks.items() if not right}
        if wrong <= stated:
            return graph
        stated |= wrong


def _place_factors(
    frame: Graph, variables: list[Declaration], latent: list[Declaration]
) -> tuple[Graph, list[Declaration]]:
    """Put a producer on the plates that its inputs do not bring; also find the variables shared across copies."""
    brought: dict[str, set[str]] = {node.id: set(node.plates or ()) for node in frame.nodes}
    for variable in variables:
        for port, output in variable.uses:
            if not output:
                brought[port.node].update(variable.plates)
    added_plates: dict[str, tuple[str, ...]] = {}
    shared = []
    for variable in latent:
        producers = [port.node for port, output in variable.uses if output]
        supplied = set().union(*(brought[producer] for producer in producers))
        if not supplied <= set(variable.plates):
            shared.append(variable)
        elif producers and (lacking := tuple(plate for plate in variable.plates if plate not in supplied)):
            added_plates[producers[0]] = lacking
    return replace(
        frame,
        nodes=tuple(
            replace(node, plates=(*(node.plates or ()), *added_plates.get(node.id, ())) or None) for node in frame.nodes
        ),
    ), shared


class _Drawing:
    def __init__(self, frame: Graph, stated: set[tuple[str, Declaration]]) -> None:
        self.frame, self.stated = frame, stated
        self.nodes = list(frame.nodes)
        self.edges: list[Edge] = []
        self.counts: Counter[str] = Counter()

    def add(self, node: Node, port: str = "x") -> Port:
        self.counts[node.kind] += 1
        self.nodes.append(replace(node, id=f"{node.kind}{self.counts[node.kind]}"))
        return Port(self.nodes[-1].id, port)

    def join(self, first: Port, second: Port) -> None:
        self.edges.append(Edge(f"e{len(self.edges) + 1}", (first, second)))

    def variable(self, variable: Declaration) -> str:
        """Draw one variable, and give the id of its first edge."""
        ends = [port for port, _ in sorted(variable.uses, key=lambda use: not use[1])]
        first = len(self.edges)
        if variable.termination in VALUE_KINDS:
            # As in the paper, a known value is drawn again beside each factor that uses it.
            for end in ends:
                self.join(self.add(Node("", variable.termination, variable.name)), end)
            return ""
        plates = variable.plates if ("plates", variable) in self.stated else None
        if variable.termination == "readout":
            ends.append(self.add(Node("", "readout", plates=plates)))
            plates = None
        while len(ends) < 2:
            ends.append(self.add(Node("", "unity", plates=plates)))
            plates = None
        self._share(ends, plates)
        self.edges[first] = replace(
            self.edges[first],
            name=variable.name,
            dim=variable.dim if ("dim", variable) in self.stated else None,
            diagonal=bool(variable.diagonal),
            states="" if variable.inferred else variable.states,
            family=variable.family if ("family", variable) in self.stated else None,
        )
        return self.edges[first].id

    def _share(self, ends: list[Port], plates: tuple[str, ...] | None) -> None:
        source, *rest = ends
        while len(rest) > 1 or plates is not None:
            equality = self.add(Node("", "equality", plates=plates), "a")
            self.join(source, equality)
            plates = None
            for port in ("b", "d")[: len(rest) - 1]:
                self.join(Port(equality.node, port), rest.pop(0))
            source = Port(equality.node, "c")
        self.join(source, rest[0])
