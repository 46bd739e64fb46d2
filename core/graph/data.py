"""The named values of a graph, and where they came from."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from core import limits
from core.caching import cached
from core.problems import GraphError

Array = NDArray[Any]


@dataclass(frozen=True)
class Slider:
    """The range over which the app lets users scrub a named number."""

    low: float
    high: float
    log: bool = False


@dataclass(frozen=True)
class Grid:
    """The inputs (x₁, x₂), then 1 if `constant`, of a square lattice. x₁ runs fastest."""

    x: tuple[float, float] = (0.0, 1.0)
    y: tuple[float, float] = (0.0, 1.0)
    resolution: int = 50
    constant: bool = True
    marks: tuple[tuple[float, float, str], ...] = ()
    """Labelled points to draw on the heatmaps."""

    def points(self) -> Array:
        if not 2 <= self.resolution <= limits.GRID_RESOLUTION:
            raise GraphError(f"A grid has {self.resolution} points a side. Choose 2 to {limits.GRID_RESOLUTION}.")
        x1, x2 = np.meshgrid(np.linspace(*self.x, self.resolution), np.linspace(*self.y, self.resolution))
        columns = [x1.ravel(), x2.ravel()]
        return np.column_stack([*columns, np.ones(x1.size)] if self.constant else columns)


@dataclass(frozen=True)
class Columns:
    """The table columns that values were read from, so that another table can take their place.

    Rows run along the last of the data's plates. With two plates the columns run along the first; with one plate,
    several columns make a vector, which starts with 1 if `constant`. `where` keeps the rows whose cell in the
    column `where[0]` is `where[1]`.
    """

    names: tuple[str, ...]
    constant: bool = False
    where: tuple[str, str] | None = None


@dataclass(frozen=True, eq=False, init=False)
class Data:
    """The values of every clamp and observation of one name: plate axes first, one more axis for a vector."""

    values: Array
    plates: tuple[str, ...]
    columns: Columns | None
    grid: Grid | None
    slider: Slider | None

    def __init__(
        self,
        values: ArrayLike,
        plates: tuple[str, ...] = (),
        columns: Columns | None = None,
        grid: Grid | None = None,
        slider: Slider | None = None,
    ) -> None:
        vars(self).update(values=frozen_array(values), plates=tuple(plates), columns=columns, grid=grid, slider=slider)

    @classmethod
    def on_grid(cls, grid: Grid, plate: str = "grid") -> Data:
        return cls(grid.points(), (plate,), grid=grid)

    @property
    def dim(self) -> int | None:
        return self.values.shape[-1] if self.values.ndim > len(self.plates) else None

    @cached
    def missing(self) -> Array | None:
        """Which copies hold a NaN, or None if none does."""
        holes = np.isnan(self.values)
        if not holes.any():
            return None
        return np.asarray(holes.any(axis=-1) if self.dim is not None else holes)

    @cached
    def extremes(self) -> tuple[float, float]:
        """The least and greatest value present; NaN if there is none."""
        flat = self.values.ravel(order="K")
        return float(np.fmin.reduce(flat, initial=np.nan)), float(np.fmax.reduce(flat, initial=np.nan))

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Data)
            and (self.plates, self.columns, self.grid, self.slider)
            == (other.plates, other.columns, other.grid, other.slider)
            and np.array_equal(self.values, other.values, equal_nan=True)
        )


def frozen_array(values: ArrayLike) -> Array:
    """A read-only float array, copied unless it already is one that owns its memory."""
    if isinstance(values, np.ndarray) and values.dtype == float and values.flags.owndata and not values.flags.writeable:
        return values
    try:
        if np.iscomplexobj(values):
            raise TypeError("some are complex")
        array = np.array(values, dtype=float, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise GraphError(f"Values must be real numbers in rows of equal length, with NaN for gaps ({error}).") from None
    array.flags.writeable = False
    return array
