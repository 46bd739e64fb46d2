"""The rows of delimited text, whatever the delimiter."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice

from core.tables import limits
from core.tables.errors import TableError

Row = tuple[int, list[str]]
"""A row's number in the file, and its cells."""

# On a tie the earlier one wins: a comma may be a decimal comma, and a space part of a date.
DELIMITERS = "\t;|,"
SAMPLE_LINES = 200


def delimited_rows(text: str) -> tuple[Iterator[Row], str]:
    """The rows and the delimiter, which is empty for a single column."""
    limits.check_shape(rows=text.count("\n"))
    declared = re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    if declared and declared[1] in DELIMITERS:
        text, delimiter = text[declared.end() - 1 :], declared[1]
    else:
        delimiter = _delimiter(list(islice(filter(str.strip, _lines(text)), SAMPLE_LINES)))
    if delimiter.strip(" "):
        limits.check_shape(cells=text.count(delimiter))
    return _rows(_lines(text), delimiter), delimiter


def _lines(text: str) -> Iterator[str]:
    for number, match in enumerate(re.finditer(r"[^\n]*\n|[^\n]+", text), 1):
        if match.end() - match.start() > limits.LINE_LENGTH:
            raise TableError(f"Row {number} is longer than {limits.LINE_LENGTH:,} characters. Is the file a table?")
        yield match[0]


def _reader(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    # The module's limit is for the whole process, so it is only ever raised.
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_LENGTH))
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter or "\x00", skipinitialspace=True)


def _rows(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    ended = False

    def watched() -> Iterator[str]:
        nonlocal ended
        yield from lines
        ended = True

    number = 0
    try:
        for number, cells in enumerate(_reader(watched(), delimiter), 1):
            # The reader looks past the last line for a row's end only while a quote is open.
            if ended:
                raise TableError(f"A quote that opens near row {number} never closes. Close or remove it.")
            yield number, cells
    except csv.Error:
        raise TableError(
            f"Row {number + 1} has a cell of more than {limits.LINE_LENGTH:,} characters, or a quote that never "
            "closes. Shorten the cell, or close the quote."
        ) from None


def _delimiter(sample: list[str]) -> str:
    agreement = {delimiter: _agreement(sample, delimiter) for delimiter in DELIMITERS}
    best = max(DELIMITERS, key=agreement.__getitem__)
    if best == "," and _one_column_of_decimal_commas(sample):
        return ""
    if agreement[best] >= 0.3:
        return best
    spaced = re.compile(r"(?:\s+[-+]?[\d.]+(?:[eE][-+]?\d+)?){2}\s")
    return " " if sum(bool(spaced.search(f" {line[:200]} ")) for line in sample) > len(sample) / 2 else ""


def _agreement(sample: list[str], delimiter: str) -> float:
    """The share of lines that split into the commonest number of cells, two or more."""
    try:
        widths = [len(cells) for cells in _reader(sample, delimiter)]
    except csv.Error:
        widths = [line.count(delimiter) + 1 for line in sample]
    counts = Counter(width for width in widths if width > 1)
    return max(counts.values(), default=0) / max(len(widths), 1)


def _one_column_of_decimal_commas(sample: list[str]) -> bool:
    """One name above lines such as “1,5” is one column, not a title above two."""
    with_comma = [line for line in sample if "," in line]
    number = re.compile(r"\s*[-+]?[\d.]+,\d+(?:[eE][-+]?\d+)?\s*")
    return bool(with_comma) and "," not in sample[0] and all(number.fullmatch(line) for line in with_comma)
