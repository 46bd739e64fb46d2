"""The families of beliefs and messages, one file for each, and the projections that an exp link needs."""

from core.distributions.beta import BETA
from core.distributions.categorical import CATEGORICAL
from core.distributions.dirichlet import DIRICHLET
from core.distributions.family import Constraint, Family, RxInferNames, Stroke
from core.distributions.gamma import GAMMA
from core.distributions.gaussian import GAUSSIAN
from core.distributions.wishart import WISHART

FAMILIES: dict[str, Family] = {
    family.name: family for family in (GAUSSIAN, GAMMA, CATEGORICAL, BETA, DIRICHLET, WISHART)
}


def family_of(belief: object) -> Family | None:
    """None for a known value, a count or a message."""
    return next((family for family in FAMILIES.values() if isinstance(belief, family.beliefs)), None)


__all__ = [
    "BETA",
    "CATEGORICAL",
    "DIRICHLET",
    "FAMILIES",
    "GAMMA",
    "GAUSSIAN",
    "WISHART",
    "Constraint",
    "Family",
    "RxInferNames",
    "Stroke",
    "family_of",
]
