"""The text files that a graph can be exported as, for the app and the command alike."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from core import Graph, GraphError, infer
from core.checking import find_problems
from core.structure import Structure, resolve
from layouts import to_svg, to_tikz
from workbench.export.bif import to_bif
from workbench.export.posteriors import to_csv
from workbench.export.rxinfer import to_rxinfer
from workbench.export.script import to_python


class Format(NamedTuple):
    suffix: str
    write: Callable[[Graph], str]


def _proper(graph: Graph) -> Structure:
    """Pictures can show any graph, but a program needs a proper one."""
    structure = resolve(graph)
    if errors := [problem for problem in find_problems(structure) if problem.severity == "error"]:
        raise GraphError(f"Only a proper graph can be exported as code. {errors[0]}", errors)
    return structure


def _bif(graph: Graph) -> str:
    # A network is worth writing even if it is too large for an exact belief.
    return to_bif(_proper(replace(graph, structured=False)))


def _html(graph: Graph) -> str:
    # Imported here because no other format needs the plotting libraries.
    from workbench.export.html import to_html

    return to_html(graph)


FORMATS = {
    "svg": Format(".svg", to_svg),
    "tikz": Format(".tex", to_tikz),
    "python": Format(".py", lambda graph: to_python(_proper(graph))),
    "rxinfer": Format(".jl", lambda graph: to_rxinfer(_proper(graph))),
    "bif": Format(".bif", _bif),
    "html": Format(".html", _html),
    "csv": Format("-posteriors.csv", lambda graph: to_csv(infer(graph))),
}
