"""The rows of one sheet of a workbook: xlsx through openpyxl, xls through xlrd and ods through calamine.

An xlsx sheet's rows are counted as they are read. An xls sheet ends at 65,536 rows, so it is loaded and then counted.
In an ods file, an error such as #DIV/0! may be read as an empty cell.
"""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, time
from itertools import islice
from typing import IO, Any
from xml.parsers import expat

from core.tables import limits
from core.tables.decoding import SAVE_AS
from core.tables.delimited import Row
from core.tables.errors import TableError, quoted
from core.tables.header import name_key

ZIP, XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
UNCALCULATED = re.compile(rb'<c r="([A-Z]+\d+)"(?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP, XLS))


def workbook_rows(content: bytes, wanted: str | None, notes: list[str]) -> tuple[Iterator[Row], str, tuple[str, ...]]:
    """The rows, the name of their sheet, and the names of all visible sheets.

    Unless one is wanted, the sheet is the first visible one that holds a table of numbers.
    """
    with _damage_reported(content):
        book = (
            _Xls(content) if content.startswith(XLS) else _Ods(content) if _check_archive(content) else _Xlsx(content)
        )
        visible = tuple(name for name, shown in book.sheets.items() if shown)
        if wanted is not None:
            sheet = _sheet_named(wanted, list(book.sheets), visible)
        else:
            sheet = max(visible, key=lambda name: _holds_numbers(book.values(name)))
            if len(visible) > 1:
                notes.append(f"Of the workbook's {len(visible)} sheets, {quoted(sheet)} was read.")
        book.check(sheet)

    def rows() -> Iterator[Row]:
        with _damage_reported(content):
            for number, values in enumerate(book.values(sheet), 1):
                limits.check_shape(rows=number)
                cells = [_text(value) for value in values]
                while cells and not cells[-1]:
                    cells.pop()
                yield number, cells

    return rows(), sheet, visible


class _Xlsx:
    def __init__(self, content: bytes) -> None:
        from openpyxl import load_workbook

        with warnings.catch_warnings(action="ignore"):
            self.book = load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
        self.sheets = {sheet.title: sheet.sheet_state == "visible" for sheet in self.book.worksheets}

    def values(self, sheet: str) -> Iterator[Sequence[object]]:
        self.book[sheet].reset_dimensions()  # The declared size can be wrong, or vast.
        yield from self.book[sheet].iter_rows(values_only=True)

    def check(self, sheet: str) -> None:
        with self.book[sheet]._get_source() as source:
            if formula := UNCALCULATED.search(source.read()):
                raise TableError(
                    f"Cell {formula[1].decode()} holds a formula that was never calculated. "
                    "Open the workbook in a spreadsheet program and save it again."
                )


class _Xls:
    """Calamine reads these too, but gives an error such as #DIV/0! as an empty cell."""

    def __init__(self, content: bytes) -> None:
        import xlrd

        self.book = xlrd.open_workbook(file_contents=content, ragged_rows=True, on_demand=True, logfile=io.StringIO())
        self.sheets, cells = {}, 0
        for sheet in self.book:
            self.sheets[sheet.name] = sheet.visibility == 0
            cells += sum(map(sheet.row_len, range(sheet.nrows)))
            limits.check_shape(cells=cells)

    def values(self, sheet: str) -> Iterator[Sequence[object]]:
        for row in self.book.sheet_by_name(sheet).get_rows():
            yield [self._value(cell.ctype, cell.value) for cell in row]

    def check(self, sheet: str) -> None:
        """An xls file stores every formula's value."""

    def _value(self, kind: int, value: Any) -> object:
        import xlrd

        if kind == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(value, self.book.datemode)
            return moment.time() if value < 1 else moment
        if kind == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[value]
        return bool(value) if kind == xlrd.XL_CELL_BOOLEAN else _whole(value)


class _Ods:
    def __init__(self, content: bytes) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self.book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.sheets = {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self.book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }

    def values(self, sheet: str) -> Iterator[Sequence[object]]:
        cells = self.book.get_sheet_by_name(sheet)
        if cells.start:
            for row in cells.iter_rows():
                yield list(map(_whole, row))

    def check(self, sheet: str) -> None:
        cells = self.book.get_sheet_by_name(sheet)
        limits.check_shape(cells.height, cells.width)


@contextmanager
def _damage_reported(content: bytes) -> Iterator[None]:
    try:
        yield
    except (TableError, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException:  # The libraries let through whatever their parsers raise, and a Rust panic is no Exception.
        what = "a damaged workbook, or an archive of another kind"
        if content.startswith(XLS):
            what = "a damaged old or password-protected Excel file"
        raise TableError(f"The file is {what}. {SAVE_AS}") from None


def _check_archive(content: bytes) -> bool:
    """Refuses what would not fit in memory, and tells whether the archive is an OpenDocument."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_bytes(sum(member.file_size for member in archive.infolist()), unpacked=True)
        for member in archive.infolist():
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile
            # Read in pieces, a member longer than it declares fails its checksum before it can fill the memory.
            with archive.open(member) as stream:
                while stream.read(2**20):
                    pass
        if "content.xml" not in archive.namelist():
            return False
        with archive.open("content.xml") as stream:
            _OdsExtent().check(stream)
        return True


class _OdsExtent:
    """An ods file can repeat a cell a million times in a few bytes, and calamine would allocate them all."""

    def __init__(self) -> None:
        self.earlier_cells = self.row = self.column = self.rows = self.columns = 0

    def check(self, stream: IO[bytes]) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self.enter
        parser.ParseFile(stream)

    def enter(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.earlier_cells += self.rows * self.columns
            self.row = self.rows = self.columns = 0
        elif tag == "table:table-row":
            self.row, self.column = self.row + abs(int(attributes.get("table:number-rows-repeated", 1))), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self.column += abs(int(attributes.get("table:number-columns-repeated", 1)))
            if any(key.startswith("office:") or key == "table:formula" for key in attributes):
                self.rows, self.columns = self.row, max(self.columns, self.column)
                limits.check_shape(self.rows, self.columns, self.earlier_cells + self.rows * self.columns)


def _sheet_named(wanted: str, sheets: list[str], visible: Sequence[str]) -> str:
    """The sheet that is meant by its name, in any letter case, or by its place among the visible sheets."""
    found = [name for name in sheets if name == wanted] or [one for one in sheets if name_key(one) == name_key(wanted)]
    found += [name for place, name in enumerate(visible, 1) if str(place) == wanted]
    if not found:
        listed = ", ".join(map(quoted, visible[:12])) + (" and more" if len(visible) > 12 else "")
        raise TableError(f"The workbook has no sheet {quoted(wanted)}. Choose from {listed}.")
    return found[0]


def _holds_numbers(rows: Iterable[Sequence[object]]) -> int:
    """How many of the first rows hold a number, counted up to ten so that long sheets tie."""
    return min(10, sum(any(re.match(r"-?\d", _text(value)) for value in row) for row in islice(rows, 50)))


def _whole(value: object) -> object:
    """xls and ods hold every number as a float, and a year must not become 2024.0."""
    return int(value) if isinstance(value, float) and value.is_integer() and abs(value) < 2**53 else value


def _text(value: object) -> str:
    if value is None:
        return ""
    return value.isoformat() if isinstance(value, date | time) else str(value)
