"""Keeping notes out from under the picture."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from core.graph import Graph, Note
from core.structure import resolve
from layouts.composition.composer import PlacedGraph
from layouts.composition.labels import note_box
from layouts.composition.plates import borders
from layouts.notation.elements import Label, Scene
from layouts.notation.geometry import GRID, Box, Occupied, segments
from layouts.notation.style import NOTE_SIZE
from layouts.placement.expanded_words import outline_of

_SCALES = (1.25, 1.5, 1.75, 2.0, 2.5, 3.0)


def with_notes_clear(graph: Graph, before: Graph | None = None) -> Graph:
    """Moves each note that the picture has come to cover. One that was covered in the same way `before` stays.

    Without `before` the layout is new, so such a note has lost what it stood beside and goes outside the picture.
    """
    if not graph.notes:
        return graph
    scene = _scene(graph)
    ink = Occupied(_ink(scene))
    covering = {note.id: set(ink.overlapping(note_box(note))) for note in graph.notes}
    if not any(covering.values()):
        return graph
    earlier = set(_ink(_scene(before))) if before else set()
    covered = {note for note, boxes in covering.items() if boxes - earlier}
    taken = ink if before else Occupied([scene.bounds])
    for note in graph.notes:
        if note.id not in covered:
            taken.add(note_box(note))
    notes = []
    for note in graph.notes:
        if note.id in covered:
            dx, dy = taken.way_out(note_box(note).grown(GRID))
            note = replace(note, position=(note.position[0] + dx, note.position[1] + dy))
            taken.add(note_box(note))
        notes.append(note)
    return replace(graph, notes=tuple(notes))


def note_rooms(notes: Sequence[Note], scene: Scene) -> dict[str, Label]:
    """By id, how far each note can be enlarged in a small picture: away from the middle, and over nothing.

    None grows past the picture's right edge, since the picture would then have to shrink to fit.
    """
    boxes = {note.id: note_box(note) for note in notes}
    taken = Occupied([*_ink(scene), *boxes.values()] if notes else [])
    rooms = {}
    for note in notes:
        box = largest = boxes[note.id]
        upwards = box.centre[1] < scene.bounds.centre[1]
        scale = 1.0
        for wanted in _SCALES:
            top = box.bottom - wanted * box.height if upwards else box.top
            grown = Box(box.left, top, box.left + wanted * box.width, top + wanted * box.height)
            if grown.right > scene.bounds.right or set(taken.overlapping(grown)) - {box}:
                break
            scale, largest = wanted, grown
        taken.add(largest)
        corner = -box.width / 2, box.height / 2 if upwards else -box.height / 2
        rooms[note.id] = Label("", *box.centre, box.width, box.height, NOTE_SIZE, corner, scale)
    return rooms


def _scene(graph: Graph) -> Scene:
    return PlacedGraph(replace(graph, notes=()), outline_of).scene(resolve(graph))


def _ink(scene: Scene) -> list[Box]:
    return [
        *(node.box for node in scene.nodes),
        *(label.box for label in scene.labels),
        *(part for edge in scene.edges for part in segments(edge.points)),
        *(border for plate in scene.plates for border in borders(plate.box)),
    ]
