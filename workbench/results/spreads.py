"""Precisions as the standard deviations and correlations that they stand for."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from core import Result
from core.digits import rounded
from core.formulas.covariances import Covariance, draw_spreads
from core.graph.data import Array
from core.structure.variables import Variable

_TAILS = [0.5, 0.025, 0.975]
_LEVELS = np.cos(np.pi * (np.arange(200) + 0.5) / 200) / 2 + 0.5
"""Probabilities that crowd into the tails, for averages over a belief's quantiles."""


class Spread(NamedTuple):
    name: str
    mean: float
    std: float
    median: float
    low: float
    high: float

    @classmethod
    def of(cls, name: str, draws: Array) -> Spread:
        return cls(name, float(draws.mean()), float(draws.std()), *np.quantile(draws, _TAILS).tolist())

    @property
    def texts(self) -> tuple[str, ...]:
        """The median and the ends of the 95% interval."""
        return rounded((self.high - self.low) / 4, self.median, self.low, self.high, figures=2)


def is_noise_precision(variable: Variable) -> bool:
    """Whether it is a Gaussian's precision and no gate's output. Its inverse root is then in the data's units."""
    ports = [(factor.is_link, factor.letter.port[port]) for factor, port in variable.factors]
    used = any(spec.role == "precision" and not spec.output for _, spec in ports)
    used = used or any(
        f.gate and port != f.letter.output and is_noise_precision(f.output) for f, port in variable.factors
    )
    return variable.family == "gamma" and used and not any(linked for linked, _ in ports)


def deviation(label: str, precision: Any) -> Spread:
    """That of one copy of a precision, which has this label."""
    values = np.array([precision.quantile(level) for level in _LEVELS]) ** -0.5
    mean = np.average(values, weights=(weights := np.sqrt(_LEVELS * (1 - _LEVELS))))
    std = np.sqrt(np.average((values - mean) ** 2, weights=weights))
    name = label.replace("precision", "sd") if "precision" in label else f"1/√{label}"
    return Spread(name, float(mean), float(std), *(float(precision.quantile(1 - tail) ** -0.5) for tail in _TAILS))


def matrix_spreads(name: str, covariance: Covariance, result: Result) -> tuple[list[Spread], list[Spread]]:
    """The standard deviations and the correlations of a precision matrix's effects. They are variational."""
    deviations, correlations = draw_spreads(covariance, result[name])
    return (
        [Spread.of(f"{effect} sd", draws) for effect, draws in deviations.items()],
        [Spread.of(pair, draws) for pair, draws in correlations.items()],
    )
