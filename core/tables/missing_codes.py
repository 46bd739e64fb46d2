"""Numbers such as −999 that a publisher writes where a value is missing."""

from __future__ import annotations

import re

import numpy as np

from core.graph.data import Array

_CODE = re.compile(r"-?(?:9\.?9[9.]*[0-8]?|7{3,}|8{3,})|-[19]")
MIN_GAP = 2
"""How far a code lies from the nearest other value, in standard deviations of the others."""


def suspected_code(values: Array) -> tuple[float, int] | None:
    """A repeated least or greatest value that looks like a code and lies far from the rest, and how often it occurs."""
    values = values[~np.isnan(values)]
    for code in (values.min(), values.max()) if values.size else ():
        others = values[values != code]
        if values.size - others.size < 2 or len(np.unique(others)) < 2 or not _CODE.fullmatch(f"{code:.15g}"):
            continue
        # The spacing spares a scale such as −1, 0, 1.
        if np.abs(others - code).min() > MIN_GAP * max(others.std(), np.median(np.diff(np.unique(others)))):
            return float(code), values.size - others.size
    return None
