"""Whether error bars are true: python -m benchmarks.error_bars [coverage] [xor]

`coverage` draws 200 data sets from each of four models, with the unknowns drawn from the models' own priors and ten
rows held out. It counts how often a 95% interval holds the true value, both corrected and variational. `xor` holds the
standard deviation at ten pixels against that of 48,000 draws of the sampler, at τ = 10 and τ = 500.
"""

from __future__ import annotations

import sys
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
from threadpoolctl import threadpool_limits

from core import Graph, Handle, Model, infer, sample
from core.graph.data import Array
from demos.xor import xor_graph

DATA_SETS = 200
HELD_OUT = 10
PIXELS = [
    (0.05, 0.05),
    (0.95, 0.05),
    (0.25, 0.75),
    (0.7, 0.8),
    (0.5, 0.5),
    (0.5, 0.15),
    (0.2, 0.5),
    (0.45, 0.9),
    (0.6, 0.4),
    (0.35, 0.3),
]


class Simulation:
    """Builds a model and draws its true values side by side."""

    def __init__(self, seed: int, structured: bool = True) -> None:
        self.random, self.model = np.random.default_rng(seed), Model(structured=structured)
        self.truth: dict[str, Array] = {}

    def gaussian(
        self, name: str, tau: float | Handle, plate: tuple[str, int] | None = None, dim: int | None = None
    ) -> Handle:
        x = self.model.gaussian(name, plate[:1] if plate else (), dim)
        self.model.normal(y=x, mu=0.0, tau=tau)
        precision = self.truth[tau.name] if isinstance(tau, Handle) else tau
        self.truth[name] = self.random.normal(0, precision**-0.5, [size for size in (plate and plate[1], dim) if size])
        return x

    def precision(self, name: str, alpha: float, beta: float) -> Handle:
        self.model.gamma(gamma=(tau := self.model.precision(name)), alpha=alpha, beta=beta)
        self.truth[name] = np.asarray(self.random.gamma(alpha, 1 / beta))
        return tau

    def features(self, rows: int) -> tuple[Handle, Array]:
        values = np.column_stack([np.ones(rows), self.random.uniform(-1, 1, rows)])
        return self.model.data("x", values, "obs"), values

    def groups(self, name: str, tau: Handle, count: int, rows: int) -> tuple[Handle, Array]:
        group = np.arange(rows) % count
        effects = self.gaussian(name, tau, ("group", count))
        return self.model.pick(effects, self.model.index("group", group, "obs")), self.truth[name][group]

    def outcome(self, values: Array) -> Handle:
        self.truth["y"] = values
        return self.model.data("y", np.concatenate([values[:-HELD_OUT], np.full(HELD_OUT, np.nan)]), "obs")

    def noise(self, precision: Array, rows: int) -> Array:
        return self.random.normal(size=np.broadcast_shapes(precision.shape, rows)) * precision**-0.5


def gate(seed: int) -> Simulation:
    """Mean field, as in the paper, with τ = 100."""
    s, rows = Simulation(seed, structured=False), 210
    (x, features), w = s.features(rows), s.gaussian("w", 1.0, ("expert", 2), 2)
    scores = s.truth["w"] @ features.T + s.noise(np.full((2, 1), 100.0), rows)
    y, gamma = s.random.normal(size=rows), s.model.precision("gamma", ("expert", "obs"))
    s.model.pi(w=w, phi=x, tau=100.0, gamma=gamma)
    s.model.normal(
        y=s.outcome(y), mu=s.model.data("experts", y + s.noise(np.exp(scores), rows), ("expert", "obs")), tau=gamma
    )
    return s


def hierarchy(seed: int) -> Simulation:
    s, rows = Simulation(seed), 130
    (x, features), b = s.features(rows), s.gaussian("b", 0.25, dim=2)
    (u, effects), tau = s.groups("u", s.precision("tau_u", 4, 1), 30, rows), s.precision("tau_y", 4, 4)
    y = features @ s.truth["b"] + effects + s.noise(s.truth["tau_y"], rows)
    s.model.normal(y=s.outcome(y), mu=s.model.dot(b, x) + u, tau=tau)
    return s


def chain(seed: int) -> Simulation:
    s, rows = Simulation(seed), 110
    x0, tau_x, tau_y = s.gaussian("x0", 0.25), s.precision("tau_x", 4, 0.5), s.precision("tau_y", 4, 4)
    s.truth["x"], x = s.truth["x0"] + s.noise(s.truth["tau_x"], rows).cumsum(), s.model.gaussian("x", "obs")
    s.model.normal(y=x, mu=s.model.previous(x, "obs", x0), tau=tau_x)
    s.model.normal(y=s.outcome(s.truth["x"] + s.noise(s.truth["tau_y"], rows)), mu=x, tau=tau_y)
    return s


def poisson(seed: int) -> Simulation:
    s, rows = Simulation(seed), 130
    (x, features), b = s.features(rows), s.gaussian("b", 2.0, dim=2)
    (u, effects), rate = s.groups("u", s.precision("tau_u", 4, 0.5), 30, rows), s.model.precision("rate", "obs")
    s.model.exp(z=s.model.dot(b, x) + u, gamma=rate)
    s.model.poisson(
        y=s.outcome(1.0 * s.random.poisson(20 * np.exp(features @ s.truth["b"] + effects))), gamma=rate, exposure=20
    )
    return s


def coverage_of(simulate: Callable[[int], Simulation]) -> Iterator[str]:
    hits: dict[tuple[str, bool], list[float]] = defaultdict(list)
    applied = 0
    for seed in range(DATA_SETS):
        simulation = simulate(seed)
        result = infer(simulation.model.graph())
        applied += result.corrected().applies
        for name, truth in simulation.truth.items():
            for corrected in (True, False):
                low, high = result.corrected(linear_response=corrected).interval(name)
                inside = (low <= truth) & (truth <= high)
                hits[name, corrected].append(np.mean(inside[-HELD_OUT:] if name == "y" else inside))
    cells = (f"{name} {np.mean(hits[name, True]):.1%} ({np.mean(hits[name, False]):.1%})" for name in simulation.truth)
    yield f"{simulate.__name__}, corrected in {applied} of {DATA_SETS} (variational in brackets): {', '.join(cells)}"


def coverage() -> Iterator[str]:
    for simulate in (gate, hierarchy, chain, poisson):
        yield from coverage_of(simulate)


def xor() -> Iterator[str]:
    for tau in (10, 500):
        graph: Graph = xor_graph(tau, PIXELS)
        result, draws = infer(graph), sample(graph, draws=3000, warmup=500, chains=16, keep="y")
        truth = draws["y"].std(axis=(0, 1))
        ratios = (beliefs["y"].std / truth for beliefs in (result.corrected(), result))
        whole, papers = (f"{ratio.min():.3f} to {ratio.max():.3f}" for ratio in ratios)
        assert draws.converged
        yield f"XOR, τ = {tau}: the whole std is {whole} of the sampler's, and the paper's {papers}"


if __name__ == "__main__":
    with threadpool_limits(1):
        for run in (coverage, xor):
            if run.__name__ in (sys.argv[1:] or [run.__name__]):
                for line in run():
                    print(line, flush=True)
