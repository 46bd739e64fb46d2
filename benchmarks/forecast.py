"""The paper's comparison table, for a raw series or for tables of experts' predictions.

    python -m benchmarks.forecast                                   # a synthetic series, in seconds
    python -m benchmarks.forecast ETTh1.csv --target OT --neural
    python -m benchmarks.forecast exchange_rate.txt.gz --target '*' --split 7:1:2 --neural
    python -m benchmarks.forecast etth1_h96_experts.csv exchange_h96_experts.npz

A series' errors are measured in the standard deviations of its training part, as in the paper.

The paper's five models get its settings unless `--converge` is given. A table of predictions is a CSV whose roles are
guessed, or an .npz as `from_arrays` describes. The manual's tables hold the paper's own experts, recomputed from the
authors' published weights, with lag features in place of the VAE's. From a raw series the experts and the VAE are our
own, and differ from the authors'. `best` is chosen on the fitting rows, and the paper's best expert on the test rows.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from core.forecast import MODELS, Outcome, Rows, compare, example_rows, from_series
from core.forecast.comparison import FROZEN_MODELS
from core.tables import read_table
from workbench.forecast import figures, radar
from workbench.forecast.roles import guess_roles
from workbench.forecast.task import blending_task

Case = tuple[str, Rows, Rows, int | None]
"""A name, the fitting and the test rows, and the horizon."""
METRICS = {"mse": "MSE", "nll": "NLL", "coverage95": "cover"}


def from_arrays(path: Path) -> tuple[Rows, Rows]:
    """An .npz of y_*, y_hat_* and phi_*, whose first column is the constant, for `fit` and `test`."""
    with np.load(path) as arrays:
        fit, test = (
            Rows(arrays[f"y_hat_{part}"], arrays[f"y_{part}"], arrays[f"phi_{part}"][:, 1:]) for part in ("fit", "test")
        )
    return fit, test


def from_table(path: Path) -> tuple[Rows, Rows]:
    table = read_table(path)
    task = blending_task(table, guess_roles(table))
    return task.fitting, task.wanted


def cases(arguments: argparse.Namespace) -> Iterator[Case]:
    if not arguments.files:
        rows = example_rows(3000)
        yield from horizons(rows.targets, rows.features, arguments.horizons or [1, 7], arguments)
    for path in arguments.files:
        if not arguments.target:
            yield path.name, *(from_arrays if path.suffix == ".npz" else from_table)(path), arguments.delay
            continue
        table = read_table(path)
        targets = table.select(arguments.target.split(","))
        others = [name for name in table.names if name not in targets and table.kind(name) == "number"]
        values = np.column_stack([table.numbers(name) for name in (*targets, *others)])
        series, covariates = np.hsplit(values, [len(targets)])
        yield from horizons(series, covariates, arguments.horizons or [96, 192, 336, 720], arguments)


def horizons(
    series: np.ndarray, covariates: np.ndarray, steps: list[int], arguments: argparse.Namespace
) -> Iterator[Case]:
    fractions = [float(share) for share in arguments.split.split(":")]
    for horizon in steps:
        split = from_series(series, horizon, covariates, fractions=fractions, neural=arguments.neural)
        centre, spread = (values[: series.shape[1]] for values in (split.experts.centre, split.experts.spread))
        fit, test = (
            Rows((rows.predictions - centre) / spread, (rows.targets - centre) / spread, rows.features, *rows.names)
            for rows in (split.fit, split.test)
        )
        yield f"H = {horizon}", fit, test, horizon


def print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path, help="raw series with --target, else tables of predictions")
    parser.add_argument("--target", help="the series' columns to forecast")
    parser.add_argument("--horizons", type=int, nargs="+", help="default: 96 192 336 720")
    parser.add_argument("--split", default="6:2:2", help="train:fit:test")
    parser.add_argument("--neural", action="store_true", help="add CNN, LSTM and the VAE's features")
    parser.add_argument("--converge", action="store_true", help="run the paper's models to convergence")
    parser.add_argument("--models", nargs="+", choices=list(MODELS), default=list(FROZEN_MODELS))
    parser.add_argument("--delay", type=int, help="for drifting on a table of predictions; a series has its horizon")
    parser.add_argument("--radar", type=Path, help="draw the radar chart, with an axis for each table or horizon")
    arguments = parser.parse_args()

    print_row("Rows", "Score", *(MODELS[model] for model in arguments.models))
    print_row(*["---"] * (2 + len(arguments.models)))
    tables, losses = [], {}
    for name, fit, test, delay in cases(arguments):
        outcomes = compare(fit, test, arguments.models, paper=not arguments.converge, delay=delay)
        losses[name if name not in losses else f"{name} ({len(losses) + 1})"] = radar.losses(outcomes, test.targets)
        scores = [outcome.scores if isinstance(outcome, Outcome) else None for outcome in outcomes.values()]
        table = np.array(
            [[getattr(score, metric) if score else [np.nan] * 3 for score in scores] for metric in METRICS]
        )
        tables.append(table[:, :, 0])
        for title, row in zip(METRICS.values(), table, strict=True):
            print_row(name, title, *(f"{value:.3g} ± {max(high - value, value - low):.2g}" for value, low, high in row))
    if len(tables) > 1:
        for title, row in zip(METRICS.values(), np.mean(tables, axis=0), strict=True):
            print_row("Mean", title, *(f"{value:.3g}" for value in row))
    if path := arguments.radar:
        path.write_bytes(figures.radar(losses, "data sets", arguments.models[0], path.suffix[1:]))


if __name__ == "__main__":
    main()
