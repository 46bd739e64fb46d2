"""Values as people type them: commas between numbers, semicolons or lines between rows, brackets for any depth."""

from __future__ import annotations

import json
import re

import numpy as np

from core import limits
from core.graph.data import Array, Data
from core.problems import GraphError

MAX_SHOWN = 200
_MISSING = ("na", "nan", "?", "null")
_BETWEEN_LABELS = re.compile(r"[,;\n]")
_CELL = re.compile(r"[^\s,;\[\]()]+")
_GROUPED = re.compile(r"(?<![\d.,])[1-9]\d{0,2}(,\d{3})+(\.\d*)?(?![\d.]|,\d)")
_SPLIT_AT_ZERO = re.compile(r"(?<![\d.])\d+([, ]0\d+)+(\.\d*)?")


def parse_values(text: str, plates: tuple[str, ...], matrix: bool = False) -> Array:
    """An array with an axis for each plate, and one more if it holds vectors. With `matrix` it may have two more."""
    text = text.replace("(", "[").replace(")", "]")
    bracketed = "[" in text or "]" in text
    # In brackets, [1,500] is a list as programs write it. No one starts a number of a list with 00 or 05.
    if doubtful := (not bracketed and _GROUPED.search(text)) or _SPLIT_AT_ZERO.search(text):
        raise GraphError(
            f"“{doubtful.group()[:40]}” could be one number or several. Write one like 1000 or 0.05, "
            "and several with a comma and a space between them."
        )
    values = _nested(text) if bracketed else _rows(text)
    if not bracketed:
        while values.ndim > len(plates) and 1 in values.shape:
            values = values.squeeze(values.shape.index(1))
    if not values.size:
        raise GraphError("There is no number there. Type one, or several with commas between them.")
    if values.ndim > len(plates) + 1 + matrix:
        raise GraphError(
            "Each row is a copy on a plate, and there are too few plates for these. "
            "Name a plate first or, for a matrix, wire this to a dot or a precision first."
        )
    if values.ndim < len(plates):
        raise GraphError(f"Values on {len(plates)} plates need as many levels of brackets, such as [[1, 2], [3, 4]].")
    if values.ndim > len(plates) and max(values.shape[len(plates) :]) > limits.DIMENSION:
        raise GraphError(f"A vector has at most {limits.DIMENSION:,} components. Put the values on a plate.")
    return values


def parse_labels(text: str) -> list[str] | None:
    """Labels with commas, semicolons or lines between them, empty for NA. It is None if the text is all numbers."""
    try:
        for cell in _CELL.findall(text):
            _number(cell)
    except GraphError:
        cells = [cell.strip() for cell in _BETWEEN_LABELS.split(text.strip(" ,;\n"))]
        return ["" if cell.lower() in _MISSING else cell for cell in cells]
    return None


def _number(cell: str) -> float:
    if cell.lower() in _MISSING:
        return np.nan
    try:
        number = float(cell.replace("−", "-"))
    except ValueError:
        raise GraphError(f"“{cell[:40]}” is not a number. Write numbers like -1.5 or 2e-3, and NA for a gap.") from None
    if not np.isfinite(number):
        raise GraphError(f"“{cell[:40]}” is not finite. Use a smaller number.")
    return number


def parse_weight(cell: str) -> float:
    """An entry of a table: 0.25, 1/4 or 25%."""
    top, slash, bottom = cell.removesuffix("%").partition("/")
    divisor = (_number(bottom) if slash else 1) * (100 if cell.endswith("%") else 1)
    weight = _number(top) / divisor if divisor else np.nan
    if not 0 <= weight < np.inf:
        raise GraphError(f"“{cell[:40]}” cannot be in a table. Give a number that is 0 or more, like 0.25, 1/4 or 25%.")
    return weight


def _rows(text: str) -> Array:
    rows = [cells for line in re.split(r"[;\n]", text) if (cells := _CELL.findall(line))]
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise GraphError(f"Row {number} has {len(row)} values and row 1 has {len(rows[0])}. Make them equal.")
    return np.array([[_number(cell) for cell in row] for row in rows], dtype=float)


def _nested(text: str) -> Array:
    plain = _CELL.sub(lambda cell: json.dumps(_number(cell.group())), text)
    try:
        lists = json.loads(f"[{plain.replace(';', ',')}]")
        return np.array(lists[0] if len(lists) == 1 else lists, dtype=float)
    except (ValueError, RecursionError):
        raise GraphError("The brackets do not make rows of equal length. Write them like [[1, 2], [3, 4]].") from None


def values_text(data: Data) -> str | None:
    """What `parse_values` reads back as the same array; None if it is too long to be worth typing."""
    values = data.values
    if values.size > MAX_SHOWN:
        return None
    if data.labels is not None:
        text = ", ".join("NA" if np.isnan(code) else data.labels[int(code)] for code in values.flat)
        same = values.ndim == 1 and (cells := parse_labels(text)) and Data.of_labels(cells).labels == data.labels
        return text if same else None
    # Plain rows cannot say that an axis has length one, unless a plate does.
    if values.ndim > 2 or (data.dim is not None and 1 in values.shape):
        return _bracketed(values)
    return "\n".join(", ".join(map(_cell, row)) for row in np.atleast_2d(values))


def _bracketed(values: Array) -> str:
    return f"[{', '.join(map(_bracketed, values))}]" if values.ndim else _cell(float(values))


def _cell(value: float) -> str:
    return "NA" if np.isnan(value) else repr(float(value)).removesuffix(".0")


def values_summary(data: Data) -> str:
    shape = data.values.shape[len(data.plates) :]
    if data.labels is not None:
        what = f"one of {len(data.labels):,} labels"
    else:
        what = (
            f"a {shape[0]} × {shape[1]} matrix"
            if len(shape) == 2
            else f"a vector of {data.dim}"
            if shape
            else "a number"
        )
    copies = " × ".join(f"{size:,} {plate}" for plate, size in zip(data.plates, data.values.shape, strict=False))
    names = data.columns.names if data.columns else ()
    source = f", from {', '.join(names[:3])}{' …' if len(names) > 3 else ''}" if names else ""
    return f"{what} for each of {copies}{source}" if copies else what
