"""Charts in Bokeh. A slot makes its figure once and then changes only the data, so that scrubbing stays quick."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import bokeh.models
import numpy as np
import panel as pn

from demos.teaching import Band, Bars, Chart, Dots, Intervals, Line, number
from demos.teaching.plots import Array, Colour, Layer
from workbench.session import Session
from workbench.theme import COLOURS, Colours

MAX_POINTS = 1500
MARGIN = 0.05
MAX_MAGNITUDE = 1e200
SERIES = ("blue", "orange", "green", "pink")


def drawable(chart: Chart) -> Chart:
    """The chart with arrays of one length in each layer, few enough points for a small plot, and logarithms taken."""

    def prepare(layer: Layer) -> Layer:
        names = ("x", "y", "top") if isinstance(layer, Band) else ("x", "y")
        arrays = np.broadcast_arrays(*(np.asarray(getattr(layer, name), dtype=float) for name in names))
        (length,) = arrays[0].shape
        x, *heights = (np.clip(array[:: 1 + length // MAX_POINTS], -MAX_MAGNITUDE, MAX_MAGNITUDE) for array in arrays)
        if chart.log_y:
            heights = [np.log10(np.maximum(height, 1 / MAX_MAGNITUDE)) for height in heights]
        columns: dict[str, Any] = dict(zip(names, [x, *heights], strict=True))
        return replace(layer, **columns)

    return replace(chart, layers=[prepare(layer) for layer in chart.layers])


def _limits(parts: list[Array], margin: float) -> tuple[float, float]:
    values = np.concatenate([np.empty(0), *parts])
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
    pad = margin * (high - low) or 0.5
    return low - pad * (low != 0), high + pad


def _log_ticks(low: float, high: float) -> dict[float, str]:
    """Labelled ticks for an axis of logarithms."""
    powers = np.arange(np.floor(low), high + 1, 1 + (high - low) // 5)
    ticks = np.add.outer(powers, np.log10([1, 3] if high - low < 2 else [1])).ravel().round(6)
    return {float(tick): number(10.0**tick, 1) for tick in ticks if low <= tick <= high}


def _css_colour(colour: Colour, colours: Colours) -> str:
    return {"ink": colours.ink, "grey": colours.muted, **dict(zip(SERIES, colours.series, strict=False))}[colour]


def _polygons(layer: Any) -> list[tuple[Array, Array]]:
    """The polygons that fill a band or bars."""
    if isinstance(layer, Band):
        return [(np.r_[layer.x, np.flip(layer.x)], np.r_[layer.y, np.flip(layer.top)])]
    sides = np.array([-0.5, -0.5, 0.5, 0.5]) * layer.width
    return [(x + sides, np.array([0, y, y, 0])) for x, y in zip(layer.x, layer.y, strict=True)]


def _key(layer: Layer) -> dict[str, str]:
    mark = "dashed" if isinstance(layer, Line) and layer.dashed else type(layer).__name__.lower()
    return {"label": layer.label, "colour": layer.colour, "mark": mark}


class ChartSlot:
    def __init__(self, session: Session, slot: str) -> None:
        self._session, self._slot = session, slot
        self._chart: Chart | None = None
        # A figure handed to the page on its own fails if the window is resized before its slot is drawn.
        self._frame = pn.Column(sizing_mode="stretch_both", margin=0)
        session.show(slot, self._frame)
        session.watch(self._restyle, "theme", "presenting")

    def draw(self, chart: Chart) -> dict[str, object]:
        """Show a `drawable` chart, and return its title and legend. The page renders those as plain text."""
        first, self._chart = self._chart is None, chart
        if first:
            self._build()
            self._restyle()
            self._frame.append(self._figure)
        else:
            self._fill(chart)
        key = [_key(layer) for layer in chart.layers if layer.label]
        names = {"title": chart.title, "axis": chart.x_label, "upright": chart.y_label}
        return {"kind": "chart", "slot": self._slot, "key": key, **names}

    def _build(self) -> None:
        """Plain models are cheaper than `bokeh.plotting.figure`, and a class builds thirty of these at once."""
        models: Any = bokeh.models
        self._free_ticker = models.BasicTicker()
        x_axis = models.LinearAxis(ticker=self._free_ticker)
        plain = models.LinearAxis(ticker=models.BasicTicker(desired_num_ticks=4))
        # The browser never forgets a label that was once overridden, so logarithms and names get separate axes.
        named = models.LinearAxis(ticker=models.FixedTicker(ticks=[]), visible=False)
        logarithmic = models.LinearAxis(ticker=models.FixedTicker(ticks=[]), visible=False)
        self._axes = x_axis, named, plain, logarithmic
        self._grids = models.Grid(dimension=0, axis=x_axis), models.Grid(dimension=1, ticker=plain.ticker)
        self._sources = [
            models.ColumnDataSource({column: [] for column in ("x", "y", "colour", style_column)})
            for style_column in ("alpha", "size", "dash")
        ]
        dot = {"fill_color": "colour", "line_color": "colour", "fill_alpha": 0.85, "line_alpha": 0.85}
        glyphs = (
            models.Patches(xs="x", ys="y", fill_color="colour", fill_alpha="alpha", line_color=None),
            models.Scatter(x="x", y="y", size="size", **dot),
            models.MultiLine(xs="x", ys="y", line_color="colour", line_dash="dash", line_width=2.5),
        )
        self._figure: Any = models.Plot(
            x_range=models.Range1d(),
            y_range=models.Range1d(),
            below=[x_axis, named],
            left=[plain, logarithmic],
            center=list(self._grids),
            renderers=[
                models.GlyphRenderer(data_source=source, glyph=glyph)
                for source, glyph in zip(self._sources, glyphs, strict=True)
            ],
            title=None,
            toolbar_location=None,
            outline_line_color=None,
            sizing_mode="stretch_both",
            min_border=8,
            min_border_left=34,
            min_border_bottom=0,
        )

    def _fill(self, chart: Chart) -> None:
        colours, plot = COLOURS[self._session.theme], self._figure
        areas: list[tuple[Any, ...]] = []
        dots: list[tuple[Any, ...]] = []
        lines: list[tuple[Any, ...]] = []
        most = max((np.size(layer.x) for layer in chart.layers if isinstance(layer, Dots)), default=0)
        size = 9 if most <= 10 else 7 if most <= 20 else 4 + 2 * self._session.presenting
        for layer in chart.layers:
            colour, x, y = _css_colour(layer.colour, colours), np.asarray(layer.x), np.asarray(layer.y)
            if isinstance(layer, Line):
                lines.append((x, y, colour, "dashed" if layer.dashed else "solid"))
            elif isinstance(layer, Intervals):
                ends = zip(x, y, np.asarray(layer.top), strict=True)
                lines += [(np.full(2, at), np.array([low, high]), colour, "solid") for at, low, high in ends]
            elif isinstance(layer, Dots):
                dots += [(*point, colour, size) for point in zip(x, y, strict=True)]
            else:
                alpha = 0.85 if isinstance(layer, Bars) and layer.colour != "grey" else 0.3
                areas += [(*polygon, colour, alpha) for polygon in _polygons(layer)]
        for source, rows in zip(self._sources, (areas, dots, lines), strict=True):
            source.data = {name: [row[index] for row in rows] for index, name in enumerate(source.data)}
        xs, ys = ([np.atleast_1d(row[axis]) for row in (*areas, *dots, *lines)] for axis in (0, 1))
        left, right = _limits(xs, MARGIN if chart.ticks else MARGIN / 3)
        low, high = chart.y_range or _limits(ys, MARGIN)
        left, right = chart.x_range or (left - MARGIN * bool(chart.ticks), right)
        plot.x_range.update(start=left, end=right)
        plot.y_range.update(start=low, end=high)
        x_axis, named, plain, logarithmic = self._axes
        if tuple(getattr(x_axis.ticker, "ticks", ())) != chart.ticks:
            x_axis.ticker = list(chart.ticks) or self._free_ticker
        x_axis.visible, named.visible = not chart.tick_labels, bool(chart.tick_labels)
        if chart.tick_labels:
            named.ticker.ticks = list(chart.ticks)
            named.major_label_overrides = dict(zip(chart.ticks, chart.tick_labels, strict=True))
        plain.visible, logarithmic.visible = not chart.log_y, chart.log_y
        if chart.log_y:
            labels = _log_ticks(low, high)
            logarithmic.ticker.ticks = list(labels)
            logarithmic.major_label_overrides = labels
        self._grids[1].ticker = (logarithmic if chart.log_y else plain).ticker

    def _restyle(self) -> None:
        if self._chart is None:
            return
        colours, plot = COLOURS[self._session.theme], self._figure
        plot.update(background_fill_color=colours.surface, border_fill_color=colours.surface)
        for grid in self._grids:
            grid.update(grid_line_color=colours.border, grid_line_alpha=0.6)
        for axis in self._axes:
            axis.update(
                axis_line_color=colours.border,
                major_tick_line_color=None,
                minor_tick_line_color=None,
                major_tick_out=0,
                major_label_text_color=colours.muted,
                major_label_text_font_size="14px" if self._session.presenting else "11px",
            )
        self._fill(self._chart)
