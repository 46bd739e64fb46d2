"""Fitting a table with a formula, and priors and predictions for any graph."""

from core.formulas.columns import outcomes, row_plate, row_values
from core.formulas.conflicts import Conflict, prior_conflicts
from core.formulas.fitting import Fit, fit, formula_graph, predictions
from core.formulas.priors import auxiliary, scale_priors
from core.formulas.routing import Routing, Split, routing_of
from core.formulas.rows import Extended, input_columns, time_plate, with_next_steps, with_rows, with_sweep

__all__ = [
    "Conflict",
    "Extended",
    "Fit",
    "Routing",
    "Split",
    "auxiliary",
    "fit",
    "formula_graph",
    "input_columns",
    "outcomes",
    "predictions",
    "prior_conflicts",
    "routing_of",
    "row_plate",
    "row_values",
    "scale_priors",
    "time_plate",
    "with_next_steps",
    "with_rows",
    "with_sweep",
]
