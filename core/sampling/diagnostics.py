"""Whether chains agree, and how much their draws are worth."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from core.graph.data import Array


def r_hat(draws: Array) -> Array:
    """Rank-normalised split R-hat (Vehtari et al., 2021) of (chain, draw, …): the worse of location and spread."""
    split = _halves(draws)
    return np.maximum(_of_ranks(split), _of_ranks(np.abs(split - np.median(split, axis=(0, 1)))))


def effective_sample_size(draws: Array) -> Array:
    """The bulk effective sample size of the same paper, with Geyer's initial monotone sequence."""
    scores = _normal_scores(_halves(draws))
    chains, length = scores.shape[:2]
    spectrum = np.abs(np.fft.rfft(scores - scores.mean(axis=1, keepdims=True), 2 * length, axis=1)) ** 2
    autocovariance = np.fft.irfft(spectrum.mean(axis=0), axis=0)[:length] / length
    total = autocovariance[0] + scores.mean(axis=1).var(axis=0, ddof=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        correlation = 1 - (autocovariance[0] * length / (length - 1) - autocovariance) / total
    correlation[0] = 1
    pairs = correlation[0 : length - 1 : 2] + correlation[1:length:2]
    time = 2 * np.maximum(np.minimum.accumulate(pairs, axis=0), 0).sum(axis=0) - 1
    size = chains * length
    return np.where(np.ptp(scores, axis=(0, 1)) > 0, size / np.maximum(time, 1 / np.log10(size)), size)


def _halves(draws: Array) -> Array:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _normal_scores(draws: Array) -> Array:
    from scipy.stats import rankdata  # scipy.stats alone takes longer to import than the rest of `core`.

    chains, length = draws.shape[:2]
    ranks = rankdata(draws.reshape(chains * length, -1), axis=0).reshape(draws.shape)
    return ndtri((ranks - 3 / 8) / (chains * length + 1 / 4))


def _of_ranks(draws: Array) -> Array:
    scores, length = _normal_scores(draws), draws.shape[1]
    within, between = scores.var(axis=1, ddof=1).mean(axis=0), scores.mean(axis=1).var(axis=0, ddof=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.sqrt((length - 1) / length + between / within)
    return np.where(np.ptp(scores, axis=(0, 1)) > 0, ratio, 1.0)
