"""The tab's four plots. Importing this module imports HoloViews, which takes seconds."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
import numpy as np
from bokeh.models import HoverTool, NumeralTickFormatter, PanTool, ResetTool, Toolbar, WheelZoomTool

from core import Cancelled
from core.graph.data import Array
from demos.forecast import MODELS, Forecast, Outcome, coverage
from workbench.forecast.labels import place
from workbench.forecast.report import Outcomes, mean_shares
from workbench.forecast.task import Task
from workbench.theme import Colours

MOST_POINTS = 4000
SHARE_POINTS = 400
MOST_EXPERTS = 7
LEVELS = np.array([0.02, *np.arange(0.1, 0.95, 0.1), 0.95, 0.99])
BORDER = 52
TOOLBAR = 30

hv.Store.set_current_backend("bokeh")
# HoloViews keeps every object's options in one store for the whole process.
_drawing = threading.Lock()


def draw(
    task: Task, outcomes: Outcomes, shown: Outcome, dimension: int, colours: Colours, cancelled: Callable[[], bool]
) -> tuple[dict[str, object], dict[str, object]]:
    """Bokeh figures by name, and what the page needs for their key. Users' names go in the key, never in a figure."""
    shares = list(mean_shares(task, shown.forecast).items())
    largest = sorted(np.argsort([-share for _, share in shares], kind="stable")[:MOST_EXPERTS])
    pooled = max(1, -(-len(task.wanted) // SHARE_POINTS))
    scored = {model: other for model, other in outcomes.items() if isinstance(other, Outcome) and other.scores}
    x = task.axis
    plots: dict[str, Callable[[], Any]] = {}
    if shown.forecast.shares.any():
        plots["forecast"] = partial(_forecast, x, task, shown.forecast, dimension, colours)
        plots["shares"] = partial(_shares, x, shown.forecast, largest, pooled, colours)
    if scored:
        plots["calibration"] = partial(_calibration, task, scored, shown, colours)
        plots["size"] = partial(_size, scored, shown, colours)
    figures = {}
    for name, plot in plots.items():
        if cancelled():
            raise Cancelled
        with _drawing:
            figures[name] = _figure(plot(), colours, zooms=name in ("forecast", "shares"))
    if figures:
        figures["shares"].update(x_range=figures["forecast"].x_range, toolbar_location=None, min_border_right=TOOLBAR)
        figures["shares"].yaxis.formatter = NumeralTickFormatter(format="0%")
    experts = [
        {"name": shares[expert][0], "share": shares[expert][1], "colour": colour}
        for expert, colour in zip(largest, colours.series, strict=False)
    ]
    return dict(figures), {"experts": experts, "other_experts": len(shares) - len(largest), "pooled": pooled}


def _forecast(x: Array, task: Task, forecast: Forecast, dimension: int, colours: Colours) -> Any:
    rows = np.flatnonzero(forecast.top_share)
    rows = rows[:: -(-len(rows) // MOST_POINTS)]
    truth, mean, low, high = (
        values.reshape(task.wanted.targets.shape)[rows, dimension]
        for values in (task.wanted.targets, forecast.mean, *forecast.interval())
    )
    # An exploding gate's band must not flatten everything else.
    seen = np.concatenate([truth[~np.isnan(truth)], mean])
    room = 2 * (np.ptp(seen) or np.median(high - low))
    low, high = np.maximum(low, seen.min() - room), np.minimum(high, seen.max() + room)
    blue = colours.series[0]
    return hv.Overlay(
        [
            _band(x[rows], low, high, blue, 0.22),
            hv.Curve((x[rows], truth), "time", "value").opts(color=colours.ink, line_width=1),
            hv.Curve((x[rows], mean, truth, low, high), "time", ["value", "truth", "low", "high"]).opts(
                color=blue, line_width=1.5, tools=["hover"], hover_mode="vline"
            ),
        ]
    ).opts(xlabel="", ylabel="", padding=(0, 0.04))


def _shares(x: Array, forecast: Forecast, experts: list[int], pooled: int, colours: Colours) -> Any:
    rows = np.flatnonzero(forecast.top_share)
    # The interval costs hundreds of draws a row, so each pool of rows is represented by five at most.
    stride = -(-pooled // 5)
    rows = rows[::stride]
    starts = np.arange(0, len(rows), -(-pooled // stride))
    counts = np.diff(starts, append=len(rows))
    share, low, high, top = (
        np.add.reduceat(values, starts, axis=-1) / counts
        for values in (forecast.shares[:, rows], *forecast.share_interval(rows=rows), forecast.top_share[rows])
    )
    at = x[rows[starts + counts // 2]]
    coloured = list(zip(experts, colours.series, strict=False))
    bands = [_band(at, low[expert], high[expert], colour, 0.2) for expert, colour in coloured]
    lines = [
        hv.Curve((at, share[expert]), "time", "value").opts(color=colour, line_width=1.5) for expert, colour in coloured
    ]
    peak = hv.Curve((at, top), "time", "value").opts(color=colours.ink, line_dash="dotted", line_width=1.5)
    ceiling = min(1.0, 1.1 * max(high.max(), top.max())) + 0.02
    return hv.Overlay([*bands, *lines, peak]).opts(xlabel="", ylabel="", ylim=(0, ceiling))


def _band(x: Array, low: Array, high: Array, colour: str, alpha: float) -> Any:
    area = hv.Area((x, low, high), "time", ["value", "upper"])
    return area.opts(color=colour, alpha=alpha, line_alpha=0)


def _calibration(task: Task, scored: dict[str, Outcome], shown: Outcome, colours: Colours) -> Any:
    def curve(model: str) -> Any:
        held = coverage(scored[model].forecast, task.wanted.targets, LEVELS)
        line = hv.Curve((100 * LEVELS, 100 * held, [MODELS[model]] * len(LEVELS)), "stated", ["held", "model"])
        own = scored[model] is shown
        colour, width, alpha = (colours.series[0], 2.5, 1.0) if own else (colours.muted, 1, 0.45)
        return line.opts(color=colour, line_width=width, alpha=alpha, tools=["hover"])

    ideal = hv.Curve([(0, 0), (100, 100)], "stated", "held").opts(color=colours.ink, line_dash="dashed", line_width=1)
    curves = [curve(model) for model in sorted(scored, key=lambda model: scored[model] is shown)]
    labels = {"xlabel": "stated interval, %", "ylabel": "targets inside, %"}
    return hv.Overlay([ideal, *curves]).opts(xlim=(0, 100), ylim=(0, 102), **labels)


def _size(scored: dict[str, Outcome], shown: Outcome, colours: Colours) -> Any:
    points = sorted(
        (outcome is not shown, outcome.scores.mse.value, outcome.ensemble.parameters, MODELS[model])
        for model, outcome in scored.items()
        if outcome.scores
    )
    others, errors, counts, titles = zip(*points, strict=True)
    span = np.ptp(errors) or max(errors) or 1.0
    places = np.column_stack([np.log(counts), errors])
    low, high = places.min(axis=0) - (np.log(2), 0.12 * span), places.max(axis=0) + np.array([np.log(2), 0.12 * span])
    inks = [colours.muted if other else colours.series[0] for other in others]
    parts = [
        hv.Scatter([(count, error, title)], "parameters", ["MSE", "model"]).opts(
            color=ink, size=6 if other else 9, tools=["hover"]
        )
        for (other, error, count, title), ink in zip(points, inks, strict=True)
    ]
    # A name that finds no room is left to the hover.
    for index, (at, halign, valign) in place((places - low) / (high - low), titles).items():
        across, up = low + at * (high - low)
        label = hv.Text(np.exp(across), up, titles[index], 8, halign, valign, kdims=["parameters", "MSE"])
        parts.append(label.opts(text_color=inks[index]))
    return hv.Overlay(parts[::-1]).opts(logx=True, xlim=(np.exp(low[0]), np.exp(high[0])), ylim=(low[1], high[1]))


def _figure(plot: Any, colours: Colours, zooms: bool) -> Any:
    plot = plot.opts(responsive=True, show_legend=False, show_grid=True, title="")
    figure = hv.render(plot, backend="bokeh")
    figure.update(
        background_fill_color=colours.surface,
        border_fill_color=colours.surface,
        outline_line_color=None,
        min_border_left=BORDER,
        min_border_top=4,
        min_border_bottom=2,
        toolbar_location="right" if zooms else None,
    )
    hovers = [tool for tool in figure.tools if isinstance(tool, HoverTool)]
    moves = [PanTool(dimensions="width"), WheelZoomTool(dimensions="width"), ResetTool()] if zooms else []
    for hover in hovers:
        hover.visible = False
    figure.toolbar = Toolbar(tools=[*hovers, *moves], logo=None)
    if zooms:
        figure.toolbar.active_scroll = moves[1]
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
