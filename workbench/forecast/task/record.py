"""The rows to fit and the rows to forecast, and where they stand in the table."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core.forecast import Experts, Rows
from core.graph.data import Array
from core.tables import TableError, Timeline
from workbench.forecast import many_series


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


def task_on(
    timeline: Timeline,
    fitting: Rows,
    wanted: Rows,
    steps: Array,
    row_numbers: Array,
    experts: Experts | None,
    notes: list[str],
) -> Task:
    notes = [*timeline.table.notes, *notes]
    if unpredicted := int((~wanted.present.any(axis=0)).sum()):
        notes.append(f"No expert made a prediction in {unpredicted} of the rows, so those have no forecast.")
    labels = np.array(timeline.labels(steps, whole_dates=True)) if timeline.columns else None
    times = timeline.times(steps)
    dates, counts = (times, None) if timeline.dated else (None, times)
    return Task(fitting, wanted, row_numbers, dates, experts, tuple(notes), labels, counts)


def joined(tasks: dict[str, Task]) -> Task:
    """The tasks of several series as one."""
    parts = list(tasks.values())
    if len({(part.times is None, part.labels is None) for part in parts}) > 1:
        raise TableError("The times of some series can be read and those of others cannot. Write them all alike.")
    arrays: dict[str, Any] = {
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
