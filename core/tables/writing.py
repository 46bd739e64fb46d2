"""CSV that is safe to open in a spreadsheet."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable

import numpy as np

FORMULA_STARTS = ("=", "+", "-", "@")


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Write CSV in which no text runs as a formula.

    Such text gets an apostrophe before it. Numbers are written in full, and NaN and None are empty cells.
    """
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, float | np.floating):
        return "" if math.isnan(value) else float(value)
    if isinstance(value, str):
        text = value.replace("\r", " ")  # The csv module leaves it unquoted, and a spreadsheet would start a row there.
        return f"'{text}" if text.lstrip().startswith(FORMULA_STARTS) or text.startswith("\t") else text
    return value
