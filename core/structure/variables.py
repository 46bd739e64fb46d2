"""Variables and factors: a graph as the engine and the checker see it."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from core.caching import cached
from core.distributions import CATEGORICAL, FAMILIES, GAUSSIAN, Family
from core.graph import INSIDE, Edge, Graph, Node, Port
from core.graph.data import Array, Data
from core.letters import KINDS, VALUE_KINDS, CategoryLetter, Letter, LinearMap, Link, PortSpec
from core.problems import GraphError, Problem, Severity

Role = Literal["latent", "readout", "data"]


@dataclass(eq=False)
class Net:
    """Edges joined by equality nodes."""

    edges: list[Edge] = field(default_factory=list)
    nodes: list[Node] = field(default_factory=list)
    """Its equality nodes and terminations."""
    ports: list[tuple[Node, PortSpec]] = field(default_factory=list)
    """The letters' ports on it."""

    @property
    def values(self) -> list[Node]:
        return [node for node in self.nodes if node.kind in VALUE_KINDS]


@dataclass(eq=False, repr=False)
class Variable:
    """One net, or all the nets that end in clamps or observations of one name."""

    name: str
    """Unique in the graph: the user's name or, failing that, an edge's id."""
    label: str
    """The user's name, or empty."""
    nets: list[Net]
    role: Role
    data: Data | None = None
    family: str | None = None
    plates: tuple[str, ...] = ()
    dim: int | None = None
    diagonal: bool = False
    factors: list[tuple[Factor, str]] = field(default_factory=list)
    """Each factor on it, with the port."""
    matrix: tuple[int, ...] | None = None
    """The rows and columns, if it is a known matrix."""
    state_plate: str = ""
    states: tuple[str, ...] = ()
    """The names of the states of a category, or of those that a vector of probabilities runs over."""

    @property
    def edges(self) -> tuple[str, ...]:
        return tuple(edge.id for net in self.nets for edge in net.edges)

    @property
    def nodes(self) -> tuple[str, ...]:
        """The ids of its equality nodes and terminations."""
        return tuple(node.id for net in self.nets for node in net.nodes)

    @property
    def ports(self) -> tuple[Port, ...]:
        return tuple(Port(factor.node.id, port) for factor, port in self.factors)

    @property
    def belief_family(self) -> Family:
        if self.family is None:
            raise GraphError(f"{sentence(str(self))} has no family of beliefs. Fix it, or read it out.")
        return FAMILIES[self.family]

    @property
    def is_gaussian(self) -> bool:
        """Whether linear maps compute with it. Of any other family they can only pick copies."""
        return self.family == GAUSSIAN.name

    @property
    def log_scale(self) -> bool:
        """Whether its values are plotted as logarithms."""
        return self.family is not None and self.belief_family.log_scale

    @property
    def signed(self) -> bool:
        """False if its family rules out negative values."""
        return self.family is None or self.belief_family.signed

    @property
    def is_category(self) -> bool:
        return self.family == CATEGORICAL.name

    @property
    def is_inferred(self) -> bool:
        """Whether it is an observed category whose gaps are unknowns, because other factors depend on them."""
        return self.is_category and self.has_missing and [port == f.letter.output for f, port in self.factors] != [True]

    @property
    def plated_data(self) -> bool:
        return bool(self.data and self.data.plates)

    @property
    def length(self) -> int | None:
        """The length of its mean's last axis, unless it is a scalar."""
        return len(self.states) or self.dim

    @property
    def mean_shape(self) -> tuple[int, ...]:
        """The axes that its mean has after the plates, as a user gets it."""
        axes = self.belief_family.axes if self.family else 0
        return (self.length,) * (axes or 1) if self.length else ()

    @property
    def discrete_source(self) -> Factor | None:
        """The factor that it is a count or a yes/no outcome of."""
        return next((factor for factor, port in self.factors if factor.letter.port[port].family == "discrete"), None)

    @property
    def has_missing(self) -> bool:
        """Whether it is data with missing values."""
        return self.data is not None and self.data.missing is not None

    def __str__(self) -> str:
        if self.label:
            return f"“{self.label}”"
        if self.factors:
            factor, port = self.factors[0]
            return f"the edge at {describe_port(factor.node, factor.letter.port[port])}"
        return f"the edge “{self.name}”"

    def __repr__(self) -> str:
        return f"<Variable {self.name}>"

    def problem(self, code: str, message: str, severity: Severity = "error") -> Problem:
        return Problem(code, sentence(message), self.nodes, self.edges, severity)


@dataclass(eq=False, repr=False)
class Factor:
    node: Node
    letter: Letter
    variables: dict[str, Variable] = field(default_factory=dict)
    """The variable at each port. An open port has no entry."""
    plates: tuple[str, ...] = ()
    along: str = ""
    """The plate along which a linear map reads other copies of its source."""
    spans: str = ""
    """The plate whose copies it takes all together at its letter's `spanned` port."""

    @property
    def wired(self) -> bool:
        return all(spec.optional or spec.name in self.variables for spec in self.letter.ports)

    @property
    def is_link(self) -> bool:
        return isinstance(self.letter, Link)

    @property
    def output(self) -> Variable:
        return self.variables[self.letter.output]

    @property
    def gate(self) -> Variable | None:
        """The category that it picks by, unless that is plainly observed."""
        index = self.variables.get(self.letter.index) if isinstance(self.letter, LinearMap) else None
        return index if index and index.is_category and (index.role != "data" or index.has_missing) else None

    @cached
    def category_ports(self) -> tuple[str, ...]:
        """The wired ports along which its table runs, in order."""
        ports = self.letter.category_ports if isinstance(self.letter, CategoryLetter) else ()
        return tuple(port for port in ports if port in self.variables)

    @cached
    def table(self) -> Array | None:
        """None if the node has none, or its rows differ in length."""
        with suppress(ValueError, TypeError):
            return None if self.node.table is None else np.array(self.node.table, dtype=float)
        return None

    @property
    def matrix_ports(self) -> tuple[str, ...]:
        """The ports that carry a precision matrix."""
        return tuple(port for port, v in self.variables.items() if v.family and v.belief_family.axes == 2)

    @property
    def dims(self) -> dict[str, int | None]:
        return {port: variable.dim for port, variable in self.variables.items()}

    def partner(self, port: str) -> Variable | None:
        """The variable that the one at `port` is multiplied with."""
        pair = self.letter.multiplied
        return self.variables.get(pair[1 - pair.index(port)]) if port in pair else None

    def __str__(self) -> str:
        return describe(self.node)

    def __repr__(self) -> str:
        return f"<Factor {self.node.id}>"

    def problem(self, code: str, message: str, *ports: str) -> Problem:
        mine = {Port(self.node.id, port) for port in ports}
        nets = (net for port in ports for net in self.variables[port].nets)
        edges = tuple(dict.fromkeys(edge.id for net in nets for edge in net.edges if not mine.isdisjoint(edge.ends)))
        return Problem(code, sentence(message), (self.node.id,), edges, port=ports[0] if ports else None)


def sentence(text: str) -> str:
    return text[0].upper() + text[1:] if text[0].isascii() else text


def describe(node: Node) -> str:
    title = KINDS[node.kind].title if node.kind in KINDS else f"word {node.word}"
    holder, _, local_id = node.id.rpartition(INSIDE)
    return f"the {title} “{node.name or local_id}”" + (f" inside “{holder}”" if holder else "")


def describe_port(node: Node, spec: PortSpec) -> str:
    return f"port {spec.symbol} of {describe(node)}" if spec.symbol else describe(node)


def find_nets(flat: Graph) -> list[Net]:
    nets: list[Net] = []
    seen: set[str] = set()
    order = {edge.id: index for index, edge in enumerate(flat.edges)}
    for first in flat.edges:
        if first.id in seen:
            continue
        net, reached = Net([first]), set()
        seen.add(first.id)
        for edge in net.edges:
            for end in edge.ends:
                node = flat.node.get(end.node)
                kind = KINDS.get(node.kind) if node else None
                if node is None or kind is None or end.name not in kind.port:
                    continue
                if isinstance(kind, Letter):
                    net.ports.append((node, kind.port[end.name]))
                elif node.id not in reached:
                    reached.add(node.id)
                    net.nodes.append(node)
                    for spec in kind.ports:
                        onward = flat.edge_at.get(Port(node.id, spec.name))
                        if onward and onward.id not in seen:
                            seen.add(onward.id)
                            net.edges.append(onward)
        net.edges.sort(key=lambda edge: order[edge.id])
        nets.append(net)
    return nets


def find_variables(flat: Graph) -> dict[str, Variable]:
    found: list[Variable] = []
    shared: dict[str, Variable] = {}
    for net in find_nets(flat):
        value = next(iter(net.values), None)
        if value and value.name in shared:
            shared[value.name].nets.append(net)
            continue
        found.append(_variable(net, value, flat))
        if value and value.name:
            shared[value.name] = found[-1]
    # Data keeps its name, then named variables do; whoever comes later is numbered.
    taken: set[str] = set()
    for variable in sorted(found, key=lambda v: (shared.get(v.label) is not v, not v.label)):
        wanted, number = variable.name, 1
        while variable.name in taken:
            number += 1
            variable.name = f"{wanted}#{number}"
        taken.add(variable.name)
    return {variable.name: variable for variable in found}


def _variable(net: Net, value: Node | None, flat: Graph) -> Variable:
    names = [value.name if value else "", *(edge.name for edge in net.edges), *(node.name for node in net.nodes)]
    label = next(filter(None, names), "")
    role: Role = "data" if value else "readout" if any(node.kind == "readout" for node in net.nodes) else "latent"
    variable = Variable(label or net.edges[0].id, label, [net], role)
    variable.diagonal = any(edge.diagonal for edge in net.edges)
    variable.data = data_of(value, flat.data) if value else None
    if variable.data and len(shape := variable.data.values.shape[len(variable.data.plates) :]) == 2:
        variable.matrix = shape
    return variable


def data_of(node: Node, named: Mapping[str, Data]) -> Data | None:
    """The values of a clamp or observation: those of its name or, if it has none, its own."""
    if node.name:
        return named.get(node.name)
    return None if node.value is None else Data(node.value)
