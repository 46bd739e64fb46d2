"""Routed formulas with their defaults: synthetic tasks, three UCI tables beside NGBoost, and a large table.

python -m benchmarks.routing [synthetic] [tables] [large] [--splits N] [--data FOLDER]

`synthetic` runs each task under 20 seeds, in units from 10⁻⁶ to 10⁶, and scores it on 1,000 new rows. `large` fits four
leaves to 10,000 and 100,000 generated rows of ten features. Times are processor times.

`tables` fits `y ~ ., route ~ .` to the 20 standard splits of yacht, energy and concrete. FOLDER holds NAME.csv, whose
last column is the outcome, and NAME.splits, in which each line lists one split's test rows from 0. It needs
`pip install ngboost`.
"""

from __future__ import annotations

import argparse
import resource
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from core import infer
from core.formulas import fit

DROPOUT = {"yacht": (-1.25, 0.67), "energy": (-1.21, 0.54), "concrete": (-2.93, 4.82)}
"""The published test log density and RMSE of MC dropout on the same splits."""
TEST_ROWS = 1_000


def _rows(seed: int, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    random = np.random.default_rng(seed)
    a, b = random.uniform(-1, 1, (2, count + TEST_ROWS))
    return a, b, random.standard_normal((3, count + TEST_ROWS))


def _errors(formula: str, table: pd.DataFrame) -> np.ndarray:
    test = table[-TEST_ROWS:]
    return (fit(formula, table[:-TEST_ROWS]).predict(test)["mean"] - test["y"]).to_numpy()


def kink(seed: int, unit: float = 1.0) -> float:
    """The RMSE on y = 2|x| with noise 0.1."""
    a, _, noise = _rows(seed, 300)
    table = pd.DataFrame({"a": (a + 7) / unit, "y": unit * (2 * np.abs(a) + 0.1 * noise[0] - 3)})
    return float(np.sqrt(np.mean(_errors("y ~ a, route ~ a", table) ** 2))) / unit


def experts(seed: int, unit: float = 1.0) -> float:
    """The MSE with two experts whose noise is 0.1 or 1, by the quadrants of XOR."""
    a, b, (y, first, second) = _rows(seed, 500)
    outcomes = {"y": y, "A": y + first * np.where(a * b > 0, 0.1, 1), "B": y + second * np.where(a * b > 0, 1, 0.1)}
    table = (unit * pd.DataFrame(outcomes)).assign(a=(a + 7) / unit, b=b * unit)
    return float(np.mean(_errors("y ~ experts(A, B), route ~ a + b", table) ** 2)) / unit**2


def xor(seed: int, unit: float = 1.0) -> float:
    """The accuracy on XOR from 200 labelled points."""
    a, b, _ = _rows(seed, 200)
    table = pd.DataFrame({"a": (a + 7) / unit, "b": b * unit, "y": 1 * (a * b > 0)})
    scores = fit("y ~ a + b, route ~ a + b", table[:-TEST_ROWS], "bernoulli").log_score(table[-TEST_ROWS:])
    return float(np.mean(scores > np.log(0.5)))


def line(seed: int, unit: float = 1.0) -> float:
    """The number of leaves on a straight line."""
    a, _, noise = _rows(seed, 300)
    return fit(
        "y ~ a, route ~ a", pd.DataFrame({"a": (a + 7) / unit, "y": unit * (2 * a + 0.1 * noise[0])})[:300]
    ).leaves


TASKS: dict[Callable[[int, float], float], tuple[float, float]] = {
    kink: (0, 0.11),
    experts: (0, 0.03),
    xor: (0.95, 1),
    line: (1, 1),
}
"""Each task, with the range that counts as solved."""


def synthetic() -> None:
    for task, (low, high) in TASKS.items():
        scores = np.array([task(1000 + seed, 1e3 ** (seed % 5 - 2)) for seed in range(20)])
        solved = ((low <= scores) & (scores <= high)).sum()
        print(f"{task.__name__}: {solved} of 20 seeds, from {scores.min():.3f} to {scores.max():.3f}", flush=True)


def _ours(train: pd.DataFrame, test: pd.DataFrame) -> dict[str, float]:
    start, fitted = time.process_time(), fit("y ~ ., route ~ .", train)
    seconds, predicted = time.process_time() - start, fitted.predict(test)
    scores = _scores(test["y"], fitted.log_score(test), predicted["mean"], predicted["low"], predicted["high"])
    return scores | {"seconds": seconds, "leaves": fitted.leaves}


def _ngboost(train: pd.DataFrame, test: pd.DataFrame) -> dict[str, float]:
    from ngboost import NGBRegressor

    start = time.process_time()
    model = NGBRegressor(verbose=False, random_state=0).fit(train.to_numpy()[:, :-1], train["y"].to_numpy())
    seconds, normal = time.process_time() - start, model.pred_dist(test.to_numpy()[:, :-1]).dist
    return _scores(test["y"], normal.logpdf(test["y"]), normal.mean(), *normal.interval(0.95)) | {"seconds": seconds}


def _scores(y: pd.Series, density: pd.Series, mean: pd.Series, low: pd.Series, high: pd.Series) -> dict[str, float]:
    covered = (low <= y) & (y <= high)
    return {"log density": density.mean(), "RMSE": np.sqrt(((mean - y) ** 2).mean()), "coverage": covered.mean()}


def tables(folder: Path, splits: int) -> None:
    found = []
    for split in range(splits):
        for name in DROPOUT:
            table = pd.read_csv(folder / f"{name}.csv")
            table.columns = pd.Index([*table.columns[:-1], "y"])
            rows = np.array((folder / f"{name}.splits").read_text().splitlines()[split].replace(",", " ").split(), int)
            for method, run in (("route", _ours), ("NGBoost", _ngboost)):
                found.append({"table": name, "method": method} | run(table.drop(rows), table.loc[rows]))
                print(split, *(f"{x:.4f}" if isinstance(x, float) else x for x in found[-1].values()), flush=True)
    print(pd.DataFrame(found).groupby(["table", "method"]).agg(["mean", "sem"]).round(3).to_string())
    print("MC dropout, published log density and RMSE:", DROPOUT)


def large() -> None:
    random, sweeps = np.random.default_rng(0), []
    table = pd.DataFrame(random.standard_normal((100_000, 10))).add_prefix("x")
    table["y"] = table["x0"].abs() + np.maximum(table["x1"], 0) + 0.1 * random.standard_normal(len(table))
    for rows in (10_000, 100_000):
        start, fitted = time.process_time(), fit("y ~ ., route ~ .", table[:rows], leaves=4)
        seconds, times = time.process_time() - start, list[float]()
        infer(
            fitted.graph, iterations=5, start=fitted.result, progress=lambda *_, t=times: t.append(time.process_time())
        )
        sweeps.append(np.median(np.diff(times)))
        print(f"{rows:,} rows: {seconds:.1f} s a fit, {1e3 * sweeps[-1]:.0f} ms a sweep", flush=True)
        print(f"{fitted.result.sweeps} sweeps, converged: {fitted.result.converged}", flush=True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"A sweep takes {sweeps[1] / sweeps[0]:.1f} times as long. The peak memory is {peak:.2f} GB.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["large", "synthetic", "tables"])
    parser.add_argument("--splits", type=int, default=20)
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared" / "regression")
    options = parser.parse_args()
    parts = {"large": large, "synthetic": synthetic, "tables": lambda: tables(options.data, options.splits)}
    for part in options.parts:
        parts[part]()


if __name__ == "__main__":
    main()
