"""The probabilities of a category on the rows, against a column: a tree's leaves, or an outcome's labels."""

from __future__ import annotations

import numpy as np

from core import GraphError
from core.formulas import input_columns
from core.structure.names import display_names
from core.structure.variables import Variable
from workbench.plots.axes import columns_to_plot_against
from workbench.plots.categories import state_names
from workbench.plots.fitted import Fitted
from workbench.plots.kinds.tree import routing_columns
from workbench.plots.plot import MEANS, Axis, Chosen, Layer, Mark, Option, Plot, bin_means, spread_over
from workbench.plots.routing import labelled_outcomes, leaves
from workbench.plots.shape import numbers
from workbench.plots.sweeping import sweep

MAX_ROWS = 2000
BINS = 14
MAX_LINES = 8


def of_leaves(fitted: Fitted, chosen: Chosen) -> Plot:
    return _make(fitted, chosen, leaves(fitted.structure))


def of_labels(fitted: Fitted, chosen: Chosen) -> Plot:
    return _make(fitted, chosen, labelled_outcomes(fitted.structure))


def _make(fitted: Fitted, chosen: Chosen, every: list[Variable]) -> Plot:
    shown, columns = display_names(fitted.structure), columns_to_plot_against(fitted)
    which = Option.of("category", "Category", (shown[variable.name] for variable in every), chosen)
    routers = [name for name in routing_columns(fitted) if name in columns]
    against = Option.of("against", "Against", dict.fromkeys((*routers, *columns)), chosen)
    category, along = every[which.position], columns[against.value]
    names = category.states if category.data else state_names(category)
    if category.data:
        codes = numbers(category)[:, None]
        seen = np.where(np.isnan(codes), np.nan, codes == np.arange(len(names)))
    else:
        seen = fitted.result[category.name].probabilities
    there = np.flatnonzero(np.isfinite(along.x + seen[:, 0]))
    if not len(there):
        raise GraphError(f"No row has a value of {against.value} and {which.value}. Choose another column.")
    bins = len(along.axis.categories) or BINS
    # A fitted row's state has seen its outcome. That of a new row shows what was learned.
    alone = (routers or input_columns(fitted.structure)) == [against.value]
    if alone:
        extended = sweep(fitted, against.value, along)[0]
    else:
        extended = fitted.repeating(there[np.argsort(along.x[there])][spread_over(len(there), MAX_ROWS)])
    chances = fitted.rerun(extended.graph, ("chances", against.value)).posterior[category.name].mean[extended.rows]
    x = (
        along.others(extended.values[against.value])
        if against.value in extended.values
        else along.x[extended.values.index]
    )
    _, x, *lines = bin_means(x, len(x) if alone else bins, *chances.T)
    _, at, *shares = bin_means(along.x[there], bins, *seen[there].T)
    largest = sorted(np.argsort(-seen[there].sum(axis=0))[:MAX_LINES].tolist())
    mark: Mark = "points" if along.axis.categories else "line"
    layers = [Layer(mark, names[state], x, lines[state], colour=state) for state in largest]
    layers += [Layer("rings", f"{names[s]}, rows", at, shares[s], colour=s, keyed=False) for s in largest]
    notes = ["The model's shares are averaged over the rows in each bin."] * (not alone)
    notes.append("The rings are the shares of the fitted rows.")
    notes += [f"Only the {MAX_LINES} largest of {len(names)} are drawn."] * (len(names) > MAX_LINES)
    return Plot(f"Shares of {which.value}", along.axis, Axis("share"), layers, notes, [which, against], basis=MEANS)
