"""Letters and families that leave out something without which the graph cannot run."""

from __future__ import annotations

from collections.abc import Iterator

from core.distributions import FAMILIES
from core.letters import EXP, CategoryLetter, Letter, LinearMap
from core.letters.ports import FIXED_PORTS
from core.problems import Problem
from core.structure import Structure


def definition_problems(structure: Structure) -> list[Problem]:
    problems = [
        factor.problem("unsupported", f"{factor} cannot run, because {reason}. Mend its definition, or use another.")
        for factor in structure.factors
        for reason in _faults(factor.letter)
    ]
    for variable in structure.variables.values():
        if variable.family and variable.role != "data":
            family = variable.belief_family
            problems += [
                variable.problem("unsupported", f"{variable} can have no belief. {family.lacks(method)}")
                for method in ("flat", "start")
                if not family.supplies(method)
            ]
    return problems


def _faults(letter: Letter) -> Iterator[str]:
    for spec in letter.ports:
        if spec.family not in (*FAMILIES, *FIXED_PORTS, None):
            yield f"its port {spec.name} is of the unknown family “{spec.family}”"
    if isinstance(letter, LinearMap):
        if type(letter).apply is LinearMap.apply:
            yield letter.lacks("apply").reason
    elif letter.deterministic:
        if not isinstance(letter, type(EXP)):
            yield f"the letter “{letter.name}” is deterministic, and only linear maps and the exp link have an update"
    else:
        families = (FAMILIES.get(spec.family or "") for spec in letter.ports)
        counted = any(family and family.least_exponent is not None for family in families)
        needed = ["message", "energy", *["exponent"] * counted]
        if isinstance(letter, CategoryLetter):
            needed = [
                method for method in needed if method != "energy" and len(letter.category_ports) < len(letter.ports)
            ]
        yield from (letter.lacks(method).reason for method in needed if not letter.supplies(method))
