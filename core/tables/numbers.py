"""Numbers as people write them: either decimal sign, grouped thousands, currency and percent signs, gaps."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from core.graph.data import Array
from core.tables.errors import CellError
from core.tables.units import check_units, without_currency

STARS = frozenset("*" * count for count in range(1, 9))
MISSING = STARS | {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none", "\\n"}
MISSING |= {"-", "–", "—", "?", "..", "...", "…"}
TRUTH = {"true": "1", "false": "0"}
OTHER_SIGN = {".": ",", ",": "."}
NUMBER = {
    decimal: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+)(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:e[-+]?\d+)?",
        re.ASCII,
    )
    for decimal, group in OTHER_SIGN.items()
}
PLAIN = {decimal: re.compile(rf"-?\d+(?:[{decimal}]\d+)?", re.ASCII) for decimal in OTHER_SIGN}
MAX_LENGTH = 400
NOT_A_NUMBER = "is not a number. Correct it, or leave the cell empty"


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_number(cell: str) -> bool:
    return any(_value(cell, decimal) is not None for decimal in ".,")


def decimal_signs(cells: Iterable[str]) -> set[str]:
    """The decimal signs that some cell can only be read with. “1,5” proves a comma; “1,500” proves nothing."""
    readings = ([sign for sign in ".," if _value(cell, sign) is not None] for cell in cells)
    return {signs[0] for signs in readings if len(signs) == 1}


def parse_numbers(cells: Array, settle: Callable[[str], str | None]) -> Array:
    """A column's values, NaN where missing.

    `settle` is asked about a sign that could be decimal or grouping, when the column itself does not tell. It returns
    the decimal sign, or None if the rest of the table does not tell either.
    """
    with suppress(ValueError):
        values = np.where(cells == "", "nan", cells).astype(float)
        plain = not np.isinf(values).any() and not (np.strings.find(cells, "_") >= 0).any()
        if plain and ("." in decimal_signs(cells[:50].tolist()) or settle(".") == "."):
            return values
    texts: list[str] = cells.tolist()
    present = [index for index, cell in enumerate(texts) if not is_missing(cell)]
    decimal = _column_sign(texts, present, settle)
    values = np.full(len(texts), np.nan)
    units = [""] * len(texts)
    for index in present:
        value, units[index] = _amount(texts[index], decimal)
        if value is None and is_number(texts[index]):
            raise CellError(index, f"does not use the decimal sign “{decimal}” of the cells above. Use one sign")
        if value is None or not np.isfinite(value):
            raise CellError(index, NOT_A_NUMBER)
        values[index] = value
    check_units(units, values)
    return values


def readable_numbers(cells: Array) -> Array:
    """A column's values for a first look, with NaN for every cell that is no number and no complaint."""
    texts: list[str] = cells.tolist()
    decimal = "," if decimal_signs(texts[:: len(texts) // 50 + 1]) == {","} else "."
    values = None
    if decimal == ".":
        with suppress(ValueError):
            values = np.where(cells == "", "nan", cells).astype(float)
    if values is None:
        known = {text: _value(text, decimal) for text in set(texts)}
        values = np.array([known[text] for text in texts], dtype=float)
    return np.where(np.isinf(values), np.nan, values)


def _column_sign(texts: list[str], present: list[int], settle: Callable[[str], str | None]) -> str:
    marked = [index for index in present if "." in texts[index] or "," in texts[index]]
    for index in marked:
        if signs := decimal_signs([texts[index]]):
            return signs.pop()
    for index in marked:
        if is_number(texts[index]):
            sign = "." if "." in texts[index] else ","
            if decimal := settle(sign):
                return decimal
            raise CellError(
                index, f"could have a decimal “{sign}” or a thousands separator. Save the numbers without separators"
            )
    return "."


def _value(cell: str, decimal: str) -> float | None:
    return _amount(cell, decimal)[0]


def _amount(cell: str, decimal: str) -> tuple[float | None, str]:
    """A cell's value, or None, and its currency or percent sign."""
    if len(cell) > MAX_LENGTH:
        return None, ""
    if PLAIN[decimal].fullmatch(cell):
        return float(cell.replace(",", ".")), ""
    text, unit = without_currency(unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-"))
    text = TRUTH.get(text.lower(), text.lower()).removeprefix("'")
    if text.startswith("(") and text.endswith(")"):  # An accountant's minus.
        text = "-" + text[1:-1].strip()
    elif text.endswith("-"):
        text = "-" + text[:-1]
    if text.endswith("%") and not unit:
        text, unit = text[:-1].rstrip(), "%"
    if not NUMBER[decimal].fullmatch(text):
        return None, ""
    value = float(re.sub(rf"[{OTHER_SIGN[decimal]} '’]", "", text).replace(",", "."))
    return value / 100 if unit == "%" else value, unit
