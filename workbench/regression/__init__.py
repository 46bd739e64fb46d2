"""Fitting a table with a formula, and predicting with any graph. docs/fitting.md is the reference."""

from workbench.regression.columns import outcomes, row_plate, row_values
from workbench.regression.fitting import Fit, fit, formula_graph, predictions
from workbench.regression.rows import Extended, input_columns, time_plate, with_next_steps, with_rows, with_sweep

__all__ = [
    "Extended",
    "Fit",
    "fit",
    "formula_graph",
    "input_columns",
    "outcomes",
    "predictions",
    "row_plate",
    "row_values",
    "time_plate",
    "with_next_steps",
    "with_rows",
    "with_sweep",
]
