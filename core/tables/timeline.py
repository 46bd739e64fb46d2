"""A table's rows in time: their order, their regular grid of periods, and those periods' names."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from core.graph.data import Array
from core.tables.dates import Reading
from core.tables.errors import CellError, TableError, counted, quoted
from core.tables.from_pandas import from_frame
from core.tables.periods import CYCLES, SEASONS, part_named, time_readings
from core.tables.readings import ambiguity, likeliest, same_order
from core.tables.spacing import Fixed, Grid, Monthly, finest_grid, grid_of
from core.tables.table import Table
from core.tables.time_columns import time_columns

if TYPE_CHECKING:
    import pandas as pd

FILE_ORDER = "The rows were taken in the file's order"
FAR = 10
"""A time is far from the others if its gap is this many times their widest."""
MIN_TIMES_TO_JUDGE = 8


@dataclass(frozen=True, eq=False)
class Timeline:
    """Rows on a grid of periods, numbered from 0. A period may have no row, which is a gap, or several.

    `rows` are the rows that it covers, and `steps` has the period of each.
    """

    table: Table = field(repr=False)
    columns: tuple[str, ...]
    """The columns that were read as the time; none if the file's order was assumed."""
    rows: Array
    """The indices of the table's rows that it covers: all, unless some were chosen."""
    steps: Array
    """The period of each of `rows`."""
    order_notes: tuple[str, ...]
    """What was assumed or changed to put the rows in order."""
    _reading: Reading = field(repr=False)
    """Its times are distinct and rising, one for each of the grid's steps."""
    _grid: Grid = field(repr=False)

    @property
    def order(self) -> Array:
        """The table's row indices from earliest to latest."""
        return self.rows[np.argsort(self.steps, kind="stable")]

    @property
    def size(self) -> int:
        """The number of periods, gaps included."""
        return int(self._grid.steps[-1]) + 1

    @property
    def gaps(self) -> Array:
        """The periods that have no row."""
        return np.setdiff1d(np.arange(self.size), self._grid.steps, assume_unique=True)

    @property
    def dated(self) -> bool:
        """Whether `times` gives dates, and not numbers."""
        return self._reading.written != "count"

    @property
    def regular(self) -> bool:
        """Whether the periods are equally long."""
        return self._grid.regular

    @property
    def unit(self) -> str:
        """One period in words: "month", "working day", "15 minutes"."""
        return self._grid.spacing.unit if self._grid.regular else "period"

    @property
    def season(self) -> int | None:
        """The periods in a year, a week or a day, whichever is the shortest that holds several."""
        return self._grid.spacing.season if self._grid.regular else None

    @property
    def notes(self) -> tuple[str, ...]:
        """All that was assumed about the order and the spacing, to show to the user."""
        if not self._grid.regular:
            uneven = f"The times in {_listed(self.columns)} are not evenly spaced. Each was taken as one step."
            return (*self.order_notes, uneven)
        if not (gaps := self.gaps).size:
            return self.order_notes
        first = self.labels(gaps[:1])[0]
        absent = f"{first} has no row" if len(gaps) == 1 else f"{len(gaps)} periods have no row, first {first}"
        spacing = f"The rows are one {self.unit} apart" if self.unit[0].isalpha() else f"The rows are {self.unit} apart"
        return (*self.order_notes, f"{spacing}, but {absent}. An absent period counts as a missing value.")

    def times(self, steps: ArrayLike | None = None) -> Array:
        """The times of these periods or of all, as datetime64 or numbers. A period may lie past the end."""
        wanted = np.arange(self.size) if steps is None else np.asarray(steps, dtype=int)
        before = np.maximum(np.searchsorted(self._grid.steps, wanted, side="right") - 1, 0)
        return self._grid.spacing.after(self._reading.times[before], wanted - self._grid.steps[before])

    def labels(self, steps: ArrayLike | None = None, whole_dates: bool = False) -> list[str]:
        """Text for these periods or for all: 2024, 2024-Q1, 2024-01, 2024-W05, 2024-01-31, 2024-01-31T09:30:00.

        With `whole_dates`, a month or a quarter is given as a day, which every spreadsheet understands.
        """
        times, spacing, written = self.times(steps), self._grid.spacing, self._reading.written
        if written == "count":
            return [f"{self._reading.prefix}{number:.15g}" for number in times.tolist()]
        if written == "week" and self._grid.regular:
            return [f"{day.isocalendar().year}-W{day.isocalendar().week:02}" for day in times.tolist()]
        months = spacing.months if isinstance(spacing, Monthly) and not whole_dates else 0
        if written == "year" or (months and months % 12 == 0):
            return list(np.datetime_as_string(times, unit="Y").tolist())
        if months == 3:
            return [f"{day.year}-Q{(day.month + 2) // 3}" for day in times.astype("datetime64[D]").tolist()]
        known = np.concatenate([self._reading.times, times])
        exact = next(unit for unit in ("D", "s", "ms") if (known == known.astype(f"datetime64[{unit}]")).all())
        return list(np.datetime_as_string(times, unit="M" if months else exact).tolist())  # type: ignore[call-overload]

    def next_labels(self, count: int) -> list[str]:
        """The labels of the periods that follow the last."""
        return self.labels(self.size + np.arange(count))

    def evenly(self) -> Timeline:
        """This timeline with equal periods, so that a long wait between uneven times is many steps.

        A lone time far from the rest is refused if it looks like a slip, and otherwise noted.
        """
        notes = (*self.order_notes, *self._stray_time())
        if self.regular:
            return replace(self, order_notes=notes)
        grid, times = finest_grid(self._reading.times)
        steps, first = np.unique(grid.steps, return_index=True)
        length = f"{grid.spacing.step:g}" if isinstance(grid.spacing, Fixed) and not self.dated else grid.spacing.unit
        note = (
            f"The times in {_listed(self.columns)} are not evenly spaced. Each keeps its place, and a step is "
            f"{'one ' * length[0].isalpha()}{length}."
        )
        reading, even = replace(self._reading, times=times[first]), grid._replace(steps=steps)
        return Timeline(self.table, self.columns, self.rows, grid.steps[self.steps], (*notes, note), reading, even)

    def _stray_time(self) -> list[str]:
        times = self._reading.times
        if len(times) < MIN_TIMES_TO_JUDGE:
            return []
        gaps = np.diff(times).astype(float)
        widest, lone = int(gaps.argmax()), max(1, len(times) // 20)
        rest, late = np.delete(gaps, widest), widest >= len(gaps) - lone
        if gaps[widest] <= FAR * rest.max() or not (late or widest < lone):
            return []
        far = (self.steps > self._grid.steps[widest]) == late
        at, near = int(far.argmax()), self.labels(self._grid.steps[[widest + (not late)]])[0]
        said = (
            f"{self.table.place(int(self.rows[at]), self.columns[0])}: {self.labels(self.steps[[at]])[0]} is far "
            f"from the other times, which {'end' if late else 'start'} with {near}."
        )
        in_order = any((sign * np.diff(self.steps[~far]) >= 0).all() for sign in (1, -1))
        amid = (~far[:at]).any() and (~far[at:]).any()
        if (in_order and amid) or gaps[widest] > FAR * rest.sum():
            raise TableError(f"{said} Correct it, or leave that row out.")
        return [f"{said} Check it."]

    def without_repeats(self, values: Array) -> Timeline:
        """This timeline without the rows whose time and values repeat an earlier row's.

        `values` has a row for each of the table's.
        Where most times have several different rows, equal rows are no slip, and all are kept.
        """
        if len(self.rows) == len(self._grid.steps):
            return self
        row_values = np.nan_to_num(values.reshape(self.table.rows, -1)[self.rows], nan=np.inf) + 0.0
        kept = np.sort(np.unique(np.column_stack([self.steps, row_values]), axis=0, return_index=True)[1])
        if len(kept) == len(self.rows) or _mostly_shared(self.steps[kept]):
            return self
        first = self.table.row_numbers[np.delete(self.rows, kept)[0]]
        note = f"Exact repeats count once: {counted(len(self.rows) - len(kept), 'row')} left out, from row {first}."
        return replace(self, rows=self.rows[kept], steps=self.steps[kept], order_notes=(*self.order_notes, note))

    def shared_time(self) -> str | None:
        """Names the first two rows that have one time, if any do."""
        counts = np.bincount(self.steps)
        if counts.max() < 2:
            return None
        step = int((counts > 1).argmax())
        one, other = self.table.row_numbers[self.rows[self.steps == step][:2]]
        more = int((counts > 1).sum()) - 1
        others = f" The same goes for {counted(more, 'more time')}." if more else ""
        return f"Rows {one} and {other} are both for {self.labels([step])[0]}, with different values.{others}"

    def one_row_each(self, values: Array) -> Timeline:
        """This timeline with at most one row in each period. Rows that contradict each other are refused by name."""
        line = self.without_repeats(values)
        if (conflict := line.shared_time()) is None:
            return line
        if _mostly_shared(line.steps):
            note = f"{conflict} Each row was taken as one step of a single series."
            return _counted(self.table, line.order, (*line.order_notes, note))
        kept = np.sort(np.unique(line.steps, return_index=True)[1])
        if not (line.dated and _clocks_go_back(line.times(np.delete(line.steps, kept)))):
            raise TableError(f"{conflict} Keep one row for each time.")
        note = f"{conflict} That is when clocks go back, so the first was kept."
        return replace(line, rows=line.rows[kept], steps=line.steps[kept], order_notes=(*line.order_notes, note))

    def on_grid(self, values: Array, gap: object = np.nan) -> Array:
        """A value for each of the table's rows, as a value for each period. It needs at most one row in each."""
        if conflict := self.shared_time():
            raise TableError(f"{conflict} Keep one row for each time.")
        laid = np.full((self.size, *values.shape[1:]), gap)
        laid[self.steps] = values[self.rows]
        return laid


def read_timeline(
    source: Table | pd.DataFrame | pd.Series | pd.Index,
    columns: str | Sequence[str] | None = None,
    rows: ArrayLike | None = None,
) -> Timeline:
    """Lay rows on a grid of periods.

    The source is a table, a DataFrame, a Series or an Index. The time is in `columns`, which are guessed if None.

    `rows` chooses some rows, by index or by mask.

    Times that cannot be read are no error: the rows keep the file's order, and a note says why.
    """
    table = source if isinstance(source, Table) else from_frame(source)
    if columns is None:
        columns = table.names if getattr(source, "ndim", 2) == 1 else time_columns(table)
    names = tuple(table.find(name) for name in ([columns] if isinstance(columns, str) else columns))
    chosen = np.arange(table.rows) if rows is None else np.arange(table.rows)[np.asarray(rows)]
    if not chosen.size:
        raise TableError("No row is chosen, so there is no time to read. Choose at least one.")
    if not names:
        return _counted(table, chosen, (f"{FILE_ORDER}, oldest first, because no column gives their time.",))
    try:
        possible = time_readings(table, names)
        with table.reading(next((name for name in names if table.kind(name) == "date"), names[0])):
            reading, notes = _chosen_reading(possible, names, chosen)
    except TableError as error:
        return _counted(table, chosen, (f"{FILE_ORDER}. {error}",), _season_named(names[-1]))
    distinct, places = np.unique(reading.times[chosen], return_inverse=True)
    grid = grid_of(distinct)
    if reading.written == "count" and grid.spacing == Fixed(1.0):
        grid.spacing.season = _season_named(reading.prefix) or _season_named(names[0])
    if (np.diff(places) < 0).any():
        notes.append(f"The rows were put in the order of {_listed(names)}.")
    return Timeline(table, names, chosen, grid.steps[places], tuple(notes), replace(reading, times=distinct), grid)


def _chosen_reading(possible: list[Reading], names: tuple[str, ...], rows: Array) -> tuple[Reading, list[str]]:
    """The reading to use and its notes. A `CellError` if the order is in doubt."""
    reading, *others = readings = likeliest(possible)
    if others and not same_order(readings):
        raise ambiguity(readings)
    if others:
        ranks = np.unique(reading.times, return_inverse=True)[1] + 1.0
        doubt = f"The dates in {_listed(names)} {ambiguity(readings)}. Until then the periods are only numbered."
        return Reading(ranks, "count"), [doubt]
    if reading.written == "count":
        _refuse_cycle(reading, names[0], rows)
    notes = [reading.note] if reading.note else []
    if reading.how and any(other is not reading and not other.rare for other in possible):
        notes.append(f"The dates in {_listed(names)} were read {reading.how}, which fits their order and spacing.")
    return reading, notes


def _refuse_cycle(reading: Reading, name: str, rows: Array) -> None:
    """Months 1 to 12 that start again belong to several years, and sorting them would shuffle those."""
    cycle = CYCLES.get(part_named(reading.prefix) or "") or CYCLES.get(part_named(name) or "")
    counts = reading.times[rows]
    moves = np.sign(np.diff(counts))
    restarts = len(np.unique(counts)) < 0.8 * np.count_nonzero(moves) and abs(moves.mean()) >= 0.5
    if moves.max(initial=0) > 0 > moves.min(initial=0) and (restarts or (cycle and counts.max() <= cycle)):
        turn = int((moves == (-1 if moves.sum() >= 0 else 1)).argmax()) + 1
        raise CellError(int(rows[turn]), "starts the count again. Add a column of years or dates")


def _counted(table: Table, order: Array, notes: tuple[str, ...], season: int | None = None) -> Timeline:
    """A timeline in which each row is one period, named by its place in `order`."""
    steps = np.arange(len(order))
    grid = Grid(Fixed(1.0, season=season), steps, True)
    return Timeline(table, (), order, steps, notes, Reading(steps + 1.0, "count"), grid)


def _season_named(name: str) -> int | None:
    return SEASONS.get(part_named(name) or "")


def _mostly_shared(steps: Array) -> bool:
    counts = np.bincount(steps)
    return bool((counts > 1).sum() > (counts > 0).sum() / 2)


def _clocks_go_back(times: Array) -> bool:
    """Whether all the times are in the small hours of autumn Sundays, north or south."""
    return all(
        time.weekday() == 6 and 1 <= time.hour <= 3 and time.month in (3, 4, 9, 10, 11) for time in times.tolist()
    )


def _listed(names: Sequence[str]) -> str:
    return " and ".join(map(quoted, names))
