"""Where the names of a small scatter plot's dots can go without covering anything."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from core.graph.data import Array

# In pixels, for the plot at its smallest. In a larger one the labels only have more room.
FRAME = np.array([165.0, 190.0])
LETTER = np.array([6.5, 12.0])
DOT = 4.0
SIDES = (
    ("left", "center"),
    ("right", "center"),
    *((across, up) for up in ("bottom", "top") for across in ("center", "left", "right")),
)
_AWAY = {"left": 1, "bottom": 1, "center": 0, "right": -1, "top": -1}


class Label(NamedTuple):
    at: Array
    """Where it is anchored, in fractions of the frame."""
    halign: str
    valign: str


def place(dots: Array, names: Sequence[str], frame: Array = FRAME) -> dict[int, Label]:
    """The labels that fit, earlier ones first. `dots` is (dot, 2), in fractions of the frame."""
    centres, halves = dots * frame, np.full(dots.shape, DOT)
    labels = {}
    for index, name in enumerate(names):
        half = LETTER * (len(name), 1) / 2
        for halign, valign in SIDES:
            away = np.array([_AWAY[halign], _AWAY[valign]])
            # Above or below its dot, a label starts at the dot's far edge.
            anchor = centres[index] + away * (DOT + 2) * (-0.7 if away[1] else 1, 1)
            centre = anchor + away * half
            inside = (np.abs(centre - frame / 2) <= frame / 2 - half).all()
            if inside and (np.abs(centres - centre) >= halves + half).any(axis=1).all():
                labels[index] = Label(anchor / frame, halign, valign)
                centres, halves = np.vstack([centres, centre]), np.vstack([halves, half])
                break
    return labels
