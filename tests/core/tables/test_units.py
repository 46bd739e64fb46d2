import pytest

from core.tables import TableError, csv_text, read_table


def column(*cells):
    text = csv_text([["n", "y"], *([f"r{n}", f"~{cell}"] for n, cell in enumerate(cells))]).replace("~", "")
    return read_table(text.encode()).numbers("y").tolist()


@pytest.mark.parametrize(
    "cell",
    ["USD 1,513.82", "1,513.82 USD", "EUR1513.82", "1.513,82 €", "CHF 1'513.82", "R$ 1.513,82", "1 513,82 zł",
     "kr. 1.513,82", "₹1,513.82", "US$1,513.82", "1513.82 eur", "฿1513.82", "1,513.82円"],
)  # fmt: skip
def test_currencies_are_read(cell):
    assert column(cell, cell) == [1513.82, 1513.82]


def test_signs_beside_currencies_and_one_currency_in_two_spellings():
    assert column("-USD 2.5", "USD -2.5", "(USD 2.5)", "$ (2.5)", "-$2.5", "7") == [-2.5] * 5 + [7]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["$1.5", "$2.5", "€3.5", "$4.5"], "Row 4, column “y”: “€3.5” is in €, but its column is in \\$"),
        (["GBP 1.5", "EUR 2.5", "EUR 3.5"], "Row 2, column “y”: “GBP 1.5” is in GBP"),
        (["$1.5", "$1.5", "USD 2.5", "CAD 3.5"], "Row 5, column “y”: “CAD 3.5” is in CAD"),
        (["$1.5", "$2.5", "3.5%"], "“3.5%” is in %"),
        (["15.1%", "14.9", "16.2%"], "Row 3, column “y”: “14.9” has no % sign"),
        (["0.4%", "0.5", "80%"], "“0.5” has no % sign"),
        (["10.5", "90%", "40.5", "25"], "Row 3, column “y”: “90%” is in percent, but its column is not"),
        (["1.5", "2 kg", "3.5"], "“2 kg” is not a number"),
        (["1.5", "2$50", "3.5"], "“2\\$50” is not a number"),
        (["1.5", "Top 10", "3.5"], "“Top 10” is not a number"),
    ],
)
def test_a_cell_in_another_unit_is_named(cells, message):
    with pytest.raises(TableError, match=message):
        column(*cells)


def test_zero_and_a_plain_fraction_may_stand_among_percentages():
    assert column("14%", "0", "0.15", "16%") == [0.14, 0, 0.15, 0.16]
