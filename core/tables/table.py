"""A table's cells, and their values on demand."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from copy import copy
from fnmatch import fnmatchcase
from functools import cached_property, partial

import numpy as np

from core.graph.columns import NOTATIONS
from core.graph.data import Array
from core.tables.dates import NO_TIME, Reading, date_readings
from core.tables.errors import CellError, TableError, quoted
from core.tables.header import Kind, column_kind, kind_of, name_key
from core.tables.numbers import STARS, decimal_signs, is_number, parse_numbers
from core.tables.readings import ambiguity, likeliest, same_order

SAMPLE = 60
MAX_CLASSES = 12


class Table:
    """A table holds named columns of text.

    `names` lists the columns, `rows` counts the rows, and `name in table` asks for a column as `find` does.

    A fault is reported only when its column is used.
    """

    def __init__(
        self,
        name: str,
        names: Sequence[str],
        columns: Sequence[Array],
        row_numbers: Array,
        delimiter: str | None,
        notes: Sequence[str],
        sheet: str | None = None,
        sheets: Sequence[str] = (),
    ) -> None:
        uses = Counter(names)
        self.name = name
        self.names = tuple(
            written if uses[written] == 1 else f"{written} (column {position})"
            for position, written in enumerate(names, 1)
        )
        self.rows = len(row_numbers)
        self.row_numbers = row_numbers
        """Where each row stands in the file, counted from 1 as a spreadsheet does."""
        self.notes = tuple(notes)
        """What the reader had to guess, to show to the user."""
        self.sheet, self.sheets = sheet, tuple(sheets)
        """The sheet that was read, and all the visible ones, if the file is a workbook."""
        self.categories: dict[str, tuple[str, ...]] = {}
        """The labels, in their order, of each column that a DataFrame declared to be categorical. None are listed
        for codes that it holds as text."""
        self._notations: dict[str, str] = {}
        self._written = tuple(names)
        self._keys = [name_key(written) for written in names]
        self._columns = dict(zip(self.names, columns, strict=True))
        self._delimiter = delimiter
        self._kinds: dict[str, Kind] = {}

    def __repr__(self) -> str:
        return f"<Table {self.name!r}: {self.rows} rows, {len(self.names)} columns>"

    def __contains__(self, column: str) -> bool:
        return column in self._columns or bool(self._matching(column))

    def find(self, column: str) -> str:
        """Give the table's spelling of a name.

        Letter case and spaces matter only where they tell two columns apart.
        """
        if column in self._columns:
            return column
        found = self._matching(column)
        if len(found) > 1:
            raise TableError(f"{quoted(column)} could be {' or '.join(map(quoted, found))}. Name one of them exactly.")
        if not found:
            listed = ", ".join(map(quoted, self.names[:12])) + (" and more" if len(self.names) > 12 else "")
            raise TableError(f"The table has no column {quoted(column)}. Choose from {listed}.")
        return found[0]

    def select(self, patterns: Iterable[str]) -> tuple[str, ...]:
        """Give the columns that match names or patterns.

        A pattern is like `f*`. Each column comes once.
        """
        chosen: list[str] = []
        for pattern in patterns:
            wild = [] if pattern in self else self._wildcard(pattern)
            chosen += wild or [self.find(pattern)]
        return tuple(dict.fromkeys(chosen))

    def kind(self, column: str) -> Kind:
        """Say whether cells are "number", "date", "text" or "empty".

        The answer is what most of the column's cells hold.
        """
        if (name := self.find(column)) not in self._kinds:
            kind = column_kind(map(kind_of, sample := self.sample(name)))
            is_rating = kind == "empty" and len(STARS.intersection(sample)) > 1
            is_classes = kind == "number" and len(set(sample)) <= MAX_CLASSES and _has_open_class(self._columns[name])
            self._kinds[name] = "text" if is_rating or is_classes else kind
        return self._kinds[name]

    def sample(self, column: str) -> list[str]:
        """Some filled cells, from all along the column."""
        return self._samples[self.find(column)]

    def text(self, column: str) -> list[str]:
        """Give a column as strings."""
        return list(self.cells(column).tolist())

    def cells(self, column: str) -> Array:
        """A column's text as an array."""
        return self._columns[self.find(column)]

    def take(self, rows: Array, notes: Sequence[str] = ()) -> Table:
        """The table with only these rows, and with further notes."""
        columns, numbers = [cells[rows] for cells in self._columns.values()], self.row_numbers[rows]
        notes = (*self.notes, *notes)
        taken = Table(self.name, self._written, columns, numbers, self._delimiter, notes, self.sheet, self.sheets)
        taken.categories, taken._notations = self.categories, self._notations
        return taken

    def notation(self, column: str) -> str:
        """A column's decimal sign or order of dates. It is empty for plain numbers, ISO dates and text."""
        cells = self.sample(column)
        if self.kind(column) == "date" and not all(cell[:4].isdigit() for cell in cells):
            with suppress(CellError):
                first, *others = likeliest(self.as_noted(column, date_readings(self.cells(column))))
                return first.how if not others and first.how in NOTATIONS else ""
        if self.kind(column) != "number":
            return ""
        marks = [sign for sign in ",." if any(sign in cell for cell in cells)]
        signs = decimal_signs(cells) or ({self._decimal_sign(marks[0]) or ""} if marks else self._proven_signs)
        return next(iter(signs)) if signs == {","} or (signs == {"."} and "," in marks) else ""

    def with_notations(self, notations: Mapping[str, str]) -> Table:
        """The table with these columns read in a given notation, wherever their cells allow several."""
        table = copy(self)
        table._notations = {self.find(name): notation for name, notation in notations.items() if name in self}
        return table

    def as_noted(self, column: str, readings: list[Reading]) -> list[Reading]:
        """The reading in the column's given notation, or else all."""
        return [one for one in readings if one.how == self._notations.get(self.find(column))] or readings

    def emptied(self, column: str, rows: Array) -> Table:
        """The table with a column's cells empty where `rows` is true."""
        table, name = copy(self), self.find(column)
        table._columns = {**self._columns, name: np.where(rows, "", self._columns[name])}
        table._kinds = {other: kind for other, kind in self._kinds.items() if other != name}
        table._samples = {**self._samples, name: _spread(table._columns[name])}
        return table

    def numbers(self, column: str) -> Array:
        """Give a column as floats, with NaN for missing."""
        with self.reading(column) as cells:
            return parse_numbers(cells, partial(self._decimal_sign, noted=self._notations.get(self.find(column), "")))

    def dates(self, column: str) -> Array:
        """Give a column as datetime64.

        NaT is missing. Dates that are in doubt are refused.
        """
        with self.reading(column) as cells:
            readings = likeliest(self.as_noted(column, date_readings(cells)))
            if len(readings) > 1:
                raise ambiguity(readings)
            return readings[0].times

    def time_order(self, column: str) -> Array:
        """Give the row indices from earliest to latest.

        Dates such as 01/02/2024 do if either reading orders them alike.
        """
        with self.reading(column) as cells:
            readings = likeliest(date_readings(cells))
            if (gaps := np.isnat(readings[0].times)).any():
                raise CellError(int(gaps.argmax()), NO_TIME)
            if not same_order(readings):
                raise ambiguity(readings)
            return np.argsort(readings[0].times, kind="stable")

    def place(self, index: int, column: str) -> str:
        """A cell's place, for a message."""
        return f"Row {self.row_numbers[index]}, column {quoted(self.find(column))}"

    @contextmanager
    def reading(self, column: str) -> Iterator[Array]:
        """Gives a column's cells, and turns a `CellError` about one of them into a message with its place."""
        cells = self._columns[self.find(column)]
        try:
            yield cells
        except CellError as error:
            raise TableError(f"{self.place(error.index, column)}: {quoted(cells[error.index])} {error}.") from None

    def _matching(self, column: str) -> list[str]:
        for key in (name_key(column), name_key(f"column {column}")):
            if found := [name for name, known in zip(self.names, self._keys, strict=True) if known == key]:
                return found
        return []

    def _wildcard(self, pattern: str) -> list[str]:
        return [name for name in self.names if fnmatchcase(name_key(name), name_key(pattern))]

    @cached_property
    def _samples(self) -> dict[str, list[str]]:
        return {name: _spread(cells) for name, cells in self._columns.items()}

    @cached_property
    def _proven_signs(self) -> set[str]:
        return decimal_signs(cell for cells in self._samples.values() for cell in cells)

    def _decimal_sign(self, doubtful: str, noted: str = "") -> str | None:
        """The decimal sign of a column that has only numbers like 1.234, or only numbers like 1,234."""
        if doubtful == "." and self._delimiter is None:
            # A workbook's true numbers have points, unless all its numbers are text with commas.
            return None if self._proven_signs == {","} else "."
        if len(self._proven_signs) == 1:
            return next(iter(self._proven_signs))
        if noted in (".", ","):
            return noted
        customary = "," if self._delimiter == ";" else "."
        return doubtful if doubtful == customary else None


def _has_open_class(cells: Array) -> bool:
    """Whether a few numbers repeat beside one such as “3+” or “<5”, which makes them all the names of classes."""
    marked = np.strings.endswith(cells, "+")
    for sign in "<>≤≥":
        marked |= np.strings.startswith(cells, sign)
    if not any(is_number(cell.strip("<>≤≥=+ ")) for cell in set(cells[marked].tolist())):
        return False
    return len(set(cells.tolist())) <= min(MAX_CLASSES, len(cells) / 2)


def _spread(cells: Array) -> list[str]:
    filled = np.flatnonzero(cells != "")
    return list(cells[filled[:: max(1, len(filled) // SAMPLE)]].tolist())
