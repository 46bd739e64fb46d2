"""What a column is to a model: a number, a count, a yes or no, a category, a time or free text."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from typing import Literal
from weakref import WeakKeyDictionary

import numpy as np

from core.graph.cells import affirmative
from core.graph.data import Array
from core.tables.errors import CellError, quoted
from core.tables.numbers import TRUTH, is_missing, readable_numbers
from core.tables.table import Table
from core.tables.time_columns import time_columns

VariableKind = Literal["number", "count", "yes/no", "category", "time", "text", "empty"]

FEW_LABELS = 12
"""Text with no more labels than this is a category even if few of them repeat."""
ABSENT_LABELS = frozenset({"", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "\\N", "?"})
"""A missing label has fewer marks than a missing number, because “None” and “-” are often real answers."""


def variable_kinds(table: Table) -> dict[str, VariableKind]:
    """Guess what each column is to a model.

    The kinds are "number", "count", "yes/no", "category", "time", "text" and "empty". The user should be able to
    overrule the guess.
    """
    times = time_columns(table)
    return {name: "time" if name in times else _kind(table, name) for name in table.names}


def label_key(label: str) -> str:
    """What the spellings of one label have in common. Case is a slip only in a word: “A/a” and “AaBb” are codes."""
    key = unicodedata.normalize("NFC", " ".join(label.split()))
    is_word = any(len(set(run)) > 2 for run in re.findall(r"[^\W\d_]+", key.casefold()))
    return key.casefold() if is_word and key in (key.lower(), key.upper(), key.title(), key.capitalize()) else key


def labels(table: Table, column: str) -> list[str | None]:
    """Give a column as the names of groups.

    None is missing.

    Cells that differ only in spaces, or in the letter case of a word, take their commonest spelling.

    So `North` and `north` are one group, which a fit notes. Codes such as `A/A` and `A/a` stay apart.
    """
    meant = _meanings(table, column)
    return [meant[cell] for cell in table.text(column)]


def spelling_notes(table: Table, column: str, apart: bool = True) -> list[str]:
    """What `labels` merged, and with `apart` what it kept apart although only letter case differs."""
    meant = {cell: label for cell, label in _meanings(table, column).items() if label}
    notes = []
    if merged := [f"{quoted(cell)} as {quoted(label)}" for cell, label in meant.items() if cell != label]:
        listed = ", ".join(merged[:3]) + (f" and {len(merged) - 3:,} more" if len(merged) > 3 else "")
        notes.append(f"In {quoted(column)}, spellings were merged: {listed}. If they differ, rename one.")
    alike: dict[str, list[str]] = {}
    for label in dict.fromkeys(meant.values()):
        alike.setdefault(label.casefold(), []).append(label)
    if apart and (twins := next((found for found in alike.values() if len(found) > 1), None)):
        listed = " and ".join(map(quoted, twins[:3]))
        notes.append(f"In {quoted(column)}, {listed} are different labels. If they are one, spell them alike.")
    return notes


def is_boolean(table: Table, column: str) -> bool:
    if table.kind(column) != "number" or not any(cell.lower() in TRUTH for cell in table.sample(column)):
        return False
    return all(cell.lower() in TRUTH or is_missing(cell) for cell in set(table.text(column)))


_known_meanings: WeakKeyDictionary[Table, dict[str, dict[str, str | None]]] = WeakKeyDictionary()


def _meanings(table: Table, column: str) -> dict[str, str | None]:
    if column not in (known := _known_meanings.setdefault(table, {})):
        known[column] = _read_meanings(table, column)
    return known[column]


def _read_meanings(table: Table, column: str) -> dict[str, str | None]:
    absent = is_missing if table.kind(column) == "number" else ABSENT_LABELS.__contains__
    keys = {cell: label_key(cell) for cell, _ in Counter(table.text(column)).most_common()}
    # Beside “AaBbCc”, “AABBCC” and “aabbcc” are codes too. So are the categories that a DataFrame declares.
    codes = {key.casefold() for key in keys.values() if key != key.casefold()}
    declared = set(table.categories.get(table.find(column), ()))
    spellings: dict[str, str] = {}
    meant: dict[str, str | None] = {}
    for cell, key in keys.items():
        exact = cell in declared or (key in codes and key != cell)
        meant[cell] = None if absent(cell) else cell if exact else spellings.setdefault(key, cell)
    return meant


def yes_no(table: Table, column: str) -> tuple[Array, str | None]:
    """Give two labels as 0 and 1, and the label that is 1.

    That label is the one that means yes, or else the later in the alphabet, as in R. NaN is missing.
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
