"""From a table and its columns' roles to the rows to fit and the rows to forecast."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.graph.data import Array
from demos.forecast import Ensemble, Experts, ForecastError, Rows, from_series
from demos.forecast.progress import Cancel, Report
from demos.forecast.seasons import find_season, reaches_season
from demos.forecast.series import Series
from demos.forecast.statistics import places_in_groups
from workbench.forecast import many_series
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
    """The test rows and the rows without a target, series by series and in time order."""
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
    series_column: str | None = None
    delay: int | None = None
    """The rows until a truth is known, if the table tells."""

    @property
    def axis(self) -> Array:
        """Where the wanted rows stand on a plot's time axis."""
        return next(values for values in (self.times, self.counts, self.row_numbers) if values is not None)

    def leading_columns(self) -> list[tuple[str, Array]]:
        """What says which row is which in a download."""
        rows = np.array([number or None for number in self.row_numbers.tolist()])
        columns = ("row", rows), (self.series_column or "series", self.wanted.series), ("time", self.labels)
        return [(name, values) for name, values in columns if values is not None]

    @property
    def series(self) -> list[str]:
        """The names of the wanted rows' series; none if there is only one."""
        return [] if self.wanted.series is None else list(dict.fromkeys(self.wanted.series.tolist()))


@dataclass(frozen=True)
class _Ordered:
    """A table of predictions, series by series and oldest first."""

    timeline: Timeline
    order: Array
    """The table's index of each row."""
    steps: Array
    rows: Rows
    column: str | None
    notes: list[str]

    @classmethod
    def of(cls, table: Table, rows: Rows, time: Time, split: str | None, column: str | None) -> _Ordered:
        """Rows each stand alone, so gaps do no harm and several may have one time."""
        timeline = read_timeline(table, columns_of(time))
        parts = [np.unique(table.text(split), return_inverse=True)[1][:, None]] if split else []
        values = np.hstack([rows.targets, rows.features, *rows.predictions, *parts])
        if column is None:
            timeline, names = timeline.without_repeats(values), None
            notes = [f"{conflict} All were kept."] if (conflict := timeline.shared_time()) else []
            series = np.zeros(len(timeline.rows), int)
        else:
            names = many_series.series_names(table, column)
            timeline, notes = many_series.without_repeats(timeline, names, values)
            series = many_series.series_numbers(names)[timeline.rows]
        places = np.lexsort((timeline.steps, series))
        order, steps = timeline.rows[places], timeline.steps[places]
        # Without a time column the series are taken to start together.
        times = timeline.times(steps) if timeline.columns else places_in_groups(series[places])
        rows = rows[order].labelled(None if names is None else names[order], times)
        # With the test rows marked, nothing rests on the order that was assumed.
        return cls(
            timeline, order, steps, rows, column, [*(() if split and not time else timeline.order_notes), *notes]
        )

    def earliest(self, share: float) -> Array:
        """That share of each series' rows with a target, and the rows among them."""
        known, chosen = self.rows.known, np.zeros(len(self.rows), bool)
        for _, own in many_series.each_series(np.zeros(len(known)) if self.rows.series is None else self.rows.series):
            chosen[own] = np.cumsum(known[own]) <= round(known[own].sum() * share)
        return chosen

    def marked(self, column: str) -> tuple[Array, Array]:
        """The fitting and the test rows. “train” rows are for fitting only if none is marked “fit” or “validation”."""
        table = self.timeline.table
        labels = table.text(column)
        meaning = {label: part_of(label) or "" for label in set(labels)}
        parts = np.array([meaning[label] for label in labels])[self.order]
        if (unmarked := self.rows.known & (parts == "")).any():
            index = int(self.order[unmarked].min())
            raise TableError(
                f"{table.place(index, column)}: {quoted(labels[index])} is not “fit” or “test”. Correct it."
            )
        return parts == ("fit" if (parts == "fit").any() else "train"), parts == "test"

    def task(self, fitting: Array, wanted: Array) -> Task:
        """From two masks on the rows."""
        timeline, rows = self.timeline, self.rows
        numbers = timeline.table.row_numbers[self.order[wanted]]
        task = _task(timeline, rows[fitting], rows[wanted], self.steps[wanted], numbers, None, self.notes)
        delay = many_series.cutoff_delay(timeline, self.order, timeline.times(self.steps), rows.series)
        return replace(task, series_column=self.column, delay=delay)


@dataclass(frozen=True)
class _Periods:
    """Raw series by name, with one row for each period and NaN in those that the table lacks. A single one is “”."""

    timelines: dict[str, Timeline]
    targets: dict[str, Array]
    covariates: dict[str, Array]
    column: str | None

    @classmethod
    def of(
        cls, table: Table, time: Time, targets: Sequence[str], others: Sequence[str], column: str | None
    ) -> _Periods:
        values = _numbers(table, [*targets, *others])
        each = many_series.each_series(many_series.series_names(table, column)) if column else [("", None)]
        timelines = {name: read_timeline(table, columns_of(time), rows).one_row_each(values) for name, rows in each}
        laid = {name: np.hsplit(timeline.on_grid(values), [len(targets)]) for name, timeline in timelines.items()}
        own, rest = ({name: parts[index] for name, parts in laid.items()} for index in (0, 1))
        return cls(timelines, own, rest, column)

    def given(self, values: dict[str, Array]) -> Series:
        return values if self.column else values[""]

    def season(self, share: float) -> int | None:
        """That of the longest series: by its calendar, or else from this first share of its values."""
        name = max(self.targets, key=lambda name: len(self.targets[name]))
        values = self.targets[name]
        return self.timelines[name].season or find_season(values[: round(len(values) * share), 0])

    def task(self, fitting: Rows, wanted: Rows, experts: Experts, notes: list[str]) -> Task:
        """In each series `fitting` and then `wanted` are successive periods that end a horizon past its last."""
        parts, fitted, asked = [], _by_series(fitting), _by_series(wanted)
        for name, timeline in self.timelines.items():
            earlier, later = fitted.get(name, fitting[:0]), asked[name]
            in_file = timeline.table.row_numbers
            future = np.zeros(experts.horizon, int) if self.column else in_file[-1] + 1 + np.arange(experts.horizon)
            numbers = np.concatenate([timeline.on_grid(in_file, gap=0), future])
            steps = np.arange(len(numbers) - len(later) - len(earlier), len(numbers))
            times = np.split(timeline.times(steps), [len(earlier)])
            earlier, later = earlier.labelled(earlier.series, times[0]), later.labelled(later.series, times[1])
            steps = steps[len(earlier) :]
            parts.append(_task(timeline, earlier, later, steps, numbers[steps], experts, [*timeline.notes, *notes]))
        return replace(_joined(dict(zip(self.timelines, parts, strict=True))), series_column=self.column)


def blending_task(table: Table, roles: Roles, test_fraction: float | None = None) -> Task:
    """For a table of experts' predictions. Without a split column the latest rows are the test rows."""
    roles.check()
    rows = _expert_rows(table, roles.targets, roles.experts, roles.features)
    ordered = _Ordered.of(table, rows, roles.time, roles.split, roles.series)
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
    """For a raw series: trains the experts."""
    roles.check()
    periods = _Periods.of(table, roles.time, roles.targets, roles.features, roles.series)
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
    """For an ensemble that is already fitted, which names its own columns. The target's may be absent."""
    if ensemble.series:
        series = ensemble.series.column if ensemble.series.column in table else series or ensemble.series.column
    if experts := ensemble.experts:
        periods = _Periods.of(table, time, experts.targets, experts.covariates, series)
        rows = experts.rows(periods.given(periods.targets), periods.given(periods.covariates))
        task = periods.task(rows[:0], rows, experts, [])
    else:
        names = ensemble.target_names, ensemble.expert_names, ensemble.feature_names
        rows = _expert_rows(table, *names, targets_needed=False)
        rows = Rows(rows.predictions, rows.targets, rows.features, names[1], names[0], names[2])
        ordered = _Ordered.of(table, rows, time, split, series)
        every = np.ones(len(ordered.rows), dtype=bool)
        task = ordered.task(~every, ordered.marked(split)[1] | ~ordered.rows.known if split else every)
    if task.labels is not None:
        return task
    # Places in this file say nothing of which rows the ensemble has seen.
    note = "With no time column, the rows were taken to follow those that the ensemble has learned from."
    wanted = task.wanted.labelled(task.wanted.series, None)
    return replace(task, wanted=wanted, notes=(*task.notes, *[note] * ensemble.learns_online))


def _numbers(table: Table, columns: Sequence[str]) -> Array:
    """(row, column), in the file's order."""
    return np.array([table.numbers(column) for column in columns]).reshape(len(columns), table.rows).T


def _by_series(rows: Rows) -> dict[str, Rows]:
    if rows.series is None or not len(rows):
        return {"": rows}
    return {name: rows[own] for name, own in many_series.each_series(rows.series)}


def _joined(tasks: dict[str, Task]) -> Task:
    """The tasks of several series as one."""
    parts = list(tasks.values())
    if len({(part.times is None, part.labels is None) for part in parts}) > 1:
        raise TableError("The times of some series can be read and those of others cannot. Write them all alike.")
    arrays = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name in ("row_numbers", "times", "labels", "counts")
        if getattr(parts[0], name) is not None
    }
    return replace(
        parts[0],
        fitting=Rows.joined([part.fitting for part in parts]),
        wanted=Rows.joined([part.wanted for part in parts]),
        notes=tuple(many_series.pooled_notes({name: part.notes for name, part in tasks.items()})),
        **arrays,
    )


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


def _fraction(given: float | None, default: float) -> float:
    if given is not None and not 0 <= given <= 0.9:
        raise ForecastError(f"The test fraction is {given:g}. Choose 0 to 0.9.")
    return default if given is None else given
