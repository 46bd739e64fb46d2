"""The notation's measures, and the words written beside nodes and edges."""

from __future__ import annotations

import unicodedata
from functools import lru_cache

from core.distributions import FAMILIES
from core.graph import Node
from core.letters import KINDS
from core.letters.ports import SCORE_STROKE
from layouts.notation.elements import Line, Shape

SIZES: dict[Shape, float] = {
    "factor": 40,
    "equality": 24,
    "word": 48,
    "clamp": 12,
    "observation": 12,
    "unity": 18,
    "readout": 16,
}
TERMINATIONS = frozenset({"clamp", "observation", "unity", "readout"})
FIXED = frozenset({"clamp", "observation"})
PORT_PITCH = 40
"""Between ports on one side of a word."""
TABLE_PORT_PITCH = 20
MARKER_RADIUS = 6
ARROWHEAD = ((2.0, -4.5), (11.0, 0.0), (2.0, 4.5))
"""Measured from a port that faces east."""
BORDER_GAP = 3
"""Between the two lines of a word's border."""
STROKE, HEAVY_STROKE = 1.6, 3.5

FONT = "'Times New Roman', 'Liberation Serif', Times, 'Nimbus Roman', 'Latin Modern Roman', serif"
SYMBOL_SIZE = 19
LABEL_SIZE = 18
PLATE_LABEL_SIZE = 15
NOTE_SIZE, NOTE_LINE_HEIGHT = 16, 20
MAX_LABEL_LENGTH = 32
MAX_BARS = 12

INK, PAPER, OBSERVED, PLATE = "#1c1c1c", "#ffffff", "#0072b2", "#66707a"


def bars_size(states: int) -> tuple[float, float]:
    """The room beside a category's edge in which the canvas shows its name and its probabilities."""
    return 90, 26 + 12 * min(states, MAX_BARS)


def glyphs() -> dict[str, str]:
    """By symbol, the SVG strokes that letters declare for it. A word with the same symbol is drawn alike."""
    return {kind.symbol: kind.glyph for kind in KINDS.values() if kind.glyph}


def visible(text: str) -> str:
    """One line of text without the control characters that XML, TeX and source files cannot hold."""
    return text if text.isprintable() else "".join(char if char.isprintable() else " " for char in text)


@lru_cache(maxsize=4096)
def shortened(text: str) -> str:
    text = visible(text).strip()
    return text if len(text) <= MAX_LABEL_LENGTH else text[: MAX_LABEL_LENGTH - 1] + "…"


def greek_name(letter: str) -> str:
    """Spelt out: tau for τ, Gamma for Γ."""
    name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    return name.title() if letter.isupper() else name


def number_text(value: float) -> str:
    return f"{value:.6g}".replace("e+0", "e").replace("e+", "e").replace("e-0", "e-").replace("-", "−")


def is_upright(text: str) -> bool:
    """Names are set in italics, but not numbers, nor γ, whose italic is hard to tell from y in most fonts."""
    number = any(map(str.isdigit, text)) and not text.strip("0123456789+−-.,e()… ") and text[0] != "e"
    return number or text.startswith("γ")


def caption(node: Node) -> str:
    """What is written beside a node: its name, or the value of an unnamed clamp."""
    if node.name or node.value is None:
        return shortened(node.name)
    if not isinstance(node.value, tuple):
        return number_text(node.value)
    shown = node.value if len(node.value) <= 4 else node.value[:3]
    return "(" + ", ".join(map(number_text, shown)) + (")" if shown is node.value else ", …)")


@lru_cache(maxsize=4096)
def text_size(text: str, size: float = LABEL_SIZE) -> tuple[float, float]:
    """Room enough for `text` in the notation's font or a stand-in for it."""
    return float(round(size * sum(map(_advance, text))) + 4), size + 2.0


@lru_cache(maxsize=4096)
def descent(text: str) -> float:
    """How far a subscript hangs below the room that `text_size` gives."""
    return 3.0 * any(unicodedata.decomposition(char).startswith("<sub>") for char in text)


def _advance(char: str) -> float:
    if unicodedata.combining(char):
        return 0.0
    if char in " .,:;'!|/()[]ijltfr":
        return 0.34
    if char in "mwωMW%&@…—" or char.isupper():
        return 0.95 if char in "MW@…—" else 0.78
    if char.isascii() or "\u00c0" <= char <= "\u024f" or "α" <= char <= "ϵ":
        return 0.52 if char.isalnum() else 0.68
    if unicodedata.decomposition(char).startswith(("<sub>", "<super>")):
        return 0.48
    return 1.25 if unicodedata.east_asian_width(char) in "WF" else 0.8


def dashes() -> dict[Line, tuple[float, ...]]:
    """The pattern of each family's line, and of a score's."""
    return {stroke.name: stroke.dashes for stroke in (*(family.stroke for family in FAMILIES.values()), SCORE_STROKE)}


def is_heavy(line: Line) -> bool:
    """Dashes alone cannot tell seven lines apart on a short edge. The canvas's style sheet has the same rule."""
    return line.startswith("heavy")
