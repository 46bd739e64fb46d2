"""The `factor-workbench` command.

Each subcommand is a module whose `add_parser(subparsers)` sets the default `run`, a function of the parsed arguments
that returns the exit status or None. The modules import what is slow inside `run`, so that `--help` is instant.
"""

from __future__ import annotations

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version
from typing import NoReturn

from workbench.cli import check, export, fit, forecast, run, serve

PROGRAM = "factor-workbench"
EPILOG = """\
examples:
  factor-workbench serve                                open the app in a browser
  factor-workbench check model.json                     list the graph's problems
  factor-workbench run model.json --data new.csv        infer, on another table
  factor-workbench export model.json --to tikz          a figure for a paper
  factor-workbench fit table.csv 'y ~ x + (1 | shop)'   coefficients from a formula
  factor-workbench forecast table.csv --target y --experts A,B,C

Each command has its own --help.

output:
  - Results go to standard output, in UTF-8. Progress goes to standard error, if that is a terminal.
    A failure prints one line there.

exit status:
  - 0: The command finished. A run that did not converge says so, and also ends with 0.
  - 1: A file, graph or table could not be used.
  - 2: The arguments are wrong.
  - 130: The command was interrupted.
  - 141: The output's pipe was closed."""


class Parser(argparse.ArgumentParser):
    def __init__(self, *args: object, **options: object) -> None:
        options.setdefault("formatter_class", argparse.RawDescriptionHelpFormatter)
        super().__init__(*args, **options)  # type: ignore[arg-type]

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{PROGRAM}: {message}; see `{self.prog} --help`.\n")


def build_parser() -> Parser:
    parser = Parser(prog=PROGRAM, description="Draw a factor graph, check it, run it and export it.", epilog=EPILOG)
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {version(PROGRAM)}")
    subparsers = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND", required=True)
    for command in (serve, check, run, export, fit, forecast):
        command.add_parser(subparsers)
    return parser


def _sentence(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    if isinstance(error, MemoryError):
        return "There is too little memory for this; try fewer rows or smaller plates."
    problems = list(getattr(error, "problems", []))
    if len(problems) > 1:
        return f"{problems[0]} ({len(problems) - 1} more: `{PROGRAM} check` lists them all.)"
    return " ".join(str(error).split())


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    for_panel: list[str] = []
    if words[:1] == ["serve"] and "--" in words:
        words, for_panel = words[: words.index("--")], words[words.index("--") + 1 :]
    # Names are Greek, and a pipe on Windows would otherwise be in a code page without them.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    arguments = build_parser().parse_args(words)
    arguments.for_panel = for_panel
    try:
        status = arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python's own last flush must not complain either.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError, MemoryError) as error:
        print(f"{PROGRAM}: {_sentence(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"{PROGRAM}: Interrupted.", file=sys.stderr)
        return 130
    return status or 0
