"""The graph of a formula with `route ~`: a plate of leaves, among which a tree, a mixture or a chain chooses."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from core import Gamma, Handle
from core.formulas.design import EXPERT, INTERCEPT, ROWS, Design, Named
from core.formulas.drawing import Drawer, Drawing
from core.formulas.families import BERNOULLI, POISSON
from core.formulas.pilot import pilot_fit, spread
from core.formulas.scales import SCORE_WIDTH
from core.graph.data import Array, Data

LEAF, ROUTER, SCORE, SHARES, TRUST = "leaf", "router", "score", "shares", "trust"
REGIME, FIRST, TRANSITIONS = "regime", "first regime", "transitions"
LEAF_WEIGHTS, ROUTER_WEIGHTS, NOISE_PRECISION = "leaf weights", "router weights", "noise precision"
NAMES = {LEAF, ROUTER, SCORE, SHARES, TRUST, EXPERT, REGIME, FIRST, TRANSITIONS, NOISE_PRECISION} | {
    name + part for name in (LEAF_WEIGHTS, ROUTER_WEIGHTS) for part in ("", " precision")
}
TRIAL = "trial"
"""The plate of independent copies of a model, each of which is started in another way."""
NOISE_SHARE = 3e-4
"""The rate of a leaf's noise precision, as a share of the variance that one line leaves."""
WEIGHT_SHAPE = 0.1
LEAF_RATE, ROUTER_RATE = 1e-5, 0.5
"""Of the weights' precisions, on standardised columns. A leaf's feature may vanish, but a router stays decisive."""


def balanced_paths(leaves: int) -> Array:
    """The paths of the shallowest tree, with its root first."""
    if leaves == 1:
        return np.zeros((1, 0))
    plus, minus = balanced_paths(leaves - leaves // 2), balanced_paths(leaves // 2)
    return np.column_stack([np.repeat([1.0, -1.0], [len(plus), len(minus)]), block_diag(plus, minus)])


def standardising(features: Data, size: float) -> Array:
    """The M for which each column of features @ M has this root mean square and, beside an intercept, a mean of 0."""
    x = features.values.reshape(len(features.values), -1)
    if (features.components or ("",))[0] != INTERCEPT:
        return np.diag(size / np.sqrt((x * x).mean(axis=0)))
    matrix = np.diag([1 / spread(column) for column in x.T])
    matrix[0, 1:] = -x.mean(axis=0)[1:] * np.diag(matrix)[1:]
    return size * matrix


@dataclass(frozen=True)
class RoutedModel:
    """A design with the scales of its priors, which stay the same for every tree and every subset of the rows."""

    design: Design

    @cached_property
    def observed(self) -> Array:
        return np.flatnonzero(~np.isnan(self.design.outcome.data.values))

    @cached_property
    def router_matrix(self) -> Array:
        assert self.design.route and self.design.route.features
        return standardising(self.design.route.features, 1.0)

    @cached_property
    def leaf_matrix(self) -> Array:
        """It takes a leaf's weights to its coefficients, less the `centre`."""
        assert self.design.mean.features
        size = spread(self._target) if self.design.family.has_noise else 1.0
        return standardising(self.design.mean.features, size)

    @cached_property
    def centre(self) -> float:
        """The intercept of one leaf without predictors, towards which every leaf shrinks."""
        design, y = self.design, self.design.outcome.data.values[self.observed]
        if not design.mean.features or (design.mean.features.components or ("",))[0] != INTERCEPT:
            return 0.0
        if design.family is POISSON:
            return float(np.log((y.sum() + 0.5) / np.exp(y - self._target).sum()))
        return 0.0 if design.family is BERNOULLI else float(self._target.mean())

    @cached_property
    def noise_rate(self) -> float:
        mean, y = self.design.mean, self._target
        if mean.experts:
            errors = y - mean.experts.values[:, self.observed]
            return NOISE_SHARE * max(float((errors**2).mean(axis=1).min()), (1e-9 * spread(y)) ** 2)
        assert mean.features
        return NOISE_SHARE * pilot_fit(y, mean.features.values[self.observed].reshape(len(y), -1))

    @cached_property
    def _target(self) -> Array:
        offsets = sum(offset.data.values for offset in self.design.mean.offsets)
        return (self.design.outcome.data.values - offsets)[self.observed]

    @property
    def wide_start(self) -> dict[str, Gamma]:
        """A start at which no feature of the leaves is switched off, as a smaller tree may have left it."""
        lines = self.design.family.has_noise and not self.design.mean.experts
        return {f"{LEAF_WEIGHTS} precision": Gamma(1.0, 1.0)} if lines else {}

    def pilot_values(self, rows: Array) -> tuple[Array, Array, Array]:
        """The routers' features, the leaves' features, and what a least-squares look at a split should explain."""
        design = self.design
        assert design.route and design.route.features
        x, y = design.route.features.values[rows, 1:], self._target[np.searchsorted(self.observed, rows)]
        if design.mean.experts:
            errors = (y - design.mean.experts.values[:, rows]) ** 2
            return x, x[:, :0], np.log(errors + self.noise_rate).T
        assert design.mean.features
        return x, design.mean.features.values[rows].reshape(len(rows), -1), y[:, None]

    def draw(self, paths: Array, rows: Array | None = None, trials: int = 0) -> Drawing:
        """`paths` has a row for each leaf; a mixture and a chain read no more of it than that."""
        return _RoutedDrawer(self, paths, rows, trials).routed()


class _RoutedDrawer(Drawer):
    def __init__(self, routed: RoutedModel, paths: Array, rows: Array | None, trials: int) -> None:
        super().__init__(routed.design if rows is None else replace(routed.design, columns={}))
        self._routed, self._paths, self._rows = routed, paths, rows
        # The model's names come first, so that a column of the same name is the one to give way.
        self._names |= {TRIAL, *NAMES}
        self._trial = (self.model.plate(TRIAL, trials),) if trials else ()
        self._leaves = (*self._trial, self.model.plate(LEAF, [f"{at + 1}" for at in range(len(paths))]))

    def known(self, named: Named) -> Handle:
        if self._rows is not None:
            values = named.data.values.take(self._rows, axis=named.data.plates.index(ROWS))
            named = Named(named.name, replace(named.data, values=values))
        return super().known(named)

    def routed(self) -> Drawing:
        design, m = self.design, self.model
        y, leaf = self.known(design.outcome), self._leaf()
        if design.mean.experts:
            self._experts(y, leaf, design.mean.experts)
        elif design.family is BERNOULLI:
            trials = self.known(design.trials) if design.trials else None
            m.bernoulli(y=y, z=self._line(leaf, "log odds of"), trials=trials)
        elif design.family is POISSON:
            rate = m.precision(self.name(f"expected {design.outcome.name}"), (*self._trial, ROWS))
            m.exp(z=self._line(leaf, "log rate of"), gamma=rate)
            m.poisson(y=y, gamma=rate)
        else:
            m.normal(y=y, mu=self._line(leaf, "expected"), tau=m.pick(self._noise(self._leaves), leaf))
        return self.finished(y)

    def _leaf(self) -> Handle:
        route, m = self.design.route, self.model
        assert route
        if route.time:
            index, size = self.known(route.time), len(self._paths)
            state, first = m.category(REGIME, LEAF, (*self._trial, index.name)), m.category(FIRST, LEAF, self._trial)
            transitions = m.probabilities(TRANSITIONS, LEAF, self._leaves)
            m.dirichlet(p=transitions, alpha=1.0)
            m.categorical(y=first, p=[1 / size] * size)
            m.categorical(y=state, p=m.pick(transitions, m.previous(state, index.name, first=first)))
            return m.pick(state, index, name=LEAF)
        leaf = m.category(LEAF, LEAF, (*self._trial, ROWS))
        if route.features and route.varies and len(self._paths) > 1:
            routers = (*self._trial, m.plate(ROUTER, [f"{at + 1}" for at in range(self._paths.shape[1])]))
            weights = self._weights(ROUTER_WEIGHTS, routers, route.features, ROUTER_RATE)
            inputs = self._scaled("routing columns", route.features, self._routed.router_matrix)
            m.route(y=leaf, z=m.dot(weights, inputs, name=SCORE), paths=self._paths)
        elif len(self._paths) > 1:
            m.dirichlet(p=(shares := m.probabilities(SHARES, LEAF, self._trial)), alpha=1.0)
            m.categorical(y=leaf, p=shares)
        else:
            m.categorical(y=leaf, p=[1.0])
        return leaf

    def _line(self, leaf: Handle, role: str) -> Handle:
        m, mean, routed = self.model, self.design.mean, self._routed
        assert mean.features
        name = self.name(f"{role} {self.design.outcome.name}")
        if self.design.family.has_noise:
            weights = self._weights(LEAF_WEIGHTS, self._leaves, mean.features, LEAF_RATE)
        else:  # Behind a link, a pure leaf would send a learned prior's width to infinity.
            size = len(routed.leaf_matrix)
            weights = m.gaussian(LEAF_WEIGHTS, self._leaves, dim=size if size > 1 else None)
            m.normal(y=weights, mu=0.0, tau=SCORE_WIDTH**-2.0)
        rest: list[Handle | float] = [*map(self.known, mean.offsets), *[routed.centre] * bool(routed.centre)]
        inputs = self._scaled("predictors", mean.features, routed.leaf_matrix)
        line = m.dot(m.pick(weights, leaf), inputs, name="" if rest else name)
        return m.add(line, *rest, name=name) if rest else line

    def _experts(self, y: Handle, leaf: Handle, predictions: Data) -> None:
        m = self.model
        m.plate(EXPERT, predictions.columns.names if predictions.columns else ())
        m.dirichlet(p=(trust := m.probabilities(TRUST, EXPERT, self._leaves)), alpha=0.5)
        m.categorical(y=(expert := m.category(EXPERT, EXPERT, (*self._trial, ROWS))), p=m.pick(trust, leaf))
        name = self.name(f"expected {self.design.outcome.name}")
        chosen = m.pick(self.known(Named("predictions", predictions)), expert, name=name)
        m.normal(y=y, mu=chosen, tau=m.pick(self._noise((*self._trial, EXPERT)), expert))

    def _noise(self, plates: tuple[str, ...]) -> Handle:
        precision = self.model.precision(NOISE_PRECISION, plates)
        self.model.gamma(gamma=precision, alpha=1.0, beta=self._routed.noise_rate)
        return precision

    def _scaled(self, name: str, features: Data, matrix: Array) -> Handle:
        if features.components == (INTERCEPT,):
            return self.model.clamp(self.name("scale"), matrix[0, 0])
        if len(matrix) == 1:
            return self.model.dot(self.known(Named(name, replace(features, components=None))), matrix[0, 0])
        scaling = self.model.clamp(self.name(f"scaling of {name}"), matrix.T)
        return self.model.dot(self.known(Named(name, features)), scaling, name=self.name(f"scaled {name}"))

    def _weights(self, name: str, plates: tuple[str, ...], features: Data, rate: float) -> Handle:
        """All the leaves, or all the routers, share one learned precision for each feature."""
        m, size = self.model, len(features.components or ())
        weights = m.gaussian(name, plates, dim=size if size > 1 else None)
        if size == 1:
            m.normal(y=weights, mu=0.0, tau=(precision := m.precision(f"{name} precision", self._trial)))
        else:
            # Observing 0 = weight + noise gives each weight that noise as its prior.
            feature = m.plate(f"{plates[-1]} feature", features.components or ())
            precision = m.precision(f"{name} precision", (*self._trial, feature))
            m.softdot(z=0.0, w=weights, phi=m.clamp(self.name(f"each {feature}"), np.eye(size), feature), tau=precision)
        m.gamma(gamma=precision, alpha=WEIGHT_SHAPE, beta=rate)
        return weights
