"""A table of experts' predictions, put in order and split."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from core.forecast import Rows
from core.forecast.statistics import index_within_group
from core.graph.data import Array
from core.tables import Table, TableError, Timeline, read_timeline
from core.tables.errors import quoted
from workbench.forecast import many_series
from workbench.forecast.roles import Time, columns_of, part_of
from workbench.forecast.task.record import Task, task_on


@dataclass(frozen=True)
class OrderedRows:
    """A table of predictions, series by series and oldest first."""

    timeline: Timeline
    order: Array
    """The table's index of each row."""
    steps: Array
    rows: Rows
    column: str | None
    notes: list[str]

    @classmethod
    def of(cls, table: Table, rows: Rows, time: Time, split: str | None, column: str | None) -> OrderedRows:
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
        times = timeline.times(steps) if timeline.columns else index_within_group(series[places])
        rows = rows[order].labelled(None if names is None else names[order], times)
        # With the test rows marked, nothing rests on the order that was assumed.
        return cls(
            timeline, order, steps, rows, column, [*(() if split and not time else timeline.order_notes), *notes]
        )

    def earliest(self, share: float) -> Array:
        """That share of each series' rows with a target, and the rows among them."""
        known, chosen = self.rows.known, np.zeros(len(self.rows), bool)
        for _, positions in many_series.each_series(
            np.zeros(len(known)) if self.rows.series is None else self.rows.series
        ):
            chosen[positions] = np.cumsum(known[positions]) <= round(known[positions].sum() * share)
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
        """The task whose rows to fit and rows to forecast are given by two masks."""
        timeline, rows = self.timeline, self.rows
        numbers = timeline.table.row_numbers[self.order[wanted]]
        task = task_on(timeline, rows[fitting], rows[wanted], self.steps[wanted], numbers, None, self.notes)
        delay = many_series.implied_delay(timeline, self.order, timeline.times(self.steps), rows.series)
        return replace(task, series_column=self.column, delay=delay)
