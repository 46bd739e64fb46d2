"""What an ensemble learns from and is applied to."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from core import GraphError
from core.graph.cells import real_numbers

Array = NDArray[Any]
Shapes = Mapping[str, tuple[int, ...]]

MAX_EXPERTS = 200
MAX_MAGNITUDE = 1e140
"""Past this, sums of squared errors overflow."""


class ForecastError(GraphError):
    """Rows, options or a saved ensemble that cannot be used. The message names the cause and the remedy."""


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Rows:
    """Rows hold predictions, targets and features, oldest first.

    NaN is missing.

    `predictions` is (expert, row), or (expert, row, dimension) for a vector target; `targets` is (row,) or
    (row, dimension); `features` is (row, feature), without a constant. The attributes always have every axis.
    Masked values and `pd.NA` are missing too. pandas objects bring their own names, and a DataFrame of predictions
    may have a column for each expert.

    `Ensemble.predict` matches the columns by those names.
    """

    predictions: Array
    targets: Array
    features: Array
    expert_names: tuple[str, ...]
    target_names: tuple[str, ...]
    feature_names: tuple[str, ...]
    series: Array | None
    """The name of each row's series, where there are many."""
    times: Array | None
    """Each row's date, or any number that rises with time."""

    def __init__(
        self,
        predictions: ArrayLike,
        targets: ArrayLike | None = None,
        features: ArrayLike | None = None,
        expert_names: Sequence[str] = (),
        target_names: Sequence[str] = (),
        feature_names: Sequence[str] = (),
        series: ArrayLike | None = None,
        times: ArrayLike | None = None,
    ) -> None:
        predictions = _expert_first(predictions, targets, features)
        y_hat = with_axes(predictions, "predictions", ("expert", "row", "dimension"))
        experts, count, dimensions = y_hat.shape
        y = with_axes(np.full(y_hat.shape[1:], np.nan) if targets is None else targets, "targets", ("row", "dimension"))
        phi = with_axes(np.empty((count, 0)) if features is None else features, "features", ("row", "feature"))
        if y.shape != (count, dimensions) or len(phi) != count:
            raise ForecastError(
                f"The predictions have the shape {y_hat.shape}, the targets {y.shape} and the features {phi.shape}. "
                "Give predictions as (expert, row), and the same number of rows and dimensions throughout."
            )
        if not (1 <= experts <= MAX_EXPERTS and dimensions):
            raise ForecastError(f"There are {experts} experts. Give 1 to {MAX_EXPERTS}, each with a prediction.")
        vars(self).update(
            # An expert that lacks part of a vector is dropped for that row.
            predictions=np.where(np.isnan(y_hat).any(axis=2, keepdims=True), np.nan, y_hat),
            targets=y,
            features=phi,
            expert_names=named(list(expert_names) or _expert_labels(predictions), experts, "expert"),
            target_names=named(list(target_names) or _column_labels(targets), dimensions, "target"),
            feature_names=named(list(feature_names) or _column_labels(features), phi.shape[1], "feature"),
            series=None if series is None else _series_names(series, count),
            times=None if times is None else _times(times, count),
        )

    def __len__(self) -> int:
        return len(self.targets)

    def __getitem__(self, rows: slice | Array) -> Rows:
        """Some of the rows, by a slice, a mask or indices."""
        series, times = (None if labels is None else labels[rows] for labels in (self.series, self.times))
        return Rows(self.predictions[:, rows], self.targets[rows], self.features[rows], *self.names, series, times)

    def __add__(self, later: Rows) -> Rows:
        """These rows, followed by others of the same columns."""
        return Rows.joined([self, later])

    @staticmethod
    def joined(parts: Sequence[Rows]) -> Rows:
        def labels(each: list[Any]) -> Array | None:
            return None if any(array is None for array in each) else np.concatenate(each)

        return Rows(
            np.concatenate([part.predictions for part in parts], axis=1),
            np.vstack([part.targets for part in parts]),
            np.vstack([part.features for part in parts]),
            *parts[0].names,
            labels([part.series for part in parts]),
            labels([part.times for part in parts]),
        )

    def labelled(self, series: ArrayLike | None, times: ArrayLike | None) -> Rows:
        """The same numbers, with these series and times."""
        return Rows(self.predictions, self.targets, self.features, *self.names, series, times)

    def with_values(self, predictions: Array, targets: Array | None, features: Array | None = None) -> Rows:
        """Other numbers for the same rows, without the columns' names."""
        features = self.features if features is None else features
        return Rows(predictions, targets, features, series=self.series, times=self.times)

    def __repr__(self) -> str:
        return f"<Rows: {len(self)} rows, {len(self.expert_names)} experts, {len(self.feature_names)} features>"

    @property
    def names(self) -> tuple[tuple[str, ...], tuple[str, ...], tuple[str, ...]]:
        return self.expert_names, self.target_names, self.feature_names

    @property
    def present(self) -> Array:
        """Which experts made a prediction, as (expert, row)."""
        return ~np.isnan(self.predictions[:, :, 0])

    @property
    def known(self) -> Array:
        """Which rows have a whole target."""
        return np.isnan(self.targets).sum(axis=1) == 0

    @property
    def complete(self) -> Array:
        """Which rows have a whole target and at least one prediction."""
        return self.known & self.present.any(axis=0)


def with_axes(values: ArrayLike, what: str, axes: tuple[str, ...]) -> Array:
    """A float array with these axes, the last of which may have been left out."""
    try:
        # Rows are sliced often, and need no copy of what is already plain.
        array = values if type(values) is np.ndarray and values.dtype == float else real_numbers(values)
    except (TypeError, ValueError):
        raise ForecastError(f"The {what} must be numbers in rows of equal length, with NaN for gaps.") from None
    if array.ndim not in (len(axes) - 1, len(axes)):
        raise ForecastError(f"The {what} have the shape {array.shape}. Give them as ({', '.join(axes)}).")
    if (np.abs(array) > MAX_MAGNITUDE).any():
        raise ForecastError(f"The {what} hold an infinite value or one past {MAX_MAGNITUDE:g}. Use NaN for gaps.")
    return array if array.ndim == len(axes) else array[..., None]


def _texts(labels: Any) -> tuple[str, ...]:
    """pandas numbers what has no name, and such numbers name nothing."""
    distinct = all(isinstance(label, str) for label in labels) and len(set(labels)) == len(labels)
    return tuple(labels) if distinct else ()


def _column_labels(values: Any) -> tuple[str, ...]:
    return _texts(values.columns if hasattr(values, "columns") else [getattr(values, "name", None)])


def _expert_labels(predictions: Any) -> tuple[str, ...]:
    if isinstance(predictions, list | tuple):
        return _texts([getattr(prediction, "name", None) for prediction in predictions])
    return _texts(predictions.index) if hasattr(predictions, "columns") else ()


def _expert_first(predictions: Any, *others: Any) -> Any:
    """A DataFrame's experts may be its columns or its rows. The other arguments' length tells, else its labels."""
    if not hasattr(predictions, "columns"):
        return predictions
    lengths = {len(other) for other in others if hasattr(other, "__len__")}
    down, across = (size in lengths for size in predictions.shape)
    in_columns = down if down != across else _texts(predictions.columns) and not _texts(predictions.index)
    return predictions.T if in_columns else predictions


def _one_each(values: ArrayLike, count: int, what: str) -> Array:
    if (array := np.asarray(values)).shape != (count,):
        raise ForecastError(f"The {what} have the shape {array.shape}, and there are {count} rows. Give one each.")
    return array


def _series_names(series: ArrayLike, count: int) -> Array:
    names = _one_each(series, count, "series' names")
    if names.dtype.kind != "U":
        import pandas as pd

        if (missing := pd.isna(names)).any():
            raise ForecastError(f"Row {missing.argmax() + 1} belongs to no series. Name its series, or leave it out.")
    return names.astype(str, copy=False)


def _times(times: ArrayLike, count: int) -> Array:
    array = _one_each(times, count, "times")
    if array.dtype.kind not in "Miuf" or np.isnan(array).any():
        raise ForecastError("The times must be dates (datetime64) or numbers, with none missing. Convert or drop them.")
    return array


def named(names: Sequence[str], count: int, what: str) -> tuple[str, ...]:
    given = tuple(map(str, names)) or tuple(f"{what} {number}" for number in range(1, count + 1))
    if len(given) != count or len(set(given)) != count:
        raise ForecastError(f"There are {len(set(given))} different names for {count} {what}s. Give each its own.")
    return given
