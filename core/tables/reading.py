"""From a file to a `Table`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from core.graph.data import Array
from core.tables import limits
from core.tables.decoding import decode, unpack
from core.tables.delimited import Row, delimited_rows
from core.tables.errors import TableError, quoted
from core.tables.from_pandas import from_frame
from core.tables.header import column_names, find_header, kind_of
from core.tables.parquet import is_parquet, parquet_frame
from core.tables.table import Table
from core.tables.totals import FOOTER_ROWS, is_total_label, without_totals
from core.tables.workbook import is_workbook, workbook_rows

SAMPLE_ROWS = 80
BLOCK_CELLS = 200_000
REMARK = re.compile(r"(?:(?:data )?sources?|(?:foot)?notes?|quellen?|fuentes?|fonte|bron)\s*:", re.I)


def read_table(source: bytes | Path | str, name: str = "", sheet: str | None = None) -> Table:
    """Read delimited text, xlsx, xls, ods or Parquet.

    The source is a path or bytes, plain or gzipped. Rows of totals are left out. Every fault is a `TableError`,
    which is a `GraphError`.

    The content tells the format.
    """
    if not isinstance(source, bytes):
        name, source = name or Path(source).name, _read_file(Path(source))
    limits.check_bytes(len(source))
    content = unpack(source)
    notes: list[str] = []
    sheets: tuple[str, ...] = ()
    if is_workbook(content):
        (rows, sheet, sheets), delimiter = workbook_rows(content, sheet, notes), None
    elif sheet is not None:
        raise TableError(f"The file is not a workbook, so it has no sheet {quoted(sheet)}. Name no sheet.")
    elif is_parquet(content):
        return without_totals(from_frame(parquet_frame(content), name))
    else:
        rows, delimiter = delimited_rows(decode(content, notes))
    rows = _tidied(rows)
    sample = list(islice(rows, SAMPLE_ROWS))
    if not sample:
        what = f"The sheet {quoted(sheet)}" if sheet and len(sheets) > 1 else "The file"
        raise TableError(f"{what} is empty. Choose one that holds a table.")
    header, start = find_header(sample)
    if header is None:
        notes.append("The table has no header, so its columns are called “column 1”, “column 2” and so on.")
    width = len(header) if header else max((len(cells) for _, cells in sample[start:]), default=0)
    body = _without_footer((row for row in chain(sample[start:], rows) if row[1] != header), width, notes)
    if delimiter is not None:
        body = _noting_short_rows(body, width, delimiter, notes)
    cells, numbers = _gather(body, width)
    if delimiter == "":
        cells, numbers = _with_gaps(cells, numbers)
    names = column_names(header, width)
    kept = [column for column in range(width) if (header and header[column]) or (cells[:, column] != "").any()]
    columns = [cells[:, column] for column in kept]
    names = [names[column] for column in kept]
    return without_totals(Table(name, names, columns, numbers, delimiter, notes, sheet, sheets))


def _read_file(path: Path) -> bytes:
    try:
        limits.check_bytes(path.stat().st_size)
        with path.open("rb") as file:
            # A pipe or a device reports no size.
            return file.read() if path.is_file() else file.read(limits.BYTES + 1)
    except OSError as error:
        raise TableError(f"Cannot read “{path}”: {error.strerror}. Check the path.") from None


def _tidied(rows: Iterable[Row]) -> Iterator[Row]:
    for number, raw in rows:
        limits.check_shape(columns=len(raw))
        cells = list(map(str.strip, raw))
        if any(cell.strip("-=") for cell in cells):  # Neither blank nor a ruled line.
            yield number, cells


def _without_footer(rows: Iterable[Row], width: int, notes: list[str]) -> Iterator[Row]:
    """The rows without comment lines, and without lone remarks or a short row of totals at the very end."""
    held: list[Row] = []
    above: list[str] = []
    for number, cells in rows:
        lone = width > 1 and not any(cells[1:]) and kind_of(cells[0]) == "text"
        if lone and cells[0].startswith("#"):
            continue
        uneven = len(cells) != width and (is_total_label(cells[0]) or (len(cells) < width and _is_prose(cells, above)))
        if (lone or uneven or REMARK.match(cells[0])) and len(held) < FOOTER_ROWS:
            held.append((number, cells))
            continue
        yield from held
        held.clear()
        above = cells
        yield number, cells
    notes.extend(f"Row {number}, {quoted(cells[0])}, was taken for a footer and left out." for number, cells in held)


def _is_prose(cells: list[str], above: list[str]) -> bool:
    """Whether a row starts with words and has words under a number or a date, as a remark with a comma does."""
    pairs = zip(cells, above, strict=False)
    return kind_of(cells[0]) == "text" and any(
        kind_of(cell) == "text" and kind_of(upper) in ("number", "date") for cell, upper in pairs
    )


def _noting_short_rows(rows: Iterable[Row], width: int, delimiter: str, notes: list[str]) -> Iterator[Row]:
    """A short row lacks its last cells. Between spaces an empty cell leaves no trace, so there it could lack any."""
    first = count = 0
    for number, cells in rows:
        if len(cells) < width:
            if delimiter == " ":
                raise TableError(
                    f"Row {number} ends at column {len(cells)}, but the table has {width} columns. "
                    "Give it every cell, with NA for those that are missing."
                )
            first, count = first or number, count + 1
        yield number, cells
    if count:
        more = f", like {count - 1:,} more," if count > 1 else ""
        notes.append(f"Row {first}{more} has fewer than {width} cells. Its last ones were taken to be empty.")


def _gather(rows: Iterator[Row], width: int) -> tuple[Array, Array]:
    """The cells and the row numbers. Blocks keep Python's strings, four times the size of numpy's, short-lived."""
    blocks, numbers = [], []
    count = 0
    while block := list(islice(rows, BLOCK_CELLS // max(width, 1))):
        count += len(block)
        limits.check_shape(count, width)
        fitted = [cells if len(cells) == width else _fitted(number, cells, width) for number, cells in block]
        blocks.append(np.array(fitted, dtype=np.dtypes.StringDType()))
        numbers.append(np.array([number for number, _ in block]))
    if not blocks:
        raise TableError("The table has no rows of data below its header. Choose a file that has.")
    return np.concatenate(blocks), np.concatenate(numbers)


def _fitted(number: int, cells: list[str], width: int) -> list[str]:
    if any(cells[width:]):
        column = next(position for position in range(width, len(cells)) if cells[position])
        raise TableError(
            f"Row {number} has {quoted(cells[column])} in column {column + 1}, but the table has {width} columns. "
            "Name that column, or put quotes round any cell that holds the delimiter."
        )
    return cells[:width] + [""] * (width - len(cells))


def _with_gaps(cells: Array, numbers: Array) -> tuple[Array, Array]:
    """In a single column a blank line is an empty cell, unless the whole file is double-spaced."""
    if not (np.diff(numbers) == 1).any():
        return cells, numbers
    spread = np.zeros((numbers[-1] - numbers[0] + 1, cells.shape[1]), dtype=cells.dtype)
    spread[numbers - numbers[0]] = cells
    return spread, np.arange(numbers[0], numbers[-1] + 1)
