"""`factor-workbench export`: a figure, a program, a table or a web page from a saved graph."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

from workbench.cli.graph_file import add_graph_arguments, graph_of

EPILOG = """\
examples:
  factor-workbench export model.json --to svg --out model.svg
  factor-workbench export model.json --to tikz --out model.tex && pdflatex model.tex
  factor-workbench export model.json --to python > model.py
  factor-workbench export model.json --to html --out model.html

output:
  - The CSV has `variable`, `family`, each plate's index, `component`, `mean`, `std`, `shape`,
    `rate`, `variational mean`, `variational std`, `error bars`, `component label` and `note`."""


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "export",
        help="write a saved graph as a figure, code, a CSV of posteriors or a web page",
        description="Write a saved graph as a figure or as code, or run it and write its posteriors or a web page.",
        epilog=EPILOG,
    )
    add_graph_arguments(parser)
    parser.add_argument(
        "--to", required=True, choices=["svg", "tikz", "python", "rxinfer", "bif", "csv", "html"], help="the format"
    )
    parser.add_argument("--out", metavar="FILE", type=Path, help="where to write (default: standard output)")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from core.files import write_atomically
    from workbench.export.formats import FORMATS

    graph = graph_of(arguments)
    if arguments.out and arguments.out.exists() and arguments.out.samefile(arguments.file):
        raise ValueError(f"--out would overwrite the graph in {arguments.file}. Choose another file.")
    text = FORMATS[arguments.to].write(graph)
    if arguments.out:
        write_atomically(arguments.out, text.encode())
    else:
        sys.stdout.write(text)
