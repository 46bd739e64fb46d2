"""The graph of a regression, named by its columns and roles, with priors that are weak on the data's scale."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from core import Graph, Handle, Model, limits
from core.formulas.covariances import Covariance
from core.formulas.design import INTERCEPT, ROWS, Design, Group, Named, Terms
from core.formulas.pilot import Grouping, pilot_fit, spread, whitening
from core.formulas.priors import HALF_CAUCHY_SHAPE, rounded, weak_normal
from core.formulas.scales import WIDTH
from core.formulas.separation import separation_precisions
from core.graph.data import Array, Data
from core.tables.errors import quoted

COEFFICIENTS = "coefficients"
NOISE = "noise "
"""Starts the name of everything that the noise depends on."""


@dataclass(frozen=True)
class Drawing:
    graph: Graph
    outcome: str
    coefficients: dict[str, tuple[str, tuple[str, ...]]]
    """The variable that holds the coefficients, and their names: under "" for the mean and `NOISE` for the noise."""
    spreads: dict[str, tuple[str, float, float]]
    """For each learned precision or rate: what it is the spread of, and a and b in standard deviation = a·valueᵇ."""
    notes: tuple[str, ...]
    """What a reader must know to interpret the results."""
    covariances: dict[str, Covariance] = field(default_factory=dict)
    """For each learned precision matrix, the effects that it is of."""


@dataclass(frozen=True)
class Target:
    """What a sum is to explain, roughly."""

    values: Array
    """A value for each row, or NaN where the outcome is missing."""
    width: float | None
    """The width of the coefficients' prior, where the values do not show it."""
    variance: float | None = None
    """The variance of any effect, where the values do not show it."""
    events: Array | None = None
    """For counts and labels, as (row, outcome): 0 for no events, 1 for nothing but events, and ½ otherwise."""
    trials: Array | None = None
    """How many observations each row stands for."""


def draw(design: Design) -> Drawing:
    return Drawer(design).drawing()


class Drawer:
    """Draws sums of terms and their priors. The outcome's family joins them to the outcome."""

    def __init__(self, design: Design) -> None:
        self.design, self.model = design, Model(design.title, structured=True)
        self._names = {ROWS}
        self._data: dict[str, list[tuple[Data, Handle]]] = {}
        self._coefficients: dict[str, tuple[str, tuple[str, ...]]] = {}
        self.spreads: dict[str, tuple[str, float, float]] = {}
        self._covariances: dict[str, Covariance] = {}
        self.notes: list[str] = []
        self.plates: tuple[str, ...] = ()
        """Plates with a sum for each copy, each with its own coefficients and effects."""

    def drawing(self) -> Drawing:
        design = self.design
        y = self.known(design.outcome)
        design.family.draw(self, y)
        return self.finished(y)

    def finished(self, y: Handle) -> Drawing:
        design, graph = self.design, self.model.graph()
        kept = {name if name not in self._names else f"column {name}": data for name, data in design.columns.items()}
        graph = replace(graph, data={**{name[: limits.NAME_LENGTH]: data for name, data in kept.items()}, **graph.data})
        return Drawing(graph, y.name, self._coefficients, self.spreads, tuple(self.notes), self._covariances)

    def name(self, wanted: str) -> str:
        name, number = (stem := wanted[: limits.NAME_LENGTH - 10]), 1
        while name in self._names:
            name = f"{stem} {(number := number + 1)}"
        self._names.add(name)
        return name

    def known(self, named: Named) -> Handle:
        same = self._data.setdefault(named.name, [])
        if not any(data == named.data for data, _ in same):
            same.append((named.data, self.model.data(self.name(named.name), named.data)))
        return next(handle for data, handle in same if data == named.data)

    def precision(self, of: str, scale: float) -> Handle:
        """A precision whose standard deviation is half-Cauchy: a Gamma of shape ½ whose rate is another."""
        m = self.model
        precision, rate = m.precision(self.name(f"{of} precision")), m.precision(self.name(f"{of} prior rate"))
        m.gamma(gamma=rate, alpha=HALF_CAUCHY_SHAPE, beta=rounded(scale**-2.0))
        m.gamma(gamma=precision, alpha=HALF_CAUCHY_SHAPE, beta=rate)
        self.spreads[precision.name] = (of, 1.0, -0.5)
        return precision

    def sum(self, terms: Terms, target: Target, prefix: str, name: str) -> Handle | float:
        m = self.model
        target = replace(target, values=target.values - sum(offset.data.values for offset in terms.offsets))
        scale = spread(target.values) if target.width is None else (target.variance or 1.0) ** 0.5
        alone = terms.features is not None and terms.features.components == (INTERCEPT,)
        # Each part is drawn by a function of its result's name, because a lone part is the whole sum.
        count = (terms.features is not None and not (alone and terms.time)) + len(terms.curves) + bool(terms.time)
        count += len(terms.offsets) + sum(group.intercept + len(group.slopes) for group in terms.groups)
        part_name = self.name(name) if count == 1 else ""
        parts: list[Handle] = []
        if terms.features is not None:
            parts.append(self._fixed(terms.features, target, prefix, part_name))
        if terms.time:
            first = parts.pop() if alone else 0.0
            parts.append(self._walk(terms.time, first, scale, prefix + ("level" if alone else "drift"), part_name))
        for curve in terms.curves:
            parts.append(self._curve(curve, scale, prefix, part_name))
        for group in terms.groups:
            parts += self._effects(group, scale, ~np.isnan(target.values), prefix, part_name)
        parts += map(self.known, terms.offsets)
        return m.add(*parts, name=self.name(name)) if len(parts) > 1 else next(iter(parts), 0.0)

    def _fixed(self, features: Data, target: Target, prefix: str, name: str) -> Handle:
        """The prior is isotropic on whitened features, so that no unit, offset or collinearity makes it informative."""
        m, there, names = self.model, ~np.isnan(target.values), features.components or ()
        x, y = features.values.reshape(len(there), -1)[there], target.values[there]
        matrix, _ = whitening(x)
        trials = np.ones(len(y)) if target.trials is None else target.trials[there]
        if target.trials is not None:
            matrix = matrix @ whitening(x @ matrix * np.sqrt(trials / trials.mean())[:, None])[0]
        white = x @ matrix
        centre = np.average(white, axis=0, weights=trials) * np.average(y, weights=trials)
        width = target.width or WIDTH * float(
            np.hypot(spread(y), np.linalg.norm(white @ centre - y.mean()) / len(y) ** 0.5)
        )
        if target.events is not None and (extra := separation_precisions(x, target.events[there], trials)) is not None:
            narrowing = np.linalg.cholesky(np.eye(len(names)) + width**2 * (matrix.T * extra) @ matrix).T
            matrix, centre = matrix @ np.linalg.inv(narrowing), narrowing @ centre
            self._note_separation([name for name, added in zip(names, extra, strict=True) if added] or [names[0]])
        if len(names) == 1:
            weights = m.gaussian(
                self.name(prefix + (INTERCEPT if names[0] == INTERCEPT else f"{names[0]} coefficient")), self.plates
            )
            m.normal(y=weights, **weak_normal(centre[0] * matrix[0, 0], width * abs(matrix[0, 0])))  # type: ignore[arg-type]
        else:
            standardised = m.gaussian(self.name(f"{prefix}scaled"), self.plates, dim=len(names))
            prior = [weak_normal(mean, width) for mean in centre]
            m.normal(y=standardised, mu=[component["mu"] for component in prior], tau=prior[0]["tau"])
            weights = m.dot(
                standardised, m.clamp(self.name(f"{prefix}to units"), matrix), name=self.name(prefix + COEFFICIENTS)
            )
        self._coefficients[prefix] = (weights.name, names)
        if names == (INTERCEPT,):
            return weights
        shown = names[0] if len(names) == 1 else f"{prefix}predictors"
        return m.dot(
            weights,
            self.known(Named(shown, replace(features, components=None) if len(names) == 1 else features)),
            name=name,
        )

    def _note_separation(self, names: list[str]) -> None:
        listed = ", ".join(map(quoted, names[:5])) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
        self.notes.append(
            "Some rows are predicted perfectly, as when a category has no events (separation). The data bound "
            f"{listed} on one side only, and the prior sets the other. Trust the direction, but not the size."
        )

    def _curve(self, curve: Named, scale: float, prefix: str, name: str) -> Handle:
        m, of = self.model, f"{prefix}{curve.name} curve"
        weights = m.gaussian(self.name(f"{of} weights"), self.plates, dim=curve.data.dim)
        m.normal(y=weights, mu=0.0, tau=self.precision(of, scale))
        return m.dot(weights, self.known(Named(f"waves of {curve.name}", curve.data)), name=name or self.name(of))

    def _walk(self, time: Named, first: Handle | float, scale: float, of: str, name: str) -> Handle:
        m, index = self.model, self.known(time)
        level = m.gaussian(self.name(of), (*self.plates, index.name))
        step = self.precision(NOISE * of.startswith(NOISE) + "step", scale)
        m.normal(y=level, mu=m.previous(level, index.name, first=first), tau=step)
        return m.pick(level, index, name=name)

    def _effects(self, group: Group, scale: float, there: Array, prefix: str, name: str) -> list[Handle]:
        m, index, by = self.model, self.known(group.index), group.index.name
        plates = (*self.plates, index.name)
        names = [f"{prefix}{by} effect"] * group.intercept + [f"{prefix}{s.name} slope by {by}" for s in group.slopes]
        features = _group_features(group, there)
        matrix, kept = whitening(features)
        if group.correlated and len(kept) == len(names) > 1:
            effects = self._correlated(f"{prefix}{by}", names, plates, scale * matrix)
        else:
            effects = [m.gaussian(self.name(of), plates) for of in names]
            for of, effect, size in zip(names, effects, np.sqrt((features**2).mean(axis=0)), strict=True):
                m.normal(y=effect, mu=0.0, tau=self.precision(of, scale / (size or 1.0)))
            if group.correlated and len(names) > 1:
                self.notes.append(f"The data cannot tell the slopes by {quoted(by)} apart, so they are independent.")
        parts = [m.pick(effects.pop(0), index, name=name)] if group.intercept else []
        for slope, effect in zip(group.slopes, effects, strict=True):
            parts.append(m.dot(m.pick(effect, index), self.known(slope), name=name))
        return parts

    def _correlated(self, of: str, names: list[str], plates: tuple[str, ...], matrix: Array) -> list[Handle]:
        """Effects on whitened features, whose precision matrix is a Wishart with another as its rate. That is the
        half-Cauchy's form for a matrix (Mulder and Pericchi, 2018), and no origin or unit changes it."""
        m, size = self.model, len(names)
        precision, rate = (m.precision(self.name(f"{of} {role}"), dim=size) for role in ("precision", "prior rate"))
        m.wishart(precision=rate, df=size, rate=size)
        m.wishart(precision=precision, df=size, rate=rate)
        scaled = m.gaussian(self.name(f"scaled {of} effects"), plates, dim=size)
        m.normal(y=scaled, mu=0.0, tau=precision)
        self._covariances[precision.name] = Covariance(tuple(names), matrix)
        self.notes.append(
            f"The intervals of the standard deviations and correlations by {quoted(of)} are variational, and may be "
            "too narrow."
        )
        return [
            m.dot(scaled, m.clamp(self.name(f"to {name}"), row), name=self.name(name))
            for name, row in zip(names, matrix, strict=True)
        ]


def _group_features(group: Group, there: Array) -> Array:
    return np.column_stack([np.ones(there.sum())] * group.intercept + [s.data.values[there] for s in group.slopes])


def pilot_noise(terms: Terms, values: Array) -> float:
    """The variance that a quick least-squares fit leaves."""
    values = values - sum(offset.data.values for offset in terms.offsets)
    there = ~np.isnan(values)
    ones = np.ones(there.sum())
    features = [] if terms.features is None else [terms.features.values[there]]
    waves = [curve.data.values[there] for curve in terms.curves]
    if sum(block.size for block in features + waves) < len(ones) ** 2 / 2:
        features += waves
    groupings = [
        Grouping(np.unique(group.index.data.values[there], return_inverse=True)[1], _group_features(group, there))
        for group in terms.groups
    ]
    steps = terms.time.data.values[there] if terms.time else None
    return pilot_fit(values[there], np.column_stack(features or [0 * ones]), groupings, steps)
