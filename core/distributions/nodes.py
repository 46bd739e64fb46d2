"""Fixed points that stand for a standard normal, in averages over many dimensions."""

from __future__ import annotations

from functools import cache

import numpy as np
from scipy.special import ndtri

from core.distributions.special import square_root
from core.graph.data import Array

NODES = 512


@cache
def normal_nodes(dimensions: int) -> Array:
    """Equal-weight points with a standard normal's mean and covariance: a Latin hypercube and its mirror image."""
    random, half = np.random.default_rng(0), NODES // 2
    quantiles = ndtri(0.5 + (np.arange(half) + 0.5) / NODES)
    points = np.stack([random.permutation(quantiles) * random.choice([-1, 1], half) for _ in range(dimensions)])
    points = np.linalg.solve(square_root(points @ points.T / half), points)
    return np.hstack([points, -points])
