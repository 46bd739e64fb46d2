"""What to call a variable in front of a user. Results keep `Variable.name`, which may be an id."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from itertools import count
from weakref import WeakKeyDictionary

from core.graph import INSIDE, Edge, Graph, Node
from core.letters import LinearMap
from core.structure.resolution import Structure, is_delay
from core.structure.variables import Factor, Variable

MAX_EXPRESSION_LENGTH = 32
"""A linear map's output is named by its expression up to this many characters, and otherwise by its role."""
_MAX_DEPTH = 3
"""How many unnamed variables one name may mention in turn."""
_SHOWN_COMPONENTS = 3

_names: WeakKeyDictionary[Structure, dict[str, str]] = WeakKeyDictionary()


def display_names(structure: Structure) -> dict[str, str]:
    """Names to show, by `Variable.name`: the user's, or one like “z in π”, “precision of price” or “a[county]”.

    An unnamed constant is called by its value. All other names are distinct.
    """
    if structure not in _names:
        found: dict[str, str] = {}
        taken: set[str] = set()
        # Whoever has the user's own name goes first, and so keeps it without a number.
        for variable in sorted(structure.variables.values(), key=lambda v: v.name != v.label):
            name = _describe(variable, structure.graph, ())
            if variable.label or not variable.data:
                taken.add(name := numbered(name, taken))
            found[variable.name] = name
        _names[structure] = found
    return _names[structure]


def numbered(name: str, taken: Collection[str]) -> str:
    """`name`, or “name (2)” and so on if it is taken."""
    return name if name not in taken else next(new for n in count(2) if (new := f"{name} ({n})") not in taken)


def enclosing_words(graph: Graph, flat_id: str) -> str:
    """“ in π” for a part inside the word π, with any outer words after it. It is empty at the top of the graph."""
    uses = list(_uses(graph, flat_id))
    return "".join(f" in {use.name or graph.words[use.word].symbol or use.word}" for use in reversed(uses))


def dependent_variable(variable: Variable) -> tuple[str, Variable] | None:
    """A variable's role, and the nearest variable drawn from it, looking through unnamed deterministic results."""
    pending, seen = [("", variable)], {variable}
    for first_role, current in pending:
        for factor, port in current.factors:
            output = factor.variables.get(factor.letter.output)
            if output is None or output in seen:
                continue
            seen.add(output)
            role = first_role or factor.letter.port[port].role
            if output.label or not factor.letter.deterministic:
                return role, output
            pending.append((role, output))
    return None


def _uses(graph: Graph, flat_id: str) -> Iterator[Node]:
    nodes = graph.nodes
    for use_id in flat_id.split(INSIDE)[:-1]:
        use = next((node for node in nodes if node.id == use_id and node.word in graph.words), None)
        if use is None:
            return
        yield use
        nodes = graph.words[use.word].nodes


def _describe(variable: Variable, graph: Graph, mentioned_by: tuple[Variable, ...]) -> str:
    if variable.label:
        return _given_name(variable, graph)
    if variable.data:
        shown = [f"{value:.3g}".replace("-", "−") for value in variable.data.values.flat[: _SHOWN_COMPONENTS + 1]]
        shown[_SHOWN_COMPONENTS:] = ["…"] * (len(shown) > _SHOWN_COMPONENTS)
        return f"({', '.join(shown)})" if variable.data.values.ndim else shown[0]
    path = (*mentioned_by, variable)
    if variable not in mentioned_by and len(path) <= _MAX_DEPTH:
        for factor, port in variable.factors:
            if (
                port == factor.letter.output
                and 0 < len(text := _expression(factor, graph, path)) <= MAX_EXPRESSION_LENGTH
            ):
                return text
        if text := _as_source(variable):
            return text
        if (found := dependent_variable(variable)) and found[1] not in path and (found[1].label or not found[1].data):
            return f"{found[0]} of {_describe(found[1], graph, path)}"
    ports = [factor.letter.port[port] for factor, port in variable.factors]
    return max(ports, key=lambda port: port.output).symbol if ports else "unwired variable"


def _given_name(variable: Variable, graph: Graph) -> str:
    """Expanding a word puts the names or ids of its uses in front of the names inside it."""
    parts: list[Node | Edge] = [part for net in variable.nets for parts in (net.edges, net.nodes) for part in parts]
    named = next(part for part in parts if part.name == variable.label)
    if variable.role == "data" and any(node.name == variable.label for node in variable.nets[0].values):
        return variable.label
    prefix = "".join(f"{use.name or use.id}." for use in _uses(graph, named.id))
    return variable.label.removeprefix(prefix) + enclosing_words(graph, named.id)


def _as_source(variable: Variable) -> str:
    """“county effect” or “state”, for a variable whose copies a linear map reads; otherwise empty."""
    # A chain that an index picks from is still a chain.
    for factor, port in sorted(variable.factors, key=lambda use: not is_delay(use[0])):
        if isinstance(factor.letter, LinearMap) and port == factor.letter.source:
            role = factor.letter.port[port].role
            if not (factor.letter.index and factor.along):
                return role
            plain = variable.is_gaussian or not variable.family
            return role.replace("group", factor.along) if plain else f"{variable.belief_family.noun} by {factor.along}"
    return ""


def _expression(factor: Factor, graph: Graph, path: tuple[Variable, ...]) -> str:
    """What a linear map computes; empty for any other factor."""
    letter = factor.letter
    if not isinstance(letter, LinearMap) or not factor.wired:
        return ""
    inputs = (spec.name for spec in letter.ports if not spec.output and spec.name in factor.variables)
    names = {port: _describe(factor.variables[port], graph, path) for port in inputs}
    if set(names) <= set(letter.invertible):
        return " + ".join(names.values())
    names = {port: f"({name})" if " + " in name else name for port, name in names.items()}
    if letter.index:
        return f"{names[letter.source]}[{names[letter.index]}]"
    if letter.source:
        return f"{letter.title} {names[letter.source]}"
    return " · ".join(names[port] for port in letter.multiplied)
