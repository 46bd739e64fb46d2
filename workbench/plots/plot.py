"""What a plot shows, as plain arrays and text. `figures` and `files` draw it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from core.graph.data import Array, Grid
from workbench.results.pictures import Scale

LEVEL = 0.95
BAND_OPACITY, BARS_OPACITY = 0.2, 0.35
MAX_POINTS = 2000
"""The most points in one layer, once it is thinned."""

MEANS = "posterior means"
BASES = {
    MEANS: "The plot shows posterior means, without their uncertainty.",
    "exact": "The posterior is exact.",
    "given": "These figures are given, and not learned.",
    "corrected": "The intervals are corrected.",
    "variational": "The intervals are variational, and may be too narrow.",
}

Mark = Literal["points", "rings", "line", "lines", "rule", "band", "stack", "bars", "squares", "intervals", "labels"]
"""`lines` are many faint ones, told apart by `names`. A `rule` is dashed. Bars run from `low` to `high` along x.
A `stack` is a stronger band, which lies on no other. Squares run from `low` to `high` along y, and are as wide."""
AREAS = ("band", "stack", "bars", "squares")
Colour = int | Literal["ink", "muted"]
"""A number is a place in the theme's series."""
ON, OFF = SWITCH = ("on", "off")
"""The choices of an option that is a checkbox."""
Chosen = Mapping[str, str]
"""The value of each option, by its name."""


@dataclass(frozen=True, eq=False)
class Layer:
    mark: Mark
    label: str
    x: Array
    y: Array
    low: Array | None = None
    high: Array | None = None
    names: Array | None = None
    rows: Array | None = None
    """The table's row behind each point, which a click on it follows."""
    colour: Colour = 0
    keyed: bool = True
    """Whether the key lists it."""
    jitter: float = 0.0
    """How far to either side points are spread when drawn, so that those at one x can be told apart."""

    def take(self, rows: Array) -> Layer:
        arrays = {name: getattr(self, name) for name in ("x", "y", "low", "high", "names", "rows")}
        return replace(self, **{name: array[rows] for name, array in arrays.items() if array is not None})


@dataclass(frozen=True)
class Axis:
    label: str
    dates: bool = False
    """Whether its numbers are milliseconds since 1970."""
    categories: tuple[str, ...] = ()
    """What the positions 0, 1, 2… stand for."""
    ticks: tuple[float, ...] = ()
    """The only numbers to mark, for a column that has no others."""


@dataclass(frozen=True)
class Option:
    name: str
    label: str
    choices: tuple[str, ...]
    value: str

    @classmethod
    def of(cls, name: str, label: str, choices: Iterable[str], chosen: Chosen) -> Option:
        """The option at its first choice, unless another is chosen. A choice made for another graph may be gone."""
        listed = tuple(choices)
        return cls(name, label, listed, chosen[name] if chosen.get(name) in listed else listed[0])

    @property
    def position(self) -> int:
        return self.choices.index(self.value)


@dataclass(frozen=True, eq=False)
class Map:
    """One number over a square lattice of the plot's two axes, with x running fastest."""

    title: str
    remark: str
    grid: Grid
    values: Array
    scale: Scale
    colours: Literal["diverging", "sequential"]


@dataclass(frozen=True)
class Branch:
    """One line of a tree's outline: a router, or a leaf."""

    depth: int
    answer: str
    """What the router above says of the rows that come here: “yes” or “no”. It is empty at the root."""
    text: str
    detail: str
    leaves: tuple[int, ...]
    """The leaves at or below it."""
    share: float
    """Of the fitted rows."""


@dataclass(frozen=True, eq=False)
class Plot:
    title: str
    x: Axis
    y: Axis
    layers: Sequence[Layer]
    notes: Sequence[str] = ()
    options: Sequence[Option] = ()
    sideways: bool = False
    """Whether x runs down the side, as names do."""
    basis: str = ""
    """Whether its intervals are “corrected” or “variational”, or another of `BASES`."""
    table: Mapping[str, Array] = field(default_factory=dict)
    """The columns of its CSV, where those are not simply its layers."""
    maps: Sequence[Map] = ()
    """Heatmaps, each under the plot's one layer, whose `low` holds the number that colours a point."""
    tree: Sequence[Branch] = ()

    @property
    def charted(self) -> bool:
        """Whether it is a chart of its layers. The page draws maps and trees itself."""
        return not (self.maps or self.tree)

    @property
    def key(self) -> list[tuple[Layer, float]]:
        """The layers to list, each with its opacity. A band on another of its colour looks darker."""
        found = []
        for at, layer in enumerate(self.layers):
            stacked = sum(
                earlier.mark == "band" and earlier.colour == layer.colour for earlier in self.layers[: at + 1]
            )
            opacity = {"band": 1 - (1 - BAND_OPACITY) ** stacked}.get(
                layer.mark, BARS_OPACITY if layer.mark in AREAS else 1.0
            )
            found += [(layer, opacity)] * layer.keyed
        return found


def thinned(plot: Plot) -> Plot:
    """The plot with no more points than a screen can tell apart, and a note if any were left out."""
    layers = [_thinned(layer) for layer in plot.layers]
    cut = [(len(old.x), len(new.x)) for old, new in zip(plot.layers, layers, strict=True) if new is not old]
    if not cut:
        return plot
    note = "Thinned to {1:,} of {0:,} points; the CSV has all.".format(*max(cut))
    return replace(plot, layers=layers, notes=(*plot.notes, note))


def _thinned(layer: Layer) -> Layer:
    size = len(layer.x)
    if size <= MAX_POINTS or layer.mark in ("lines", "squares"):
        return layer
    # An outlier is what a reader looks for, so the least and the greatest always stay.
    finite = np.flatnonzero(np.isfinite(layer.y))
    extremes = finite[[layer.y[finite].argmin(), layer.y[finite].argmax()]] if len(finite) else finite
    if layer.mark in ("line", "band"):
        return layer.take(np.union1d(spread_over(size, MAX_POINTS - 2), extremes))
    order = np.concatenate([np.unique(extremes), np.random.default_rng(0).permutation(size)])
    first = np.sort(np.unique(order, return_index=True)[1])
    return layer.take(np.sort(order[first[:MAX_POINTS]]))


def spread_over(size: int, most: int) -> Array:
    """Evenly spaced positions among `size`, with the first and the last."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(int)


def bin_means(x: Array, bins: int, *values: Array) -> tuple[Array, ...]:
    """The count, then the means of x and of each of `values`, in bins of about equal count. Ties share a bin."""
    distinct = np.unique(x)
    edges = distinct if len(distinct) <= bins else np.unique(np.quantile(x, np.arange(bins) / bins, method="lower"))
    codes = np.searchsorted(edges, x, side="right") - 1
    counts = np.bincount(codes)
    return counts, *(np.bincount(codes, array) / counts for array in (x, *values))


def rule(label: str, along: Array, at: float, keyed: bool = False) -> Layer:
    ends = np.array([np.nanmin(along), np.nanmax(along)], dtype=float)
    return Layer("rule", label, ends, np.full(2, at), colour="muted", keyed=keyed)


def row_names(rows: Array) -> Array:
    return np.char.add("row ", (rows + 1).astype(str))
