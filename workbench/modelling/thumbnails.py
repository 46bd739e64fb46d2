"""A plot without its axes and its text, as a few SVG paths."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from core.graph.data import Array
from workbench.plots.geometry import Limits, Shape, css_colour, limits, shapes
from workbench.plots.plot import Colour, Map, Plot, spread_over
from workbench.theme import Colours

WIDTH, HEIGHT = 480, 140
"""The page's view box."""
MAX_DOTS, MAX_VERTICES = 250, 400
MAP_CELLS, MAP_LEVELS = 32, 6


class Path(NamedTuple):
    d: str
    colour: Colour
    opacity: float
    width: float = 0.0
    """Of its stroke, in pixels. A path without one is filled."""

    def coloured(self, colours: Colours) -> dict[str, object]:
        return self._asdict() | {"colour": css_colour(self.colour, colours)}


def thumbnail(plot: Plot) -> list[Path]:
    frame = (plot.maps[0].grid.x, plot.maps[0].grid.y) if plot.maps else limits(plot)
    drawn = [_path(shape, frame) for shape in shapes(plot) if shape.style.element != "labels"]
    if plot.maps:
        return [*_shading(plot.maps[0]), *(path._replace(colour="ink") for path in drawn)]
    return drawn


def _path(shape: Shape, frame: tuple[Limits, Limits]) -> Path:
    style, ((left, right), (bottom, top)) = shape.style, frame
    x, y = shape.x, shape.y
    if style.element == "dots" or not np.isnan(y + x).any():
        kept = spread_over(len(x), MAX_DOTS if style.element == "dots" else MAX_VERTICES)
    else:
        kept = np.arange(len(x))
    x, y = x[kept], y[kept]
    if shape.top is not None:
        x, y = np.r_[x, x[::-1]], np.r_[y, shape.top[kept][::-1]]
    x, y = WIDTH * (x - left) / (right - left), HEIGHT * (top - y) / (top - bottom)
    there = np.isfinite(x + y)
    starts = ~np.r_[False, there[:-1]] | (style.element == "dots")
    # A stroke of no length is drawn as its round cap.
    end = "h0" if style.element == "dots" else ""
    d = "".join(
        f"{'M' if start else 'L'}{across:.0f} {down:.0f}{end}"
        for start, across, down in zip(starts[there], x[there], y[there], strict=True)
    )
    return Path(d, style.colour, style.opacity, 0.0 if style.element == "area" else 0.65 * style.size)


def _shading(shown: Map) -> Iterator[Path]:
    """Blue below the middle of the map's scale, and orange above it."""
    side = shown.grid.resolution
    kept = spread_over(side, MAP_CELLS)
    values: Array = shown.values.reshape(side, side)[np.ix_(kept[::-1], kept)]
    levels = np.round(np.interp(values, [shown.scale.low, shown.scale.high], [-MAP_LEVELS, MAP_LEVELS]))
    width, height = WIDTH / len(kept), HEIGHT / len(kept)
    for level in np.unique(levels[np.isfinite(levels)]):
        cells = (
            f"M{column * width:g} {row * height:g}h{width:g}v{height:g}h-{width:g}z"
            for row, column in np.argwhere(levels == level)
        )
        yield Path("".join(cells), int(level > 0), 0.45 * abs(float(level)) / MAP_LEVELS)
