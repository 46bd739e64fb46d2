"""The families of beliefs and messages, one file for each, and the projections that an exp link needs."""

from core.distributions.family import Constraint, Family, RxInferNames, Stroke
from core.distributions.gamma import GAMMA
from core.distributions.gaussian import GAUSSIAN

FAMILIES: dict[str, Family] = {family.name: family for family in (GAUSSIAN, GAMMA)}


def family_of(belief: object) -> Family | None:
    """None for a known value, a count or a message."""
    return next((family for family in FAMILIES.values() if isinstance(belief, family.beliefs)), None)


__all__ = ["FAMILIES", "GAMMA", "GAUSSIAN", "Constraint", "Family", "RxInferNames", "Stroke", "family_of"]
