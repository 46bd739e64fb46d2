"""Graph to geometry: the notation, automatic placement and pictures."""

from layouts.arranging import tidy
from layouts.placing import pinned, placed, routed, with_word_expanded
from layouts.scene import Scene, build_scene
from layouts.svg import to_svg
from layouts.tikz import to_tikz

__all__ = ["Scene", "build_scene", "pinned", "placed", "routed", "tidy", "to_svg", "to_tikz", "with_word_expanded"]
