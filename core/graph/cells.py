"""Users' arrays, lists and pandas columns as numbers or as labels. Every way of saying "missing" becomes NaN."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import datetime, time
from typing import Any

import numpy as np
from numpy.typing import NDArray

_YES = frozenset({"1", "yes", "y", "true", "t", "success", "ja", "oui", "si", "sí", "sim"})
_NO = frozenset({"0", "no", "n", "false", "f", "failure", "nein", "nee", "non", "não"})


def _is_missing(cell: Any) -> bool:
    # pandas' NA is recognised by name, so that `core` need not import pandas.
    return cell is None or cell is np.ma.masked or type(cell).__name__ == "NAType" or bool(cell != cell)


def _unmasked(values: Any) -> Any:
    """numpy drops the mask of a masked array, also of one inside a list, and keeps the value under it."""
    if isinstance(values, np.ma.MaskedArray):
        mask = np.ma.getmaskarray(values)
        data = np.ma.getdata(values)
        return np.where(mask, np.nan, data if data.dtype.kind in "biufc" else data.astype(object))
    if isinstance(values, list | tuple) and not set(map(type, values)) <= {float, int, str}:
        return [_unmasked(item) for item in values]
    return values


def real_numbers(values: Any) -> NDArray[Any]:
    """A new float array. Raises `TypeError` or `ValueError` for anything else."""
    array = np.asarray(_unmasked(values))
    if array.dtype.kind == "c":
        raise TypeError("some are complex")
    if array.dtype.kind in "mM":
        return np.where(np.isnat(array), np.nan, array.astype(float))
    if array.dtype == object:
        array = np.array([np.nan if _is_missing(cell) else cell for cell in array.flat], object).reshape(array.shape)
    return np.array(array, dtype=float, order="C")


def holds_text(values: Any) -> bool:
    """Whether some cell is text that is not a number."""
    try:
        real_numbers(values)
    except (TypeError, ValueError, OverflowError):
        return any(isinstance(cell, str) for cell in np.array(_unmasked(values), dtype=object).flat)
    return False


def label_of(cell: Any) -> str:
    """Empty for a missing cell. 308 and 308.0 are one label."""
    if isinstance(cell, np.datetime64):
        cell = cell.astype("datetime64[us]").item()
    if _is_missing(cell):
        return ""
    if isinstance(cell, datetime) and cell.time() == time():
        return cell.date().isoformat()
    if isinstance(cell, float | np.floating) and float(cell).is_integer():
        return str(int(cell))
    return str(cell).strip()


def encode_labels(cells: Any) -> tuple[NDArray[Any], tuple[str, ...]]:
    """Each cell's position among the distinct labels, which are in order of first appearance."""
    cells = _unmasked(cells)
    array = np.array(cells, dtype=object) if isinstance(cells, list) else np.asarray(cells)
    distinct: Sequence[Any]
    if array.dtype == object:
        distinct, inverse = array.ravel().tolist(), np.arange(array.size)
        if set(map(type, distinct)) <= {str, type(None)}:
            numbers = {cell: number for number, cell in enumerate(dict.fromkeys(distinct))}
            distinct, inverse = list(numbers), np.fromiter(map(numbers.__getitem__, distinct), np.intp, array.size)
    else:
        _, first, inverse = np.unique(array.ravel(), return_index=True, return_inverse=True)
        order = np.argsort(first)
        distinct, inverse = list(array.ravel()[first[order]]), np.argsort(order)[inverse]
    positions: dict[str, int] = {}
    texts = (cell.strip() if type(cell) is str else label_of(cell) for cell in distinct)
    codes = np.array([positions.setdefault(text, len(positions)) if text else np.nan for text in texts], dtype=float)
    return codes[inverse].reshape(array.shape), tuple(positions)


def row_labels(values: Any) -> tuple[str, ...]:
    """The index of a pandas column or table, if it names each row. Unnamed whole numbers only count the rows."""
    index: Any = getattr(values, "index", None)
    if not getattr(index, "is_unique", False) or (index.name is None and index.dtype.kind in "iu"):
        return ()
    return tuple(map(label_of, index))


def ranks_of(values: Any) -> NDArray[Any] | None:
    """0 and 1 for an ordered pandas categorical of two levels whose wording does not say which is yes."""
    dtype: Any = getattr(values, "dtype", None)
    if not getattr(dtype, "ordered", False) or len(dtype.categories) != 2:
        return None
    if affirmative([label_of(level) for level in dtype.categories])[1]:
        return None
    codes = np.asarray(getattr(values, "cat", values).codes)
    return np.where(codes < 0, np.nan, codes)


def affirmative(labels: Sequence[str]) -> tuple[str | None, bool]:
    """Which of at most two labels counts as 1, and whether its wording says so. If not, it is the later in the
    alphabet, as in R."""
    yes, no = ([label for label in labels if label.casefold() in words] for words in (_YES, _NO))
    if len(yes) + len(no) == len(labels) and len(yes) <= 1 and len(no) <= 1:
        return next(iter(yes), None), True
    return max(labels, key=lambda label: (label in yes, label.casefold())), False
