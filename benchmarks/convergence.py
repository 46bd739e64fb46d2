"""How often do the gated ensembles converge on public series, and at what cost? Needs `pip install '.[peers]'`.

    python -m benchmarks.convergence

It fits each gated model to those `checking` tables of `public_series` that have the built-in experts. A fit that falls
back on the paper's settings counts as not converged. Each time is divided by Dynamic's on the same table.
"""

from __future__ import annotations

from time import perf_counter

import numpy as np

from benchmarks.forecast import print_row
from benchmarks.public_series import tables
from core.forecast import MODELS, Rows, fit

GATED = ("dynamic", "dynamic-diagonal", "noisy", "noisy-diagonal")


def trial(rows: Rows, model: str) -> tuple[bool, float]:
    began = perf_counter()
    ensemble = fit(rows, model)
    # A note says that the model fell back on the paper's five iterations, which is not convergence.
    return ensemble.converged and not ensemble.notes, perf_counter() - began


def main() -> None:
    fitting = (table.fitting for table in tables("checking") if table.panel == "built in")
    converged, seconds = np.array([[trial(rows, model) for model in GATED] for rows in fitting]).T
    print_row("Model", "Converged", "Median time ÷ Dynamic's")
    print_row(*["---"] * 3)
    for model, done, time in zip(GATED, converged, seconds, strict=True):
        print_row(MODELS[model], f"{done.sum():.0f} of {len(done)}", f"{np.median(time / seconds[0]):.1f}")


if __name__ == "__main__":
    main()
