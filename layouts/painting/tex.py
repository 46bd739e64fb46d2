"""Users' names as TeX mathematics that shows the same characters and can run no command."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache
from itertools import groupby

from layouts.notation.style import greek_name, visible

_GREEK = {
    **{letter: greek_name(letter) for letter in "αβγδζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"},
    "ε": "varepsilon",
    "ϵ": "epsilon",
    "ϑ": "vartheta",
    "µ": "mu",
    "ς": "varsigma",
    "ϕ": "phi",
}
_SYMBOLS = {
    **{letter: f"\\{name} " for letter, name in _GREEK.items()},
    **{greek: f"\\mathrm{{{latin}}}" for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)},
    **{char: f"\\{char}" for char in "_%{}#&$ "},
    **{char: f"{{{char}}}" for char in "<>=+*/|:;!?.,[]@"},
    **{char: char for char in "()"},
    **{char: f"\\text{{{char}}}" for char in "-'`"},
    **{char: f"\\text{{\\{name}}}" for char, name in zip("ßøØæÆœ", ("ss", "o", "O", "ae", "AE", "oe"), strict=True)},
    '"': r'\text{\texttt{"}}',
    "\\": r"\backslash ",
    "^": r"\text{\textasciicircum}",
    "~": r"\text{\textasciitilde}",
    "−": "{-}",
    "×": r"{\times}",
    "·": r"{\cdot}",
    "±": r"{\pm}",
    "…": r"\ldots ",
    "′": r"{}^{\prime}{}",
    "∞": r"\infty ",
    "∗": "{*}",
    "𝒩": r"\mathcal{N}",
    "𝒢": r"\mathcal{G}",
}
_ACCENTS = {
    "\u0300": "grave",
    "\u0301": "acute",
    "\u0302": "hat",
    "\u0303": "tilde",
    "\u0304": "bar",
    "\u0306": "breve",
    "\u0307": "dot",
    "\u0308": "ddot",
    "\u030c": "check",
    "\u20d7": "vec",
}
_ITALIC = r"\mathit"
_LEVELS = {"<sub>": "_", "<super>": "^"}
_PIECES = re.compile(f"([A-Za-z]{{2,}})(?![{''.join(_ACCENTS)}])|(.)([{''.join(_ACCENTS)}]{{0,2}})")


@lru_cache(maxsize=4096)
def tex_name(text: str, *, unicode: bool = False, upright: bool = False) -> str:
    """A name as TeX, for use in math mode, with amsmath or KaTeX.

    A character that TeX has no name for is kept if `unicode`; otherwise pdfTeX footprints its code point instead.
    """
    tex, scripted = "", True
    for level, run in groupby(visible(text), key=_level):
        if level:
            tex += (
                "{}" if scripted else ""
            ) + f"{level}{{{_line(unicodedata.normalize('NFKC', ''.join(run)), unicode)}}}"
        else:
            tex += _line("".join(run), unicode)
        scripted = bool(level)
    return f"\\mathrm{{{tex.replace(_ITALIC, '')}}}" if upright else tex


def _level(char: str) -> str:
    return _LEVELS.get(unicodedata.decomposition(char).partition(" ")[0], "")


def _unaccented(char: str) -> str:
    """A letter followed by its accents, if TeX has them all."""
    parts = unicodedata.normalize("NFD", char)
    return parts if all(mark in _ACCENTS for mark in parts[1:]) else char


def _line(text: str, unicode: bool) -> str:
    tex = ""
    for word, char, accents in _PIECES.findall("".join(map(_unaccented, text))):
        piece = f"{_ITALIC}{{{word}}}" if word else _character(char, unicode)
        for accent in accents:
            piece = f"\\{_ACCENTS[accent]}{{{piece}}}"
        tex += piece
    return tex


def _character(char: str, unicode: bool) -> str:
    if char.isascii() and char.isalnum():
        return char
    if char in _SYMBOLS:
        return _SYMBOLS[char]
    code = f"\\text{{[U+{ord(char):04X}]}}"
    if unicodedata.category(char).startswith("M"):
        return code
    return f"\\text{{{char}}}" if unicode else f"{{\\ifdefined\\Umathchar\\text{{{char}}}\\else{code}\\fi}}"
