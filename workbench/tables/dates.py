"""Dates as people write them."""

from __future__ import annotations

import re
import warnings

import numpy as np

from core.graph.data import Array
from workbench.tables.errors import CellError
from workbench.tables.numbers import is_missing

MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
NUMERIC_DAY = r"(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d\d)(?!\d)"
DAY = (
    rf"{NUMERIC_DAY}|\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d{{4}}[-/]\d\d|\d{{4}}-?q[1-4]"
    rf"|(?:\d\d?[- ])?{MONTH}[- ](?:\d\d?,? )?\d{{2,4}}"
)
DATE = re.compile(rf"(?:{DAY})(?:(?:t|,? )\d\d?:\d\d[\d:.]* ?(?:[ap]m)? ?(?:z|utc|[-+][\d:]+)?)?", re.IGNORECASE)


def is_date(cell: str) -> bool:
    return len(cell) < 60 and DATE.fullmatch(cell) is not None


def date_readings(cells: Array) -> list[Array]:
    """The column as datetime64, NaT where missing. Two readings if it is valid both day first and month first."""
    texts = ["" if is_missing(cell) else cell for cell in cells.tolist()]
    readings: list[Array] = []
    faults = []
    orders = [r"\4-\3-\1", r"\4-\1-\3"] if any(re.match(NUMERIC_DAY, text) for text in texts) else [""]
    for order in orders:
        moments = _parse([_year_first(text, order) for text in texts] if order else texts)
        unread = np.flatnonzero(np.isnat(moments) & np.array([bool(text) for text in texts]))
        if unread.size:
            faults.append(int(unread[0]))
        elif not any(np.array_equal(moments, other, equal_nan=True) for other in readings):
            readings.append(moments)
    if not readings:
        raise CellError(max(faults), "is not a date like the others. Write dates as 2024-01-31")
    return readings


def _year_first(text: str, order: str) -> str:
    match = re.match(NUMERIC_DAY, text)
    if not match:
        return text
    year, month, day = map(int, match.expand(order).split("-"))
    century = 0 if year > 99 else 2000 if year < 69 else 1900
    # Lenient parsers swap a month past 12 with the day, which would hide that this order is wrong.
    return f"{year + century}-{month:02}-{day:02}{text[match.end() :]}" if month <= 12 else "?"


def _parse(texts: list[str]) -> Array:
    import pandas as pd

    dated = pd.Series([text if is_date(text) else None for text in texts], dtype=object)
    with warnings.catch_warnings(action="ignore"):
        moments = pd.to_datetime(dated, format="ISO8601", errors="coerce", utc=True)
        if (moments.isna() & dated.notna()).any():
            moments = pd.to_datetime(dated, format="mixed", errors="coerce", utc=True)
    return np.asarray(moments.dt.tz_localize(None), dtype="datetime64[ms]")
