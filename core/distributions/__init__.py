"""The families of beliefs and messages, one file for each, and the projections that an exp link needs."""

from core.distributions.family import Constraint, Family, RxInferNames, Stroke
from core.distributions.gamma import GAMMA
from core.distributions.gaussian import GAUSSIAN

FAMILIES: dict[str, Family] = {family.name: family for family in (GAUSSIAN, GAMMA)}

__all__ = ["FAMILIES", "GAMMA", "GAUSSIAN", "Constraint", "Family", "RxInferNames", "Stroke"]
