"""Pattern routing: quick right-angled routes of a few fixed shapes between two ports."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from math import ceil, floor
from typing import NamedTuple

from core.graph import Point, Side
from layouts.notation.geometry import GRID, OUTWARD, Box, Occupied, corners_only, segments, snapped, stepped

STUB = 14
"""An edge runs at least this far from a port before it turns, where there is room."""
BEND_COST = 40
"""The detour, in pixels, that is worth making to save a bend."""
_CLEARANCE = 4
_TOLERANCE = 0.01

Route = tuple[Point, ...]


class Anchor(NamedTuple):
    """Where an edge meets a node."""

    point: Point
    side: Side
    body: Box

    @property
    def stub_end(self) -> Point:
        """The first grid line at which the edge may turn."""
        x, y = stepped(self.point, self.side, STUB)
        outwards = ceil if self.side in ("east", "south") else floor
        if self.side in ("west", "east"):
            return float(outwards(x / GRID) * GRID), y
        return x, float(outwards(y / GRID) * GRID)

    @property
    def stub(self) -> Box:
        """The stretch in front of the port that any edge from it needs."""
        return Box.between(self.point, self.stub_end)

    def moved(self, dx: float, dy: float) -> Anchor:
        return Anchor((self.point[0] + dx, self.point[1] + dy), self.side, self.body.moved(dx, dy))


def route_between(start: Anchor, end: Anchor, stored: Sequence[Point], bodies: Occupied) -> Route:
    """The stored corners if they still fit; otherwise the plainest route that misses `bodies`, if a plain one does."""
    kept = (start.point, *stored, end.point)
    fitting = fits(kept, start, end)
    if fitting and is_clear(kept, bodies):
        return kept
    routes = pattern_routes(start, end)
    clear = (route for route in routes if not any(bodies.blocks(_widened(part)) for part in segments(route)))
    return next(clear, kept if fitting else routes[0])


def _widened(part: Box) -> Box:
    """A segment with some clearance on each side, so that it does not graze a node's border."""
    dx, dy = (0, _CLEARANCE) if part.width > part.height else (_CLEARANCE, 0)
    return Box(part.left - dx, part.top - dy, part.right + dx, part.bottom + dy)


def fits(route: Route, start: Anchor, end: Anchor) -> bool:
    """Whether the route keeps to right angles and leaves both ports outwards."""
    return (
        len(route) > 1
        and _leaves(route[0], route[1], start.side)
        and _leaves(route[-1], route[-2], end.side)
        and all(abs(a[0] - b[0]) < _TOLERANCE or abs(a[1] - b[1]) < _TOLERANCE for a, b in pairwise(route))
    )


def is_clear(route: Route, obstacles: Occupied) -> bool:
    return not any(map(obstacles.blocks, segments(route)))


@lru_cache(maxsize=4096)
def pattern_routes(start: Anchor, end: Anchor) -> tuple[Route, ...]:
    """Routes with one free segment that miss the two end nodes, best first. Never empty."""
    (ax, ay), (bx, by) = a, b = start.stub_end, end.stub_end
    both = Box.enclosing([start.body, end.body]).grown(2 * GRID)
    xs = (_between(ax, bx), ax, bx, snapped(both.left), snapped(both.right))
    ys = (_between(ay, by), ay, by, snapped(both.top), snapped(both.bottom))
    middles = [((x, ay), (x, by)) for x in xs] + [((ax, y), (bx, y)) for y in ys]
    whole = [(start.point, a, *middle, b, end.point) for middle in middles]
    ends = Occupied([start.body.grown(-1), end.body.grown(-1)])
    routes = [
        route for route in dict.fromkeys(map(corners_only, whole)) if fits(route, start, end) and is_clear(route, ends)
    ]
    return tuple(sorted(routes, key=_cost)) or (whole[0],)


def _between(a: float, b: float) -> float:
    return snapped((a + b) / 2) if abs(a - b) > 2 * GRID else (a + b) / 2


def _cost(route: Route) -> float:
    return BEND_COST * len(route) + sum(abs(a[0] - b[0]) + abs(a[1] - b[1]) for a, b in pairwise(route))


def _leaves(port: Point, towards: Point, side: Side) -> bool:
    dx, dy = OUTWARD[side]
    return (towards[0] - port[0]) * dx + (towards[1] - port[1]) * dy > 0
