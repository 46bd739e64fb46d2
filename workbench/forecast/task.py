"""From a table and its columns' roles to the rows to fit and the rows to forecast."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from core.graph.data import Array
from demos.forecast import Ensemble, Experts, ForecastError, Rows, from_series
from demos.forecast.progress import Cancel, Report
from workbench.forecast.roles import Roles, expert_columns, part_of
from workbench.tables import Table, TableError
from workbench.tables.errors import quoted

TEST_FRACTION = 0.3
SERIES_TEST_FRACTION = 0.2
SERIES_FIT_FRACTION = 0.25
"""Of what is not for testing; the rest trains the experts."""


@dataclass(frozen=True)
class Task:
    fitting: Rows
    wanted: Rows
    """The test rows and the rows without a target, in time order."""
    row_numbers: Array
    """Where each wanted row's target stands in the file, or would if the series went on."""
    times: Array | None
    experts: Experts | None
    notes: tuple[str, ...]


class Timeline:
    """A table's rows, oldest first."""

    def __init__(self, table: Table, column: str | None) -> None:
        self.table = table
        self.notes = list(table.notes)
        self.order = np.arange(table.rows)
        self.times: Array | None = None
        if column is None:
            return
        if table.kind(column) == "number":
            self.order = np.argsort(table.numbers(column), kind="stable")
        else:
            self._follow_dates(column)
        if (np.diff(self.order) != 1).any():
            self.notes.append(f"The rows were put in the order of {quoted(column)}.")

    def _follow_dates(self, column: str) -> None:
        try:
            self.order = self.table.time_order(column)
        except TableError as error:
            self.notes.append(f"The rows were taken in the file's order. {error}")
            return
        with suppress(TableError):  # Dates that give an order but could be day or month first label no axis.
            self.times = self.table.dates(column)[self.order]

    def numbers(self, columns: Sequence[str]) -> Array:
        """(row, column)."""
        values = np.array([self.table.numbers(column) for column in columns]).reshape(len(columns), self.table.rows)
        return values.T[self.order]

    def task(self, fitting: Rows, wanted: Rows, positions: Array, experts: Experts | None = None) -> Task:
        """`positions` are the wanted rows' places on the timeline, and may lie past its end."""
        last = self.table.rows - 1
        inside, beyond = np.minimum(positions, last), np.maximum(positions - last, 0)
        in_file = self.table.row_numbers
        numbers = np.where(beyond > 0, in_file[-1] + beyond, in_file[self.order][inside])
        times = None
        if self.times is not None:
            times = self.times[inside]
            if beyond.any():
                times = np.concatenate([self.times, _continued(self.times, beyond.max())])[positions]
        if silent := int((~wanted.present.any(axis=0)).sum()):
            self.notes.append(f"No expert made a prediction in {silent} of the rows, so those have no forecast.")
        return Task(fitting, wanted, numbers, times, experts, tuple(self.notes))


def _continued(times: Array, count: int) -> Array:
    import pandas as pd

    # Months and working days are not a fixed number of seconds.
    with suppress(ValueError, OverflowError):
        if frequency := pd.DatetimeIndex(times[-30:], freq="infer").freq:
            return pd.date_range(times[-1], periods=count + 1, freq=frequency)[1:].to_numpy(times.dtype)
    return times[-1] + np.median(np.diff(times)) * np.arange(1, count + 1)


def blending_task(table: Table, roles: Roles, test_fraction: float | None = None) -> Task:
    """For a table of experts' predictions. Without a split column the latest rows are the test rows."""
    roles.check()
    timeline = Timeline(table, roles.time)
    rows = _expert_rows(timeline, roles.targets, roles.experts, roles.features)
    known = rows.known
    if roles.split:
        fitting, test = _marked(timeline, roles.split, known)
    else:
        fitting = np.cumsum(known) <= round(known.sum() * (1 - _fraction(test_fraction, TEST_FRACTION)))
        test = ~fitting
    wanted = np.flatnonzero(test | ~known)
    return timeline.task(rows[fitting & known], rows[wanted], wanted)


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
    """For a raw series: trains the experts."""
    roles.check()
    timeline = Timeline(table, roles.time)
    if timeline.times is not None and (np.diff(timeline.times) == np.timedelta64(0)).any():
        timeline.notes.append("Some rows share a date. Each row was taken as one step of a single series.")
    test = _fraction(test_fraction, SERIES_TEST_FRACTION)
    split = from_series(
        timeline.numbers(roles.targets),
        horizon,
        timeline.numbers(roles.features),
        window=window,
        fractions=((1 - test) * (1 - SERIES_FIT_FRACTION), (1 - test) * SERIES_FIT_FRACTION, test),
        neural=neural,
        features=features,
        target_names=roles.targets,
        covariate_names=roles.features,
        progress=progress,
        cancel=cancel,
    )
    wanted = split.test + split.future
    return timeline.task(split.fit, wanted, np.arange(-len(wanted), 0) + table.rows + horizon, split.experts)


def saved_task(table: Table, ensemble: Ensemble, split: str | None, time: str | None) -> Task:
    """For an ensemble that is already fitted, which names its own columns. The target's may be absent."""
    timeline = Timeline(table, time)
    if experts := ensemble.experts:
        rows = experts.rows(timeline.numbers(experts.targets), timeline.numbers(experts.covariates))
        return timeline.task(rows[:0], rows, np.arange(-len(rows), 0) + table.rows + experts.horizon, experts)
    names = ensemble.target_names, ensemble.expert_names, ensemble.feature_names
    rows = _expert_rows(timeline, *names, targets_needed=False)
    rows = Rows(rows.predictions, rows.targets, rows.features, names[1], names[0], names[2])
    known = rows.known
    wanted = np.flatnonzero(_marked(timeline, split, known)[1] | ~known) if split else np.arange(len(rows))
    return timeline.task(rows[:0], rows[wanted], wanted)


def _expert_rows(
    timeline: Timeline,
    targets: Sequence[str],
    experts: Sequence[str],
    features: Sequence[str],
    targets_needed: bool = True,
) -> Rows:
    columns = expert_columns(timeline.table, experts, targets)
    predictions = np.array([timeline.numbers(own) for own in columns.values()])
    absent = not targets_needed and not any(target in timeline.table for target in targets)
    truth = None if absent else timeline.numbers(targets)
    return Rows(predictions, truth, timeline.numbers(features), list(columns), targets, features)


def _marked(timeline: Timeline, column: str, known: Array) -> tuple[Array, Array]:
    """The fitting and the test rows. “train” rows are for fitting only if no row is marked “fit” or “validation”."""
    labels = timeline.table.text(column)
    meaning = {label: part_of(label) or "" for label in set(labels)}
    parts = np.array([meaning[label] for label in labels])[timeline.order]
    if (unmarked := known & (parts == "")).any():
        index = int(timeline.order[unmarked].min())
        raise TableError(
            f"{timeline.table.place(index, column)}: {quoted(labels[index])} is not “fit” or “test”. Correct it."
        )
    return parts == ("fit" if (parts == "fit").any() else "train"), parts == "test"


def _fraction(given: float | None, default: float) -> float:
    if given is not None and not 0 <= given <= 0.9:
        raise ForecastError(f"The test fraction is {given:g}. Choose 0 to 0.9.")
    return default if given is None else given
