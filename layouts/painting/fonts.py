"""The fonts that an SVG picture carries, so that its text has the same measures on every machine.

Scripts that they lack, such as Chinese, come from the reader's fonts. A drawing program that ignores embedded fonts
uses Times.
"""

from __future__ import annotations

import base64
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from importlib.resources import files
from io import BytesIO
from pathlib import Path

FAMILIES = "Gamma, Notation"
_UPRIGHT = ("STIXGeneral", "DejaVuSerif")
"""Matplotlib ships these, under open licences. STIX has the measures of Times, and DejaVu the subscripts it lacks."""
_FILES = {"normal": _UPRIGHT, "italic": ("STIXGeneralItalic", *_UPRIGHT)}
_COPYRIGHT_AND_LICENCE = [0, 13, 14]
"""The entries of a font's name table that a subset keeps. The font's name is reserved for the whole font."""


def gamma_faces() -> Iterator[str]:
    """A font of one character, TeX's γ, which cannot be taken for y. Its licence is beside it."""
    font = files(__package__).joinpath("gamma.woff").read_bytes()
    return (_face("Gamma", slant, "γ", font) for slant in _FILES)


def notation_faces(text: str, slant: str) -> Iterator[str]:
    """CSS rules with just the characters of `text`. Any that no font here has is left to the reader's fonts."""
    wanted = set(text) - {"γ"}
    for name in _FILES[slant]:
        if found := wanted and wanted & _characters(name):
            yield _face("Notation", slant, found, _subset(name, frozenset(found)))
            wanted = wanted - found


def _face(family: str, slant: str, characters: Iterable[str], woff: bytes) -> str:
    # With the ranges, the subsets of several pictures on one page add up.
    ranges = ",".join(f"U+{ord(char):X}" for char in sorted(characters))
    source = f"url(data:font/woff;base64,{base64.b64encode(woff).decode()})"
    return f"@font-face{{font-family:{family};font-style:{slant};unicode-range:{ranges};src:{source}}}"


def _path(name: str) -> Path:
    # Matplotlib and fontTools are imported late, because the canvas needs neither.
    from matplotlib import get_data_path

    return Path(get_data_path(), "fonts", "ttf", f"{name}.ttf")


@cache
def _characters(name: str) -> frozenset[str]:
    from fontTools.ttLib import TTFont

    with TTFont(_path(name)) as font:
        return frozenset(map(chr, font.getBestCmap()))


@lru_cache(maxsize=64)
def _subset(name: str, characters: frozenset[str]) -> bytes:
    from fontTools.subset import Options, Subsetter
    from fontTools.ttLib import TTFont

    options = Options(hinting=False, name_IDs=_COPYRIGHT_AND_LICENCE)
    options.drop_tables += ["FFTM", "GDEF", "GPOS", "GSUB", "MATH", "kern"]
    subsetter = Subsetter(options)
    subsetter.populate(unicodes=map(ord, characters))
    with TTFont(_path(name), recalcTimestamp=False) as font:
        subsetter.subset(font)
        font.flavor = "woff"
        font.save(file := BytesIO())
    return file.getvalue()
