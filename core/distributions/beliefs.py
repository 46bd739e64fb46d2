"""Every kind of belief, in one place to import from. Each is defined with its family."""

from core.distributions.distribution import Discrete, Distribution, Marginal, Origin, Point
from core.distributions.gamma import CERTAIN_SHAPE, Gamma, LogNormal, WidenedGamma, image, logarithm
from core.distributions.gaussian import Gaussian

__all__ = [
    "CERTAIN_SHAPE",
    "Discrete",
    "Distribution",
    "Gamma",
    "Gaussian",
    "LogNormal",
    "Marginal",
    "Origin",
    "Point",
    "WidenedGamma",
    "image",
    "logarithm",
]
