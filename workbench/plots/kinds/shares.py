"""Each expert's share of the precision in a gate, which is its weight in the prediction.

The shares are those of a new row like each fitted one, because a fitted row's precisions have seen its outcome. Along a
chain no row can be repeated, so there they are the fitted rows' own.
"""

from __future__ import annotations

import math

import numpy as np

from core.formulas import time_plate
from core.graph.data import Array
from core.structure.names import display_names
from core.structure.variables import Factor, Variable
from workbench.plots.axes import columns_to_plot_against
from workbench.plots.fitted import Fitted, aligned
from workbench.plots.plot import LEVEL, Axis, Chosen, Layer, Option, Plot, bin_means, rule, spread_over
from workbench.plots.shape import at_role, experts, shared_gates

MAX_ROWS = 1000
BINS = 60
MAX_LINES = 7
DRAWS, MIN_DRAWS = 400, 100
MAX_DRAWN_NUMBERS = 10_000_000


def make(fitted: Fitted, chosen: Chosen) -> Plot:
    every, shown = shared_gates(fitted.structure), display_names(fitted.structure)
    which = Option.of("gate", "Gate of", (shown[gate.name] for gate in every), chosen)
    gate = every[which.position]
    found = experts(fitted.structure, gate)
    names, title = [name for _, expert_names in found for name in expert_names], f"Shares in {which.value}"
    if not any(gate.plates[0] in _precision(factor).plates for factor, _ in found):
        x = np.arange(len(names), dtype=float)
        mean, low, high = (array[:, 0] for array in _shares(fitted, gate, np.zeros(1, int), with_gaps=False))
        equal = rule("equal shares", np.array([-0.5, len(x) - 0.5]), 1 / len(x), keyed=True)
        layers, axis = [equal, Layer("intervals", "mean, 95%", x, mean, low, high)], Axis("", categories=tuple(names))
        return Plot(title, axis, Axis("share"), layers, (), [which], sideways=True)
    columns = columns_to_plot_against(fitted)
    against = Option.of("against", "Against", columns, chosen)
    along = columns[against.value]
    order = np.argsort(along.x)[: np.isfinite(along.x).sum()]
    rows = order[spread_over(len(order), MAX_ROWS)]
    notes = [f"Thinned to {len(rows):,} of {len(order):,} rows."] * (len(rows) < len(order))
    if time_plate(fitted.structure) == gate.plates[0]:
        arrays = _shares(fitted, gate, rows)
    else:
        # A row's own precisions have seen its outcome. Those of a new row like it show what the gate has learned.
        extended = fitted.repeating(rows)
        longer = fitted.rerun(extended.graph, ("rows", against.value))
        arrays = _shares(longer, longer.structure.variables[gate.name], np.arange(extended.rows.stop)[extended.rows])
    largest = sorted(np.argsort(-np.nanmean(arrays[0], axis=1))[:MAX_LINES])
    bands, lines = [], []
    there = np.isfinite(arrays[0]).all(axis=0)
    for colour, expert in enumerate(largest):
        counts, x, mean, low, high = bin_means(along.x[rows][there], BINS, *(array[expert, there] for array in arrays))
        bands.append(Layer("band", f"{names[expert]}, 95%", x, mean, low, high, colour=colour, keyed=False))
        lines.append(Layer("line", names[expert], x, mean, colour=colour))
    if np.isnan(arrays[1]).all():
        bands = []
        notes.append("The table is too large for bands, so the lines are shares of the mean precisions.")
    else:
        notes.append("The bands hold 95%.")
    notes += [f"Averaged in {len(counts)} bins."] * bool(counts.max() > 1)
    notes += [f"Only the {MAX_LINES} largest of {len(names)} are drawn."] * (len(names) > MAX_LINES)
    return Plot(title, along.axis, Axis("share"), [*bands, *lines], notes, [which, against])


def _precision(factor: Factor) -> Variable:
    precision = at_role(factor, "precision")
    assert precision
    return precision


def _shares(fitted: Fitted, gate: Variable, rows: Array, with_gaps: bool = True) -> tuple[Array, Array, Array]:
    """The mean and the interval, each as (expert, row). An expert has no share in a row where its input has a gap."""
    structure, factors = fitted.structure, [factor for factor, _ in experts(fitted.structure, gate)]
    unknown = {gamma.name: gamma for gamma in map(_precision, factors) if not gamma.data}
    size = sum(math.prod(structure.sizes[plate] for plate in gamma.plates) for gamma in unknown.values())
    count = min(DRAWS, MAX_DRAWN_NUMBERS // max(size, 1))
    draws = fitted.posterior.draws(count, keep=list(unknown)) if unknown and count >= MIN_DRAWS else {}
    parts = []
    for factor in factors:
        plates = (*(plate for plate in factor.plates if plate not in gate.plates), *gate.plates)
        shape, precision = tuple(structure.sizes[plate] for plate in plates), _precision(factor)
        values = draws.get(precision.name, np.asarray(fitted.belief(precision).mean)[None])
        weights = np.broadcast_to(aligned(np.moveaxis(values, 0, -1), precision, plates)[..., 0], (*shape, len(values)))
        weights = weights[..., rows, :]
        for variable in factor.variables.values() if with_gaps else ():
            if variable is not gate and variable.data and variable.data.missing is not None:
                gaps = aligned(np.isnan(variable.data.values), variable, plates).any(axis=-1)
                weights = np.where(np.broadcast_to(gaps, shape)[..., rows, None], 0.0, weights)
        parts.append(np.broadcast_to(weights, (*weights.shape[:-1], count if draws else 1)))
    stacked = np.concatenate([part.reshape(-1, *part.shape[-2:]) for part in parts])
    shares = stacked / stacked.sum(axis=0)
    low, high = np.quantile(shares, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=-1) * (
        1 if draws or not unknown else np.nan
    )
    return shares.mean(axis=-1), low, high
