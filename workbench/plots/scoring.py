"""Log predictive scores of rows that a run has not seen, in the table's own units."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from core.graph.columns import Transform
from core.graph.data import Array
from core.structure.variables import Variable
from workbench.plots.fitted import Fitted
from workbench.plots.plot import LEVEL
from workbench.plots.shape import numbers

BLOCKS = 5
_RELATIVE_STEP = 1e-6


@dataclass(frozen=True)
class Score:
    mean: float
    error: float
    """The standard error of the mean."""
    degrees: int
    """The degrees of freedom of that error."""

    @property
    def within_noise(self) -> bool:
        """Whether its 95% interval holds zero."""
        return not abs(self.mean) > stdtrit(self.degrees, (1 + LEVEL) / 2) * self.error


def mean_score(scores: Array, serial: bool = False) -> Score:
    """`serial` scores are in time order and correlated, so their error is at least that of the means of blocks."""
    scores = scores[~np.isnan(scores)]
    error, degrees = float(scores.std(ddof=1) / np.sqrt(len(scores))), len(scores) - 1
    if serial and len(scores) > BLOCKS:
        blocks = np.array([block.mean() for block in np.array_split(scores, BLOCKS)])
        error, degrees = max(error, float(blocks.std(ddof=1) / np.sqrt(BLOCKS))), BLOCKS - 1
    return Score(float(scores.mean()), error, degrees)


def transform_of(outcome: Variable) -> Transform | None:
    """How an outcome such as log(price) came from its column."""
    features = outcome.data.columns.features if outcome.data and outcome.data.columns else ()
    return features[0][0] if len(features) == len(features and features[0]) == 1 and features[0][0].rescales else None


def in_table_units(outcome: Variable) -> Array:
    transform = transform_of(outcome)
    return transform.undo(numbers(outcome)) if transform else numbers(outcome)


def log_jacobian(outcome: Variable) -> Array:
    """Added to the log density of a transformed outcome, it gives that of the column. It is 0 in the gaps."""
    values, transform = in_table_units(outcome), transform_of(outcome)
    if transform is None:
        return np.zeros(values.shape)
    step = _RELATIVE_STEP * np.where(values == 0, np.nanstd(values), np.abs(values))
    slope = (transform.apply(values + step) - transform.apply(values - step)) / (2 * step)
    return np.where(np.isnan(values), 0.0, np.log(np.abs(slope)))


def log_scores(fitted: Fitted, truth: Variable, plate: str) -> Array:
    """Each row's log score of the values in `truth` that the run lacks. It is NaN where there are none."""
    scores = np.asarray(fitted.posterior.log_predictive(truth.name, numbers(truth)))
    if not truth.dim:
        scores = scores + log_jacobian(truth)
    by_row = np.moveaxis(scores, truth.plates.index(plate), 0).reshape(scores.shape[truth.plates.index(plate)], -1)
    return np.where(np.isnan(by_row).all(axis=1), np.nan, np.nansum(by_row, axis=1))
