"""The state of a chain at every step, with the data if they are that state plus noise."""

from __future__ import annotations

import numpy as np

from core.structure.names import display_names
from workbench.plots.axes import steps
from workbench.plots.fitted import Fitted
from workbench.plots.plot import Axis, Chosen, Layer, Option, Plot
from workbench.plots.shape import chains, numbers, series_of
from workbench.plots.shrinkage import paths

MAX_LINES = 7
TOGETHER = "all"


def make(fitted: Fitted, chosen: Chosen) -> Plot:
    structure = fitted.structure
    every, names = chains(structure), display_names(structure)
    which = Option.of("state", "State", (names[state.name] for state, _ in every), chosen)
    state, plate = every[which.position]
    lines = series_of(structure, [(state, plate)])
    part = Option.of(
        "part", "Part", [TOGETHER] * (1 < len(lines) <= MAX_LINES) + [series.name for series in lines], chosen
    )
    lines = [line for line in lines if part.value in (TOGETHER, line.name)]
    time, arrays = steps(structure, plate), (fitted.belief(state).mean, *fitted.interval(state))
    bands, means = [], []
    for colour, line in enumerate(lines):
        mean, low, high = map(line.of, arrays)
        label = "95%" if len(lines) == 1 else f"{line.name}, 95%"
        bands.append(Layer("band", label, time.x, mean, low, high, colour=colour, keyed=len(lines) == 1))
        means.append(Layer("line", line.name, time.x, mean, colour=colour))
    data = []
    for path in paths(structure, state) if state.plates == (plate,) else ():
        if path.outcome and path.alone and path.role == "mean":
            there = (path.copy >= 0) & np.isfinite(values := numbers(path.outcome))
            data.append(Layer("points", path.outcome.name, time.x[path.copy[there]], values[there], colour="ink"))
    return Plot(f"{which.value} over {plate}", time.axis, Axis(which.value), [*bands, *data, *means], (), [which, part])
