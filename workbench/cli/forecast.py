"""`factor-workbench forecast`: blend a table's experts, or train some on a raw series first."""

from __future__ import annotations

import argparse
import json
import shlex
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from core.forecast import Outcome
    from core.forecast.progress import Report
    from core.tables import Table
    from workbench.forecast.report import Outcomes
    from workbench.forecast.roles import Time
    from workbench.forecast.task import Task

EPILOG = """\
examples:
  factor-workbench forecast table.csv --target y --experts A,B,C --features 'f*' --out forecast.csv
  factor-workbench forecast table.csv --target y --experts A,B,C --compare --save ensemble.json
  factor-workbench forecast next_week.csv --load ensemble.json --out forecast.csv
  factor-workbench forecast series.csv --target OT --horizon 96 --json
  factor-workbench forecast prices.csv --target y --experts A,B,C --model drifting --delay 24 --save monday.json
  factor-workbench forecast tuesday.csv --load monday.json --out forecast.csv --save tuesday.json

output:
  - The CSV has the test rows and the empty targets. Its columns are `row`, the series, `time`, the
    target, `mean`, `std`, `low95`, `high95` and each expert's `share`.
  - The JSON has `model`, `title`, `mse`, `mae`, `nll`, `coverage95`, their `intervals`, `shares`,
    `parameters`, `converged`, `verdict`, `against_static`, `fit_rows`, `test_rows`,
    `forecast_rows`, `window`, `forecast_times` and `notes`. `models` has every model that was run,
    and `series` has each series' scores.
  - A score is `null` if no row can be scored or it is not finite. The shares are all 0 if no row
    was forecast."""
MODELS = "auto (default), static, dynamic[-diagonal], noisy[-diagonal], drifting, moe, moe-big, equal or best"
FOR_A_SERIES = ("window", "neural", "window_features")
FOR_FITTING = (
    "target",
    "experts",
    "features",
    "horizon",
    "model",
    "delay",
    "paper",
    "max_sweeps",
    "compare",
    "test_fraction",
    *FOR_A_SERIES,
)


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "forecast",
        help="blend forecasters into one forecast with intervals",
        description="Fit an ensemble on a table's earlier rows, score it on later ones, and forecast empty targets.\n"
        "COLUMNS are names or patterns, with commas between them.",
        epilog=EPILOG,
    )
    add = parser.add_argument
    add("table", metavar="TABLE", type=Path, help="CSV, TSV, xlsx, xls, ods or Parquet, plain or gzipped")
    add("--sheet", metavar="NAME", help="a workbook's sheet (default: the first with a table of numbers)")
    add("--target", metavar="COLUMNS", help="what to forecast; several columns make a vector")
    add("--experts", metavar="COLUMNS", help="the forecasters' predictions")
    add("--features", metavar="COLUMNS", help="what trust may depend on; with --horizon, further series")
    add("--missing", action="append", metavar="[COLUMN=]CODE", help="a number that means missing; may be repeated")
    add("--split-column", metavar="COLUMN", help="marks rows “fit” or “test” (default: a column that does)")
    add(
        "--time-column",
        metavar="COLUMNS",
        help="what orders the rows, such as date or year,month; '' for none (default: a guess)",
    )
    add("--series-column", metavar="COLUMN", help="names each row's series; '' for none (default: a guess)")
    add("--test-fraction", type=float, metavar="F", help="the latest rows to score on (default: 0.3; of a series, 0.2)")
    add("--model", metavar="MODEL", help=MODELS)
    add(
        "--delay",
        type=int,
        metavar="ROWS",
        help="when drifting may use a truth (default: the horizon, what a cutoff column implies, or 1)",
    )
    add("--paper", action="store_true", help="the paper's link rule and 5 iterations, not convergence")
    add("--max-sweeps", type=int, metavar="N", help="where a run to convergence gives up (default: 2000)")
    add(
        "--compare",
        action="store_true",
        help="score every model. Yours is judged against equal weights, the best expert and Static. "
        "A difference of under two standard errors is marked “within chance”",
    )
    add("--out", type=Path, metavar="FILE", help="write the forecast as CSV")
    add(
        "--plots",
        type=Path,
        metavar="FILE",
        help="draw the plots as .svg, .png or .pdf. They show the first series and target",
    )
    add("--radar", type=Path, metavar="FILE", help="with --compare, draw the radar chart of the models")
    add("--json", action="store_true", help="print the scores as one JSON object")
    add("--save", type=Path, metavar="FILE", help="save the ensemble; a loaded drifting one, with the new truths")
    add(
        "--load",
        type=Path,
        metavar="FILE",
        help="apply a saved ensemble instead of fitting one. The table must have the same column names",
    )
    add = parser.add_argument_group("a raw series").add_argument
    add("--horizon", type=int, metavar="H", help="train the experts to forecast H periods ahead")
    add(
        "--window",
        type=int,
        metavar="N",
        help="the periods that they see (default: a tenth of the series, up to 96, or a season)",
    )
    add("--neural", action="store_true", help="add the CNN and LSTM experts (needs the neural extra)")
    add(
        "--window-features",
        choices=["pca", "lags", "vae"],
        help="what is made of each window (default: pca, or vae with --neural)",
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from tqdm import tqdm

    from core import GraphError, write_atomically
    from core.forecast import save_ensemble
    from core.tables import read_table
    from workbench.forecast.codes import with_code_notes
    from workbench.forecast.report import forecast_csv

    _check_flags(arguments)
    table = _without_codes(read_table(arguments.table, sheet=arguments.sheet), arguments.missing or [])
    with tqdm(
        total=1.0, bar_format="{desc}{percentage:3.0f}%|{bar}| {elapsed}", delay=0.5, leave=False, disable=None
    ) as bar:

        def progress(fraction: float, text: str) -> None:
            bar.set_description(text, refresh=False)
            bar.update(fraction - bar.n)

        task, model, outcomes = _applied(table, arguments) if arguments.load else _fitted(table, arguments, progress)
    if isinstance(outcome := outcomes[model], GraphError):
        raise outcome
    task = with_code_notes(task, table, lambda code: "add --missing " + shlex.quote(f"{code.column}={code.value:.15g}"))
    if arguments.out:
        write_atomically(arguments.out, forecast_csv(task, outcome.forecast).encode())
    if arguments.save:
        learns = arguments.load and outcome.ensemble.learns_online
        save_ensemble(outcome.ensemble.update(task.wanted) if learns else outcome.ensemble, arguments.save)
    if arguments.plots or arguments.radar:
        _draw(task, outcome, outcomes, arguments)
    report = _report(task, outcome, outcomes)
    print(json.dumps(report, ensure_ascii=False) if arguments.json else _as_text(report))
    for note in report["notes"]:
        print(f"Note: {note}", file=sys.stderr)


def _check_flags(arguments: argparse.Namespace) -> None:
    def refuse(flags: tuple[str, ...], why: str) -> None:
        for flag in flags:
            if (value := getattr(arguments, flag)) is not None and value is not False:
                raise ValueError(f"--{flag.replace('_', '-')} {why}; leave it out.")

    if arguments.load:
        refuse(FOR_FITTING, "is for fitting, and --load applies an ensemble that is already fitted")
    elif not arguments.target:
        raise ValueError("Name the column to forecast with --target.")
    elif arguments.horizon is not None:
        refuse(("experts", "split_column"), "does not go with --horizon, which splits the series and trains experts")
    elif not arguments.experts:
        raise ValueError("Name the columns of predictions with --experts, or give --horizon to train experts.")
    else:
        refuse(FOR_A_SERIES, "is for a raw series, with --horizon")
    if (arguments.model or "").lower() != "drifting" and not arguments.compare:
        refuse(("delay",), "is for --model drifting")
    if not arguments.compare:
        refuse(("radar",), "draws the models of --compare")
    pictures = [path for path in (arguments.plots, arguments.radar) if path]
    if odd := [path for path in pictures if path.suffix.lower() not in (".svg", ".png", ".pdf")]:
        raise ValueError(f"“{odd[0].name}” is no picture's name; end it in .svg, .png or .pdf.")
    written = [path for path in (arguments.out, arguments.save, *pictures) if path]
    paths = [path.resolve() for path in (arguments.table, arguments.load, *written) if path]
    if len(set(paths)) < len(paths):
        raise ValueError("One file is named twice, and would be overwritten; give --out and --save files of their own.")
    for path in written:
        if not path.parent.is_dir():
            raise ValueError(f"There is no folder “{path.parent}” to write “{path.name}” in; make it first.")


def _without_codes(table: Table, given: list[str]) -> Table:
    """A code without a column applies to every column of numbers."""
    from core.tables import TableError
    from core.tables.missing_codes import without_codes

    for text in given:
        column, _, number = text.rpartition("=")
        try:
            code = float(number.replace("−", "-"))
        except ValueError:
            raise ValueError(f"--missing takes a number, as in -999 or sales=-999, and not “{text}”.") from None
        if column:
            table = without_codes(table, [(column, code)])
        for name in () if column else [name for name in table.names if table.kind(name) == "number"]:
            with suppress(TableError):  # A bad cell is reported if its column is used.
                table = without_codes(table, [(name, code)])
    return table


def _listed(table: Table, names: str | None) -> list[str]:
    """A name that holds a comma is taken whole if the table has it."""
    return [names] if names and names in table else [name.strip() for name in (names or "").split(",") if name.strip()]


def _split_and_time(table: Table, arguments: argparse.Namespace) -> tuple[str | None, Time]:
    from workbench.forecast.roles import split_column, time_column, time_role

    if arguments.split_column and arguments.test_fraction is not None:
        raise ValueError("--split-column and --test-fraction both choose the test rows; leave one out.")
    found = split_column(table) if arguments.test_fraction is None else None
    named = table.select(_listed(table, arguments.time_column))
    return arguments.split_column or found, time_column(table) if arguments.time_column is None else time_role(named)


def _series_column(table: Table, arguments: argparse.Namespace, split: str | None, time: Time) -> str | None:
    from workbench.forecast.many_series import series_column
    from workbench.forecast.roles import columns_of

    if arguments.series_column is None:
        return series_column(table, columns_of(time), [split])
    return table.find(arguments.series_column) if arguments.series_column else None


def _applied(table: Table, arguments: argparse.Namespace) -> tuple[Task, str, Outcomes]:
    from core.forecast import Outcome, load_ensemble
    from workbench.forecast.task import saved_task

    ensemble = load_ensemble(arguments.load)
    split, time = _split_and_time(table, arguments)
    task = saved_task(table, ensemble, split, time, _series_column(table, arguments, split, time))
    return task, ensemble.model, {ensemble.model: Outcome.of(ensemble, task.wanted)}


def _fitted(table: Table, arguments: argparse.Namespace, progress: Report) -> tuple[Task, str, Outcomes]:
    from core.forecast import MODELS, compare
    from core.forecast.method import MAX_SWEEPS
    from workbench.forecast.roles import Roles, columns_of
    from workbench.forecast.task import blending_task, series_task

    targets = table.select(_listed(table, arguments.target))
    split, time = _split_and_time(table, arguments)
    series = _series_column(table, arguments, split, time)

    def inputs(names: str | None, taken: tuple[str, ...]) -> tuple[str, ...]:
        """A pattern stands for the numeric columns that have no other role."""
        chosen: list[str] = []
        for name in _listed(table, names):
            matches = table.select([name])
            numeric = [column for column in matches if table.kind(column) in ("number", "empty")]
            free = [column for column in numeric if column not in (*taken, *columns_of(time), series)]
            chosen += matches if name in table else free or matches
        return tuple(dict.fromkeys(chosen))

    experts = inputs(arguments.experts, targets) if len(targets) == 1 else tuple(_listed(table, arguments.experts))
    roles = Roles(targets, experts, inputs(arguments.features, targets + experts), split, time, series)
    if arguments.horizon is None:
        task = blending_task(table, roles, arguments.test_fraction)
    else:
        options = arguments.test_fraction, arguments.window, arguments.neural, arguments.window_features
        task = series_task(table, roles, arguments.horizon, *options, progress)
    model = (arguments.model or "auto").lower()
    models = [model, *MODELS] if arguments.compare else [model]
    outcomes = compare(
        task.fitting,
        task.wanted,
        models,
        paper=arguments.paper,
        max_sweeps=MAX_SWEEPS if arguments.max_sweeps is None else arguments.max_sweeps,
        delay=task.delay if arguments.delay is None else arguments.delay,
        experts=task.experts,
        series=task.series_column,
        progress=progress,
    )
    return task, model, outcomes


def _draw(task: Task, outcome: Outcome, outcomes: Outcomes, arguments: argparse.Namespace) -> None:
    from core import write_atomically
    from workbench.forecast import figures, radar
    from workbench.forecast.curves import Shown

    if path := arguments.plots:
        write_atomically(path, figures.plots(Shown(task, outcomes, outcome), path.suffix[1:].lower()))
    if path := arguments.radar:
        across, scores = next(iter(radar.choices(task, outcomes, {}).items()), ("", {}))
        write_atomically(path, figures.radar(scores, across, outcome.ensemble.model, path.suffix[1:].lower()))


def _report(task: Task, outcome: Outcome, outcomes: Outcomes) -> dict[str, Any]:
    from workbench.forecast.report import against_static, mean_shares, notes, series_summaries, summary, verdict

    model = outcome.ensemble.model
    ends = [task.axis.argmin(), task.axis.argmax()] if len(task.wanted) else []
    return summary(model, outcome) | {
        "fit_rows": int(task.fitting.complete.sum()),
        "forecast_rows": len(task.wanted),
        "window": task.experts.window if task.experts else None,
        "forecast_times": None if task.labels is None else task.labels[ends].tolist(),
        "shares": mean_shares(task, outcome.forecast),
        "against_static": against_static(task, model, outcomes),
        "verdict": verdict(task, model, outcomes),
        "series": series_summaries(task, outcome),
        "models": [summary(name, other) for name, other in outcomes.items()],
        "notes": notes(task, model, outcomes),
    }


def _as_text(report: dict[str, Any]) -> str:
    def cell(row: dict[str, Any], metric: str) -> str:
        style = ".1%" if metric == "coverage95" else ".4g"
        value, low, high = ("–" if x is None else format(x, style) for x in (row[metric], *row["intervals"][metric]))
        return f"{value} ({low} to {high})"

    fitted = f"Fitted on {report['fit_rows']} rows" if report["fit_rows"] else "Loaded"
    lines = [f"{fitted}; {report['forecast_rows']} rows forecast, {report['test_rows']} of them scored."]
    if report["test_rows"]:
        metrics = {"mse": "MSE", "mae": "MAE", "nll": "NLL", "coverage95": "95% coverage"}
        scored = [row for row in report["models"] if "failure" not in row]
        cells = [["model", *metrics.values(), "parameters"]]
        cells += [[row["title"], *(cell(row, metric) for metric in metrics), str(row["parameters"])] for row in scored]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines += ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]
    lines += [f"{row['title']} failed: {row['failure']}" for row in report["models"] if "failure" in row]
    lines += filter(None, [report["verdict"]])
    if report["forecast_times"]:
        lines.append("The forecasts run from {} to {}.".format(*report["forecast_times"]))
    if report["forecast_rows"]:
        lines.append("Mean shares: " + ", ".join(f"{name} {x:.0%}" for name, x in report["shares"].items()))
    return "\n".join(lines)
