"""A series' season, and the window that it calls for."""

from __future__ import annotations

import numpy as np

from core.forecast.rows import Array

WINDOW = 96
MAX_WINDOW = 2_000
MIN_WINDOWS = 30
MIN_SEASONS = 2.5
MIN_AUTOCORRELATION = 0.4


def default_window(length: int, horizon: int, season: int | None = None) -> int:
    """96 rows or a tenth of the series; but a whole season if that would miss the target's period a season earlier.

    A season that would leave too few windows to learn from is ignored.
    """
    default = min(WINDOW, max(2, length // 10))
    if not season or reaches_season(default, horizon, season):
        return default
    longest = min(MAX_WINDOW, length - horizon + 1 - MIN_WINDOWS, length // 2)
    return season if season <= longest else default


def reaches_season(window: int, horizon: int, season: int) -> bool:
    """Whether the window holds a value that is a whole number of seasons before the target."""
    return -horizon % season < window


def find_season(values: Array) -> int | None:
    """The lag at which a series' changes repeat most, if they clearly do. For a series that has no calendar."""
    changes = np.diff(values)
    known = np.isfinite(changes)
    longest = min(int(len(values) / MIN_SEASONS), MAX_WINDOW)
    if longest < 2 or not known.any():
        return None
    changes = np.where(known, changes - changes[known].mean(), 0.0)
    spectrum = np.fft.rfft(changes / (np.abs(changes).max() or 1.0), 2 * len(changes))
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[: longest + 1]
    # A smooth series is like itself at short lags too, so a season must lie past the first lag where it is not.
    start = int((covariance < 0).argmax())
    lag = start + int(covariance[start:].argmax())
    return lag if start and covariance[lag] > MIN_AUTOCORRELATION * covariance[0] else None
