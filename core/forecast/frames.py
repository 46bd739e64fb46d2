"""Rows from a pandas DataFrame, whose columns are found by name."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from core.forecast.rows import Array, ForecastError, Rows, with_axes

if TYPE_CHECKING:
    from pandas import DataFrame

Names = str | Sequence[str]
# The columns as statsforecast writes them.
SERIES_COLUMN, TIME_COLUMN, CUTOFF_COLUMN, TARGET_COLUMN = "unique_id", "ds", "cutoff", "y"


def rows_of(
    frame: DataFrame,
    target: Names = TARGET_COLUMN,
    experts: Names | None = None,
    features: Names = (),
    series: str | None = None,
    target_needed: bool = True,
) -> Rows:
    """The rows of a DataFrame. Without `experts`, every numeric column that has no other role is an expert.

    For the targets `north` and `south`, the expert `A` has the columns `A_north` and `A_south`.
    """
    if not hasattr(frame, "columns"):
        raise ForecastError(f"Rows or a DataFrame are needed, not a {type(frame).__name__}. Wrap arrays in Rows(...).")
    frame = frame.rename(columns=str)
    targets, inputs = _listed(target), _listed(features)
    if experts is None:
        taken = {*targets, *inputs, series, SERIES_COLUMN, TIME_COLUMN, CUTOFF_COLUMN}
        experts = [name for name in frame.select_dtypes("number").columns if name not in taken]
    if not (names := _listed(experts)):
        raise ForecastError("No column holds an expert's predictions. Name them with experts=[...].")
    if both := set(targets) & {*names, *inputs}:
        raise ForecastError(f"“{min(both)}” is the target, so it cannot also be an input. Leave it out there.")
    columns = [[name] if len(targets) == 1 else [f"{name}_{target_name}" for target_name in targets] for name in names]
    has_target = target_needed or any(name in frame for name in targets)
    return Rows(
        np.array([_numbers(frame, expert_columns) for expert_columns in columns]),
        _numbers(frame, targets) if has_target else None,
        _numbers(frame, inputs),
        names,
        targets,
        inputs,
        None if series is None else _columns(frame, [series]).iloc[:, 0],
        _times(frame),
    )


def _listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else [str(name) for name in names]


def _columns(frame: DataFrame, names: list[str]) -> DataFrame:
    for name in names:
        if (count := list(frame.columns).count(name)) != 1:
            raise ForecastError(
                f"The DataFrame has {count or 'no'} columns named “{name}”, and one is needed. "
                f"Its columns are {', '.join(frame.columns[:20])}."
            )
    return frame[names]


def _numbers(frame: DataFrame, names: list[str]) -> Array:
    return with_axes(_columns(frame, names), f"values of {', '.join(names[:5])}", ("row", "column"))


def _times(frame: DataFrame) -> Array | None:
    """Each row's time, from `ds`, else from an index of dates, else from the first column of them."""
    import pandas as pd

    candidates = [frame.index, *(column for _, column in frame.items())]
    dated = (
        candidate
        for candidate in candidates
        if candidate.dtype.kind == "M" or isinstance(candidate.dtype, pd.PeriodDtype)
    )
    found = frame[TIME_COLUMN] if TIME_COLUMN in frame else next(dated, None)
    if found is None or found.dtype.kind in "iuf":
        return None if found is None else found.to_numpy()
    if isinstance(found.dtype, pd.PeriodDtype):
        return pd.PeriodIndex(found).to_timestamp().to_numpy()
    try:
        return pd.DatetimeIndex(pd.to_datetime(found, format="ISO8601", utc=True)).tz_localize(None).to_numpy()
    except (ValueError, TypeError):
        raise ForecastError(f"“{TIME_COLUMN}” does not hold dates. Convert it with pd.to_datetime.") from None
