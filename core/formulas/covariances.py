"""The learned covariance of a group's effects, as standard deviations and correlations in the table's units."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from core import Result
from core.graph.data import Array

DRAWS = 4000

Summaries = dict[str, list[float]]
"""By name: a median, and the ends of an interval."""


@dataclass(frozen=True)
class Covariance:
    names: tuple[str, ...]
    to_units: Array
    """It takes the scaled effects, which the precision matrix is of, to those that are named."""


def summarise(covariances: Mapping[str, Covariance], result: Result, level: float) -> tuple[Summaries, Summaries]:
    """The standard deviations, and the correlations."""
    summaries: tuple[Summaries, Summaries] = {}, {}
    tails = [0.5, (1 - level) / 2, (1 + level) / 2]
    for precision, covariance in covariances.items():
        for summary, draws in zip(summaries, draw_spreads(covariance, result[precision]), strict=True):
            summary |= {name: np.quantile(values, tails).tolist() for name, values in draws.items()}
    return summaries


def draw_spreads(covariance: Covariance, precision: Any) -> tuple[dict[str, Array], dict[str, Array]]:
    """Draws of the standard deviations, and of the correlations. Give the variational belief, because with few groups
    the corrected one has nearly singular draws."""
    names, matrix = covariance.names, covariance.to_units
    cov = matrix @ np.linalg.inv(precision.draw((DRAWS,), np.random.default_rng(0)).mean) @ matrix.T
    sd = np.sqrt(np.einsum("nii->in", cov))
    pairs = combinations(range(len(names)), 2)
    correlations = {f"{names[i]} with {names[j]}": cov[:, i, j] / (sd[i] * sd[j]) for i, j in pairs}
    return dict(zip(names, sd, strict=True)), correlations
