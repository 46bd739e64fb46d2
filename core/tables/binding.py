"""From a table's columns to a graph's data."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from core.graph.columns import Columns, Transform
from core.graph.data import Array, Data
from core.tables.errors import CellError, TableError, quoted
from core.tables.header import name_key
from core.tables.table import Table
from core.tables.timeline import read_timeline
from core.tables.variables import label_key, labels

_ZERO_FRACTION = re.compile(r"(?<=\d)\.0+$")


def bind(table: Table, columns: Columns, plates: tuple[str, ...]) -> Data:
    """Turn columns into a graph's `Data`.

    The values lie along one or two plates as `Columns` describes, with the rows along the last.
    `Columns(kinds=("label",))` gives labels, for an index or a yes/no outcome. The kind "period" gives an index
    over all the periods in order.
    """
    if not columns.names and not columns.features:
        raise TableError("No column is chosen. Choose at least one.")
    if len(plates) not in (1, 2):
        raise TableError(
            f"Columns fill one or two plates, and these values are on {len(plates)}. "
            "Give them a plate for the rows, after one for the columns if each column is a copy."
        )
    notations = ((name, table.notation(name)) for name in columns.names if columns.kind(name) != "label")
    columns = replace(columns, notations=tuple(pair for pair in notations if pair[1]))
    rows = _rows_where(table, *columns.where) if columns.where else slice(None)
    if columns.labelled:
        return _labelled(table, columns, plates, np.arange(table.rows)[rows])
    values = (_features(table, columns) if columns.features else _numbers(table, columns))[:, rows]
    if len(plates) == 2:
        return Data(values, plates, columns)
    if columns.constant:
        values = np.vstack([np.ones(values.shape[1]), values])
    return Data(values[0] if len(values) == 1 else values.T, plates, columns)


def read_labels(table: Table, column: str) -> list[str | None]:
    """A column's labels, None where missing. 308 and 308.0 are one label."""
    cells = labels(table, column)
    if table.kind(column) != "number":
        return cells
    plain = {cell: cell and _ZERO_FRACTION.sub("", cell) for cell in set(cells)}
    return [plain[cell] for cell in cells]


def read_days(table: Table, column: str) -> Array:
    """A column of dates as days since 1970."""
    return (table.dates(column) - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")


def positions_among(found: Sequence[str], known: Sequence[str]) -> list[int | None]:
    """Where each label stands among the known ones. Another spelling counts if it fits only one of them."""
    exact = {label: position for position, label in enumerate(known)}
    alike: dict[str, int | None] = {}
    for label, position in exact.items():
        alike[label_key(label)] = None if label_key(label) in alike else position
    return [exact.get(label, alike.get(label_key(label))) for label in found]


def _numbers(table: Table, columns: Columns) -> Array:
    return np.array([_column(table, columns, name) for name in columns.names])


def _column(table: Table, columns: Columns, name: str) -> Array:
    return read_days(table, name) if columns.kind(name) == "date" else table.numbers(name)


def _labelled(table: Table, columns: Columns, plates: tuple[str, ...], rows: Array) -> Data:
    if len(plates) != 1:
        raise TableError("Labels lie on one plate, that of the rows. Remove the other.")
    if columns.kinds[0] == "period":
        timeline = read_timeline(table, columns.names, rows)
        if not timeline.columns:
            raise TableError(f"The time cannot be read from {quoted(columns.names[0])}. {_reason(timeline.notes[0])}")
        timeline = timeline.evenly()
        return Data(timeline.steps, plates, columns, labels=timeline.labels())
    parts = [read_labels(table, name) for name in columns.names]
    joined = (
        [None if None in cells else ":".join(cells) for cells in zip(*parts, strict=True)] if parts[1:] else parts[0]
    )
    return Data.of_labels(np.array(joined, dtype=object)[rows], plates, columns)


def _reason(note: str) -> str:
    return note.partition(". ")[2] or note


def _features(table: Table, columns: Columns) -> Array:
    levels = dict(columns.levels)
    numbers = cache(lambda name: _column(table, columns, name))
    codes = cache(lambda name: _codes(table, name, levels[name]))

    def values(transform: Transform) -> Array:
        name = transform.column
        if transform.level is not None:
            chosen = codes(name) == levels[name].index(transform.level)
            return transform.apply(np.where(np.isnan(codes(name)), np.nan, chosen))
        changed = transform.apply(numbers(name))
        absent = [operation.by for operation in transform.operations if operation.function == "missing"]
        if (wrong := ~np.isfinite(changed) & ~np.isnan(numbers(name)) & ~np.isin(numbers(name), absent)).any():
            logged = any(operation.function == "log" for operation in transform.operations)
            fault = "has no logarithm" if logged else "cannot be transformed in this way"
            with table.reading(name):
                raise CellError(int(wrong.argmax()), f"{fault}. Correct it, or use the column as it is")
        return changed

    products = np.ones((len(columns.features), table.rows))
    for product, feature in zip(products, columns.features, strict=True):
        for transform in feature:
            product *= values(transform)
    return products


def _codes(table: Table, column: str, levels: tuple[str, ...]) -> Array:
    read = Data.of_labels(np.array(read_labels(table, column), dtype=object))
    found = read.labels or ()
    positions = positions_among(found, levels)
    if None in positions:
        known = ", ".join(map(quoted, levels[:6])) + (" and more" if len(levels) > 6 else "")
        with table.reading(column):
            row = int((read.values == positions.index(None)).argmax())
            raise CellError(row, f"is a category that the model was not fitted on. Use one of {known}")
    return np.array([*positions, np.nan], dtype=float)[np.nan_to_num(read.values, nan=-1).astype(int)]


def _rows_where(table: Table, column: str, wanted: str) -> Array:
    cells = table.text(column)
    alike = {cell for cell in set(cells) if name_key(cell) == name_key(wanted)}
    if not alike:
        held = ", ".join(map(quoted, list(dict.fromkeys(cells))[:6]))
        raise TableError(f"No row has {quoted(wanted)} in column {quoted(column)}. Choose a value such as {held}.")
    return np.array([cell in alike for cell in cells])
