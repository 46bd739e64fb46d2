"""Which of two fits predicts better."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import stdtrit

from core import Graph, GraphError, infer
from core.formulas.columns import row_values
from core.formulas.design import ROWS
from core.formulas.rows import Extended, time_plate
from core.formulas.scoring import log_scores
from core.graph.data import Array
from core.structure import index_of
from core.tables import Table
from core.tables.errors import quoted

if TYPE_CHECKING:
    import pandas as pd

    from core.formulas.fitting import Fit

FOLDS = 5
MIN_COMPARED = 3
FORECASTS = f"The later half of the periods was scored in {FOLDS} stretches, each forecast from the rows before it."


@dataclass(frozen=True)
class Paired:
    this: Array
    other: Array
    stretches: Array | None = None
    """Each row's stretch of time. Its rows err together, so they count as one."""
    notes: tuple[str, ...] = ()


def paired_scores(this: Fit, other: Fit, data: Table | None) -> Paired:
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
        serial = any(time_plate(each.result.structure) for each in fits)
        return Paired(first.to_numpy(), second.to_numpy(), _stretches(np.arange(len(first))) if serial else None)
    if this._routed or other._routed:
        raise GraphError("A routed fit is compared on rows that it has not seen. Give a table of them to score.")
    columns = [row_values(each.result.structure)[names[0]].set_axis(each._index).dropna() for each in fits]
    if not all(each._index is not None and each._index.is_unique for each in fits):
        raise GraphError("The table's index repeats, so its rows cannot be paired. Fit it after reset_index().")
    shared = columns[0].index.intersection(columns[1].index)
    if columns[0][shared].tolist() != columns[1][shared].tolist() or len(shared) < FOLDS:
        raise GraphError("The fits share too few rows, or differ in them. Fit one table, or give rows to score.")
    rows = [each._index.get_indexer(shared) for each in fits]  # type: ignore[union-attr]
    times = next((t[at] for each, at in zip(fits, rows, strict=True) if (t := _periods(each)) is not None), None)
    if times is None:
        folds = np.random.default_rng(0).permutation(len(shared)) % FOLDS
    else:
        distinct = np.unique(times)
        if len(distinct) < 2 * FOLDS:
            raise GraphError(f"Forecasts are compared over {2 * FOLDS} periods or more. Give later rows to score.")
        later, folds = times >= distinct[len(distinct) // 2], np.full(len(shared), -1)
        folds[later] = _stretches(times[later])
    first, second = (
        cross_validated(each.graph, each._drawing.outcome, at, folds, times is not None)
        for each, at in zip(fits, rows, strict=True)
    )
    return Paired(first, second) if times is None else Paired(first, second, folds, (FORECASTS,))


def _periods(fitted: Fit) -> Array | None:
    """Each row's step of the walk, if there is one."""
    structure = fitted.result.structure
    plate = time_plate(structure)
    indices = (index_of(factor) for factor in structure.factors if plate and factor.along == plate)
    return next((index.data.values for index in indices if index and index.data), None)


def _stretches(times: Array) -> Array:
    """Numbers the rows by successive parts of their times. Rows of one time stay together."""
    distinct, ranks = np.unique(times, return_inverse=True)
    return np.asarray(ranks * FOLDS // len(distinct))


def cross_validated(graph: Graph, outcome: str, rows: Array, folds: Array, forward: bool) -> Array:
    """The log score of each of these rows, from a run on the other folds or, `forward`, on the earlier ones.

    Fold −1 is only learned from. No other row's outcome is used.
    """
    import pandas as pd

    data, scores = graph.data[outcome], np.full(len(rows), np.nan)
    for fold in range(FOLDS):
        seen, hidden = np.full((2, len(data.values)), np.nan)
        learned, held = rows[folds < fold if forward else folds != fold], rows[folds == fold]
        seen[learned], hidden[held] = data.values[learned], data.values[held]
        without = replace(graph, data={**graph.data, outcome: replace(data, values=seen)})
        extended = Extended(without, ROWS, slice(None), (outcome,), pd.DataFrame(), {outcome: hidden})
        scores[folds == fold] = log_scores(extended, infer(without).corrected())[held]
    return scores


def compared(paired: Paired, level: float) -> pd.DataFrame:
    """The mean log scores of the rows that both have, and their difference row by row."""
    import pandas as pd

    this, other = paired.this, paired.other
    both = ~np.isnan(this + other)
    if (count := int(both.sum())) < MIN_COMPARED:
        raise GraphError(f"The two fits can score fewer than {MIN_COMPARED} of the same rows. Give them more.")
    scores = pd.DataFrame({"this": this, "other": other, "difference": this - other})[both]
    mean, error, degrees = scores.mean(), scores.sem(), count - 1
    if paired.stretches is not None and len(means := scores.groupby(paired.stretches[both]).mean()) > 1:
        error, degrees = np.maximum(error, means.sem()), len(means) - 1
    reach = stdtrit(degrees, (1 + level) / 2) * error
    frame = pd.DataFrame({"log score": mean, "error": error, "low": mean - reach, "high": mean + reach, "rows": count})
    frame.attrs["notes"] = paired.notes
    return frame
