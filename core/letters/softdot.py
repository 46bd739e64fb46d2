"""softdot: N(z; wᵀφ, 1/τ)."""

from __future__ import annotations

from collections.abc import Mapping
from math import prod

import numpy as np

from core.distributions.beliefs import Gaussian, Point
from core.distributions.messages import GammaMessage, GaussianMessage
from core.graph.axes import Shape, contract, joint_shape, sum_product_to, sum_to
from core.graph.data import Array
from core.letters.kind import Beliefs, Copies, Dimensions, GaussianLetter, Tex
from core.letters.ports import PortSpec
from core.linear.affine import Affine

_PARTNER = {"w": "phi", "phi": "w"}


class Softdot(GaussianLetter):
    """N(z; wᵀφ, 1/τ), with m and S the beliefs' means and covariances:

    to z    mean m_wᵀm_φ, precision E[τ]
    to w    precision E[τ](m_φm_φᵀ + S_φ), weighted mean E[τ]·m_z·m_φ; to φ alike
    to τ    a = ½, b = ½[(m_z − m_wᵀm_φ)² + S_z + m_φᵀS_w m_φ + m_wᵀS_φ m_w + tr(S_w S_φ)]
    """

    name = "softdot"
    title = "softdot"
    symbol = "∗"
    glyph = "M0-7V7M-6-3.5L6 3.5M-6 3.5L6-3.5"
    in_paper = True
    summary = "z is the dot product of w and φ, plus Gaussian noise of precision τ."
    ports = (
        PortSpec("w", "w", "gaussian", "solid", "west", "filled", scalar=False, role="weights"),
        PortSpec("phi", "φ", "gaussian", "solid", "north", "open", scalar=False, role="features"),
        PortSpec("tau", "τ", "gamma", "dashed", "south", role="precision"),
        PortSpec("z", "z", "gaussian", "dashdot", "east", output=True, role="score"),
    )
    same_dimension = multiplied = ("w", "phi")
    builder_method = "softdot"

    def message(self, port: str, q: Beliefs, copies: Copies, onto: Shape) -> GaussianMessage | GammaMessage:
        if port == "tau":
            inputs = (q["z"], q["w"], q["phi"], copies.gap, copies.location, copies.cross)
            return copies.remember(("tau", onto), inputs, lambda: _to_precision(q, copies, onto))
        tau = q["tau"]
        if port == "z":
            return copies.remember(
                ("z", onto),
                (tau, q["w"], q["phi"], copies.location),
                lambda: GaussianMessage(copies.total(tau.mean, onto), copies.total(tau.mean * _dot(q, copies), onto)),
            )
        other = q[_PARTNER[port]]
        if other.vector:
            return _to_vector(_PARTNER[port], q, copies, onto)
        weighted = tau.mean * other.mean
        precision = weighted * other.mean if isinstance(other, Point) else tau.mean * (other.mean**2 + other.spread)
        xi = weighted * q["z"].mean
        if copies.cross and copies.cross[0] != port:
            xi = xi + tau.mean * copies.cross[1][..., 0]
        return GaussianMessage(copies.total(precision, onto), copies.total(xi, onto))

    def joint_message(self, side: str, q: Beliefs, copies: Copies) -> GaussianMessage:
        other = q[_PARTNER[side]]
        mean = other.mean if other.vector else other.mean[..., None]
        residual = np.concatenate([np.ones_like(mean[..., :1]), -mean], axis=-1)
        second_moment = residual[..., :, None] * residual[..., None, :]
        if isinstance(other, Gaussian):
            cov = other.cov if other.vector else other.spread[..., None, None]
            second_moment = second_moment + np.pad(cov, [(0, 0)] * (cov.ndim - 2) + [(1, 0)] * 2)
        precision = copies.masked(q["tau"].mean)[..., None, None] * second_moment
        return GaussianMessage(precision, np.zeros(precision.shape[:-1]), "full")

    def location(self, at: Mapping[str, Affine]) -> Affine:
        known, other = sorted((at["w"], at["phi"]), key=lambda side: bool(side.terms))
        return other.mapped(known.offset[..., None, :])

    def formula(self, at: Tex, dims: Dimensions) -> str:
        vectors = dims.get("w") or dims.get("phi")
        mean = at("w", r"\top") + at("phi") if vectors else at("w") + r"\cdot " + at("phi")
        return rf"\mathcal{{N}}({at('z')} \mid {mean},\, {at('tau', '-1')})"

    def rxinfer(self, at: Mapping[str, str], dims: Dimensions) -> str:
        return f"{at['z']} ~ softdot({at['phi']}, {at['w']}, {at['tau']})"


def _dot(q: Beliefs, copies: Copies) -> Array:
    w, phi = q["w"], q["phi"]
    if copies.location:
        return copies.location.mean
    return copies.remember(
        "dot",
        (w, phi),
        lambda: contract(w.mean, phi.mean, (w.mean.ndim - 1,))[..., 0] if w.vector else w.mean * phi.mean,
    )


def _gram(port: str, q: Beliefs, copies: Copies, onto: Shape) -> Array:
    """Σ m·mᵀ of the belief at `port`. For data it is computed once a run."""
    mean = q[port].mean
    return copies.remember(
        ("gram", port, onto),
        (q[port],),
        lambda: sum_product_to(copies.masked(mean)[..., :, None], mean[..., None, :], copies.shape, onto),
    )


def _to_vector(other_port: str, q: Beliefs, copies: Copies, onto: Shape) -> GaussianMessage:
    other, tau = q[other_port], q["tau"].mean
    weight = copies.masked(tau)
    if joint_shape(tau.shape, onto) == onto:
        precision = tau[..., None, None] * _gram(other_port, q, copies, onto)
    else:
        weighted = weight[..., None] * other.mean
        precision = sum_product_to(weighted[..., :, None], other.mean[..., None, :], copies.shape, onto)
    if isinstance(other, Gaussian):
        if other.form == "full":
            precision = precision + sum_product_to(weight[..., None, None], other.spread, copies.shape, onto)
        else:
            variances = sum_product_to(weight[..., None], other.spread, copies.shape, onto)
            precision = precision + variances[..., None] * np.eye(other.mean.shape[-1])
    xi = sum_product_to((weight * q["z"].mean)[..., None], other.mean, copies.shape, onto)
    if copies.cross and copies.cross[0] == other_port:
        xi = xi + sum_product_to(weight[..., None], copies.cross[1], copies.shape, onto)
    return GaussianMessage(precision, xi, "full")


def _to_precision(q: Beliefs, copies: Copies, onto: Shape) -> GammaMessage:
    squares = _expected_squares(q, copies, onto) if copies.gap is None else copies.total(copies.gap, onto)
    return GammaMessage(copies.counted(0.5, onto), 0.5 * squares)


def _expected_squares(q: Beliefs, copies: Copies, onto: Shape) -> Array:
    z, w, phi = q["z"], q["w"], q["phi"]
    squares = z.mean - _dot(q, copies)
    squares *= squares
    if isinstance(z, Gaussian):
        squares = squares + z.spread
    if copies.location:
        return copies.total(squares + copies.location.spread, onto)
    if copies.cross:
        other = q[_PARTNER[copies.cross[0]]]
        squares = squares - 2 * np.vecdot(other.mean if other.vector else other.mean[..., None], copies.cross[1])
    total = copies.total(squares, onto)
    for port, partner in _PARTNER.items():
        if isinstance(q[port], Gaussian):
            total = total + _spread_along(q[port], partner, q, copies, onto)
    if isinstance(w, Gaussian) and isinstance(phi, Gaussian):
        total = total + copies.total(_trace_of_product(w, phi), onto)
    return total


def _spread_along(belief: Gaussian, partner: str, q: Beliefs, copies: Copies, onto: Shape) -> Array:
    """Σ mᵀSm, with S from `belief` and m from the port `partner`."""
    mean = q[partner].mean
    if not belief.vector:
        return copies.total(belief.spread * mean**2, onto)
    groups = joint_shape(onto, belief.spread.shape[: len(onto)])
    rows = mean.shape[:-1] if copies.present is None else joint_shape(mean.shape[:-1], copies.present.shape)
    last = mean.ndim - 1
    # Through the Gram matrices where they are no larger than the rows, which also avoids any rows×d×d array.
    if prod(map(min, rows, groups)) * mean.shape[-1] <= prod(rows):
        gram = _gram(partner, q, copies, groups)
        if belief.form == "full":
            spread = contract(belief.spread, gram, (last, last + 1))[..., 0, 0]
        else:
            spread = (belief.spread * np.diagonal(gram, axis1=-2, axis2=-1)).sum(axis=-1)
        return sum_to(np.maximum(spread, 0), groups, onto)
    if belief.form == "diagonal":
        return copies.total(contract(belief.spread, mean**2, (last,))[..., 0], onto)
    turned = contract(belief.spread, mean[..., None, :], (last + 1,))[..., 0]
    return copies.total(np.maximum(np.vecdot(turned, mean), 0), onto)


def _trace_of_product(w: Gaussian, phi: Gaussian) -> Array:
    if not w.vector:
        return w.spread * phi.spread
    if w.form == phi.form == "full":
        return contract(w.spread, phi.spread, (w.spread.ndim - 2, w.spread.ndim - 1))[..., 0, 0]
    return (w.variances * phi.variances).mean(axis=-1) * w.mean.shape[-1]
