"""Plate boxes, drawn round whichever nodes are on each plate and round no other factor.

Where one box would hold a node that is not on the plate, the plate is drawn as several boxes of the same name.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import combinations, pairwise
from typing import NamedTuple

from core.graph import INSIDE, Edge
from layouts.notation import style
from layouts.notation.elements import SceneNode
from layouts.notation.geometry import Box

PADDING = 11
SPACING = 9
"""Between the borders of two plates that would otherwise coincide."""
NAME_STRIP = 15
"""Extra room along the bottom for the plate's name."""
_ATTACHED_DISTANCE = 45
"""A constant this near to its factor is drawn on the factor's plates."""
_CLEARANCE = 4
"""Between a border and a node outside it."""
_MAX_PARTS_TO_MERGE = 24


class PlateBox(NamedTuple):
    plate: str
    box: Box
    members: tuple[str, ...]


def members_by_plate(node_plates: Iterable[tuple[str, Sequence[str]]]) -> dict[str, list[str]]:
    """Smallest plate first: that is the order in which they nest."""
    members: dict[str, list[str]] = {}
    for node, plates in node_plates:
        for plate in plates:
            members.setdefault(plate, []).append(node)
    return dict(sorted(members.items(), key=lambda item: (len(item[1]), item[0])))


def plate_boxes(
    nodes: Sequence[SceneNode], edges: Sequence[Edge], node_plates: Mapping[str, Sequence[str]]
) -> list[PlateBox]:
    members = members_by_plate((node.id, node_plates.get(node.id, ())) for node in nodes)
    if not members:
        return []
    body = {node.id: node.box for node in nodes}
    extent = {node.id: Box.enclosing([node.box, node.label.box]) if node.label else node.box for node in nodes}
    fixed = {node.id: extent[node.id] for node in nodes if node.shape in style.FIXED}
    frames = {node.id for node in nodes if node.shape == "frame"}
    # Inside a word, an equality node only hands a value on to each copy, so it may lie on the word's plates.
    neutral = {*fixed, *frames, *(node.id for node in nodes if node.parent and node.shape == "equality")}
    constants = {node for node in fixed if not node_plates.get(node)}
    reach = dict(extent)
    for a, b in (edge.ends for edge in edges):
        for constant, host in ((a.node, b.node), (b.node, a.node)):
            if constant in constants and extent[host].grown(_ATTACHED_DISTANCE).overlaps(extent[constant]):
                reach[host] = Box.enclosing([reach[host], extent[constant]])

    boxes: list[PlateBox] = []
    for plate, ids in members.items():
        outsiders = sorted(body.keys() - neutral - set(ids))
        # A box goes round an expanded word only if all of its inside is on the plate.
        member_boxes = {
            n: body[n] for n in ids if n not in frames or not any(o.startswith(n + INSIDE) for o in outsiders)
        }
        obstacles = [body[node] for node in outsiders]
        for part in _parts(member_boxes, obstacles) if member_boxes else ():
            box = _round_fixed_values(padded(Box.enclosing(reach[node] for node in part)), fixed.values())
            for other in boxes:
                if other.plate != plate and box.overlaps(other.box):
                    box = _clear_of(box, other.box)
            box = _trimmed(box, Box.enclosing(member_boxes[node] for node in part), obstacles)
            boxes.append(PlateBox(plate, box, tuple(part)))
    return boxes


def with_room_for_name(box: Box, width: float, lines: Iterable[Box], taken: Sequence[Box]) -> Box:
    """The box, widened if its name fits nowhere along the bottom between `lines`, and if nothing is in the way."""
    strip = Box(box.left, box.bottom - PADDING - NAME_STRIP, box.right, box.bottom)
    stops = sorted([box.left, box.right, *(line.left for line in lines if not line.width and strip.overlaps(line))])
    if max(b - a for a, b in pairwise(stops)) >= width:
        return box
    left, right = width - (stops[1] - stops[0]), width - (stops[-1] - stops[-2])
    options = [(left / 2, right / 2)] * (len(stops) == 2) + sorted([(0.0, right), (left, 0.0)], key=sum)
    for before, after in options:
        wider = Box(box.left - before, box.top, box.right + after, box.bottom)
        if not any(wider.grown(_CLEARANCE).overlaps(other) and not box.overlaps(other) for other in taken):
            return wider
    return box


def plate_caption(name: str, size: int | None, continued: bool = False) -> str:
    return style.shortened(name) + (" (cont.)" if continued else "" if size is None else f" × {size:,}")


def borders(box: Box) -> list[Box]:
    across = [Box(box.left, y, box.right, y) for y in (box.top, box.bottom)]
    return across + [Box(x, box.top, x, box.bottom) for x in (box.left, box.right)]


def padded(box: Box) -> Box:
    return Box(box.left - PADDING, box.top - PADDING, box.right + PADDING, box.bottom + PADDING + NAME_STRIP)


def _parts(members: Mapping[str, Box], obstacles: Sequence[Box]) -> list[list[str]]:
    """The members in few groups, largest first, none of whose bounding boxes meets an obstacle."""

    def met_by(ids: Iterable[str], among: Sequence[Box]) -> list[Box]:
        return list(filter(Box.enclosing(members[node] for node in ids).grown(_CLEARANCE).overlaps, among))

    parts: list[list[str]] = []
    waiting = [(list(members), obstacles)]
    while waiting:
        ids, near = waiting.pop()
        met = met_by(ids, near)
        cuts = [
            halves
            for obstacle in met[:1]
            for axis in (0, 1)
            if all(halves := _halves(ids, members, axis, obstacle.centre[axis]))
        ]
        if cuts:
            best = min(cuts, key=lambda two: (sum(len(met_by(half, met)) for half in two), min(map(len, two))))
            waiting += ((half, met) for half in best)
        elif met and len(ids) > 1:
            waiting += ((ids[: len(ids) // 2], met), (ids[len(ids) // 2 :], met))
        else:
            parts.append(ids)
    while 1 < len(parts) <= _MAX_PARTS_TO_MERGE:
        pair = next(((a, b) for a, b in combinations(parts, 2) if not met_by(a + b, obstacles)), None)
        if pair is None:
            break
        parts = [pair[0] + pair[1], *(part for part in parts if part not in pair)]
    return sorted(parts, key=len, reverse=True)


def _halves(ids: Sequence[str], members: Mapping[str, Box], axis: int, cut: float) -> tuple[list[str], list[str]]:
    return [n for n in ids if members[n].centre[axis] < cut], [n for n in ids if members[n].centre[axis] >= cut]


def _round_fixed_values(box: Box, fixed: Collection[Box]) -> Box:
    """A fixed value is the same in every copy, so it may be drawn inside. A border should not cut through it."""
    for _ in range(3):
        near = box.grown(_CLEARANCE)
        cut = [padded(other) for other in fixed if near.overlaps(other) and not box.contains(other)]
        if not cut:
            break
        box = Box.enclosing([box, *cut])
    return box


def _trimmed(box: Box, members: Box, obstacles: Iterable[Box]) -> Box:
    """The box with its margin round `members` cut back wherever an obstacle lies in it."""
    for other in obstacles:
        if not box.overlaps(other):
            continue
        gaps = (
            members.left - other.right,
            members.top - other.bottom,
            other.left - members.right,
            other.top - members.bottom,
        )
        side = max(range(4), key=gaps.__getitem__)
        margin = min(_CLEARANCE, max(0.0, gaps[side] / 2))
        sides = [box.left, box.top, box.right, box.bottom]
        sides[side] = (other.right + margin, other.bottom + margin, other.left - margin, other.top - margin)[side]
        # A node that lies right on top of a member cannot be told from it by any box.
        if sides[0] < sides[2] and sides[1] < sides[3]:
            box = Box(*sides)
    return box


def _clear_of(box: Box, other: Box) -> Box:
    def pushed(mine: float, theirs: float, step: float) -> float:
        return theirs + step if abs(mine - theirs) < abs(step) else mine

    return Box(
        pushed(box.left, other.left, -SPACING),
        pushed(box.top, other.top, -SPACING),
        pushed(box.right, other.right, SPACING),
        pushed(box.bottom, other.bottom, SPACING + NAME_STRIP - 3),
    )
