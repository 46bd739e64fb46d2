import datetime
import io
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

from core.tables import TableError, limits, read_table

DAYS = [datetime.datetime(2024, 1, day) for day in (5, 6, 7)]
ROWS = [
    ["day", "year", "y", "town"],
    [DAYS[0], 2024, 1.5, "Å"],
    [DAYS[1], 2024, None, "B"],
    [DAYS[2], 2024, -2.25, "C"],
]
SHEETS = {"Read me": [["Nothing here"]], "Sales": [[], [], *ROWS], "Costs & more": [["c"], [7.5], [8.5]], "Blank": []}


def saved(book):
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def xlsx(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book)


def xls(sheets):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for down, row in enumerate(rows):
            for across, value in enumerate(row):
                dated = isinstance(value, datetime.date)
                sheet.write(down, across, value, xlwt.easyxf(num_format_str="DD/MM/YY" if dated else "General"))
    return saved(book)


def ods(sheets, repeat=1):
    def cell(value):
        if value is None:
            return "<table:table-cell/>"
        kind, attribute = {str: ("string", "string-value"), datetime.datetime: ("date", "date-value")}.get(
            type(value), ("float", "value")
        )
        text = value.date() if kind == "date" else value
        return f'<table:table-cell office:value-type="{kind}" office:{attribute}="{text}"></table:table-cell>'

    row = f'<table:table-row table:number-rows-repeated="{repeat}">{{}}</table:table-row>'
    padding = '<table:table-cell table:number-columns-repeated="16000"/>'
    tables = "".join(
        f'<table:table table:name="{name.replace("&", "&amp;")}">'
        + "".join(row.format("".join(map(cell, cells)) + padding) for cells in rows)
        + "</table:table>"
        for name, rows in sheets.items()
    )
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table"))
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"<office:document-content {spaces}>{body}</office:document-content>")
    return content.getvalue()


def parquet():
    return pd.DataFrame(ROWS[1:], columns=ROWS[0]).set_index("day").to_parquet()


def assert_is_the_table(table):
    assert table.names == tuple(ROWS[0]) and table.dates("day").tolist() == DAYS
    assert (table.text("year"), table.text("town")) == (["2024"] * 3, ["Å", "B", "C"])
    np.testing.assert_array_equal(table.numbers("y"), [1.5, np.nan, -2.25])


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_a_workbooks_sheet_is_guessed_or_chosen(write):
    content = write(SHEETS)
    table = read_table(content)
    assert_is_the_table(table)
    assert (table.sheet, table.sheets, table.row_numbers.tolist()) == ("Sales", tuple(SHEETS), [4, 5, 6])
    for wanted in ("Costs & more", "costs&MORE", "3"):
        assert read_table(content, sheet=wanted).numbers("c").tolist() == [7.5, 8.5]
    with pytest.raises(TableError, match=r"no sheet “Profit”\. Choose from “Read me”, “Sales”"):
        read_table(content, sheet="Profit")
    with pytest.raises(TableError, match="The sheet “Blank” is empty"):
        read_table(content, sheet="Blank")


def test_text_has_no_sheets():
    with pytest.raises(TableError, match="not a workbook"):
        read_table(b"y\n1\n", sheet="Sales")


def test_parquet_keeps_its_index_and_needs_its_extra(monkeypatch):
    content = parquet()
    assert_is_the_table(read_table(content))
    assert read_table(b"PAR1,y\n1,2\n").names == ("PAR1", "y")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(TableError, match=r"pip install '.\[parquet\]'"):
        read_table(content)


@pytest.mark.parametrize("write", [lambda: xls(SHEETS), lambda: ods(SHEETS), parquet], ids=["xls", "ods", "parquet"])
def test_damage_and_limits(write, monkeypatch):
    content = write()
    with pytest.raises(TableError, match="damaged"):
        read_table(content[: len(content) // 3])
    monkeypatch.setattr(limits, "ROWS", 2)
    with pytest.raises(TableError, match="limit"):
        read_table(content)


def test_an_xls_cell_with_a_damaged_address_is_reported():
    content = xls({"Sales": [["y"], [1.5], [2.5]]})
    address = content.rindex(b"\x7e\x02\x0a\x00") + 4  # The last number's record.
    with pytest.raises(TableError, match="damaged"):
        read_table(content[:address] + b"\xff" * 4 + content[address + 4 :])


def test_an_error_in_an_xls_cell_is_named():
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sales")
    for row, value in ((0, "y"), (1, 1.5), (3, 2.5)):
        sheet.write(row, 0, value)
    sheet.row(2).set_cell_error(0, "#DIV/0!")
    with pytest.raises(TableError, match="Row 3, column “y”: “#DIV/0!”"):
        read_table(saved(book)).numbers("y")


def test_an_ods_file_that_repeats_a_row_without_end_is_refused():
    with pytest.raises(TableError, match="limit"):
        read_table(ods({"Sales": [[1.5] * 100]}, repeat=1_000_000))


@pytest.mark.parametrize("cell", ["x" * 140_000, '"' + "a line, of text\n" * 9000 + '"'], ids=["plain", "quoted"])
def test_a_long_cell_is_only_a_long_cell(cell):
    table = read_table(f"y,remark\n1.5,a\n2.5,{cell}\n3.5,b\n".encode())
    assert table.numbers("y").tolist() == [1.5, 2.5, 3.5] and len(table.text("remark")[1]) >= 140_000
