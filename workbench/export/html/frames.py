"""What the page shows at one position of the sliders, and the positions that are computed."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from core import Cancelled, Result, Slider
from workbench.export.html.maps import Moments, Painter, Subject
from workbench.export.html.markup import Markup, joined, png_url, svg_url, tag
from workbench.plots import Fitted, Plot, plots_of
from workbench.plots.files import image
from workbench.results.figures import Figures, caveat, error_bars
from workbench.results.posteriors import table
from workbench.results.running import describe_optima

MAX_SVG_BYTES = 120_000
"""A plot with more marks than fit in this is smaller as a PNG."""
_CORRECTED_VIEWS = "paper whole routing"


@dataclass(frozen=True)
class Frame:
    """It holds no run, so that many frames of a large graph take little memory."""

    remarks: Markup
    details: Markup = field(default_factory=Markup)
    maps: Moments = field(default_factory=dict)
    plots: int = 0
    """How many were drawn for it."""

    def markup(self, painter: Painter | None) -> Markup:
        """The maps are painted last, because their colour scales depend on all the frames."""
        return joined([*(painter.paint(self.maps) if painter and self.maps else ()), self.remarks, self.details])


def frame_of(result: Result, subject: Subject | None, copy: Mapping[str, int], cancelled: Callable[[], bool]) -> Frame:
    posterior = Figures(result, cancelled)
    kinds: dict[str, Mapping[str, Any]] = {f"variational {_CORRECTED_VIEWS}": result}
    if posterior.applies:
        kinds = {_CORRECTED_VIEWS: posterior, "variational": result}
    sections, count = [], 0
    for views, beliefs in kinds.items():
        plots = [_plot(plot, cancelled) for plot in plots_of(Fitted(result, beliefs is posterior, cancelled))]
        count += len(plots)
        sections.append(tag("div", tag("div", *plots, class_="plots"), _table(result, beliefs, copy), data_views=views))
    outcome = "Converged in" if result.converged else "Not converged after"
    status = f"{outcome} {result.sweeps:,} sweep{'s' * (result.sweeps != 1)}. {describe_optima(result)}"
    remarks = tag("p", status, " ", tag("span", caveat(posterior), class_="warning"), class_="muted")
    return Frame(remarks, joined(sections), subject.moments(result, posterior) if subject else {}, count)


def failed_frame(reason: str) -> Frame:
    return Frame(tag("p", f"The graph does not run at this value. {reason}", class_="warning"))


def positions(slider: Slider, value: float, count: int) -> tuple[list[float], int]:
    """Even steps along a slider, and the place among them of the saved value, which replaces the nearest."""
    steps = (np.geomspace if slider.log else np.linspace)(slider.low, slider.high, count)
    # Three figures read well, unless the range is too narrow for them.
    rounded = [float(f"{step:.3g}") for step in steps]
    values = rounded if len(set(rounded)) == count else steps.tolist()
    nearest = int(np.abs(np.log(steps / value) if slider.log and value > 0 else steps - value).argmin())
    if 0 < nearest < count - 1:
        del values[nearest]
    values = sorted({*values, value})
    return values, values.index(value)


def _plot(plot: Plot, cancelled: Callable[[], bool]) -> Markup:
    if cancelled():
        raise Cancelled
    drawn = image(plot, "svg")
    return tag(
        "img", src=svg_url(drawn) if len(drawn) <= MAX_SVG_BYTES else png_url(image(plot, "png")), alt=plot.title
    )


def _table(result: Result, beliefs: Mapping[str, Any], copy: Mapping[str, int]) -> Markup:
    rows, note = table(result, copy, beliefs)

    def line(row: dict[str, Any]) -> Markup:
        split = ", ".join(f"{part} {text}" for part, text in row["stds"].items())
        name = tag("td", row["label"], " ", tag("small", "; ".join(filter(None, [row["copy"], split]))))
        return tag("tr", name, *(tag("td", text) for text in row["text"]))

    header = tag("tr", tag("th", "Variable"), tag("th", "Mean"), tag("th", f"Std, {error_bars(beliefs)}"))
    listing = tag("table", note and tag("caption", note), tag("thead", header), tag("tbody", *map(line, rows)))
    return tag("div", listing, class_="posteriors") if rows else Markup()
