"""The names that the editor gives to variables."""

from __future__ import annotations

import re
from collections.abc import Collection

from core import limits
from core.letters import KINDS
from core.structure.names import numbered

NEW_OBSERVATION = "y"
_NUMBER = re.compile(r" \(\d+\)$")
_ROOM_FOR_NUMBER = 8


def unused_label(wanted: str, taken: Collection[str]) -> str:
    """`wanted` or, if that is taken, “wanted (2)” and so on."""
    wanted = wanted[: limits.NAME_LENGTH]
    if wanted not in taken:
        return wanted
    return numbered(unnumbered(wanted)[: limits.NAME_LENGTH - _ROOM_FOR_NUMBER], taken)


def unnumbered(name: str) -> str:
    return _NUMBER.sub("", name)


def is_symbol(name: str) -> bool:
    """Whether a name is just a port's symbol, as those that the editor gives in the absence of data are."""
    return any(spec.symbol == unnumbered(name) for kind in KINDS.values() for spec in kind.ports)
