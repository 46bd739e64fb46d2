"""A forecast, and how well it did."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from core.forecast.rows import Array, ForecastError, with_axes
from core.forecast.statistics import effective_rows, softmax, without_group_offsets

SHARE_DRAWS = 200


@dataclass(frozen=True, eq=False)
class Forecast:
    """A forecast is a Gaussian for each row.

    The rows are in the order given. Arrays are (row,) for a scalar target, and otherwise (row, dimension). They
    hold NaN where no expert is present.

    The intervals of `auto` assume that the future is like the fitting rows. They are too narrow when errors keep
    growing, and can be far too narrow when the horizon is about as long as the fitting rows. A note says when
    there are so few independent rows. A feature that moves to a new level for good, such as a year, makes them
    wider than they need be.
    """

    mean: Array
    std: Array
    shares: Array
    """Each expert's weight in the mean, as (expert, row)."""
    score_std: Array
    """How unsure the fitted beliefs are of each expert's log weight, as (expert, row)."""
    corrected_score_std: Array | None = None
    """`score_std` after linear response, or None where that does not apply."""
    notes: tuple[str, ...] = ()

    def __getitem__(self, rows: slice | Array) -> Forecast:
        corrected = None if self.corrected_score_std is None else self.corrected_score_std[:, rows]
        parts = self.mean[rows], self.std[rows], self.shares[:, rows], self.score_std[:, rows]
        return Forecast(*parts, corrected, self.notes)

    def interval(self, level: float = 0.95) -> tuple[Array, Array]:
        """Give the ends of each row's central interval."""
        half_width = _normal_quantile(level) * self.std
        return self.mean - half_width, self.mean + half_width

    @property
    def top_share(self) -> Array:
        """How much of each row's weight goes to one expert."""
        return self.shares.max(axis=0)

    def share_interval(
        self, level: float = 0.95, rows: slice | Array = slice(None), corrected: bool = True
    ) -> tuple[Array, Array]:
        """Give bounds on the experts' shares.

        They come from seeded draws of the log weights, which are corrected if they can be.
        """
        _normal_quantile(level)
        std = self.corrected_score_std if corrected and self.corrected_score_std is not None else self.score_std
        shares, spread = self.shares[:, rows], std[:, rows]
        noise = np.random.default_rng(0).standard_normal((len(shares), SHARE_DRAWS, 1))
        bounds = np.empty((2, *shares.shape))
        for start in range(0, shares.shape[1], 100):
            block = np.s_[:, None, start : start + 100]
            draws = softmax(np.log(np.maximum(shares[block], 1e-300)) + spread[block] * noise, shares[block] > 0)
            bounds[:, :, start : start + 100] = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=1)
        return bounds[0], bounds[1]


class Estimate(NamedTuple):
    """A mean over rows with its 95% interval, which allows for autocorrelation."""

    value: float
    low: float
    high: float


class Scores(NamedTuple):
    """The scores of a forecast are each an `Estimate`, in the table's units.

    `nll` is the negative log-likelihood of a row, summed over the target's dimensions. `coverage95` is the share
    of targets inside the 95% interval. Each score has a 95% interval of its own, which is Wilson's for the
    coverage. These intervals allow for autocorrelation, so they are several times wider than the paper's.
    """

    mse: Estimate
    mae: Estimate
    nll: Estimate
    """A row's negative log density, summed over the target's dimensions. The other scores average over them."""
    coverage95: Estimate
    rows: int


def score(forecast: Forecast, targets: ArrayLike, series: ArrayLike | None = None) -> Scores:
    """Give a forecast's `Scores`.

    It scores the rows that have a whole target and a forecast.

    `series` names each row's, if there are many.
    """
    errors, std, known = _errors(forecast, targets)
    groups = None if series is None else np.asarray(series)[known]
    with np.errstate(over="ignore", invalid="ignore"):
        return Scores(
            mse=_estimate((errors**2).mean(axis=1), groups, 0.0),
            mae=_estimate(np.abs(errors).mean(axis=1), groups, 0.0),
            nll=_estimate((np.log(2 * np.pi) / 2 + np.log(std) + (errors / std) ** 2 / 2).sum(axis=1), groups),
            coverage95=_proportion(np.abs(errors) <= _normal_quantile(0.95) * std, np.abs(errors / std)),
            rows=len(errors),
        )


def coverage(forecast: Forecast, targets: ArrayLike, levels: ArrayLike) -> Array:
    """Give the calibration curve.

    That is the share of targets inside the central interval of each level.
    """
    errors, std, _ = _errors(forecast, targets)
    return np.array([(np.abs(errors) <= _normal_quantile(level) * std).mean() for level in np.atleast_1d(levels)])


def _normal_quantile(level: float) -> float:
    if not 0 < level < 1:
        raise ForecastError(f"An interval's level is {level}. Choose one between 0 and 1, such as 0.95.")
    return float(special.ndtri((1 + level) / 2))


def _errors(forecast: Forecast, targets: ArrayLike) -> tuple[Array, Array, Array]:
    y = with_axes(targets, "targets", ("row", "dimension"))
    if (len(y), y.size) != (len(forecast.mean), forecast.mean.size):
        raise ForecastError(f"The forecast has the shape {forecast.mean.shape} and the targets {y.shape}. Match them.")
    errors = y - forecast.mean.reshape(y.shape)
    known = ~np.isnan(errors).any(axis=1)
    if not known.any():
        raise ForecastError("No row has both a target and a forecast, so there is nothing to score. Add targets.")
    return errors[known], forecast.std.reshape(y.shape)[known], known


def _proportion(inside: Array, sizes: Array) -> Estimate:
    """Wilson's interval, for as many rows as are independent. `inside` is (row, dimension).

    Where every row is inside, or none is, the errors' `sizes` have to tell how correlated the rows are.
    """
    hits = inside.mean(axis=1)
    share, z = float(hits.mean()), _normal_quantile(0.95)
    if hits.var() > 0:
        # The dimensions of a row are more evidence in so far as they disagree.
        count = effective_rows(hits) * share * (1 - share) / hits.var()
    else:
        count = effective_rows(np.nan_to_num(sizes.mean(axis=1), posinf=0.0))
    centre = (share + z**2 / (2 * count)) / (1 + z**2 / count)
    half_width = z * np.sqrt(share * (1 - share) / count + (z / (2 * count)) ** 2) / (1 + z**2 / count)
    return Estimate(
        share, float(np.clip(centre - half_width, 0.0, share)), float(np.clip(centre + half_width, share, 1.0))
    )


def _estimate(values: Array, groups: Array | None, lower_bound: float = -np.inf) -> Estimate:
    mean, size = float(values.mean()), float(np.abs(values).max()) or 1.0
    if len(values) < 2 or not np.isfinite(mean):
        return Estimate(mean, lower_bound, np.inf)
    values = without_group_offsets(values, groups)
    degrees = max(effective_rows(values) - 1, 1.0)
    half_width = float(special.stdtrit(degrees, 0.975) * size * (values / size).std() / np.sqrt(degrees))
    return Estimate(mean, max(mean - half_width, lower_bound), mean + half_width)
