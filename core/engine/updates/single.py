"""One step of a sweep: the best belief for one variable, or for the variables that links tie together."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from core.distributions.beliefs import CERTAIN_SHAPE, Gamma, Gaussian, Marginal, image
from core.distributions.messages import GammaMessage, GaussianMessage
from core.distributions.projections import project_gamma, project_gaussian
from core.engine.network import Network
from core.structure.clusters_and_trees import Cluster
from core.structure.variables import Factor, Variable

MAX_START_SCORE = 30.0
"""A score starts within this of zero, so that E[γ] cannot overflow before any evidence has reached it."""


def link_site(score: Gaussian, link_message: GammaMessage) -> GaussianMessage:
    """The Gaussian message whose expected logarithm has the gradient of a·z − b·eᶻ at this belief."""
    s = link_message.b * image(score).mean
    return GaussianMessage(s, link_message.a + s * (score.mean - 1))


class Update(Protocol):
    members: list[Variable]
    """The variables whose beliefs it replaces."""
    senders: list[tuple[Factor, str]]
    """The mean-field messages that it takes."""

    def __call__(self) -> None: ...


class ConjugateUpdate:
    """The belief is the product of the messages."""

    def __init__(self, network: Network, variable: Variable) -> None:
        self.network, self.members = network, [variable]
        self.senders = network.groups.senders(variable)

    def __call__(self) -> None:
        (variable,) = self.members
        product = self.network.product(variable, self.senders)
        self.network.q[variable] = variable.belief_family.normalised(product, variable.diagonal)


class LinkUpdate:
    """The product of the messages is in neither family, so the belief is its projection."""

    def __init__(self, network: Network, cluster: Cluster) -> None:
        self.network, self.cluster, self.members = network, cluster, cluster.members
        self.score_senders = [sender for score in cluster.scores for sender in network.groups.senders(score)]
        self.precision_senders = [sender for gamma in cluster.precisions for sender in network.groups.senders(gamma)]
        self.senders = self.score_senders + self.precision_senders

    def __call__(self) -> None:
        score = self.cluster.scores[0]
        gaussian, link_message = self.network.product(score, self.score_senders), self.link_message()
        self.settle(
            project_gaussian(gaussian.precision, gaussian.xi, link_message.a, link_message.b, self.network.q[score]),
            gaussian,
            link_message,
        )

    def link_message(self) -> GammaMessage:
        """(a, b) of the exp(a·z − b·eᶻ) that the links send to the score."""
        product = self.network.product(self.cluster.precisions[0], self.precision_senders)
        # Under `paper` each link's message to z carries a Jacobian.
        extra = (len(self.cluster.precisions) if self.network.rule == "paper" else 0) - self.cluster.jacobians
        return GammaMessage(product.a + extra, product.b) if extra else product

    def settle_from_site(self, score: Gaussian, link_message: GammaMessage) -> None:
        """Set the cluster's beliefs from a marginal of a joint belief in which a site stood for the link."""
        cavity = link_site(score, link_message) if self.network.rule == "paper" else None
        if cavity:
            cavity = GaussianMessage(
                np.maximum(1 / score.spread - cavity.precision, 0), score.mean / score.spread - cavity.xi
            )
        self.settle(score, cavity, link_message)

    def settle(self, score: Gaussian, gaussian: GaussianMessage | None, link_message: GammaMessage) -> None:
        """Given q(z), and the messages that it is the projection of, set every belief in the cluster."""
        q = self.network.q
        if self.network.rule == "joint" or gaussian is None:
            precision: Marginal = image(score)
        else:
            near = q[self.cluster.precisions[0]]
            if not isinstance(near, Gamma):
                near = Gamma(shape := 0.5 + 1 / score.spread, shape / image(score).mean)
            precision = project_gamma(gaussian.precision, gaussian.xi, link_message.a - 1, link_message.b, near)
            if (certain := score.spread < 1 / CERTAIN_SHAPE).any():  # As where a row's features are all 0.
                shape = np.where(certain, CERTAIN_SHAPE, precision.shape)
                precision = Gamma(shape, np.where(certain, shape * np.exp(-score.mean), precision.rate))
        q.update(dict.fromkeys(self.cluster.scores, score) | dict.fromkeys(self.cluster.precisions, precision))
