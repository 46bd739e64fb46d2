"""Keeping notes out from under the picture."""

from __future__ import annotations

from dataclasses import replace

from core.graph import Graph
from core.structure import resolve
from layouts.composition.composer import PlacedGraph
from layouts.composition.labels import note_box
from layouts.composition.plates import borders
from layouts.notation.elements import Scene
from layouts.notation.geometry import GRID, Box, Occupied, segments
from layouts.placement.expanded_words import outline_of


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


def _scene(graph: Graph) -> Scene:
    return PlacedGraph(replace(graph, notes=()), outline_of).scene(resolve(graph))


def _ink(scene: Scene) -> list[Box]:
    return [
        *(node.box for node in scene.nodes),
        *(label.box for label in scene.labels),
        *(part for edge in scene.edges for part in segments(edge.points)),
        *(border for plate in scene.plates for border in borders(plate.box)),
    ]
