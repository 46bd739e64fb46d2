"""Beliefs that are averaged over weighted nodes. Each has its family's usual moments, and its true quantiles."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import gammainc, ndtr, ndtri

from core.distributions.distribution import Reshape
from core.distributions.gamma import Gamma, LogNormal
from core.distributions.gaussian import Gaussian
from core.distributions.special import LOG_2PI
from core.graph.data import Array

_MAX_STEPS, _TAIL_TOLERANCE = 60, 1e-7
_TABLE_SIZE, _TABLE_TAIL = 400, 1e-6


class IntegratedGaussian(Gaussian):
    """A mixture of Gaussians, such as a Student's t. `means` and `stds` have a last axis for the nodes."""

    def __init__(self, moments: Gaussian, weights: Array, means: Array, stds: Array) -> None:
        super().__init__(moments.mean, moments.spread, diagonal=moments.form == "diagonal")
        self._moments, self._weights, self._means, self._stds = moments, weights, means, stds

    @classmethod
    def of(cls, weights: Array, nodes: Gaussian) -> IntegratedGaussian:
        """`nodes` has them on its first axis."""
        mean = nodes.mean[0] + np.tensordot(weights, nodes.mean - nodes.mean[0], 1)
        away = nodes.mean - mean
        between = away[..., :, None] * away[..., None, :] if nodes.form == "full" else away * away
        moments = Gaussian(mean, np.tensordot(weights, nodes.spread + between, 1), diagonal=nodes.form == "diagonal")
        return cls(moments, weights, np.moveaxis(nodes.mean, 0, -1), np.moveaxis(nodes.std, 0, -1))

    def cdf(self, x: Array) -> Array:
        return ndtr((np.asarray(x)[..., None] - self._means) / np.maximum(self._stds, 1e-150)) @ self._weights

    @np.errstate(all="ignore")
    def quantile(self, probability: float) -> Array:
        """Newton's method, kept between the least and the greatest of the nodes' quantiles."""
        each, start = self._means + ndtri(probability) * self._stds, self._moments.quantile(probability)
        low, high, x = each.min(axis=-1), each.max(axis=-1), each @ self._weights
        spread = np.isfinite(start) & (self._stds > 0).all(axis=-1)
        for _ in range(_MAX_STEPS):
            standard = (x[..., None] - self._means) / self._stds
            excess = ndtr(standard) @ self._weights - probability
            unsettled = spread & (np.abs(excess) > _TAIL_TOLERANCE * min(probability, 1 - probability))
            if not unsettled.any():
                break
            newton = x - excess / ((np.exp(-0.5 * (standard * standard + LOG_2PI)) / self._stds) @ self._weights)
            low, high = np.where(excess < 0, x, low), np.where(excess > 0, x, high)
            x = np.where(unsettled, np.where((low <= newton) & (newton <= high), newton, 0.5 * (low + high)), x)
        return np.where(spread, x, start)[()]

    def with_mean(self, mean: Array) -> Any:
        shifted = self._means + (mean - self.mean)[..., None]
        return type(self)(self._moments.with_mean(mean), self._weights, shifted, self._stds)

    def component(self, index: int) -> Gaussian:
        if not self.vector:
            return self
        parts = self._means[..., index, :], self._stds[..., index, :]
        return type(self)(self._moments.component(index), self._weights, *parts)

    def as_vector(self) -> IntegratedGaussian:
        """A number as a vector of one component."""
        moments = Gaussian(self.mean[..., None], self.spread[..., None], diagonal=True)
        return type(self)(moments, self._weights, self._means[..., None, :], self._stds[..., None, :])

    def reshaped(self, change: Reshape) -> Any:
        parts = (change(array, self.vector + 1) for array in (self._means, self._stds))
        return type(self)(self._moments.reshaped(change), self._weights, *parts)


class IntegratedPrecision(LogNormal):
    """One precision or rate, with a table of the distribution function of its logarithm."""

    def __init__(self, mean_log: Array, var_log: Array, mean: Array, std: Array, table: tuple[Array, Array]) -> None:
        super().__init__(mean_log, var_log)
        self._mean, self._std, self._table = np.asarray(mean), np.asarray(std), table

    @classmethod
    def of_values(cls, weights: Array, values: Array) -> IntegratedPrecision:
        logs, order, mean = np.log(values), np.argsort(values), weights @ values
        table = logs[order], np.cumsum(weights[order]) - 0.5 * weights[order]
        std = mean * np.sqrt(weights @ (values / mean - 1) ** 2)
        return cls(weights @ logs, weights @ (logs - weights @ logs) ** 2, mean, std, table)

    @classmethod
    def of_gammas(cls, weights: Array, nodes: Gamma, var_logs: Array) -> IntegratedPrecision:
        mean, mean_log = weights @ nodes.mean, weights @ nodes.mean_log
        ends = np.log([nodes.quantile(_TABLE_TAIL).min(), nodes.quantile(1 - _TABLE_TAIL).max()])
        logs = np.linspace(ends[0], ends[1], _TABLE_SIZE)
        table = logs, gammainc(nodes.shape, np.exp(logs)[:, None] * nodes.rate) @ weights
        std = mean * np.sqrt(weights @ ((nodes.std / mean) ** 2 + (nodes.mean / mean - 1) ** 2))
        return cls(mean_log, weights @ (var_logs + (nodes.mean_log - mean_log) ** 2), mean, std, table)

    @property
    def mean(self) -> Array:
        return self._mean

    @property
    def std(self) -> Array:
        return self._std

    def cdf(self, x: Array) -> Array:
        return np.interp(np.log(np.maximum(x, 1e-300)), *self._table, left=0, right=1) + np.zeros_like(self.mean_log)

    def quantile(self, probability: float) -> Array:
        logs, probabilities = self._table
        return np.exp(np.interp(probability, probabilities, logs) + np.zeros_like(self.mean_log))

    def moved(self, step: Array) -> Any:
        return LogNormal(self.mean_log + step, self.var_log)

    def reshaped(self, change: Reshape) -> Any:
        mean_log, var_log, mean, std = (change(a, 0) for a in (self.mean_log, self.var_log, self._mean, self._std))
        return type(self)(mean_log, var_log, mean, std, self._table)
