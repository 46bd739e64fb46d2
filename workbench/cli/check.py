"""`factor-workbench check`: is the graph proper?"""

from __future__ import annotations

import argparse

from workbench.cli.graph_file import add_graph_arguments, graph_of


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "check",
        help="list a saved graph's problems",
        description="List a saved graph's problems, each on a line after `error:` or `warning:`.\n"
        "The exit status is 1 if any is an error.",
        epilog="example:\n  factor-workbench check model.json",
    )
    add_graph_arguments(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from core import GraphError, check

    problems = check(graph_of(arguments))
    for problem in problems:
        print(f"{problem.severity}: {problem.message}")
    if errors := sum(problem.severity == "error" for problem in problems):
        raise GraphError(f"{arguments.file} is not proper: it has {errors} error{'s' * (errors > 1)}.")
    print(f"{arguments.file} is proper.")
