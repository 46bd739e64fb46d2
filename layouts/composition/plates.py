"""Plate boxes, drawn round whichever nodes are on each plate."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from core.graph import Edge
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


def members_by_plate(node_plates: Iterable[tuple[str, Sequence[str]]]) -> dict[str, list[str]]:
    """Smallest plate first: that is the order in which they nest."""
    members: dict[str, list[str]] = {}
    for node, plates in node_plates:
        for plate in plates:
            members.setdefault(plate, []).append(node)
    return dict(sorted(members.items(), key=lambda item: (len(item[1]), item[0])))


def plate_boxes(
    nodes: Sequence[SceneNode], edges: Sequence[Edge], members: Mapping[str, Sequence[str]]
) -> dict[str, Box]:
    if not members:
        return {}
    extent = {node.id: Box.enclosing([node.box, node.label.box]) if node.label else node.box for node in nodes}
    fixed = {node.id: extent[node.id] for node in nodes if node.shape in ("clamp", "observation")}
    constants = fixed.keys() - {node for ids in members.values() for node in ids}
    attached: dict[str, list[Box]] = {}
    for a, b in (edge.ends for edge in edges):
        for constant, host in ((a.node, b.node), (b.node, a.node)):
            if constant in constants and extent[host].grown(_ATTACHED_DISTANCE).overlaps(extent[constant]):
                attached.setdefault(host, []).append(extent[constant])
    boxes: dict[str, Box] = {}
    for plate, ids in members.items():
        box = _padded(Box.enclosing(part for node in ids for part in (extent[node], *attached.get(node, ()))))
        # A fixed value is the same in every copy, so it may be drawn inside. A border must not cut through it.
        for _ in range(3):
            reach = box.grown(4)
            cut = [_padded(other) for other in fixed.values() if reach.overlaps(other) and not box.contains(other)]
            if not cut:
                break
            box = Box.enclosing([box, *cut])
        for other in boxes.values():
            if box.overlaps(other):
                box = _clear_of(box, other)
        boxes[plate] = box
    return boxes


def plate_caption(name: str, size: int | None) -> str:
    return style.shortened(name) + ("" if size is None else f" × {size:,}")


def borders(box: Box) -> list[Box]:
    across = [Box(box.left, y, box.right, y) for y in (box.top, box.bottom)]
    return across + [Box(x, box.top, x, box.bottom) for x in (box.left, box.right)]


def _padded(box: Box) -> Box:
    return Box(box.left - PADDING, box.top - PADDING, box.right + PADDING, box.bottom + PADDING + NAME_STRIP)


def _clear_of(box: Box, other: Box) -> Box:
    def pushed(mine: float, theirs: float, step: float) -> float:
        return theirs + step if abs(mine - theirs) < abs(step) else mine

    return Box(
        pushed(box.left, other.left, -SPACING),
        pushed(box.top, other.top, -SPACING),
        pushed(box.right, other.right, SPACING),
        pushed(box.bottom, other.bottom, SPACING + NAME_STRIP - 3),
    )
