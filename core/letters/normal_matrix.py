"""The normal's rules where its precision is a matrix Λ, or where some components of y are missing.

Missing components are integrated out. Under a learned Λ they keep their conditional given E[Λ], which is the best
belief about them, so the message to Λ depends on Λ's own belief.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from core.distributions.beliefs import Gaussian
from core.distributions.gaussian import Conditional, conditional
from core.distributions.messages import GaussianMessage
from core.distributions.special import LOG_2PI
from core.distributions.wishart import WishartMessage, mean_log_det
from core.graph.axes import Shape, contract, joint_shape, sum_product_to, sum_to
from core.graph.data import Array
from core.letters.kind import Beliefs, Copies


def effective_precision(q: Beliefs, copies: Copies) -> Array:
    """The precision matrix of the components that are present."""
    tau = q["tau"].mean
    if copies.observed is None:
        return tau
    if not copies.matrix:
        return (tau[..., None] * copies.observed)[..., None] * np.eye(copies.observed.shape[-1])
    return copies.observed[..., :, None] * (tau @ _conditional(q, copies).completion)


def to_location(other: Any, q: Beliefs, copies: Copies, onto: Shape) -> GaussianMessage:
    precision = effective_precision(q, copies)
    groups = joint_shape(onto, precision.shape[:-2])
    xi = sum_to((precision @ copies.total(_components(other), groups)[..., None])[..., 0], groups, onto)
    total = sum_to(precision * copies.counted(1.0, groups)[..., None, None], groups, onto)
    return GaussianMessage(total, xi, "full") if other.vector else GaussianMessage(total[..., 0, 0], xi[..., 0])


def to_matrix(q: Beliefs, copies: Copies, onto: Shape) -> WishartMessage:
    mean, cov = _residual(q, copies)
    if copies.observed is not None:
        completion, missing_cov, _ = _conditional(q, copies)
        mean, cov = (completion @ mean[..., None])[..., 0], completion @ cov @ completion.mT + missing_cov
    squares = sum_product_to(copies.masked(mean)[..., :, None], mean[..., None, :], copies.shape, onto)
    rate = squares + copies.total(cov, onto)
    return WishartMessage(copies.counted(1.0, onto), 0.5 * (rate + rate.mT))


def energy(q: Beliefs, copies: Copies, onto: Shape) -> Array:
    (mean, cov), precision = _residual(q, copies), effective_precision(q, copies)
    turned = contract(0.5 * precision, mean[..., None, :], (mean.ndim,))[..., 0]
    rest = (precision * cov).sum(axis=(-2, -1)) - mean_log_det(q["tau"])
    if copies.observed is None:
        rest = rest + LOG_2PI * mean.shape[-1]
    else:
        rest = rest + LOG_2PI * copies.observed.sum(axis=-1) + _conditional(q, copies).log_det
    return copies.total(np.einsum("...i,...i->...", turned, mean) + 0.5 * rest, onto)


def _components(belief: Any) -> Array:
    return belief.mean if belief.vector else belief.mean[..., None]


def _conditional(q: Beliefs, copies: Copies) -> Conditional:
    observed = copies.observed
    assert observed is not None
    return copies.share("conditional", (q["tau"], observed), lambda: conditional(q["tau"].mean, observed))


def _residual(q: Beliefs, copies: Copies) -> tuple[Array, Array]:
    """The mean and covariance of y − μ."""
    if copies.residual:
        return _components(copies.residual), _covariance(copies.residual)

    def by_component(port: str) -> Array:
        # Components come first in memory, where numpy is fastest on many rows.
        return copies.share(port, (q[port],), lambda: np.ascontiguousarray(np.moveaxis(_components(q[port]), -1, 0)))

    mean = copies.share("residual", (q["y"], q["mu"]), lambda: by_component("y") - by_component("mu"))
    zero = np.zeros((1,) * len(copies.shape) + (len(mean),) * 2)
    return np.moveaxis(mean, 0, -1), sum((_covariance(q[p]) for p in ("y", "mu") if isinstance(q[p], Gaussian)), zero)


def _covariance(belief: Gaussian) -> Array:
    return belief.cov if belief.vector else belief.spread[..., None, None]
