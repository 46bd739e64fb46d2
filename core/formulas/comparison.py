"""Which of two fits predicts better."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import stdtrit

from core import Graph, GraphError, infer
from core.formulas.columns import row_values
from core.formulas.design import ROWS
from core.formulas.rows import Extended
from core.formulas.scoring import log_scores
from core.graph.data import Array
from core.tables import Table
from core.tables.errors import quoted

if TYPE_CHECKING:
    import pandas as pd

    from core.formulas.fitting import Fit

FOLDS = 5
MIN_COMPARED = 3


def paired_scores(this: Fit, other: Fit, data: Table | None) -> tuple[Array, Array]:
    """Both fits' log scores of the same rows, which neither has seen."""
    if (this.family in ("normal", "student")) != (other.family in ("normal", "student")):
        raise GraphError("A density and a probability cannot be compared. Fit both as numbers, or both as counts.")
    fits = (this, other)
    outcomes = [each.graph.data[each._drawing.outcome] for each in fits]
    names = [outcome.columns.names[0] if outcome.columns else "" for outcome in outcomes]
    if names[0] != names[1]:
        raise GraphError(f"One fit is of {quoted(names[0])} and one of {quoted(names[1])}. Fit the same column.")
    if data is not None:
        first, second = this.log_score(data).align(other.log_score(data))
        return first.to_numpy(), second.to_numpy()
    if this._routed or other._routed:
        raise GraphError("A routed fit is compared on rows that it has not seen. Give them: compare(other, data).")
    columns = [row_values(each.result.structure)[names[0]].set_axis(each._index).dropna() for each in fits]
    if not all(each._index is not None and each._index.is_unique for each in fits):
        raise GraphError("The table's index repeats, so its rows cannot be paired. Fit it after reset_index().")
    shared = columns[0].index.intersection(columns[1].index)
    if columns[0][shared].tolist() != columns[1][shared].tolist() or len(shared) < FOLDS:
        raise GraphError("The fits share too few rows, or differ in them. Fit one table, or give rows to score.")
    first, second = (
        cross_validated(each.graph, each._drawing.outcome, each._index.get_indexer(shared))  # type: ignore[union-attr]
        for each in fits
    )
    return first, second


def cross_validated(graph: Graph, outcome: str, rows: Array) -> Array:
    """The log score of each of these rows, from a run without its fold. No other row's outcome is used."""
    import pandas as pd

    data, scores = graph.data[outcome], np.empty(len(rows))
    folds = np.random.default_rng(0).permutation(len(rows)) % FOLDS
    for fold in np.unique(folds):
        seen, hidden = np.full((2, len(data.values)), np.nan)
        learned, held = rows[folds != fold], rows[folds == fold]
        seen[learned], hidden[held] = data.values[learned], data.values[held]
        without = replace(graph, data={**graph.data, outcome: replace(data, values=seen)})
        extended = Extended(without, ROWS, slice(None), (outcome,), pd.DataFrame(), {outcome: hidden})
        scores[folds == fold] = log_scores(extended, infer(without).corrected())[held]
    return scores


def compared(this: Array, other: Array, level: float) -> pd.DataFrame:
    """The mean log scores of the rows that both have, and their difference row by row."""
    import pandas as pd

    both = ~np.isnan(this + other)
    if (count := int(both.sum())) < MIN_COMPARED:
        raise GraphError(f"The two fits can score fewer than {MIN_COMPARED} of the same rows. Give them more.")
    scores = pd.DataFrame({"this": this, "other": other, "difference": this - other})[both]
    mean, error = scores.mean(), scores.sem()
    reach = stdtrit(count - 1, (1 + level) / 2) * error
    return pd.DataFrame({"log score": mean, "error": error, "low": mean - reach, "high": mean + reach, "rows": count})
