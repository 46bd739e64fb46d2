"""Turning users' names into safe identifiers and file names."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

from core.graph import INSIDE
from core.structure.variables import Variable
from layouts.notation.style import greek_name

_ACCENTS = {"\u0302": "_hat_", "\u0303": "_tilde_", "\u0304": "_bar_"}
_MAX_IDENTIFIER_LENGTH = 40


class Identifiers:
    """Hands out distinct ASCII identifiers that resemble the names asked for: κᴸ becomes kappa_L."""

    def __init__(self, reserved: Iterable[str]) -> None:
        self._taken = set(reserved)

    def fresh(self, name: str) -> str:
        stem = spelt_out(name) or "x"
        stem = f"x{stem}" if stem[0].isdigit() else stem
        found, number = stem, 1
        while found in self._taken:
            number += 1
            found = f"{stem}_{number}"
        self._taken.add(found)
        return found


def spelt_out(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "_", "".join(map(_spelling, name)))[:_MAX_IDENTIFIER_LENGTH].strip("_")


def _spelling(char: str) -> str:
    spelling = "_" if unicodedata.decomposition(char).startswith(("<sub>", "<super>")) else ""
    for part in unicodedata.normalize("NFKD", char):
        if "α" <= part.lower() <= "ω":
            spelling += greek_name(part)
        elif part in _ACCENTS or not unicodedata.combining(part):
            spelling += _ACCENTS.get(part, part)
    return spelling


def file_stem(title: str) -> str:
    return spelt_out(title).replace("_", "-").lower() or "graph"


def short_name(variable: Variable) -> str:
    """Its name without the words that it is inside or, if it has none, the symbol of a port that it is on."""
    if variable.label:
        inner = variable.role != "data" and all(INSIDE in edge for edge in variable.edges)
        return (inner and variable.label.rpartition(".")[2]) or variable.label
    specs = [factor.letter.port[port] for factor, port in variable.factors]
    return next((spec.symbol for spec in sorted(specs, key=lambda spec: not spec.output)), "x")
