"""95% intervals with few rows and few groups, beside those of quadrature: python -m benchmarks.few_groups

It simulates 100 tables of each kind: 4 to 10 rows, 5 to 8 clusters, and as many clusters with groups nested in them. It
counts how often the slope's corrected interval holds the true slope, and divides its width by the exact one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, softmax

from core import Graph, Handle, Model, infer
from core.graph.data import Array

SCALE, WEIGHT_PRECISION = 2.0, 0.01
TABLES = 100


class Case(NamedTuple):
    """y = x·w + an effect for each grouping + noise. Each standard deviation is half-Cauchy."""

    x: Array
    y: Array
    groupings: list[Array]

    def graph(self, structured: bool = True) -> Graph:
        m = Model(structured=structured)

        def precision(name: str) -> Handle:
            tau, rate = m.precision(name), m.precision(f"{name} rate")
            m.gamma(rate, 0.5, SCALE**-2)
            m.gamma(tau, 0.5, rate)
            return tau

        w = m.gaussian("w", dim=2)
        m.normal(w, 0.0, WEIGHT_PRECISION)
        terms = [m.dot(w, m.data("x", self.x, "row"))]
        for number, labels in enumerate(self.groupings):
            index = m.index(f"group{number}", labels, "row", into=f"level{number}")
            effect = m.gaussian(f"effect{number}", f"level{number}")
            m.normal(effect, 0.0, precision(f"tau{number}"))
            terms.append(m.pick(effect, index))
        m.normal(m.data("y", self.y, "row"), m.add(*terms) if self.groupings else terms[0], precision("noise"))
        return m.graph()


class Quadrature:
    """The posterior on a dense grid of log precisions, with the noise's last. It shares no code with the engine."""

    def __init__(self, case: Case, points: int, noise: tuple[float, float] = (-9, 9)) -> None:
        line, seen = np.linspace(-9, 15, points), np.isfinite(case.y)
        grids = np.meshgrid(*[line] * len(case.groupings), np.linspace(*noise, points), indexing="ij")
        self.logs = np.stack([grid.ravel() for grid in grids], axis=1)
        blocks = [case.x, *(np.eye(labels.max() + 1)[labels] for labels in case.groupings)]
        self.design, taus = np.hstack(blocks), np.exp(self.logs)
        x, y, tau = self.design[seen], case.y[seen], taus[:, -1]
        prior = np.column_stack([np.full(len(taus), WEIGHT_PRECISION), taus[:, :-1]])
        prior = prior.repeat([block.shape[1] for block in blocks], axis=1)
        self.covs = np.linalg.inv(tau[:, None, None] * (x.T @ x) + prior[:, None] * np.eye(x.shape[1]))
        self.means = tau[:, None] * (self.covs @ (x.T @ y))
        misfit = tau * ((y - self.means @ x.T) ** 2).sum(axis=1) + (prior * self.means**2).sum(axis=1)
        evidence = len(y) * np.log(tau) + np.log(prior).sum(axis=1) + np.linalg.slogdet(self.covs)[1] - misfit
        self.weights = softmax(0.5 * evidence + (0.5 * self.logs - np.log(taus + SCALE**-2)).sum(axis=1))

    def interval(self, row: Array, noisy: bool = False) -> Array:
        """That of a linear function of the weights and effects, or of a new outcome there."""
        means, stds = self.means @ row, np.sqrt(self.covs @ row @ row + noisy * np.exp(-self.logs[:, -1]))

        def excess(x: float, tail: float) -> float:
            return float(self.weights @ ndtr((x - means) / stds)) - tail

        return np.array([brentq(excess, -1e4, 1e4, (tail,)) for tail in (0.025, 0.975)])


def simulated(kind: str, size: int, random: np.random.Generator) -> Case:
    """The slope is 1. With clusters, its predictor varies only between them."""
    clusters = np.arange(size).repeat(4)
    groupings = {"rows": [], "clusters": [clusters], "nested": [clusters, np.arange(2 * size).repeat(2)]}[kind]
    x = random.normal(size=size)[clusters if groupings else slice(None)]
    y = x + random.normal(size=len(x)) + sum(random.normal(size=g.max() + 1)[g] for g in groupings)
    return Case(np.column_stack([np.ones_like(x), x]), y, groupings)


def main() -> None:
    random = np.random.default_rng(0)
    print("| Tables | Integrated | Coverage | Exact coverage | Width / exact, least to most |\n" + "| --- " * 5 + "|")
    for kind, sizes, points in (("rows", (4, 10), 200), ("clusters", (5, 8), 50), ("nested", (5, 8), 25)):
        rows = []
        for _ in range(TABLES):
            case = simulated(kind, int(random.integers(sizes[0], sizes[1] + 1)), random)
            posterior, exact = infer(case.graph()).corrected(), Quadrature(case, points)
            low, high = (end[1] for end in posterior.interval("w"))
            ends = exact.interval(np.eye(exact.design.shape[1])[1])
            rows.append(
                ("integrating" in posterior.note, low < 1 < high, ends[0] < 1 < ends[1], (high - low) / np.ptp(ends))
            )
        done, covered, truly, ratio = np.array(rows).T
        shares = " | ".join(f"{share.mean():.0%}" for share in (done, covered, truly))
        print(f"| {sizes[0]} to {sizes[1]}, {kind} | {shares} | {ratio.min():.2f} to {ratio.max():.2f} |", flush=True)


if __name__ == "__main__":
    main()
