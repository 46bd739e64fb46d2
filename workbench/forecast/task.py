"""From a table and its columns' roles to the rows to fit and the rows to forecast."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.graph.data import Array
from demos.forecast import Ensemble, Experts, ForecastError, Rows, from_series
from demos.forecast.progress import Cancel, Report
from demos.forecast.seasons import find_season, reaches_season
from workbench.forecast.roles import Roles, Time, columns_of, expert_columns, part_of
from workbench.tables import Table, TableError, Timeline, read_timeline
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
    """Where each wanted row's target stands in the file, or would if the series went on. 0 for an absent period."""
    times: Array | None
    """The wanted rows' dates, if they have any."""
    experts: Experts | None
    notes: tuple[str, ...]
    labels: Array | None = None
    """The wanted rows' times as text, if a column gives them. They may be counts such as “W12”."""
    counts: Array | None = None
    """The wanted rows' times as numbers, where they have no dates."""

    @property
    def axis(self) -> Array:
        """Where the wanted rows stand on a plot's time axis."""
        return next(values for values in (self.times, self.counts, self.row_numbers) if values is not None)

    def leading_columns(self) -> list[tuple[str, Array]]:
        """What says which row is which in a download."""
        rows = np.array([number or None for number in self.row_numbers.tolist()])
        return [("row", rows)] if self.labels is None else [("row", rows), ("time", self.labels)]


def blending_task(table: Table, roles: Roles, test_fraction: float | None = None) -> Task:
    """For a table of experts' predictions. Without a split column the latest rows are the test rows."""
    roles.check()
    rows = _expert_rows(table, roles.targets, roles.experts, roles.features)
    timeline, notes = _row_timeline(table, roles.time, rows, marked=roles.split)
    rows = rows[timeline.order]
    known = rows.known
    if roles.split:
        fitting, test = _marked(timeline, roles.split, known)
    else:
        fitting = np.cumsum(known) <= round(known.sum() * (1 - _fraction(test_fraction, TEST_FRACTION)))
        test = ~fitting
    return _row_task(timeline, rows, fitting & known, test | ~known, notes)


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
    timeline, targets, covariates = _series(table, roles.time, roles.targets, roles.features)
    test = _fraction(test_fraction, SERIES_TEST_FRACTION)
    season = timeline.season or find_season(targets[: round(len(targets) * (1 - test)), 0])
    split = from_series(
        targets,
        horizon,
        covariates,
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
    return _period_task(timeline, split.fit, split.test + split.future, split.experts, notes)


def saved_task(table: Table, ensemble: Ensemble, split: str | None, time: Time) -> Task:
    """For an ensemble that is already fitted, which names its own columns. The target's may be absent."""
    if experts := ensemble.experts:
        timeline, targets, covariates = _series(table, time, experts.targets, experts.covariates)
        rows = experts.rows(targets, covariates)
        return _period_task(timeline, rows[:0], rows, experts, [])
    names = ensemble.target_names, ensemble.expert_names, ensemble.feature_names
    rows = _expert_rows(table, *names, targets_needed=False)
    rows = Rows(rows.predictions, rows.targets, rows.features, names[1], names[0], names[2])
    timeline, notes = _row_timeline(table, time, rows, marked=split)
    rows = rows[timeline.order]
    every = np.ones(len(rows), dtype=bool)
    wanted = _marked(timeline, split, rows.known)[1] | ~rows.known if split else every
    return _row_task(timeline, rows, ~every, wanted, notes)


def _numbers(table: Table, columns: Sequence[str]) -> Array:
    """(row, column), in the file's order."""
    return np.array([table.numbers(column) for column in columns]).reshape(len(columns), table.rows).T


def _series(table: Table, time: Time, targets: Sequence[str], others: Sequence[str]) -> tuple[Timeline, Array, Array]:
    """The targets and the covariates with one row for each period, NaN in those that the table lacks."""
    values = _numbers(table, [*targets, *others])
    timeline = read_timeline(table, columns_of(time)).one_row_each(values)
    laid = timeline.on_grid(values)
    return timeline, laid[:, : len(targets)], laid[:, len(targets) :]


def _row_timeline(table: Table, time: Time, rows: Rows, marked: str | None) -> tuple[Timeline, list[str]]:
    """For rows that each stand alone, so that gaps do no harm and several may have one time."""
    timeline = read_timeline(table, columns_of(time))
    parts = [np.unique(table.text(marked), return_inverse=True)[1][:, None]] if marked else []
    timeline = timeline.without_repeats(np.hstack([rows.targets, rows.features, *rows.predictions, *parts]))
    # With the test rows marked, nothing rests on the order that was assumed.
    notes = [] if marked and not time else list(timeline.order_notes)
    if conflict := timeline.shared_time():
        notes.append(f"{conflict} All were kept.")
    return timeline, notes


def _row_task(timeline: Timeline, rows: Rows, fitting: Array, wanted: Array, notes: list[str]) -> Task:
    """`rows` are in the timeline's order, and `fitting` and `wanted` are masks on them."""
    numbers = timeline.table.row_numbers[timeline.order[wanted]]
    return _task(timeline, rows[fitting], rows[wanted], np.sort(timeline.steps)[wanted], numbers, None, notes)


def _period_task(timeline: Timeline, fitting: Rows, wanted: Rows, experts: Experts, notes: list[str]) -> Task:
    """`wanted` are successive periods that end a horizon past the table's last."""
    in_file = timeline.table.row_numbers
    numbers = np.concatenate([timeline.on_grid(in_file, gap=0), in_file[-1] + 1 + np.arange(experts.horizon)])
    steps = np.arange(len(numbers) - len(wanted), len(numbers))
    return _task(timeline, fitting, wanted, steps, numbers[steps], experts, [*timeline.notes, *notes])


def _task(
    timeline: Timeline,
    fitting: Rows,
    wanted: Rows,
    steps: Array,
    row_numbers: Array,
    experts: Experts | None,
    notes: list[str],
) -> Task:
    notes = [*timeline.table.notes, *notes]
    if silent := int((~wanted.present.any(axis=0)).sum()):
        notes.append(f"No expert made a prediction in {silent} of the rows, so those have no forecast.")
    labels = np.array(timeline.labels(steps, whole_dates=True)) if timeline.columns else None
    times = timeline.times(steps)
    dates, counts = (times, None) if timeline.dated else (None, times)
    return Task(fitting, wanted, row_numbers, dates, experts, tuple(notes), labels, counts)


def _expert_rows(
    table: Table,
    targets: Sequence[str],
    experts: Sequence[str],
    features: Sequence[str],
    targets_needed: bool = True,
) -> Rows:
    """In the file's order."""
    columns = expert_columns(table, experts, targets)
    predictions = np.array([_numbers(table, own) for own in columns.values()])
    absent = not targets_needed and not any(target in table for target in targets)
    truth = None if absent else _numbers(table, targets)
    return Rows(predictions, truth, _numbers(table, features), list(columns), targets, features)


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
