"""From a table's columns to a graph's data."""

from __future__ import annotations

import numpy as np

from core.graph.data import Array, Columns, Data
from workbench.tables.errors import TableError, quoted
from workbench.tables.header import name_key
from workbench.tables.table import Table


def bind(table: Table, columns: Columns, plates: tuple[str, ...]) -> Data:
    """The values of `columns`, laid along one or two plates as `Columns` describes."""
    if not columns.names:
        raise TableError("No column is chosen. Choose at least one.")
    if len(plates) not in (1, 2):
        raise TableError(
            f"Columns fill one or two plates, and these values are on {len(plates)}. "
            "Give them a plate for the rows, after one for the columns if each column is a copy."
        )
    values = np.array([table.numbers(name) for name in columns.names])
    if columns.where:
        values = values[:, _rows_where(table, *columns.where)]
    if len(plates) == 2:
        return Data(values, plates, columns)
    if columns.constant:
        values = np.vstack([np.ones(values.shape[1]), values])
    return Data(values[0] if len(values) == 1 else values.T, plates, columns)


def _rows_where(table: Table, column: str, wanted: str) -> Array:
    cells = table.text(column)
    alike = {cell for cell in set(cells) if name_key(cell) == name_key(wanted)}
    if not alike:
        held = ", ".join(map(quoted, list(dict.fromkeys(cells))[:6]))
        raise TableError(f"No row has {quoted(wanted)} in column {quoted(column)}. Choose a value such as {held}.")
    return np.array([cell in alike for cell in cells])
