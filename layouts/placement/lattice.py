"""Which node goes where, in rows and columns: a beam search for few bends, short edges and clean plates.

A port whose way is blocked gets a new row or column in front of it, so any tree comes out with straight edges
and no crossings.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from heapq import nsmallest
from itertools import product
from math import inf
from operator import itemgetter
from typing import NamedTuple

from layouts.cancelling import stop_if_cancelled
from layouts.notation.geometry import ORIENTATIONS, turned_point
from layouts.placement.lattice_cells import (
    STEP,
    Cell,
    Placement,
    Sides,
    Span,
    ahead_of,
    bends_between,
    cells_passed,
    covers,
    fewest_bends,
    including,
    span_of,
)
from layouts.placement.ordering import Order, placing_order

_BEND_COST = 1.6
_LENGTH_COST = 0.45
"""The cost of each cell that an edge passes through."""
_CROSSING_COST = 2.0
_DETOUR_COST = 4.5
"""The cost of an edge that has to go round a node or another edge."""
_INSERTION_COST = 0.5
"""The cost of inserting a row or column."""
_GROWTH_COST = 0.12
"""The cost of each cell by which the whole layout grows."""
_SEARCH_BUDGET = 1200
"""Partial layouts kept, summed over all steps of the search."""
_MAX_BEAM_WIDTH = 90


class Piece(NamedTuple):
    """A node with a cell of its own."""

    links: tuple[tuple[int, int], ...]
    """For each port that leads to another piece: that piece, and the place of this link among its links."""
    poses: tuple[tuple[Sides, float], ...]
    """The ways it can be turned: the side of each link, and its penalty."""
    plates: frozenset[str]
    wrong_plate_cost: float
    """The cost of lying in the box of a plate that it is not on."""


@dataclass(slots=True)
class _Layout:
    cost: float
    placements: dict[int, Placement]
    filled: set[Cell]
    wired: dict[Cell, int]
    """Cells that edges pass through: bit 1 across, bit 2 down."""
    spans: dict[str | None, Span]
    """The cells covered by each plate, and under None by the whole."""


class _Move(NamedTuple):
    priority: float
    """The cost so far, plus an estimate of the cost to come."""
    cost: float
    base: _Layout
    placement: Placement


class _Goal(NamedTuple):
    """Where a cycle has to close."""

    onward: int
    """The link of the present piece that goes on round the cycle."""
    pieces_left: int
    cell: Cell
    side: int


@lru_cache(maxsize=128)
def lattice_placements(pieces: tuple[Piece, ...], may_turn: bool) -> tuple[Placement, ...]:
    """A placement for each piece. With `may_turn`, the penalties of poses only choose which way up it ends."""
    neighbours = [[other for other, _ in piece.links] for piece in pieces]
    rank = [len(piece.plates) for piece in pieces]
    cost, placements = _search(pieces, placing_order(neighbours, rank, [range(len(pieces))]), may_turn)
    if _has_node_in_wrong_plate(pieces, placements):
        # Filling the inmost plates first costs longer edges, but keeps the boxes clean.
        regions = sorted({piece.plates for piece in pieces}, key=lambda plates: (-len(plates), sorted(plates)))
        stages = ([index for index, piece in enumerate(pieces) if piece.plates == region] for region in regions)
        cost, placements = min((cost, placements), _search(pieces, placing_order(neighbours, rank, stages), may_turn))
    return placements


def _has_node_in_wrong_plate(pieces: Sequence[Piece], placements: Sequence[Placement]) -> bool:
    placed = list(zip(pieces, placements, strict=True))
    for plate in frozenset[str]().union(*(piece.plates for piece in pieces)):
        span = span_of(placement.cell for piece, placement in placed if plate in piece.plates)
        if any(
            covers(span, placement.cell)
            for piece, placement in placed
            if plate not in piece.plates and piece.wrong_plate_cost > 1
        ):
            return True
    return False


def _search(pieces: Sequence[Piece], order: Order, may_turn: bool) -> tuple[float, tuple[Placement, ...]]:
    width = max(1, min(_MAX_BEAM_WIDTH, _SEARCH_BUDGET // len(pieces)))
    root = order[0][0]
    empty = _Layout(0.0, {}, set(), {}, {})
    poses = [pose for pose in pieces[root].poses if not may_turn or _is_canonical(pose[0])]
    beam = [
        _apply(pieces, root, _Move(0, 0 if may_turn else penalty, empty, Placement((0, 0), sides)))
        for sides, penalty in poses
    ]
    for index, ear in order[1:]:
        stop_if_cancelled()
        moves = (move for layout in beam for move in _moves(pieces, layout, index, ear, may_turn))
        beam = [_apply(pieces, index, move) for move in nsmallest(width, moves, key=itemgetter(0))]
    turns = ORIENTATIONS if may_turn else ORIENTATIONS[:1]
    return min((_finished(pieces, layout, *turn) for layout in beam for turn in turns), key=itemgetter(0))


def _is_canonical(sides: Sides) -> bool:
    """True for one of each set of poses that are turns or mirror images of each other."""
    return sides[:1] in ((), (2,)) and next((side for side in sides if side % 2), 1) == 1


def _finished(
    pieces: Sequence[Piece], layout: _Layout, rotation: int, mirrored: bool
) -> tuple[float, tuple[Placement, ...]]:
    placements, cost = [], layout.cost
    for index, piece in enumerate(pieces):
        cell, sides = layout.placements[index]
        column, row = turned_point(cell, rotation, mirrored)
        sides = tuple(((-side if mirrored else side) + rotation) % 4 for side in sides)
        placements.append(Placement((int(column), int(row)), sides))
        cost += dict(piece.poses)[sides]
    left, top, right, bottom = layout.spans[None]
    tallness = (bottom - top - right + left) * (-1 if rotation % 2 else 1)
    return cost + 0.4 * max(0, tallness + 1), tuple(placements)


def _moves(
    pieces: Sequence[Piece], layout: _Layout, index: int, ear: tuple[int, ...] | None, may_turn: bool
) -> Iterator[_Move]:
    """The candidate placements of one piece. `ear` holds the rest of its cycle, up to the placed piece that ends it."""
    piece = pieces[index]
    joined = [(slot, other, back) for slot, (other, back) in enumerate(piece.links) if other in layout.placements]
    best = inf
    for slot, other, back in joined[:2]:
        cell, sides = layout.placements[other]
        front = ahead_of(cell, sides[back])
        crowded = front in layout.filled or front in layout.wired
        may_bend = len(piece.links) > 1 and (ear is not None or piece.plates != pieces[other].plates)
        may_bend |= sides.count(sides[back]) > 1
        for base in (layout, _with_line_inserted(pieces, layout, cell, sides[back])) if crowded else (layout,):
            targets = [base.placements[them].cell for _, them, _ in joined]
            goal = _goal(pieces, base, index, ear)
            for spot, facing in _spots(base, base.placements[other].cell, sides[back], targets, piece.plates, may_bend):
                poses = (pose for pose in piece.poses if pose[0][slot] == facing)
                placing = _placing_cost(pieces, base, piece, spot)
                best = min(best, placing)
                yield from _posed(piece, base, spot, placing, poses, goal, may_turn)
    if best > _DETOUR_COST:
        # Nothing is joined to it yet, or every near placement is in a wrong box.
        for spot in _perimeter_cells(layout):
            if (placing := _placing_cost(pieces, layout, piece, spot)) < best:
                yield from _posed(piece, layout, spot, placing, piece.poses, None, may_turn)


def _posed(
    piece: Piece,
    base: _Layout,
    spot: Cell,
    placing: float,
    poses: Iterable[tuple[Sides, float]],
    goal: _Goal | None,
    may_turn: bool,
) -> Iterator[_Move]:
    for sides, penalty in poses:
        cost, estimate = base.cost + placing + (0 if may_turn else penalty), 0.0
        for side, (other, back) in zip(sides, piece.links, strict=True):
            if placement := base.placements.get(other):
                cost += _wire_cost(base, spot, side, placement.cell, placement.sides[back])
            elif (ahead := ahead_of(spot, side)) in base.filled or ahead in base.wired:
                estimate += _INSERTION_COST
        if goal:
            distance = abs(goal.cell[0] - spot[0]) + abs(goal.cell[1] - spot[1])
            estimate += _LENGTH_COST * max(0, distance - goal.pieces_left - 1)
            bends = fewest_bends(spot, sides[goal.onward], goal.cell, goal.side)
            estimate += _BEND_COST * max(0.0, bends - 0.8 * goal.pieces_left)
        yield _Move(cost + estimate, cost, base, Placement(spot, sides))


def _perimeter_cells(layout: _Layout) -> list[Cell]:
    """Free cells along the outside of the boxes so far."""
    spots: set[Cell] = set()
    for left, top, right, bottom in layout.spans.values():
        spots.update(product((left - 1, right + 1), (top, (top + bottom) // 2, bottom)))
        spots.update(product((left, (left + right) // 2, right), (top - 1, bottom + 1)))
    return sorted(spots - layout.filled)


def _goal(pieces: Sequence[Piece], layout: _Layout, index: int, ear: tuple[int, ...] | None) -> _Goal | None:
    if ear is None or len(ear) < 2:
        return None
    onward = [other for other, _ in pieces[index].links].index(ear[0])
    back = next(back for other, back in pieces[ear[-2]].links if other == ear[-1])
    cell, sides = layout.placements[ear[-1]]
    return _Goal(onward, len(ear) - 1, cell, sides[back])


def _spots(
    layout: _Layout, start: Cell, side: int, targets: Sequence[Cell], plates: frozenset[str], may_bend: bool
) -> Iterator[tuple[Cell, int]]:
    """Free cells ahead of a port or round one corner, each with the side that faces back along the edge."""
    dx, dy = STEP[side]
    reaches = {1, 2, *((cell[0] - start[0]) * dx + (cell[1] - start[1]) * dy for cell in targets)}
    for plate, span in layout.spans.items():
        if plate is not None and plate not in plates:
            reaches.add((span[side] - start[side % 2]) * (dx + dy) + 1)
    for reach in range(1, max(reaches) + 1):
        spot = (start[0] + dx * reach, start[1] + dy * reach)
        if spot in layout.filled:
            return
        if reach not in reaches:
            continue
        if reach == 1 or spot not in layout.wired:
            yield spot, (side + 2) % 4
        for turn in ((side + 1) % 4, (side + 3) % 4) if may_bend else ():
            round_corner = ahead_of(spot, turn)
            if round_corner not in layout.filled and round_corner not in layout.wired:
                yield round_corner, (turn + 2) % 4


def _placing_cost(pieces: Sequence[Piece], layout: _Layout, piece: Piece, spot: Cell) -> float:
    cost = 2 * _DETOUR_COST * (spot in layout.wired)
    for plate, span in layout.spans.items():
        inside = covers(span, spot)
        if plate is None:
            cost += 0 if inside else _GROWTH_COST * (_size_cost(including(span, spot)) - _size_cost(span))
        elif plate not in piece.plates:
            cost += piece.wrong_plate_cost * inside
        elif not inside:
            wider = including(span, spot)
            for other, (cell, _) in layout.placements.items():
                if plate not in pieces[other].plates and covers(wider, cell) and not covers(span, cell):
                    cost += pieces[other].wrong_plate_cost
    return cost


def _size_cost(span: Span) -> float:
    width, height = span[2] - span[0], span[3] - span[1]
    return width + height + max(width, height)


def _wire_cost(layout: _Layout, a: Cell, a_side: int, b: Cell, b_side: int) -> float:
    bends = fewest_bends(a, a_side, b, b_side)
    cost = _BEND_COST * bends + _LENGTH_COST * (abs(a[0] - b[0]) + abs(a[1] - b[1]) - 1)
    if bends > 1:
        return cost + _CROSSING_COST
    for cell, bits in cells_passed(a, a_side, b):
        if cell in layout.filled or layout.wired.get(cell, 0) & bits:
            return cost + _DETOUR_COST
        cost += _CROSSING_COST * (cell in layout.wired)
    return cost


def _mark_edge_cells(wired: dict[Cell, int], a: Placement, a_slot: int, b: Placement, b_slot: int) -> None:
    if bends_between(a, a_slot, b, b_slot) < 2:
        for cell, bits in cells_passed(a.cell, a.sides[a_slot], b.cell):
            wired[cell] = wired.get(cell, 0) | bits


def _apply(pieces: Sequence[Piece], index: int, move: _Move) -> _Layout:
    base, placement = move.base, move.placement
    wired, spans = dict(base.wired), dict(base.spans)
    for slot, (other, back) in enumerate(pieces[index].links):
        if other in base.placements:
            _mark_edge_cells(wired, placement, slot, base.placements[other], back)
    for plate in (None, *sorted(pieces[index].plates)):
        spans[plate] = including(spans.get(plate, (*placement.cell, *placement.cell)), placement.cell)
    return _Layout(move.cost, {**base.placements, index: placement}, base.filled | {placement.cell}, wired, spans)


def _with_line_inserted(pieces: Sequence[Piece], layout: _Layout, start: Cell, side: int) -> _Layout:
    """The layout with an empty row or column pushed in on one side of a cell."""
    axis = side % 2
    cut = start[axis] + (side >= 2)

    def shift(cell: Cell) -> Cell:
        return cell if cell[axis] < cut else (cell[0], cell[1] + 1) if axis else (cell[0] + 1, cell[1])

    placements = {index: Placement(shift(cell), sides) for index, (cell, sides) in layout.placements.items()}
    wired = {shift(cell): bits for cell, bits in layout.wired.items()}
    cost = layout.cost + _INSERTION_COST
    for index, placement in placements.items():
        if placement.cell[axis] < cut:
            for slot, (other, back) in enumerate(pieces[index].links):
                if other in placements and placements[other].cell[axis] > cut:
                    cost += _LENGTH_COST / 3
                    _mark_edge_cells(wired, placement, slot, placements[other], back)
    spans = {plate: (*shift(span[:2]), *shift(span[2:])) for plate, span in layout.spans.items()}
    return _Layout(cost, placements, {placement.cell for placement in placements.values()}, wired, spans)
