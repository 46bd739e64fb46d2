"""CPU seconds of each plot of a large table, beside those of the run itself: `python -m benchmarks.plots [ROWS]`.

The table is generated, with 100,000 rows by default. It is fitted as a regression with 500 groups, as counts, as yes or
no, and as a chain. Each plot that a model offers is computed and rendered once.
"""

import sys
import time

import numpy as np
import pandas as pd

from core import infer
from core.formulas import formula_graph
from workbench.plots import Fitted, figures, kinds_for, make_plot
from workbench.theme import COLOURS

MODELS = {"y ~ x + u + (1 | g)": "normal", "k ~ x + u": "poisson", "b ~ x + u": "bernoulli", "w ~ walk(t)": "normal"}


def table(rows):
    rng = np.random.default_rng(0)
    (x, u, noise, step), group = rng.normal(size=(4, rows)), rng.integers(0, 500, rows)
    y = 2 * x + u + rng.normal(size=500)[group] + noise
    outcomes = {"y": y, "k": rng.poisson(np.exp(1 + 0.3 * x)), "b": 1 * (y > 0), "w": step.cumsum() + noise}
    return pd.DataFrame({"x": x, "u": u, "g": [f"g{number}" for number in group], "t": np.arange(rows), **outcomes})


def main(rows=100_000):
    frame = table(rows)
    for formula, family in MODELS.items():
        graph, start = formula_graph(formula, frame, family), time.process_time()
        result = infer(graph)
        result.corrected()
        print(f"{formula}: run and correction {time.process_time() - start:.1f}", end="", flush=True)
        for kind in kinds_for(result.structure):
            start = time.process_time()
            figures.figure(make_plot(kind, Fitted(result)), COLOURS["light"])
            print(f", {kind} {time.process_time() - start:.1f}", end="", flush=True)
        print()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
