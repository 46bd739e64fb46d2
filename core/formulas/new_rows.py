"""Predicted rows as their source has them: with its row numbers and all its columns."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from core.formulas.rows import Extended, as_fitted
from core.graph.data import Array
from core.tables import Table, TableError


def with_source(extended: Extended, table: Table, source: object) -> Extended:
    """`source` is what the table was read from. The columns that the model uses show what it read in them."""
    import pandas as pd

    read, kept, table = extended.values, extended.values.index.to_numpy(), as_fitted(extended.graph, table)
    is_frame = isinstance(source, pd.DataFrame)
    bound = [data.columns for data in extended.graph.data.values() if data.columns]
    periods = {" ".join(columns.names) for columns in bound if columns.kinds[:1] == ("period",)}
    used = {table.find(name): name for name in read if name in table}
    columns = {name: read[name].array for name in read if name not in table}
    first = len(table.names) - source.shape[1] if isinstance(source, pd.DataFrame) else 0  # Those before are its index.
    for at, name in enumerate(table.names):
        if name in used and not (used[name] in periods and table.kind(name) == "date"):
            columns[used[name]] = read[used[name]].array
        elif isinstance(source, pd.DataFrame) and at >= first and name not in used:
            columns[name] = source.iloc[kept, at - first].array
        elif name in used or not is_frame:
            columns[used.get(name, name)] = _column(table, name)[kept]
    index = source.index[kept] if isinstance(source, pd.DataFrame) else pd.Index(table.row_numbers[kept], name="row")
    return replace(extended, values=pd.DataFrame(columns, index=index))


def _column(table: Table, name: str) -> Array:
    """Dates and numbers as such, where nothing is lost by that. A code such as 007 stays text."""
    cells = table.text(name)
    with suppress(TableError):
        if table.kind(name) == "date":
            return table.dates(name)
        if table.kind(name) == "number" and not any(
            (cell.isalpha() and cell.lower() in ("true", "false"))
            or (cell.isdecimal() and (len(cell) > 15 or cell[0] == "0" != cell))
            for cell in cells
        ):
            values = table.numbers(name)
            return values.astype(int) if all(map(str.isdecimal, cells)) else values
    return np.array(cells, object)
