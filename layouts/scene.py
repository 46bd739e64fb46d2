"""From any graph to the picture that the canvas, SVG and TikZ all paint."""

from __future__ import annotations

from core.graph import Graph
from core.structure import Structure, resolve
from layouts.composition.composer import PlacedGraph
from layouts.notation.elements import Label, Scene, SceneEdge, SceneNode, ScenePlate, ScenePort
from layouts.notation.geometry import Box
from layouts.placement.expanded_words import outline_of
from layouts.placement.incremental import placed

__all__ = ["Box", "Label", "Scene", "SceneEdge", "SceneNode", "ScenePlate", "ScenePort", "build_scene", "outline_of"]


def build_scene(graph: Graph, structure: Structure | None = None) -> Scene:
    """Give the `Scene` that every picture paints.

    The canvas, SVG and TikZ all paint its nodes, edges, labels and plate boxes. The graph need not be proper or
    placed. Pass `resolve(graph)` if you have it already.
    """
    return PlacedGraph(placed(graph), outline_of).scene(structure or resolve(graph))


def build_figure(graph: Graph) -> Scene:
    """The scene with its evidence marked. The canvas shows that in its bars instead."""
    return PlacedGraph(placed(graph), outline_of).scene(resolve(graph), evidence=True)
