"""Problems with what is joined to what."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from core.distributions import FAMILIES, GAMMA, GAUSSIAN, Family
from core.graph import INSIDE, Graph, Port
from core.letters import KINDS, Letter, LinearMap, PortSpec
from core.problems import Problem
from core.structure import Structure
from core.structure.variables import Net, Variable, describe, describe_port, sentence
from core.words import PortFinder, flat_port


def reference_problems(structure: Structure) -> list[Problem]:
    """Faults that drawing cannot produce, but building a `Graph` by hand can."""
    flat = structure.flat
    faults = [
        Problem("broken", f"{fault} Correct or remove it.", nodes, edges) for fault, nodes, edges in _dangling(flat)
    ]
    if flat.link not in ("joint", "paper"):
        faults.append(Problem("broken", f"There is no link rule “{flat.link}”. Choose “joint” or “paper”."))
    return faults


def _dangling(flat: Graph) -> Iterator[tuple[str, tuple[str, ...], tuple[str, ...]]]:
    for what, items in (("nodes", flat.nodes), ("edges", flat.edges)):
        for name, count in Counter(item.id for item in items).items():
            if count > 1:
                yield f"The id “{name}” is given to {count} {what}.", (name,), ()
    for node in flat.nodes:
        if node.kind not in KINDS:
            yield f"The node “{node.id}” is of the unknown kind “{node.kind}”.", (node.id,), ()
    for edge in flat.edges:
        for end in edge.ends:
            kind = KINDS.get(flat.node[end.node].kind) if end.node in flat.node else None
            if kind is None or end.name not in kind.port:
                yield (
                    f"The edge “{edge.id}” ends at port {end.name} of “{end.node}”, which does not exist.",
                    (),
                    (edge.id,),
                )
        if edge.family is not None and edge.family not in FAMILIES:
            yield f"The edge “{edge.id}” is of the unknown family “{edge.family}”.", (), (edge.id,)
    for end, count in Counter(end for edge in flat.edges for end in edge.ends).items():
        if count > 1:
            yield f"Port {end.name} of “{end.node}” has a second edge, which needs an equality node.", (end.node,), ()


def open_ports(structure: Structure) -> list[Problem]:
    graph, flat = structure.graph, structure.flat
    finder = PortFinder(graph.words)
    problems, reported = [], set()
    # The graph as drawn goes first, so that a word's open port is reported on the word.
    for level in (graph,) if flat is graph else (graph, flat):
        for node in level.nodes:
            if level is not graph and INSIDE not in node.id:
                continue
            specs = finder.ports(node)
            unwired = [spec for spec in specs if Port(node.id, spec.name) not in level.edge_at and not spec.optional]
            if node.kind == "equality":
                unwired = unwired[:1] if len(specs) - len(unwired) < 2 else []
                if any(Port(node.id, spec.name) in reported for spec in specs):
                    continue
            for spec in unwired:
                port = flat_port(Port(node.id, spec.name), graph) if node.kind == "word" else Port(node.id, spec.name)
                if port not in reported:
                    reported.add(port)
                    message = sentence(f"{describe_port(node, spec)} is open. {_closing(node.kind, spec)}")
                    problems.append(Problem("open-port", message, (node.id,), port=spec.name))
    return problems


def _closing(kind: str, spec: PortSpec) -> str:
    family = spec.family
    if isinstance(letter := KINDS.get(kind), LinearMap) and spec.name == letter.initial:
        return "The first step has nothing before it: wire it to a start, which is a clamp or a variable with a prior."
    if family == "shape":
        return "Wire it to a clamp."
    if family == "index":
        return "Wire it to an observation of each row's group, or to a category."
    if family == "discrete":
        return "End it with an observation or a read-out."
    if family is None and kind != "word" and not isinstance(letter, Letter):
        return (
            "Wire it to two or more ports, or delete it." if kind == "equality" else "Wire it to a port, or delete it."
        )
    return "Wire it to another factor, or end it with a clamp, an observation, unity or a read-out."


def type_problems(structure: Structure) -> Iterator[Problem]:
    for variable in structure.variables.values():
        yield from _shared_across_families(variable)
        for net in variable.nets:
            yield from _mixed_families(net)
            for node, spec in net.ports:
                if spec.family in ("shape", "index") and variable.role != "data" and variable.family not in spec.also:
                    message = f"The {spec.role} {spec.symbol} of {describe(node)} is not clamped"
                    message += ", and has no conjugate belief. Clamp it."
                    yield Problem("alpha-not-clamped", message, (node.id,), variable.edges, port=spec.name)
                if (
                    spec.family == "discrete"
                    and variable.role != "data"
                    and (variable.role == "latent" or len(net.ports) > 1)
                ):
                    message = (
                        f"The {spec.role} at {describe_port(node, spec)} is discrete, so it has no belief to pass on. "
                        "End it with an observation or a read-out, and with nothing else."
                    )
                    yield Problem("discrete-latent", message, (node.id,), variable.edges, port=spec.name)


def _shared_across_families(variable: Variable) -> Iterator[Problem]:
    """A named value may be a number of any family, but not also a category, its probabilities or a matrix."""
    specs = [(factor, factor.letter.port[port]) for factor, port in variable.factors] if len(variable.nets) > 1 else []
    for factor, spec in specs if variable.family else ():
        differs = spec.family not in (None, "index") and variable.family not in spec.families
        if differs and any(
            family.axes for family in (variable.belief_family, *map(FAMILIES.__getitem__, spec.families[:1]))
        ):
            message = (
                f"{variable} is a {variable.belief_family.noun}, which {describe_port(factor.node, spec)} refuses."
            )
            yield variable.problem("type-mismatch", f"{message} Give that port a value of another name.")


def _typed(family: Family) -> str:
    return family.noun if family.noun == family.title or family.has_states else f"{family.title}-typed {family.noun}"


def _mixed_families(net: Net) -> Iterator[Problem]:
    places = {edge.family: f"the variable “{edge.name or edge.id}”" for edge in net.edges if edge.family}
    places |= {spec.family: describe_port(node, spec) for node, spec in net.ports if spec.family in FAMILIES}
    options = [{edge.family} for edge in net.edges if edge.family]
    options += [set(spec.families) for _, spec in net.ports if spec.family in FAMILIES]
    if len(places) < 2 or set.intersection(*options):
        return
    equalities = tuple(node.id for node in net.nodes if node.kind == "equality")
    joint = "are joined through an equality node" if equalities else "are joined"
    first, second, *_ = (family for name, family in FAMILIES.items() if name in places)
    linkable = (first, second) == (GAUSSIAN, GAMMA)
    remedy = "Put an exp link between them, or remove the wire" if linkable else "Remove the wire"
    yield Problem(
        "mixed-types" if equalities else "type-mismatch",
        f"A {_typed(first)} ({places[first.name]}) and a {_typed(second)} ({places[second.name]}) {joint}. {remedy}.",
        equalities + tuple(node.id for node, _ in net.ports),
        tuple(edge.id for edge in net.edges),
    )


def variable_problems(structure: Structure) -> Iterator[Problem]:
    for variable in structure.variables.values():
        for net in variable.nets:
            yield from _termination_problems(variable, net)
        if variable.label and variable.name != variable.label:
            message = f"Several variables are named {variable}; this one is “{variable.name}” in results. Rename it."
            yield variable.problem("same-name", message, "warning")


def _termination_problems(variable: Variable, net: Net) -> Iterator[Problem]:
    ids = (tuple(node.id for node in net.nodes), tuple(edge.id for edge in net.edges))
    if len(net.values) > 1:
        first, second = map(describe, net.values[:2])
        yield Problem("two-clamps", sentence(f"{first} and {second} both fix one variable. Delete one of them."), *ids)
    if net.values and any(node.kind == "readout" for node in net.nodes):
        message = (
            f"{variable} is fixed by {describe(net.values[0])}, so there is nothing to read out. Delete one of them."
        )
        yield Problem("two-clamps", sentence(message), *ids)
    if not net.ports and not net.values:
        yield variable.problem("undetermined", f"Nothing determines {variable}: no factor touches it. Wire it to one.")
    equalities = {node.id for node in net.nodes if node.kind == "equality"}
    if equalities and sum(all(end.node in equalities for end in edge.ends) for edge in net.edges) >= len(equalities):
        yield Problem("equality-loop", f"The equality nodes of {variable} form a loop. Delete one of its edges.", *ids)
