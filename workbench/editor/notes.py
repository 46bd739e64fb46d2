"""Edits to the text notes on the canvas."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import count

from core import limits
from core.graph import Graph, Note, Point
from core.problems import GraphError
from workbench.editor.levels import GONE
from workbench.editor.placement import within_bounds


def add_note(graph: Graph, text: str, at: Point) -> tuple[Graph, str]:
    """Returns the new note's id too. A selection holds ids of any part, so it differs from those of nodes and edges."""
    if not text:
        raise GraphError("A note needs some text.")
    if len(graph.notes) >= limits.NODES:
        raise GraphError(f"A graph holds at most {limits.NODES:,} notes. Delete one first.")
    taken = {*graph.node, *graph.edge, *(note.id for note in graph.notes)}
    new = next(name for number in count(1) if (name := f"note{number}") not in taken)
    return replace(graph, notes=(*graph.notes, Note(new, text, at))), new


def set_text(graph: Graph, note_id: str, text: str) -> Graph:
    """A note that is left empty is deleted."""
    if all(note.id != note_id for note in graph.notes):
        raise GraphError(GONE)
    notes = (replace(note, text=text) if note.id == note_id else note for note in graph.notes)
    return replace(graph, notes=tuple(note for note in notes if note.text))


def move_notes(graph: Graph, to: Mapping[str, Point]) -> Graph:
    notes = (replace(note, position=within_bounds(to[note.id])) if note.id in to else note for note in graph.notes)
    return replace(graph, notes=tuple(notes))


def delete_notes(graph: Graph, ids: Iterable[str]) -> Graph:
    deleted = set(ids)
    return replace(graph, notes=tuple(note for note in graph.notes if note.id not in deleted))
