"""XOR and the Dynamic model in plain numpy: the yardstick for the general engine.

Each does what a sweep of the engine does, free energy included, with whatever that one model lets it leave out.
"""

from __future__ import annotations

import numpy as np
from scipy.special import gammaln

from core.distributions.special import LOG_2PI, polygammas
from core.graph.data import Array
from demos.xor import LEFT_WEIGHTS, RIGHT_WEIGHTS, ROUTERS


class Link:
    """q(z) and E[γ] of one exp link, by Newton's method from their last values."""

    def __init__(self, mean: Array, var: Array, paper: bool) -> None:
        self.mean, self.var, self.paper = mean, var, paper
        self.image = self.gamma = np.exp(mean + var / 2)
        self.shape = 0.5 + 1 / var

    def update(self, p: Array | float, xi: Array, a: float, b: Array) -> None:
        log_b = np.log(b)
        u, pull = log_b + self.mean + self.var / 2, xi + (a + self.paper)
        for _ in range(100):
            s = np.exp(u)
            total = p + s
            share = 0.5 * p / total
            step = (p * (log_b - u) + share + pull - s) / (total + share * s / total)
            u += np.minimum(step, 1)
            if np.abs(step).max() < 1e-6:
                break
        s = np.exp(u)
        self.var = 1 / (p + s)
        self.mean, self.image = u - log_b - self.var / 2, s / b
        self.gamma = self._gamma_mean(p, xi + a, b, log_b) if self.paper else self.image

    def _gamma_mean(self, p: Array | float, pull: Array, b: Array, log_b: Array) -> Array:
        u, alpha = np.log(b * self.gamma), self.shape
        for _ in range(100):
            s = np.exp(u)
            gap, first, second, third = polygammas(alpha)
            excess = -0.5 * second / first
            give = 1 / (1 + p * (0.5 * third + excess * (second + alpha**-2)) / first)
            lag = (s + p * excess - alpha) * give
            step = np.minimum((p * (log_b - u - gap - first * lag) + pull - s) / (p + s + p * first * s * give), 1)
            u += step
            alpha = np.maximum(alpha + lag + s * np.expm1(step) * give, 0.1 * alpha)
            if np.abs(step).max() < 1e-6:
                break
        self.shape = alpha
        return np.exp(u) / b


def xor(points: Array, tau: float, sweeps: int, paper: bool) -> tuple[Array, float]:
    """The mean of y, and the last free energy."""
    score = np.array(ROUTERS) @ points.T
    leaves = [np.tile(points @ weights, (2, 1)) for weights in (LEFT_WEIGHTS, RIGHT_WEIGHTS)]
    start = np.full_like(score, min(1 / tau, 1))
    switches = [Link(sign * score, start, paper) for sign in (1, -1)]
    left, right = (switch.gamma for switch in switches)
    m = Link((left * leaves[0] + right * leaves[1]) / (left + right), np.minimum(1 / (left + right), 1), paper)
    one, h_var = np.ones_like(score), 1 / (3 * tau)
    for _ in range(sweeps):
        h = (score + switches[0].mean - switches[1].mean) / 3
        z_vars = [1 / (tau + switch.gamma) for switch in switches]
        zs = [(tau * leaf + s.gamma * m.mean) * var for leaf, s, var in zip(leaves, switches, z_vars, strict=True)]
        for sign, switch, z, var in zip((1, -1), switches, zs, z_vars, strict=True):
            switch.update(tau, sign * tau * h, 0.5, 1 + 0.5 * ((z - m.mean) ** 2 + var + m.var))
        left, right = (switch.gamma for switch in switches)
        m.update(left + right, left * zs[0] + right * zs[1], 0, one)
        twice = tau * (h - score) ** 2 + 2 * m.image - np.log(m.var)
        for sign, s, leaf, z, var in zip((1, -1), switches, leaves, zs, z_vars, strict=True):
            twice += tau * ((s.mean - sign * h) ** 2 + s.var + (z - leaf) ** 2 + var) - np.log(s.var * var) - s.mean
            twice += s.image * (2 + (z - m.mean) ** 2 + var + m.var)
        energy = 0.5 * (twice.sum() + score.size * (LOG_2PI - 5 - 5 * np.log(tau) - np.log(h_var)))
    return m.gamma[1] / m.gamma.sum(axis=0), energy


def dynamic(y: Array, forecasts: Array, phi: Array, sweeps: int, paper: bool) -> tuple[Array, float]:
    """The mean of w, and the last free energy."""
    (experts, rows), dim = forecasts.shape, phi.shape[1]
    gram, half_squares = phi.T @ phi, 0.5 * (forecasts - y) ** 2 + 1e-300
    tau, beta, fit = np.full((experts, 1), 1e3), np.full((experts, 1), 1e-3), np.zeros_like(forecasts)
    z = Link(fit, fit + 1e-3, paper)
    for _ in range(sweeps):
        z.update(tau, tau * fit, 0.5, half_squares + beta if paper else half_squares)
        cov = np.linalg.inv(0.01 * np.eye(dim) + tau[..., None] * gram)
        w = (cov @ (tau * (z.mean @ phi))[..., None])[..., 0]
        fit = w @ phi.T
        rate = 1e-3 + 0.5 * (((z.mean - fit) ** 2 + z.var).sum(axis=1) + (cov * gram).sum(axis=(1, 2)))
        tau = ((1 + rows / 2) / rate)[:, None]
        energy = (half_squares * z.image - 0.5 * (z.mean + np.log(z.var))).sum() + 0.5 * fit.size * (LOG_2PI - 1)
        energy += 0.005 * ((w**2).sum() + np.einsum("eii", cov).sum()) - 0.5 * np.linalg.slogdet(cov)[1].sum()
        energy += ((1 + rows / 2) * np.log(rate) - gammaln(1 + rows / 2) - np.log(1e-3)).sum()
        energy -= 0.5 * w.size * (1 + np.log(0.01))
        if paper:
            beta_rate = 1e3 + z.gamma.sum(axis=1, keepdims=True)
            beta = (1 + rows) / beta_rate
            energy += (beta * (1e3 + z.image.sum(axis=1, keepdims=True)) + (1 + rows) * np.log(beta_rate)).sum()
            energy -= experts * (1 + rows + gammaln(1 + rows) + np.log(1e3))
    return w, energy
