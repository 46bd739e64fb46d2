"""Plots as plain data. The app draws them; tests read them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from numpy.typing import ArrayLike, NDArray

from core import Grid

Array: TypeAlias = NDArray[Any]
Colour = Literal["blue", "orange", "green", "pink", "ink", "grey"]
"""The first four are those of the Gaussian, Gamma, log-normal and log-gamma messages."""
Z95 = 1.96
"""Half the width of a Gaussian's 95% interval, in standard deviations."""


@dataclass(frozen=True)
class Layer:
    label: str
    """The layer's name in the key; empty leaves it out."""
    x: ArrayLike
    y: ArrayLike
    colour: Colour


@dataclass(frozen=True)
class Line(Layer):
    """A line joins the points (`x`, `y`)."""

    dashed: bool = False


@dataclass(frozen=True)
class Band(Layer):
    """The area between `y` and `top`."""

    top: ArrayLike


@dataclass(frozen=True)
class Intervals(Band):
    """An upright line from `y` to `top` at each `x`."""


@dataclass(frozen=True)
class Dots(Layer):
    """Dots mark the points (`x`, `y`)."""


@dataclass(frozen=True)
class Bars(Layer):
    """Centred on `x`."""

    width: float = 0.7


@dataclass(frozen=True)
class Chart:
    """A chart draws layers of `Line`, `Band`, `Intervals`, `Dots` and `Bars` on one pair of axes."""

    title: str
    x_label: str
    layers: Sequence[Layer]
    y_range: tuple[float, float] | None = None
    log_y: bool = False
    ticks: tuple[float, ...] = ()
    """The only places to mark on the x axis."""
    y_label: str = ""
    tick_labels: tuple[str, ...] = ()
    """Names in place of the numbers at `ticks`."""
    x_range: tuple[float, float] | None = None


@dataclass(frozen=True)
class Map:
    """A map is a heatmap over a `Grid`."""

    title: str
    grid: Grid
    values: Array
    """One for each of the grid's points."""
    limits: tuple[float, float] | None = None
    log: bool = False
    colours: Literal["diverging", "sequential"] = "diverging"
    points: Array | None = None
    """Rows (x₁, x₂, label) to draw as dots, red where the label is positive."""


@dataclass(frozen=True)
class Table:
    """A table shows rows of text under a header."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    typeset: bool = False
    """Whether cells may hold $formulas$, as the header always may. Never for a user's names."""


@dataclass(frozen=True)
class Note:
    """A sentence about the numbers, marked up like a step's text."""

    text: str


@dataclass(frozen=True)
class Caption:
    """Small plain text under the plots, which says whether their figures are corrected or variational."""

    text: str


Plot: TypeAlias = Chart | Map | Table | Note | Caption
"""Anything that a step's `show` may give."""


def number(value: float | Array, digits: int = 3) -> str:
    """The value to some significant figures, with a true minus sign."""
    rounded = float(f"{value:.{digits}g}") + 0.0
    return f"{rounded:g}".replace("-", "−")
