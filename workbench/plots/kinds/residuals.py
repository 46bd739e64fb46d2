"""What the fit leaves of each row, against the fit or a column.

Residuals are divided by the noise's standard deviation for counts, for yes or no, and where the noise depends on the
row. Those of Student's t are not, because a row's own precision would hide the outlier.

The plot is not offered where a category picks, or where the outcome has a precision matrix, because a row then has no
one mean and noise.
"""

from __future__ import annotations

import math

import numpy as np

from core import GraphError
from core.structure.names import numbered
from core.structure.variables import Variable
from workbench.plots.axes import Placed, columns_to_plot_against
from workbench.plots.expectation import REACH, expectation
from workbench.plots.fitted import Fitted
from workbench.plots.plot import Axis, Chosen, Layer, Option, Plot, bin_means, row_names, rule
from workbench.plots.shape import at_role, outcome_series, producers

MIN_ROWS_TO_BIN = 40
MAX_BINS = 20


def make(fitted: Fitted, chosen: Chosen) -> Plot:
    every = outcome_series(fitted.structure)
    which = Option.of("outcome", "Outcome", (series.name for series in every), chosen)
    outcome = every[which.position]
    expected, columns = expectation(fitted, outcome.variable), columns_to_plot_against(fitted)
    mean, residuals, name = outcome.of(expected.mean), outcome.values - outcome.of(expected.mean), "residual"
    if _noise_is_modelled(outcome.variable):
        residuals, name = residuals / np.sqrt(outcome.of(expected.noise)), "standardised residual"
    fit = numbered(f"fitted {outcome.name}", columns)
    fit_column = {fit: Placed(Axis(fit), mean)}
    varies = np.nanmax(mean, initial=-np.inf) - np.nanmin(mean, initial=np.inf) > 1e-9 * np.nanmax(np.abs(mean))
    columns = fit_column | columns if varies else columns | fit_column
    against = Option.of("against", "Against", columns, chosen)
    along = columns[against.value]
    rows = np.flatnonzero(np.isfinite(along.x + residuals))
    if not len(rows):
        raise GraphError(f"No row has a value of {outcome.name}, so there are no residuals. Give it data.")
    x, residuals, labelled = along.x[rows], residuals[rows], bool(along.axis.categories)
    points = Layer("points", name, x, residuals, names=row_names(rows), colour="ink", jitter=0.2 * labelled)
    layers = [rule("zero", np.r_[x - points.jitter, x + points.jitter], 0.0), points]
    if len(rows) >= MIN_ROWS_TO_BIN:
        bins = len(along.axis.categories) or min(MAX_BINS, math.isqrt(len(rows)) // 2 + 1)
        counts, at, average, square = bin_means(x, bins, residuals, residuals**2)
        reach = REACH * np.sqrt(np.maximum(square - average**2, 0) / (counts - 1))
        binned = Layer("intervals", "mean in a bin, 95%", at, average, average - reach, average + reach, colour=1)
        layers.append(binned.take(counts > 2))
    return Plot(f"Residuals of {outcome.name}", along.axis, Axis(name), layers, (), [which, against])


def _noise_is_modelled(outcome: Variable) -> bool:
    """Whether its size follows from the row. A precision drawn for each row would only hide the outliers."""
    precisions = (at_role(factor, "precision") for factor in producers(outcome))
    return bool(outcome.discrete_source) or any(
        precision and precision.plates and not producers(precision) for precision in precisions
    )
