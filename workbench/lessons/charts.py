"""Charts in Bokeh. A slot keeps its figure and changes only the data, so that scrubbing stays quick."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from demos.teaching import Band, Bars, Chart, Dots, Line
from demos.teaching.plots import Array, Colour, Layer
from workbench.session import Session
from workbench.theme import COLOURS, Colours

MOST_POINTS = 1500
MARGIN = 0.05
SERIES = ("blue", "orange", "green", "pink")


def thinned(chart: Chart) -> Chart:
    """With arrays of one length in each layer, and no more points than a small plot can show."""

    def thin(layer: Layer) -> Layer:
        names = ("x", "y", "top") if isinstance(layer, Band) else ("x", "y")
        arrays = np.broadcast_arrays(*(np.asarray(getattr(layer, name), dtype=float) for name in names))
        (length,) = arrays[0].shape
        kept: dict[str, Any] = {n: a[:: 1 + length // MOST_POINTS] for n, a in zip(names, arrays, strict=True)}
        return replace(layer, **kept)

    return replace(chart, layers=[thin(layer) for layer in chart.layers])


def _limits(parts: list[Array], log: bool, margin: float) -> tuple[float, float]:
    values = np.concatenate([np.empty(0), *parts])
    values = np.log10(values[values > 0]) if log else values
    values = np.clip(values[np.isfinite(values)], *((-200, 200) if log else (-1e200, 1e200)))
    low, high = (values.min(), values.max()) if values.size else (0.0, 1.0)
    pad = margin * (high - low) if high > low else 0.5
    low, high = low - pad * (log or low != 0), high + pad
    return (10.0**low, 10.0**high) if log else (low, high)


def _paint(colour: Colour, colours: Colours) -> str:
    return {"ink": colours.ink, "grey": colours.muted, **dict(zip(SERIES, colours.series, strict=False))}[colour]


def _outline(layer: Any) -> list[tuple[Array, Array]]:
    """The polygons that fill a band or bars."""
    if isinstance(layer, Band):
        return [(np.r_[layer.x, np.flip(layer.x)], np.r_[layer.y, np.flip(layer.top)])]
    sides = np.array([-0.5, -0.5, 0.5, 0.5]) * layer.width
    return [(x + sides, np.array([0, y, y, 0])) for x, y in zip(layer.x, layer.y, strict=True)]


class ChartSlot:
    def __init__(self, session: Session, slot: str) -> None:
        self._session, self._slot = session, slot
        self._chart: Chart | None = None
        self._figure: Any = None
        self._sources: list[Any] = []
        self._scales = (False, False)
        session.watch(self._restyle, "theme", "presenting")

    def draw(self, chart: Chart) -> dict[str, object]:
        """Show a thinned chart, and give what the page writes above it. Names go there, never into the figure."""
        self._chart = chart
        if self._figure is None or self._scales != (chart.log_x, chart.log_y):
            self._build(chart)
            self._restyle()
            self._session.show(self._slot, self._figure)
        else:
            self._fill(chart)
        key = [
            {
                "label": x.label,
                "colour": x.colour,
                "mark": "dashed" if getattr(x, "dashed", 0) else type(x).__name__.lower(),
            }
            for x in chart.layers
            if x.label
        ]
        return {"kind": "chart", "slot": self._slot, "title": chart.title, "axis": chart.x_label, "key": key}

    def _build(self, chart: Chart) -> None:
        from bokeh.plotting import figure

        self._scales = (chart.log_x, chart.log_y)
        x_type, y_type = ("log" if log else "linear" for log in self._scales)
        options: dict[str, Any] = {"tools": "", "toolbar_location": None, "outline_line_color": None}
        options |= {"x_axis_type": x_type, "y_axis_type": y_type, "x_range": (1, 2), "y_range": (1, 2)}
        self._figure = plot = figure(sizing_mode="stretch_both", min_border=6, min_border_left=34, **options)
        plot.min_border_bottom = 0
        columns = ("x", "y", "colour")
        self._sources = [
            plot.patches(
                "x", "y", color="colour", alpha="alpha", line_color=None, source=_empty(*columns, "alpha")
            ).data_source,
            plot.scatter(
                "x", "y", color="colour", size="size", alpha=0.85, source=_empty(*columns, "size")
            ).data_source,
            plot.multi_line(
                "x", "y", color="colour", line_dash="dash", line_width=2.2, source=_empty(*columns, "dash")
            ).data_source,
        ]
        plot.yaxis.ticker.desired_num_ticks = 4
        self._free_ticker = plot.xaxis[0].ticker

    def _fill(self, chart: Chart) -> None:
        colours = COLOURS[self._session.theme]
        areas: list[tuple[Any, ...]] = []
        dots: list[tuple[Any, ...]] = []
        lines: list[tuple[Any, ...]] = []
        for layer in chart.layers:
            colour, x, y = _paint(layer.colour, colours), np.asarray(layer.x), np.asarray(layer.y)
            if isinstance(layer, Line):
                lines.append((x, y, colour, "dashed" if layer.dashed else "solid"))
            elif isinstance(layer, Dots):
                dots += [(*point, colour, 9 if len(x) < 20 else 4) for point in zip(x, y, strict=True)]
            else:
                alpha = 0.85 if isinstance(layer, Bars) and layer.colour != "grey" else 0.28
                areas += [(*polygon, colour, alpha) for polygon in _outline(layer)]
        for source, rows in zip(self._sources, (areas, dots, lines), strict=True):
            source.data = {name: [row[index] for row in rows] for index, name in enumerate(source.data)}
        xs, ys = ([np.atleast_1d(row[axis]) for row in (*areas, *dots, *lines)] for axis in (0, 1))
        plot = self._figure
        for span, (start, end) in (
            (plot.x_range, _limits(xs, chart.log_x, MARGIN if chart.ticks else MARGIN / 3)),
            (plot.y_range, chart.y_range or _limits(ys, chart.log_y, MARGIN)),
        ):
            span.update(start=start, end=end)
        if tuple(getattr(plot.xaxis[0].ticker, "ticks", ())) != chart.ticks:
            plot.xaxis.ticker = list(chart.ticks) or self._free_ticker

    def _restyle(self) -> None:
        if self._chart is None:
            return
        colours, plot = COLOURS[self._session.theme], self._figure
        plot.update(background_fill_color=colours.surface, border_fill_color=colours.surface)
        for grid in plot.grid:
            grid.update(grid_line_color=colours.border, grid_line_alpha=0.6)
        for axis in plot.axis:
            axis.update(
                axis_line_color=colours.border,
                major_tick_line_color=None,
                minor_tick_line_color=None,
                major_tick_out=0,
                major_label_text_color=colours.muted,
                major_label_text_font_size="14px" if self._session.presenting else "11px",
            )
        self._fill(self._chart)


def _empty(*columns: str) -> Any:
    from bokeh.models import ColumnDataSource

    return ColumnDataSource({column: [] for column in columns})
