"""Numbers such as −999 that a publisher writes where a value is missing."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from core.graph.data import Array
from core.tables.errors import TableError, counted, quoted
from core.tables.table import Table

_CODE = re.compile(r"-?(?:9\.?9[9.]*[0-8]?|7{3,}|8{3,})|-[19]")
MIN_GAP = 2
"""How far a code lies from the nearest other value, in standard deviations of the others."""


@dataclass(frozen=True)
class Code:
    column: str
    value: float
    rows: int

    def note(self, remedy: str) -> str:
        return (
            f"{quoted(self.column)} is {self.value:.15g} in {counted(self.rows, 'row')}, far from its other values. "
            f"If that means missing, {remedy}."
        )


def suspected_codes(table: Table, columns: Iterable[str]) -> list[Code]:
    codes = []
    for column in columns:
        if table.kind(column) == "number" and column not in table.categories:
            with suppress(TableError):  # A bad cell is reported where its column is used.
                if found := suspected_code(table.numbers(column)):
                    codes.append(Code(column, *found))
    return codes


def without_codes(table: Table, codes: Iterable[tuple[str, float]]) -> Table:
    """The table with empty cells where each of these columns has its code."""
    for column, code in codes:
        if (rows := table.numbers(column) == code).any():
            table = table.emptied(column, rows)
    return table


def suspected_code(values: Array) -> tuple[float, int] | None:
    """A repeated least or greatest value that looks like a code and lies far from the rest, and how often it occurs."""
    values = values[~np.isnan(values)]
    for code in (values.min(), values.max()) if values.size else ():
        others = values[values != code]
        if values.size - others.size < 2 or len(np.unique(others)) < 2 or not _CODE.fullmatch(f"{code:.15g}"):
            continue
        # The spacing spares a scale such as −1, 0, 1.
        if np.abs(others - code).min() > MIN_GAP * max(others.std(), np.median(np.diff(np.unique(others)))):
            return float(code), values.size - others.size
    return None
