"""`factor-workbench run`: the posteriors of a saved graph."""

from __future__ import annotations

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from core import Graph, Result

EXAMPLES = """\
examples:
  factor-workbench run model.json
  factor-workbench run model.json --data next_month.csv --json > posteriors.json
  factor-workbench run model.json --link paper --iterations 5"""


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "run",
        help="infer a saved graph's posteriors",
        description="Run a saved graph to convergence and print its posteriors.",
        epilog=EXAMPLES,
    )
    parser.add_argument("file", metavar="FILE", help="a saved graph")
    parser.add_argument("--data", metavar="TABLE", help="read the graph's observations from this table")
    parser.add_argument("--json", action="store_true", help="print every copy of every belief, as one JSON object")
    parser.add_argument("--link", choices=["joint", "paper"], help="the link rule (default: the graph's)")
    parser.add_argument("--iterations", type=int, metavar="N", help="make exactly N sweeps")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from tqdm import tqdm

    from core import infer, load

    graph = load(arguments.file)
    graph = replace(graph, link=arguments.link or graph.link)
    if arguments.data:
        graph = with_table(graph, Path(arguments.data))
    with tqdm(total=arguments.iterations, unit=" sweeps", delay=0.5, leave=False, disable=None) as bar:

        def progress(_: int, free_energy: float) -> None:
            bar.set_postfix_str(f"free energy {free_energy:.8g}", refresh=False)
            bar.update()

        result = infer(graph, iterations=arguments.iterations, progress=progress)
    print(as_json(result, graph) if arguments.json else as_text(result))
    if not result.converged and arguments.iterations is None:
        print(f"factor-workbench: The run had not converged after {result.sweeps} sweeps.", file=sys.stderr)


def with_table(graph: Graph, path: Path) -> Graph:
    """Read again whatever was bound to columns; an unbound observation takes the column of its own name."""
    from core.graph.data import Columns
    from workbench.tables import TableError, bind, read_table

    table = read_table(path)
    headers = {name.casefold() for name in table.names}
    observed = {node.name for node in graph.nodes if node.kind == "observation"}
    wanted = {}
    for name, data in graph.data.items():
        if data.columns:
            wanted[name] = data.columns
        elif name in observed and len(data.plates) == 1 and data.dim is None and name.casefold() in headers:
            wanted[name] = Columns((name,))
    if not wanted:
        raise TableError(
            f"The graph takes nothing from {path.name}: bind its observations to columns in the app's inspector, "
            "or name the columns after them."
        )
    read = {name: bind(table, columns, graph.data[name].plates) for name, columns in wanted.items()}
    for name, new in read.items():
        read[name] = replace(new, indexes=graph.data[name].indexes, components=graph.data[name].components)
    resized = {plate for data in read.values() for plate in data.plates}
    plates = {plate: size for plate, size in graph.plates.items() if plate not in resized}
    return replace(graph, data={**graph.data, **read}, plates=plates)


def as_json(result: Result, graph: Graph) -> str:
    from core import Gamma, Gaussian
    from workbench.session.channel import encode

    beliefs = {}
    for name, belief in result.items():
        entry = {"family": belief.family, "plates": result.plates[name], "mean": belief.mean, "var": belief.var}
        if isinstance(belief, Gamma):
            entry |= {"shape": belief.shape, "rate": belief.rate}
        elif isinstance(belief, Gaussian) and belief.form == "full":
            entry["cov"] = belief.cov
        beliefs[name] = entry
    outcome = {"converged": result.converged, "sweeps": result.sweeps, "free_energy": result.free_energy}
    return encode({"link": graph.link, **outcome, "posteriors": beliefs})


def as_text(result: Result) -> str:
    from workbench.results.posteriors import table

    rows, note = table(result, {})
    numbers = ["mean", "std"] + ["shape", "rate"] * any("shape" in row for row in rows)
    cells = [["variable", "family", *numbers]]
    for row in rows:
        name = f"{row['label']} ({row['copy']})" if row["copy"] else str(row["label"])
        cells.append([name, str(row["family"]), *(f"{row[key]:.6g}" if key in row else "" for key in numbers)])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]
    if note:
        lines.append(f"{note} --json gives everything.")
    verdict = "Converged in" if result.converged else "Not converged after"
    sweeps = f"{result.sweeps} sweep{'s' * (result.sweeps != 1)}"
    return "\n".join([*lines, f"{verdict} {sweeps}; free energy {result.free_energy[-1]:.8g}."])
