"""Every kind of message, in one place to import from. Their forms allow the improper and rank-one ones that occur."""

from core.distributions.beta import BetaMessage
from core.distributions.categorical import CategoricalMessage
from core.distributions.dirichlet import DirichletMessage
from core.distributions.gamma import GammaMessage
from core.distributions.gaussian import GaussianMessage
from core.distributions.link_messages import LinkMessage, LogGammaMessage, LogNormalMessage
from core.distributions.wishart import WishartMessage

__all__ = [
    "BetaMessage",
    "CategoricalMessage",
    "DirichletMessage",
    "GammaMessage",
    "GaussianMessage",
    "LinkMessage",
    "LogGammaMessage",
    "LogNormalMessage",
    "WishartMessage",
]
