"""Whether a graph is proper: every problem at once, each with its place, cause and remedy."""

from __future__ import annotations

from collections.abc import Collection
from copy import copy

from core import limits
from core.checking.alike import alike_copies
from core.checking.blocks import block_problems
from core.checking.categories import evidence_problems, gate_problems, link_rule_problems, size_problems, state_problems
from core.checking.definitions import definition_problems
from core.checking.determination import undetermined
from core.checking.factorisation import factorisation_problems
from core.checking.linear_maps import derivation_problems, label_problems, map_problems
from core.checking.reach import cut_off
from core.checking.routers import collapse_problem, split_routers
from core.checking.shapes import dimension_problems, memory_problems, plate_problems
from core.checking.values import conflict_problems, value_problems
from core.checking.wiring import open_ports, reference_problems, type_problems, variable_problems
from core.graph import Graph, LinkRule
from core.problems import Problem
from core.structure import Structure, resolve
from core.structure.groups import Groups
from core.words import word_problems


def check(graph: Graph) -> list[Problem]:
    """List every `Problem` of a graph, errors first.

    The graph is proper if none is an error. Two warnings mark a proper graph that cannot learn what it seems to.
    `alike-copies` means that the experts of a blend, the states of a mixture or a choice, or the routers of a
    route share every unknown that could tell them apart. `cut-off` means that a read-out lies between an unknown
    and its data. A prior with no data downstream gets no warning.
    """
    return find_problems(resolve(graph))


def find_problems(structure: Structure, fixed: Collection[str] = ()) -> list[Problem]:
    """`fixed` names the variables whose beliefs the caller gives."""
    problems, groups = examine(structure, fixed)
    if groups is None or _errors(problems):
        return problems
    # These stop no run, so `infer` does not pay for them.
    return [*problems, *cut_off(groups), *dict.fromkeys(found.problem for found in alike_copies(structure))]


def examine(
    structure: Structure, fixed: Collection[str] = (), link: LinkRule | None = None
) -> tuple[list[Problem], Groups | None]:
    """The problems, and the groups that finding them took, if the graph was whole enough to have any."""
    analysis = structure.graph._analysis
    if fixed or "structure" not in analysis or analysis["structure"].variables is not structure.variables:
        problems, groups = _examined(structure, fixed)
    else:
        if "examined" not in analysis:
            analysis["examined"] = _examined(structure, fixed)
        if groups := copy((examined := analysis["examined"])[1]):
            groups.structure = structure
        problems = examined[0]
    if groups:
        problems = [*evidence_problems(structure), *link_rule_problems(groups, link or structure.graph.link), *problems]
    return problems, groups


def _examined(structure: Structure, fixed: Collection[str]) -> tuple[list[Problem], Groups | None]:
    """All that does not depend on the evidence."""
    graph = structure.graph
    if len(graph.nodes) > limits.EXPANDED_NODES:
        message = f"The graph has over {limits.EXPANDED_NODES:,} nodes. Use plates, and previous for a chain."
        return [Problem("limit", message)], None
    # Words expand only if they have no problem.
    doubtful = structure.flat is graph and (graph.words or any(node.kind == "word" for node in graph.nodes))
    broken = (word_problems(graph) if doubtful else []) or reference_problems(structure)
    broken = broken or definition_problems(structure)
    if broken:
        return broken + open_ports(structure), None
    if not structure.factors:
        return [*open_ports(structure), Problem("empty", "The graph has no factor. Add a letter or a word.")], None
    problems = [
        *type_problems(structure),
        *open_ports(structure),
        *variable_problems(structure),
        *value_problems(structure),
        *dimension_problems(structure),
        *map_problems(structure),
        *label_problems(structure),
        *state_problems(structure),
    ]
    problems += (plates := plate_problems(structure) or memory_problems(structure))
    groups = Groups(structure, fixed)
    problems += (*factorisation_problems(groups), *derivation_problems(groups), *gate_problems(groups))
    problems += map(collapse_problem, split_routers(structure.variables.values(), set(groups.latent)))
    if not plates:
        problems += undetermined(groups, _errors(problems))
    if not _errors(problems):
        problems += (*conflict_problems(structure), *(list(size_problems(groups)) or block_problems(groups)))
    return sorted(dict.fromkeys(problems), key=lambda problem: problem.severity != "error"), groups


def _errors(problems: list[Problem]) -> list[Problem]:
    return [problem for problem in problems if problem.severity == "error"]
