"""A formula's graph, laid out, with some sentences beside it."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from core import Graph, Note, limits
from core.formulas.fitting import draw_formula
from core.tables import read_table
from demos.examples import EXAMPLES
from layouts import build_scene, tidy

CHARACTER_WIDTH, LINE_HEIGHT, GAP = 7.6, 20, 30
"""The text metrics of a note on the canvas, in pixels."""
MIN_LINE_CHARACTERS = 70


def laid_out(graph: Graph, paragraphs: Sequence[str], cancel: Callable[[], bool] | None = None) -> Graph:
    """The paragraphs stand above the graph, half as wide as a large one, so that they have room to be enlarged."""
    graph = tidy(graph, cancel=cancel)
    if not paragraphs:
        return graph
    bounds = build_scene(graph).bounds
    left, top, right = bounds.left, bounds.top, bounds.right
    width = max(MIN_LINE_CHARACTERS, int(0.45 * (right - left) / CHARACTER_WIDTH))
    text = "\n".join(textwrap.fill(paragraph, width) for paragraph in paragraphs)[: limits.NOTE_LENGTH]
    return replace(graph, notes=(Note("note1", text, (left, top - GAP - LINE_HEIGHT * (text.count("\n") + 1))),))


@cache
def example_graph(name: str) -> Graph:
    example = EXAMPLES[name]
    drawing, _ = draw_formula(example.formula, read_table(example.path), example.family)
    graph = replace(drawing.graph, title=f"{example.title}: {example.formula}")
    return laid_out(graph, [f"Data: {example.credit}."])
