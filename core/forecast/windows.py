"""A standardised series, seen through a sliding window."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core.forecast.progress import Progress
from core.forecast.rows import Array, Shapes

Weights = Mapping[str, Array]


@dataclass(frozen=True)
class Windows:
    inputs: Array
    """(row, channel, step): a view, not a copy. The targets' channels come first."""
    targets: Array
    """(row, dimension): the value a horizon after each window's end, NaN where it is not known."""

    @classmethod
    def over(cls, series: Array, dimensions: int, window: int, horizon: int) -> Windows:
        """One row for each full window. A gap in the inputs takes the last value before it."""
        latest = np.maximum.accumulate(np.where(np.isnan(series), 0, np.arange(len(series))[:, None]), axis=0)
        filled = np.nan_to_num(np.take_along_axis(series, latest, axis=0))
        future = np.vstack([series[:, :dimensions], np.full((horizon, dimensions), np.nan)])
        return cls(np.lib.stride_tricks.sliding_window_view(filled, window, axis=0), future[window - 1 + horizon :])

    def __len__(self) -> int:
        return len(self.targets)

    def __getitem__(self, rows: slice) -> Windows:
        return Windows(self.inputs[rows], self.targets[rows])

    @property
    def history(self) -> Array:
        """The targets' own windows."""
        return self.inputs[:, : self.targets.shape[1]]

    def held_out(self) -> tuple[Windows, Windows]:
        """The earlier rows to train on, and the last fifth to choose a penalty or a checkpoint on."""
        cut = len(self) * 4 // 5
        return self[:cut], self[cut:]


class Learner(NamedTuple):
    """An expert or a maker of features. It gives one row of numbers for each window."""

    train: Callable[[Windows, Progress], Weights]
    apply: Callable[[Weights, Windows], Array]
    shapes: Callable[[int, int, int], Shapes]
    """The shapes of the weights, for so many channels, steps and targets. -1 stands for any length."""
