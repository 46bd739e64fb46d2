"""The histogram of the real data, beside those of tables drawn from the fitted model."""

from __future__ import annotations

import math

import numpy as np

from core import GraphError
from core.graph.data import Array
from workbench.plots.expectation import replicates
from workbench.plots.fitted import Fitted
from workbench.plots.plot import Axis, Chosen, Layer, Option, Plot
from workbench.plots.shape import outcome_series

TABLES = 30
MIN_BINS, MAX_BINS = 6, 40
TAIL = 0.002
"""The share of the replicated values that may lie beyond each end of the axis."""


def make(fitted: Fitted, chosen: Chosen) -> Plot:
    every = outcome_series(fitted.structure)
    which = Option.of("outcome", "Outcome", (series.name for series in every), chosen)
    outcome = every[which.position]
    drawn = outcome.of(replicates(fitted, outcome.variable, TABLES))
    there = np.isfinite(outcome.values) & ~np.isnan(drawn).any(axis=0)
    if not there.any():
        raise GraphError(f"No row has a value of {outcome.name} to compare with. Give it data.")
    real, drawn = outcome.values[there], drawn[:, there]
    edges = bin_edges(real, drawn, whole=bool(outcome.variable.discrete_source))
    centres = (edges[1:] + edges[:-1]) / 2
    counts = np.array([np.histogram(values, edges)[0] for values in (real, *drawn)])
    numbers = np.repeat(np.arange(1, len(drawn) + 1).astype(str), len(centres))
    layers = [
        Layer("bars", "real data", centres, 1.0 * counts[0], edges[:-1], edges[1:], colour="muted"),
        Layer(
            "lines", f"{len(drawn)} replicates", np.tile(centres, len(drawn)), 1.0 * counts[1:].ravel(), names=numbers
        ),
    ]
    table = {"from": edges[:-1], "to": edges[1:], "real": counts[0]}
    table |= {f"replicate {at}": replicate for at, replicate in enumerate(counts[1:], 1)}
    notes = ["A model that suits the data gives lines that follow the bars."]
    return Plot(
        f"Replicated {outcome.name}",
        Axis(outcome.name),
        Axis("rows"),
        layers,
        notes,
        [which],
        basis=fitted.basis,
        table=table,
    )


def bin_edges(real: Array, drawn: Array, whole: bool, peaks: int = 1) -> Array:
    ends = np.quantile(drawn, [TAIL, 1 - TAIL], method="nearest")
    # A prior that is far too wide must not squeeze the data into one bar.
    room = 2 * np.ptp(real) or np.inf
    low, high = np.clip(ends[0], real.min() - room, real.min()), np.clip(ends[1], real.max(), real.max() + room)
    bins = int(np.clip(2 * peaks * len(real) ** (1 / 3), MIN_BINS, MAX_BINS))
    if whole:
        width = math.ceil((high - low + 1) / MAX_BINS)
        return low - 0.5 + width * np.arange(math.ceil((high - low + 1) / width) + 1)
    return np.linspace(low, high, bins + 1) if high > low else low + np.linspace(-0.5, 0.5, 4)
