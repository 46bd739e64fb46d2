"""Learning a split-branch router's nine weights from labelled points, by message passing alone."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from core import Graph, Model
from demos.teaching import Live
from demos.teaching.plots import Array

WEIGHTS = ("v", "wᴸ", "wᴿ")
LABEL = 3.0
"""The labels 1 and 0 are observed as plus and minus this."""
WIDE = 0.01
"""The precision of the weights' priors."""


def xor(points: Array) -> Array:
    """The labels of points in the square from −1 to 1."""
    return np.asarray(points[:, 0] * points[:, 1] < 0)


def spread_points(side: int, seed: int) -> Array:
    """One random point in each cell of a lattice. With an odd `side`, XOR's borders run through cells."""
    cells = np.indices((side, side)).reshape(2, -1).T
    return np.asarray((cells + np.random.default_rng([seed, 0]).random(cells.shape)) * 2 / side - 1)


def features(points: Array) -> Array:
    return np.column_stack([points, np.ones(len(points))])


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
    tau, firmness = m.clamp("τ", 10.0), m.clamp("λ", WIDE)
    router, left, right = weights = [m.gaussian(name, dim=3) for name in WEIGHTS]
    for weight, (name, mean) in zip(weights, starts(seed).items(), strict=True):
        m.normal(y=weight, mu=m.clamp(name, mean), tau=firmness)
    m.softdot(z=h, w=router, phi=phi, tau=tau)
    for side, sign, plane in (("ᴸ", 1.0, left), ("ᴿ", -1.0, right)):
        gate = m.precision(f"κ{side}", "point")
        m.pi(w=sign, phi=h, tau=tau, gamma=gate)
        m.softdot(z=y, w=plane, phi=phi, tau=gate)
    return m.graph()


def predicted(live: Live, points: Array) -> Array:
    """The mean of y at new points, as a fraction of `LABEL`: positive for the label 1."""
    return np.asarray(live.predict({"φ": features(points)}, "y", WEIGHTS)["y"].mean / LABEL)


def accuracy(live: Live, points: Array) -> float:
    """How many of the points it labels as XOR does."""
    return float(np.mean((predicted(live, points) > 0) == xor(points)))


def held_out_points(seed: int) -> Array:
    return np.random.default_rng([seed, 2]).uniform(-1, 1, (2000, 2))
