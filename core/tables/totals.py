"""Rows that sum other rows, known by their label, by their arithmetic, or by both.

A total may stand below or above its parts, and its label may be in any column. A row is a total in these cases:

- It has a word for a total or a mean, which stands among dates, numbers or labels such as W12.
- It has a word for a total among names, and it ends the table or its numbers add up. So a firm called Total stays in.
- Its label is empty or breaks its column's pattern. Its numbers must then be the sums of a block of rows beside it,
  within rounding, or end the table with their means.
- It looks like any other row, but holds such sums, is far larger than its parts, and agrees to too many digits for
  chance.

Small counts add up by chance, so an unlabelled total of a few of them is missed.
"""

from __future__ import annotations

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from core.graph.data import Array
from core.tables.errors import quoted
from core.tables.months import folded
from core.tables.numbers import is_missing, readable_numbers
from core.tables.table import Table

TOTAL_WORDS = (
    r"(?:sub[- ]?|sous[- ])?tota(?:l|ls|le|li|les|al|ux|lt)|sum|(?:zwischen|gesamt)?summe|summa|suma|soma|somme|somma"
    r"|(?:ins)?gesamt(?:ergebnis)?|razem|ogołem|celkem|yhteensa|osszesen|toplam|i alt|итого|всего|συνολο"
    r"|合計|合计|総計|总计|小計|小计|합계|소계"
)
MEAN_WORDS = r"mean|average|avg|mittelwert|durchschnitt|moyenne|promedio|gemiddelde"
TOTAL_ALONE = re.compile(rf"(?:grand )?(?:{TOTAL_WORDS})(?: general)?:?")
TOTAL_WITHIN = re.compile(rf"\b(?:{TOTAL_WORDS}|{MEAN_WORDS})\b")
MAX_LABEL_LENGTH = 60
FOOTER_ROWS = 5
MAX_COLUMNS = 12
MAX_SUBTOTALS = 100
TRIAL_ROWS = 2_000
MIN_USUAL_SHARE = 0.6
MIN_RATIO = 2.5
"""A row that looks like any other must be this many times its largest part. A series that doubles reaches 2."""

# The evidence that arithmetic must give, in bits: n bits are a coincidence of one in 2ⁿ.
BITS_IF_NAMED = 1
BITS_IF_ODD = 5
BITS_AT_THE_END = 12
BITS_ELSEWHERE = 16
BITS_BEYOND_DOUBT = 30
MIN_COLUMN_BITS = 4
"""Small counts and 0/1 columns add up by chance too often to be evidence."""
BITS_PER_DOUBLING = 3
"""What it adds that a total is twice as large again as its largest part."""


def is_total_label(cell: str) -> bool:
    return len(cell) <= MAX_LABEL_LENGTH and TOTAL_ALONE.fullmatch(folded(cell)) is not None


def without_totals(table: Table) -> Table:
    """The table without its totals and subtotals, and with a note that names them."""
    if table.rows < 3 or not _may_have_totals(table):
        return table
    labels = _Labels.of(table)
    totals = _totals(table, labels)
    notes = []
    if totals.sum() > 1 and _one_for_each_date(table, totals & ~labels.odd):
        total_series = totals & ~labels.odd
        notes.append(f"{_rows(table, total_series)} sum other rows of their date. They were kept as a series.")
        totals &= ~total_series
    elif (kept := labels.named_alone & ~totals).any():
        notes.append(f"{_rows(table, kept)} stayed in: the label says total, but the rows beside it do not add up.")
    if totals.all():
        return table
    if totals.any():
        what = "was taken for a total" if totals.sum() == 1 else "were taken for totals"
        notes.append(f"{_rows(table, totals)} {what} and left out.")
    return table.take(np.flatnonzero(~totals), notes) if notes else table


class _Labels(NamedTuple):
    """What each row's labels say."""

    named: Array
    """A cell holds a word for a total."""
    named_alone: Array
    """A cell is a word for a total, and no more."""
    odd: Array
    """A label is empty or out of its column's pattern, like “All” among dates."""
    certain: Array
    """The word stands where no name could, such as among dates or numbers."""

    @classmethod
    def of(cls, table: Table) -> _Labels:
        named, alone, odd, certain = np.zeros((4, table.rows), dtype=bool)
        for name in table.names:
            numeric = table.kind(name) == "number"
            if numeric and name != table.names[0]:
                continue
            cells = table.text(name)
            distinct = set(cells)
            words = {cell for cell in distinct if _names_total(cell)}
            if _among(cells, words).mean() > MIN_USUAL_SHARE:  # As in a column that says which total each row is.
                continue
            # “Average” is as often a rating, so it counts only where it is certain.
            named |= _among(cells, {cell for cell in words if re.search(rf"\b(?:{TOTAL_WORDS})\b", folded(cell))})
            alone |= _among(cells, set(filter(is_total_label, words)))
            forms = {cell: _form(cell, numeric) for cell in distinct}
            usual, count = Counter(map(forms.__getitem__, cells)).most_common(1)[0]
            if "9" in usual and count >= MIN_USUAL_SHARE * table.rows:
                odd |= _among(cells, {cell for cell, form in forms.items() if form != usual})
                certain |= _among(cells, {cell for cell in words if forms[cell] != usual})
            elif (blank := _among(cells, {""})).mean() <= 1 - MIN_USUAL_SHARE:
                odd |= blank
        return cls(named | certain, alone, odd, certain)


def _names_total(cell: str) -> bool:
    return len(cell) <= MAX_LABEL_LENGTH and TOTAL_WITHIN.search(folded(cell)) is not None


def _form(cell: str, numeric: bool) -> str:
    """The pattern of a cell's letters and digits."""
    if is_missing(cell):
        return ""
    form = re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "9", cell[:MAX_LABEL_LENGTH]))
    return "9" if numeric and "9" in form and not _names_total(cell) else form


def _among(cells: list[str], chosen: set[str]) -> Array:
    return np.fromiter(map(chosen.__contains__, cells), bool, len(cells)) if chosen else np.zeros(len(cells), bool)


def _may_have_totals(table: Table) -> bool:
    """A long table is searched whole only if its two ends suggest it."""
    if table.rows <= 2 * TRIAL_ROWS:
        return True
    for rows in (np.arange(TRIAL_ROWS), table.rows - 1 - np.arange(TRIAL_ROWS)):
        end = table.take(rows)
        labels, sizes = _Labels.of(end), np.abs(np.nan_to_num(_values(end)))
        towers = (sizes[0] > MIN_RATIO * sizes[1:].max(axis=0)).any()
        if towers or labels.odd[0] or labels.named.any() or _totals(end, labels).any():
            return True
    return False


def _values(table: Table) -> Array:
    """(row, column), NaN where a cell is no number."""
    names = [name for name in table.names if table.kind(name) == "number"]
    names = names[:: -(-len(names) // MAX_COLUMNS) or 1]
    return np.array([readable_numbers(table.cells(name)) for name in names]).reshape(len(names), table.rows).T


def _totals(table: Table, labels: _Labels) -> Array:
    values = _values(table)
    dated = any(table.kind(name) == "date" for name in table.names)
    needed = np.full(table.rows, BITS_BEYOND_DOUBT if dated else BITS_ELSEWHERE)
    needed[[0, -1]] = BITS_BEYOND_DOUBT if dated else BITS_AT_THE_END
    needed[labels.odd], needed[labels.named] = BITS_IF_ODD, BITS_IF_NAMED
    totals = labels.certain.copy()
    footer = np.logical_and.accumulate(labels.named[::-1])[::-1]
    totals |= footer & labels.named_alone & (footer.sum() <= FOOTER_ROWS)
    if values.size:
        with np.errstate(all="ignore"):
            steps = np.array([_resolution(column) for column in values.T])
            # A total stands below its parts or, as in many official tables, above them.
            below = _Sums(values, steps).search(needed, totals)
            above = _Sums(values[::-1], steps).search(needed[::-1], totals[::-1])[::-1]
        totals = max(below, above, key=np.count_nonzero)
    return totals


def _resolution(column: Array) -> float:
    """The power of ten that a column's numbers are rounded to."""
    values = np.abs(column[np.isfinite(column) & (column != 0)][:TRIAL_ROWS])
    if not values.size:
        return 1.0
    steps = 10.0 ** (np.floor(np.log10(np.median(values))) - np.arange(10))
    return float(
        next((step for step in steps if np.allclose(values / step, np.rint(values / step), 0, 1e-3)), steps[-1])
    )


class _Sums:
    """Goes down the rows and tests each likely one against the blocks of rows that end just above it."""

    def __init__(self, values: Array, steps: Array) -> None:
        self.values, self.steps = values, steps
        self.parts = np.nan_to_num(values)
        """The values, with zeros in the totals found so far."""

    def search(self, needed: Array, known: Array) -> Array:
        totals, sure = known.copy(), known.copy()
        self.parts[totals] = 0.0
        running = np.vstack([np.zeros(len(self.steps)), self.parts.cumsum(axis=0)])
        removed = np.zeros(len(self.steps))
        # The first rows of the blocks that a total could close, each with the sum of the parts above it.
        starts = [(0, running[0])]
        for row in np.flatnonzero(known | (needed <= BITS_IF_ODD) | self._stands_out()).tolist():
            above = running[row] - removed
            if not known[row]:
                # Straight after a subtotal, a total may close several blocks.
                blocks = [starts[0], *starts[-(MAX_SUBTOTALS if starts[-1][0] == row else 1) :]]
                bits = max(self._evidence(start, row, above - before, needed[row]) for start, before in blocks)
                if bits < needed[row]:
                    continue
                totals[row], sure[row] = True, needed[row] == BITS_IF_NAMED or bits >= BITS_BEYOND_DOUBT
                removed += self.parts[row]
                self.parts[row] = 0.0
            starts.append((row + 1, above))
        # Subtotals that stop short of the table's end are more likely coincidences.
        return totals if totals[-1] else sure

    def _stands_out(self) -> Array:
        """Rows that are far larger than those above in some column, and the last."""
        sizes = np.abs(self.parts)
        flags = np.zeros(len(sizes), dtype=bool)
        flags[3:] = (sizes[3:] >= MIN_RATIO * np.maximum(sizes[2:-1], sizes[1:-2])).any(axis=1, where=sizes[3:] > 0)
        flags[1:] |= flags[:-1] & (sizes[1:] > sizes[:-1]).any(axis=1)
        flags[-1] = True
        return flags

    def _evidence(self, start: int, row: int, sums: Array, needed: float) -> float:
        """The evidence, in bits, that a row is the sum of those from `start`."""
        candidate, named, labelled = self.values[row], needed == BITS_IF_NAMED, needed <= BITS_IF_ODD
        filled, errors = np.isfinite(candidate) & (candidate != 0), np.abs(candidate - sums)
        # The parts may have been rounded after they were added up.
        rounding = np.maximum(self.steps * (1 + np.sqrt(row - start)) / 2, 1e-4 * np.abs(candidate))
        tolerances = np.where(errors < self.steps / 2, self.steps / 2, rounding)
        bits = np.log2(np.abs(candidate) / tolerances)
        matched = filled & (errors <= tolerances) & (bits >= (BITS_IF_NAMED if named else MIN_COLUMN_BITS))
        if not matched.any():
            at_end = labelled and start == 0 and row >= len(self.values) - 2
            return needed if at_end and self._is_mean(row, sums) else 0.0
        block = np.abs(self.parts[start:row, matched])
        # A group may have a single row, but then its total says so and repeats it whole.
        if np.count_nonzero(block, axis=0).max() < 2 and not (
            named and block.size and (errors < self.steps / 2)[filled].all()
        ):
            return 0.0
        ratio = (np.abs(candidate[matched]) / block.max(axis=0)).max()
        # Other columns may hold means or rates, but then the sums must be beyond chance by themselves.
        partial = matched.sum() < filled.sum() / 2 and bits[matched].max() < BITS_AT_THE_END
        if partial or not (labelled or ratio >= MIN_RATIO):
            return 0.0
        return float(bits[matched].sum() + BITS_PER_DOUBLING * np.log2(max(ratio, 1)))

    def _is_mean(self, row: int, sums: Array) -> bool:
        counted = np.isfinite(self.values[:row]) & ((self.parts[:row] != 0) | (self.values[:row] == 0))
        candidate = self.values[row]
        filled = np.isfinite(candidate)
        close = np.abs(candidate - sums / counted.sum(axis=0)) <= np.maximum(self.steps, 1e-4 * np.abs(candidate))
        bits = np.log2(np.maximum(self.parts[:row].std(axis=0) / self.steps, 1))[filled].sum()
        return bool(close[filled].all() and filled.mean() >= 0.5 and bits >= 2 * BITS_IF_ODD)


def _one_for_each_date(table: Table, totals: Array) -> bool:
    """Whether the totals are a series beside their parts, as in a table of date, region and value."""
    for name in table.names:
        if table.kind(name) == "date":
            dates = table.cells(name)
            of_totals, others = set(dates[totals].tolist()), set(dates[~totals].tolist())
            return len(of_totals & others) > len(others) / 2
    return False


def _rows(table: Table, chosen: Array) -> str:
    indices = np.flatnonzero(chosen)
    numbers = [str(number) for number in table.row_numbers[indices[:5]]]
    if len(indices) == 1:
        cells = (table.cells(name)[indices[0]] for name in table.names)
        label = next((cell for cell in cells if cell[:1].isalpha()), None)
        return f"Row {numbers[0]}, {quoted(label)}," if label else f"Row {numbers[0]}"
    last = f"{len(indices) - 5:,} more" if len(indices) > 5 else numbers.pop()
    return f"Rows {', '.join(numbers)} and {last}"
