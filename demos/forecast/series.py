"""From a raw series to experts' predictions and features."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from demos.forecast import linear
from demos.forecast.progress import Cancel, Progress, Report
from demos.forecast.rows import Array, ForecastError, Rows, named, with_axes
from demos.forecast.seasons import FEWEST_WINDOWS, LONGEST_WINDOW, default_window
from demos.forecast.statistics import centre_and_spread
from demos.forecast.windows import Learner, Weights, Windows

EXPERTS = ("DLinear", "NLinear", "NConv", "q10", "q90")
NEURAL_EXPERTS = ("CNN", "LSTM")
FEATURE_KINDS = ("pca", "lags", "vae")
LONGEST_HORIZON = 100_000


@dataclass(frozen=True, eq=False)
class Experts:
    """Trained forecasters and the maker of their features."""

    names: tuple[str, ...]
    features: str
    targets: tuple[str, ...]
    covariates: tuple[str, ...]
    window: int
    horizon: int
    centre: Array = field(repr=False)
    spread: Array = field(repr=False)
    weights: Mapping[str, Weights] = field(repr=False)

    def rows(self, series: ArrayLike, covariates: ArrayLike | None = None) -> Rows:
        """One row for each full window, in the series' units. The last `horizon` rows lie past the series' end."""
        values, dimensions = _channels(series, covariates)
        if (dimensions, values.shape[1]) != (len(self.targets), len(self.centre)) or len(values) < self.window:
            raise ForecastError(
                f"These experts take {self.window} or more rows of {len(self.targets)} targets and "
                f"{len(self.covariates)} covariates. Give them a series like the one they were trained on."
            )
        windows = Windows.over((values - self.centre) / self.spread, dimensions, self.window, self.horizon)
        *outputs, features = (
            learner_of(name).apply(self.weights[name], windows) for name in (*self.names, self.features)
        )
        return Rows(
            np.array(outputs) * self.spread[:dimensions] + self.centre[:dimensions],
            Windows.over(values, dimensions, self.window, self.horizon).targets,
            features,
            self.names,
            self.targets,
            [f"{self.features} {number}" for number in range(1, features.shape[1] + 1)],
        )


class Split(NamedTuple):
    """What `from_series` makes. Each set of rows follows the one before it without a gap."""

    fit: Rows
    test: Rows
    future: Rows
    """The `horizon` rows past the end of the series."""
    experts: Experts


def from_series(
    series: ArrayLike,
    horizon: int,
    covariates: ArrayLike | None = None,
    *,
    window: int | None = None,
    season: int | None = None,
    fractions: Sequence[float] = (0.6, 0.2, 0.2),
    neural: bool = False,
    features: str | None = None,
    target_names: Sequence[str] = (),
    covariate_names: Sequence[str] = (),
    progress: Report | None = None,
    cancel: Cancel | None = None,
) -> Split:
    """Split a series in time order by `fractions`: to train the experts, to fit an ensemble, and to test it.

    A row's target is the single value `horizon` steps after its window. `covariates` are further series for the
    features and the neural experts. `features` is "pca", "lags" or "vae", the default when `neural`.
    `season` is the number of rows in a cycle, such as 12 for months, which the default window then spans.
    """
    values, dimensions = _channels(series, covariates)
    window = default_window(len(values), horizon, season) if window is None else window
    features = features or ("vae" if neural else "pca")
    if features not in FEATURE_KINDS:
        raise ForecastError(f"There are no “{features}” features. Choose from {', '.join(FEATURE_KINDS)}.")
    trained, fitted, known = _boundaries(len(values), window, horizon, fractions)
    seen = values[: trained + window - 1 + horizon]
    centre, spread = centre_and_spread(seen)
    spread = np.where(spread > 0, spread, 1.0)
    windows = Windows.over((seen - centre) / spread, dimensions, window, horizon)[:trained]
    if (~np.isnan(windows.targets)).sum(axis=0).min() < 2:
        raise ForecastError("A target is empty in the first part of the series, which trains the experts. Trim it.")
    names = (*NEURAL_EXPERTS, *EXPERTS) if neural else EXPERTS
    learners = {name: learner_of(name) for name in (*names, features)}
    whole = Progress(progress, cancel)
    weights = {
        name: learner.train(windows, whole.part(index, len(learners), f"Training {name}"))
        for index, (name, learner) in enumerate(learners.items())
    }
    targets = named(target_names, dimensions, "target")
    others = named(covariate_names, values.shape[1] - dimensions, "covariate")
    experts = Experts(names, features, targets, others, window, horizon, centre, spread, weights)
    rows = experts.rows(series, covariates)
    return Split(rows[trained:fitted], rows[fitted:known], rows[known:], experts)


def _channels(series: ArrayLike, covariates: ArrayLike | None) -> tuple[Array, int]:
    targets = with_axes(series, "series' values", ("row", "dimension"))
    others = targets[:, :0] if covariates is None else with_axes(covariates, "covariates", ("row", "covariate"))
    if len(others) != len(targets) or not targets.shape[1]:
        raise ForecastError(
            f"The series is {targets.shape} and its covariates {others.shape}. Give both the same rows."
        )
    return np.hstack([targets, others]), targets.shape[1]


def _boundaries(length: int, window: int, horizon: int, fractions: Sequence[float]) -> tuple[int, int, int]:
    """Where the training, fitting and test windows end."""
    if not (1 <= horizon <= LONGEST_HORIZON and 2 <= window <= LONGEST_WINDOW):
        raise ForecastError(
            f"The horizon is {horizon} and the window {window}. "
            f"Choose a horizon of 1 to {LONGEST_HORIZON:,} and a window of 2 to {LONGEST_WINDOW}."
        )
    known = length - window - horizon + 1
    if known < FEWEST_WINDOWS:
        raise ForecastError(
            f"The series has {length} rows, and a horizon of {horizon} after a window of {window} needs "
            f"{length - known + FEWEST_WINDOWS}. Choose a shorter horizon or window."
        )
    if len(fractions) != 3 or not all(0 <= share < np.inf for share in fractions) or not min(fractions[:2]):
        raise ForecastError("The fractions must be three shares, to train, fit and test, such as 0.6, 0.2, 0.2.")
    trained, fitted = (round(known * sum(fractions[:parts]) / sum(fractions)) for parts in (1, 2))
    if trained < 5:
        raise ForecastError(f"Only {trained} rows are left to train the experts. Give them a larger fraction.")
    return trained, fitted, known


def learner_of(name: str) -> Learner:
    if name in linear.LEARNERS:
        return linear.LEARNERS[name]
    try:
        from demos.forecast import neural
    except ImportError:
        raise ForecastError(f"{name} needs JAX. In the checkout, run: pip install '.[neural]'") from None
    return neural.LEARNERS[name]
