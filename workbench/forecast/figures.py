"""The forecast's plots and the radar chart as SVG, PNG or PDF."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from core.forecast import MODELS, ForecastError
from workbench.charting.printed import saved, styled
from workbench.forecast.curves import LEVELS, Shown
from workbench.forecast.labels import place
from workbench.forecast.radar import MIN_AXES, Losses, areas, radii
from workbench.theme import COLOURS, Colours

MAX_NAME_LETTERS = 28


def plots(shown: Shown, suffix: str, colours: Colours = COLOURS["light"]) -> bytes:
    if not len(shown.rows):
        raise ForecastError("No row has a forecast, so there is nothing to plot. Add test rows, or rows to forecast.")
    with styled(colours):
        figure = Figure(figsize=(10, 8.5 if shown.scored else 5.5), layout="constrained")
        parts: Any = figure.subfigures(2, height_ratios=[5.5, 3]) if shown.scored else [figure]
        upper, lower = parts[0].subplots(2, sharex=True, height_ratios=[5, 4])
        _forecast(upper, shown, colours)
        _shares(lower, shown, colours)
        if shown.scored:
            left, right = parts[1].subplots(1, 2)
            _calibration(left, shown, colours)
            _sizes(right, shown, colours)
        return saved(figure, suffix)


def radar(
    axes: Mapping[str, Losses], across: str, model: str, suffix: str, colours: Colours = COLOURS["light"]
) -> bytes:
    """`across` says what the axes stand for, and `model` is drawn heavier than the others."""
    if len(axes) < MIN_AXES:
        raise ForecastError(f"A radar chart needs several models, scored on {MIN_AXES} axes or more. Give it more.")
    models, radius = radii(axes)
    angles = np.linspace(0, 2 * np.pi, len(axes) + 1)
    with styled(colours):
        figure = Figure(figsize=(11, 5.2), layout="constrained")
        charts = figure.subplots(1, 2, subplot_kw={"polar": True, "theta_offset": np.pi / 2, "theta_direction": -1})
        for chart, title, chart_radii in zip(charts, ("Log MSE", "Log NLL"), radius, strict=True):
            for name, values, (first, second) in zip(models, chart_radii, areas(radius).T, strict=True):
                index, heavy = list(MODELS).index(name), name == model
                colour, closed = colours.series[index % len(colours.series)], np.append(values, values[0])
                style = {"lw": 2.6 if heavy else 1.2, "ls": "--" if index >= len(colours.series) else "-"}
                chart.plot(angles, closed, color=colour, label=f"{MODELS[name]}  {first:.0%}, {second:.0%}", **style)
                if heavy:
                    chart.fill(angles, closed, color=colour, alpha=0.12)
            chart.set_xticks(angles[:-1], [_short(name) for name in axes])
            for label, side in zip(chart.get_xticklabels(), np.sin(angles).round(2), strict=False):
                label.set_horizontalalignment("left" if side > 0 else "right" if side < 0 else "center")
            chart.tick_params(pad=0)
            chart.set(ylim=(0, 1.03), yticks=[0.25, 0.5, 0.75, 1], yticklabels=[])
            chart.spines["polar"].set_visible(False)
            chart.set_title(title, loc="center")
        handles, labels = charts[0].get_legend_handles_labels()
        title = f"Across {across}. The best on each axis is at the rim. The areas are for MSE and for NLL."
        figure.legend(handles, labels, loc="outside lower center", ncols=4, title=title)
        return saved(figure, suffix)


def _short(name: str) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in name)
    return printable if len(printable) <= MAX_NAME_LETTERS else printable[: MAX_NAME_LETTERS - 1] + "…"


def _key(chart: Any, handles: list[Any], labels: list[str]) -> None:
    chart.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1))


def _forecast(chart: Any, shown: Shown, colours: Colours) -> None:
    truth, (x, mean, low, high) = shown.truth_and_forecast()
    marker = "o" if len(x) == 1 else ""
    band = chart.fill_between(x, low, high, color=colours.series[0], alpha=0.22, lw=0)
    lines = chart.plot(x, truth, color=colours.ink, lw=0.8, marker=marker)
    lines += chart.plot(x, mean, color=colours.series[0], lw=1.2, marker=marker)
    _key(chart, [*lines, band], ["truth", MODELS[shown.outcome.ensemble.model], "95% interval"])
    chart.set_title("".join(filter(str.isprintable, shown.title))[:100])
    chart.margins(x=0)


def _shares(chart: Any, shown: Shown, colours: Colours) -> None:
    experts, top = shown.shares
    lines = []
    for (_, _, (x, share, low, high)), colour in zip(experts, colours.series, strict=False):
        chart.fill_between(x, low, high, color=colour, alpha=0.2, lw=0)
        lines += chart.plot(x, share, color=colour, lw=1.2)
    lines += chart.plot(experts[0].band.x, top, color=colours.ink, ls=":", lw=1.2)
    _key(chart, lines, [*(f"{_short(name)} {share:.0%}" for name, share, _ in experts), "top share"])
    chart.set(title=f"Shares, with {shown.band_kind} 95% bands" if shown.band_kind else "Shares")
    chart.set_ylim(0, shown.share_ceiling)
    chart.yaxis.set_major_formatter(PercentFormatter(1.0, decimals=0))
    chart.margins(x=0)


def _calibration(chart: Any, shown: Shown, colours: Colours) -> None:
    chart.plot([0, 100], [0, 100], color=colours.ink, ls="--", lw=0.8)
    for _, is_shown, held in shown.calibration():
        style = (
            {"color": colours.series[0], "lw": 2} if is_shown else {"color": colours.muted, "lw": 0.8, "alpha": 0.45}
        )
        chart.plot(100 * LEVELS, 100 * held, **style)
    chart.set(
        title="Calibration", xlabel="stated interval, %", ylabel="targets inside, %", xlim=(0, 100), ylim=(0, 102)
    )


def _sizes(chart: Any, shown: Shown, colours: Colours) -> None:
    dots, low, high = shown.sizes()
    places = np.array([(np.log(dot.parameters), dot.mse) for dot in dots])
    inks = [colours.muted if dot.other else colours.series[0] for dot in dots]
    chart.scatter([dot.parameters for dot in dots], places[:, 1], c=inks, s=20)
    named = place((places - low) / (high - low), [dot.title for dot in dots], frame=np.array([400.0, 200.0]))
    for index, (at, halign, valign) in named.items():
        style = {"ha": halign, "va": valign, "color": inks[index], "size": 8}
        chart.text(*at, dots[index].title, transform=chart.transAxes, **style)
    chart.set(title="Accuracy against size", xlabel="parameters", ylabel="MSE", xscale="log")
    chart.set(xlim=np.exp([low[0], high[0]]), ylim=(low[1], high[1]))
    # The usual labels of a log axis are formulas.
    chart.xaxis.set_major_formatter("{x:,.0f}")
    chart.xaxis.set_minor_formatter("")
