"""Reading a drawn graph: its variables and factors, and the plates and dimensions that follow from it."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Iterable, Mapping
from copy import copy
from dataclasses import dataclass

from core.caching import cached
from core.distributions import GAUSSIAN
from core.graph import INSIDE, Graph, Node, Port
from core.graph.data import Data
from core.letters import KINDS, VALUE_KINDS, Letter, Line, LinearMap
from core.letters.ports import SCORE_STROKE
from core.structure.families import name_state_plates, observed_states, settle_states, spread_families, state_classes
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
    labels: dict[str, tuple[str, ...]]
    """The names of the copies, for the plates that have them: groups and dates."""

    def components(self, variable: Variable) -> tuple[str, ...] | None:
        """The names of a vector's components: its own data's, or those of the features that it is multiplied with."""
        if variable.states:
            return variable.states
        pending = [variable]
        for current in pending:
            if current.data and current.dim == variable.dim and (names := current.data.component_names):
                return names
            for factor, port in current.factors:
                alike = (
                    factor.letter.same_dimension
                    if port in (*factor.letter.same_dimension, *factor.matrix_ports)
                    else ()
                )
                neighbours = [factor.partner(port), *map(factor.variables.get, alike)]
                pending += (v for v in neighbours if v and v.dim == variable.dim and not v.matrix and v not in pending)
        return None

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
        for inner, inner_plates in list(plates.items()):
            while inner := inner.rpartition(INSIDE)[0]:
                plates[inner] = tuple(dict.fromkeys(plates.get(inner, ()) + inner_plates))
        for factor in self.factors:  # A word that takes all of a plate's copies together is not repeated for each.
            holder = factor.node.id
            while factor.spans and (holder := holder.rpartition(INSIDE)[0]):
                plates[holder] = tuple(plate for plate in plates[holder] if plate != factor.spans)
        return {node.id: node.plates or () for node in self.graph.nodes} | plates

    @cached
    def line(self) -> dict[str, Line]:
        """Each edge's line style. It comes from the ports of its variable, and z's dash-dot wins over solid."""
        styles: dict[str, Line] = {}
        plain = GAUSSIAN.stroke.name
        for variable in self.variables.values():
            for net in variable.nets:
                lines = {spec.line for _, spec in net.ports if spec.line} or {
                    variable.belief_family.stroke.name if variable.family else plain
                }
                if any(spec.also and spec.family != variable.family for _, spec in net.ports) and variable.family:
                    lines = {variable.belief_family.stroke.name}
                style = min(lines, key=lambda line: (line == plain, line == SCORE_STROKE.name, line))
                styles |= {edge.id: style for edge in net.edges}
        return styles


def _stated_plates(node: Node, flat: Graph) -> tuple[str, ...]:
    if node.kind in VALUE_KINDS:
        return flat.data[node.name].plates if node.name in flat.data else ()
    return node.plates or ()


def resolve(graph: Graph) -> Structure:
    """Make what sense can be made of any graph, proper or not."""
    if known := graph._analysis.get("structure"):
        structure = copy(known)
        vars(structure).update(graph=graph, flat=graph if known.flat is known.graph else known.flat)
        return structure
    structure = _resolved(graph)
    # A graph with plates may be large, and the cycle of references would keep its memory.
    if not structure.sizes and any(variable.is_category for variable in structure.variables.values()):
        graph._analysis["structure"] = structure
    return structure


def _resolved(graph: Graph) -> Structure:
    flat = expand(graph)
    variables = find_variables(flat)
    letters = ((node, KINDS.get(node.kind)) for node in flat.nodes)
    factors = {node.id: Factor(node, kind) for node, kind in letters if isinstance(kind, Letter)}
    for variable in variables.values():
        for net in variable.nets:
            for node, spec in net.ports:
                factors[node.id].variables[spec.name] = variable
                variable.factors.append((factors[node.id], spec.name))
    maps = [factor for factor in factors.values() if isinstance(factor.letter, LinearMap)]
    spread_families(variables.values(), maps)
    name_state_plates(classes := state_classes(variables.values(), list(factors.values())))
    for factor in maps:
        factor.along = _along(factor, flat)
        if (result := factor.variables.get(factor.letter.output)) and result.role == "readout":
            result.role = "latent"  # A map's result tells its inputs nothing of its own, so it is read out as it is.
    for factor in (factor for factor in factors.values() if factor.letter.spanned and factor.wired):
        factor.spans = factor.node.along if factor.letter.supplies("table_fault") else factor.output.state_plate
    in_use = _spread_plates(graph, flat, list(variables.values()), list(factors.values()))
    _spread_dimensions(variables.values())
    labels = _labels(flat, maps) | observed_states(classes, flat) | dict(flat.labels)
    settle_states(classes, flat, labels)
    sizes = _sizes(flat, variables.values(), in_use, labels)
    return Structure(
        graph,
        flat,
        variables,
        list(factors.values()),
        sizes,
        {p: names for p, names in labels.items() if p in sizes or any(f.along == p for f in maps)},
    )


def index_of(factor: Factor) -> Variable | None:
    """The variable at a linear map's index port."""
    return factor.variables.get(factor.letter.index) if isinstance(factor.letter, LinearMap) else None


def is_delay(factor: Factor) -> bool:
    """Whether it is a linear map that steps along a plate."""
    return isinstance(factor.letter, LinearMap) and bool(factor.letter.initial)


def _along(factor: Factor, flat: Graph) -> str:
    """An index names its plate. A delay takes the node's or, failing that, the only plate that has data on it."""
    assert isinstance(factor.letter, LinearMap)
    if factor.letter.index:
        index = index_of(factor)
        if index and index.is_category:
            return index.state_plate
        return (index.data.indexes or index.label) if index and index.data else ""
    if not factor.letter.source:
        return ""
    plates = factor.node.plates or {plate for data in flat.data.values() for plate in data.plates} or flat.plates
    return factor.node.along or (next(iter(plates)) if len(plates) == 1 else "")


def _labels(flat: Graph, maps: list[Factor]) -> dict[str, tuple[str, ...]]:
    found: dict[str, dict[str, None]] = {}
    for factor in maps:
        if factor.along and (index := index_of(factor)) and index.data:
            found.setdefault(factor.along, {}).update(dict.fromkeys(index.data.categories[1]))
    return {plate: tuple(names) for plate, names in found.items()}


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
    mentions += [(factor.along,) for factor in factors if factor.along]
    mentions += [(factor.spans,) for factor in factors if factor.spans]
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
        source = (
            factor.variables.get(factor.letter.source)
            if isinstance(factor.letter, LinearMap) and factor.along
            else None
        )
        if source and source not in anchored and factor.along not in on_variable[source]:
            on_variable[source].add(factor.along)
            pending.extend(neighbour for neighbour, _ in source.factors)
        spanned = factor.variables[factor.letter.spanned] if factor.spans else None
        if spanned and spanned not in anchored and factor.spans not in on_variable[spanned]:
            on_variable[spanned].add(factor.spans)
            pending.extend(neighbour for neighbour, _ in spanned.factors)
        for variable in factor.variables.values():
            if variable is spanned:
                plates |= on_variable[variable] - {factor.spans}
                continue
            # An index takes its source's copies off their plate.
            plates |= on_variable[variable] - ({factor.along} if variable is source and index_of(factor) else set())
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
    if mu is None or mu.data is None or mu.data.dim is not None or mu.has_missing:
        return False
    return not mu.data.plates or all(node.kind == "clamp" for net in mu.nets for node in net.values)


def declared_dimensions(variable: Variable) -> list[int]:
    """What its data and its edges say its length is, with 0 for a scalar."""
    stated = [edge.dim for net in variable.nets for edge in net.edges if edge.dim is not None]
    return [variable.data.dim or 0, *stated] if variable.data else stated


def implied_dimensions(factor: Factor, port: str, known: Mapping[Variable, int]) -> dict[str, int]:
    """The lengths, 0 for a scalar, that the vector at `port` gives a factor's ports."""
    letter, variables = factor.letter, factor.variables
    if isinstance(letter, LinearMap):
        matrices = {name: variable.matrix for name, variable in variables.items() if variable.matrix}
        return letter.lengths({name: known[v] for name, v in variables.items() if v in known}, matrices)
    alike = (*letter.same_dimension, *factor.matrix_ports)
    return dict.fromkeys(alike, known[variables[port]]) if port in alike else {}


def _spread_scalars(known: dict[Variable, int]) -> None:
    """A map of scalars gives a scalar. Otherwise a dot with a vector would take that result for a vector too."""
    pending = [variable for variable, dim in known.items() if not dim]
    while pending:
        for factor, _ in pending.pop().factors:
            if isinstance(factor.letter, LinearMap) and factor.wired and factor.output not in known:
                inputs = (v for v in factor.variables.values() if v is not factor.output)
                if all(known.get(v) == 0 and not v.matrix for v in inputs):
                    known[factor.output] = 0
                    pending.append(factor.output)


def _spread_dimensions(variables: Iterable[Variable]) -> None:
    known: dict[Variable, int] = {}
    for variable in variables:
        if found := declared_dimensions(variable):
            known[variable] = found[0]
        elif any(
            factor.letter.port[port].scalar and port not in factor.matrix_ports for factor, port in variable.factors
        ):
            known[variable] = 0
    _spread_scalars(known)
    # Vectors spread next: a scalar may turn out to be a constant that broadcasts.
    pending = deque(variable for variable, dim in known.items() if dim)
    while pending:
        variable = pending.popleft()
        for factor, port in variable.factors:
            for other, dim in implied_dimensions(factor, port, known).items():
                if (partner := factor.variables.get(other)) and partner not in known:
                    known[partner] = dim
                    pending.extend([partner] if dim else [])
    for variable, dim in known.items():
        variable.dim = dim or None


def _sizes(
    flat: Graph, variables: Collection[Variable], in_use: list[str], labels: Mapping[str, tuple[str, ...]]
) -> dict[str, int]:
    sizes: dict[str, int] = {}
    states = {variable.state_plate: len(variable.states) for variable in variables if variable.states}
    tables = (f for variable in variables for f, _ in variable.factors if f.spans and f.table is not None)
    spanned = {factor.spans: factor.table.shape[-1] for factor in tables if factor.table is not None}
    wired = [variable.data for variable in variables if variable.data]
    named = {plate: len(names) for plate, names in labels.items()}
    for source in [
        named,
        states,
        *(_lengths(data) for data in wired),
        flat.plates,
        spanned,
        *map(_lengths, flat.data.values()),
    ]:
        sizes = dict(source) | sizes
    return {plate: sizes[plate] for plate in in_use if plate in sizes}


def _lengths(data: Data) -> dict[str, int]:
    return dict(zip(data.plates, data.values.shape, strict=False))
