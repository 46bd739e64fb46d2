"""`factor-workbench fit`: a formula on a table."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

    from core.formulas import Fit
    from core.tables import Table

EPILOG = """\
examples:
  factor-workbench fit houses.csv 'price ~ area + age + town'
  factor-workbench fit sales.csv 'sales ~ s(price) + (1 + price | shop)' --save model.json
  factor-workbench fit visits.csv 'visits ~ age + offset(log(years))' --family poisson --json
  factor-workbench fit engines.csv 'nox ~ ratio, route ~ ratio' --leaves 3
  factor-workbench fit nile.csv 'flow ~ walk(year)' --steps 10 > forecast.csv

terms:
  a:b  a*b  0 + a       interactions; no intercept
  (1 + x | g)  (1 | a/b)  groups, with slopes; nested groups
  s(x)  walk(time)      a smooth curve; a random walk
  log(x)  scale(x)  I(x^2)  factor(x)  offset(x)  `a name with spaces`
  y ~ x, noise ~ x      what the noise depends on
  y ~ x, route ~ x      a tree of linear models, which splits on x
  route ~ 1  route ~ markov(time)  a mixture; regimes
  y ~ experts(A, B), route ~ x     a tree that chooses among predictions

output:
  - The JSON has `formula`, `family`, `rows`, `leaves`, `converged`, `sweeps`, `free_energy` and
    `notes`. Its `coefficients`, `noise_coefficients`, `standard_deviations` and `correlations` map
    names such as `Intercept`, `town[B]` or a leaf's `2,x` to their numbers.
  - Predictions have the rows' columns, then `mean`, `std`, `low` and `high`. An outcome such as
    `log(price)` adds `price median`, `price low` and `price high`. A `note` marks a doubtful row."""


def add_parser(subparsers: argparse._SubParsersAction) -> None:
    parser = subparsers.add_parser(
        "fit",
        help="fit a formula to a table",
        description="Fit an lme4-style formula, and print its coefficients with corrected 95% intervals.",
        epilog=EPILOG,
    )
    parser.add_argument("table", metavar="TABLE", help="a CSV, a workbook or another table. Results are in its units")
    parser.add_argument("formula", metavar="FORMULA", help="such as 'y ~ x + (1 | group)'")
    parser.add_argument(
        "--family",
        # Written out, so that building the parser imports no numpy.
        choices=["normal", "student", "poisson", "bernoulli", "categorical", "gaussian", "binomial", "multinomial"],
        metavar="{normal,student,poisson,bernoulli,categorical}",
        help="the outcome's distribution, also by R's name (default: normal, or for text one of the last two)",
    )
    parser.add_argument(
        "--leaves",
        type=int,
        metavar="N",
        help="how many leaves “route ~” has (default: as needed). The tree grows while its free energy falls",
    )
    parser.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    parser.add_argument("--save", metavar="FILE", help="save the graph with its data, for the app to open")
    output = parser.add_mutually_exclusive_group()
    output.add_argument("--json", action="store_true", help="print one JSON object")
    output.add_argument("--predict", metavar="TABLE", help="print predictions for this table's rows, as CSV")
    output.add_argument("--steps", type=int, metavar="N", help="print predictions for a walk's next N steps, as CSV")
    output.add_argument("--fitted", action="store_true", help="print each row's fitted value and residual, as CSV")
    output.add_argument("--groups", action="store_true", help="print each group's effects, as CSV")
    output.add_argument("--compare", metavar="FORMULA", help="print both formulas' cross-validated log scores, as CSV")
    parser.add_argument("--mean", action="store_true", help="with --predict, the interval of the mean or probability")
    parser.add_argument("--test", metavar="TABLE", help="with --compare, score this table's rows instead")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    import sys
    from pathlib import Path

    from core import GraphError, save
    from core.formulas import fit
    from core.tables import csv_text, read_table
    from layouts import tidy

    tables = [Path(path) for path in (arguments.table, arguments.predict, arguments.test) if path]
    if arguments.save and Path(arguments.save).exists() and any(map(Path(arguments.save).samefile, tables)):
        raise GraphError(f"--save would overwrite the table {arguments.save}. Give another name, such as model.json.")
    if arguments.mean and not arguments.predict:
        raise GraphError("--mean goes with --predict. For the fitted rows, use --fitted.")
    if arguments.test and not arguments.compare:
        raise GraphError("--test goes with --compare. To predict a table's rows, use --predict.")
    table = read_table(tables[0], sheet=arguments.sheet)
    fitted = fit(arguments.formula, table, arguments.family, leaves=arguments.leaves)
    if arguments.save:
        save(tidy(fitted.graph), arguments.save)
    if (frame := _asked(arguments, fitted, table)) is not None:
        print(csv_text([frame.columns, *frame.itertuples(index=False)]), end="")
        for note in dict.fromkeys((*fitted.notes, *frame.attrs.get("notes", ()))):
            print(f"factor-workbench: {note}", file=sys.stderr)
    else:
        print(as_json(fitted) if arguments.json else fitted)


def _asked(arguments: argparse.Namespace, fitted: Fit, table: Table) -> pd.DataFrame | None:
    """The table to print as CSV, if an option asks for one."""
    from core import GraphError
    from core.formulas import fit

    if arguments.predict:
        return (fitted.expected if arguments.mean else fitted.predict)(arguments.predict)
    if arguments.fitted:
        residuals = fitted.residuals
        return (
            fitted.expected().join(residuals.add_prefix("residual ") if residuals.ndim > 1 else residuals).reset_index()
        )
    if arguments.groups:
        return fitted.group_effects.reset_index()
    if arguments.compare:
        other = fit(arguments.compare, table, arguments.family)
        if max(fitted.leaves, other.leaves) > 1 and not arguments.test:
            raise GraphError("A routed fit is compared on rows that it has not seen. Give their table with --test.")
        scores = fitted.compare(other, arguments.test)
        return scores.rename({"this": arguments.formula, "other": arguments.compare}).reset_index(names="formula")
    return None if arguments.steps is None else fitted.forecast(arguments.steps)


def as_json(fitted: Fit) -> str:
    from workbench.session.channel import encode

    result = fitted.result
    tables = ("coefficients", "noise_coefficients", "standard_deviations", "correlations")
    return encode(
        {"formula": fitted.graph.title, "family": fitted.family, "rows": fitted.rows, "leaves": fitted.leaves}
        | {name: getattr(fitted, name).to_dict("index") for name in tables}
        | {"converged": result.converged, "sweeps": result.sweeps, "free_energy": result.free_energy[-1]}
        | {"notes": fitted.notes}
    )
