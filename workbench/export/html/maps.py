"""Heatmaps as images with their axes and colour bars."""

from __future__ import annotations

import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LogNorm, Normalize, to_hex
from matplotlib.image import imsave
from matplotlib.ticker import MaxNLocator

from core import Grid, Result
from core.graph.data import Array
from core.structure import Structure
from core.structure.names import display_names
from workbench.export.html.markup import Markup, png_url, tag
from workbench.results.figures import blends
from workbench.results.heatmaps import PART_LABELS, Part, axis_names, mappable, moments
from workbench.results.names import CopyNames, component_labels
from workbench.results.pictures import Scale
from workbench.watch.captions import number

MAX_RESOLUTION = 120
"""Points a side: a finer grid is thinned."""
_GRADIENT_STOPS = 11

Moments = dict[Part, tuple[Array, Array]]
"""The mean and the std over the grid, for each part of the std that a frame has."""


@dataclass(frozen=True)
class Subject:
    """What is mapped: the variable that the app maps first, in one copy of its other plates."""

    name: str
    title: str
    grid: Grid
    axes: Sequence[str]
    index: tuple[Any, ...]
    log: bool
    signed: bool

    @classmethod
    def of(cls, structure: Structure, copy: dict[str, int]) -> Self | None:
        if not (choices := mappable(structure)):
            return None
        variable, plate, grid = next(iter(choices.values()))
        lines = np.linspace(0, grid.resolution - 1, min(grid.resolution, MAX_RESOLUTION)).round().astype(int)
        others = {name: copy.get(name, 0) for name in variable.plates if name != plate}
        pixels = (lines[:, None] * grid.resolution + lines).ravel()
        index = (*(others.get(name, pixels) for name in variable.plates), *[0] * bool(variable.length))
        title = component_labels(structure, variable)[0] if variable.length else display_names(structure)[variable.name]
        title += f" ({CopyNames(structure).joined(others)})" if others else ""
        thinned = replace(grid, resolution=lines.size)
        return cls(
            variable.name, title, thinned, axis_names(structure, grid), index, variable.log_scale, variable.signed
        )

    def moments(self, result: Result, posterior: Any) -> Moments:
        parts: list[Part] = ["paper", "whole", "routing"]
        found = {}
        for part in parts[: 1 + posterior.applies + (self.name in blends(posterior))]:
            mean, std = moments(result, posterior, self.name, part)
            found[part] = mean[self.index], std[self.index]
        return found


class Painter:
    """All frames share their colour scales, and so do the paper's std and the whole."""

    def __init__(self, subject: Subject, frames: Sequence[Moments]) -> None:
        self._subject = subject
        pairs = [(part, *pair) for frame in frames for part, pair in frame.items()]

        def scale(values: list[Array], zero: bool) -> Scale:
            return Scale.around(np.concatenate([np.empty(0), *values]), subject.log, zero)

        self._mean = scale([mean for _, mean, _ in pairs], zero=False)
        self._std = scale([std for part, _, std in pairs if part != "routing"], zero=True)
        self._routing = scale([std for part, _, std in pairs if part == "routing"], zero=True)

    def paint(self, frame: Moments) -> list[Markup]:
        """A pair of maps for each part. A view that the frame has no part for falls back on the one before."""
        subject, gated = self._subject, "routing" in frame
        views = {"paper": ["variational", "paper"], "whole": ["whole"], "routing": ["routing"]}
        views[list(frame)[-1]] += [part for part in ("whole", "routing") if part not in frame]
        pairs = []
        for part, (mean, std) in frame.items():
            remark = PART_LABELS[part] if gated or part != "paper" else "variational"
            maps = (
                self._map(f"Mean of {subject.title}", "", mean, self._mean, "RdBu_r" if subject.signed else "viridis"),
                self._map("Std", remark, std, self._routing if part == "routing" else self._std, "viridis"),
            )
            pairs.append(tag("div", *maps, class_="maps", data_views=" ".join(views[part])))
        return pairs

    def _map(self, title: str, remark: str, values: Array, scale: Scale, colours: str) -> Markup:
        grid, axes, palette = self._subject.grid, self._subject.axes, colormaps[colours]
        fraction = (LogNorm if scale.log else Normalize)(scale.low, scale.high, clip=True)
        image = io.BytesIO()
        pixels = palette(fraction(np.ma.masked_invalid(values.reshape(grid.resolution, -1)[::-1])), bytes=True)
        imsave(image, pixels, format="png", metadata={"Software": "Factor Workbench"})

        def along(value: float, ends: tuple[float, float]) -> float:
            """A value's position, in percent of the side. The ends are the centres of the outer pixels."""
            share = (value - ends[0]) / (ends[1] - ends[0] or 1)
            return round(100 * (0.5 + share * (grid.resolution - 1)) / grid.resolution, 2)

        ticks = [
            tag("span", number(tick), class_=name, style=f"{side}:{along(tick, ends)}%")
            for name, side, ends in (("x", "left", grid.x), ("y", "bottom", grid.y))
            for tick in np.round(MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(*ends), 12)
            if 0 <= along(tick, ends) <= 100
        ]
        marks = [
            tag("span", label, class_="mark", style=f"left:{left}%;bottom:{bottom}%")
            for x, y, label in grid.marks
            if 0 <= (left := along(x, grid.x)) <= 100 and 0 <= (bottom := along(y, grid.y)) <= 100
        ]
        names = tag("b", axes[0], class_="x"), tag("b", axes[1], class_="y")
        stops = ",".join(to_hex(palette(stop)) for stop in np.linspace(0, 1, _GRADIENT_STOPS))
        bar = tag("div", style=f"background:linear-gradient(to right,{stops})")
        ends = (tag("span", number(float(fraction.inverse(stop)))) for stop in (0.0, 0.5, 1.0))
        picture = tag("img", src=png_url(image.getvalue()), alt=f"{title} {remark}".strip())
        return tag(
            "figure",
            tag("figcaption", title, " ", tag("small", remark)),
            tag("div", picture, *ticks, *names, *marks, class_="map"),
            tag("div", bar, *ends, class_="colour-bar"),
        )
