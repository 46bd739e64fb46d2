"""Arithmetic on the rows and columns that Tidy places nodes in. Sides are numbered as in `SIDES`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from layouts.notation.geometry import OUTWARD, SIDES

Cell = tuple[int, int]
Sides = tuple[int, ...]
Span = tuple[int, int, int, int]

STEP = tuple(OUTWARD[side] for side in SIDES)


class Placement(NamedTuple):
    cell: Cell
    sides: Sides


def ahead_of(cell: Cell, side: int) -> Cell:
    return cell[0] + STEP[side][0], cell[1] + STEP[side][1]


def covers(span: Span, cell: Cell) -> bool:
    return span[0] <= cell[0] <= span[2] and span[1] <= cell[1] <= span[3]


def span_of(cells: Iterable[Cell]) -> Span:
    columns, rows = zip(*cells, strict=True)
    return min(columns), min(rows), max(columns), max(rows)


def including(span: Span, cell: Cell) -> Span:
    return min(span[0], cell[0]), min(span[1], cell[1]), max(span[2], cell[0]), max(span[3], cell[1])


def fewest_bends(a: Cell, a_side: int, b: Cell, b_side: int) -> int:
    """The fewest corners on an edge that leaves each cell by the given side."""
    dx, dy = b[0] - a[0], b[1] - a[1]
    b_ahead = dx * STEP[a_side][0] + dy * STEP[a_side][1] > 0
    a_ahead = dx * STEP[b_side][0] + dy * STEP[b_side][1] < 0
    if (a_side - b_side) % 2:
        return 1 if a_ahead and b_ahead else 3
    in_line = (dx if a_side % 2 else dy) == 0
    if a_side == b_side:
        return 4 if in_line else 2
    return 4 if not b_ahead else 0 if in_line else 2


def bends_between(a: Placement, a_slot: int, b: Placement, b_slot: int) -> int:
    return fewest_bends(a.cell, a.sides[a_slot], b.cell, b.sides[b_slot])


def cells_passed(a: Cell, a_side: int, b: Cell) -> Iterator[tuple[Cell, int]]:
    """The cells strictly between the ends of a straight or once-bent edge."""
    corner = (a[0], b[1]) if a_side % 2 else (b[0], a[1])
    column, row = a
    for goal in (corner, b):
        while (column, row) != goal:
            across = column != goal[0]
            column += (goal[0] > column) - (goal[0] < column)
            row += (goal[1] > row) - (goal[1] < row)
            if (column, row) != b:
                yield (column, row), 3 if (column, row) == corner else 1 if across else 2
