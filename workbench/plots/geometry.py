"""A plot as dots, strokes, areas and labels in the frame's own coordinates, which Bokeh and Matplotlib both draw."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from core.graph.data import Array
from workbench.plots.plot import BAND_OPACITY, BARS_OPACITY, Axis, Colour, Layer, Plot, spread_over
from workbench.theme import Colours

MARGIN = 0.04
MAX_BAND_REACH = 2.0
"""How far a band may stretch the frame, in spans of everything else."""
MAX_MAGNITUDE = 1e200
MAX_TICKS_DOWN, MAX_TICKS_ACROSS = 30, 10
MAX_TICK_LETTERS = 24
Limits = tuple[float, float]


@dataclass(frozen=True)
class Style:
    element: Literal["dots", "stroke", "area", "labels"]
    colour: Colour
    opacity: float = 1.0
    size: float = 2.0
    """A dot's diameter or a stroke's width, in pixels."""
    hollow: bool = False
    dashed: bool = False
    align: Literal["left", "center", "right"] = "left"


@dataclass(frozen=True, eq=False)
class Shape:
    """A stroke breaks at NaN. An area lies between `y` and `top`."""

    style: Style
    x: Array
    y: Array
    top: Array | None = None
    names: Array | None = None


def css_colour(colour: Colour, colours: Colours) -> str:
    return colours.series[colour % len(colours.series)] if isinstance(colour, int) else getattr(colours, colour)


def shapes(plot: Plot) -> list[Shape]:
    found = [shape for layer in plot.layers for shape in _shapes(layer)]
    return [Shape(shape.style, shape.y, shape.x, None, shape.names) for shape in found] if plot.sideways else found


def _shapes(layer: Layer) -> Iterator[Shape]:
    x, y, low, high = (
        np.clip(layer.y if values is None else values, -MAX_MAGNITUDE, MAX_MAGNITUDE)
        for values in (layer.x, layer.y, layer.low, layer.high)
    )
    # Multiples of the golden ratio spread evenly, and alike in every frame.
    x = x + layer.jitter * (2 * (np.arange(len(x)) * (np.sqrt(5) - 1) / 2 % 1) - 1)
    crowd, colour = int(np.searchsorted([30, 150, 600], len(x))), layer.colour
    size = (7, 5, 4, 3)[crowd]
    if layer.mark == "points":
        yield Shape(Style("dots", colour, (0.8, 0.6, 0.45, 0.3)[crowd], size), x, y, names=layer.names)
    elif layer.mark == "rings":
        yield Shape(Style("dots", colour, 0.9, size + 1, hollow=True), x, y, names=layer.names)
    elif layer.mark == "labels":
        # Each runs towards the middle of the frame, whose edge could otherwise cut off a minus sign.
        below = y < (min(low.min(), 0) + max(high.max(), 0)) / 2
        yield Shape(Style("labels", colour, align="left"), x, np.where(below, y, np.nan), names=layer.names)
        yield Shape(Style("labels", colour, align="right"), x, np.where(below, np.nan, y), names=layer.names)
    elif layer.mark in ("line", "rule"):
        dashed = layer.mark == "rule"
        yield Shape(Style("stroke", colour, size=1 if dashed else 2.2, dashed=dashed), x, y)
    elif layer.mark == "lines":
        assert layer.names is not None
        breaks = np.flatnonzero(layer.names[1:] != layer.names[:-1]) + 1
        yield Shape(Style("stroke", colour, 0.35, 1), np.insert(x, breaks, np.nan), np.insert(y, breaks, np.nan))
    elif layer.mark in ("band", "stack"):
        there = np.isfinite(x + low + high)
        opacity = BAND_OPACITY if layer.mark == "band" else BARS_OPACITY
        yield Shape(Style("area", colour, opacity), x[there], low[there], high[there])
    elif layer.mark == "squares":
        for level in np.unique(y):
            half = (high - low)[y == level, None] / 2
            sides, rise = (x[y == level, None] + half * [-1, -1, 1, 1]).ravel(), (half * [0, 1, 1, 0]).ravel()
            yield Shape(Style("area", colour, BARS_OPACITY), sides, level - rise, level + rise)
        if layer.names is not None:
            yield Shape(Style("labels", "ink", align="center"), x, y, names=layer.names)
    elif layer.mark == "bars":
        sides = np.column_stack([low, high]).ravel()
        yield Shape(Style("area", colour, BARS_OPACITY), sides, np.zeros(len(sides)), y.repeat(2))
    else:
        gap = np.full(len(x), np.nan)
        across, up = np.column_stack([x, x, gap]).ravel(), np.column_stack([low, high, gap]).ravel()
        yield Shape(Style("stroke", colour, (0.9, 0.55, 0.35, 0.2)[crowd], (2.5, 1.5, 1, 1)[crowd]), across, up)
        yield Shape(Style("dots", colour, 1.0, size), x, y, names=layer.names)


def _extent(parts: Iterable[Array | None]) -> Limits:
    values = np.concatenate([np.empty(0), *(part for part in parts if part is not None)])
    values = np.clip(values[np.isfinite(values)], -MAX_MAGNITUDE, MAX_MAGNITUDE)
    return (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)


def _padded(low: float, high: float, margin: float) -> Limits:
    room = margin * (high - low) or 0.05 * abs(low) or 0.5
    return low - room, high + room


def limits(*plots: Plot) -> tuple[Limits, Limits]:
    """The horizontal and the vertical range that hold these plots, which have the same axes."""
    layers = [layer for plot in plots for layer in plot.layers]
    bars = [layer for layer in layers if layer.mark == "bars"]
    spread = (layer.x + side * layer.jitter for layer in layers for side in (-2, 2))
    across = _extent([*spread, *(ends for layer in bars for ends in (layer.low, layer.high))])
    low, high = _extent([layer.y for layer in layers] + [np.zeros(len(bars))])
    least, most = _extent(
        [values for layer in layers if layer not in bars for values in (layer.y, layer.low, layer.high)]
    )
    # Beside data, an exploding band must not flatten everything else.
    room = MAX_BAND_REACH * (high - low) if any(layer.mark == "points" for layer in layers) and high > low else np.inf
    up = _padded(max(min(low, least), low - room), min(max(high, most), high + room), MARGIN)
    if count := len(plots[0].y.categories):
        up = (count - 0.5, -0.5)
    if count := len(plots[0].x.categories):
        across = _padded(min(across[0], -0.5), max(across[1], count - 0.5), MARGIN / 4)
    else:
        across = _padded(*across, MARGIN / 2)
    return (up, across[::-1]) if plots[0].sideways else (across, (0.0, up[1]) if bars else up)


def frame_axes(plot: Plot) -> tuple[Axis, Axis]:
    """The horizontal one, then the vertical one."""
    return (plot.y, plot.x) if plot.sideways else (plot.x, plot.y)


def ticks(axis: Axis, vertical: bool) -> dict[float, str]:
    """The axis's own numbers, or the categories that there is room to name. Empty where any round numbers will do."""
    if not axis.categories:
        return {at: f"{at:.10g}" for at in axis.ticks}
    shown = spread_over(len(axis.categories), MAX_TICKS_DOWN if vertical else MAX_TICKS_ACROSS)
    return {int(at): shortened(axis.categories[at], MAX_TICK_LETTERS) for at in shown}


def shortened(text: str, most: int) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return printable if len(printable) <= most else printable[: most - 1] + "…"
