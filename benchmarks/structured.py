"""Chains, groups and counts beside statsmodels and NumPyro: python -m benchmarks.structured FOLDER [--only NAME…]

FOLDER holds radon.csv, sleep.csv, epilepsy.csv and volatility.csv. The peers come with the `peers` extra.

Those tables are Gelman and Hill's radon, lme4's sleep study, and the epilepsy counts and S&P 500 returns of MASS. Their
models are in `reference_models`. The chain of 100,000 steps is generated.

A whole fit's time includes checking and planning, and a sweep's does not. Both sides run on one thread, and must find
the same estimates. NUTS runs once, for 200 + 200 draws with its compilation.
"""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_limits

from benchmarks import peers
from benchmarks import reference_models as models
from benchmarks.engine import growth, race, sweep_time
from core import infer

STEPS = 100_000


def walk(steps: int) -> pd.DataFrame:
    """A noisy random walk with about the Nile's variances."""
    random = np.random.default_rng(0)
    return pd.DataFrame({"flow": 1000 + random.normal(0, 38, steps).cumsum() + random.normal(0, 123, steps)})


def houses(rows: int) -> pd.DataFrame:
    """Ten rows to a group."""
    random = np.random.default_rng(0)
    county, floor = random.integers(rows // 10, size=rows), random.integers(2, size=rows)
    y = random.normal(1.5, 0.3, rows // 10)[county] - 0.7 * floor + random.normal(0, 0.7, rows)
    return pd.DataFrame({"county": county, "floor": floor, "log_radon": y})


def chain(_: Path) -> Iterator[str]:
    from statsmodels.tsa.statespace.structural import UnobservedComponents

    table = walk(STEPS)
    graph, peer = models.nile(table), UnobservedComponents(table.flow.to_numpy(), "llevel")
    (ours, theirs), (result, fitted) = race(partial(infer, graph), partial(peer.fit, disp=False), repeats=1)
    variances = [1 / result[name].mean for name in ("tau_y", "tau_x")]
    assert result.converged
    assert_allclose(variances, fitted.params, rtol=0.01)
    (smoother,), (smoothed,) = race(partial(peer.smooth, variances, return_ssm=True), repeats=3)
    assert_allclose(result["x"].mean[100:], smoothed.smoothed_state[0, 100:], atol=1e-2)
    sweep = sweep_time(graph, 30)
    yield f"A sweep of {STEPS:,} steps: {smoother / sweep:.0f}× faster than the smoother's {smoother:.2f} s"
    yield f"Both precisions learned: {theirs / ours:.1f}× faster than UnobservedComponents.fit's {theirs:.1f} s"


def groups(folder: Path) -> Iterator[str]:
    from statsmodels.regression.mixed_linear_model import MixedLM, MixedLMParams

    radon, sleep = (pd.read_csv(folder / f"{name}.csv") for name in ("radon", "sleep"))
    independent = MixedLMParams.from_components(np.ones(2), np.eye(2))
    for name, table, fit in (
        ("radon", radon, MixedLM.from_formula("log_radon ~ floor", radon, groups="county").fit),
        (
            "sleep",
            sleep,
            partial(
                MixedLM.from_formula("reaction ~ day", sleep, re_formula="~day", groups="subject").fit, free=independent
            ),
        ),
    ):
        (ours, theirs), (result, fitted) = race(partial(infer, models.MODELS[name](table)), fit)
        assert result.converged
        assert_allclose(result["b"].mean.flat[-1], fitted.fe_params.iloc[-1], rtol=0.01)
        yield f"{name}: {theirs / ours:.1f}× faster than MixedLM.fit's {1e3 * theirs:.0f} ms"


def sites(folder: Path) -> Iterator[str]:
    import numpyro  # noqa: F401 - its import is not part of its time

    for name, nuts, precision in (
        ("epilepsy", peers.nuts_epilepsy, "tau_u"),
        ("volatility", peers.nuts_volatility, "tau_z"),
    ):
        table = pd.read_csv(folder / f"{name}.csv")
        (ours,), (result,) = race(partial(infer, models.MODELS[name](table)))
        (theirs,), (draws,) = race(partial(nuts, table), repeats=1)
        logs = np.log(draws[precision])
        assert result.converged and abs(result[precision].mean_log - logs.mean()) < logs.std()
        yield f"{name}: {theirs / ours:.0f}× faster than NUTS's {theirs:.1f} s, its compilation included"


def scaling(_: Path) -> Iterator[str]:
    yield from growth("A local level", lambda rows: models.nile(walk(rows)), extra=20)
    yield from growth("Varying intercepts", lambda rows: models.radon(houses(rows)), extra=20)


def main() -> None:
    benchmarks = {run.__name__: run for run in (chain, groups, sites, scaling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=benchmarks, default=list(benchmarks))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        for name in arguments.only:
            for line in benchmarks[name](arguments.folder):
                print(line, flush=True)


if __name__ == "__main__":
    main()
