"""A formula's graph, laid out, with some sentences beside it."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from core import Graph, Note, limits, load
from core.formulas.fitting import draw_formula, fit
from core.formulas.formula import parse
from core.tables import read_table
from demos.examples import GALLERY, Network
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
    example = GALLERY[name]
    if isinstance(example, Network):
        graph = load(example.path).with_evidence(example.evidence)
    elif parse(example.formula).route is not None:  # Its size and its start come from growing it.
        graph = fit(example.formula, example.path, example.family).graph
    else:
        graph = draw_formula(example.formula, read_table(example.path), example.family)[0].graph
    return laid_out(replace(graph, title=f"{example.title}: {example.formula}"), [f"Data: {example.credit}."])
