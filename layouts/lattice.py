"""Which node goes where, in rows and columns: a beam search for few bends, short edges and clean plates.

A port whose way is blocked pushes a new row or column in front of itself, so any tree comes out with straight edges
and no crossings. Sides are numbered as in `SIDES`.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from heapq import nsmallest
from operator import itemgetter
from typing import NamedTuple

from layouts.geometry import ORIENTATIONS, OUTWARD, SIDES, turned_point
from layouts.ordering import placing_order

Cell = tuple[int, int]
Sides = tuple[int, ...]
Span = tuple[int, int, int, int]

STEP = tuple(OUTWARD[side] for side in SIDES)
_BEND, _LENGTH, _CROSSING, _DETOUR, _STRETCH, _SPREAD = 1.6, 0.45, 2.0, 4.5, 0.5, 0.12
_EFFORT = 1200
"""Partial layouts kept, summed over all steps of the search."""
_WIDEST_BEAM = 90


class Piece(NamedTuple):
    """A node with a cell of its own."""

    links: tuple[tuple[int, int], ...]
    """For each port that leads to another piece: that piece, and the place of this link among its links."""
    poses: tuple[tuple[Sides, float], ...]
    """The ways it can be turned: the side of each link, and how much that way is disliked."""
    plates: frozenset[str]
    trespass: float
    """The price of lying in the box of a plate that it is not on."""


class Seat(NamedTuple):
    cell: Cell
    sides: Sides


@dataclass(slots=True)
class _Layout:
    cost: float
    seats: dict[int, Seat]
    filled: set[Cell]
    wired: dict[Cell, int]
    """Cells that edges pass through: bit 1 across, bit 2 down."""
    spans: dict[str | None, Span]
    """The cells covered by each plate, and under None by the whole."""


class _Move(NamedTuple):
    promise: float
    cost: float
    base: _Layout
    seat: Seat


@lru_cache(maxsize=128)
def seats_for(pieces: tuple[Piece, ...], may_turn: bool) -> tuple[Seat, ...]:
    """Seats for a connected set of pieces. With `may_turn`, likes and dislikes only choose which way up it ends."""
    order = placing_order([[other for other, _ in piece.links] for piece in pieces], [len(p.plates) for p in pieces])
    width = max(1, min(_WIDEST_BEAM, _EFFORT // len(pieces)))
    root = order[0][0]
    empty = _Layout(0.0, {}, set(), {}, {})
    poses = [pose for pose in pieces[root].poses if not may_turn or _is_upright(pose[0])]
    beam = [
        _apply(pieces, root, _Move(0, 0 if may_turn else dislike, empty, Seat((0, 0), sides)))
        for sides, dislike in poses
    ]
    for index, ear in order[1:]:
        moves = (move for layout in beam for move in _moves(pieces, layout, index, ear, may_turn))
        beam = [_apply(pieces, index, move) for move in nsmallest(width, moves, key=itemgetter(0))]
    turns = ORIENTATIONS if may_turn else ORIENTATIONS[:1]
    return min((_finished(pieces, layout, *turn) for layout in beam for turn in turns), key=itemgetter(0))[1]


def _is_upright(sides: Sides) -> bool:
    """True for one of each set of poses that are turns or mirror images of each other."""
    return sides[:1] in ((), (2,)) and next((side for side in sides if side % 2), 1) == 1


def _finished(
    pieces: Sequence[Piece], layout: _Layout, rotation: int, mirrored: bool
) -> tuple[float, tuple[Seat, ...]]:
    seats, cost = [], layout.cost
    for index, piece in enumerate(pieces):
        cell, sides = layout.seats[index]
        column, row = turned_point(cell, rotation, mirrored)
        sides = tuple(((-side if mirrored else side) + rotation) % 4 for side in sides)
        seats.append(Seat((int(column), int(row)), sides))
        cost += dict(piece.poses)[sides]
    left, top, right, bottom = layout.spans[None]
    tallness = (bottom - top - right + left) * (-1 if rotation % 2 else 1)
    return cost + 0.3 * max(0, tallness), tuple(seats)


def _moves(
    pieces: Sequence[Piece], layout: _Layout, index: int, ear: tuple[int, ...] | None, may_turn: bool
) -> Iterator[_Move]:
    """Every promising seat for one piece. `ear` holds the rest of its cycle, up to the seated piece that ends it."""
    piece = pieces[index]
    joined = [(slot, other, back) for slot, (other, back) in enumerate(piece.links) if other in layout.seats]
    waiting = [slot for slot, (other, _) in enumerate(piece.links) if other not in layout.seats]
    for slot, other, back in joined[:2]:
        cell, sides = layout.seats[other]
        front = (cell[0] + STEP[sides[back]][0], cell[1] + STEP[sides[back]][1])
        crowded = front in layout.filled or front in layout.wired
        for base in (layout, _stretched(pieces, layout, cell, sides[back])) if crowded else (layout,):
            ends = [(mine, base.seats[them].cell, base.seats[them].sides[theirs]) for mine, them, theirs in joined]
            goal = _goal(pieces, base, index, ear)
            bendy = len(piece.links) > 1 and (ear is not None or piece.plates != pieces[other].plates)
            for spot, facing in _spots(base, base.seats[other].cell, sides[back], ends, piece.plates, bendy):
                placing = base.cost + _placing_cost(pieces, base, piece, spot)
                for pose, dislike in piece.poses:
                    if pose[slot] != facing:
                        continue
                    cost = placing + (0 if may_turn else dislike)
                    cost += sum([_wire_cost(base, spot, pose[mine], there, way) for mine, there, way in ends])
                    promise = cost
                    for onward in waiting:
                        ahead = (spot[0] + STEP[pose[onward]][0], spot[1] + STEP[pose[onward]][1])
                        promise += _STRETCH * (ahead in base.filled or ahead in base.wired)
                    if goal:
                        onward, left, target, side = goal
                        distance = abs(target[0] - spot[0]) + abs(target[1] - spot[1])
                        promise += _LENGTH * max(0, distance - left - 1)
                        promise += _BEND * max(0.0, _bends(spot, pose[onward], target, side) - 0.8 * left)
                    yield _Move(promise, cost, base, Seat(spot, pose))


def _goal(
    pieces: Sequence[Piece], layout: _Layout, index: int, ear: tuple[int, ...] | None
) -> tuple[int, int, Cell, int] | None:
    """Where a cycle has to close: this piece's onward link, the pieces still to come, the last cell and its side."""
    if ear is None or len(ear) < 2:
        return None
    onward = [other for other, _ in pieces[index].links].index(ear[0])
    back = next(back for other, back in pieces[ear[-2]].links if other == ear[-1])
    cell, sides = layout.seats[ear[-1]]
    return onward, len(ear) - 1, cell, sides[back]


def _spots(
    layout: _Layout, start: Cell, side: int, ends: Sequence[tuple[int, Cell, int]], plates: frozenset[str], bendy: bool
) -> Iterator[tuple[Cell, int]]:
    """Free cells ahead of a port or round one corner, each with the side that faces back along the edge."""
    dx, dy = STEP[side]
    reaches = {1, 2, *((cell[0] - start[0]) * dx + (cell[1] - start[1]) * dy for _, cell, _ in ends)}
    for plate, span in layout.spans.items():
        if plate is not None and plate not in plates:
            reaches.add((span[side] - start[side % 2]) * (dx + dy) + 1)
    for reach in range(1, max(reaches) + 1):
        spot = (start[0] + dx * reach, start[1] + dy * reach)
        if spot in layout.filled:
            return
        if reach not in reaches or spot in layout.wired:
            continue
        yield spot, (side + 2) % 4
        for turn in ((side + 1) % 4, (side + 3) % 4) if bendy else ():
            round_corner = (spot[0] + STEP[turn][0], spot[1] + STEP[turn][1])
            if round_corner not in layout.filled and round_corner not in layout.wired:
                yield round_corner, (turn + 2) % 4


def _placing_cost(pieces: Sequence[Piece], layout: _Layout, piece: Piece, spot: Cell) -> float:
    cost = 0.0
    for plate, span in layout.spans.items():
        inside = covers(span, spot)
        if plate is None:
            cost += 0 if inside else _SPREAD * (_girth(_including(span, spot)) - _girth(span))
        elif plate not in piece.plates:
            cost += piece.trespass * inside
        elif not inside:
            wider = _including(span, spot)
            for other, (cell, _) in layout.seats.items():
                if plate not in pieces[other].plates and covers(wider, cell) and not covers(span, cell):
                    cost += pieces[other].trespass
    return cost


def _girth(span: Span) -> float:
    width, height = span[2] - span[0], span[3] - span[1]
    return width + height + max(width, height)


def covers(span: Span, cell: Cell) -> bool:
    return span[0] <= cell[0] <= span[2] and span[1] <= cell[1] <= span[3]


def _including(span: Span, cell: Cell) -> Span:
    return min(span[0], cell[0]), min(span[1], cell[1]), max(span[2], cell[0]), max(span[3], cell[1])


def _wire_cost(layout: _Layout, a: Cell, a_side: int, b: Cell, b_side: int) -> float:
    bends = _bends(a, a_side, b, b_side)
    cost = _BEND * bends + _LENGTH * (abs(a[0] - b[0]) + abs(a[1] - b[1]) - 1)
    if bends > 1:
        return cost + _CROSSING
    for cell, bits in _passes(a, a_side, b):
        if cell in layout.filled or layout.wired.get(cell, 0) & bits:
            return cost + _DETOUR
        cost += _CROSSING * (cell in layout.wired)
    return cost


def _bends(a: Cell, a_side: int, b: Cell, b_side: int) -> int:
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


def bends_between(a: Seat, a_slot: int, b: Seat, b_slot: int) -> int:
    return _bends(a.cell, a.sides[a_slot], b.cell, b.sides[b_slot])


def _passes(a: Cell, a_side: int, b: Cell) -> Iterator[tuple[Cell, int]]:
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


def _lay(wired: dict[Cell, int], a: Seat, a_slot: int, b: Seat, b_slot: int) -> None:
    if bends_between(a, a_slot, b, b_slot) < 2:
        for cell, bits in _passes(a.cell, a.sides[a_slot], b.cell):
            wired[cell] = wired.get(cell, 0) | bits


def _apply(pieces: Sequence[Piece], index: int, move: _Move) -> _Layout:
    base, seat = move.base, move.seat
    wired, spans = dict(base.wired), dict(base.spans)
    for slot, (other, back) in enumerate(pieces[index].links):
        if other in base.seats:
            _lay(wired, seat, slot, base.seats[other], back)
    for plate in (None, *sorted(pieces[index].plates)):
        spans[plate] = _including(spans.get(plate, (*seat.cell, *seat.cell)), seat.cell)
    return _Layout(move.cost, {**base.seats, index: seat}, base.filled | {seat.cell}, wired, spans)


def _stretched(pieces: Sequence[Piece], layout: _Layout, start: Cell, side: int) -> _Layout:
    """The layout with an empty row or column pushed in on one side of a cell."""
    axis = side % 2
    cut = start[axis] + (side >= 2)

    def shift(cell: Cell) -> Cell:
        return cell if cell[axis] < cut else (cell[0], cell[1] + 1) if axis else (cell[0] + 1, cell[1])

    seats = {index: Seat(shift(cell), sides) for index, (cell, sides) in layout.seats.items()}
    wired = {shift(cell): bits for cell, bits in layout.wired.items()}
    cost = layout.cost + _STRETCH
    for index, seat in seats.items():
        if seat.cell[axis] < cut:
            for slot, (other, back) in enumerate(pieces[index].links):
                if other in seats and seats[other].cell[axis] > cut:
                    cost += _LENGTH / 3
                    _lay(wired, seat, slot, seats[other], back)
    spans = {plate: (*shift(span[:2]), *shift(span[2:])) for plate, span in layout.spans.items()}
    return _Layout(cost, seats, {seat.cell for seat in seats.values()}, wired, spans)
