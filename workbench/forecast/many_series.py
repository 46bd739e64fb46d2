"""Tables that hold many series, one below the other, as statsforecast writes them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from core.graph.data import Array
from core.tables import Table, TableError, Timeline, labels
from core.tables.errors import counted, quoted
from core.tables.header import name_key

SERIES_NAME = re.compile(r"(unique|series|item|ts)[_ ]?id|series([_ ]?name)?")
CUTOFF_NAME = "cutoff"
MAX_NOTES = 3


def series_column(table: Table, time: Sequence[str], taken: Sequence[str | None] = ()) -> str | None:
    """A column that is named as one, else one of text that tells apart the rows which share their times."""
    free = [name for name in table.names if name not in (*time, *taken)]
    for name in free:
        if SERIES_NAME.fullmatch(name_key(name)) and 1 < len(set(table.text(name))) <= table.rows / 2:
            return name
    times = list(zip(*map(table.text, time), strict=True))
    if not times or len(set(times)) > 0.75 * table.rows:
        return None
    for name in free:
        if table.kind(name) == "text" and all(cells := table.text(name)):
            apart = len(set(zip(cells, times, strict=True))) > 0.95 * table.rows
            if apart and len(set(cells)) <= table.rows / 4:
                return name
    return None


def series_names(table: Table, column: str) -> Array:
    """“North” and “north” are one series, and “NA” is a name like any other."""
    names = np.array([label or cell for label, cell in zip(labels(table, column), table.text(column), strict=True)])
    if (blank := names == "").any():
        raise TableError(f"{table.place(int(blank.argmax()), column)} is empty. Name the series of every row.")
    return names


def series_numbers(names: Array) -> Array:
    """Counted from 0, in the order in which the series first appear."""
    _, first, inverse = np.unique(names, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[inverse]


def each_series(names: Array) -> Iterator[tuple[str, Array]]:
    """Each series' name and the indices of its rows."""
    numbers = series_numbers(names)
    for rows in np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))[:-1]):
        yield str(names[rows[0]]), rows


def narrowed(timeline: Timeline, rows: Array, in_order: bool | np.bool_) -> Timeline:
    """Some rows of a whole table's timeline. Series that are each `in_order` were not sorted, though the table was."""
    notes = tuple(note for note in timeline.order_notes if not (in_order and note.startswith("The rows were put in")))
    return replace(timeline, rows=rows, steps=timeline.steps[rows], order_notes=notes)


def without_repeats(timeline: Timeline, names: Array, values: Array) -> tuple[Timeline, list[str]]:
    """Exact repeats within a series count once, and rows that share a series and a time are named."""
    keys = np.column_stack([series_numbers(names), timeline.steps])
    whole = np.hstack([keys, np.nan_to_num(values, nan=np.inf) + 0.0])
    kept, notes = np.sort(np.unique(whole, axis=0, return_index=True)[1]), []
    if repeats := len(keys) - len(kept):
        first = np.delete(timeline.table.row_numbers, kept)[0]
        notes.append(f"Exact repeats count once: {counted(repeats, 'row')} left out, from row {first}.")
    if len(shared := np.delete(kept, np.unique(keys[kept], axis=0, return_index=True)[1])):
        row = shared[0]
        notes.append(
            f"{counted(len(shared), 'row')}, from row {timeline.table.row_numbers[row]}, repeat a time of their series "
            f"with other values, such as {timeline.labels([timeline.steps[row]])[0]} of {quoted(str(names[row]))}. "
            "All were kept."
        )
    in_order = all((np.diff(timeline.steps[rows]) >= 0).all() for _, rows in each_series(names))
    return narrowed(timeline, kept, in_order), notes


def implied_delay(timeline: Timeline, order: Array, times: Array, names: Array | None) -> int:
    """The most rows of one series that were unknown when one of them was forecast.

    Those are the rows of its own time, and those since its cutoff if a column gives one. `order` holds the table's
    rows, oldest first within each series, and `times` and `names` are theirs.
    """
    table, cutoffs = timeline.table, times
    if CUTOFF_NAME in table and timeline.columns:
        with suppress(TableError):
            cutoffs = (table.dates if timeline.dated else table.numbers)(CUTOFF_NAME)[order]
    delay = 1
    for _, rows in each_series(np.zeros(len(order)) if names is None else names):
        known = np.minimum(times[rows].searchsorted(times[rows]), times[rows].searchsorted(cutoffs[rows], "right"))
        delay = max(delay, int((np.arange(len(rows)) + 1 - known).max()))
    return delay


def pooled_notes(notes: dict[str, Sequence[str]]) -> list[str]:
    """Each series' notes: once if they all have it, else the first few under their series' name."""
    common = set.intersection(*map(set, notes.values()))
    specific = [f"{quoted(name)}: {note}" for name, its in notes.items() for note in its if note not in common]
    more = [f"There are {len(specific) - MAX_NOTES:,} more such notes on other series."] * (len(specific) > MAX_NOTES)
    return [*(note for note in next(iter(notes.values())) if note in common), *specific[:MAX_NOTES], *more]
