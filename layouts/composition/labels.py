"""Finding a free place for each piece of text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, tee

import numpy as np

from core.graph import Note, Point, Side
from core.graph.data import Array
from layouts.notation import style
from layouts.notation.elements import Label
from layouts.notation.geometry import OUTWARD, Box, Occupied, as_rows, segments

GAP = 3
_OTHER_LINES_CLEARANCE = 10
"""An edge's label keeps this far from other edges if it can, so that it is not taken for theirs."""
_SEARCH_STEP = 10
_SEARCH_RINGS = 12
_SCALES = (1.25, 1.5, 1.8, 2.2)
_INK_MARGIN = 2
"""The part of a label's box, on each side, that its characters leave empty."""
_MAX_LABELS_TO_ENLARGE = 250
"""A picture with more is too small, once it fits a screen, for enlarging its labels to help."""


class LabelPlacer:
    """Places labels one after another, off nodes and earlier labels, and off lines where it can."""

    def __init__(self, bodies: Occupied, lines: Iterable[Box]) -> None:
        self._bodies = bodies
        self._labels = Occupied()
        self._lines = Occupied(lines)
        self._borders: set[Box] = set()
        self._placed: list[Label] = []

    def avoid(self, lines: Iterable[Box]) -> None:
        for line in lines:
            self._lines.add(line)
            self._borders.add(line)

    def beside_node(self, text: str, body: Box, side: Side) -> Label:
        width, height = style.text_size(text)
        sides: tuple[Side, ...] = (side, "north", "south", "east", "west")
        spots = chain((beside(body, each, width, height) for each in sides), _corners(body, width, height))
        return self._place(text, style.LABEL_SIZE, spots, [body])

    def beside_edge(self, text: str, points: Sequence[Point]) -> Label:
        size, edge_lines = style.text_size(text), segments(points)

        def is_unambiguous(spot: Point) -> bool:
            near = Box.around(*spot, *size).grown(_OTHER_LINES_CLEARANCE)
            return all(line in edge_lines or line in self._borders for line in self._lines.overlapping(near))

        preferred, spots = tee(_along(points, *size, style.descent(text)))
        return self._place(text, style.LABEL_SIZE, chain(filter(is_unambiguous, preferred), spots), edge_lines)

    def inside_plate(self, text: str, plate: Box) -> Label:
        width, height = style.text_size(text, style.PLATE_LABEL_SIZE)
        right, left = plate.right - GAP - width / 2, plate.left + GAP + width / 2
        xs = [right, left, *(right - (right - left) * step / 8 for step in range(1, 8))]
        ys = (plate.bottom - 2 - height / 2, plate.top + 2 + height / 2)
        corners = [Box(x, y, x, y) for x in (plate.left, plate.right) for y in (plate.top, plate.bottom)]
        return self._place(text, style.PLATE_LABEL_SIZE, ((x, y) for y in ys for x in xs), corners)

    def measure_room_to_grow(self) -> None:
        """Sets `max_scale` on every label placed. All grow a step at a time, so that neighbours share the room."""
        labels = self._placed
        if not 0 < len(labels) <= _MAX_LABELS_TO_ENLARGE:
            return
        inked = as_rows(label.box for label in labels) + _INK_MARGIN * np.array([1, 1, -1, -1])
        anchors = np.array([(label.x + label.anchor[0], label.y + label.anchor[1]) * 2 for label in labels])
        grown = anchors + np.reshape(_SCALES, (-1, 1, 1)) * (inked - anchors)
        obstacles = as_rows([*self._bodies.boxes, *self._lines.boxes])
        # A label lies within its own largest box, so only what meets that box can ever stop it.
        label, obstacle = np.nonzero(_overlap(grown[-1, :, None], obstacles))
        first, second = np.nonzero(_overlap(grown[-1, :, None], grown[-1]) & ~np.eye(len(labels), dtype=bool))
        blocked = _overlap(grown[:, label], obstacles[obstacle])
        scales, growing, current = np.ones(len(labels)), np.ones(len(labels), dtype=bool), inked
        for scale, boxes, met in zip(_SCALES, grown, blocked, strict=True):
            growing[label[met]] = False
            wanted = np.where(growing[:, None], boxes, current)
            growing[first[_overlap(wanted[first], wanted[second])]] = False
            scales[growing], current = scale, np.where(growing[:, None], boxes, current)
        for each, scale in zip(labels, scales.tolist(), strict=True):
            each.max_scale = scale

    def _place(self, text: str, size: float, spots: Iterator[Point], owner: Sequence[Box]) -> Label:
        """The label is anchored on its side that faces the nearest part of its `owner`."""
        width, height = style.text_size(text, size)
        best = next(spots)
        on_a_line = None
        for x, y in chain([best], spots, islice(_rings(best), 48)):
            box = Box.around(x, y, width, height)
            if self._is_free(box):
                if not self._lines.blocks(box):
                    break
                on_a_line = on_a_line or (x, y)
        else:
            free = (spot for spot in _rings(best) if self._is_free(Box.around(*spot, width, height)))
            x, y = on_a_line or next(free, best)
            box = Box.around(x, y, width, height)
        self._labels.add(box)
        offsets = ((min(max(x, o.left), o.right) - x, min(max(y, o.top), o.bottom) - y) for o in owner)
        dx, dy = min(offsets, key=lambda offset: abs(offset[0]) + abs(offset[1]), default=(0.0, 0.0))
        reach_x, reach_y = width / 2 - _INK_MARGIN, height / 2 - _INK_MARGIN
        anchor = min(max(dx, -reach_x), reach_x), min(max(dy, -reach_y), reach_y)
        self._placed.append(Label(text, x, y, width, height, size, anchor))
        return self._placed[-1]

    def _is_free(self, box: Box) -> bool:
        return not (self._bodies.blocks(box) or self._labels.blocks(box))


def note_lines(note: Note) -> Iterator[Label]:
    (left, top), height = note.position, style.NOTE_LINE_HEIGHT
    for number, line in enumerate(map(style.visible, note.text.split("\n"))):
        if line.strip():
            width = style.text_size(line, style.NOTE_SIZE)[0]
            yield Label(line, left + width / 2, top + (number + 0.5) * height, width, height, style.NOTE_SIZE)


def note_box(note: Note) -> Box:
    return Box.enclosing(line.box for line in note_lines(note))


def _overlap(a: Array, b: Array) -> Array:
    """Whether boxes, as `as_rows` gives them, overlap, element by element."""
    return (a[..., 0] < b[..., 2]) & (b[..., 0] < a[..., 2]) & (a[..., 1] < b[..., 3]) & (b[..., 1] < a[..., 3])


def beside(body: Box, side: Side, width: float, height: float) -> Point:
    """The centre of a label that sits on one side of `body`."""
    (x, y), (dx, dy) = body.centre, OUTWARD[side]
    return x + dx * ((body.width + width) / 2 + GAP), y + dy * ((body.height + height) / 2 + GAP)


def _corners(body: Box, width: float, height: float) -> Iterator[Point]:
    for y in (body.top - height / 2, body.bottom + height / 2):
        for x in (body.right + width / 2, body.left - width / 2):
            yield x, y


def _along(points: Sequence[Point], width: float, height: float, descent: float) -> Iterator[Point]:
    """Above or to the right of the longest segment's middle, then the other side, then towards its ends."""
    for part in sorted(segments(points), key=lambda part: -part.width - part.height):
        x, y = part.centre
        level = part.width >= part.height
        slack = max(0.0, (part.width - width if level else part.height - height) / 2 - style.MARKER_RADIUS)
        for slide in (0.0, -slack / 2, slack / 2, -slack, slack):
            for sign in (1, -1):
                away = height / 2 + 2 + descent * (sign > 0)
                yield (x + slide, y - sign * away) if level else (x + sign * (width / 2 + GAP), y + slide)


def _rings(centre: Point) -> Iterator[Point]:
    for ring in range(1, _SEARCH_RINGS + 1):
        for along in sorted(range(-ring, ring), key=abs):
            for dx, dy in ((along, -ring), (ring, along), (-along, ring), (-ring, -along)):
                yield centre[0] + dx * _SEARCH_STEP, centre[1] + dy * _SEARCH_STEP
