"""`drifting`: trust that keeps learning. Each expert's log precision is a random walk, filtered as truths arrive.

An expert's log precision z takes a small Gaussian step in each row, and y ~ N(ŷ, 1/exp z). The walks start from a
Static fit, in units of the best expert's typical error. No features are used.

On the canvas this chain is smoothed, with all the fitting rows at once. A forecast must not see later rows, so it is
filtered instead: the engine runs one time slice of the graph, and the result is the next slice's prior (`filtering`). A
row's forecast uses only the truths that are at least the delay D rows old in its series. That holds for the last
fitting rows too, so there must be more fitting rows than D.

The one filter serves three times. Its memory is counted in rows, and grows with the delay:

1. Experts. It gives each expert's precision, with a memory of about 100 + 3D rows.
2. Blends. Weights in proportion to the precisions are best for independent errors, but experts share most of theirs. So
   four blends are made, with the precisions to the powers 1, 3, 9 and 27. The filter gives each blend a precision too,
   and the blends are weighted by those precisions to the power 16.
3. Variance. The final blend's errors drive a quick walk, with a memory of 10 + 2D, and a slow one, of 1,000 + 30D. The
   variance is 1.1 times the mean of theirs. It widens while there are few truths, and when trusted experts are absent.

An error counts as at most ten times its expected size, so one mistyped truth is soon forgotten. With many series, each
starts from the shared trust and drifts on its own. The shares' bands are not corrected by linear response.

Every constant was chosen on the `choosing` series of benchmarks/public_series.py.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from core import Graph
from core.forecast.auto.inputs import Units, without_outliers
from core.forecast.drifting.filtering import BLOCK_ROWS, START_VARIANCE, Filter, LogPrecision, Walks
from core.forecast.graphs import drifting_graph, static_graph
from core.forecast.method import Blend, Fitted, OnlineMethod, Options, State
from core.forecast.named import graph_values, run
from core.forecast.progress import Progress
from core.forecast.rows import Array, ForecastError, Rows, Shapes
from core.forecast.statistics import index_within_group, softmax

MAX_DELAY = 100_000


class Memory(NamedTuple):
    """About how many rows a walk remembers. Forecasts that overlap have like errors, so it grows with the delay."""

    rows: float
    delays: float

    def step_variance(self, delay: int, dimensions: int = 1) -> float:
        """The one at which the filter settles on giving the latest row a weight of 1 / memory."""
        return 2 / dimensions / (self.rows + self.delays * delay) ** 2


TRUST_MEMORY = Memory(100, 3)
VARIANCE_MEMORIES = (Memory(10, 2), Memory(1000, 30))
"""The variance is the mean of a quick and a slow walk's."""
POWERS = np.array([1.0, 3.0, 9.0, 27.0])
"""Weights are precisions to these powers. 1 suits independent errors, and more suits errors that are mostly shared."""
BLEND_POWER = 16.0
"""The blends share nearly all of their errors."""
VARIANCE_FACTOR = 1.1
"""Errors have heavier tails than a Gaussian."""
STAGES = ("experts", "blends", "variance")


class Drifting(OnlineMethod):
    title = "Drifting"

    def fit(self, rows: Rows, options: Options, progress: Progress) -> Fitted:
        old = without_outliers(old_enough(rows, options.delay))
        units = Units.of(old, debias=False)
        gamma = run(static_graph(*graph_values(units.remove(old))), progress.part(0, 100))["γ"]
        start, active = np.log(gamma.mean), old.present.any(axis=1)
        state = {
            "delay": np.array(float(options.delay)),
            "scale": units.scale,
            "start": np.where(active, start, start[active].min()),
            "seen": np.zeros(0),
            "latest": np.zeros(0),
            "clock": np.array(_time_kind(rows)),
        }
        for stage, (walks, dimensions) in _sizes(len(start), len(units.scale)).items():
            nothing = np.zeros((walks, 0, options.delay + BLOCK_ROWS - 2, dimensions))
            state |= _stored(stage, Walks(LogPrecision(*np.zeros((2, walks, 0))), nothing))
        note = f"Each forecast uses the truths that are at least {options.delay:,} row{'s' * (options.delay > 1)} old."
        return Fitted(self.update(state, rows, progress), notes=(note,))

    def predict(self, state: State, rows: Rows, progress: Progress) -> Blend:
        return _follow(state, rows, progress)[0]

    def update(self, state: State, rows: Rows, progress: Progress) -> State:
        """Rows after a series' last truth are left out, because they will come again once it is known."""
        series, place = _layout(rows)
        last = np.full(series.max(initial=0) + 1, -1)
        np.maximum.at(last, series[rows.known], place[rows.known])
        taken = place <= last[series]
        return _follow(state, rows[taken], progress)[1] if taken.any() else state

    def is_new(self, state: State, rows: Rows) -> Array:
        series, _ = _layout(rows)
        if not _time_kind(rows) or _time_kind(rows) != state["clock"]:
            return np.ones(len(rows), bool)
        count = series.max(initial=0) + 1
        return (_lengthened(state["seen"], count)[series] == 0) | (
            _instants(rows) > _lengthened(state["latest"], count)[series]
        )

    def graph(self, state: State, rows: Rows) -> Graph:
        series, place = _layout(rows)
        predictions = _by_series(rows.predictions / state["scale"], series, place)
        targets = _by_series(rows.targets[None] / state["scale"], series, place)[0]
        step_variance = TRUST_MEMORY.step_variance(int(state["delay"]), targets.shape[-1])
        if rows.series is None:
            predictions, targets = predictions[:, 0], targets[0]
        if targets.shape[-1] == 1:
            predictions, targets = predictions[..., 0], targets[..., 0]
        plates = ("time",) if rows.series is None else ("series", "time")
        return drifting_graph(predictions, targets, state["start"], 1 / START_VARIANCE, 1 / step_variance, plates)

    def parameters(self, state: State, experts: int, inputs: int) -> int:
        return sum(2 * state[f"{stage} mean"].size for stage in STAGES)

    def shapes(self, state: State, experts: int, dimensions: int, features: int) -> Shapes:
        series, delay = state["seen"].size, int(state["delay"])
        if not 1 <= delay <= MAX_DELAY or (state["seen"] < 0).any():
            raise ValueError
        shapes = {"delay": (), "clock": (), "scale": (dimensions,), "start": (experts,)}
        shapes |= {"seen": (series,), "latest": (series,)}
        for stage, (walks, error_dimension) in _sizes(experts, dimensions).items():
            shapes |= dict.fromkeys((f"{stage} mean", f"{stage} var"), (walks, series))
            shapes[f"{stage} errors"] = (walks, series, (delay + BLOCK_ROWS - 2) * error_dimension)
            shapes[f"{stage} known"] = (walks, series, delay + BLOCK_ROWS - 2)
        return shapes


def old_enough(rows: Rows, delay: int) -> Rows:
    """The complete rows whose truth is known when the row after the last of their series is forecast."""
    if not isinstance(delay, int | np.integer) or not 1 <= delay <= MAX_DELAY:
        raise ForecastError(f"The delay is {delay!r}. Choose a whole number of rows from 1 to {MAX_DELAY:,}.")
    series = np.zeros(len(rows), int) if rows.series is None else np.unique(rows.series, return_inverse=True)[1]
    later = index_within_group(series[::-1])[::-1]
    old = rows[rows.complete & (later >= delay - 1)]
    if len(old) < Drifting.min_rows:
        raise ForecastError(
            f"With a delay of {delay:,} rows, Drifting needs {delay + 1:,} fitting rows of one series, and has "
            f"{later.max(initial=-1) + 1:,}. Give it more rows, or a shorter delay."
        )
    return old


def _follow(state: State, rows: Rows, progress: Progress) -> tuple[Blend, State]:
    """The forecast of each row from the truths that are old enough, and the state after all of them."""
    delay, scale = int(state["delay"]), state["scale"]
    series, place = _layout(rows)
    count = max(len(state["seen"]), series.max() + 1)
    seen, added = _lengthened(state["seen"], count).astype(int), np.bincount(series, minlength=count)
    batch, after = Filter(delay, seen, added), dict(state)

    def filtered(stage: str, errors: Array, start: Array, step_variance: Array | float) -> LogPrecision:
        """Filter errors of (forecaster, row, dimension) into beliefs of (forecaster, row)."""
        belief, walks = batch.run(
            _restored(stage, state, errors.shape[2]).extended(start, count),
            _by_series(errors, series, place, count),
            np.broadcast_to(step_variance, start.shape),
            progress.part(STAGES.index(stage), len(STAGES)),
        )
        after.update(_stored(stage, walks))
        return LogPrecision(belief.mean[:, series, place], belief.var[:, series, place])

    predictions = np.nan_to_num(rows.predictions)
    targets = np.where(rows.complete[:, None], rows.targets, np.nan)
    trust_step = TRUST_MEMORY.step_variance(delay, len(scale))
    trust = filtered("experts", (rows.predictions - targets) / scale, state["start"], trust_step)

    weights = np.array([softmax(power * trust.mean, rows.present) for power in POWERS])
    errors = (np.einsum("pkn,knd->pnd", weights, predictions) - targets) / scale
    merit = filtered("blends", errors, np.zeros(len(POWERS)), trust_step)
    mix = softmax(BLEND_POWER * merit.mean, np.array(True))
    shares = np.einsum("pn,pkn->kn", mix, weights)
    mean = np.einsum("kn,knd->nd", shares, predictions)

    errors = np.tile((mean - targets) / scale, len(VARIANCE_MEMORIES)).T[..., None]
    steps = np.repeat([memory.step_variance(delay) for memory in VARIANCE_MEMORIES], len(scale))
    noise = filtered("variance", errors, np.zeros(len(steps)), steps)
    variance = np.exp(-noise.mean).reshape(len(VARIANCE_MEMORIES), len(scale), -1).mean(axis=0)
    # Few independent truths leave the variance itself in doubt, and the best experts may be absent from this row.
    truths = np.maximum(seen[series] + place - delay + 1, 1)
    everyone = softmax(POWERS[1] * trust.mean, np.array(True))
    absence = ((weights[1] - everyone) * np.exp(-trust.mean)).sum(axis=0).clip(0.0)
    variance = VARIANCE_FACTOR * (1 + delay / truths) * (variance + absence)

    latest = _lengthened(state["latest"], count)
    latest[series] = _instants(rows)
    after |= {"seen": (seen + added).astype(float), "latest": latest}
    after["clock"] = np.array(_time_kind(rows))
    return Blend(mean, variance.T * scale**2, shares, (POWERS @ mix) * np.sqrt(trust.var)), after


def _sizes(experts: int, dimensions: int) -> dict[str, tuple[int, int]]:
    """Each stage's number of walks in a series, and the dimension of their errors."""
    sizes = (experts, dimensions), (len(POWERS), dimensions), (len(VARIANCE_MEMORIES) * dimensions, 1)
    return dict(zip(STAGES, sizes, strict=True))


def _layout(rows: Rows) -> tuple[Array, Array]:
    """Each row's series, and its place in that series."""
    series = np.zeros(len(rows), int) if rows.series is None else rows.series.astype(int)
    return series, index_within_group(series)


def _by_series(values: Array, series: Array, place: Array, count: int = 0) -> Array:
    """The values of (forecaster, row, dimension) as (forecaster, series, row, dimension), padded with NaN."""
    spread = np.full((len(values), max(count, series.max() + 1), place.max() + 1, values.shape[2]), np.nan)
    spread[:, series, place] = values
    return spread


def _lengthened(values: Array, count: int) -> Array:
    return np.pad(values, (0, max(0, count - len(values))))


def _time_kind(rows: Rows) -> float:
    """The kind of the times: 0 for no times, 1 for numbers and 2 for dates. Only times of one kind can be compared."""
    return 0.0 if rows.times is None else 1.0 + (rows.times.dtype.kind == "M")


def _instants(rows: Rows) -> Array:
    if rows.times is None:
        return np.zeros(len(rows))
    return (rows.times.astype("datetime64[us]") if rows.times.dtype.kind == "M" else rows.times).astype(float)


def _stored(stage: str, walks: Walks) -> dict[str, Array]:
    """A saved array has at most three axes and no NaN."""
    forecasters, series, rows, dimensions = walks.pending.shape
    return {
        f"{stage} mean": walks.belief.mean,
        f"{stage} var": walks.belief.var,
        f"{stage} errors": np.nan_to_num(walks.pending).reshape(forecasters, series, rows * dimensions),
        f"{stage} known": (~np.isnan(walks.pending[..., 0])).astype(float),
    }


def _restored(stage: str, state: State, dimensions: int) -> Walks:
    known = state[f"{stage} known"][..., None] > 0
    errors = state[f"{stage} errors"].reshape(*known.shape[:3], dimensions)
    return Walks(LogPrecision(state[f"{stage} mean"], state[f"{stage} var"]), np.where(known, errors, np.nan))
