import numpy as np
import pandas as pd
import pytest

from core import Columns
from core.tables import TableError, bind, from_frame, labels, read_table, to_frame, variable_kinds, yes_no

ROWS = [
    f"2024-01-{n + 1:02},{n * 1.5 - 3},{n * n % 7},{'Yes' if n % 3 else 'no'},{n % 2},{'CAB'[n % 3]},lot {'x' * n},"
    for n in range(20)
]
TABLE = read_table("\n".join(["day,price,rooms,sold,new,town,remark,void", *ROWS, "Total,225,,,,,,"]).encode())


def test_each_column_has_a_kind():
    kinds = ["time", "number", "count", "yes/no", "yes/no", "category", "text", "empty"]
    assert list(variable_kinds(TABLE).values()) == kinds


def test_a_frame_has_typed_columns_and_no_totals():
    frame = to_frame(TABLE)
    assert frame.index.tolist() == list(range(2, 22)) and frame.price.sum() == 225
    assert frame.day.iloc[-1] == pd.Timestamp("2024-01-20") and frame.sold.tolist()[:3] == [0, 1, 1]
    assert frame.town.cat.categories.tolist() == ["C", "A", "B"]
    pd.testing.assert_frame_equal(to_frame(from_frame(frame)).set_index(frame.index), frame)


def test_only_the_chosen_columns_must_be_sound():
    table = read_table(b"a,b\n1,2\n3,oops\n5,6\n")
    assert to_frame(table, ["A"]).a.tolist() == [1, 3, 5]
    with pytest.raises(TableError, match="Row 3, column “b”"):
        to_frame(table)


def test_labels_ignore_slips_of_case_but_keep_real_answers():
    table = read_table(b"n,g\n1,North\n2,north\n3,North\n4,None\n5,NA\n6,Aa\n7,AA\n")
    assert labels(table, "g") == ["North", "North", "North", "None", None, "Aa", "AA"]


@pytest.mark.parametrize(
    ("no", "yes"), [("no", "Yes"), ("FALSE", "TRUE"), ("0", "1"), ("nein", "ja"), ("alive", "dead")]
)
def test_two_labels_are_zero_and_one(no, yes):
    values, one = yes_no(read_table(f"n,y\n1.5,{yes}\n2,{no}\n3,\n4,{no}\n".encode()), "y")
    np.testing.assert_array_equal(values, [1, 0, np.nan, 0])
    assert one == yes


def test_a_third_label_is_named():
    with pytest.raises(TableError, match="Row 3, column “y”: “maybe” is a third label beside “yes” and “no”"):
        yes_no(read_table(b"n,y\n1,yes\n2,maybe\n3,no\n4,no\n5,yes\n"), "y")


def test_groups_outcomes_and_periods_bind_to_text():
    table = read_table(b"month,town,sold\nApr-24,B,yes\nFeb-24,A,no\nJan-24,B,\n")

    def bound(name, kind):
        data = bind(table, Columns((name,), kinds=(kind,)), ("obs",))
        return [None if np.isnan(code) else data.labels[int(code)] for code in data.values], data.labels

    assert bound("town", "label") == (["B", "A", "B"], ("B", "A"))
    assert bound("sold", "label")[0] == ["yes", "no", None]
    assert bound("month", "period") == (["2024-04", "2024-02", "2024-01"], ("2024-01", "2024-02", "2024-03", "2024-04"))
