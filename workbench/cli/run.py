"""`factor-workbench run`: the posteriors of a saved graph."""

from __future__ import annotations

import argparse
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from workbench.cli.graph_file import add_graph_arguments, graph_of

if TYPE_CHECKING:
    from core import Graph, Result

EPILOG = """\
examples:
  factor-workbench run model.json
  factor-workbench run model.json --data next_month.csv --json > posteriors.json
  factor-workbench run asia.bif --evidence xray=yes --evidence smoke=no
  factor-workbench run model.json --restarts 8
  factor-workbench run model.json --link paper --iterations 5 --variational

output:
  - The text is the app's table of posteriors, for the first copy of each plate. Warnings go to
    standard error.
  - The JSON has `link`, `structured`, `loopy`, `evidence`, `converged`, `sweeps`, `free_energy`
    (one value a sweep), `optima` (the starts' distinct free energies, best first), `names` (as the
    app shows them), `components` (of vectors) and `labels` (of plates).
  - Its `posteriors` are variational. `corrected` has `applies`, `note` and the corrected
    `posteriors`, which are empty unless it applies. `--variational` leaves that key out.
  - Each belief has `family`, `plates`, `mean` and `var`. By family it adds `shape` and `rate`,
    `mean_log` and `var_log`, `cov`, `states` with `probabilities` or `alpha`, `a` and `b`, or `df`
    and `rate`. A corrected blend adds `noise_var` and `routing_var`.
  - Arrays are nested lists at full precision, with plate axes first. A number that is not finite is
    `null`.

with --data:
  - Values that were bound to columns are read from the same columns of the new table, with the same
    row filter and transformations.
  - An observation that was never bound takes the column of its name, or the columns that its
    components are named after. If the table lacks those, it keeps its saved values, and a line on
    standard error says so.
  - Plates take the new table's size, and the priors stay as they were saved.
  - Groups are those of the new table. If the graph holds a known value for each group, the groups
    stay as they were saved, and a new one is an error.
  - A yes/no outcome keeps the label that counts as yes.
  - Rows that had names take new ones from a column named after their plate, and are otherwise
    numbered."""


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "run",
        help="infer a saved graph's posteriors",
        description="Run a saved graph to convergence and print its posteriors, with corrected error bars.",
        epilog=EPILOG,
    )
    add_graph_arguments(parser)
    parser.add_argument("--data", metavar="TABLE", help="read the graph's observations from this table")
    parser.add_argument("--sheet", metavar="NAME", help="the sheet of that table, if it is a workbook")
    parser.add_argument("--json", action="store_true", help="print every copy of every belief, as one JSON object")
    parser.add_argument("--link", choices=["joint", "paper"], help="the link rule (default: the graph's)")
    parser.add_argument("--iterations", type=int, metavar="N", help="make exactly N sweeps")
    parser.add_argument(
        "--restarts",
        type=int,
        default=1,
        metavar="N",
        help="keep the best of N starts. It says whether they found different optima",
    )
    parser.add_argument("--variational", action="store_true", help="do not correct the error bars")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from tqdm import tqdm

    from core import infer

    if arguments.sheet and not arguments.data:
        raise ValueError("--sheet chooses a sheet of the table after --data. Give that table too.")
    graph = graph_of(arguments)
    graph = replace(graph, link=arguments.link or graph.link)
    if arguments.data:
        graph = with_table(graph, Path(arguments.data), arguments.sheet)
    total = arguments.iterations if arguments.restarts == 1 else None
    with tqdm(total=total, unit=" sweeps", delay=0.5, leave=False, disable=None) as bar:

        def progress(_: int, free_energy: float) -> None:
            bar.set_postfix_str(f"free energy {free_energy:.8g}", refresh=False)
            bar.update()

        result = infer(graph, iterations=arguments.iterations, restarts=arguments.restarts, progress=progress)
    posterior = None if arguments.variational else result.corrected()
    print(as_json(result, graph, posterior) if arguments.json else as_text(result, posterior))
    for problem in result.warnings:
        print(f"factor-workbench: warning: {problem}", file=sys.stderr)
    if not result.converged and arguments.iterations is None:
        print(f"factor-workbench: The run had not converged after {result.sweeps} sweeps.", file=sys.stderr)


def with_table(graph: Graph, path: Path, sheet: str | None = None) -> Graph:
    from core.tables import read_table
    from workbench.results.new_table import on_table

    table = read_table(path, sheet=sheet)
    graph, notes = on_table(graph, table)
    for note in (*table.notes, *notes):
        print(f"factor-workbench: {note}", file=sys.stderr)
    return graph


def _entries(result: Result, beliefs: Any) -> dict[str, dict[str, object]]:
    from core import Discrete, Gamma, Gaussian, LogNormal, Point

    entries = {}
    for name in result:
        belief = beliefs[name]
        entry = {"family": belief.family, "plates": result.plates[name], "mean": belief.mean, "var": belief.var}
        if isinstance(belief, Gamma):
            entry |= {"shape": belief.shape, "rate": belief.rate}
        elif isinstance(belief, LogNormal):
            entry |= {"mean_log": belief.mean_log, "var_log": belief.var_log}
        elif isinstance(belief, Gaussian) and belief.form == "full":
            entry["cov"] = belief.cov
        elif not isinstance(belief, Gaussian | Discrete | Point):
            entry = belief.parameters() | entry
        if states := result.structure.variables[name].states:
            entry["states"] = states
        entries[name] = entry
    return entries


def as_json(result: Result, graph: Graph, posterior: Any = None) -> str:
    from core.structure.names import display_names
    from workbench.results.figures import blends
    from workbench.session.channel import encode

    structure = result.structure
    report: dict[str, object] = {
        "link": graph.link,
        "structured": graph.structured,
        "loopy": graph.loopy,
        "evidence": dict(graph.evidence),
        "converged": result.converged,
        "sweeps": result.sweeps,
        "free_energy": result.free_energy,
        "optima": result.optima,
        "posteriors": _entries(result, result),
    }
    if posterior is not None:
        entries = _entries(result, posterior) if posterior.applies else {}
        for name in entries.keys() & blends(posterior):
            entries[name] |= {"noise_var": posterior.noise(name), "routing_var": posterior.routing(name)}
        report["corrected"] = {"applies": posterior.applies, "note": posterior.note, "posteriors": entries}
    components = {name: structure.components(structure.variables[name]) for name in result}
    report["names"] = {name: display_names(structure)[name] for name in result}
    report["components"] = {name: names for name, names in components.items() if names}
    return encode(report | {"labels": structure.labels})


def as_text(result: Result, posterior: Any = None) -> str:
    from workbench.results.figures import error_bars
    from workbench.results.posteriors import table
    from workbench.results.running import describe_optima

    corrected = error_bars(posterior) == "corrected"
    rows, note = table(result, {}, posterior if corrected else result)
    extras = [{key: f"{row[key]:.6g}" for key in ("shape", "rate") if key in row} | row["stds"] for row in rows]
    columns = list(dict.fromkeys(key for extra in extras for key in extra))
    cells = [["variable", "family", "mean", "std", *columns]]
    for row, extra in zip(rows, extras, strict=True):
        name = f"{row['label']} ({row['copy']})" if row["copy"] else row["label"]
        # A program that reads the table needs the ASCII minus.
        figures = (text.replace("−", "-") for text in (*row["text"], *(extra.get(key, "") for key in columns)))
        cells.append([name, row["family"], *figures])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]
    kind = posterior.note if posterior is not None else "These are the variational figures, which may be too narrow."
    remarks = [note and f"{note} --json gives everything.", kind + " --variational leaves that out." * corrected]
    verdict = "Converged in" if result.converged else "Not converged after"
    sweeps = f"{result.sweeps} sweep{'s' * (result.sweeps != 1)}"
    ending = f"{verdict} {sweeps}; free energy {result.free_energy[-1]:.8g}."
    return "\n".join(filter(None, [*lines, *remarks, describe_optima(result), ending]))
