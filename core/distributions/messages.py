"""Every kind of message, in one place to import from. Their forms allow the improper and rank-one ones that occur."""

from core.distributions.gamma import GammaMessage
from core.distributions.gaussian import GaussianMessage
from core.distributions.link_messages import LinkMessage, LogGammaMessage, LogNormalMessage

__all__ = ["GammaMessage", "GaussianMessage", "LinkMessage", "LogGammaMessage", "LogNormalMessage"]
