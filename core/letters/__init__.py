"""The alphabet and the terminations."""

from core.letters.deterministic import Equality, Exp
from core.letters.gamma import GammaLetter
from core.letters.kind import Kind, Letter, Line, PortSpec
from core.letters.normal import Normal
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

__all__ = ["ANCHOR_KINDS", "EQUALITY", "EXP", "KINDS", "VALUE_KINDS", "Kind", "Letter", "Line", "PortSpec"]
