"""The rows of a mixture, coloured by their likeliest component, with each component's ellipse or density.

The ellipses and densities use the posterior means, so they leave out the doubt about each component. A mixture of
regressions is drawn against a predictor, without curves, because its components have no one mean.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from core import GraphError
from core.graph.data import Array
from core.structure.names import display_names, numbered
from core.structure.variables import Variable
from core.tables.errors import counted
from workbench.plots.axes import Placed, columns_to_plot_against
from workbench.plots.categories import mixtures, state_names
from workbench.plots.fitted import Fitted
from workbench.plots.kinds.replicated import bin_edges
from workbench.plots.plot import LEVEL, MEANS, Axis, Chosen, Layer, Option, Plot, row_names
from workbench.plots.shape import Series, at_role, numbers, producers, source_of

HISTOGRAM = "histogram"
MIN_ROWS = 0.5
"""A component that is expected to hold fewer rows is empty. Its curve would be its prior's."""
CURVE_POINTS, ELLIPSE_POINTS = 400, 100


@dataclass(frozen=True)
class _Components:
    names: tuple[str, ...]
    probabilities: Array
    """Rows by components."""

    @property
    def used(self) -> list[int]:
        totals = self.probabilities.sum(axis=0)
        return np.flatnonzero(totals >= min(MIN_ROWS, totals.max())).tolist()


def make(fitted: Fitted, chosen: Chosen) -> Plot:
    structure = fitted.structure
    every, names = list(mixtures(structure).items()), display_names(structure)
    which = Option.of("category", "Category", (names[gate.name] for gate, _ in every), chosen)
    gate, columns = every[which.position]
    parts = _Components(state_names(gate), fitted.result[gate.name].probabilities)
    up = Option.of("column", "Column", (series.name for series in (*columns[1:], columns[0])), chosen)
    outcome = next(series for series in columns if series.name == up.value)
    others = {series.name: series for series in columns if series is not outcome}
    places = {name: Placed(Axis(name), series.values) for name, series in others.items()}
    histogram = numbered(HISTOGRAM, places)
    # Where each row has a mean of its own, as in a mixture of regressions, the predictors show more than a histogram.
    if _gaussians(fitted, gate, outcome.variable) is None and any(
        factor.letter.multiplied or not outcome.variable.discrete_source for factor in producers(outcome.variable)
    ):
        places |= {name: place for name, place in columns_to_plot_against(fitted).items() if name not in places}
    # The rows' order says less than a histogram.
    offered = sorted(dict.fromkeys((*places, histogram)), key=lambda name: name == "row" and name not in fitted.table)
    against = Option.of("against", "Against", offered, chosen)

    if against.value == histogram:
        axes, columns_drawn = (Axis(outcome.name), Axis("rows")), {outcome.name: outcome.values}
    else:
        axes = places[against.value].axis, Axis(outcome.name)
        columns_drawn = {against.value: places[against.value].x, outcome.name: outcome.values}
    there = np.isfinite(sum(columns_drawn.values(), np.zeros(1)))
    if not there.any():
        raise GraphError(f"No row has a value of {' and '.join(columns_drawn)}. Give it data.")
    if against.value == histogram:
        layers, note = _histogram(fitted, gate, outcome, parts, there)
    else:
        layers, note = (
            _scatter(parts, places[against.value].x, outcome.values, there),
            "A row has the colour of its likeliest component.",
        )
        if against.value in others and (ellipses := _ellipses(fitted, gate, (others[against.value], outcome), parts)):
            layers, note = layers + ellipses, f"{note} An ellipse holds {LEVEL:.0%} of its component."
    empty = [name for at, name in enumerate(parts.names) if at not in parts.used]
    notes = [note] + [f"Empty: {', '.join(empty)}."] * bool(empty)
    notes += [f"Not drawn: {counted(int((~there).sum()), 'row')} with a gap."] * (not there.all())
    table: dict[str, Array] = {}
    for name, column in (
        ("row", np.arange(len(there)) + 1),
        *columns_drawn.items(),
        (f"likeliest {which.value}", np.array(parts.names)[parts.probabilities.argmax(axis=1)]),
        *((f"P({name})", column) for name, column in zip(parts.names, parts.probabilities.T, strict=True)),
    ):
        table[numbered(name, table)] = column
    return Plot(f"Clusters of {which.value}", *axes, layers, notes, [which, up, against], basis=MEANS, table=table)


def _by_state(fitted: Fitted, gate: Variable, variable: Variable | None) -> tuple[Variable, Array] | None:
    """What a port gets in each state, and from which variable. None if that also depends on the row."""
    if variable is None:
        return None
    picks = [f for f, port in variable.factors if port == f.letter.output and f.gate is gate]
    source = source_of(picks[0]) if picks else variable
    if source is None or source.plates != (gate.state_plate,) * len(picks):
        return None
    mean = np.asarray(numbers(source) if source.data else fitted.result[source.name].mean)
    return source, np.broadcast_to(mean, (len(gate.states), *mean.shape[len(picks) :]))


def _gaussians(fitted: Fitted, gate: Variable, outcome: Variable) -> tuple[Array, Array] | None:
    """Each component's mean and covariance, at the posterior means. None unless each is one fixed Gaussian."""
    factors = producers(outcome)
    if len(factors) != 1 or not outcome.is_gaussian or not factors[0].plates == outcome.plates == gate.plates:
        return None
    mean, precision = (_by_state(fitted, gate, at_role(factors[0], role)) for role in ("mean", "precision"))
    if mean is None or precision is None:
        return None
    count, dim = len(gate.states), outcome.dim or 1
    matrices = precision[1] if precision[1].ndim == 3 else precision[1].reshape(count, -1, 1) * np.eye(dim)
    return np.broadcast_to(mean[1].reshape(count, -1), (count, dim)), np.linalg.inv(matrices)


def _scatter(parts: _Components, x: Array, y: Array, there: Array) -> list[Layer]:
    best, layers = parts.probabilities.argmax(axis=1), []
    for at in np.union1d(parts.used, best[there]).tolist():
        rows = np.flatnonzero(there & (best == at))
        layers.append(Layer("points", parts.names[at], x[rows], y[rows], names=row_names(rows), rows=rows, colour=at))
    return layers


def _ellipses(fitted: Fitted, gate: Variable, pair: tuple[Series, Series], parts: _Components) -> list[Layer]:
    across, up = (_gaussians(fitted, gate, series.variable) for series in pair)
    if across is None or up is None:
        return []
    i, j = (series.position for series in pair)
    angles = np.linspace(0, 2 * np.pi, ELLIPSE_POINTS)
    radius, layers = np.sqrt(-2 * np.log(1 - LEVEL)), []
    for at in parts.used:
        sd = np.sqrt([across[1][at, i, i], up[1][at, j, j]])
        # Given the component, two observations with a factor each are independent.
        correlation = up[1][at, i, j] / sd.prod() if pair[0].variable is pair[1].variable else 0.0
        x = across[0][at, i] + radius * sd[0] * np.cos(angles)
        y = up[0][at, j] + radius * sd[1] * np.cos(angles - np.arccos(np.clip(correlation, -1, 1)))
        layers.append(Layer("line", f"{parts.names[at]}, {LEVEL:.0%}", x, y, colour=at, keyed=False))
    return layers


def _histogram(
    fitted: Fitted, gate: Variable, outcome: Series, parts: _Components, there: Array
) -> tuple[list[Layer], str]:
    values, weights = outcome.values[there], parts.probabilities[there]
    edges = bin_edges(values, values, whole=bool(outcome.variable.discrete_source), peaks=min(len(parts.used), 2))
    centres, counts = (edges[1:] + edges[:-1]) / 2, 1.0 * np.histogram(values, edges)[0]
    layers = [Layer("bars", "data", centres, counts, edges[:-1], edges[1:], colour="muted")]
    if (gaussians := _gaussians(fitted, gate, outcome.variable)) is None:
        for at in parts.used:
            share = np.histogram(values, edges, weights=weights[:, at])[0]
            layers.append(Layer("line", parts.names[at], centres, share, colour=at))
        return layers, "A line counts the rows that a component is expected to hold."
    width, column = edges[1] - edges[0], outcome.position
    means, sds = gaussians[0][:, column], np.sqrt(gaussians[1][:, column, column])
    ends = edges[0] - 2 * width, edges[-1] + 2 * width
    for at in parts.used:
        first, last = np.clip(means[at] + np.array([-4, 4]) * sds[at], *ends)
        x = np.linspace(first, last, CURVE_POINTS)
        density = np.exp(-0.5 * ((x - means[at]) / sds[at]) ** 2) / (sds[at] * np.sqrt(2 * np.pi))
        layers.append(Layer("line", parts.names[at], x, weights[:, at].sum() * width * density, colour=at))
    return layers, "A curve is a component's density, scaled to its rows."
