"""From a `Table` to pandas."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from core.tables.errors import TableError
from core.tables.table import Table
from core.tables.variables import VariableKind, labels, variable_kinds, yes_no

if TYPE_CHECKING:
    import pandas as pd


def to_frame(table: Table, columns: Iterable[str] | None = None) -> pd.DataFrame:
    """Give a DataFrame with typed columns.

    Numbers are floats, yes and no are 1 and 0, dates are datetimes, and categories are in order of first
    appearance.

    The index is each row's number in the file. A fault in a chosen column is raised, so choose those that are used.
    """
    import pandas as pd

    kinds = variable_kinds(table)
    names = table.names if columns is None else [table.find(name) for name in columns]
    values = {name: _column(table, name, kinds[name]) for name in names}
    return pd.DataFrame(values, index=pd.Index(table.row_numbers))


def _column(table: Table, name: str, kind: VariableKind) -> object:
    import pandas as pd

    if table.kind(name) in ("number", "empty"):
        return table.numbers(name)
    if kind == "yes/no":
        return yes_no(table, name)[0]
    if table.kind(name) == "date":
        try:
            return table.dates(name)
        except TableError:  # Dates in doubt stay as they were written, and `read_timeline` says why.
            return [cell or None for cell in table.text(name)]
    cells = labels(table, name)
    categories = [label for label in dict.fromkeys(cells) if label is not None]
    return pd.Categorical(cells, categories) if kind == "category" else cells
