"""How well a fit predicts the outcomes of new rows."""

from __future__ import annotations

import numpy as np

from core import GraphError, Posterior
from core.formulas.rows import Extended
from core.graph.columns import Transform
from core.graph.data import Array
from core.structure import resolve
from core.tables.errors import quoted


def log_scores(extended: Extended, posterior: Posterior) -> Array:
    """The log predictive density of the first outcome in each new row, or NaN where the table lacks it."""
    name = extended.outcomes[0]
    data, variable = extended.graph.data[name], resolve(extended.graph).variables[name]
    if name not in extended.truth:
        column = data.columns.names[0] if data.columns else name
        raise GraphError(f"The table has no values of {quoted(column)} to score. Add them.")
    truth = extended.truth[name]
    values = np.zeros(len(posterior[name].mean))
    values[-len(truth) :] = np.nan_to_num(truth)
    given = [data.labels[int(code)] for code in values] if variable.is_category and data.labels else values
    scores = posterior.log_predictive(name, given)[-len(truth) :]
    if variable.is_gaussian and data.columns and data.columns.features:
        scores = scores + _log_slope(data.columns.features[0][0], truth)
    return extended.blanked(np.where(np.isnan(truth), np.nan, scores))


def _log_slope(transform: Transform, values: Array) -> Array:
    """The log of a transform's derivative, where it gives these values."""
    total = np.zeros(len(values))
    with np.errstate(all="ignore"):
        for operation in reversed(transform.operations):
            values, by = operation.undo(values), operation.by
            slopes: dict[str, Array | float] = {
                "add": 1.0,
                "missing": 1.0,
                "multiply": by,
                "log": 1 / values,
                "power": by * values ** (by - 1),
            }
            total += np.log(np.abs(slopes[operation.function]))
    return total
