"""The alphabet and the terminations."""

from core.letters.equality import Equality
from core.letters.exp import Exp
from core.letters.gamma import GammaLetter
from core.letters.kind import Kind, Letter, Link
from core.letters.normal import Normal
from core.letters.ports import COUNT, POSITIVE, Constraint, Line, PortSpec
from core.letters.softdot import Softdot
from core.letters.terminations import Clamp, Observation, Readout, Unity

EXP = Exp()
EQUALITY = Equality()
KINDS: dict[str, Kind] = {
    kind.name: kind
    for kind in (Softdot(), EXP, GammaLetter(), Normal(), EQUALITY, Clamp(), Observation(), Unity(), Readout())
}
VALUE_KINDS = ("clamp", "observation")
"""The kinds that fix a variable."""
ANCHOR_KINDS = ("equality", "unity", "readout")
"""The kinds whose `plates` are those of their variable."""

__all__ = [
    "ANCHOR_KINDS",
    "COUNT",
    "EQUALITY",
    "EXP",
    "KINDS",
    "POSITIVE",
    "VALUE_KINDS",
    "Constraint",
    "Kind",
    "Letter",
    "Line",
    "Link",
    "PortSpec",
]
