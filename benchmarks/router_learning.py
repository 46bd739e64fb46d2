"""Can message passing learn XOR's router from labelled points? Accuracy on 2,000 new points, from random starts."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from core import Graph, Model, infer
from demos.router_learning import WEIGHTS, accuracy, features, held_out_points, learner, spread_points, starts, xor
from demos.teaching import Live
from demos.teaching.plots import Array

SEEDS = range(2000, 2020)
"""None of these played a part in choosing the model."""
GOOD = 0.95
MOST_SWEEPS = 300


def uniform_points(count: int, seed: int) -> Array:
    return np.random.default_rng([seed, 0]).uniform(-1, 1, (count, 2))


def two_experts(points: Array, labels: Array, seed: int) -> Graph:
    """The graph of `demos.xor` at τ = 10, with unknown weights and y observed. The experts say −1 and 1."""
    m, each = Model(), ("expert", "point")
    phi, h, score = m.data("φ", features(points), "point"), m.gaussian("h", each), m.gaussian("m", each)
    router, left, right = weights = [m.gaussian(name, "expert", dim=3) for name in WEIGHTS]
    for weight, first, second in zip(weights, starts(seed).items(), starts(2 * seed).values(), strict=True):
        m.normal(y=weight, mu=m.clamp(first[0], [first[1], second], "expert"), tau=0.01)
    m.softdot(z=h, w=router, phi=phi, tau=10.0)
    precisions = [m.precision(name, each) for name in ("κᴸ", "κᴿ", "γ")]
    for side, sign, plane, gate in (("ᴸ", 1.0, left, precisions[0]), ("ᴿ", -1.0, right, precisions[1])):
        m.pi(w=sign, phi=h, tau=10.0, gamma=gate)
        m.softdot(z=(leaf := m.gaussian(f"z{side}", each)), w=plane, phi=phi, tau=10.0)
        m.normal(y=score, mu=leaf, tau=gate)
    for precision in precisions:
        m.gamma(gamma=precision, alpha=1.0, beta=1.0)
    m.exp(z=score, gamma=precisions[2])
    m.normal(y=m.data("y", 2.0 * labels - 1, "point"), mu=m.clamp("ŷ", (-1.0, 1.0), "expert"), tau=precisions[2])
    return m.graph()


def trial(model: Callable[[Array, Array, int], Graph], points: Array, seed: int) -> tuple[float, float]:
    """The accuracy, and the largest size of a router weight."""
    graph, new = model(points, xor(points), seed), held_out_points(seed)
    live = Live(graph, infer(graph, max_sweeps=MOST_SWEEPS))
    return accuracy(live, new), float(np.abs(live.belief("v").mean).max())


def main() -> None:
    print("| Graph | Labelled points | Seeds at 95% | Median | Worst | Largest router weight (median) |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name, model, kind, draw, size in (
        ("The lesson's", learner, "625, spread", spread_points, 25),
        ("The lesson's", learner, "225, spread", spread_points, 15),
        ("The lesson's", learner, "625, uniform", uniform_points, 625),
        ("The lesson's", learner, "5,000, uniform", uniform_points, 5000),
        ("Two-expert XOR", two_experts, "625, spread", spread_points, 25),
    ):
        right, weight = np.transpose([trial(model, draw(size, seed), seed) for seed in SEEDS])
        counts = f"{np.sum(right >= GOOD)} of {len(SEEDS)} | {np.median(right):.1%} | {right.min():.1%}"
        print(f"| {name} | {kind} | {counts} | {np.median(weight):.2g} |", flush=True)


if __name__ == "__main__":
    main()
