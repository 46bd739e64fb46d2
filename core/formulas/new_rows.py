"""Predicted rows as their source has them: with its row numbers and all its columns."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from core.formulas.rows import Extended, as_fitted
from core.graph.data import Array
from core.structure.names import numbered
from core.tables import Table, TableError

if TYPE_CHECKING:
    import pandas as pd

CODE = re.compile(r"0\d+|\d{16,}|true|false", re.IGNORECASE)


def row_index(source: object, row_numbers: Array) -> pd.Index:
    """What names these rows: a DataFrame's index, or else their numbers in the file."""
    import pandas as pd

    return source.index[row_numbers - 1] if isinstance(source, pd.DataFrame) else pd.Index(row_numbers, name="row")


def with_source(extended: Extended, table: Table, source: object) -> Extended:
    """`source` is what the table was read from. The columns that the model uses show what it read in them."""
    import pandas as pd

    read, kept, table = extended.values, extended.values.index.to_numpy(), as_fitted(extended.graph, table)
    frame = source if isinstance(source, pd.DataFrame) else None
    index = read.index if frame is None else row_index(frame, table.row_numbers[kept])
    read, used = read.set_axis(index), {table.find(name): name for name in read if name in table}
    for columns in (data.columns for data in extended.graph.data.values() if data.columns):
        name = " ".join(columns.names)
        if columns.kinds[:1] == ("period",) and name in used.values() and table.kind(name) == "date":
            with suppress(TableError):  # A row's date, and not the start of its period.
                read[name] = table.dates(name)[kept]
    if frame is None:
        others = {name: _column(table, name)[kept] for name in table.names if name not in used}
        others[numbered("row", [*read, *others])] = table.row_numbers[kept]
    else:
        names = table.names[-frame.shape[1] :] if frame.shape[1] else ()  # Any before them are its index.
        others = {name: frame.iloc[kept, at].array for at, name in enumerate(names) if name not in used}
    return replace(extended, values=read, others=pd.DataFrame(others, index=index))


def _column(table: Table, name: str) -> Array:
    """Dates and numbers as such, where nothing is lost by that. A code such as 007 stays text."""
    cells = table.text(name)
    with suppress(TableError):
        if table.kind(name) == "date":
            return table.dates(name)
        if table.kind(name) == "number" and not any(map(CODE.fullmatch, cells)):
            values = table.numbers(name)
            return values.astype(int) if all(map(str.isdecimal, cells)) else values
    return np.array(cells, object)
