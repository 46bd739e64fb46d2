"""A prediction over two columns: its mean, its standard deviation and the part of that which comes from routing.

The other columns are held typical, as in `fit`. The routing part is the spread between the leaves' means, and has a
colour scale of its own. On the map of the mean a point has the colour of its outcome, so one that stands out is badly
predicted. For an outcome of labels, the maps show one label's chance, and the chance that the likeliest label is wrong.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from core import GraphError, Grid
from core.formulas import Extended, input_columns, with_rows, with_sweep
from core.graph.data import Array
from core.structure.names import numbered
from workbench.plots.expectation import is_yes_or_no
from workbench.plots.fitted import Fitted
from workbench.plots.kinds.tree import outline, routing_columns
from workbench.plots.plot import Axis, Chosen, Layer, Map, Option, Plot
from workbench.plots.routing import mapped_outcomes, variance_parts
from workbench.plots.shape import numbers
from workbench.plots.sweeping import held_note
from workbench.results.pictures import Scale

RESOLUTION = 80
MAX_POINTS_DRAWN = 400


def make(fitted: Fitted, chosen: Chosen) -> Plot:
    every, table = mapped_outcomes(fitted.structure), fitted.table
    inputs = input_columns(fitted.structure)
    ranked = dict.fromkeys((*routing_columns(fitted), *inputs))
    columns = [name for name in ranked if name in inputs and name in table and table[name].dtype.kind == "f"]
    columns = [name for name in columns if table[name].nunique() > 2]
    if len(columns) < 2:
        raise GraphError("A map needs two columns of numbers, and this model has fewer. See its other plots.")
    which = Option.of("outcome", "Outcome", (variable.name for variable in every), chosen)
    across = Option.of("across", "Across", columns, chosen)
    up = Option.of("up", "Up", (name for name in columns if name != across.value), chosen)
    options, outcome = [which, across, up], every[which.position]
    x, y, values = table[across.value].to_numpy(), table[up.value].to_numpy(), numbers(outcome)
    grid = Grid(_range(x), _range(y), RESOLUTION, constant=False)
    extended = _lattice(fitted, (across.value, up.value), grid)
    longer = fitted.rerun(extended.graph, ("maps", across.value, up.value))
    belief = longer.posterior[outcome.name]

    def on_grid(array: Array) -> Array:
        """A point that has no prediction, such as one where a logarithm is undefined, stays blank."""
        found = np.full(RESOLUTION**2, np.nan)
        found[extended.values.index] = array[extended.rows]
        return found

    unit = Scale(0.0, 1.0)
    if outcome.is_category:
        options.append(label := Option.of("label", "Label", outcome.states, chosen))
        values = np.where(np.isnan(values), np.nan, values == label.position)
        maps = [
            Map("Chance", label.value, grid, on_grid(belief.mean[:, label.position]), unit, "diverging"),
            Map("Doubt", "1 − greatest", grid, on_grid(1 - belief.mean.max(axis=1)), unit, "sequential"),
        ]
    else:
        mean, std = on_grid(belief.mean), on_grid(belief.std)
        scale = unit if is_yes_or_no(outcome) else Scale.around(values)
        maps = [Map("Mean", "", grid, mean, scale, "diverging")]
        maps.append(Map("Std", "whole", grid, std, Scale.around(std, zero=True), "sequential"))
        if parts := variance_parts(longer, longer.structure.variables[outcome.name]):
            routing = on_grid(np.sqrt(parts["routing"]))
            maps.append(replace(maps[1], remark="routing", values=routing, scale=Scale.around(routing, zero=True)))
    there = np.flatnonzero(np.isfinite(x + y + values))
    rows = np.sort(np.random.default_rng(0).permutation(there)[:MAX_POINTS_DRAWN])
    points = Layer("points", "data", x[rows], y[rows], values[rows], rows=rows, keyed=False)
    notes = held_note(extended, [name for name in inputs if name not in (across.value, up.value)])
    notes += [f"{len(rows):,} of the {len(there):,} rows are drawn."] * (len(rows) < len(there))
    csv = dict(zip((across.value, up.value), grid.points().T, strict=True))
    for shown in maps:
        csv[numbered(f"{shown.title} {shown.remark}".strip(), csv)] = shown.values
    title, axes = f"{outcome.name} over {across.value} and {up.value}", (Axis(across.value), Axis(up.value))
    return Plot(title, *axes, [points], notes, options, basis=longer.basis, table=csv, maps=maps, tree=outline(fitted))


def _range(values: Array) -> tuple[float, float]:
    return float(np.nanmin(values)), float(np.nanmax(values))


def _lattice(fitted: Fitted, pair: tuple[str, str], grid: Grid) -> Extended:
    """The graph with a row for each point of the grid, in which the other columns are typical."""
    graph, points = fitted.structure.graph, grid.points()
    typical = with_sweep(graph, pair[0], points=2).values.iloc[np.zeros(len(points), int)].reset_index(drop=True)
    return with_rows(graph, typical.assign(**dict(zip(pair, points.T, strict=True))))
