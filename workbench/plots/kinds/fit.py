"""The data, the fit and the predictive band against one column.

The column moves through its range and the others are held: a number at its median, a category at its commonest label, a
chain at its last step, and a pooled group at a new one. A column that is a smooth function of the moving one, such as
its square, moves with it. In a gate, in a chain whose steps are the rows, and against a column that the model does not
use, nothing is held. The plot then joins the predictions of the rows themselves.

Adjust moves each point to the held values too, which makes it a partial residual. Counts are never adjusted. Those with
an offset are drawn as rates and those with trials as proportions, and their band is that of rows like the table's.

A routed model's band holds the mixture's own quantiles. Any other model in which a category picks has no such plot, and
nor has an outcome with a precision matrix, because a row then has no one mean and noise.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from core import GraphError
from core.formulas import Extended, input_columns, time_plate
from core.formulas.estimability import NOT_ESTIMABLE, estimable
from core.graph.data import Array
from core.structure.variables import Variable
from workbench.plots.axes import Placed, columns_to_plot_against, time_column
from workbench.plots.categories import state_names
from workbench.plots.expectation import (
    expectation,
    has_row_effect,
    is_yes_or_no,
    predictive_band,
    replicates,
    size_of_rows,
)
from workbench.plots.fitted import Fitted
from workbench.plots.plot import (
    LEVEL,
    MAX_POINTS,
    ON,
    SWITCH,
    Axis,
    Chosen,
    Layer,
    Mark,
    Option,
    Plot,
    bin_means,
    row_names,
    spread_over,
)
from workbench.plots.routing import fit_series, leaves, variance_parts
from workbench.plots.shape import Series, gates, gates_before, groups, numbers
from workbench.plots.shrinkage import group_terms
from workbench.plots.sweeping import group_columns, size_columns, sweep

MAX_REPEATED_ROWS = 500
MAX_SEPARATE_VALUES = 2
"""A column with no more values than this gets an interval at each, and no line between them."""
BINS = 12
MIN_ROWS_IN_BIN = 10
REPLICATES = 1000
MAX_KEYED_LEAVES = 6
DATA, SPREAD = "data", "spread"


@dataclass(frozen=True)
class _Curve:
    x: Array
    mean: Array
    credible: tuple[Array, Array]
    predictive: tuple[Array, Array]
    notes: tuple[str, ...] = ()
    basis: str = ""
    held: bool = False
    """Whether a column other than a group is held, so that the data as read need not lie around the curve."""
    parts: dict[str, Array] = field(default_factory=dict)
    """What adds up to a routed prediction's variance."""


def make(fitted: Fitted, chosen: Chosen) -> Plot:
    every, columns = fit_series(fitted.structure), columns_to_plot_against(fitted)
    options = [Option.of("outcome", "Outcome", (series.name for series in every), chosen)]
    outcome = every[options[0].position]
    last = size_columns(fitted, outcome.variable)
    options.append(Option.of("against", "Against", sorted(columns, key=last.__contains__), chosen))
    column = options[1].value
    along, (out_of, sizes) = columns[column], size_of_rows(outcome.variable)
    values = outcome.of(numbers(outcome.variable) / sizes)
    swept = None if column in last else _swept(fitted, outcome, column, along)
    if swept and out_of:
        swept = _for_rows_like_these(fitted, outcome, along, swept, out_of)
    curve = swept or _by_row(fitted, outcome, along)
    if curve.parts:
        options.append(Option.of("show", "Show", (DATA, SPREAD), chosen))
        if options[-1].value == SPREAD:
            return _spread(outcome, along, curve, options)
    yes_no = is_yes_or_no(outcome.variable)
    leaf = leaves(fitted.structure)[0] if gates_before(outcome.variable) else None
    adjusted, label, notes = values, "share of yes" if yes_no else "data", list(curve.notes)
    if swept and (yes_no or not outcome.variable.discrete_source) and curve.held:
        options.append(Option.of("adjust", "Adjust", SWITCH, chosen))
        if options[-1].value == ON:
            adjusted, label = values + _adjustment(fitted, outcome, column, along, curve), f"adjusted {label}"
            notes.append(f"The {'shares' if yes_no else 'points'} are moved to those values.")
    separate = bool(along.axis.categories) or len(np.unique(curve.x)) <= MAX_SEPARATE_VALUES
    there = np.isfinite(along.x + values)
    x, values, adjusted, rows = along.x[there], values[there], adjusted[there], np.flatnonzero(there)
    spacing = np.diff(np.unique(curve.x)).min(initial=np.inf)
    jitter = 0.2 * (spacing if np.isfinite(spacing) else 1) * separate
    data = Layer(
        "points",
        "data" if yes_no else label,
        x,
        values if yes_no else adjusted,
        names=row_names(rows),
        rows=rows,
        colour="ink",
        jitter=jitter,
    )
    bands = [(curve.predictive, "95% of new data")] * (not yes_no)
    # The doubt about a blend's mean is doubt about its weights, which the predictive band alone carries.
    # A new row's effect is noise too, and no doubt about the fit.
    if not (outcome.variable in gates(fitted.structure) or leaf or (bands and has_row_effect(outcome.variable))):
        bands.append((curve.credible, "95% for the fit"))
    if separate:
        layers = [data, *(Layer("intervals", name, curve.x, curve.mean, *ends) for ends, name in bands)]
        layers += [] if bands else [Layer("rings", "fit", curve.x, curve.mean)]
        layers[-1] = replace(layers[-1], colour=max(len(bands) - 1, 0))
    elif leaf:
        layers = [Layer("band", name, curve.x, curve.mean, *ends, colour="muted") for ends, name in bands]
        layers += [*_by_leaf(fitted, leaf, data), Layer("line", "fit", curve.x, curve.mean, colour="ink")]
        notes.append("A row has the colour of its likeliest leaf.")
    else:
        layers = [Layer("band", name, curve.x, curve.mean, *ends) for ends, name in bands]
        layers += [data, Layer("line", "fit", curve.x, curve.mean)]
    if yes_no and len(x):
        _, at, shares = bin_means(x, BINS, adjusted)
        layers.append(Layer("rings", label, at, shares, colour=1))
    if separate:
        notes.append("The points are spread sideways.")
    name = f"{outcome.name} over its {out_of}" if out_of else outcome.name
    axis = (
        replace(along.axis, ticks=tuple(np.unique(curve.x).tolist()))
        if separate and not along.axis.dates
        else along.axis
    )
    return Plot(f"{outcome.name} against {column}", axis, Axis(name), layers, notes, options, basis=curve.basis)


def _by_leaf(fitted: Fitted, leaf: Variable, data: Layer) -> list[Layer]:
    names, best = state_names(leaf), fitted.result[leaf.name].probabilities[data.rows].argmax(axis=1)
    keyed = len(names) <= MAX_KEYED_LEAVES
    return [replace(data.take(best == at), label=names[at], colour=at, keyed=keyed) for at in np.unique(best).tolist()]


def _spread(outcome: Series, along: Placed, curve: _Curve, options: list[Option]) -> Plot:
    mark: Mark = "rings" if along.axis.categories else "line"
    layers = [
        Layer(mark, part, curve.x, np.sqrt(variance), colour=at)
        for at, (part, variance) in enumerate(curve.parts.items())
    ]
    layers.insert(0, Layer(mark, "whole", curve.x, np.sqrt(sum(curve.parts.values())), colour="ink"))
    title, notes = f"Spread of {outcome.name}", (*curve.notes, "The squares of the parts add up to that of the whole.")
    return Plot(title, along.axis, Axis("standard deviation"), layers, notes, options, basis=curve.basis)


def _swept(fitted: Fitted, outcome: Series, column: str, along: Placed) -> _Curve | None:
    """The column runs through its range while the others are held. None where that would mean nothing."""
    structure = fitted.structure
    stepwise = along.axis.categories or column == time_column(structure)
    if column not in input_columns(structure) or gates(structure) or time_plate(structure) == outcome.plate:
        return None
    if any(gate not in leaves(structure) for gate in gates_before(outcome.variable)):
        return None  # The leaves choose among given predictions, which cannot be held while the column moves.
    if stepwise and len(np.unique(along.x)) > MAX_POINTS:
        return None
    try:
        extended, notes, held = sweep(fitted, column, along, size_columns(fitted, outcome.variable))
    except GraphError:
        return None  # A hand-made graph may lack a raw column. Its own rows can still be drawn.
    if NOT_ESTIMABLE in extended.remarks.values():
        return None
    curve = _predicted(fitted, outcome, extended, along.others(extended.values[column]), ("sweep", column))
    return replace(curve, notes=notes, held=held)


def _for_rows_like_these(fitted: Fitted, outcome: Series, along: Placed, curve: _Curve, out_of: str) -> _Curve:
    """A rate's spread depends on what it is out of, so the band is that of replicates of the rows near each place."""
    draws = outcome.of(replicates(fitted, outcome.variable, REPLICATES) / size_of_rows(outcome.variable)[1])
    # Ratios to the curve, so that its rise within a bin does not widen the band.
    ratios = draws / np.interp(along.x, curve.x, curve.mean)
    rows = np.flatnonzero(np.isfinite(along.x) & np.isfinite(ratios).all(axis=0))
    rows = rows[np.argsort(along.x[rows], kind="stable")]
    places, starts = np.unique(along.x[rows], return_index=True)
    if along.axis.categories or len(places) <= BINS:
        bins = np.split(rows, starts[1:])
    else:
        bins = np.array_split(rows, int(np.clip(len(rows) // MIN_ROWS_IN_BIN, 1, BINS)))
    ends = np.array([np.quantile(ratios[:, near], [(1 - LEVEL) / 2, (1 + LEVEL) / 2]) for near in bins])
    at = [along.x[near].mean() for near in bins]
    low, high = (np.minimum(curve.mean * np.interp(curve.x, at, end), np.nanmax(draws)) for end in ends.T)
    note = f"New data are rows like the table's, each with its {out_of} and other columns."
    return replace(curve, predictive=(low, high), notes=(*curve.notes, note))


def _by_row(fitted: Fitted, outcome: Series, along: Placed) -> _Curve:
    """Each row's own prediction, in the column's order."""
    if time_plate(fitted.structure) == outcome.plate:
        expected = expectation(fitted, outcome.variable)
        ends = predictive_band(fitted, outcome.variable, expected)
        return _curve(outcome, along.x, slice(None), (expected.mean, expected.low, expected.high, *ends))
    order = np.argsort(along.x)[: np.isfinite(along.x).sum()]
    if numbers(outcome.variable).ndim == 1 and outcome.variable.name in fitted.structure.graph.data:
        order = order[estimable(fitted.structure.graph, outcome.variable.name)[order]]
    rows = order[spread_over(len(order), MAX_REPEATED_ROWS)]
    curve = _predicted(fitted, outcome, fitted.repeating(rows), along.x[rows], ("rows", along.axis.label))
    thinned = f", thinned to {len(rows):,} of {len(order):,} rows" * (len(rows) < len(order))
    return replace(curve, notes=(f"The fit uses each row's own values of the other columns{thinned}.",))


def _predicted(fitted: Fitted, outcome: Series, extended: Extended, x: Array, purpose: object) -> _Curve:
    longer = fitted.rerun(extended.graph, purpose)
    outcome = replace(outcome, variable=longer.structure.variables[outcome.variable.name])
    mean = longer.posterior[outcome.variable.name].mean
    expected = None if gates_before(outcome.variable) else expectation(longer, outcome.variable)
    credible = (expected.low, expected.high) if expected else (mean, mean)
    ends = (mean, mean) if is_yes_or_no(outcome.variable) else longer.interval(outcome.variable)
    mean = np.where(np.isfinite(longer.posterior[outcome.variable.name].var), mean, np.nan)
    curve = _curve(outcome, x, extended.rows, (mean, *credible, *ends), variance_parts(longer, outcome.variable))
    return replace(curve, basis=longer.basis)


def _curve(
    outcome: Series, x: Array, rows: slice, parts: tuple[Array, ...], variances: Mapping[str, Array] = {}
) -> _Curve:
    sizes = size_of_rows(outcome.variable)[1]
    arrays = [outcome.of(part / sizes)[rows] for part in parts]
    kept = np.flatnonzero(np.isfinite(x + arrays[0]))
    if not len(kept):
        raise GraphError("No row has a prediction against this column. Choose another.")
    order = kept[np.argsort(x[kept], kind="stable")]
    mean, low, high, least, most = (array[order] for array in arrays)
    split = {part: outcome.of(variance / sizes**2)[rows][order] for part, variance in variances.items()}
    return _Curve(x[order], mean, (low, high), (least, most), parts=split)


def _adjustment(fitted: Fitted, outcome: Series, column: str, along: Placed, curve: _Curve) -> Array:
    """Adding it gives partial residuals. A row keeps its groups' effects, because the band is for a new group."""
    held = [effect for effect, plate in groups(fitted.structure) if column not in group_columns(fitted, plate)]
    if gates_before(outcome.variable):
        # A fitted row's leaf has seen its outcome, so its residual would be smaller than the band allows for.
        again = fitted.repeating(np.arange(len(along.x)))
        predicted = fitted.rerun(again.graph, "every row").result[outcome.variable.name].mean
        return np.interp(along.x, curve.x, curve.mean) - outcome.of(predicted)[again.rows]
    mean = expectation(fitted, outcome.variable).mean - group_terms(fitted, held, outcome.variable)
    return np.interp(along.x, curve.x, curve.mean) - outcome.of(mean)
