"""The tab's four plots. Importing this module imports HoloViews, which takes seconds."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.models import (
    HoverTool,
    NumeralTickFormatter,
    PanTool,
    PrintfTickFormatter,
    ResetTool,
    Toolbar,
    WheelZoomTool,
)

from core import Cancelled
from workbench.charting.interactive import rendered
from workbench.forecast.curves import LEVELS, Band, Shown
from workbench.forecast.labels import place
from workbench.theme import Colours

BORDER = 52
TOOLBAR = 30


def draw(shown: Shown, colours: Colours, cancelled: Callable[[], bool]) -> tuple[dict[str, object], dict[str, object]]:
    """Bokeh figures by name, and what the page needs for their key. Users' names go in the key, never in a figure."""
    plots: dict[str, Callable[[Shown, Colours], Any]] = {}
    if len(shown.rows):
        plots |= {"forecast": _forecast, "shares": _shares}
    if shown.scored:
        plots |= {"calibration": _calibration, "size": _size}
    figures = {}
    for name, plot in plots.items():
        if cancelled():
            raise Cancelled
        figures[name] = _figure(partial(plot, shown, colours), colours, zooms=name in ("forecast", "shares"))
    if "shares" in figures:
        figures["shares"].update(x_range=figures["forecast"].x_range, toolbar_location=None, min_border_right=TOOLBAR)
        figures["shares"].yaxis.formatter = NumeralTickFormatter(format="0%")
    if "size" in figures:
        figures["size"].yaxis.formatter = PrintfTickFormatter(format="%.3g")
    experts = [
        {"name": name, "share": share, "colour": colour}
        for (name, share, _), colour in zip(shown.shares[0], colours.series, strict=False)
    ]
    return dict(figures), {
        "title": shown.title,
        "experts": experts,
        "other_experts": len(shown.task.wanted.expert_names) - len(experts),
        "pooled": shown.pooled,
        "bands": shown.band_kind,
        "why_uncorrected": shown.why_uncorrected,
    }


def _forecast(shown: Shown, colours: Colours) -> Any:
    truth, band = shown.truth_and_forecast()
    (x, mean, low, high), blue = band, colours.series[0]
    return hv.Overlay(
        [
            _band(band, blue, 0.22),
            hv.Curve((x, truth), "time", "value").opts(color=colours.ink, line_width=1),
            hv.Curve((x, mean, truth, low, high), "time", ["value", "truth", "low", "high"]).opts(
                color=blue, line_width=1.5, tools=["hover"], hover_mode="vline"
            ),
        ]
    ).opts(xlabel="", ylabel="", padding=(0, 0.04))


def _shares(shown: Shown, colours: Colours) -> Any:
    experts, top = shown.shares
    coloured = [(expert.band, colour) for expert, colour in zip(experts, colours.series, strict=False)]
    bands = [_band(band, colour, 0.2) for band, colour in coloured]
    lines = [hv.Curve(band[:2], "time", "value").opts(color=colour, line_width=1.5) for band, colour in coloured]
    peak = hv.Curve((experts[0].band.x, top), "time", "value").opts(
        color=colours.ink, line_dash="dotted", line_width=1.5
    )
    return hv.Overlay([*bands, *lines, peak]).opts(xlabel="", ylabel="", ylim=(0, shown.share_ceiling))


def _band(band: Band, colour: str, alpha: float) -> Any:
    area = hv.Area((band.x, band.low, band.high), "time", ["value", "upper"])
    return area.opts(color=colour, alpha=alpha, line_alpha=0)


def _calibration(shown: Shown, colours: Colours) -> Any:
    curves = [
        hv.Curve([(0, 0), (100, 100)], "stated", "held").opts(color=colours.ink, line_dash="dashed", line_width=1)
    ]
    for title, is_shown, held in shown.calibration():
        line = hv.Curve((100 * LEVELS, 100 * held, [title] * len(LEVELS)), "stated", ["held", "model"])
        colour, width, alpha = (colours.series[0], 2.5, 1.0) if is_shown else (colours.muted, 1, 0.45)
        curves.append(line.opts(color=colour, line_width=width, alpha=alpha, tools=["hover"]))
    labels = {"xlabel": "stated interval, %", "ylabel": "targets inside, %"}
    return hv.Overlay(curves).opts(xlim=(0, 100), ylim=(0, 102), **labels)


def _size(shown: Shown, colours: Colours) -> Any:
    dots, low, high = shown.sizes()
    places = np.array([(np.log(dot.parameters), dot.mse) for dot in dots])
    inks = [colours.muted if dot.other else colours.series[0] for dot in dots]
    parts = [
        hv.Scatter([(count, error, title)], "parameters", ["MSE", "model"]).opts(
            color=ink, size=6 if other else 9, tools=["hover"]
        )
        for (other, error, count, title), ink in zip(dots, inks, strict=True)
    ]
    # A name that finds no room is left to the hover.
    for index, (at, halign, valign) in place((places - low) / (high - low), [dot.title for dot in dots]).items():
        across, up = low + at * (high - low)
        label = hv.Text(np.exp(across), up, dots[index].title, 8, halign, valign, kdims=["parameters", "MSE"])
        parts.append(label.opts(text_color=inks[index]))
    return hv.Overlay(parts[::-1]).opts(logx=True, xlim=(np.exp(low[0]), np.exp(high[0])), ylim=(low[1], high[1]))


def _figure(build: Callable[[], Any], colours: Colours, zooms: bool) -> Any:
    figure = rendered(build, colours)
    figure.update(min_border_left=BORDER, toolbar_location="right" if zooms else None)
    hovers = [tool for tool in figure.tools if isinstance(tool, HoverTool)]
    moves = [PanTool(dimensions="width"), WheelZoomTool(dimensions="width"), ResetTool()] if zooms else []
    for hover in hovers:
        hover.visible = False
    figure.toolbar = Toolbar(tools=[*hovers, *moves], logo=None)
    if zooms:
        figure.toolbar.active_scroll = moves[1]
    return figure
