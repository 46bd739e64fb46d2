"""Do `auto`'s intervals hold on series that are not the paper's? Needs `pip install '.[peers]'`.

python -m benchmarks.intervals choosing    # the series on which its constants are chosen
python -m benchmarks.intervals checking    # those that are kept out of every choice

It fits `auto`, Static and two baselines to every table that `public_series` makes of the group, and scores them on the
test rows. The MSE is the geometric mean of the ratio to Static's. The NLL is the mean difference from Static's, per
dimension.
"""

from __future__ import annotations

import argparse

import numpy as np
import pandas as pd

from benchmarks.forecast import print_row
from benchmarks.public_series import SERIES, tables
from core.forecast import MODELS, Outcome, compare

COMPARED = ("auto", "static", "equal", "best")


def scores(group: str) -> pd.DataFrame:
    """One row for each table and model. MSE and NLL are relative to Static's, and NLL is per dimension."""
    records = []
    for table in tables(group):
        outcomes = compare(table.fitting, table.test, COMPARED)
        found = {model: outcome.scores for model, outcome in outcomes.items() if isinstance(outcome, Outcome)}
        for model in COMPARED:
            scored, static = found[model], found["static"]
            mse = scored.mse.value / static.mse.value
            nll = (scored.nll.value - static.nll.value) / table.test.targets.shape[1]
            records.append((table.series, table.horizon, model, mse, nll, scored.coverage95.value))
    return pd.DataFrame(records, columns=["series", "horizon", "model", "mse", "nll", "coverage"])


def print_summary(title: str, rows: pd.DataFrame) -> None:
    shares = (rows.coverage.mean(), rows.coverage.between(0.9, 0.98).mean(), (rows.coverage < 0.9).mean())
    ratio = np.exp(np.log(rows.mse).mean())
    print_row(
        title,
        f"{ratio:.3f}",
        f"{(rows.mse > 1.1).mean():.0%}",
        f"{rows.nll.mean():+.3f}",
        *map("{:.0%}".format, shares),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("group", choices=list(SERIES))
    found = scores(parser.parse_args().group)
    auto = found[found.model == "auto"]
    print(f"{len(auto)} tables from {auto.series.nunique()} series\n")
    titles = ("MSE ÷ Static's", "Tables 10% worse", "NLL − Static's", "Coverage", "Tables at 90–98%", "Below 90%")
    print_row("Model", *titles)
    print_row(*["---"] * (1 + len(titles)))
    for model in COMPARED:
        print_summary(MODELS[model], found[found.model == model])
    for horizon, rows in auto.groupby("horizon"):
        print_summary(f"Auto, horizon {horizon:.0%} of the fitting rows" if horizon else "Auto, one step", rows)


if __name__ == "__main__":
    main()
