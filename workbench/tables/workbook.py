"""The rows of an xlsx workbook."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date
from itertools import islice
from typing import Any

from workbench.tables import limits
from workbench.tables.decoding import SAVE_AS
from workbench.tables.delimited import Row
from workbench.tables.errors import TableError, quoted

UNCALCULATED = re.compile(rb'<c r="([A-Z]+\d+)"(?![^<>]*t="str")[^<>]*><f[^<>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def workbook_rows(content: bytes, notes: list[str]) -> Iterator[Row]:
    """The rows of the first visible sheet that holds a table of numbers."""
    try:
        book = _open(content)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for sheet in sheets:
            sheet.reset_dimensions()  # The declared size can be wrong, or vast.
        sheet = max(sheets, key=_holds_numbers)
        if len(sheets) > 1:
            notes.append(f"Of the workbook's {len(sheets)} sheets, {quoted(sheet.title)} was read.")
        with sheet._get_source() as source:
            if formula := UNCALCULATED.search(source.read()):
                raise TableError(
                    f"Cell {formula[1].decode()} holds a formula that was never calculated. "
                    "Open the workbook in a spreadsheet program and save it again."
                )
        for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
            limits.check_shape(rows=number)
            cells = [_text(value) for value in values]
            while cells and not cells[-1]:
                cells.pop()
            yield number, cells
    except (TableError, MemoryError):
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML parsers raise.
        raise TableError(f"The file is a damaged workbook, or an archive of another kind. {SAVE_AS}") from None


def _open(content: bytes) -> Any:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_bytes(sum(member.file_size for member in archive.infolist()), unpacked=True)
        for member in archive.infolist():
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile
            # Read in pieces, a member longer than it declares fails its checksum before it can fill the memory.
            with archive.open(member) as stream:
                while stream.read(2**20):
                    pass
    with warnings.catch_warnings(action="ignore"):
        return load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)


def _holds_numbers(sheet: Any) -> int:
    """How many of the first rows hold a number, counted up to ten so that long sheets tie."""
    rows = islice(sheet.iter_rows(values_only=True), 50)
    return min(10, sum(any(re.match(r"-?\d", _text(value)) for value in row) for row in rows))


def _text(value: object) -> str:
    if value is None:
        return ""
    return value.isoformat() if isinstance(value, date) else str(value)
