"""Whether chains agree."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from core.graph.data import Array


def r_hat(draws: Array) -> Array:
    """Rank-normalised split R-hat (Vehtari et al., 2021) of (chain, draw, …): the worse of location and spread."""
    half = draws.shape[1] // 2
    split = np.concatenate([draws[:, :half], draws[:, -half:]])
    return np.maximum(_of_ranks(split), _of_ranks(np.abs(split - np.median(split, axis=(0, 1)))))


def _of_ranks(draws: Array) -> Array:
    from scipy.stats import rankdata  # scipy.stats alone takes longer to import than the rest of `core`.

    chains, length = draws.shape[:2]
    ranks = rankdata(draws.reshape(chains * length, -1), axis=0).reshape(draws.shape)
    scores = ndtri((ranks - 3 / 8) / (chains * length + 1 / 4))
    within, between = scores.var(axis=1, ddof=1).mean(axis=0), scores.mean(axis=1).var(axis=0, ddof=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.sqrt((length - 1) / length + between / within)
    return np.where(np.ptp(ranks, axis=(0, 1)) > 0, ratio, 1.0)
