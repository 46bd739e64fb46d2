"""The engine beside hand-written numpy, its peers and itself: python -m benchmarks.engine [TABLE] [--only NAME…]

TABLE has the columns split, y, seven experts and then the features, and its `fit` rows are used. The manual's figures
are for the paper's experts on ETTh1 at horizon 96, with 3,446 rows and 33 features. Without it the data are synthetic.
BayesPy and NumPyro come with the `peers` extra.

The sides take turns on one thread, and each keeps its best time. Beside a peer, the engine's time includes checking the
graph and deriving its schedule. The hand-written sweeps compute the free energy too, and they and BayesPy must reach
the engine's posteriors. NUTS runs once, for 200 + 200 draws with its compilation. It gives the true posterior and the
engine an approximation, so that comparison is of cost alone.
"""

from __future__ import annotations

import argparse
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_limits

from benchmarks import by_hand, peers
from benchmarks.models import Ensemble, gated_graph, read_ensemble, regression_graph, synthetic
from core import Graph, Model, Posterior, Result, check, infer
from demos.xor import xor_graph

SWEEPS = 40
FRAME = 1 / 60


def race(*runners: Callable[[], Any], repeats: int = 7) -> tuple[list[float], list[Any]]:
    """The best time of each, taking turns so that a busy moment hurts all alike, and what each returned."""
    times, results = [np.inf] * len(runners), [None] * len(runners)
    for _ in range(repeats):
        for index, run in enumerate(runners):
            began = time.perf_counter()
            results[index] = run()
            times[index] = min(times[index], time.perf_counter() - began)
    return times, results


def sweep_time(graph: Graph, extra: int = 6) -> float:
    """The difference of a longer and a shorter run, which leaves out checking and planning."""
    (short, long), _ = race(partial(infer, graph, iterations=2), partial(infer, graph, iterations=2 + extra), repeats=3)
    return (long - short) / extra


def growth(name: str, build: Callable[[int], Graph], extra: int = 6) -> Iterator[str]:
    """Memory is the traced peak of an accelerated run, plus the data."""
    earlier = None
    for rows in (10_000, 100_000, 1_000_000):
        sweep = sweep_time(graph := build(rows), extra)
        tracemalloc.start()
        infer(graph, max_sweeps=8)
        memory = tracemalloc.get_traced_memory()[1] + sum(data.values.nbytes for data in graph.data.values())
        tracemalloc.stop()
        ratios = f" ({sweep / earlier[0]:.1f}× and {memory / earlier[1]:.1f}×)" if earlier else ""
        yield f"{name}, {rows:,} rows: {1e3 * sweep:.1f} ms a sweep, {memory / 1e6:.0f} MB{ratios}"
        earlier = sweep, memory


def sweeps(data: Ensemble) -> Iterator[str]:
    """The engine's time includes checking the graph and deriving its schedule."""
    for link in ("joint", "paper"):
        xor, paper = xor_graph(10, link=link), link == "paper"
        for name, variable, graph, hand in (
            ("XOR 50×50", "y", xor, partial(by_hand.xor, xor.data["φ"].values, 10, SWEEPS, paper)),
            ("Dynamic", "w", gated_graph(*data, link), partial(by_hand.dynamic, *data, SWEEPS, paper)),
        ):
            (ours, theirs), (result, (mean, energy)) = race(partial(infer, graph, iterations=SWEEPS), hand)
            assert_allclose(result[variable].mean, mean, atol=1e-5)
            assert_allclose(result.free_energy[-1], energy, rtol=1e-7)
            yield f"{name}, {link}: {ours / theirs:.2f}× the {1e3 * theirs / SWEEPS:.2f} ms of a hand-written sweep"


def bayespy(data: Ensemble) -> Iterator[str]:
    _, targets, features = data
    (ours, theirs), (result, (mean, *_)) = race(
        lambda: infer(regression_graph(targets, features), iterations=20),
        lambda: peers.bayespy_regression(targets, features, 20),
        repeats=3,
    )
    assert_allclose(result["w"].mean, mean, atol=1e-7)
    yield f"Regression, 20 sweeps: {theirs / ours:.0f}× faster than BayesPy's {theirs:.2f} s"


def numpyro(data: Ensemble) -> Iterator[str]:
    first = (data[0][:500], data[1][:, :500], data[2][:500])
    (ours,), (result,) = race(lambda: infer(gated_graph(*first)))
    (theirs,), _ = race(lambda: peers.nuts_gated(*first, warmup=200, draws=200), repeats=1)
    assert result.converged
    yield f"Dynamic, 500 rows: {theirs / ours:.0f}× faster than NUTS's {theirs:.1f} s, its compilation included"
    (both,), (posterior,) = race(lambda: corrected(infer(gated_graph(*first))))
    assert posterior.applies
    yield f"Dynamic, 500 rows, with corrected error bars: {theirs / both:.0f}× faster than NUTS"


def corrected(result: Result) -> Posterior:
    """The posterior with every belief computed, and nothing kept from an earlier call."""
    posterior = result.corrected(keep=False)
    dict(posterior)
    return posterior


def correction(data: Ensemble) -> Iterator[str]:
    graph = gated_graph(*data)
    (fit, correct), (_, posterior) = race(partial(infer, graph), partial(corrected, infer(graph)), repeats=3)
    assert posterior.applies
    yield f"Correcting Dynamic: {correct / fit:.2f}× its fit's {1e3 * fit:.0f} ms"
    times, _ = race(*(partial(corrected, infer(gated_graph(*synthetic(rows)))) for rows in (3_000, 30_000)), repeats=5)
    yield f"Correcting Dynamic on 30,000 rows: {times[1] / times[0]:.1f}× the {times[0]:.2f} s of 3,000"


def acceleration(data: Ensemble) -> Iterator[str]:
    graph = gated_graph(*data)
    quick = infer(graph).free_energy
    plain = infer(graph, accelerate=False, tolerance=1e-4, max_sweeps=20_000).free_energy
    needed = [1 + np.flatnonzero(energy < quick[-1] + 0.1)[0] for energy in (quick, plain)]
    yield f"Dynamic to 0.1 nat: {needed[0]} sweeps, {needed[1]} plain; largest rise {np.diff(quick).max():.0e}"


def scaling(_: Ensemble) -> Iterator[str]:
    return growth("Dynamic", lambda rows: gated_graph(*synthetic(rows)))


def checking(_: Ensemble) -> Iterator[str]:
    m = Model()
    level = m.clamp("start", 0.0)
    for index in range(40):
        tau, previous, level = m.precision(f"tau{index}"), level, m.gaussian(f"level{index}")
        m.gamma(gamma=tau, alpha=1.0, beta=1.0)
        m.normal(y=level, mu=previous, tau=tau)
        m.normal(y=float(index), mu=level, tau=1.0)
    graph = m.graph()
    (taken,), (problems,) = race(lambda: check(graph))
    assert not problems
    yield f"Checking {len(graph.nodes)} nodes: {taken / FRAME:.2f} frames at 60 Hz"


def main() -> None:
    benchmarks = {run.__name__: run for run in (sweeps, bayespy, acceleration, correction, scaling, checking, numpyro)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", nargs="?", type=Path, help="split, y, 7 experts, features; synthetic if left out")
    parser.add_argument("--only", nargs="+", choices=benchmarks, default=list(benchmarks))
    arguments = parser.parse_args()
    data = read_ensemble(arguments.table) if arguments.table else synthetic(3446)
    with threadpool_limits(1):
        for name in arguments.only:
            if name in ("bayespy", "numpyro") and not find_spec(name):
                print(f"{name} is not installed; the peers extra has it")
                continue
            for line in benchmarks[name](data):
                print(line, flush=True)


if __name__ == "__main__":
    main()
