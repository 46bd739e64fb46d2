"""The kinds of plot, and which of them suit a graph."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from core import GraphError
from core.structure import Structure
from core.tables import Table
from workbench.plots import categories, routing, shape
from workbench.plots.fitted import Fitted
from workbench.plots.kinds import (
    chain,
    chances,
    clusters,
    coefficients,
    density,
    fit,
    groups,
    maps,
    predictions,
    probabilities,
    replicated,
    residuals,
    shares,
    states,
    transitions,
    tree,
)
from workbench.plots.plot import Chosen, Plot

PREDICT = "predict"
_SAMPLED_ROWS = 500


@dataclass(frozen=True)
class Kind:
    label: str
    suits: Callable[[Structure], object]
    make: Callable[[Fitted, Chosen], Plot]


KINDS = {
    "maps": Kind("Maps", routing.mapped_outcomes, maps.make),
    "states": Kind("States", categories.markov_chains, states.make),
    "transitions": Kind("Transitions", categories.transitions, transitions.make),
    "clusters": Kind("Clusters", lambda s: not routing.leaves(s) and categories.mixtures(s), clusters.make),
    "density": Kind("Density", categories.betas, density.make),
    "probabilities": Kind("Probabilities", categories.probabilities, probabilities.make),
    "fit": Kind("Fit", routing.fit_series, fit.make),
    "tree": Kind("Tree", routing.route_of, tree.make),
    "leaves": Kind("Leaves", routing.leaves, chances.of_leaves),
    "labels": Kind("Labels", routing.labelled_outcomes, chances.of_labels),
    "groups": Kind("Groups", shape.groups, groups.make),
    "chain": Kind("Over time", shape.chains, chain.make),
    "shares": Kind("Shares", shape.shared_gates, shares.make),
    "coefficients": Kind("Coefficients", shape.parameters, coefficients.make),
    "residuals": Kind("Residuals", shape.regression_series, residuals.make),
    "replicated": Kind("Replicated", shape.outcome_series, replicated.make),
    PREDICT: Kind("Predict", lambda s: shape.outcome_series(s) or routing.labelled_outcomes(s), predictions.make),
}


def kinds_for(structure: Structure) -> list[str]:
    """The most telling first. A graph on a grid that has no observations is shown by its heatmaps alone."""
    on_grid = any(variable.data and variable.data.grid for variable in structure.variables.values())
    if on_grid and not shape.outcome_series(structure):
        return []
    found = [name for name, kind in KINDS.items() if kind.suits(structure)]
    if "probabilities" in found and routing.leaves(structure):
        found.insert(found.index("leaves"), found.pop(found.index("probabilities")))
    if "groups" in found and "chain" not in found and not _has_continuous_feature(structure):
        found.insert(0, found.pop(found.index("groups")))
    return found


def _has_continuous_feature(structure: Structure) -> bool:
    features = (v.data for v in structure.variables.values() if any(f.partner(port) for f, port in v.factors))
    return any(len(np.unique(data.values[:_SAMPLED_ROWS])) > 2 for data in features if data and data.plates)


def make_plot(kind: str, fitted: Fitted, chosen: Chosen | None = None, table: Table | None = None) -> Plot:
    """`table` holds the rows to predict. Raises `GraphError` with the reason if the graph gives no such plot."""
    if kind not in KINDS or not KINDS[kind].suits(fitted.structure):
        offered = ", ".join(kinds_for(fitted.structure)) or "none"
        raise GraphError(f"This model has no plot of that kind. It has: {offered}.")
    chosen = chosen or {}
    with np.errstate(all="ignore"):
        plot = predictions.make(fitted, chosen, table) if kind == PREDICT else KINDS[kind].make(fitted, chosen)
    return replace(plot, basis=plot.basis or fitted.basis)


def plots_of(fitted: Fitted) -> list[Plot]:
    """Every plot that the graph gives, with its first options. Predictions are included for a chain alone."""
    kinds, found = kinds_for(fitted.structure), []
    for kind in kinds:
        if kind != PREDICT or "chain" in kinds:
            try:
                found.append(make_plot(kind, fitted))
            except GraphError:
                continue
    return found
