"""Turns a table and its columns' roles into the rows to fit and the rows to forecast."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.forecast import Ensemble, ForecastError, Rows, from_series
from core.forecast.progress import Cancel, Report
from core.forecast.seasons import reaches_season
from core.tables import Table
from workbench.forecast.roles import Roles, Time, expert_columns
from workbench.forecast.task.ordered_rows import OrderedRows
from workbench.forecast.task.raw_series import RawSeries, numbers_of
from workbench.forecast.task.record import Task

TEST_FRACTION = 0.3
SERIES_TEST_FRACTION = 0.2
SERIES_FIT_FRACTION = 0.25
"""The share of the non-test periods that fits the ensemble; the rest trains the experts."""


def blending_task(table: Table, roles: Roles, test_fraction: float | None = None) -> Task:
    """The task for a table of experts' predictions. Without a split column the latest rows are the test rows."""
    roles.check()
    rows = _expert_rows(table, roles.targets, roles.experts, roles.features)
    ordered = OrderedRows.of(table, rows, roles.time, roles.split, roles.series)
    if roles.split:
        fitting, test = ordered.marked(roles.split)
    else:
        fitting = ordered.earliest(1 - _fraction(test_fraction, TEST_FRACTION))
        test = ~fitting
    return ordered.task(fitting & ordered.rows.known, test | ~ordered.rows.known)


def series_task(
    table: Table,
    roles: Roles,
    horizon: int,
    test_fraction: float | None = None,
    window: int | None = None,
    neural: bool = False,
    features: str | None = None,
    progress: Report | None = None,
    cancel: Cancel | None = None,
) -> Task:
    """The task for a raw series. Making it trains the experts."""
    roles.check()
    periods = RawSeries.of(table, roles.time, roles.targets, roles.features, roles.series)
    test = _fraction(test_fraction, SERIES_TEST_FRACTION)
    season = periods.season(1 - test)
    split = from_series(
        periods.given(periods.targets),
        horizon,
        periods.given(periods.covariates),
        window=window,
        season=season,
        fractions=((1 - test) * (1 - SERIES_FIT_FRACTION), (1 - test) * SERIES_FIT_FRACTION, test),
        neural=neural,
        features=features,
        target_names=roles.targets,
        covariate_names=roles.features,
        progress=progress,
        cancel=cancel,
    )
    notes = []
    if season and not reaches_season(split.experts.window, horizon, season):
        why = "" if window else ", for which the series is too short"
        notes.append(f"The window of {split.experts.window} rows misses the season of {season}{why}.")
    return periods.task(split.fit, split.test + split.future, split.experts, notes)


def saved_task(table: Table, ensemble: Ensemble, split: str | None, time: Time, series: str | None = None) -> Task:
    """The task for a fitted ensemble, which names its own columns. The target's may be absent."""
    if ensemble.series:
        series = ensemble.series.column if ensemble.series.column in table else series or ensemble.series.column
    if experts := ensemble.experts:
        periods = RawSeries.of(table, time, experts.targets, experts.covariates, series)
        rows = experts.rows(periods.given(periods.targets), periods.given(periods.covariates))
        task = periods.task(rows[:0], rows, experts, [])
    else:
        names = ensemble.target_names, ensemble.expert_names, ensemble.feature_names
        rows = _expert_rows(table, *names, targets_needed=False)
        rows = Rows(rows.predictions, rows.targets, rows.features, names[1], names[0], names[2])
        ordered = OrderedRows.of(table, rows, time, split, series)
        every = np.ones(len(ordered.rows), dtype=bool)
        task = ordered.task(~every, ordered.marked(split)[1] | ~ordered.rows.known if split else every)
    if task.labels is not None:
        return task
    # Places in this file say nothing of which rows the ensemble has seen.
    note = "With no time column, the rows were taken to follow those that the ensemble has learned from."
    wanted = task.wanted.labelled(task.wanted.series, None)
    return replace(task, wanted=wanted, notes=(*task.notes, *[note] * ensemble.learns_online))


def _expert_rows(
    table: Table,
    targets: Sequence[str],
    experts: Sequence[str],
    features: Sequence[str],
    targets_needed: bool = True,
) -> Rows:
    """The table's rows, in the file's order."""
    columns = expert_columns(table, experts, targets)
    predictions = np.array([numbers_of(table, names) for names in columns.values()])
    absent = not targets_needed and not any(target in table for target in targets)
    truth = None if absent else numbers_of(table, targets)
    return Rows(predictions, truth, numbers_of(table, features), list(columns), targets, features)


def _fraction(given: float | None, default: float) -> float:
    if given is not None and not 0 <= given <= 0.9:
        raise ForecastError(f"The test fraction is {given:g}. Choose 0 to 0.9.")
    return default if given is None else given
