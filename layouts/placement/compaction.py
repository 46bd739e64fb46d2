"""From rows and columns to pixels: one linear programme per axis pulls edges short and keeps everything apart."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import astuple, dataclass
from math import ceil
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_matrix

from core.graph import Point
from core.graph.data import Array
from layouts.cancelling import stop_if_cancelled
from layouts.composition.plates import NAME_STRIP, SPACING
from layouts.notation.elements import ScenePort
from layouts.notation.geometry import GRID, OUTWARD, Box
from layouts.placement.clusters import STUB
from layouts.placement.lattice_cells import Cell, span_of

_MISALIGNMENT_COST, _EXTENT_COST = 30.0, 0.05
_SCREEN = (840, 420)
"""The canvas on a 1366×768 screen, above a lesson's text."""


class End(NamedTuple):
    cluster: int
    port: ScenePort

    def offset(self, axis: int) -> float:
        return self.port.dy if axis else self.port.dx

    def stub_end(self, axis: int) -> float:
        return self.offset(axis) + STUB * OUTWARD[self.port.side][axis]

    def turning_point(self) -> float:
        axis = _axis_of(self)
        return self.stub_end(axis) + GRID * OUTWARD[self.port.side][axis]


class Wire(NamedTuple):
    start: End
    end: End
    bends: int


class _Bound(NamedTuple):
    """A coordinate that moves with one variable."""

    variable: int
    offset: float


@dataclass(frozen=True)
class _Block:
    """A rectangle that other blocks keep out of, unless they share an owner or cross it from the start."""

    low: tuple[_Bound, _Bound]
    high: tuple[_Bound, _Bound]
    owners: tuple[int, int]


def compacted(
    cells: Sequence[Cell], parts: Sequence[Sequence[Box]], wires: Sequence[Wire], plates: Sequence[Sequence[int]]
) -> tuple[list[Point], Box]:
    """The centre of each cluster, and the box round them all. `plates` lists the clusters in each box, inmost first."""
    problem = _Problem(cells, parts, wires, plates)
    orders = ((0, 1, 0), (1, 0, 1)) if len(cells) < 80 else ((0, 1),)
    solutions = [problem.solved(order) for order in orders] if len(cells) > 1 else [problem.initial_places()]
    best = min(solutions, key=lambda places: problem.cost(places))
    return [(float(x), float(y)) for x, y in best.T[: len(cells)]], problem.extent(best)


class _Problem:
    """Variables: a centre for each cluster, then a low and a high border for each plate and for the whole."""

    def __init__(
        self,
        cells: Sequence[Cell],
        parts: Sequence[Sequence[Box]],
        wires: Sequence[Wire],
        plates: Sequence[Sequence[int]],
    ) -> None:
        self.cells, self.wires = cells, wires
        self.extents = [Box.enclosing(boxes) for boxes in parts]
        self.groups = [*plates, range(len(cells))]
        self.paddings = []
        blocks = [_part_block(index, box) for index, boxes in enumerate(parts) for box in boxes]
        blocks += (block for wire in wires for block in self._wire_blocks(wire))
        for number, members in enumerate(plates):
            self.paddings.append(_padding(cells, members, plates[:number]))
            low, high = _Bound(len(cells) + 2 * number, 0), _Bound(len(cells) + 2 * number + 1, 0)
            blocks.append(_Block((low, low), (high, high), (low.variable, low.variable)))
        self.paddings.append(Box(0, 0, 0, 0))
        # Indexed [axis, block].
        self.low, self.high = (np.array([getattr(b, end) for b in blocks]).T for end in ("low", "high"))
        self.owners = np.array([block.owners for block in blocks])

    def _wire_blocks(self, wire: Wire) -> list[_Block]:
        a, b = wire.start, wire.end
        if wire.bends > 1:
            # Room to turn, so that the wire cannot meet that of a port which faces its own.
            return [_leg(end, _Bound(end.cluster, end.turning_point()), (end.cluster, end.cluster)) for end in (a, b)]
        if wire.bends == 0:
            return [_leg(a, _Bound(b.cluster, b.stub_end(_axis_of(a))), (a.cluster, b.cluster))]
        return [
            _leg(this, _Bound(that.cluster, that.offset(_axis_of(this))), (this.cluster, this.cluster))
            for this, that in ((a, b), (b, a))
        ]

    def _margins(self, group: int, cluster: int, axis: int) -> tuple[float, float]:
        """How far a group's borders lie before and after a member's centre, at least."""
        box, pad = self.extents[cluster], self.paddings[group]
        return (pad.top - box.top, box.bottom + pad.bottom) if axis else (pad.left - box.left, box.right + pad.right)

    def initial_places(self) -> Array:
        """A start with room to spare, indexed [axis, variable]."""
        reach = max(max(-box.left, -box.top, box.right, box.bottom) for box in self.extents)
        pitch = GRID * ceil((2 * reach + 2 * max(max(astuple(pad)) for pad in self.paddings)) / GRID + 8)
        places = np.zeros((2, len(self.cells) + 2 * len(self.groups)))
        places[:, : len(self.cells)] = pitch * np.array(self.cells).T
        for group, members in enumerate(self.groups):
            low = len(self.cells) + 2 * group
            for axis in (0, 1):
                margins = np.ceil(np.array([self._margins(group, member, axis) for member in members]) / GRID) * GRID
                places[axis, low] = np.min(places[axis, list(members)] - margins[:, 0])
                places[axis, low + 1] = np.max(places[axis, list(members)] + margins[:, 1])
        return places

    def solved(self, axes: Sequence[int]) -> Array:
        places = self.initial_places()
        for axis in axes:
            stop_if_cancelled()
            places[axis] = self._compacted_along(places, axis)
        return places

    def extent(self, places: Array) -> Box:
        (left, top), (right, bottom) = self._sides(places, self.low).min(1), self._sides(places, self.high).max(1)
        return Box(float(left), float(top), float(right), float(bottom))

    def cost(self, places: Array) -> float:
        box = self.extent(places)
        length = sum(np.abs(places[:, a.cluster] - places[:, b.cluster]).sum() for a, b, _ in self.wires)
        return float(length + sum(_SCREEN) * max(box.width / _SCREEN[0], box.height / _SCREEN[1]))

    @staticmethod
    def _sides(places: Array, bounds: Array) -> Array:
        return np.take_along_axis(places, bounds[0].astype(int), axis=1) + bounds[1]

    def _separations(self, places: Array, axis: int) -> list[tuple[int, int, float]]:
        """Blocks that face each other along this axis keep their order."""
        low, high = self._sides(places, self.low), self._sides(places, self.high)
        across = 1 - axis
        gaps = []
        for block in range(low.shape[1]):
            ahead = (low[axis] >= high[axis, block]) & (low[across] < high[across, block])
            ahead &= low[across, block] < high[across]
            for owner in self.owners[block]:
                ahead &= (self.owners[:, 0] != owner) & (self.owners[:, 1] != owner)
            before, reach = self.high[:, axis, block]
            gaps += [(int(before), int(after), reach - offset) for after, offset in self.low[:, axis, ahead].T.tolist()]
        return gaps

    def _compacted_along(self, places: Array, axis: int) -> Array:
        count = places.shape[1]
        costs = [0.0] * count
        gaps = self._separations(places, axis)
        for group, members in enumerate(self.groups):
            low = len(self.cells) + 2 * group
            costs[low], costs[low + 1] = -_EXTENT_COST, _EXTENT_COST
            for member in members:
                before, after = self._margins(group, member, axis)
                gaps += [(low, member, before), (member, low + 1, after)]
        rows: list[tuple[dict[int, float], float]] = []
        for wire in self.wires:
            a, b = sorted(wire[:2], key=lambda end: self.cells[end.cluster][axis])
            if self.cells[a.cluster][axis] < self.cells[b.cluster][axis]:
                gaps.append((a.cluster, b.cluster, a.stub_end(axis) - b.stub_end(axis) if wire.bends < 2 else 0.0))
                costs[a.cluster] -= 1
                costs[b.cluster] += 1
            else:
                # One more variable stands for the distance by which the two ports are out of line.
                skew = 0 if wire.bends else round((a.offset(axis) - b.offset(axis)) / GRID)
                rows += [({a.cluster: s, b.cluster: -s, len(costs): -1}, -s * skew) for s in (1, -1)]
                costs.append(1.0 if wire.bends else _MISALIGNMENT_COST)
        widest: dict[tuple[int, int], int] = {}
        for first, second, gap in gaps:
            if first != second:
                widest[first, second] = max(ceil(gap / GRID), widest.get((first, second), -(10**9)))
        rows += [({first: 1, second: -1}, -steps) for (first, second), steps in widest.items()]

        entries = [(value, row, column) for row, (terms, _) in enumerate(rows) for column, value in terms.items()]
        values, row_numbers, columns = zip(*entries, strict=True)
        matrix = coo_matrix((values, (row_numbers, columns)), shape=(len(rows), len(costs)))
        bounds = [(0, 0), *[(None, None)] * (len(costs) - 1)]
        answer = linprog(costs, matrix, [limit for _, limit in rows], bounds=bounds, method="highs-ds")
        # Whole-number gaps make the optimum whole, so rounding only removes the solver's noise.
        return np.round(answer.x[:count]) * GRID + 0.0 if answer.success else places[axis]


def _padding(cells: Sequence[Cell], members: Sequence[int], inner: Sequence[Sequence[int]]) -> Box:
    """The room to keep on each side of a plate's members: more where an inner plate's border runs too."""
    extent = span_of(cells[member] for member in members)
    others = [span_of(cells[member] for member in plate) for plate in inner if not set(plate).isdisjoint(members)]
    left, top, right, bottom = (sum(span[side] == extent[side] for span in others) for side in range(4))
    step = SPACING + 3
    return Box(4 + step * left, 4 + step * top, 4 + step * right, 4 + NAME_STRIP + (step + NAME_STRIP) * bottom)


def _axis_of(end: End) -> int:
    return int(end.port.side in ("north", "south"))


def _part_block(cluster: int, box: Box) -> _Block:
    low = _Bound(cluster, box.left), _Bound(cluster, box.top)
    return _Block(low, (_Bound(cluster, box.right), _Bound(cluster, box.bottom)), (cluster, cluster))


def _leg(start: End, stop: _Bound, owners: tuple[int, int]) -> _Block:
    """The straight run of an edge from a port to `stop`."""
    axis = _axis_of(start)
    along = [_Bound(start.cluster, start.stub_end(axis)), stop]
    first, last = along if start.port.side in ("east", "south") else reversed(along)
    near, far = (_Bound(start.cluster, start.offset(1 - axis) + margin) for margin in (-GRID, GRID))
    return _Block((near, first), (far, last), owners) if axis else _Block((first, near), (last, far), owners)
