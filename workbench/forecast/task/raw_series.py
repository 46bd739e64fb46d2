"""Raw series from a table, laid on their grids of periods."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from core.forecast import Experts, Rows
from core.forecast.seasons import find_season
from core.forecast.series import Series
from core.graph.data import Array
from core.tables import Table, Timeline, read_timeline
from core.tables.errors import counted
from workbench.forecast import many_series
from workbench.forecast.roles import Time, columns_of
from workbench.forecast.task.record import Task, joined, task_on


@dataclass(frozen=True)
class RawSeries:
    """Raw series by name, with one row for each period and NaN in those that the table lacks. A single one is “”."""

    timelines: dict[str, Timeline]
    targets: dict[str, Array]
    covariates: dict[str, Array]
    column: str | None

    @classmethod
    def of(
        cls, table: Table, time: Time, targets: Sequence[str], others: Sequence[str], column: str | None
    ) -> RawSeries:
        values = numbers_of(table, [*targets, *others])
        whole = read_timeline(table, columns_of(time))
        each = many_series.each_series(many_series.series_names(table, column)) if column else [("", whole.rows)]
        timelines = {name: _part(whole, rows).one_row_each(values) for name, rows in each}
        laid = {name: np.hsplit(line.on_grid(values)[_span(line)], [len(targets)]) for name, line in timelines.items()}
        target_values, rest = ({name: parts[index] for name, parts in laid.items()} for index in (0, 1))
        return cls(timelines, target_values, rest, column)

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
            numbers = np.concatenate([timeline.on_grid(in_file, gap=0)[: _span(timeline).stop], future])
            steps = np.arange(len(numbers) - len(later) - len(earlier), len(numbers))
            times = np.split(timeline.times(steps), [len(earlier)])
            earlier, later = earlier.labelled(earlier.series, times[0]), later.labelled(later.series, times[1])
            steps = steps[len(earlier) :]
            parts.append(task_on(timeline, earlier, later, steps, numbers[steps], experts, [*_notes(timeline), *notes]))
        return replace(joined(dict(zip(self.timelines, parts, strict=True))), series_column=self.column)


def numbers_of(table: Table, columns: Sequence[str]) -> Array:
    """(row, column), in the file's order."""
    return np.array([table.numbers(column) for column in columns]).reshape(len(columns), table.rows).T


def _part(whole: Timeline, rows: Array) -> Timeline:
    """One series' timeline: on the table's grid if that suits it, or if it is too short to show its own spacing."""
    steps = np.unique(whole.steps[rows])
    evenly_filled = whole.notes == whole.order_notes
    if len(rows) == len(whole.rows) or len(steps) < 3 or (evenly_filled and np.median(np.diff(steps)) == 1):
        return many_series.narrowed(whole, rows, (np.diff(whole.steps[rows]) >= 0).all())
    return read_timeline(whole.table, whole.columns, rows)


def _span(timeline: Timeline) -> slice:
    return slice(int(timeline.steps.min()), int(timeline.steps.max()) + 1)


def _notes(timeline: Timeline) -> tuple[str, ...]:
    """The timeline's own, and one for the periods that only other series have."""
    absent = np.setdiff1d(np.arange(timeline.size)[_span(timeline)], [*timeline.steps, *timeline.gaps])
    if not len(absent):
        return timeline.notes
    first = timeline.labels(absent[:1])[0]
    return (*timeline.notes, f"No row in {counted(len(absent), 'period')}, first {first}. Gaps are missing values.")


def _by_series(rows: Rows) -> dict[str, Rows]:
    if rows.series is None or not len(rows):
        return {"": rows}
    return {name: rows[positions] for name, positions in many_series.each_series(rows.series)}
