"""Filtering log precisions that follow random walks. Each step is one run of the engine on `drift_step_graph`.

One run for each row would take a millisecond a row. So the filter steps through whole blocks of rows, and then through
the rows of all the blocks at once, with the blocks as independent copies. Blocks are counted from a series' first row,
so the beliefs do not depend on how the rows were handed over.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core import infer
from core.forecast.graphs import drift_step_graph
from core.forecast.progress import Progress
from core.forecast.rows import Array

BLOCK_ROWS = 16
START_VARIANCE = 0.25
MAX_SURPRISE = 10.0
"""An error counts as at most this many of its expected size, so that one mistyped truth is soon forgotten."""


class LogPrecision(NamedTuple):
    """Gaussian beliefs, one for each walk."""

    mean: Array
    var: Array


@dataclass(frozen=True)
class Walks:
    """The filter of one walk for each forecaster and series, between two batches of rows."""

    belief: LogPrecision
    """The belief after the last whole block, as (forecaster, series)."""
    pending: Array
    """The errors since then, as (forecaster, series, row, dimension), padded with NaN."""

    def extended(self, start: Array, series: int) -> Walks:
        """These walks and fresh ones from `start`, which is (forecaster,), up to this many series."""
        fresh = (len(start), series - self.pending.shape[1])
        mean = np.hstack([self.belief.mean, np.broadcast_to(start[:, None], fresh)])
        var = np.hstack([self.belief.var, np.full(fresh, START_VARIANCE)])
        return Walks(LogPrecision(mean, var), _padded(self.pending, series, axis=1))


@dataclass(frozen=True)
class Filter:
    """Takes in one batch of rows: `added` more for each series, which has had `seen` so far."""

    delay: int
    seen: Array
    added: Array

    def pending_rows(self, seen: Array) -> Array:
        """A series starts with delay − 1 empty rows, so that its first row is forecast from nothing."""
        return self.delay - 1 + seen % BLOCK_ROWS

    def run(self, walks: Walks, errors: Array, step_variance: Array, progress: Progress) -> tuple[LogPrecision, Walks]:
        """The belief from which each row is forecast, as (forecaster, series, row), and the walks after all of them.

        `errors` is (forecaster, series, row, dimension), padded with NaN, and `step_variance` is (forecaster,).
        """
        forecasters, count, length, dimensions = errors.shape
        series, rows = np.arange(count)[:, None], np.arange(length)
        blocks = (length + int((self.seen % BLOCK_ROWS).max())) // BLOCK_ROWS + 1
        history = _padded(walks.pending, (blocks + 1) * BLOCK_ROWS + self.delay, axis=2)
        history[:, series, self.pending_rows(self.seen)[:, None] + rows] = errors
        blocked = history[:, :, : blocks * BLOCK_ROWS].reshape(forecasters, count, blocks, BLOCK_ROWS, dimensions)

        starts = [walks.belief]
        for block in range(blocks - 1):
            progress.at(block / (blocks + BLOCK_ROWS))
            starts.append(_step(starts[-1], blocked[:, :, block], step_variance))
        inside = [LogPrecision(*(np.stack(part, axis=2) for part in zip(*starts, strict=True)))]
        for row in range(BLOCK_ROWS - 1):
            progress.at((blocks + row) / (blocks + BLOCK_ROWS))
            inside.append(_step(inside[-1], blocked[:, :, :, row : row + 1], step_variance))
        # At index n stands the belief after the first n rows of the history.
        mean, var = (np.stack(part, axis=3).reshape(forecasters, count, -1) for part in zip(*inside, strict=True))

        known = (self.seen % BLOCK_ROWS)[:, None] + rows
        ahead = LogPrecision(mean[:, series, known], var[:, series, known] + self.delay * step_variance[:, None, None])
        done = (self.seen % BLOCK_ROWS + self.added) // BLOCK_ROWS * BLOCK_ROWS
        pending = history[:, series, done[:, None] + np.arange(self.delay + BLOCK_ROWS - 2)]
        return ahead, Walks(LogPrecision(mean[:, series[:, 0], done], var[:, series[:, 0], done]), pending)


def _step(belief: LogPrecision, errors: Array, step_variance: Array) -> LogPrecision:
    """The belief after some more rows. `errors` has the belief's axes, and then (row, dimension)."""
    shape, rows = belief.mean.shape, errors.shape[-2]
    variance = (belief.var.T + rows * step_variance).T
    if np.isnan(errors).all():
        return LogPrecision(belief.mean, variance)
    limit = MAX_SURPRISE * np.exp(-belief.mean / 2)[..., None, None]
    errors = np.clip(errors, -limit, limit).reshape(-1, *errors.shape[-2:])
    z = infer(drift_step_graph(belief.mean.ravel(), 1 / variance.ravel(), errors))["z"]
    # A walk that saw nothing must not depend on whether others did.
    blind = np.isnan(errors).all(axis=(1, 2)).reshape(shape)
    return LogPrecision(
        np.where(blind, belief.mean, z.mean.reshape(shape)), np.where(blind, variance, z.var.reshape(shape))
    )


def _padded(values: Array, length: int, axis: int) -> Array:
    widths = [(0, length - size if index == axis else 0) for index, size in enumerate(values.shape)]
    return np.pad(values, widths, constant_values=np.nan)
