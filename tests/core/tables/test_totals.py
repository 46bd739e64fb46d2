import numpy as np
import pytest

from core.tables import csv_text, read_table

VALUES = np.random.default_rng(1).uniform(100, 200, (24, 2)).round(2)
DAYS = [str(day) for day in np.datetime64("2024-01-01") + np.arange(24)]
WEEKS = [f"W{week}" for week in range(1, 25)]
SHOPS = [f"{letter}ton" for letter in "ABCDEFGHIJKLMNOPQRSTUVWX"]


def rows_of(labels, values=VALUES):
    return [[label, *row] for label, row in zip(labels, values.tolist(), strict=True)]


def total(label, start=0, stop=24):
    return [label, *VALUES[start:stop].sum(axis=0).round(2).tolist()]


def read(rows, header=("key", "a", "b")):
    return read_table(csv_text([header, *rows]).encode())


def assert_only_data(table):
    np.testing.assert_array_equal(table.numbers("a"), VALUES[:, 0])
    assert "left out" in table.notes[-1]


@pytest.mark.parametrize("labels", [DAYS, WEEKS, SHOPS, range(2000, 2024)], ids=["days", "weeks", "shops", "years"])
@pytest.mark.parametrize("label", ["Total", "Gesamt", "", "Jumla", "कुल", "All of 2024"])
@pytest.mark.parametrize("place", ["below", "above"])
def test_a_total_is_left_out_whatever_it_is_called(labels, label, place):
    rows = rows_of(labels)
    assert_only_data(read([*rows, total(label)] if place == "below" else [total(label), *rows]))


@pytest.mark.parametrize("labels", [DAYS, SHOPS], ids=["days", "shops"])
@pytest.mark.parametrize("label", ["Subtotal", "", "Nusu"])
def test_subtotals_at_several_levels(labels, label):
    rows = []
    for start in range(0, 24, 6):
        rows += [*rows_of(labels)[start : start + 6], total(label, start, start + 6)]
        rows += [total(label, start - 6, start + 6)] if start % 12 else []
    table = read([*rows, total(label)])
    assert_only_data(table)
    assert table.notes == ("Rows 8, 15, 16, 23, 30 and 2 more were taken for totals and left out.",)


def test_a_label_in_another_column_and_a_total_that_does_not_add_up():
    rows = [[day, "Main Street", *row] for day, *row in rows_of(DAYS)]
    table = read([*rows, ["", "Summe", 1.5, None]], ("date", "shop", "a", "b"))
    assert_only_data(table)
    assert table.notes == ("Row 26, “Summe”, was taken for a total and left out.",)


def test_a_total_of_rounded_parts_beside_a_mean():
    sums = [*total("")[:1], VALUES[:, 0].sum() + 0.02, VALUES[:, 1].mean()]
    assert_only_data(read([*rows_of(WEEKS), sums, ["Ø", *VALUES.mean(axis=0).round(2)]]))


def test_a_bare_column_and_a_long_one():
    assert_only_data(read([*VALUES[:, :1], total("")[1:2]], ["a"]))
    long = np.random.default_rng(0).integers(0, 50, 9000)
    assert read([*long[:, None], [long.sum()]], ["a"]).rows == 9000


def test_a_firm_called_total_is_kept():
    table = read(rows_of([*SHOPS[:9], "Total", *SHOPS[10:]]))
    assert table.rows == 24 and "Row 11, “Total”, stayed in" in table.notes[0]
    assert read(rows_of(["Total"] * 24)).rows == 24


def test_a_rating_of_average_is_no_total_and_a_group_may_have_one_row():
    assert read([["good", 3.5, 9], ["poor", 4.5, 2], ["average", 8, 1], ["average", 8, 1]]).rows == 4
    rows = rows_of(SHOPS)
    assert_only_data(read([rows[0], total("Total north", 0, 1), *rows[1:], total("Total south", 1)]))


def test_a_total_for_every_date_is_a_series_of_its_own():
    rows = [
        [day, region, value]
        for day, (north, south) in zip(DAYS, VALUES, strict=True)
        for region, value in (("north", north), ("south", south), ("Total", north + south))
    ]
    table = read(rows, ("date", "region", "a"))
    assert table.rows == 72 and "kept as a series" in table.notes[0]


@pytest.mark.parametrize(
    "values",
    [
        [1, 2, 3],
        [1, 1, 2, 3, 5, 8, 13],
        [1, *(2**n for n in range(40))],
        [0] * 9,
        [0, 0, 750.25, 0, 750.25],
        [1, 1, 1, 3],
    ],
    ids=str,
)
def test_data_that_happen_to_add_up_are_kept(values):
    assert read([[value] for value in values], ["a"]).rows == len(values)


def test_many_columns_of_small_counts_lose_no_row():
    random = np.random.default_rng(0)
    for share in (0.02, 0.05, 0.2, 0.5):
        values = (random.random((200, 12)) < share) * random.integers(1, 4, (200, 12))
        assert read(values.tolist(), "abcdefghijkl").rows == 200


def test_random_tables_lose_no_row():
    random = np.random.default_rng(0)
    for _ in range(60):
        shape = (random.integers(4, 80), random.integers(1, 4))
        for values in (
            random.poisson(2, shape),
            random.lognormal(2, 1.5, shape).round(),
            random.normal(size=shape).round(1),
        ):
            assert read(values.tolist(), "abc"[: shape[1]]).rows == shape[0]
