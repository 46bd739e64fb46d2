"""Reading a drawn graph: its variables and factors, and the plates and dimensions that follow from it."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

from core.caching import cached
from core.graph import INSIDE, Graph, Node, Port
from core.graph.data import Data
from core.letters import KINDS, VALUE_KINDS, Letter, Line
from core.structure.variables import Factor, Variable, find_variables
from core.words import expand, uniform_holder


@dataclass(frozen=True, eq=False, repr=False)
class Structure:
    graph: Graph
    flat: Graph
    """The graph with its words expanded."""
    variables: dict[str, Variable]
    factors: list[Factor]
    sizes: dict[str, int]
    """The plates that are in use and have a size, in the order that inferred plates follow."""

    @cached
    def variable_of(self) -> dict[str, Variable]:
        return {edge: variable for variable in self.variables.values() for edge in variable.edges}

    @cached
    def variable_at(self) -> dict[Port, Variable]:
        return {end: self.variable_of[edge.id] for edge in self.flat.edges for end in edge.ends}

    @cached
    def node_plates(self) -> dict[str, tuple[str, ...]]:
        """The plates of every node, words and their insides included."""
        plates = {node.id: _stated_plates(node, self.flat) for node in self.flat.nodes}
        plates |= {node: variable.plates for variable in self.variables.values() for node in variable.nodes}
        plates |= {factor.node.id: factor.plates for factor in self.factors}
        for inner, own in list(plates.items()):
            while inner := inner.rpartition(INSIDE)[0]:
                plates[inner] = tuple(dict.fromkeys(plates.get(inner, ()) + own))
        return {node.id: node.plates or () for node in self.graph.nodes} | plates

    @cached
    def line(self) -> dict[str, Line]:
        """Each edge's line style. It comes from the ports of its variable, and z's dash-dot wins over solid."""
        styles: dict[str, Line] = {}
        for variable in self.variables.values():
            for net in variable.nets:
                lines = {spec.line for _, spec in net.ports} or {"dashed" if variable.family == "gamma" else "solid"}
                style: Line = "dashed" if "dashed" in lines else "dashdot" if "dashdot" in lines else "solid"
                styles |= {edge.id: style for edge in net.edges}
        return styles


def _stated_plates(node: Node, flat: Graph) -> tuple[str, ...]:
    if node.kind in VALUE_KINDS:
        return flat.data[node.name].plates if node.name in flat.data else ()
    return node.plates or ()


def resolve(graph: Graph) -> Structure:
    """Make what sense can be made of any graph, proper or not."""
    flat = expand(graph)
    variables = find_variables(flat)
    letters = ((node, KINDS.get(node.kind)) for node in flat.nodes)
    factors = {node.id: Factor(node, kind) for node, kind in letters if isinstance(kind, Letter)}
    for variable in variables.values():
        for net in variable.nets:
            for node, spec in net.ports:
                factors[node.id].variables[spec.name] = variable
                variable.factors.append((factors[node.id], spec.name))
    in_use = _spread_plates(graph, flat, list(variables.values()), list(factors.values()))
    _spread_dimensions(variables.values())
    return Structure(graph, flat, variables, list(factors.values()), _sizes(flat, variables.values(), in_use))


def declared_plates(variable: Variable) -> list[tuple[str, ...]]:
    """What its data, equality nodes and terminations say its plates are."""
    if variable.role == "data":
        return [variable.data.plates if variable.data else ()]
    return [node.plates for net in variable.nets for node in net.nodes if node.plates is not None]


def produces(factor: Factor, port: str) -> bool:
    """Whether the variable at `port` has a copy for each copy of the factor. A link's two sides go together."""
    return factor.letter.port[port].output or factor.is_link


def _spread_plates(graph: Graph, flat: Graph, variables: list[Variable], factors: list[Factor]) -> list[str]:
    anchored = {variable: found[0] for variable in variables if (found := declared_plates(variable))}
    mentions = [_stated_plates(node, flat) for node in flat.nodes]
    order = list(dict.fromkeys(plate for plates in sorted(mentions, key=len, reverse=True) for plate in plates))
    on_variable = {variable: set(anchored.get(variable, ())) for variable in variables}
    on_factor = {factor: set(factor.node.plates or ()) for factor in factors}
    held: dict[str, list[Factor]] = {}
    companions = {factor: held.setdefault(uniform_holder(factor.node.id, graph), []) for factor in factors}
    for factor in factors:
        companions[factor].append(factor)
    pending = deque(factors)
    while pending:
        factor = pending.popleft()
        plates = on_factor[factor]
        plates.update(*(on_variable[variable] for variable in factor.variables.values()))
        for companion in companions[factor]:
            if not plates <= on_factor[companion]:
                on_factor[companion] |= plates
                pending.append(companion)
        for port, variable in factor.variables.items():
            if variable not in anchored and produces(factor, port) and not plates <= on_variable[variable]:
                on_variable[variable] |= plates
                pending.extend(neighbour for neighbour, _ in variable.factors if neighbour is not factor)
    for variable, plates in on_variable.items():
        variable.plates = anchored[variable] if variable in anchored else tuple(sorted(plates, key=order.index))
    for factor, plates in on_factor.items():
        factor.plates = tuple(sorted(plates, key=order.index))
    in_use = set().union(*on_variable.values(), *on_factor.values())
    return [plate for plate in order if plate in in_use]


def broadcasts(factor: Factor) -> bool:
    """Whether a constant, such as a normal's μ, stands for the same number in every component of the output."""
    mu = factor.variables.get(factor.letter.broadcast)
    if mu is None or mu.data is None or mu.data.dim is not None or mu.gappy:
        return False
    return not mu.data.plates or all(node.kind == "clamp" for net in mu.nets for node in net.values)


def declared_dimensions(variable: Variable) -> list[int]:
    """What its data and its edges say its length is, with 0 for a scalar."""
    stated = [edge.dim for net in variable.nets for edge in net.edges if edge.dim is not None]
    return [variable.data.dim or 0, *stated] if variable.data else stated


def _spread_dimensions(variables: Iterable[Variable]) -> None:
    known: dict[Variable, int] = {}
    for variable in variables:
        if found := declared_dimensions(variable):
            known[variable] = found[0]
        elif any(factor.letter.port[port].scalar for factor, port in variable.factors):
            known[variable] = 0
    # Vectors spread first: a scalar may turn out to be a constant that broadcasts.
    pending = deque(variable for variable, dim in known.items() if dim)
    while pending:
        variable = pending.popleft()
        for factor, port in variable.factors:
            if port in factor.letter.same_dimension:
                for partner in filter(None, map(factor.variables.get, factor.letter.same_dimension)):
                    if partner not in known:
                        known[partner] = known[variable]
                        pending.append(partner)
    for variable, dim in known.items():
        variable.dim = dim or None


def _sizes(flat: Graph, variables: Iterable[Variable], in_use: list[str]) -> dict[str, int]:
    sizes: dict[str, int] = {}
    wired = [variable.data for variable in variables if variable.data]
    for source in [*(_lengths(data) for data in wired), flat.plates, *map(_lengths, flat.data.values())]:
        sizes = dict(source) | sizes
    return {plate: sizes[plate] for plate in in_use if plate in sizes}


def _lengths(data: Data) -> dict[str, int]:
    return dict(zip(data.plates, data.values.shape, strict=False))
