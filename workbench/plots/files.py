"""A plot as a file: an image with its title, key and notes, or a CSV of all its numbers."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from core.graph.data import Array
from core.tables.writing import csv_text
from workbench.charting.printed import saved, styled
from workbench.plots.geometry import Shape, css_colour, frame_axes, limits, shapes, shortened, ticks
from workbench.plots.plot import AREAS, BASES, Axis, Plot, thinned
from workbench.theme import COLOURS, Colours

MAX_TITLE_LETTERS = 70
NOTE_WIDTH = 110
MILLISECONDS_A_DAY = 86_400_000
POINTS_A_PIXEL = 0.85
COLOUR_MAPS = {"diverging": "RdBu_r", "sequential": "viridis"}


def csv(plot: Plot) -> bytes:
    """Nothing is thinned. A plot that has no table of its own gives one row for each point of each layer."""
    return table_csv(plot.table or _layers_as_columns(plot))


def table_csv(columns: Mapping[str, Array]) -> bytes:
    return csv_text([list(columns), *zip(*map(_cells, columns.values()), strict=True)]).encode()


def _layers_as_columns(plot: Plot) -> Mapping[str, Array]:
    layers = [layer for layer in plot.layers if layer.mark != "rule" or len(layer.x) > 2]

    def joined(part: str) -> Array:
        arrays = (getattr(layer, part) for layer in layers)
        return np.concatenate(
            [array if array is not None else layer.x * np.nan for array, layer in zip(arrays, layers, strict=True)]
        )

    labels = np.concatenate([np.full(len(layer.x), layer.label, object) for layer in layers])
    names = [plot.x.label or "name", plot.y.label or "value"]
    names = [
        f"{name} ({axis})" if name in ("layer", "low", "high") or len(set(names)) == 1 else name
        for name, axis in zip(names, "xy", strict=True)
    ]
    return {
        "layer": labels,
        names[0]: _as_read(joined("x"), plot.x),
        names[1]: joined("y"),
        "low": joined("low"),
        "high": joined("high"),
    }


def _as_read(x: Array, axis: Axis) -> Array:
    if axis.categories:
        return np.array([*axis.categories, ""])[np.nan_to_num(x, nan=-1).round().astype(int)]
    return x.round().astype("datetime64[ms]") if axis.dates else x


def _cells(column: Array) -> list[Any]:
    if column.dtype.kind == "M":
        return [text.replace("NaT", "") for text in np.datetime_as_string(column, unit="auto").tolist()]
    cells = column.tolist()
    return [int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15 else cell for cell in cells]


def image(plot: Plot, suffix: str, colours: Colours = COLOURS["light"]) -> bytes:
    """`suffix` is png, svg or pdf."""
    plot = thinned(plot)
    if not plot.charted:
        with styled(colours):
            return _captioned(_maps(plot) if plot.maps else _tree(plot, colours), plot, colours, suffix)
    listed = len(ticks(plot.x, vertical=True)) if plot.sideways else 0
    days = np.array([MILLISECONDS_A_DAY if axis.dates else 1 for axis in frame_axes(plot)])
    with styled(colours):
        figure = Figure((7.2, max(2.6, 1.6 + 0.26 * listed) if listed else 4.6), layout="constrained")
        chart = figure.subplots()
        for shape in shapes(plot):
            _draw(chart, shape, days, colours)
        for vertical, (axis, chart_axis) in enumerate(zip(frame_axes(plot), (chart.xaxis, chart.yaxis), strict=True)):
            chart_axis.set_label_text(shortened(axis.label, MAX_TITLE_LETTERS))
            if labels := ticks(axis, bool(vertical)):
                chart_axis.set_ticks(list(labels), list(labels.values()))
            elif axis.dates:
                chart_axis.axis_date()
            else:
                chart_axis.set_major_formatter(ScalarFormatter(useOffset=False))
        across, up = np.array(limits(plot)) / days[:, None]
        chart.set(xlim=across, ylim=up)
        _key(chart, plot, colours)
        return _captioned(figure, plot, colours, suffix)


def _captioned(figure: Figure, plot: Plot, colours: Colours, suffix: str) -> bytes:
    figure.suptitle(shortened(plot.title, MAX_TITLE_LETTERS), x=0.01, ha="left", weight="bold", size=11)
    notes = shortened(" ".join([*plot.notes, BASES.get(plot.basis, "")]), 5 * NOTE_WIDTH)
    figure.supxlabel(textwrap.fill(notes, NOTE_WIDTH), x=0.01, ha="left", size=8, color=colours.muted)
    return saved(figure, suffix)


def _maps(plot: Plot) -> Figure:
    figure, (points,) = Figure((max(7.2, 3.2 * len(plot.maps)), 4.2), layout="constrained"), plot.layers
    for chart, shown in zip(figure.subplots(1, len(plot.maps), squeeze=False)[0], plot.maps, strict=True):
        grid, side = shown.grid, shown.grid.resolution
        look: Any = {"cmap": COLOUR_MAPS[shown.colours], "vmin": shown.scale.low, "vmax": shown.scale.high}
        across, up = np.linspace(*grid.x, side), np.linspace(*grid.y, side)
        mesh = chart.pcolormesh(across, up, shown.values.reshape(side, side), rasterized=True, **look)
        if shown is plot.maps[0]:
            chart.scatter(points.x, points.y, 9, points.low, edgecolors="black", linewidths=0.3, **look)
        else:
            chart.scatter(points.x, points.y, 2, "white", alpha=0.6, linewidths=0)
        labels = {"xlabel": shortened(plot.x.label, 40), "ylabel": shortened(plot.y.label, 40)}
        chart.set(title=shortened(f"{shown.title} {shown.remark}", 30), box_aspect=1, **labels)
        figure.colorbar(mesh, location="bottom")
    return figure


def _tree(plot: Plot, colours: Colours) -> Figure:
    figure = Figure((7.2, 1.2 + 0.42 * len(plot.tree)), layout="constrained")
    chart = figure.subplots()
    chart.set(xlim=(-0.5, 24), ylim=(len(plot.tree) - 0.3, -0.5))
    chart.set_axis_off()
    above: dict[int, int] = {}
    for line, branch in enumerate(plot.tree):
        above[depth := branch.depth] = line
        if depth:
            chart.plot([depth - 1, depth - 1, depth], [above[depth - 1], line, line], color=colours.muted, lw=1)
        colour = css_colour(branch.leaves[0] if len(branch.leaves) == 1 else "ink", colours)
        chart.plot(depth, line, "o", color=colour, zorder=3)
        text = f"{branch.answer}{': ' * bool(depth)}{branch.text}  ({branch.share:.0%})"
        chart.text(depth + 0.4, line, shortened(text, 90), va="center", clip_on=True)
        chart.text(depth + 0.4, line + 0.42, shortened(branch.detail, 110), va="center", size=8, clip_on=True)
    return figure


def _draw(chart: Any, shape: Shape, days: Array, colours: Colours) -> None:
    style, x, y = shape.style, shape.x / days[0], shape.y / days[1]
    colour, size = css_colour(style.colour, colours), style.size * POINTS_A_PIXEL
    if style.element == "area":
        chart.fill_between(x, y, shape.top, color=colour, alpha=style.opacity, lw=0)
    elif style.element == "stroke":
        chart.plot(x, y, color=colour, alpha=style.opacity, lw=size, ls="--" if style.dashed else "-")
    elif style.element == "dots":
        face = {"mfc": "none", "mew": 1.1} if style.hollow else {"mew": 0}
        chart.plot(x, y, "o", color=colour, alpha=style.opacity, ms=size, **face)
    elif shape.names is not None:
        for name, *at in zip(shape.names.tolist(), x, y, strict=True):
            lift, anchor = (0, "center") if style.align == "center" else (5, "baseline")
            chart.annotate(name, at, (0, lift), textcoords="offset points", ha=style.align, va=anchor)


def _key(chart: Any, plot: Plot, colours: Colours) -> None:
    handles, labels = [], []
    for layer, opacity in plot.key:
        style = {"color": css_colour(layer.colour, colours), "alpha": opacity}
        if layer.mark in AREAS:
            handles.append(chart.fill([], [], lw=0, **style)[0])
        else:
            marks = {"points": "o", "rings": "o", "intervals": "o-", "rule": "--"}.get(layer.mark, "-")
            handles += chart.plot([], [], marks, ms=4, mfc="none" if layer.mark == "rings" else None, **style)
        labels.append(shortened(layer.label, 28))
    chart.legend(handles, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=4, borderaxespad=0.1)
