"""From a raw series to experts' predictions and features.

A row's target is the single value a horizon after a window of the series. A gap in a window takes the value before it.
The windows are split in time order, 6:2:2 by default: to train the experts, to fit the ensemble and to test it. So no
expert has seen a target that the ensemble learns from. The periods of one horizon past the end are forecast too.

The window is 96 periods, or a tenth of a shorter series. It grows to a whole season if it would otherwise miss the
target's period a season earlier (`seasons`). The app and the command take the season from the calendar, or else from
the autocorrelation before the test rows.

The experts and features in `linear` need numpy alone:

- DLinear is a ridge regression on the window's trend and remainder, which all the targets share.
- NLinear is the same on the window less its last value. NConv does that with one strided kernel of up to 24 steps.
- q10 and q90 are quantiles of the training targets.
- The features are up to 32 principal components of the window ("pca"), or about 32 of the targets' lags ("lags").

`neural` adds a CNN, an LSTM and the 64 latents of a VAE ("vae"). They are trained by AdamW for up to 50 epochs, and
stopped early on the last fifth of the training rows. Only the neural experts and the "pca" and "vae" features see the
covariates.

Many series are each standardised, and train one set of experts together. A saved ensemble carries its experts, so it
can be applied to a raw series.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from core.forecast import linear
from core.forecast.progress import Cancel, Progress, Report
from core.forecast.rows import Array, ForecastError, Rows, named, with_axes
from core.forecast.seasons import MAX_WINDOW, MIN_WINDOWS, default_window
from core.forecast.statistics import centre_and_spread
from core.forecast.windows import Learner, Weights, Windows

EXPERTS = ("DLinear", "NLinear", "NConv", "q10", "q90")
NEURAL_EXPERTS = ("CNN", "LSTM")
FEATURE_KINDS = ("pca", "lags", "vae")
MAX_HORIZON = 100_000
MAX_POOLED_WINDOWS = 100_000

Series = ArrayLike | Mapping[Any, ArrayLike]
"""One series, or many by name."""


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
    series: tuple[str, ...] = field(default=(), repr=False)
    """The names of many series that they were trained on together. `centre` and `spread` have a row for each."""

    def rows(self, series: Series, covariates: Series | None = None) -> Rows:
        """One row for each full window, in the series' units. The last `horizon` rows lie past the series' end."""
        if isinstance(series, Mapping) != bool(self.series):
            wanted = "many series, as a mapping from their names" if self.series else "one series"
            raise ForecastError(f"These experts were trained on {wanted}. Give them the same.")
        return Rows.joined([self._rows(name, *channels) for name, channels in _each(series, covariates).items()])

    def _rows(self, name: str | None, values: Array, dimensions: int) -> Rows:
        if name is None:
            centre, spread = self.centre, self.spread
        else:
            position = self.series.index(name) if name in self.series else None
            centre, spread = _units(values) if position is None else (self.centre[position], self.spread[position])
            values = np.pad(values, ((max(0, self.window - len(values)), 0), (0, 0)), constant_values=np.nan)
        if (dimensions, values.shape[1]) != (len(self.targets), self.centre.shape[-1]) or len(values) < self.window:
            raise ForecastError(
                f"These experts take {self.window} or more rows of {len(self.targets)} targets and "
                f"{len(self.covariates)} covariates. Give them a series like the one they were trained on."
            )
        windows = Windows.over((values - centre) / spread, dimensions, self.window, self.horizon)
        *outputs, features = (
            learner_of(learner).apply(self.weights[learner], windows) for learner in (*self.names, self.features)
        )
        return Rows(
            np.array(outputs) * spread[:dimensions] + centre[:dimensions],
            Windows.over(values, dimensions, self.window, self.horizon).targets,
            features,
            self.names,
            self.targets,
            [f"{self.features} {number}" for number in range(1, features.shape[1] + 1)],
            None if name is None else np.full(len(features), name),
        )


class Split(NamedTuple):
    """What `from_series` makes. Each set of rows follows the one before it without a gap.

    `fit`, `test` and `future` are `Rows`. `experts.rows(series)` makes the rows of a new series.
    """

    fit: Rows
    test: Rows
    future: Rows
    """The `horizon` rows past the end of the series."""
    experts: Experts


def from_series(
    series: Series,
    horizon: int,
    covariates: Series | None = None,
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
    """Train experts on a raw series, and give a `Split`.

    `fractions` split the series in time order: to train the experts, to fit an ensemble, and to test it.

    A row's target is the single value `horizon` steps after its window. `covariates` are further series for the
    features and the neural experts. `features` is "pca", "lags" or "vae", the default when `neural`.
    `season` is the number of rows in a cycle, such as 12 for months, which the default window then spans.
    Many series, as a mapping from their names, are each standardised and split, and train one set of experts together.
    """
    each = _each(series, covariates)
    lengths = [len(values) for values, _ in each.values()]
    values, dimensions = next(iter(each.values()))
    given_window = window is not None
    window = default_window(int(np.median(lengths)), horizon, season) if window is None else window
    features = features or ("vae" if neural else "pca")
    if features not in FEATURE_KINDS:
        raise ForecastError(f"There are no “{features}” features. Choose from {', '.join(FEATURE_KINDS)}.")
    _check_lengths(lengths, window, horizon, given_window)
    ends = _boundaries(lengths, window, horizon, fractions)
    seen = [
        history[: trained + window - 1 + horizon]
        for (history, _), trained in zip(each.values(), ends[:, 0], strict=True)
    ]
    centre, spread = np.array([_units(history) for history in seen]).swapaxes(0, 1)
    windows = _pooled(
        [
            Windows.over((history - centre[index]) / spread[index], dimensions, window, horizon)[: ends[index, 0]]
            for index, history in enumerate(seen)
            if ends[index, 0]
        ]
    )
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
    many = tuple(name for name in each if name is not None)
    centre, spread = (centre, spread) if many else (centre[0], spread[0])
    experts = Experts(names, features, targets, others, window, horizon, centre, spread, weights, many)
    parts = []
    for (name, channels), (trained, fitted, known) in zip(each.items(), ends, strict=True):
        rows = experts._rows(name, *channels)
        # The series are taken to end together, which puts their rows in one order of time.
        rows = rows.labelled(rows.series, np.arange(len(rows)) - known) if many else rows
        parts.append((rows[trained:fitted], rows[fitted:known], rows[known:]))
    fit, test, future = map(Rows.joined, zip(*parts, strict=True))
    return Split(fit, test, future, experts)


def _each(series: Series, covariates: Series | None) -> dict[str | None, tuple[Array, int]]:
    """The channels of each series, and how many of them are targets. A single series has no name."""
    if not isinstance(series, Mapping) and not isinstance(covariates, Mapping):
        return {None: _channels(series, covariates)}
    others = dict.fromkeys(series) if covariates is None and isinstance(series, Mapping) else covariates
    if not (isinstance(series, Mapping) and isinstance(others, Mapping) and series and set(series) <= set(others)):
        raise ForecastError("Give many series, and their covariates if any, as mappings from the same names.")
    each: dict[str | None, tuple[Array, int]] = {str(name): _channels(series[name], others[name]) for name in series}
    if len({(values.shape[1], dimensions) for values, dimensions in each.values()}) > 1:
        raise ForecastError("The series differ in their number of targets or covariates. Give each the same.")
    return each


def _units(values: Array) -> tuple[Array, Array]:
    centre, spread = centre_and_spread(values)
    return centre, np.where(spread > 0, spread, 1.0)


def _pooled(parts: list[Windows]) -> Windows:
    """The windows of all the series, the earlier part of each first, so that what is held out is later."""
    if len(parts) == 1:
        return parts[0]
    stride = sum(map(len, parts)) // MAX_POOLED_WINDOWS + 1
    parts = [part[index % stride :: stride] for index, part in enumerate(parts)]
    order = np.argsort(np.concatenate([np.linspace(0, 1, len(part)) for part in parts]), kind="stable")
    return Windows(*(np.concatenate([getattr(part, name) for part in parts])[order] for name in ("inputs", "targets")))


def _channels(series: ArrayLike, covariates: ArrayLike | None) -> tuple[Array, int]:
    targets = with_axes(series, "series' values", ("row", "dimension"))
    others = targets[:, :0] if covariates is None else with_axes(covariates, "covariates", ("row", "covariate"))
    if len(others) != len(targets) or not targets.shape[1]:
        raise ForecastError(
            f"The series is {targets.shape} and its covariates {others.shape}. Give both the same rows."
        )
    return np.hstack([targets, others]), targets.shape[1]


def _check_lengths(lengths: list[int], window: int, horizon: int, given_window: bool) -> None:
    """A window that the caller did not choose is no part of the remedy."""
    if not 1 <= horizon <= MAX_HORIZON:
        raise ForecastError(f"The horizon is {horizon}. Choose a horizon of 1 to {MAX_HORIZON:,}.")
    if not 2 <= window <= MAX_WINDOW:
        raise ForecastError(f"The window is {window}. Choose a window of 2 to {MAX_WINDOW}.")
    if sum(max(length - window - horizon + 1, 0) for length in lengths) >= MIN_WINDOWS:
        return
    beyond_window = horizon - 1 + -(-MIN_WINDOWS // len(lengths))
    needed = beyond_window + (window if given_window else 0)
    while not given_window and needed < beyond_window + default_window(needed, horizon):
        needed += 1  # The default window grows with the series.
    shorter = " or ".join(["horizon"] * (horizon > 1) + ["window"] * given_window)
    raise ForecastError(
        f"The {'shortest ' * (len(lengths) > 1)}series has {min(lengths)} rows, and a horizon of {horizon}"
        f"{f' after a window of {window}' * given_window} needs {needed}. "
        f"Give it more rows{f', or choose a shorter {shorter}' * bool(shorter)}."
    )


def _boundaries(lengths: list[int], window: int, horizon: int, fractions: Sequence[float]) -> Array:
    """Where the training, fitting and test windows of each series end, as (series, 3)."""
    known = np.maximum(np.array(lengths) - window - horizon + 1, 0)
    if len(fractions) != 3 or not all(0 <= share < np.inf for share in fractions) or not min(fractions[:2]):
        raise ForecastError("The fractions must be three shares, to train, fit and test, such as 0.6, 0.2, 0.2.")
    trained, fitted = (np.round(known * sum(fractions[:parts]) / sum(fractions)).astype(int) for parts in (1, 2))
    if trained.sum() < 5:
        raise ForecastError(f"Only {trained.sum()} rows are left to train the experts. Test on a smaller share.")
    return np.column_stack([trained, fitted, known])


def learner_of(name: str) -> Learner:
    if name in linear.LEARNERS:
        return linear.LEARNERS[name]
    try:
        from core.forecast import neural
    except ImportError:
        raise ForecastError(f"{name} needs JAX. In the checkout, run: pip install '.[neural]'") from None
    return neural.LEARNERS[name]
