"""Which of a column's readings was meant: 01/02/2024 alone does not tell, but its neighbours often do."""

from __future__ import annotations

import numpy as np

from core.graph.data import Array
from core.tables.dates import Reading
from core.tables.errors import CellError
from core.tables.spacing import grid_of

MIN_ORDERLINESS = 0.8


def likeliest(readings: list[Reading]) -> list[Reading]:
    """The readings that the column leaves possible. The file's own order decides first, and then even spacing."""
    if len(readings) > 1:
        orderliness = [_orderliness(reading.times) for reading in readings]
        if in_order := max(orderliness) >= MIN_ORDERLINESS:
            readings = [one for one, score in zip(readings, orderliness, strict=True) if score == max(orderliness)]
        evenness = [_evenness(reading.times) for reading in readings]
        usual = max((score for one, score in zip(readings, evenness, strict=True) if not one.rare), default=-1.0)
        kept = [(one, score) for one, score in zip(readings, evenness, strict=True) if not one.rare or score > usual]
        # Even spacing may choose between dates, but is too little to reorder rows on.
        decides = in_order or same_order([one for one, _ in kept])
        readings = [one for one, score in kept if not decides or score == max(evenness)]
    if not all(reading.has_year for reading in readings):
        first = int((~np.isnat(readings[0].times)).argmax())
        raise CellError(first, "seems to have no year. Write dates as 2024-01-31")
    return readings


def same_order(readings: list[Reading]) -> bool:
    first, *others = (np.argsort(reading.times, kind="stable") for reading in readings)
    return all(np.array_equal(first, other) for other in others)


def ambiguity(readings: list[Reading]) -> CellError:
    first, second = readings[:2]
    differs = (first.times != second.times) & ~np.isnat(first.times)
    choice = f"{first.how} or {second.how}" if first.how and second.how else "read in two ways"
    return CellError(int(differs.argmax()), f"could be {choice}. Write dates as 2024-01-31")


def _orderliness(times: Array) -> float:
    """The share of times that first appear beside their neighbour in time, all in one direction."""
    _, first_rows = np.unique(times[~np.isnat(times)], return_index=True)
    moves = np.diff(np.argsort(first_rows))
    return float(max((moves == 1).mean(), (moves == -1).mean())) if moves.size else 1.0


def _evenness(times: Array) -> float:
    """The share of the grid's periods that have a row."""
    grid = grid_of(np.unique(times[~np.isnat(times)]))
    return len(grid.steps) / (grid.steps[-1] + 1) if grid.regular and len(grid.steps) else 0.0
