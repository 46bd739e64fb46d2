import csv
import datetime
import gzip
import io
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core.graph.data import Columns
from core.tables import TableError, bind, csv_text, limits, read_table

CLEAN = """date,split,y,Modèle A,load
2024-01-05,fit,1.5,1.25,1200.5
2024-01-06,fit,-0.25,,15300.25
2024-01-13,test,2.75,0.125,999.5
2024-01-14,test,0.5,-2.5,12.5
"""
NUMBERS = {
    "y": [1.5, -0.25, 2.75, 0.5],
    "modèle a": [1.25, np.nan, 0.125, -2.5],
    "load": [1200.5, 15300.25, 999.5, 12.5],
}
DAYS = [datetime.datetime(2024, 1, day) for day in (5, 6, 13, 14)]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


def workbook(*sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def sheet_rows():
    values = [[None if np.isnan(value) else value for value in column] for column in NUMBERS.values()]
    return [CLEAN.split("\n")[0].split(","), *zip(DAYS, ["fit", "fit", "test", "test"], *values, strict=True)]


SAVED_AS = {
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252")
    },
    "gzip": gzip.compress(CLEAN.encode()),
    "xlsx": workbook(sheet_rows()),
    "xlsx after a cover sheet and a title": workbook([["Read me"]], [["Forecasts"], [], *sheet_rows()]),
    "gzipped xlsx": gzip.compress(workbook(sheet_rows())),
    **{
        name: text.encode()
        for name, text in {
            "tabs": CLEAN.replace(",", "\t"),
            "decimal commas": EUROPEAN,
            "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
            "grouped thousands": EUROPEAN.replace("1200", "1.200").replace("15300", "15\u00a0300"),
            "quoted thousands": CLEAN.replace("1200.5", '"$1,200.5"'),
            "sep line": "sep=;\n" + EUROPEAN,
            "title": "Forecasts, as of Monday\n\n" + CLEAN,
            "padded title": "Forecasts;;;;\nExported;2024-02-01;;;\n" + EUROPEAN,
            "blank rows": "\n\n" + CLEAN.replace("\n", "\n\n,,,,\n"),
            "windows": CLEAN.replace("\n", "\r\n"),
            "old mac": CLEAN.replace("\n", "\r"),
            "spaces and case": CLEAN.replace("split,y,Modèle A", " SPLIT , Y,modèle  a "),
            "padded cells": CLEAN.replace("fit,", "fit\0\0,"),
            "NA": CLEAN.replace(",,", ",NA,"),
            "trailing delimiters": CLEAN.replace("\n", ",\n"),
            "footer": CLEAN + "Total,,4.5,,\n\nSource: the meter\n",
            "comments": "# one\n" + CLEAN.replace("2024-01-13", "# two\n2024-01-13"),
            "header again": CLEAN.replace("2024-01-13", CLEAN.split("\n")[0] + "\n2024-01-13"),
            "day first": CLEAN.replace("2024-01-05", "5/1/2024")
            .replace("2024-01-06", "6/1/2024")
            .replace("2024-01-13", "13/1/2024")
            .replace("2024-01-14", "14/1/2024"),
            "percent and minus sign": CLEAN.replace("-0.25", "−25%"),
        }.items()
    },
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_every_way_of_saving_gives_the_clean_result(form):
    table = read_table(SAVED_AS[form])
    assert (table.rows, len(table.names)) == (4, 5)
    assert table.text("split") == ["fit", "fit", "test", "test"]
    assert table.dates("date").tolist() == DAYS
    assert [table.kind(name) for name in table.names] == ["date", "text", "number", "number", "number"]
    for name, values in NUMBERS.items():
        np.testing.assert_array_equal(table.numbers(name), values)


@pytest.mark.parametrize(("encoding", "name"), [("cp1251", "температура масла"), ("cp932", "変圧器の油の温度です")])
def test_other_code_pages_are_read_and_the_guess_is_noted(encoding, name):
    table = read_table(f"y,{name}\n1,2\n3,4\n".encode(encoding))
    assert table.names == ("y", name)
    assert encoding in table.notes[0]


@pytest.mark.parametrize(
    ("text", "names", "last"),
    [
        ("0.5,1.5\n2.5,3.5\n", ("column 1", "column 2"), [1.5, 3.5]),
        ("A title\n0.5,1.5\n2.5,3.5\n", ("column 1", "column 2"), [1.5, 3.5]),
        ("NA,1.5\n2.5,3.5\n4.5,5.5\n", ("column 1", "column 2"), [1.5, 3.5, 5.5]),
        ("  0.5   1.5\n  2.5  13.5\n", ("column 1", "column 2"), [1.5, 13.5]),
        ("y\n1,5\n2,25\n", ("y",), [1.5, 2.25]),
        ("y\n1\n2\n\n4\n", ("y",), [1, 2, np.nan, 4]),
        (",0,1\n0,0.5,1.5\n1,2.5,3.5\n", ("column 1", "0", "1"), [1.5, 3.5]),
        ("y,0.1,0.9\n1,2,3\n4,5,6\n", ("y", "0.1", "0.9"), [3, 6]),
        ("a;b\n0,5;1.200\n1,5;3.400\n", ("a", "b"), [1200, 3400]),
        ("a,b\n1,1.200\n2,3.400\n", ("a", "b"), [1.2, 3.4]),
    ],
)
def test_tables_without_a_plain_header(text, names, last):
    table = read_table(text.encode())
    assert table.names == names
    np.testing.assert_array_equal(table.numbers(names[-1]), last)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"Title\n\nx,y\n1,2\n3,about 4\n5,6\n", "Row 5, column “y”: “about 4” is not a number"),
        (b"x,y\nkg,m\n1,2\n3,4\n", "Row 2, column “y”: “m” is not a number"),
        (b"x,y\n1,2\n3,inf\n", "Row 3, column “y”: “inf”"),
        (b"x,y\n1,2\n3,1_0\n", "Row 3, column “y”: “1_0”"),
        (b'x,y\n1,"1,234"\n2,"5,678"\n', "Row 2, column “y”: “1,234” could have a decimal"),
        (b"x;y\n1;1,5\n2;2.5\n", "Row 3, column “y”: “2.5” does not use the decimal sign"),
        (b"x,y\n1,2\n3,4,5\n6,7\n", "Row 3 has “5” in column 3"),
        (b"x y z\n1 2 3\n4 5\n6 7 8\n1 2 4\n5 3 2\n", "Row 3 ends at column 2"),
        (b'x,y\n1,2\n3,"4\n5,6\n7,8\n', "quote that opens near row 3"),
        (b"y,x,y\n1,2,3\n", "“y” could be “y \\(column 1\\)” or “y \\(column 3\\)”"),
        (b"a,b\n1,2\n", "no column “y”. Choose from “a”, “b”"),
        (b"x,y\n", "no rows of data"),
        (b" \n", "empty"),
        (b"\xd0\xcf\x11\xe0", "old or password-protected Excel"),
        (SAVED_AS["gzip"][:-9], "cut short"),
        (SAVED_AS["xlsx"][:900], "damaged workbook"),
        (workbook([["x", "y"], [1, 2], [3, "=A3*2"]]), "Cell B3 holds a formula"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_fault_is_named_with_its_place(content, message):
    with pytest.raises(TableError, match=message):
        read_table(content).numbers("y")


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(TableError, match=r"absent\.csv"):
        read_table(tmp_path / "absent.csv")


def test_doubtful_dates_are_refused_but_still_give_an_order():
    table = read_table(b"when,y\n01/03/2024,3\n01/02/2024,2\n01/01/2024,1\n")
    assert table.time_order("when").tolist() == [2, 1, 0]
    with pytest.raises(TableError, match=r"Row 2, column “when”.*day first or month first"):
        table.dates("when")
    with pytest.raises(TableError, match="day first or month first"):
        read_table(b"when,y\n01/03/2024,3\n03/01/2024,2\n01/02/2024,1\n02/02/2024,1\n").time_order("when")


def test_names_and_patterns_select_columns():
    table = read_table(b"y,F01,f02,Y,load [kW]\n1,2,3,4,5\n")
    assert table.select(["f*", "f02", "Y", "Load[kw]"]) == ("F01", "f02", "Y", "load [kW]")
    assert read_table(b"0.5,1.5\n").find("2") == "column 2"


def test_columns_are_laid_along_plates():
    table = read_table(CLEAN.encode())
    assert bind(table, Columns(("y",), where=("split", "FIT")), ("obs",)).values.tolist() == [1.5, -0.25]
    assert bind(table, Columns(("y", "load")), ("expert", "obs")).values.tolist() == [NUMBERS["y"], NUMBERS["load"]]
    assert bind(table, Columns(("y",), constant=True), ("obs",)).values[2].tolist() == [1, 2.75]
    with pytest.raises(TableError, match="No row has “train”"):
        bind(table, Columns(("y",), where=("split", "train")), ("obs",))
    with pytest.raises(TableError, match="one or two plates"):
        bind(table, Columns(("y",)), ())


def test_written_text_never_runs_as_a_formula():
    text = csv_text([["=1+1", " @a", "a\r=b", "τ₁", -1.5, np.float64(0.1), np.nan, None, 3]])
    assert list(csv.reader(io.StringIO(text))) == [["'=1+1", "' @a", "a =b", "τ₁", "-1.5", "0.1", "", "", "3"]]


@pytest.mark.parametrize(("limit", "value"), [("BYTES", 100), ("ROWS", 3), ("COLUMNS", 4), ("CELLS", 15)])
@pytest.mark.parametrize("form", ["utf-8", "gzip", "xlsx"])
def test_each_limit_holds_in_each_format(monkeypatch, limit, value, form):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(TableError, match="limit"):
        read_table(SAVED_AS[form])


UNDER_A_MEMORY_CAP = """
import resource, sys
import psutil
from core.tables import TableError, read_table
cap = psutil.Process().memory_info().vms + 200 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sys.argv[1:]:
    try:
        read_table(path)
    except TableError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_oversized_tables_are_refused_before_their_memory_is_allocated(tmp_path):
    piece = b"1,2\n" * 2**18
    (tmp_path / "a.gz").write_bytes(gzip.compress(piece) * 1000)
    with (
        zipfile.ZipFile(tmp_path / "b.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/sharedStrings.xml", "w") as member,
    ):
        for _ in range(257):
            member.write(piece)
    with (tmp_path / "c.csv").open("wb") as file:
        file.truncate(limits.BYTES + 1)
    (tmp_path / "d.csv").write_bytes(piece * 8)
    (tmp_path / "e.csv").write_bytes((b"," * 4000 + b"\n") * 8000)
    command = [sys.executable, "-c", UNDER_A_MEMORY_CAP, *sorted(map(str, tmp_path.iterdir()))]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    for line, cause in zip(lines, ["unpacks to", "unpacks to", "holds more", "000 rows", "000 cells"], strict=True):
        assert cause in line


PIECES = st.sampled_from([b"", b",", b";", b"\t", b'"', b"\n", b"\r", b"\x00", b" ", b"1e999", b"#", b"-", b"1/2/03"])
EDITS = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 30), PIECES | st.binary(max_size=4)), min_size=1, max_size=6)


def mutated(content, edits):
    for place, removed, inserted in edits:
        at = int(place * len(content))
        content = content[:at] + inserted + content[at + removed :]
    return content


def read_everything(content):
    """Any exception but `TableError` fails the test."""
    try:
        table = read_table(content)
    except TableError as error:
        assert str(error).endswith((".", "?"))
        return
    for name in table.names:
        assert table.kind(name) in ("number", "date", "text", "empty")
        for read in (table.numbers, table.text, table.dates, table.time_order):
            try:
                assert len(read(name)) == table.rows
            except TableError as error:
                assert str(error).startswith("Row ")


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(list(SAVED_AS)), EDITS)
def test_a_mutated_file_gives_a_table_or_a_clear_error(form, edits):
    read_everything(mutated(SAVED_AS[form], edits))


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(EDITS)
def test_a_mutated_sheet_gives_a_table_or_a_clear_error(edits):
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(SAVED_AS["xlsx"])) as source, zipfile.ZipFile(content, "w") as copy:
        for name in source.namelist():
            copy.writestr(name, mutated(source.read(name), edits) if "sheet1" in name else source.read(name))
    read_everything(content.getvalue())


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(*[st.floats(allow_infinity=False)] * 2), max_size=8))
def test_written_numbers_read_back_exactly(rows):
    rows = [(index + 0.5, *row) for index, row in enumerate([(1.0, 2.0), *rows])]
    table = read_table(csv_text([("i", "a", "b"), *rows]).encode())
    np.testing.assert_array_equal(np.column_stack([table.numbers(name) for name in "iab"]), rows)
