"""Graph to geometry: the notation, automatic placement and pictures."""

from layouts.painting.svg import to_svg
from layouts.painting.tikz import to_tikz
from layouts.placement.incremental import pinned, placed, routed, with_word_expanded
from layouts.placement.tidy import tidy
from layouts.scene import Scene, build_scene

__all__ = ["Scene", "build_scene", "pinned", "placed", "routed", "tidy", "to_svg", "to_tikz", "with_word_expanded"]
