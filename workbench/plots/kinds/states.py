"""The probability of each state of a Markov chain at every step, behind the series that it explains."""

from __future__ import annotations

import numpy as np

from core.graph.data import Array
from core.structure import Structure, index_of
from core.structure.names import display_names, numbered
from core.structure.observed import group_positions
from workbench.plots.axes import steps
from workbench.plots.categories import markov_chains, state_names
from workbench.plots.fitted import Fitted
from workbench.plots.plot import MAX_POINTS, MEANS, Axis, Chosen, Layer, Option, Plot, spread_over
from workbench.plots.shape import Series, observed_series, series_of

PROBABILITIES = "probabilities"


def make(fitted: Fitted, chosen: Chosen) -> Plot:
    structure = fitted.structure
    every = series_of(structure, markov_chains(structure))
    which = Option.of("state", "Chain", (series.name for series in every), chosen)
    chain = every[which.position]
    names, time = state_names(chain.variable), steps(structure, chain.plate)
    probabilities = chain.of(np.moveaxis(fitted.result[chain.variable.name].probabilities, -1, 0))
    step_of = _steps_of_rows(structure, chain)
    # Where there are several sequences, the data must be those of the same one.
    beside = {
        series.name: series
        for series in observed_series(structure)
        if (series.plate == chain.plate or series.variable.plates in step_of) and series.variable is not chain.variable
        if len(chain.variable.plates) == 1
        or (series.variable.plates, series.position // (series.variable.dim or 1))
        == (chain.variable.plates, chain.position)
        if np.isfinite(series.values).any() and (series.variable.is_category or not series.variable.states)
    }
    show = Option.of("show", "Show", [*beside, numbered(PROBABILITIES, beside)], chosen)
    best = probabilities.argmax(axis=0)
    table = {time.axis.label: time.x.astype("datetime64[ms]") if time.axis.dates else time.x}
    axis, (low, high), points = Axis("probability"), (0.0, 1.0), []
    notes = ["A state's share of the height is its probability."]
    if series := beside.get(show.value):
        values, categories = series.values, series.variable.states
        axis = Axis(
            display_names(structure)[series.variable.name] if categories else series.name, categories=categories
        )
        low, high = (len(categories) - 0.5, -0.5) if categories else _around(values)
        at = step_of.get(series.variable.plates, np.arange(len(time.x)))
        points = [Layer("points", series.name, time.x[at], values, colour="ink")]
        if np.array_equal(at, np.arange(len(time.x))):
            table[numbered(series.name, table)] = (
                np.array([*categories, ""])[np.nan_to_num(values, nan=-1).astype(int)] if categories else values
            )
    table[numbered(f"likeliest {chain.name}", table)] = np.array(names)[best]
    for name, column in zip(names, probabilities, strict=True):
        table[numbered(f"P({name})", table)] = column
    x, shares = _stepped(time.x, probabilities)
    if len(x) < 2 * len(time.x):
        notes.append(f"It is averaged over about {2 * len(time.x) / len(x):,.0f} steps at a time.")
    tops = low + (high - low) * np.r_[np.zeros((1, len(x))), shares.cumsum(axis=0)]
    bands = [Layer("stack", name, x, tops[at + 1], tops[at], tops[at + 1], colour=at) for at, name in enumerate(names)]
    title = f"{chain.name} over {chain.plate}"
    return Plot(title, time.axis, axis, bands + points, notes, [which, show], basis=MEANS, table=table)


def _steps_of_rows(structure: Structure, chain: Series) -> dict[tuple[str, ...], Array]:
    """For the rows of each plate that pick their state from the chain, the step of each."""
    indices = (index_of(factor) for factor, _ in chain.variable.factors if factor.along == chain.plate)
    return {
        index.plates: group_positions(index.data, structure.labels.get(chain.plate, ()))
        for index in indices
        if index and index.data and len(index.plates) == 1 and not index.has_missing
    }


def _around(values: Array) -> tuple[float, float]:
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    room = 0.05 * (high - low) or 0.05 * abs(low) or 0.5
    return low - room, high + room


def _stepped(times: Array, probabilities: Array) -> tuple[Array, Array]:
    """Both ends of each step, with its probabilities. Steps that are too many to draw are averaged in runs."""
    half = np.diff(times) / 2 if len(times) > 1 else np.full(1, 0.5)
    edges = np.r_[times[0] - half[0], times[:-1] + half[: len(times) - 1], times[-1] + half[-1]]
    cuts = spread_over(len(edges), MAX_POINTS // 2 + 1)
    means = np.add.reduceat(probabilities, cuts[:-1], axis=1) / np.diff(cuts)
    return edges[cuts].repeat(2)[1:-1], means.repeat(2, axis=1)
