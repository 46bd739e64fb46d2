"""Plots drawn by HoloViews, as Bokeh figures. Importing this module imports HoloViews, which takes seconds.

A figure is rendered once for its `form`. While only the numbers change it is refilled, which keeps up with a slider.
"""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial
from typing import Any

import bokeh.models
import holoviews as hv
import numpy as np

from core.graph.data import Array
from workbench.charting.interactive import rendered
from workbench.plots.geometry import Limits, Shape, css_colour, frame_axes, limits, shapes, shortened, ticks
from workbench.plots.plot import Plot, thinned
from workbench.theme import Colours

MAX_LABEL_LETTERS = 44
FONT = "Workbench Gamma, Workbench Sans, Workbench Symbols, sans-serif"
models: Any = bokeh.models


def form(plot: Plot) -> Hashable:
    """All of a thinned plot but its numbers."""
    return plot.x, plot.y, plot.sideways, tuple(shape.style for shape in shapes(plot))


def figure(plot: Plot, colours: Colours, text_size: int = 11) -> Any:
    """The Bokeh figure, without the title, the key and the notes, which a page sets as text around it."""
    plot = thinned(plot)
    drawn = shapes(plot)
    chart = rendered(lambda: hv.Overlay([_element(shape, colours, text_size) for shape in drawn]), colours)
    for vertical, (axis, bokeh_axis) in enumerate(zip(frame_axes(plot), (chart.xaxis[0], chart.yaxis[0]), strict=True)):
        # Bokeh would typeset a plain string that has dollar signs.
        bokeh_axis.axis_label = models.PlainText(text=shortened(axis.label, MAX_LABEL_LETTERS)) if axis.label else None
        bokeh_axis.update(axis_label_text_font_size=f"{text_size + 1}px", major_label_text_font_size=f"{text_size}px")
        bokeh_axis.update(axis_label_text_font=FONT, major_label_text_font=FONT)
        bokeh_axis.update(major_label_policy=models.NoOverlap(min_distance=0 if vertical else 4), axis_label_standoff=3)
        if labels := ticks(axis, bool(vertical)):
            bokeh_axis.ticker = models.FixedTicker(ticks=list(labels))
            bokeh_axis.major_label_overrides = {at: models.PlainText(text=label) for at, label in labels.items()}
        elif axis.dates:
            bokeh_axis.update(ticker=models.DatetimeTicker(num_minor_ticks=0), formatter=models.DatetimeTickFormatter())
        else:
            bokeh_axis.formatter = models.BasicTickFormatter(power_limit_high=7)
        next(grid for grid in chart.grid if grid.dimension == vertical).ticker = bokeh_axis.ticker
    named = [renderer for renderer, shape in zip(chart.renderers, drawn, strict=True) if shape.style.element == "dots"]
    hover = models.HoverTool(renderers=named, tooltips="@name", visible=False, limit=3)
    zoom = models.BoxZoomTool()
    chart.toolbar = models.Toolbar(tools=[hover, zoom, models.ResetTool()], active_drag=zoom, logo=None, autohide=True)
    chart.update(toolbar_location="right", min_border_left=8, min_border_right=0)
    refill(chart, plot, limits(plot))
    return chart


def refill(chart: Any, plot: Plot, ranges: tuple[Limits, Limits]) -> None:
    """Give a figure the numbers of a thinned plot that has its form."""
    for renderer, shape in zip(chart.renderers, shapes(plot), strict=True):
        renderer.data_source.data = _columns(shape)
    for axis_range, (start, end) in zip((chart.x_range, chart.y_range), ranges, strict=True):
        axis_range.update(start=start, end=end, reset_start=start, reset_end=end)


def _columns(shape: Shape) -> dict[str, Array | list[str]]:
    """The shape's columns, as HoloViews lays out the source of the shape's element."""
    if shape.top is not None:
        return {"x": np.r_[shape.x, shape.x[::-1]], "y": np.r_[shape.top, shape.y[::-1]]}
    if shape.style.element == "stroke":
        return {"x": shape.x, "y": shape.y}
    names = [f"{value:.6g}" for value in shape.y] if shape.names is None else shape.names.tolist()
    return {"x": shape.x, "y": shape.y, "name": names}


def _element(shape: Shape, colours: Colours, text_size: int) -> Any:
    style, colour = shape.style, css_colour(shape.style.colour, colours)
    if style.element == "area":
        area = hv.Area((shape.x, shape.y, shape.top), "x", ["y", "top"])
        return area.opts(color=colour, alpha=style.opacity, line_alpha=0)
    if style.element == "stroke":
        dash = "dashed" if style.dashed else "solid"
        curve = hv.Curve((shape.x, shape.y), "x", "y")
        return curve.opts(color=colour, alpha=style.opacity, line_width=style.size, line_dash=dash)
    if style.element == "labels":
        labels = hv.Labels(_columns(shape), ["x", "y"], "name")
        return labels.opts(
            text_color=colour,
            text_font_size=f"{text_size + 1}px",
            text_align=style.align,
            text_baseline="middle" if style.align == "center" else "bottom",
            hooks=[partial(_style_labels, colours, style.align != "center")],
        )
    dots = hv.Points(_columns(shape), ["x", "y"], "name")
    fill, line = (0, style.opacity) if style.hollow else (style.opacity, 0)
    return dots.opts(color=colour, size=style.size, fill_alpha=fill, line_alpha=line, line_width=1.4)


def _style_labels(colours: Colours, above: bool, plot: Any, _: object) -> None:
    plot.handles["glyph"].text_font = {"value": FONT}
    if above:  # The background keeps the zero line from running through a minus sign.
        plot.handles["glyph"].update(y_offset=-6, background_fill_color=colours.surface)
