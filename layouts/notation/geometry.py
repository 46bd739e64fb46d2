"""Boxes, sides and polylines, in canvas pixels with y downwards."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil

import numpy as np

from core.graph import Point, Side
from core.graph.data import Array

GRID = 10
"""Tidy puts centres and corners on multiples of this."""

SIDES: tuple[Side, ...] = ("west", "north", "east", "south")
"""Clockwise."""
OUTWARD: dict[Side, tuple[int, int]] = {"west": (-1, 0), "north": (0, -1), "east": (1, 0), "south": (0, 1)}
OPPOSITE: dict[Side, Side] = {"west": "east", "north": "south", "east": "west", "south": "north"}
ORIENTATIONS = tuple((rotation, mirrored) for rotation in range(4) for mirrored in (False, True))


# Never changed, but not frozen: a scene makes thousands, and frozen ones take three times as long to make.
@dataclass(slots=True, unsafe_hash=True)
class Box:
    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def around(cls, x: float, y: float, width: float, height: float) -> Box:
        return cls(x - width / 2, y - height / 2, x + width / 2, y + height / 2)

    @classmethod
    def between(cls, a: Point, b: Point) -> Box:
        left, right = (a[0], b[0]) if a[0] < b[0] else (b[0], a[0])
        top, bottom = (a[1], b[1]) if a[1] < b[1] else (b[1], a[1])
        return cls(left, top, right, bottom)

    @classmethod
    def enclosing(cls, boxes: Iterable[Box]) -> Box:
        found = list(boxes) or [cls(0, 0, 0, 0)]
        return cls(
            min([box.left for box in found]),
            min([box.top for box in found]),
            max([box.right for box in found]),
            max([box.bottom for box in found]),
        )

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.bottom - self.top

    @property
    def centre(self) -> Point:
        return (self.left + self.right) / 2, (self.top + self.bottom) / 2

    def grown(self, margin: float) -> Box:
        return Box(self.left - margin, self.top - margin, self.right + margin, self.bottom + margin)

    def moved(self, dx: float, dy: float) -> Box:
        return Box(self.left + dx, self.top + dy, self.right + dx, self.bottom + dy)

    def overlaps(self, other: Box) -> bool:
        """Boxes that only touch do not overlap."""
        return (
            self.left < other.right and other.left < self.right and self.top < other.bottom and other.top < self.bottom
        )

    def contains(self, other: Box) -> bool:
        return (
            self.left <= other.left
            and other.right <= self.right
            and self.top <= other.top
            and other.bottom <= self.bottom
        )


class Occupied:
    """A spatial hash of boxes, which finds those that overlap a given box without looking at them all."""

    _CELL = 128
    _MAX_CELLS = 64

    def __init__(self, boxes: Iterable[Box] = ()) -> None:
        self._cells: defaultdict[tuple[float, float], list[Box]] = defaultdict(list)
        self._large: list[Box] = []
        self.boxes: list[Box] = []
        for box in boxes:
            self.add(box)

    def add(self, box: Box) -> None:
        self.boxes.append(box)
        cells = self._cells_under(box)
        if cells is None:
            self._large.append(box)
        for cell in cells or ():
            self._cells[cell].append(box)

    def overlapping(self, box: Box) -> list[Box]:
        """A box may come more than once."""
        cells = self._cells_under(box)
        near = self.boxes if cells is None else self._large
        for cell in cells or ():
            near = near + self._cells[cell]
        left, top, right, bottom = box.left, box.top, box.right, box.bottom
        return [b for b in near if left < b.right and b.left < right and top < b.bottom and b.top < bottom]

    def blocks(self, box: Box) -> bool:
        return bool(self.overlapping(box))

    def way_out(self, box: Box) -> Point:
        """The shortest shift, in one direction and by whole grid steps, after which `box` overlaps nothing."""

        def slide(dx: int, dy: int) -> Point:
            distance = 0.0
            while met := self.overlapping(at := box.moved(dx * distance, dy * distance)):
                far = Box.enclosing(met)
                across = far.right - at.left if dx > 0 else at.right - far.left
                down = far.bottom - at.top if dy > 0 else at.bottom - far.top
                distance += snapped_up(across if dx else down)
            return dx * distance, dy * distance

        return min((slide(*step) for step in OUTWARD.values()), key=lambda shift: abs(shift[0]) + abs(shift[1]))

    def _cells_under(self, box: Box) -> Sequence[tuple[float, float]] | None:
        size = self._CELL
        left, right, top, bottom = box.left // size, box.right // size, box.top // size, box.bottom // size
        if right - left + bottom - top <= 1:
            return ((left, top),) if left == right and top == bottom else ((left, top), (right, bottom))
        if (right - left + 1) * (bottom - top + 1) > self._MAX_CELLS:
            return None
        return [(x, y) for x in range(int(left), int(right) + 1) for y in range(int(top), int(bottom) + 1)]


def as_rows(boxes: Iterable[Box]) -> Array:
    """One row (left, top, right, bottom) for each box."""
    return np.array([(box.left, box.top, box.right, box.bottom) for box in boxes], dtype=float).reshape(-1, 4)


def turned_side(side: Side, rotation: int, mirrored: bool) -> Side:
    index = SIDES.index(side)
    return SIDES[((-index if mirrored else index) + rotation) % 4]


def turned_point(point: Point, rotation: int, mirrored: bool) -> Point:
    x, y = point[0], -point[1] if mirrored else point[1]
    for _ in range(rotation % 4):
        x, y = -y, x
    return x, y


def turns_from_east(side: Side) -> int:
    """Clockwise quarter turns."""
    return (SIDES.index(side) - SIDES.index("east")) % 4


def stepped(point: Point, side: Side, distance: float) -> Point:
    dx, dy = OUTWARD[side]
    return point[0] + dx * distance, point[1] + dy * distance


def shifted(points: Iterable[Point], dx: float, dy: float) -> tuple[Point, ...]:
    return tuple((x + dx, y + dy) for x, y in points)


def snapped(value: float) -> float:
    return float(round(value / GRID) * GRID)


def snapped_up(value: float) -> float:
    return float(ceil(value / GRID) * GRID)


def segments(points: Sequence[Point]) -> list[Box]:
    """An orthogonal polyline as boxes of no thickness."""
    return [Box.between(a, b) for a, b in pairwise(points)]


def corners_only(points: Iterable[Point]) -> tuple[Point, ...]:
    """The same orthogonal polyline without repeated points or points in mid-segment."""
    kept: list[Point] = []
    for point in points:
        if len(kept) > 1 and (kept[-2][0] == kept[-1][0] == point[0] or kept[-2][1] == kept[-1][1] == point[1]):
            kept.pop()
        if not kept or kept[-1] != point:
            kept.append(point)
    return tuple(kept)
