"""HoloViews, rendered by Bokeh. Importing this module imports HoloViews, which takes seconds."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any

import holoviews as hv
from bokeh.document import Document
from holoviews.plotting.bokeh import BokehRenderer

from workbench.theme import Colours

hv.Store.set_current_backend("bokeh")
_renderer = BokehRenderer.instance(mode="server")
# HoloViews keeps every object's options in one store for the whole process.
_options_lock = threading.Lock()


def rendered(build: Callable[[], Any], colours: Colours) -> Any:
    """The Bokeh figure of what `build` gives. It fills its place, in the page's colours, with no title or legend."""
    with _options_lock:
        chart = build().opts(responsive=True, show_legend=False, show_grid=True, title="")
        # Left to itself HoloViews restyles Bokeh's current document, which in a job's thread may be any visitor's.
        figure = _renderer.get_plot(chart, doc=Document()).state
    figure.update(
        background_fill_color=colours.surface,
        border_fill_color=colours.surface,
        outline_line_color=None,
        min_border_top=4,
        min_border_bottom=2,
    )
    for grid in figure.grid:
        grid.update(grid_line_color=colours.border, grid_line_alpha=0.6)
    for axis in figure.axis:
        axis.update(
            axis_line_color=colours.border,
            major_tick_line_color=colours.border,
            minor_tick_line_color=None,
            major_label_text_color=colours.muted,
            axis_label_text_color=colours.muted,
            axis_label_text_font_style="normal",
            axis_label_text_font_size="11px",
        )
    return figure
