"""`auto`'s graphs: fitting them, and blending with what they learned."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from core import Gaussian, Graph, Result
from core.forecast.auto.correlation import copies_discount, correlation_adjustment
from core.forecast.auto.inputs import Features, Units
from core.forecast.auto.novelty import Novelty
from core.forecast.graphs import guarded_graph, static_graph
from core.forecast.named import corrected_cov, graph_values, run
from core.forecast.progress import Progress
from core.forecast.rows import Array, Rows
from core.forecast.statistics import blended, effective_rows, mean_present, softmax

TOLERANCE = 1e-5
MIN_PREDICTIONS = 3
UNKNOWN_SCORE = -20.0
"""The log precision of an expert with too few predictions to judge: it counts only where the others are absent."""


class Plan(NamedTuple):
    """What validation chooses."""

    debias: bool = False
    gating: float = 0.0
    """How far the gate is followed: 0 gives the Static graph's log precisions, and 1 the gated graph's."""
    adjustment_std: float = 0.0
    """The prior standard deviation of the adjustment for correlated errors; 0 turns it off."""


class GatedBlend(NamedTuple):
    mean: Array
    """The blended forecast, in the table's units."""
    shares: Array
    components: Array
    """The variance's components, as (component, row, dimension). The last is in the table's units, squared."""
    min_variance: Array
    """What the absence of some experts adds to the Static graph's variance."""


@dataclass(frozen=True)
class Gate:
    """The beliefs of the Static and the gated graph, fitted to some rows. Its field names are saved in files."""

    units: Units
    features: Features
    novelty: Novelty
    static: Array
    static_var: Array
    w: Array
    w_cov: Array
    """This and `static_var` are multiplied by the errors' autocorrelation time."""
    reach: Array
    """The largest distance of each expert's score from its mean on those rows."""
    discount: Array

    @classmethod
    def fit(cls, rows: Rows, debias: bool, progress: Progress) -> tuple[Gate, Result]:
        """The gate, and the run of its graph."""
        units = Units.of(rows, debias)
        rows = units.remove(rows)
        features = Features.of(rows)
        phi = features.apply(rows)
        counts = rows.present.sum(axis=1)
        known = counts >= min(MIN_PREDICTIONS, counts.max())
        predictions, targets = graph_values(rows)
        gamma = run(static_graph(predictions[known], targets), progress)["γ"]
        result = run(guarded_graph(predictions[known], phi, targets), progress, tolerance=TOLERANCE)
        autocorrelation_time = len(rows) / effective_rows(mean_present(np.abs(rows.predictions - rows.targets), (0, 2)))
        static, static_var = np.full(len(known), UNKNOWN_SCORE), np.zeros(len(known))
        w, w_cov = _intercepts(static, phi.shape[1]), np.zeros((len(known), phi.shape[1], phi.shape[1]))
        static[known], static_var[known] = np.log(gamma.mean), autocorrelation_time / gamma.shape
        w[known], w_cov[known] = result["w"].mean, autocorrelation_time * result["w"].cov
        reach = np.abs(w[:, 1:] @ phi[:, 1:].T).max(axis=1)
        gate = cls(
            units, features, Novelty.of(rows.features), static, static_var, w, w_cov, reach, copies_discount(rows)
        )
        return gate, result

    def corrected(self, result: Result, progress: Progress) -> Gate | None:
        """This gate with the covariance of w after linear response, widened as the variational one was."""
        if (cov := corrected_cov(result, progress)) is None:
            return None
        known, w_cov = self.w_cov[:, 0, 0] > 0, self.w_cov.copy()
        w_cov[known] = cov * (w_cov[known, :1, :1] / result["w"].cov[:, :1, :1])
        return replace(self, w_cov=w_cov)

    def prepared(self, rows: Rows) -> tuple[Rows, Array]:
        """The rows without units, and φ, shrunk towards its mean until every score is in its fitted range."""
        rows = self.units.remove(rows)
        phi = self.features.apply(rows)
        beyond = np.abs(self.w[:, 1:] @ phi[:, 1:].T) / (self.reach[:, None] + 1e-9)
        phi[:, 1:] /= np.maximum(beyond.max(axis=0), 1.0)[:, None]
        return rows, phi

    def graph(self, rows: Rows) -> Graph:
        rows, phi = self.prepared(rows)
        predictions, targets = graph_values(rows)
        return guarded_graph(predictions, phi, targets)

    def belief(self, rows: Rows, plan: Plan) -> Gaussian:
        """The belief about w to predict with, under a plan."""
        rows, phi = self.prepared(rows)
        inputs = phi.shape[1]
        mean = plan.gating * self.w + _intercepts((1 - plan.gating) * self.static + self.discount, inputs)
        cov = plan.gating * self.w_cov + 1e-12 * np.eye(inputs)
        cov[:, 0, 0] += (1 - plan.gating) * self.static_var
        power, log_factors = correlation_adjustment(mean @ phi.T, rows, plan.adjustment_std)
        return Gaussian(power * mean + _intercepts(log_factors, inputs), power**2 * cov)

    def predict(self, w: Gaussian, rows: Rows, progress: Progress) -> GatedBlend:
        rows, phi = self.prepared(rows)
        result = run(guarded_graph(graph_values(rows)[0], phi), progress, fixed={"w": w})
        shares = softmax(result["γ"].mean_log, rows.present)
        return self._blend(rows, phi, result["y"].mean.reshape(len(rows), -1), shares)

    def predict_directly(self, w: Gaussian, rows: Rows) -> GatedBlend:
        """What `predict` would give, without building a graph for each of validation's many tries."""
        rows, phi = self.prepared(rows)
        shares = softmax(w.mean @ phi.T, rows.present)
        return self._blend(rows, phi, blended(shares, rows.predictions), shares)

    def _blend(self, rows: Rows, phi: Array, mean: Array, shares: Array) -> GatedBlend:
        def variance(scores: Array) -> Array:
            return 1 / (np.exp(scores + self.discount[:, None]) * rows.present).sum(axis=0)[:, None]

        scale, everyone = self.units.scale, np.exp(self.static + self.discount).sum()
        static = variance(self.static[:, None])
        components = np.broadcast_arrays(
            static * everyone,
            static * everyone * self.novelty.apply(rows.features)[:, None],
            variance(self.w @ phi.T) * np.exp(self.w[:, 0] + self.discount).sum(),
            blended(shares, (rows.predictions - mean) ** 2) * scale**2,
        )
        return GatedBlend(
            mean * scale + self.units.centre, shares, np.array(components), (static - 1 / everyone) * scale**2
        )


def _intercepts(values: Array, inputs: int) -> Array:
    return np.outer(values, np.eye(inputs)[0])
