"""What a column is to a model: a number, a count, a yes or no, a category, a time or free text."""

from __future__ import annotations

import unicodedata
from collections import Counter
from typing import Literal

import numpy as np

from core.graph.cells import affirmative
from core.graph.data import Array
from core.tables.errors import CellError, quoted
from core.tables.numbers import is_missing, readable_numbers
from core.tables.table import Table
from core.tables.time_columns import time_columns

VariableKind = Literal["number", "count", "yes/no", "category", "time", "text", "empty"]

FEW_LABELS = 12
"""Text with no more labels than this is a category even if few of them repeat."""
ABSENT_LABELS = frozenset({"", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "\\N", "?"})
"""A missing label has fewer marks than a missing number, because “None” and “-” are often real answers."""


def variable_kinds(table: Table) -> dict[str, VariableKind]:
    """A first guess for each column, which the user should be able to overrule."""
    times = time_columns(table)
    return {name: "time" if name in times else _kind(table, name) for name in table.names}


def label_key(label: str) -> str:
    """What the spellings of one label have in common."""
    key = unicodedata.normalize("NFC", " ".join(label.split()))
    # “AA”, “Aa” and “aa” are three genotypes.
    return key.casefold() if len(key) > 2 else key


def labels(table: Table, column: str) -> list[str | None]:
    """A column's cells as the names of groups, None where missing.

    Cells that differ only in spaces or, beyond two letters, in letter case take their commonest spelling.
    """
    cells = table.text(column)
    absent = is_missing if table.kind(column) == "number" else ABSENT_LABELS.__contains__
    spellings: dict[str, str] = {}
    meant: dict[str, str | None] = {}
    for cell, _ in Counter(cells).most_common():
        meant[cell] = None if absent(cell) else spellings.setdefault(label_key(cell), cell)
    return [meant[cell] for cell in cells]


def yes_no(table: Table, column: str) -> tuple[Array, str | None]:
    """A column of two labels as 0 and 1 with NaN where missing, and the label that is 1.

    That is the one that means yes, or else the later in the alphabet, as in R.
    """
    cells = [None if cell is None or is_missing(cell) else cell for cell in labels(table, column)]
    if table.kind(column) == "number":  # 1, 1.0 and TRUE are one label.
        values = table.numbers(column)
        if np.isin(values[~np.isnan(values)], (0, 1)).all():
            return values, cells[int((values == 1).argmax())] if (values == 1).any() else None
    spellings: dict[str, str] = {}  # Among two answers, even “No” and “no” are one.
    cells = [cell and spellings.setdefault(cell.casefold(), cell) for cell in cells]
    found = Counter(cell for cell in cells if cell is not None)
    two = [label for label, _ in found.most_common(2)]
    one, by_wording = affirmative(two)
    with table.reading(column):
        if len(found) > 2:
            third = next(index for index, cell in enumerate(cells) if cell is not None and cell not in two)
            raise CellError(third, f"is a third label beside {' and '.join(map(quoted, two))}. Use two labels")
        if len(found) == 1 and not by_wording:
            raise CellError(cells.index(two[0]), "is the only label, and could mean yes or no. Write yes or no")
    return np.array([np.nan if cell is None else float(cell == one) for cell in cells]), one


def _kind(table: Table, column: str) -> VariableKind:
    kind = table.kind(column)
    if kind == "number":
        values = readable_numbers(table.cells(column))
        values = values[~np.isnan(values)]
        if np.isin(values, (0, 1)).all():
            return "yes/no"
        plain = all(cell[:1].isdigit() and cell[-1].isdigit() for cell in table.sample(column) if not is_missing(cell))
        return "count" if plain and (values >= 0).all() and (values % 1 == 0).all() else "number"
    if kind != "text":
        return "time" if kind == "date" else "empty"
    found = Counter(cell for cell in labels(table, column) if cell is not None)
    words = list({label.casefold() for label in found if not is_missing(label)})
    if len(words) == 2 and affirmative(words)[1]:
        return "yes/no"
    return "category" if len(found) <= max(FEW_LABELS, found.total() / 2) else "text"
