"""Mixtures, chains and networks beside their peers: python -m benchmarks.categories [FOLDER] [--only NAME…]

It needs `pip install scikit-learn hmmlearn pgmpy pyagrum`. FOLDER holds the networks alarm, hepar2 and andes of the
bnlearn repository, each as NAME.bif beside a NAME.json that has its "evidence". Without FOLDER they are left out.

The mixture and the hidden Markov model have 100,000 generated rows. Only the time of a sweep is compared, without the
start, and their answers are not. For a network, every library has it loaded before the clock starts. The time is the
best of five, from new evidence to all the posteriors, which must agree. Everything runs on one thread.
"""

from __future__ import annotations

import argparse
import json
import logging
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_limits

from benchmarks.engine import race
from core import Graph, Model, infer, load
from core.graph.data import Array

ROWS = 100_000
SWEEPS = 10


def points(rows: int) -> Array:
    random = np.random.default_rng(0)
    return random.normal(size=(rows, 2)) + 3 * random.integers(5, size=(rows, 1))


def series(rows: int) -> Array:
    random = np.random.default_rng(0)
    return random.normal(size=rows) + 2 * (np.cumsum(random.random(rows) < 0.1) % 3)


def mixture_graph(rows: int) -> Graph:
    m = Model()
    m.plate("cluster", 5)
    z, p = m.category("z", "cluster", "obs"), m.probabilities("p", "cluster")
    mu, precision = m.gaussian("mu", "cluster", dim=2), m.precision("L", "cluster", dim=2)
    m.dirichlet(p=p, alpha=1.0)
    m.categorical(y=z, p=p)
    m.normal(y=mu, mu=0.0, tau=1e-4)
    m.wishart(precision=precision, df=3, rate=1.0)
    m.normal(y=m.data("y", points(rows), "obs"), mu=m.pick(mu, z), tau=m.pick(precision, z))
    return m.graph()


def chain_graph(rows: int) -> Graph:
    m = Model()
    m.plate("state", 3)
    s, first, moves = (
        m.category("s", "state", "time"),
        m.category("s0", "state"),
        m.probabilities("A", "state", "state"),
    )
    mu, tau = m.gaussian("mu", "state"), m.precision("tau", "state")
    m.categorical(y=first, p=[1 / 3] * 3)
    m.dirichlet(p=moves, alpha=1.0)
    m.normal(y=mu, mu=0.0, tau=1e-4)
    m.gamma(gamma=tau, alpha=1.0, beta=1.0)
    m.categorical(y=s, p=m.pick(moves, m.previous(s, "time", first=first)))
    m.normal(y=m.data("y", series(rows), "time"), mu=m.pick(mu, s), tau=m.pick(tau, s))
    return m.graph()


def our_sweep(graph: Graph) -> float:
    """The median time from one sweep's end to the next, free energy included."""
    ends: list[float] = []
    infer(graph, iterations=SWEEPS + 1, progress=lambda *_: ends.append(time.perf_counter()))
    return float(np.median(np.diff(ends)))


def their_sweep(fit: Callable[[int], Any]) -> float:
    """The difference of a longer and a shorter fit, which leaves out the start."""
    (short, long), _ = race(partial(fit, 2), partial(fit, 2 + SWEEPS), repeats=3)
    return (long - short) / SWEEPS


def _beside(work: str, graph: Graph, peer: str, fit: Callable[[int], Any]) -> str:
    theirs, ours = their_sweep(fit), min(our_sweep(graph) for _ in range(3))
    return f"A sweep of {work}: {1e3 * ours:.1f} ms, {theirs / ours:.1f}× faster than {peer}"


def mixture(_: Path | None) -> Iterator[str]:
    from sklearn.mixture import BayesianGaussianMixture

    rows = points(ROWS)

    def fit(sweeps: int) -> None:
        BayesianGaussianMixture(n_components=5, max_iter=sweeps, tol=0, init_params="random", random_state=0).fit(rows)

    yield _beside("a mixture", mixture_graph(ROWS), "scikit-learn", fit)


def chain(_: Path | None) -> Iterator[str]:
    from hmmlearn.vhmm import VariationalGaussianHMM

    rows = series(ROWS)[:, None]

    def fit(sweeps: int) -> None:
        VariationalGaussianHMM(n_components=3, n_iter=sweeps, tol=-np.inf, random_state=0).fit(rows)

    yield _beside("a hidden Markov model", chain_graph(ROWS), "hmmlearn", fit)


def networks(folder: Path | None) -> Iterator[str]:
    """Each library has the network loaded and its engine made, and then gets the evidence."""
    for name in ("alarm", "hepar2", "andes") if folder else ():
        yield _network(Path(folder or "") / f"{name}.bif")


def _network(path: Path) -> str:
    import pyagrum
    from pgmpy.inference import VariableElimination
    from pgmpy.readwrite import BIFReader

    evidence, graph = json.loads(path.with_suffix(".json").read_text())["evidence"], load(path)
    names = [name for name in infer(graph) if name not in evidence]
    elimination = VariableElimination(BIFReader(str(path)).get_model())
    propagation = pyagrum.LazyPropagation(pyagrum.loadBN(str(path)))
    propagation.setNumberOfThreads(1)

    def ours() -> list[Array]:
        result = infer(graph.with_evidence(evidence))
        return [result[name].probabilities for name in names]

    def with_pgmpy() -> list[Array]:
        return [elimination.query([name], evidence, show_progress=False).values for name in names]

    def with_pyagrum() -> list[Array]:
        propagation.eraseAllEvidence()
        propagation.setEvidence(evidence)
        propagation.makeInference()
        return [propagation.posterior(name).toarray() for name in names]

    (mine, pgmpy, agrum), found = race(ours, with_pgmpy, with_pyagrum, repeats=5)
    for theirs in found[1:]:
        assert_allclose(np.concatenate(found[0]), np.concatenate(theirs), atol=1e-5)
    return (
        f"{path.stem}: {1e3 * mine:.1f} ms, {pgmpy / mine:.1f}× faster than pgmpy, {mine / agrum:.1f}× pyAgrum's time"
    )


def scaling(_: Path | None) -> Iterator[str]:
    for name, build in (("Mixture", mixture_graph), ("Hidden Markov model", chain_graph)):
        earlier = None
        for rows in (10_000, 100_000, 1_000_000):
            sweep = min(map(our_sweep, [graph := build(rows)] * 2))
            tracemalloc.start()
            infer(graph, iterations=3)
            memory = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            ratios = f" ({sweep / earlier[0]:.1f}× and {memory / earlier[1]:.1f}×)" if earlier else ""
            yield f"{name}, {rows:,} rows: {1e3 * sweep:.1f} ms a sweep, {memory / 1e6:.0f} MB{ratios}"
            earlier = sweep, memory


def main() -> None:
    benchmarks = {run.__name__: run for run in (mixture, chain, networks, scaling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="alarm, hepar2 and andes as .bif, with evidence as .json")
    parser.add_argument("--only", nargs="+", choices=benchmarks, default=list(benchmarks))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # The peers are stopped before they converge.
    logging.disable(logging.WARNING)
    with threadpool_limits(1):
        for name in arguments.only:
            for line in benchmarks[name](arguments.folder):
                print(line, flush=True)


if __name__ == "__main__":
    main()
