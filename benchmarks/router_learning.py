"""Can message passing learn XOR's router from labelled points? Accuracy on 2,000 new points, from random starts.

    python -m benchmarks.router_learning

Each graph is fitted to each pattern of points under 20 seeds. The table counts the seeds that reach the target
accuracy.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from core import Graph, Model, infer
from demos.router_learning import (
    WEIGHTS,
    accuracy,
    best_fit,
    chance,
    classifier,
    features,
    held_out_points,
    learner,
    share_right,
    spread_points,
    starts,
    symmetric_points,
    uniform_points,
    xor,
)
from demos.teaching import Live
from demos.teaching.plots import Array

SEEDS = range(5000, 5020)
"""None of these played a part in choosing a model or its constants."""
MAX_SWEEPS = 300
"""The most sweeps for the two graphs that fit by squared error."""
LATTICE = np.array([(x1, x2) for x1 in (-0.75, -0.25, 0.25, 0.75) for x2 in (-0.75, -0.25, 0.25, 0.75)])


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


def yes_no(points: Array, seed: int) -> float:
    new = held_out_points(seed)
    return share_right(chance(best_fit(classifier(points, xor(points)), seed=seed), new), xor(new))


def squared_error(model: Callable[[Array, Array, int], Graph], points: Array, seed: int) -> float:
    graph = model(points, xor(points), seed)
    return accuracy(Live(graph, infer(graph, max_sweeps=MAX_SWEEPS)), held_out_points(seed))


def main() -> None:
    branches, figure = partial(squared_error, learner), partial(squared_error, two_experts)
    cases: list[tuple[str, Callable[[Array, int], float], str, Callable[[int], Array], float]] = [
        ("The lesson's", yes_no, "16, a 4 × 4 lattice", lambda _: LATTICE, 0.9),
        ("The lesson's", yes_no, "16, mirrored", symmetric_points, 0.9),
        ("The lesson's", yes_no, "200, uniform", partial(uniform_points, 200), 0.95),
        ("Two branches, squared error", branches, "16, mirrored", symmetric_points, 0.9),
        ("Two branches, squared error", branches, "200, uniform", partial(uniform_points, 200), 0.95),
        ("The XOR figure's, τ = 10", figure, "625, spread", partial(spread_points, 25), 0.95),
    ]
    print("| Graph | Labelled points | Target | Seeds that reach it | Median | Worst |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name, trial, kind, draw, target in cases:
        right = np.array([trial(draw(seed), seed) for seed in SEEDS])
        figures = f"{np.sum(right >= target)} of {len(SEEDS)} | {np.median(right):.1%} | {right.min():.1%}"
        print(f"| {name} | {kind} | {target:.0%} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
