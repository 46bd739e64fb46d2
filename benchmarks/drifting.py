"""Drifting trust beside the usual online methods and `auto`. The public series need `pip install '.[peers]'`.

python -m benchmarks.drifting choosing --every 5    # the series on which its constants, and the peers', are chosen
python -m benchmarks.drifting checking              # those that are kept out of every choice
python -m benchmarks.drifting prices_nordpool_experts.csv.gz --delay 24

Every online method runs through the fitting rows and the test rows, and is scored on the test rows alone.

The peers are in `online_peers`, and have the same delay. A table of predictions is a CSV whose roles are guessed, with
its latest 30% as test rows unless a column splits it. The one above has eight published forecasts of hourly Nord Pool
prices (Lago et al., epftoolbox). The MSE and Winkler's interval score are geometric means of the ratio to MLpol's.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.forecast import from_arrays, from_table, print_row
from benchmarks.online_peers import adaptive_conformal, discounted_inverse_mse, interval_score, mlpol
from benchmarks.public_series import SERIES, Table, tables
from core.forecast import MODELS, fit

OURS = ("drifting", "auto", "equal", "best")
PEERS = {"MLpol, conformal": mlpol, "Discounted inverse MSE, conformal": discounted_inverse_mse}
REFERENCE = "MLpol, conformal"


def errors_and_half_widths(table: Table) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    targets = table.test.targets
    for model in OURS:
        forecast = fit(table.fitting, model, delay=table.delay).predict(table.test)
        mean, high = (values.reshape(targets.shape) for values in (forecast.mean, forecast.interval()[1]))
        yield MODELS[model], mean - targets, high - mean
    rows = table.fitting + table.test
    for title, blend in PEERS.items():
        errors = blend(rows.predictions, rows.targets, table.delay) - rows.targets
        yield title, errors[-len(targets) :], adaptive_conformal(errors, table.delay)[-len(targets) :]


def scores(cases: Iterable[Table]) -> pd.DataFrame:
    """One row for each table and method. MSE and the interval score are relative to MLpol's."""
    records = []
    for table in cases:
        found = {
            title: ((errors**2).mean(), interval_score(errors, widths), (np.abs(errors) <= widths).mean())
            for title, errors, widths in errors_and_half_widths(table)
        }
        unit = np.array([*found[REFERENCE][:2], 1.0])
        records += [(table.series, table.horizon, title, *(figures / unit)) for title, figures in found.items()]
    return pd.DataFrame(records, columns=["series", "horizon", "method", "mse", "interval", "coverage"])


def print_summary(title: str, rows: pd.DataFrame) -> None:
    ratios = np.exp(np.log(rows[["mse", "interval"]]).mean())
    print_row(title, *map("{:.3f}".format, ratios), f"{rows.coverage.mean():.1%}", f"{(rows.mse > 1.1).mean():.0%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("source", help=f"{' or '.join(SERIES)}, or a table of experts' predictions without gaps")
    parser.add_argument("--delay", type=int, default=1, help="for a table: the rows until a truth is known")
    parser.add_argument("--every", type=int, default=1, help="take one table in so many; 5 and 7 keep their mix")
    arguments = parser.parse_args()
    if arguments.source in SERIES:
        found = scores(islice(tables(arguments.source), None, None, arguments.every))
    else:
        path = Path(arguments.source)
        fitting, test = (from_arrays if path.suffix == ".npz" else from_table)(path)
        found = scores([Table(path.name, 0.0, "given", fitting, test, arguments.delay)])

    drifting = found[found.method == MODELS["drifting"]]
    print(f"{len(drifting)} tables from {drifting.series.nunique()} series\n")
    titles = ("Method", "MSE ÷ MLpol's", "Interval score ÷ MLpol's", "Coverage", "Tables with MSE 10% above MLpol's")
    print_row(*titles)
    print_row(*["---"] * len(titles))
    for title, rows in found.groupby("method", sort=False):
        print_summary(title, rows)
    if len(drifting) > 1:
        for share, rows in drifting.groupby("horizon"):
            print_summary(f"Drifting, horizon {share:.0%} of the fitting rows" if share else "Drifting, one step", rows)
        by_series = np.exp(np.log(drifting.mse).groupby(drifting.series).mean())
        print(f"\nDrifting's MSE is below MLpol's on {(by_series < 1).sum()} of the {len(by_series)} series.")
        print(f"The ratio runs from {by_series.min():.3f} to {by_series.max():.3f}.")


if __name__ == "__main__":
    main()
