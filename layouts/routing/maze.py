"""Maze routing: shortest paths that go round nodes and keep off labels and other edges."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from core.graph.data import Array
from layouts.cancelling import stop_if_cancelled
from layouts.notation.geometry import GRID, Box, Occupied, as_rows, corners_only, segments
from layouts.routing.direct import BEND_COST, Anchor, Route, fits, is_clear, pattern_routes, route_between

_CLEARANCE = 7
_LANE = 4
_SEARCH_MARGIN = 160
"""How far outside the box of its two end nodes a route is first looked for."""
_MAX_GRID_POINTS = 4_000_000
"""The most grid points in all of a router's searches. Past it, as with many hundred long edges, routes are patterns."""

# Costs in pixels of detour: for each pixel through a thing, or for each crossing.
_THROUGH_NODE, _ALONG_EDGE, _THROUGH_LABEL, _CROSSING = 10_000.0, 60.0, 12.0, 30.0


class MazeRouter:
    """Routes edges one after another, each seeing those before it."""

    def __init__(self, bodies: Iterable[Box], labels: Iterable[Box] = ()) -> None:
        self._bodies = Occupied(body.grown(-1) for body in bodies)
        self._labels = Occupied(labels)
        self._edges = Occupied()
        self._reserved_stubs: dict[Anchor, Box] = {}
        self._work = 0

    def reserve(self, anchor: Anchor) -> None:
        """Keep other edges from passing just in front of a port whose own edge comes later."""
        self._reserved_stubs[anchor] = anchor.stub.grown(_LANE)

    def add_route(self, route: Route) -> None:
        for segment in segments(route):
            self._edges.add(segment.grown(_LANE))

    def route(self, start: Anchor, end: Anchor) -> Route:
        stop_if_cancelled()
        self._reserved_stubs.pop(start, None)
        self._reserved_stubs.pop(end, None)
        route = pattern_routes(start, end)[0]
        if not (fits(corners_only(route), start, end) and self._is_unobstructed(route, start, end)):
            near = Box.enclosing([start.body, end.body]).grown(_SEARCH_MARGIN)
            route = self._search(start, end, near)
            if self._runs_along_an_edge(route):
                route = self._search(start, end, near.grown(_SEARCH_MARGIN))
            if not is_clear(route, self._bodies):
                route = self._search(start, end, Box.enclosing(self._bodies.boxes).grown(_SEARCH_MARGIN))
        self.add_route(route)
        return route

    def _is_unobstructed(self, route: Route, start: Anchor, end: Anchor) -> bool:
        ends = (start.body.grown(-1), end.body.grown(-1))
        near = (body for part in segments(route) for body in self._bodies.overlapping(part.grown(_CLEARANCE)))
        if any(body not in ends for body in near) or not is_clear(route, self._bodies):
            return False
        return len(route) == 2 or (
            is_clear(route, self._edges)
            and is_clear(route, self._labels)
            and not any(part.overlaps(stub) for part in segments(route) for stub in self._reserved_stubs.values())
        )

    def _runs_along_an_edge(self, route: Route) -> bool:
        return any(
            (lane.width > lane.height) == (part.width > part.height)
            for part in segments(route)
            for lane in self._edges.overlapping(part)
        )

    def _search(self, start: Anchor, end: Anchor, window: Box) -> Route:
        bodies = as_rows(body.grown(_CLEARANCE + 1) for body in set(self._bodies.overlapping(window)))
        labels = as_rows(set(self._labels.overlapping(window)))
        edges = as_rows({*self._edges.overlapping(window), *filter(window.overlaps, self._reserved_stubs.values())})
        # A later edge may have to turn at the end of its stub, so to pass there is as bad as to run along it.
        waiting = (anchor.stub_end for anchor, stub in self._reserved_stubs.items() if window.overlaps(stub))
        turns = as_rows(Box.between(point, point).grown(_LANE) for point in waiting)
        a, b = start.stub_end, end.stub_end
        obstacles = np.vstack([bodies, labels, edges, as_rows([window])])
        xs = _lines(obstacles[:, 0], obstacles[:, 2], window.left, window.right, a[0], b[0])
        ys = _lines(obstacles[:, 1], obstacles[:, 3], window.top, window.bottom, a[1], b[1])
        self._work += xs.size * ys.size
        if self._work > _MAX_GRID_POINTS:
            return route_between(start, end, (), self._bodies)

        swap = [1, 0, 3, 2]
        across = _step_costs(xs, ys, bodies, labels, edges, turns)
        down = _step_costs(ys, xs, bodies[:, swap], labels[:, swap], edges[:, swap], turns[:, swap]).T
        # Each grid point appears twice, for travel across and for travel down; changing over is a bend.
        state = np.arange(2 * xs.size * ys.size).reshape(2, xs.size, ys.size)
        tails = np.concatenate([state[0, :-1].ravel(), state[1, :, :-1].ravel(), state[0].ravel()])
        heads = np.concatenate([state[0, 1:].ravel(), state[1, :, 1:].ravel(), state[1].ravel()])
        costs = np.concatenate([across.ravel(), down.ravel(), np.full(state[0].size, float(BEND_COST))])
        first, last = (
            state[int(anchor.side in ("north", "south")), np.searchsorted(xs, x), np.searchsorted(ys, y)]
            for anchor, (x, y) in ((start, a), (end, b))
        )
        grid = csr_matrix((costs, (tails, heads)), shape=(state.size, state.size))
        _, previous = dijkstra(grid, directed=False, indices=last, return_predecessors=True)
        path = [first]
        while path[-1] != last:
            path.append(previous[path[-1]])
        _, columns, rows = np.unravel_index(path, state.shape)
        return corners_only([start.point, *zip(xs[columns].tolist(), ys[rows].tolist(), strict=True), end.point])


def _lines(lows: Array, highs: Array, least: float, most: float, a: float, b: float) -> Array:
    """The only lines that a shortest path needs: those just outside an obstacle, and those through its ends."""
    outside = np.concatenate([np.floor(lows / GRID), np.ceil(highs / GRID)]) * GRID
    return np.unique([a, b, *outside[(outside >= least - GRID) & (outside <= most + GRID)]])


def _step_costs(along: Array, lanes: Array, bodies: Array, labels: Array, edges: Array, turns: Array) -> Array:
    """The cost of each step in `along`, in each lane. Boxes are (low, low lane, high, high lane)."""
    per_pixel = np.ones((along.size - 1, lanes.size))
    crossings = np.zeros_like(per_pixel)
    parallel = edges[:, 2] - edges[:, 0] > edges[:, 3] - edges[:, 1]
    for table, boxes, cost in (
        (per_pixel, bodies, _THROUGH_NODE),
        (per_pixel, labels, _THROUGH_LABEL),
        (per_pixel, edges[parallel], _ALONG_EDGE),
        (per_pixel, turns, _ALONG_EDGE),
        (crossings, edges[~parallel], _CROSSING),
    ):
        steps = np.searchsorted(along[1:], boxes[:, 0], "right"), np.searchsorted(along[:-1], boxes[:, 2], "left")
        rows = np.searchsorted(lanes, boxes[:, 1], "right"), np.searchsorted(lanes, boxes[:, 3], "left")
        for first, last, first_lane, last_lane in zip(*steps, *rows, strict=True):
            table[first:last, first_lane:last_lane] += cost
    return per_pixel * np.diff(along)[:, None] + crossings
