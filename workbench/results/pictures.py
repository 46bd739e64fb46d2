"""Numbers over a grid, in the form that the page's `<Heatmap>` draws."""

from __future__ import annotations

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from core.graph.data import Array, Grid

AXES = ("x₁", "x₂")
_LARGEST = float(np.finfo(np.float32).max)
_SMALLEST = float(np.finfo(np.float32).tiny)


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    log: bool = False

    @classmethod
    def around(cls, values: Array, log: bool = False, zero: bool = False) -> Self:
        """Round limits that hold the values. With `zero`, a linear scale starts there."""
        present = np.clip(values[~np.isnan(values)], _SMALLEST if log else -_LARGEST, _LARGEST)
        low, high = (float(present.min()), float(present.max())) if present.size else (1.0, 1.0)
        if log:
            first = math.floor(math.log10(low))
            return cls(10.0**first, 10.0 ** max(first + 1, math.ceil(math.log10(high))), True)
        if zero:
            low = 0.0
        if high - low <= 1e-5 * max(abs(low), abs(high), 1e-30):
            margin = abs(high) / 2 or 0.5
            low, high = low if zero else low - margin, high + margin
        step = 10.0 ** math.floor(math.log10((high - low) / 2))
        # The allowance keeps a value a hair past a round number from adding a whole step.
        return cls(math.floor(low / step + 0.01) * step, math.ceil(high / step - 0.01) * step)

    def __or__(self, other: Scale) -> Scale:
        return Scale(min(self.low, other.low), max(self.high, other.high), self.log)


def picture(
    title: str,
    grid: Grid,
    values: Array,
    scale: Scale | None = None,
    colours: Literal["diverging", "sequential"] = "diverging",
    axes: Sequence[str] = AXES,
) -> dict[str, object]:
    """`values` has one number for each point of `grid`, in its order. `axes` names the horizontal one first."""
    packed = np.clip(values, -_LARGEST, _LARGEST).astype("<f4").tobytes()
    return {
        "title": title,
        "x": grid.x,
        "y": grid.y,
        "axes": axes,
        "resolution": grid.resolution,
        "values": base64.b64encode(packed).decode(),
        "scale": scale or Scale.around(values),
        "colours": colours,
        "marks": grid.marks,
    }
