"""Learning a router from labelled points, by message passing alone.

`classifier` takes the labels as yes/no outcomes, and is the lesson's graph. `learner` is the split-branch router fitted
by squared error, which the benchmark sets beside it.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from core import Graph, Model, Result, infer
from demos.teaching import Live
from demos.teaching.plots import Array

WEIGHTS = ("v", "wᴸ", "wᴿ")
LABEL = 3.0
"""`learner` observes the labels 1 and 0 as plus and minus this."""
WIDE = 0.01
"""The precision of the weights' priors."""
SCORE_PRECISION = 0.02
"""With a firmer softdot, a few labels more often leave the weights at zero. A looser one makes each sweep slower."""
STARTS = 4
TRIAL_SWEEPS = 40
"""Each start gets this many sweeps, and only the best goes on."""
TOLERANCE, MAX_SWEEPS = 1e-4, 2000


def xor(points: Array) -> Array:
    """The labels of points in the square from −1 to 1."""
    return np.asarray(points[:, 0] * points[:, 1] < 0)


def spread_points(side: int, seed: int) -> Array:
    """One random point in each cell of a lattice. With an odd `side`, XOR's borders run through cells."""
    cells = np.indices((side, side)).reshape(2, -1).T
    return np.asarray((cells + np.random.default_rng([seed, 0]).random(cells.shape)) * 2 / side - 1)


def uniform_points(count: int, seed: int) -> Array:
    return np.random.default_rng([seed, 0]).uniform(-1, 1, (count, 2))


def symmetric_points(seed: int) -> Array:
    """16 clicks: four anywhere in a quadrant but at its very edge, and their mirror images in the other three."""
    quadrant = np.random.default_rng([seed, 0]).uniform(0.1, 0.9, (4, 2))
    return np.concatenate([quadrant * signs for signs in ((1, 1), (1, -1), (-1, 1), (-1, -1))])


def features(points: Array) -> Array:
    return np.column_stack([points, np.ones(len(points))])


def classifier(points: Array, labels: ArrayLike) -> Graph:
    """The log odds of a label are the router's score times a plane, so the router's sign turns the plane over."""
    m = Model("Learning a router")
    phi, prior_precision = m.data("φ", features(points), "point"), m.clamp("λ", WIDE)
    router, plane, score = m.gaussian("v", dim=3), m.gaussian("w", dim=3), m.gaussian("z", "point")
    for weight in (router, plane):
        m.normal(y=weight, mu=0.0, tau=prior_precision)
    h, g = m.dot(router, phi, name="h"), m.dot(plane, phi, name="g")
    m.softdot(z=score, w=h, phi=g, tau=m.clamp("τ", SCORE_PRECISION))
    m.bernoulli(y=m.data("y", np.asarray(labels, dtype=float), "point"), z=score)
    return m.graph()


def best_fit(graph: Graph, run: Callable[..., Result] = infer, seed: int = 0) -> Result:
    """The best of several starts, by free energy."""
    best = run(graph, restarts=STARTS, max_sweeps=TRIAL_SWEEPS, seed=seed)
    return run(graph, start=best, tolerance=TOLERANCE, max_sweeps=MAX_SWEEPS)


def chance(fit: Result, points: Array, run: Callable[..., Result] = infer) -> Array:
    """The probability of the label 1 at new points, under a `classifier`'s variational beliefs."""
    graph = fit.structure.graph.with_values({"φ": features(points), "y": np.full(len(points), np.nan)})
    return np.asarray(run(graph, fixed={name: fit[name] for name in ("v", "w")}, tolerance=TOLERANCE)["y"].mean)


def share_right(chances: Array, labels: Array) -> float:
    """A chance of one half, to four places, is a guess and counts as half right."""
    return float(np.mean(1 + np.sign(np.round(chances - 0.5, 4)) * np.where(labels, 1, -1)) / 2)


def observed(labels: ArrayLike) -> Array:
    return np.where(labels, LABEL, -LABEL)


def starts(seed: int) -> dict[str, Array]:
    """Random means for the weights' wide priors. A run starts from them; zeros would be a fixed point."""
    return {
        f"{name}₀": mean.round(2)
        for name, mean in zip(WEIGHTS, np.random.default_rng([seed, 1]).normal(size=(3, 3)), strict=True)
    }


def learner(points: Array, labels: ArrayLike, seed: int) -> Graph:
    """Both planes explain every label, each with its gate as its precision."""
    m = Model("Learning a router")
    phi, y, h = m.data("φ", features(points), "point"), m.data("y", observed(labels), "point"), m.gaussian("h", "point")
    tau, prior_precision = m.clamp("τ", 10.0), m.clamp("λ", WIDE)
    router, left, right = weights = [m.gaussian(name, dim=3) for name in WEIGHTS]
    for weight, (name, mean) in zip(weights, starts(seed).items(), strict=True):
        m.normal(y=weight, mu=m.clamp(name, mean), tau=prior_precision)
    m.softdot(z=h, w=router, phi=phi, tau=tau)
    for side, sign, plane in (("ᴸ", 1.0, left), ("ᴿ", -1.0, right)):
        gate = m.precision(f"κ{side}", "point")
        m.pi(w=sign, phi=h, tau=tau, gamma=gate)
        m.softdot(z=y, w=plane, phi=phi, tau=gate)
    return m.graph()


def predicted(live: Live, points: Array) -> Array:
    """A `learner`'s mean of y at new points, as a fraction of `LABEL`: positive for the label 1."""
    return np.asarray(live.predict({"φ": features(points)}, "y", WEIGHTS)["y"].mean / LABEL)


def accuracy(live: Live, points: Array) -> float:
    """The share of the points that a `learner` labels as XOR does."""
    return float(np.mean((predicted(live, points) > 0) == xor(points)))


def held_out_points(seed: int) -> Array:
    return np.random.default_rng([seed, 2]).uniform(-1, 1, (2000, 2))
