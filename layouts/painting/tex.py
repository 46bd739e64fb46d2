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
_OPERATORS = """
    ≈approx ≠neq ≤leq ≥geq ≡equiv ∼sim ≃simeq ≅cong ∝propto ≪ll ≫gg ≺prec ≻succ ⊥perp ∣mid ∥parallel ‖Vert
    ∈in ∉notin ∋ni ⊂subset ⊃supset ⊆subseteq ⊇supseteq ∪cup ∩cap ∖setminus ∅emptyset ∀forall ∃exists ¬neg ∧wedge ∨vee
    →rightarrow ←leftarrow ↔leftrightarrow ↑uparrow ↓downarrow ↗nearrow ↘searrow ↦mapsto ⟶longrightarrow
    ⇒Rightarrow ⇐Leftarrow ⇔Leftrightarrow ×times ÷div ·cdot ⋅cdot ±pm ∓mp ∘circ •bullet ∙bullet ⋆star ⊕oplus ⊗otimes
    ⊙odot ∑sum ∏prod ∫int √surd ∂partial ∇nabla ∆Delta ∞infty ⊤top †dagger ‡ddagger §S ¶P ⋯cdots ⋮vdots
    ⟨langle ⟩rangle ⌊lfloor ⌋rfloor ⌈lceil ⌉rceil ℓell ℏhbar ϱvarrho ϖvarpi
"""
"""Each character with its command, which needs no package."""
_PUNCTUATION = ("-", "-", "--", "--", "---", "---", "`", "'", "``", "''")
_SYMBOLS = {
    **{entry[0]: f"{{\\{entry[1:]}}}" for entry in _OPERATORS.split()},
    **{letter: f"\\{name} " for letter, name in _GREEK.items()},
    **{greek: f"\\mathrm{{{latin}}}" for greek, latin in zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)},
    **{char: f"\\{char}" for char in "_%{}#&$ "},
    **{char: f"{{{char}}}" for char in "<>=+*/|:;!?.,[]@"},
    **{char: char for char in "()"},
    **{char: f"\\text{{{char}}}" for char in "-'`"},
    '"': r'\text{\texttt{"}}',
    "\\": r"\backslash ",
    "^": r"\text{\textasciicircum}",
    "~": r"\text{\textasciitilde}",
    "−": "{-}",
    **{char: f"\\text{{{tex}}}" for char, tex in zip("‐‑‒–—―‘’“”", _PUNCTUATION, strict=True)},
    "°": r"{}^{\circ}{}",
    "⁄": "{/}",
    "…": r"\ldots ",
    "′": r"{}^{\prime}{}",
    "∗": "{*}",
}
_IN_TEXT_FONTS = frozenset("¡¿£¢¤¥€₩©®‰¦")
_IN_T1 = frozenset("«»‹›„‚ÐðÞþĐđŊŋĄąĘęĮįŲų")
"""LaTeX has these too, but only in another encoding than its default."""
_TEXT_LETTERS = frozenset("ßøØæÆœŒłŁıìíîïĩīĭçÇşŞţŢșȘțȚķĶļĻņŅģĢåÅůŮőŐűŰďťľĽ")
"""Letters that mathematics has no accent for, or whose dot it would keep under one."""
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
_ITALIC, _TEXT_ITALIC, _TEXT = r"\mathit", r"\textit", r"\text"
_LEVELS = {"<sub>": "_", "<super>": "^"}
_PIECES = re.compile(f"([A-Za-z]{{2,}})(?![{''.join(_ACCENTS)}])|(.)([{''.join(_ACCENTS)}]{{0,2}})")


@lru_cache(maxsize=4096)
def tex_name(text: str, *, unicode: bool = False, upright: bool = False) -> str:
    """A name as TeX, for use in math mode, with amsmath or KaTeX.

    A character that TeX has no name for is kept if `unicode`; otherwise pdfTeX prints its code point instead.
    """
    tex, scripted = "", True
    for level, run in groupby(unicodedata.normalize("NFC", visible(text)), key=_level):
        if level:
            tex += (
                "{}" if scripted else ""
            ) + f"{level}{{{_line(unicodedata.normalize('NFKC', ''.join(run)), unicode)}}}"
        else:
            tex += _line("".join(run), unicode)
        scripted = bool(level)
    return f"\\mathrm{{{tex.replace(_ITALIC, '').replace(_TEXT_ITALIC, _TEXT)}}}" if upright else tex


def _level(char: str) -> str:
    return _LEVELS.get(unicodedata.decomposition(char).partition(" ")[0], "")


def _unaccented(char: str) -> str:
    """A letter followed by its accents, if TeX has them all."""
    parts = unicodedata.normalize("NFD", char)
    return parts if char not in _TEXT_LETTERS and all(mark in _ACCENTS for mark in parts[1:]) else char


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
    if char in _TEXT_LETTERS:
        return f"{_TEXT_ITALIC}{{{char}}}"
    if char in _IN_TEXT_FONTS:
        return f"\\text{{{char}}}"
    if (plain := unicodedata.normalize("NFKC", char)) != char and plain.strip() == plain:
        # Such as ½, ℃ and ﬁ, or a letter in another alphabet of mathematics.
        name, tex = unicodedata.name(char), _line(plain, unicode)
        if "SCRIPT CAPITAL" in name:
            return f"\\mathcal{{{plain}}}"
        if "DOUBLE-STRUCK CAPITAL" in name and plain.isascii():
            double = f"\\mathbb{{{plain}}}"
            return double if unicode else f"{{\\ifdefined\\mathbb{double}\\else\\mathbf{{{plain}}}\\fi}}"
        return "\\tfrac{{{}}}{{{}}}".format(*plain.split("⁄")) if "FRACTION" in name else tex
    code = f"\\text{{\\fontencoding{{T1}}\\selectfont {char}}}" if char in _IN_T1 else f"\\text{{[U+{ord(char):04X}]}}"
    if unicodedata.category(char).startswith("M"):
        return code
    return f"\\text{{{char}}}" if unicode else f"{{\\ifdefined\\Umathchar\\text{{{char}}}\\else{code}\\fi}}"
