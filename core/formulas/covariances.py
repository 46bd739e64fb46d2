"""The learned covariance of a group's effects, as standard deviations and correlations in the table's units."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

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
    """The standard deviations, and the correlations. They come from the variational belief, because with few groups
    the corrected one has nearly singular draws."""
    deviations: Summaries = {}
    correlations: Summaries = {}
    tails = [0.5, (1 - level) / 2, (1 + level) / 2]
    for precision, covariance in covariances.items():
        names, matrix = covariance.names, covariance.to_units
        draws = result[precision].draw((DRAWS,), np.random.default_rng(0)).mean
        cov = matrix @ np.linalg.inv(draws) @ matrix.T
        sd = np.sqrt(np.einsum("nii->in", cov))
        deviations |= {name: np.quantile(values, tails).tolist() for name, values in zip(names, sd, strict=True)}
        for i, j in combinations(range(len(names)), 2):
            correlations[f"{names[i]} with {names[j]}"] = np.quantile(cov[:, i, j] / (sd[i] * sd[j]), tails).tolist()
    return deviations, correlations
