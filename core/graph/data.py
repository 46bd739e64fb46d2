"""The named values of a graph, and where they came from."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from core import limits
from core.caching import cached
from core.graph.cells import encode_labels, real_numbers
from core.graph.columns import Columns as Columns
from core.problems import GraphError

Array = NDArray[Any]
_SAMPLED_ROWS = 500
_MIN_EIGENVALUE = 1e-8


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


@dataclass(frozen=True, eq=False, init=False)
class Data:
    """The values of every clamp and observation of one name: plate axes first, one more axis for a vector."""

    values: Array
    plates: tuple[str, ...]
    columns: Columns | None
    grid: Grid | None
    slider: Slider | None
    labels: tuple[str, ...] | None
    """For text: the distinct labels. Each value is then a position in them."""
    indexes: str
    """For an index: the plate whose copies it names, where that is not the data's own name."""
    components: tuple[str, ...] | None
    """For a vector: a name for each component."""

    def __init__(
        self,
        values: ArrayLike,
        plates: tuple[str, ...] = (),
        columns: Columns | None = None,
        grid: Grid | None = None,
        slider: Slider | None = None,
        labels: Sequence[str] | None = None,
        indexes: str = "",
        components: Sequence[str] | None = None,
    ) -> None:
        vars(self).update(values=frozen_array(values), plates=tuple(plates), columns=columns, grid=grid, slider=slider)
        vars(self).update(labels=_texts(labels), indexes=indexes, components=_texts(components))
        if self.labels is not None:
            codes = self.values[~np.isnan(self.values)]
            if len(set(self.labels)) < len(self.labels) or not np.isin(codes, np.arange(len(self.labels))).all():
                raise GraphError("Labels must be distinct, and each value a position in them. Use Data.of_labels.")

    @classmethod
    def of_labels(
        cls, cells: ArrayLike, plates: tuple[str, ...] = (), columns: Columns | None = None, indexes: str = ""
    ) -> Data:
        """Text or numbers as labels, in order of first appearance. None, NaN and empty text are missing."""
        codes, labels = encode_labels(cells)
        return cls(codes, plates, columns, labels=labels, indexes=indexes)

    @cached
    def categories(self) -> tuple[Array, tuple[str, ...]]:
        """Each value's position among the labels, and those labels. Plain numbers are their own labels."""
        return (self.values, self.labels) if self.labels is not None else encode_labels(self.values)

    @property
    def component_names(self) -> tuple[str, ...] | None:
        """The names of a vector's components: those given, or else those of its columns."""
        names = self.components
        if names is None and self.columns and not self.columns.features and len(self.plates) == 1:
            names = ("Intercept",) * self.columns.constant + self.columns.names
        return names if names and len(names) == self.dim else None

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
        return np.asarray(holes.any(axis=tuple(range(len(self.plates), holes.ndim))))

    @cached
    def extremes(self) -> tuple[float, float]:
        """The least and greatest value present; NaN if there is none."""
        flat = self.values.ravel(order="K")
        return float(np.fmin.reduce(flat, initial=np.nan)), float(np.fmax.reduce(flat, initial=np.nan))

    @cached
    def collinear(self) -> bool:
        """Whether it has enough vectors to span their space, and yet their Gram matrix would lose half its digits."""
        if not self.dim or self.dim < 2:
            return False
        rows = self.values.reshape(-1, self.dim)
        return len(rows) >= self.dim and is_collinear(rows)

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Data)
            and all(getattr(self, field.name) == getattr(other, field.name) for field in fields(self)[1:])
            and np.array_equal(self.values, other.values, equal_nan=True)
        )


def is_collinear(rows: Array) -> bool:
    """Whether the columns that are not all zero are dependent, or nearly so, whatever their units."""
    # If a sample of the rows is well conditioned then so are all of them, which spares most tables a full pass.
    if len(rows) >= 2 * _SAMPLED_ROWS and not is_collinear(rows[:: len(rows) // _SAMPLED_ROWS]):
        return False
    rows = rows[np.isfinite(rows).all(axis=1)]
    sizes = np.abs(rows).max(axis=0, initial=0)
    scaled = rows[:, sizes > 0] / sizes[sizes > 0]
    gram = scaled.T @ scaled
    lengths = np.sqrt(np.diag(gram))
    return bool(gram.size and np.linalg.eigvalsh(gram / np.outer(lengths, lengths))[0] < _MIN_EIGENVALUE)


def _texts(names: Sequence[str] | None) -> tuple[str, ...] | None:
    return None if names is None else tuple(map(str, names))


def frozen_array(values: ArrayLike) -> Array:
    """A read-only float array, copied unless it already is one that owns its memory."""
    if isinstance(values, np.ndarray) and values.dtype == float and values.flags.owndata and not values.flags.writeable:
        return values
    try:
        array = real_numbers(values)
    except (TypeError, ValueError, OverflowError) as error:
        raise GraphError(f"Values must be real numbers in rows of equal length, with NaN for gaps ({error}).") from None
    array.flags.writeable = False
    return array


def nested(values: ArrayLike) -> tuple[Any, ...]:
    """An array as tuples, for a node's table."""
    array = frozen_array(values)
    if not array.ndim:
        raise GraphError("A table needs an axis for each of its categories. Give a list, or lists of lists.")
    return tuple(array.tolist() if array.ndim == 1 else map(nested, array))
