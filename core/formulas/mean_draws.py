"""The expected outcome where it is no single line: with several leaves, or with several labels. Its interval comes
from seeded draws of the posterior."""

from __future__ import annotations

import numpy as np
from scipy.special import expit, log_expit

from core import Graph, GraphError, Posterior, Result
from core.formulas.design import INTERCEPT, ROWS
from core.formulas.families import BERNOULLI, POISSON
from core.formulas.routed import LEAF, LEAF_WEIGHTS, ROUTER_WEIGHTS, SHARES, TRUST, RoutedModel
from core.graph.data import Array, Data
from core.structure import Structure

DRAWS = 1000
MIN_DRAWS = 200
NUMBERS = 10_000_000
"""About how many numbers are held at once."""


def _summary(draws: Array, level: float) -> dict[str, Array]:
    if not 0 < level < 1:
        raise GraphError(f"The level is {level!r}. Give a probability between 0 and 1, such as 0.95.")
    low, high = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return {"mean": draws.mean(axis=0), "std": draws.std(axis=0), "low": low, "high": high}


def label_probabilities(structure: Structure, posterior: Posterior, outcome: str, level: float) -> dict[str, Array]:
    """Each row's probability of each label, and its interval."""
    observed, rows = structure.variables[outcome], structure.sizes[ROWS]
    odds = next(factor for factor, port in observed.factors if port == factor.letter.output).variables["gamma"]
    count = int(np.clip(NUMBERS // (rows * len(observed.states)), MIN_DRAWS, DRAWS))
    draws = posterior.draws(count, keep=[odds.name])[odds.name].reshape(count, len(observed.states), -1)
    found = _summary(draws / draws.sum(axis=1, keepdims=True), level)
    return {
        f"P({label}){suffix}": np.broadcast_to(found[key][at], rows)
        for at, label in enumerate(observed.states)
        for key, suffix in (("mean", ""), ("low", " low"), ("high", " high"))
    }


class RoutedMean:
    """The leaves' means, weighted by where a row's predictors send it. A regime is that of the row's period."""

    def __init__(self, model: RoutedModel, result: Result, posterior: Posterior) -> None:
        self._model, self._leaves = model, len(result.labels[LEAF])
        drawn = posterior.draws(DRAWS, keep=[name for name in (LEAF_WEIGHTS, SHARES, TRUST) if name in posterior])
        self._weights = drawn[LEAF_WEIGHTS if LEAF_WEIGHTS in drawn else TRUST].reshape(DRAWS, self._leaves, -1)
        self._shares = drawn.get(SHARES)
        if ROUTER_WEIGHTS in result:  # Variational, as in predictions.
            routers = result[ROUTER_WEIGHTS]
            noise = np.random.default_rng(0).normal(size=(DRAWS // 2, *routers.mean.shape))
            shifts = np.einsum("rij,drj->dri", np.linalg.cholesky(routers.cov), noise)
            self._routers = routers.mean + np.concatenate([shifts, -shifts])
            self._paths = np.array(next(f for f in result.structure.factors if f.letter.name == "route").node.table)

    def of(self, graph: Graph, rows: Array, regimes: Array | None, level: float) -> dict[str, Array]:
        """For some rows of the fitted graph or of a longer one. `regimes` has all its rows' probabilities."""
        parts = []
        for chunk in np.array_split(rows, 1 + len(rows) * DRAWS * self._leaves // NUMBERS):
            shares = self._routes(graph, chunk) if regimes is None else self._one_regime(regimes[chunk])
            parts.append(_summary((shares * self._means(graph, chunk)).sum(axis=1), level))
        return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}

    def _means(self, graph: Graph, rows: Array) -> Array:
        """(draw, leaf, row), like the shares."""
        model, terms = self._model, self._model.design.mean
        if terms.experts:
            return np.asarray(self._weights @ _values(graph, terms.experts, rows))
        assert terms.features
        lines = self._weights @ (model.leaf_matrix.T @ _values(graph, terms.features, rows)) + model.centre
        lines += sum(_values(graph, offset.data, rows) for offset in terms.offsets)
        family = model.design.family
        return np.asarray(np.exp(lines) if family is POISSON else expit(lines) if family is BERNOULLI else lines)

    def _routes(self, graph: Graph, rows: Array) -> Array:
        if self._shares is not None:
            return self._shares[..., None]
        route = self._model.design.route
        assert route and route.features
        scores = self._routers @ (self._model.router_matrix.T @ _values(graph, route.features, rows))
        return np.asarray(np.exp((self._paths > 0) @ log_expit(scores) + (self._paths < 0) @ log_expit(-scores)))

    def _one_regime(self, probabilities: Array) -> Array:
        """Evenly spread draws, so that each regime has its exact share of them."""
        places = (np.arange(DRAWS) + 0.5) / DRAWS
        chosen = (places[:, None, None] > probabilities.cumsum(axis=1).T[:-1]).sum(axis=1, keepdims=True)
        return np.asarray(chosen == np.arange(self._leaves)[:, None])


def _values(graph: Graph, fitted: Data, rows: Array) -> Array:
    """(column, row): what the graph holds in place of some fitted values."""
    if fitted.components == (INTERCEPT,):
        return np.ones((1, len(rows)))
    data = next(d for d in graph.data.values() if d.columns == fitted.columns and d.plates == fitted.plates)
    return np.moveaxis(data.values, data.plates.index(ROWS), -1)[..., rows].reshape(-1, len(rows))
