"""Fitting an ensemble of any model, and applying it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np

from core import Graph
from core.forecast.auto import Auto
from core.forecast.baselines import FixedWeights, Mixture, best_takes_all, equal_shares
from core.forecast.drifting import Drifting, old_enough
from core.forecast.frames import SERIES_COLUMN, TARGET_COLUMN, Names, rows_of
from core.forecast.many_series import ManySeries
from core.forecast.method import MAX_SWEEPS, Fitted, Method, OnlineMethod, Options, State
from core.forecast.named import Gated, Static, standardisation_notes
from core.forecast.prediction import Forecast
from core.forecast.progress import Cancel, Progress, Report
from core.forecast.rows import Array, ForecastError, Rows
from core.forecast.series import Experts

if TYPE_CHECKING:
    from pandas import DataFrame

METHODS: Mapping[str, Method] = {
    "auto": Auto(),
    "static": Static(),
    "dynamic": Gated("Dynamic"),
    "dynamic-diagonal": Gated("Dynamic Diagonal", diagonal=True),
    "noisy": Gated("Noisy", noisy=True),
    "noisy-diagonal": Gated("Noisy Diagonal", noisy=True, diagonal=True),
    "drifting": Drifting(),
    "moe": Mixture("MoE"),
    "moe-big": Mixture("MoE Big", hidden=(192,)),
    "equal": FixedWeights("Equal weights", equal_shares),
    "best": FixedWeights("Best expert", best_takes_all),
}
MODELS: Mapping[str, str] = MappingProxyType({name: method.title for name, method in METHODS.items()})
"""Each model's name, and its title."""


@dataclass(frozen=True, eq=False)
class Ensemble:
    """An ensemble holds what `fit` learned."""

    model: str
    paper: bool
    expert_names: tuple[str, ...]
    target_names: tuple[str, ...]
    feature_names: tuple[str, ...]
    state: State = field(repr=False)
    converged: bool = True
    notes: tuple[str, ...] = ()
    """What a user should know about the fit, in sentences."""
    experts: Experts | None = None
    """The forecasters behind the predictions, if they were trained from a raw series."""
    series: ManySeries | None = None
    """Each series' scale and trust, if there were many."""

    @property
    def parameters(self) -> int:
        """The number of parameters that the model learned."""
        shared = METHODS[self.model].parameters(self.state, len(self._active_experts), len(self.feature_names) + 1)
        many = self.series
        return shared + (many.scale.size + 2 * int(np.count_nonzero(many.trust_var)) if many else 0)

    @property
    def _active_experts(self) -> Array:
        """The experts that made a prediction in some fitting row. The model knows of no others."""
        return np.flatnonzero(self.state["heard"])

    @property
    def has_graph(self) -> bool:
        """The baselines have none."""
        return METHODS[self.model].has_graph

    @property
    def learns_online(self) -> bool:
        """Whether it learns from the truths of the rows that it forecasts, and has an `update`."""
        return isinstance(METHODS[self.model], OnlineMethod)

    def predict(
        self, rows: Rows | DataFrame, *, progress: Report | None = None, cancel: Cancel | None = None
    ) -> Forecast:
        """Give a `Forecast` of the rows.

        It covers every row in which some expert made a prediction. A DataFrame's columns are matched by name.

        Only `drifting` reads the rows' targets, each once it is `delay` rows old. It takes the rows to follow those
        that it has learned from, and gives no forecast for any whose time says otherwise.
        """
        method, work = METHODS[self.model], Progress(progress, cancel, "Predicting")
        notes = []
        if isinstance(rows, Rows) and _has_many_series(rows) and not self.series:
            notes.append("The ensemble was fitted to one series, so all of these get intervals of that one's scale.")
        experts, series, rows = self._aligned(rows)
        answered = rows.present.sum(axis=0) > 0
        if isinstance(method, OnlineMethod):
            asked = self._new_rows(method, rows)
            if old := len(rows) - len(asked):
                notes.append(f"{method.title} had already learned past {old} of the rows, so those have no forecast.")
        else:
            asked, rows = np.flatnonzero(answered), rows.with_values(rows.predictions, None)
        if series and self.series and (new := series.names[len(self.series.names) :]):
            notes.append(
                f"{len(new)} of the series, such as “{new[0]}”, had no fitting rows. Their scales are guessed from the "
                "size of their predictions, so their intervals are rough."
            )
        mean, variance = np.full((2, *rows.targets.shape), np.nan)
        shares, score_std, corrected = np.zeros((3, len(self.expert_names), len(rows)))
        if answered[asked].any():
            blend = method.predict(self.state, rows[asked], work)
            blend = series.in_units(rows[asked], blend) if series else blend
            places = np.ix_(experts, asked)
            mean[asked], variance[asked], shares[places], score_std[places] = blend[:4]
            corrected[places] = np.nan if blend.corrected_score_std is None else blend.corrected_score_std
            mean[~answered] = variance[~answered] = np.nan
        if len(self.target_names) == 1:
            mean, variance = mean[:, 0], variance[:, 0]
        corrected_std = None if np.isnan(corrected).any() else corrected
        return Forecast(mean, np.sqrt(variance), shares, score_std, corrected_std, tuple(notes))

    def update(
        self, rows: Rows | DataFrame, *, progress: Report | None = None, cancel: Cancel | None = None
    ) -> Ensemble:
        """Give a `drifting` ensemble that has taken in new truths.

        It takes in these rows up to the last that has a truth.
        """
        method = METHODS[self.model]
        if not isinstance(method, OnlineMethod):
            raise ForecastError(f"{method.title} has frozen weights. Fit it again, or use the drifting model.")
        _, series, rows = self._aligned(rows)
        state = method.update(self.state, rows[self._new_rows(method, rows)], Progress(progress, cancel, "Updating"))
        return replace(self, state=state, series=series)

    def graph(self, rows: Rows | DataFrame) -> Graph:
        """The graph that fits this model to `rows`. That of `auto` or `drifting` holds them as it prepared them."""
        rows = _oldest_first(self._aligned(rows)[2])
        rows = rows if self.learns_online else rows[rows.complete]
        return self._labelled(METHODS[self.model].graph(self.state, rows))

    def series_graph(self, rows: Rows | DataFrame) -> Graph:
        """The graph through which many series share their trust."""
        _, series, rows = self._aligned(rows)
        if series is None:
            raise ForecastError("The ensemble was fitted to one series. Give the rows a series column.")
        return self._labelled(series.graph(rows[rows.complete]))

    def _labelled(self, graph: Graph) -> Graph:
        return replace(
            graph,
            labels={**graph.labels, "expert": tuple(self.expert_names[expert] for expert in self._active_experts)},
        )

    def _aligned(self, rows: Rows | DataFrame) -> tuple[Array, ManySeries | None, Rows]:
        """Where the active experts stand among those given, every series, and the rows as the model takes them."""
        if not isinstance(rows, Rows):
            column = self.series.column if self.series else None
            rows = rows_of(rows, self.target_names, self.expert_names, self.feature_names, column, target_needed=False)
        experts = _positions(self.expert_names, rows.expert_names, "experts")[self._active_experts]
        targets = _positions(self.target_names, rows.target_names, "targets")
        features = _positions(self.feature_names, rows.feature_names, "features")
        predictions = rows.predictions[experts][..., targets]
        rows = rows.with_values(predictions, rows.targets[:, targets], rows.features[:, features])
        if self.series:
            series = self.series.including(rows)
            return experts, series, series.standardised(rows)
        if self.learns_online and _has_many_series(rows):
            raise ForecastError("The ensemble was fitted to one series, and these rows hold many. Fit it to them.")
        return experts, None, rows.labelled(None, rows.times)

    def _new_rows(self, method: OnlineMethod, rows: Rows) -> Array:
        order = _time_order(rows)
        return order[method.is_new(self.state, rows[order])]


def fit(
    rows: Rows | DataFrame,
    model: str = "auto",
    *,
    paper: bool = False,
    max_sweeps: int = MAX_SWEEPS,
    delay: int | None = None,
    target: Names = TARGET_COLUMN,
    experts: Experts | Names | None = None,
    features: Names = (),
    series: str | None = None,
    progress: Report | None = None,
    cancel: Cancel | None = None,
) -> Ensemble:
    """Fit one of `MODELS`, and give an `Ensemble`.

    It uses the rows that have a target, which must have times or be in time order.

    `paper` runs the paper's five models with its link rule, 5 iterations and 3 to predict. Otherwise they run
    under `joint` until they converge or reach `max_sweeps`.
    `delay` is the number of rows after which `drifting` may use a truth: by default the experts' horizon, or 1.
    `target`, `experts`, `features` and `series` name the columns of a DataFrame. By default the experts are the other
    numeric columns, and the series are in `unique_id` if it is there.
    `experts` from `from_series` are kept with the ensemble, so that it can be applied to a raw series later.

    A DataFrame's time is its column `ds`, or an index or a column of dates. Bad input raises `ForecastError`.
    """
    method, work = method_of(model), Progress(progress, cancel, f"Fitting {method_of(model).title}")
    if not 1 <= max_sweeps <= 100_000:
        raise ForecastError(f"The most sweeps allowed is {max_sweeps}. Choose 1 to 100,000.")
    trained = experts if isinstance(experts, Experts) else None
    if not isinstance(rows, Rows):
        series = series or (SERIES_COLUMN if SERIES_COLUMN in getattr(rows, "columns", ()) else None)
        rows = rows_of(rows, target, experts.names if isinstance(experts, Experts) else experts, features, series)
    if (count := rows.complete.sum()) < method.min_rows:
        raise ForecastError(
            f"{method.title} needs {method.min_rows} fitting rows with a target and a prediction, "
            f"and has {count}. Give it more rows."
        )
    options = Options(paper, max_sweeps, (trained.horizon if trained else 1) if delay is None else delay)
    active = rows.present[:, rows.complete].any(axis=1)
    given = _oldest_first(rows.with_values(rows.predictions[active], rows.targets))
    (state, converged, notes), many = _fitted(method, given, options, series or SERIES_COLUMN, work)
    for name in np.array(rows.expert_names)[~active]:
        notes = (*notes, f"“{name}” made no prediction in the fitting rows and is left out.")
    if paper and isinstance(method, Static | Gated):
        notes = (*notes, *standardisation_notes(rows))
    if not converged:
        notes = (*notes, f"{method.title} had not converged after {max_sweeps} sweeps.")
    state = {"heard": active.astype(float), **state}
    return Ensemble(model, paper, *rows.names, state, converged, notes, trained, many)


def _fitted(
    method: Method, rows: Rows, options: Options, column: str, progress: Progress
) -> tuple[Fitted, ManySeries | None]:
    online = isinstance(method, OnlineMethod)
    rows = rows if online else rows[rows.complete]
    if not _has_many_series(rows):
        return method.fit(rows.labelled(None, rows.times), options, progress), None
    series = ManySeries.of(column, rows, old_enough(rows, options.delay) if online else rows)
    rows = series.standardised(rows)
    fitted = method.fit(rows, options, progress)
    note = f"Each of the {len(series.names):,} series is on its own scale"
    if not online:
        blend = method.predict(fitted.state, rows.with_values(rows.predictions, None), progress.rest(1.0))
        series = series.with_trust(rows, progress.rest(1.0)) if method.has_graph else series
        series = series.calibrated(rows, blend)
    shared = ", and they share what they learn of the experts." if method.has_graph else "."
    return fitted._replace(notes=(note + shared, *fitted.notes)), series


def _has_many_series(rows: Rows) -> bool:
    return rows.series is not None and bool((rows.series != rows.series[:1]).any())


def _time_order(rows: Rows) -> Array:
    return np.arange(len(rows)) if rows.times is None else np.argsort(rows.times, kind="stable")


def _oldest_first(rows: Rows) -> Rows:
    return rows if rows.times is None else rows[_time_order(rows)]


def parameter_count(model: str, experts: int, features: int) -> int:
    """Count parameters as the paper does.

    `features` includes the constant.
    """
    if model in ("auto", "drifting", "equal", "best"):
        raise ForecastError(f"The paper has no count for “{model}”. Fit it and read the ensemble's `parameters`.")
    return method_of(model).parameters({}, experts, features)


def method_of(model: str) -> Method:
    if model not in METHODS:
        raise ForecastError(f"There is no model “{model}”. Choose from {', '.join(METHODS)}.")
    return METHODS[model]


def _positions(fitted: tuple[str, ...], given: tuple[str, ...], what: str) -> Array:
    """Where each fitted column stands among those given: by name if the names are the same, else in order."""
    if len(fitted) != len(given):
        raise ForecastError(
            f"The ensemble was fitted with {len(fitted)} {what} and these rows have {len(given)}. Give it the same."
        )
    if set(fitted) == set(given):
        return np.array([given.index(name) for name in fitted], int)
    if any(name in given and given[index] != name for index, name in enumerate(fitted)):
        absent = next(name for name in fitted if name not in given)
        raise ForecastError(f"The {what} are in another order than in fitting, and “{absent}” is missing. Add it.")
    return np.arange(len(given))
