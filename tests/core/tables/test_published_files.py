import numpy as np
import pytest

from core.tables import read_table
from core.tables.missing_codes import suspected_code

ROWS = "year,a,b\n2001,1.5,7\n2002,2.5,3\n2003,0.5,4\n"


def test_a_short_row_lacks_its_last_cells():
    table = read_table((ROWS + "2004,3.5\n2005\n").encode())
    np.testing.assert_array_equal(table.numbers("a"), [1.5, 2.5, 0.5, 3.5, np.nan])
    np.testing.assert_array_equal(table.numbers("b"), [7, 3, 4, np.nan, np.nan])
    assert table.notes == ("Row 5, like 1 more, has fewer than 3 cells. Its last ones were taken to be empty.",)


def test_stars_are_missing_among_numbers_and_labels_on_their_own():
    table = read_table(b"year,a,rating\n2001,.5,*\n2002,***,***\n2003,-.25,**\n2004,***,*\n2005,***,*\n")
    np.testing.assert_array_equal(table.numbers("a"), [0.5, np.nan, -0.25, np.nan, np.nan])
    assert table.kind("rating") == "text"


@pytest.mark.parametrize(
    "line", ["Source: ONS", "Source: ONS, 2020", "Source: ONS, table 2, 2020", "Source:,a,b,c", "Provisional, see text"]
)
def test_a_remark_under_a_table_is_no_row(line):
    table = read_table((ROWS + line).encode())
    assert table.rows == 3 and "footer" in table.notes[0]


def test_a_source_under_a_single_column_is_no_row():
    assert read_table(b"y\n1\n5\n3\nSource: ONS\n").numbers("y").tolist() == [1, 5, 3]


@pytest.mark.parametrize(
    ("values", "found"),
    [
        ([-999, -999, 3, 4, 9], (-999, 2)),
        ([-9.99] * 5 + [0.2, -1.4, 0.9], (-9.99, 5)),
        ([99, 99, 1, 2, 3, 4, 5], (99, 2)),
        ([-999, 3, 4, 9], None),
        ([99, 99, 80, 95, 60], None),
        ([-1, -1, 0, 1, 0, 1], None),
        ([-1, -1, 1, 1], None),
        ([500, 500, 1, 2, 3], None),
        ([np.nan], None),
    ],
)
def test_a_code_is_repeated_and_far_from_the_rest(values, found):
    assert suspected_code(np.array(values, dtype=float)) == found
