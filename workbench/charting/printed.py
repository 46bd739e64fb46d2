"""Matplotlib, for charts as PNG, SVG and PDF files. Build and save a figure inside `styled`."""

from __future__ import annotations

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from workbench.theme import Colours

# Matplotlib's settings are one dictionary for the whole process.
_settings_lock = threading.Lock()


@contextmanager
def styled(colours: Colours) -> Iterator[None]:
    settings: Any = {
        # Users' names stay text: a $ starts no formula, and an SVG holds letters, not outlines.
        "text.parse_math": False,
        "svg.fonttype": "none",
        "svg.hashsalt": "workbench",
        "font.size": 9.5,
        "date.converter": "concise",
        "legend.frameon": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.titlelocation": "left",
        "axes.titleweight": "bold",
        "axes.titlesize": 10.5,
        **dict.fromkeys(("axes.spines.top", "axes.spines.right"), False),
        **dict.fromkeys(("figure.facecolor", "axes.facecolor"), colours.surface),
        **dict.fromkeys(("axes.edgecolor", "grid.color"), colours.border),
        **dict.fromkeys(("axes.labelcolor", "xtick.color", "ytick.color"), colours.muted),
        "text.color": colours.ink,
    }
    with _settings_lock, mpl.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def saved(figure: Figure, suffix: str) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=suffix, dpi=200)
    return content.getvalue()
