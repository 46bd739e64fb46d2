"""Every kind of belief, in one place to import from. Each is defined with its family."""

from core.distributions.beta import Beta
from core.distributions.categorical import Categorical
from core.distributions.dirichlet import Dirichlet
from core.distributions.distribution import Discrete, Distribution, Marginal, Origin, Point
from core.distributions.gamma import CERTAIN_SHAPE, Gamma, LogNormal, WidenedGamma, image, logarithm
from core.distributions.gaussian import Gaussian
from core.distributions.mixture import Mixture
from core.distributions.wishart import Wishart

__all__ = [
    "CERTAIN_SHAPE",
    "Beta",
    "Categorical",
    "Dirichlet",
    "Discrete",
    "Distribution",
    "Gamma",
    "Gaussian",
    "LogNormal",
    "Marginal",
    "Mixture",
    "Origin",
    "Point",
    "WidenedGamma",
    "Wishart",
    "image",
    "logarithm",
]
