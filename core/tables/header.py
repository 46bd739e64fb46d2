"""Where a table starts among titles and comments, and what its columns are called."""

from __future__ import annotations

import unicodedata
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from typing import Literal

from core.tables.dates import is_date
from core.tables.delimited import Row
from core.tables.numbers import is_missing, is_number

Kind = Literal["number", "date", "text", "empty"]


def kind_of(cell: str) -> Kind:
    return "empty" if is_missing(cell) else "number" if is_number(cell) else "date" if is_date(cell) else "text"


def column_kind(kinds: Iterable[Kind]) -> Kind:
    """What most of the filled cells hold, so that one typing slip does not turn numbers into text."""
    counts = Counter(kind for kind in kinds if kind != "empty")
    return max(("number", "date", "text"), key=counts.__getitem__) if counts else "empty"  # type: ignore[arg-type]


def name_key(name: str) -> str:
    """A name without its letter case and spaces."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def find_header(sample: list[Row]) -> tuple[list[str] | None, int]:
    """The header's cells, if there is one, and where in `sample` (the first rows that are not blank) the data start."""
    kinds = [[kind_of(cell) for cell in cells] for _, cells in sample]
    filled = [sum(map(bool, cells)) for _, cells in sample]
    body = kinds[len(kinds) // 2 :]
    valued = [
        column
        for column in range(max(map(len, body)))
        if column_kind(row[column] for row in body if column < len(row)) in ("number", "date")
    ]

    def count(index: int, *wanted: Kind) -> int:
        return sum(kinds[index][column] in wanted for column in valued if column < len(kinds[index]))

    def is_data(index: int) -> bool:
        return not count(index, "text") and count(index, "number", "date") > len(valued) / 2

    first = next((index for index in range(len(sample)) if is_data(index)), len(sample))
    wordy = [index for index in range(first) if count(index, "text") or not count(index, "number", "date")]
    fullest = max((filled[index] for index in wordy), default=0)
    width = sorted(filled)[len(filled) // 2]
    if fullest > width / 2:
        candidates = [index for index in wordy if filled[index] == fullest]
        header = candidates[-1] if valued else candidates[0]
        # Of two adjoining rows the lower one is units or damaged data, which must be reported and not taken for names.
        while fullest > 1 and header - 1 in candidates and sample[header - 1][0] == sample[header][0] - 1:
            header -= 1
        return sample[header][1], header + 1
    if first < len(sample) and _counts_columns([cells for _, cells in sample[first:]], valued):
        return sample[first][1], first + 1
    return None, wordy[-1] + 1 if wordy else 0


def _counts_columns(rows: list[list[str]], valued: list[int]) -> bool:
    """Whether the first row is 0, 1, 2… or a run of years, above numbers that are not whole."""
    labels, *below = ([cells[column] for column in valued if column < len(cells) and cells[column]] for cells in rows)
    if len(labels) < 2 or not all(label.isdecimal() and len(label) < 5 for label in labels):
        return False
    consecutive = all(int(right) == int(left) + 1 for left, right in pairwise(labels))
    return consecutive and bool(below) and not any(all(map(str.isdecimal, cells)) for cells in below)


def column_names(header: list[str] | None, width: int) -> list[str]:
    """The header's names with their spaces tidied; “column 3” where there is none."""
    written = [unicodedata.normalize("NFC", " ".join(cell.replace("\u200b", "").split())) for cell in header or []]
    if written:
        written[0] = written[0].removeprefix("# ")  # numpy.savetxt writes its header as a comment.
    written += [""] * (width - len(written))
    return [name or f"column {position}" for position, name in enumerate(written, 1)]
