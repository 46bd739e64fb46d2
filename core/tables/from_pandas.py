"""From pandas to a `Table`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from core.graph.cells import label_of
from core.graph.data import Array
from core.tables import limits
from core.tables.errors import TableError
from core.tables.header import column_names
from core.tables.numbers import PLAIN
from core.tables.table import MAX_CLASSES, Table

if TYPE_CHECKING:
    import pandas as pd


def from_frame(source: pd.DataFrame | pd.Series | pd.Index, name: str = "", notes: Sequence[str] = ()) -> Table:
    """Turn a DataFrame into a `Table`.

    The rows are numbered from 1.

    A DataFrame's index is a column if it has a name or holds times.
    """
    import pandas as pd

    frame = (
        source if isinstance(source, pd.DataFrame) else pd.DataFrame({getattr(source, "name", None) or "time": source})
    )
    limits.check_shape(*frame.shape)
    columns = [(str(label), values) for label, values in frame.items()]
    if frame is source:
        levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
        columns[:0] = [
            (str(level.name or "time"), level.to_series())
            for level in levels
            if (level.name or isinstance(level, pd.DatetimeIndex | pd.PeriodIndex)) and level.name not in frame.columns
        ]
    if not len(frame) or not columns:
        raise TableError("The table has no rows of data. Choose one that has.")
    names = column_names([label for label, _ in columns], len(columns))
    table = Table(name, names, [_cells(values) for _, values in columns], np.arange(1, len(frame) + 1), None, notes)
    for column_name, (_, values) in zip(table.names, columns, strict=True):
        if isinstance(values.dtype, pd.CategoricalDtype):
            table.categories[column_name] = tuple(map(label_of, values.dtype.categories))
        elif pd.api.types.infer_dtype(values) == "string" and _holds_codes(table, column_name):
            table.categories[column_name] = ()
    return table


def _holds_codes(table: Table, column: str) -> bool:
    """Whether text that looks like numbers is labels. pandas also leaves amounts such as “$1,200” as text."""
    if table.kind(column) != "number":
        return False
    cells = set(table.text(column)) - {""}
    repeats = len(cells) <= min(MAX_CLASSES, table.rows / 2)
    return all(cell.isdecimal() or (repeats and PLAIN["."].fullmatch(cell)) for cell in cells)


def _cells(values: pd.Series) -> Array:
    import pandas as pd

    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.start_time
    texts = values.astype(str).to_numpy(dtype=object, na_value="")
    cells = np.strings.strip(np.where(values.isna().to_numpy(), "", texts).astype(np.dtypes.StringDType()))
    return np.asarray(cells)
