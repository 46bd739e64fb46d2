"""The alphabet and the terminations."""

from core.distributions import Constraint
from core.distributions.gamma import POSITIVE
from core.letters.add import Add
from core.letters.bernoulli import Bernoulli
from core.letters.beta import BetaLetter
from core.letters.binomial import Binomial
from core.letters.categorical import CategoricalLetter
from core.letters.choice import Choice
from core.letters.dirichlet import DirichletLetter
from core.letters.dot import Dot
from core.letters.equality import Equality
from core.letters.exp import Exp
from core.letters.gamma import GammaLetter
from core.letters.kind import CategoryLetter, Kind, Letter, Link
from core.letters.linear_map import LinearMap
from core.letters.normal import Normal
from core.letters.pick import Pick
from core.letters.poisson import Poisson
from core.letters.ports import COUNT, Line, PortSpec
from core.letters.potential import Potential
from core.letters.previous import Previous
from core.letters.route import Route
from core.letters.softdot import Softdot
from core.letters.table import Table
from core.letters.terminations import Clamp, Observation, Readout, Unity
from core.letters.wishart import WishartLetter

EXP = Exp()
NORMAL = Normal()
EQUALITY = Equality()
_PAPER = (Softdot(), EXP, GammaLetter(), NORMAL, EQUALITY)
_FURTHER = (Add(), Dot(), Pick(), Previous(), Poisson(), Bernoulli())
_CATEGORIES = (CategoricalLetter(), Table(), Potential(), BetaLetter(), Binomial(), DirichletLetter(), WishartLetter())
KINDS: dict[str, Kind] = {
    kind.name: kind
    for kind in (*_PAPER, Clamp(), Observation(), Unity(), Readout(), *_FURTHER, *_CATEGORIES, Route(), Choice())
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
    "NORMAL",
    "POSITIVE",
    "VALUE_KINDS",
    "CategoryLetter",
    "Constraint",
    "Kind",
    "Letter",
    "Line",
    "LinearMap",
    "Link",
    "PortSpec",
]
