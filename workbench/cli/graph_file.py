"""The arguments that name a graph and say what is observed in it, for `check`, `run` and `export`."""

from __future__ import annotations

import argparse
from dataclasses import replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from core import Graph

_METHODS = {
    "structured": {"structured": True, "loopy": False},
    "mean-field": {"structured": False, "loopy": False},
    "loopy": {"loopy": True},
}


def add_graph_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a saved graph, or a Bayesian network in BIF")
    parser.add_argument(
        "--evidence",
        metavar="NAME=STATE",
        type=_observation,
        action="append",
        default=[],
        help="observe a category; repeat it for each. The file's evidence is kept",
    )
    parser.add_argument("--method", choices=list(_METHODS), help="which beliefs are joint (default: the graph's)")


def _observation(text: str) -> tuple[str, str]:
    name, equals, state = text.partition("=")  # A state such as >=7.5 has one too.
    if not (equals and name.strip() and state.strip()):
        raise argparse.ArgumentTypeError(f"write “{text}” as NAME=STATE, such as xray=yes")
    return name.strip(), state.strip()


def graph_of(arguments: argparse.Namespace) -> Graph:
    from core import load

    evidence = dict(arguments.evidence)
    for name, state in arguments.evidence:
        if evidence[name] != state:
            raise ValueError(f"--evidence gives “{name}” as both {state} and {evidence[name]}. Keep one.")
    graph = load(arguments.file).with_evidence(evidence)
    return replace(graph, **_METHODS.get(arguments.method, {}))  # type: ignore[arg-type]
