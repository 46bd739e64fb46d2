"""A guess at the columns that say when each row is."""

from __future__ import annotations

import numpy as np

from core.graph.data import Array
from core.tables.errors import TableError
from core.tables.numbers import readable_numbers
from core.tables.periods import YEARS, dates_in_digits, part_held, part_named, time_readings
from core.tables.spacing import grid_of
from core.tables.table import Table

MIN_SHARE = 0.8
WITHIN_A_DAY = (("clock",), ("hour", "minute"), ("hour",))
WITHIN_A_YEAR = (("month", "day"), ("week",), ("month",), ("quarter",), ("period",))


def time_columns(table: Table) -> tuple[str, ...]:
    """Guess which columns hold the time.

    The first choice is a column of dates, then a year and its parts, then a column whose name and numbers suggest
    time. There may be none.
    """
    held = {name: part_held(table, name) for name in table.names}
    first = {part: name for name, part in reversed(held.items())}

    def refined(columns: tuple[str, ...], choices: tuple[tuple[str, ...], ...]) -> tuple[str, ...]:
        """The columns, with the further parts that tell most rows apart, if any do."""
        options = [(*columns, *(first[part] for part in parts)) for parts in choices if set(parts) <= set(first)]
        return max([columns, *options], key=lambda option: _distinct(table, option)) if options else columns

    dated = [name for name, part in held.items() if part == "date" and _is_time(table, name, part)]
    if dated:
        # The day on which a report was made, or a forecast's cut-off, has far fewer values than the rows' own dates.
        counts = [len(set(table.text(name))) for name in dated]
        chosen = next(name for name, count in zip(dated, counts, strict=True) if count > max(counts) / 2)
        return refined((chosen,), WITHIN_A_DAY)
    if "year" in first:
        counts_days = "day" in first and np.nanmax(readable_numbers(table.cells(first["day"])), initial=0) > 31
        columns = refined((first["year"],), (*WITHIN_A_YEAR, ("day",)) if counts_days else WITHIN_A_YEAR)
        if len(columns) > 1:
            return refined(columns, WITHIN_A_DAY)
    found = [name for name, part in held.items() if _is_time(table, name, part)]
    return (max(found, key=lambda name: _distinct(table, (name,))),) if found else ()


def _is_time(table: Table, name: str, part: str | None) -> bool:
    kind = table.kind(name)
    if kind == "date":
        return True
    if part is None:
        return name == table.names[0] and _unnamed_dates(table, name)
    if len(name) == 1 and name != table.names[0]:  # A lone t, m or d is more often a variable.
        return False
    if kind != "number":
        return kind == "text" and (part_named(name) is not None or part == "month")
    times = _times(table, (name,))
    if times is None:
        return False
    # A “day” may be of the week, a “time” a duration and a “year” that of a birth, so those must already run one way.
    if part == "date" or _runs_one_way(times):
        return True
    return times.dtype.kind == "M" and _fills_a_calendar(times)


def _unnamed_dates(table: Table, name: str) -> bool:
    """Whether numbers are 20240131 and the like, or successive years, whatever their column is called."""
    if table.kind(name) != "number" or len(table.names) < 2 or table.rows < 5:
        return False
    cells = table.sample(name)
    years = all(cell.isdecimal() and len(cell) == 4 and YEARS[0] <= int(cell) <= YEARS[1] for cell in cells)
    times = _times(table, (name,)) if years or dates_in_digits(cells) else None
    if times is None or not _runs_one_way(times):
        return False
    return not years or bool((np.abs(np.diff(times.astype("datetime64[Y]")).astype(int)) == 1).mean() >= MIN_SHARE)


def _runs_one_way(times: Array) -> bool:
    """Whether the times only rise or only fall, with few repeats."""
    rises, falls = times[1:] > times[:-1], times[1:] < times[:-1]
    return bool(not (rises.any() and falls.any()) and (rises | falls).sum() >= MIN_SHARE * len(rises))


def _fills_a_calendar(times: Array) -> bool:
    """Whether most periods occur, and about equally often, as in a shuffled series or in several series together."""
    distinct, counts = np.unique(times, return_counts=True)
    grid = grid_of(distinct)
    filled = grid.regular and len(distinct) > 2 and len(distinct) >= MIN_SHARE * (grid.steps[-1] + 1)
    return bool(filled and counts.mean() >= MIN_SHARE * counts.max())


def _times(table: Table, columns: tuple[str, ...]) -> Array | None:
    try:
        return time_readings(table, columns)[0].times
    except TableError:
        return None


def _distinct(table: Table, columns: tuple[str, ...]) -> int:
    times = _times(table, columns)
    return 0 if times is None else len(np.unique(times))
