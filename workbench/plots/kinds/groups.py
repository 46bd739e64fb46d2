"""Each group's effect, beside what its own rows alone would give.

A group's own estimate is found with everything else held as fitted. A group that has only yes or only no has none. For
an effect on the noise it may be one Newton step from the pooled effect, and a note then says so. With slopes, a group's
intercept and slopes are found together, as the line of its rows alone less the population's.
"""

from __future__ import annotations

import numpy as np

from core.graph.data import Array
from workbench.plots.fitted import Fitted
from workbench.plots.plot import Axis, Chosen, Layer, Option, Plot, rule
from workbench.plots.shape import Series, at_role, copy_names, groups, populations, series_of
from workbench.plots.shrinkage import row_counts, unpooled

MAX_NAMED = 20
"""With more groups their names are left to the pointer and the CSV."""
BY_ROWS, BY_ESTIMATE, AS_LISTED = "by rows", "by estimate", "as listed"


def make(fitted: Fitted, chosen: Chosen) -> Plot:
    every = series_of(fitted.structure, groups(fitted.structure))
    which = Option.of("effect", "Effect", (series.name for series in every), chosen)
    effect = every[which.position]
    variable, names = effect.variable, np.array(copy_names(fitted.structure, effect.plate))
    mean, low, high = map(effect.of, (fitted.belief(variable).mean, *fitted.interval(variable)))
    counts = row_counts(fitted.structure, variable)
    keys = {BY_ROWS: counts} if counts is not None and np.ptp(counts) else {}
    keys |= {BY_ESTIMATE: mean, AS_LISTED: np.arange(len(mean))}
    sorting = Option.of("order", "Order", keys, chosen)
    order, x = np.lexsort((mean, keys[sorting.value])), np.arange(len(mean), dtype=float)
    table = {effect.plate: names} | ({} if counts is None else {"rows": counts.astype(int)})
    table |= {"pooled mean": mean, "low": low, "high": high}
    layers, notes = [Layer("intervals", "pooled, 95%", x, mean[order], low[order], high[order], names[order])], []
    if (centre := _population_mean(fitted, effect)) is not None:
        layers.insert(0, rule("population mean", np.array([-0.5, len(x) - 0.5]), centre, keyed=True))
    if alone := unpooled(fitted, variable, effect.position):
        table["own rows alone"] = alone[0]
        layers.append(Layer("rings", "own rows alone", x, alone[0][order], names=names[order], colour=1))
        if not alone[1]:
            notes.append("The estimates from a group's own rows are first-order approximations.")
        if absent := int(np.isnan(alone[0]).sum()):
            notes.append(f"The own rows of {absent:,} give no finite estimate.")
    named = len(x) <= MAX_NAMED
    if named:
        axis = Axis("", categories=tuple(names[order].tolist()))
    elif sorting.value == BY_ROWS:
        axis = Axis(f"rows in each {effect.plate}", categories=tuple(f"{count:.0f}" for count in keys[BY_ROWS][order]))
    else:
        axis = Axis(f"{effect.plate}, {sorting.value}")
    title = f"Partial pooling of {effect.name}"
    return Plot(title, axis, Axis(effect.name), layers, notes, [which, sorting], sideways=named, table=table)


def _population_mean(fitted: Fitted, effect: Series) -> float | None:
    (population,) = populations(effect.variable)

    def mean_at(role: str) -> Array | None:
        variable = at_role(population, role)
        if not variable or variable.plates:
            return None
        mean = np.asarray(fitted.belief(variable).mean)
        return mean[effect.position % variable.dim] if variable.dim else mean

    mean, shape, rate = map(mean_at, ("mean", "shape", "rate"))
    if shape is not None and rate is not None:
        return float(shape / rate)
    return None if mean is None else float(mean)
