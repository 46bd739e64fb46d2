"""Averages over rows that have gaps and that resemble their neighbours."""

from __future__ import annotations

import numpy as np

from core.forecast.rows import Array


def mean_present(values: Array, axis: int | tuple[int, ...], default: float = 0.0) -> Array:
    """The mean of what is not NaN; `default` where that is nothing."""
    count = (~np.isnan(values)).sum(axis=axis)
    return np.where(count > 0, np.nansum(values, axis=axis) / np.maximum(count, 1), default)


def centre_and_spread(values: Array) -> tuple[Array, Array]:
    """Each column's mean and standard deviation. A column that is constant but for rounding gets a spread of 0."""
    centre = mean_present(values, 0)
    spread = np.sqrt(mean_present((values - centre) ** 2, 0))
    return centre, np.where(spread > 1e-12 * np.abs(centre), spread, 0.0)


def standardised(values: Array, centre: Array, spread: Array) -> Array:
    """The values in standard units. Gaps and constant columns become 0."""
    return np.nan_to_num((values - centre) / np.where(spread > 0, spread, np.inf))


def with_one(values: Array) -> Array:
    return np.column_stack([np.ones(len(values)), values])


def effective_rows(series: Array) -> float:
    """How many independent values would tell as much about the mean: Geyer's initial positive sequence."""
    count = len(series)
    deviations = series - series.mean() if count else series
    size = np.abs(deviations).max(initial=0.0)
    if count < 4 or not 0 < size < np.inf:
        return float(count)
    spectrum = np.fft.rfft(deviations / size, 2 * count)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[: count - count % 2]
    pairs = covariance.reshape(-1, 2).sum(axis=1) / covariance[0]
    kept = np.minimum.accumulate(pairs[: np.argmax(np.append(pairs, 0.0) <= 0)])
    return count / max(1.0, float(2 * kept.sum() - 1))


def standard_error(series: Array) -> float:
    """The standard error of the mean, allowing for autocorrelation."""
    return float(series.std() / np.sqrt(max(effective_rows(series) - 1, 1.0)))


def softmax(scores: Array, present: Array) -> Array:
    """Shares along the first axis, among those present. All are 0 where none is."""
    masked = np.where(present, scores, -np.inf)
    weights = np.exp(masked - np.nan_to_num(masked.max(axis=0), neginf=0.0))
    return weights / np.maximum(weights.sum(axis=0), 1.0)


def blended(shares: Array, predictions: Array) -> Array:
    """The weighted mean, as (row, dimension)."""
    return np.einsum("kn,knd->nd", shares, np.nan_to_num(predictions))


def index_within_group(groups: Array) -> Array:
    """For each item, how many of its group come before it. Groups are numbered from 0."""
    order, sizes = np.argsort(groups, kind="stable"), np.bincount(groups)
    places = np.empty(len(groups), int)
    places[order] = np.arange(len(groups)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return places


def group_means(values: Array, groups: Array, count: int) -> Array:
    """The mean along the first axis of what is not NaN in each group; NaN where that is nothing."""
    totals, sizes = np.zeros((2, count, *values.shape[1:]))
    np.add.at(totals, groups, np.nan_to_num(values))
    np.add.at(sizes, groups, ~np.isnan(values))
    return totals / np.where(sizes > 0, sizes, np.nan)


def without_group_offsets(values: Array, groups: Array | None) -> Array:
    """The values with each group shifted to the overall mean, so that offsets between series are not noise."""
    if groups is None or not np.isfinite(values).all():
        return values
    _, numbers, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    size = sizes[numbers]
    means = np.where(size > 1, group_means(values, numbers, len(sizes))[numbers], values.mean())
    deviations = (values - means) * np.sqrt(size / np.maximum(size - 1, 1))
    return values.mean() + deviations - deviations.mean()
