"""What an ensemble learns from and is applied to."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from core import GraphError

Array = NDArray[Any]
Shapes = Mapping[str, tuple[int, ...]]

MOST_EXPERTS = 200
LARGEST = 1e140
"""Past this, sums of squared errors overflow."""


class ForecastError(GraphError):
    """Rows, options or a saved ensemble that cannot be used. The message names the cause and the remedy."""


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Rows:
    """The experts' predictions, the targets and the features of some rows, oldest first. NaN is missing.

    `predictions` is (expert, row), or (expert, row, dimension) for a vector target; `targets` is (row,) or
    (row, dimension); `features` is (row, feature), without a constant. The attributes always have every axis.
    """

    predictions: Array
    targets: Array
    features: Array
    expert_names: tuple[str, ...]
    target_names: tuple[str, ...]
    feature_names: tuple[str, ...]

    def __init__(
        self,
        predictions: ArrayLike,
        targets: ArrayLike | None = None,
        features: ArrayLike | None = None,
        expert_names: Sequence[str] = (),
        target_names: Sequence[str] = (),
        feature_names: Sequence[str] = (),
    ) -> None:
        y_hat = with_axes(predictions, "predictions", ("expert", "row", "dimension"))
        experts, count, dimensions = y_hat.shape
        y = with_axes(np.full(y_hat.shape[1:], np.nan) if targets is None else targets, "targets", ("row", "dimension"))
        phi = with_axes(np.empty((count, 0)) if features is None else features, "features", ("row", "feature"))
        if y.shape != (count, dimensions) or len(phi) != count:
            raise ForecastError(
                f"The predictions have the shape {y_hat.shape}, the targets {y.shape} and the features {phi.shape}. "
                "Give predictions as (expert, row), and the same number of rows and dimensions throughout."
            )
        if not (1 <= experts <= MOST_EXPERTS and dimensions):
            raise ForecastError(f"There are {experts} experts. Give 1 to {MOST_EXPERTS}, each with a prediction.")
        vars(self).update(
            # An expert that lacks part of a vector is dropped for that row.
            predictions=np.where(np.isnan(y_hat).any(axis=2, keepdims=True), np.nan, y_hat),
            targets=y,
            features=phi,
            expert_names=named(expert_names, experts, "expert"),
            target_names=named(target_names, dimensions, "target"),
            feature_names=named(feature_names, phi.shape[1], "feature"),
        )

    def __len__(self) -> int:
        return len(self.targets)

    def __getitem__(self, rows: slice | Array) -> Rows:
        """Some of the rows, by a slice, a mask or indices."""
        return Rows(self.predictions[:, rows], self.targets[rows], self.features[rows], *self.names)

    def __add__(self, later: Rows) -> Rows:
        """These rows, followed by others of the same columns."""
        return Rows(
            np.concatenate([self.predictions, later.predictions], axis=1),
            np.vstack([self.targets, later.targets]),
            np.vstack([self.features, later.features]),
            *self.names,
        )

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
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise ForecastError(f"The {what} must be numbers in rows of equal length, with NaN for gaps.") from None
    if array.ndim not in (len(axes) - 1, len(axes)):
        raise ForecastError(f"The {what} have the shape {array.shape}. Give them as ({', '.join(axes)}).")
    if (np.abs(array) > LARGEST).any():
        raise ForecastError(f"The {what} hold an infinite value or one past {LARGEST:g}. Use NaN for gaps.")
    return array if array.ndim == len(axes) else array[..., None]


def named(names: Sequence[str], count: int, what: str) -> tuple[str, ...]:
    given = tuple(map(str, names)) or tuple(f"{what} {number}" for number in range(1, count + 1))
    if len(given) != count or len(set(given)) != count:
        raise ForecastError(f"There are {len(set(given))} different names for {count} {what}s. Give each its own.")
    return given
