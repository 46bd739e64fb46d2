"""The unknowns that all rows share, with their intervals."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from core.digits import plus_minus
from core.distributions.gamma import UnboundedPrecision
from core.formulas.covariances import Covariance
from core.formulas.design import INTERCEPT
from core.graph.data import Array
from core.structure.names import display_names
from core.structure.variables import Variable
from workbench.plots.fitted import Fitted
from workbench.plots.plot import Axis, Chosen, Layer, Option, Plot, rule
from workbench.plots.shape import numbers, parameters, part_names
from workbench.results.names import covariance_of
from workbench.results.spreads import deviation, is_noise_precision, matrix_spreads

MAX_LISTED = 500
MAX_LABELLED = 8
DEVIATIONS, CORRELATIONS = "standard deviations", "correlations"


@dataclass(frozen=True)
class _Row:
    name: str
    mean: float
    std: float
    low: float
    high: float
    spread: float
    """The standard deviation of the column that it multiplies; NaN if there is none."""

    def scaled(self) -> _Row:
        return replace(self, **{key: getattr(self, key) * self.spread for key in ("mean", "std", "low", "high")})


def make(fitted: Fitted, chosen: Chosen) -> Plot:
    unknowns = parameters(fitted.structure)
    # A curve's weights mean nothing one by one, and would bury the rest.
    curves = [v for v in unknowns if _is_curve(v)]
    apart = [v for v in unknowns if v.family and not v.is_gaussian]
    plain = _rows(fitted, [v for v in unknowns if v not in apart and v not in curves])
    apart = [v for v in apart if not isinstance(fitted.belief(v), UnboundedPrecision)]
    scalars = [v for v in unknowns if is_noise_precision(v) and not v.plates]
    matrices = {name: found for name, v in fitted.structure.variables.items() if (found := covariance_of(v))}
    slopes = [row for row in plain if row.spread > 0]
    levels = [row for row in plain if not row.spread > 0]
    views = {
        "slopes": slopes if levels else [],
        "all coefficients": plain,
        "slopes per standard deviation": [row.scaled() for row in slopes],
        **{
            f"{family.noun}s": _rows(fitted, [v for v in apart if v.belief_family is family])
            for family in dict.fromkeys(v.belief_family for v in apart)
        },
        "weights of curves": _rows(fitted, curves),
    }
    offered = [name for name, rows in views.items() if rows]
    offered += [DEVIATIONS] * bool(scalars or matrices) + [CORRELATIONS] * bool(matrices)
    option = Option.of("show", "Show", offered, chosen)
    if option.value not in views:
        return _spreads_plot(fitted, option, scalars, matrices)
    rows, notes = views[option.value][:MAX_LISTED], []
    if option.value == "slopes":
        listed = ", ".join(f"{row.name} {plus_minus(row.mean, row.std)}" for row in levels[:3])
        notes.append(f"Not drawn: {listed}{' and others' * (len(levels) > 3)}.")
    if len(views[option.value]) > len(rows):
        notes.append(f"Only the first {len(rows)} of {len(views[option.value]):,} are drawn.")
    x, names = np.arange(len(rows), dtype=float), tuple(row.name for row in rows)
    mean, low, high = (np.array([getattr(row, key) for row in rows]) for key in ("mean", "low", "high"))
    texts = np.array([plus_minus(row.mean, row.std) for row in rows])
    layers = [rule("zero", np.array([-0.9, len(rows) - 0.5]), 0.0)]
    layers.append(Layer("intervals", "mean, 95%", x, mean, low, high, texts, colour=int(option.value == "precisions")))
    if len(rows) <= MAX_LABELLED:
        layers.append(Layer("labels", "mean ± std", x, mean, low, high, texts, colour="ink", keyed=False))
    table = {
        "name": np.array(names),
        "mean": mean,
        "std": np.array([row.std for row in rows]),
        "low": low,
        "high": high,
    }
    title, axis = option.value.capitalize(), Axis("", categories=names)
    return Plot(title, axis, Axis(""), layers, notes, [option], sideways=True, table=table)


def _spreads_plot(fitted: Fitted, option: Option, scalars: list[Variable], matrices: dict[str, Covariance]) -> Plot:
    """Their distributions are skewed, so the dots are medians."""
    parts = (matrix_spreads(name, covariance, fitted.result) for name, covariance in matrices.items())
    rows = [row for part in parts for row in part[option.value == CORRELATIONS]]
    notes = ["Those of correlated effects are variational, and may be too narrow."] * bool(rows)
    if option.value == DEVIATIONS:
        beliefs = {display_names(fitted.structure)[v.name]: fitted.belief(v) for v in scalars}
        rows += [deviation(label, belief) for label, belief in beliefs.items()]
    x, names = np.arange(len(rows), dtype=float), tuple(row.name for row in rows)
    if option.value == CORRELATIONS and len(matrices) == 1:  # The axis would cut off the second of each pair.
        names = tuple(re.sub(r" slope by .*?(?= with |$)", "", name) for name in names)
    table = {key: np.array([getattr(row, key) for row in rows]) for key in ("name", "median", "low", "high")}
    marks = x, table["median"], table["low"], table["high"], np.array([row.texts[0] for row in rows])
    layers = [rule("zero", np.array([-0.9, len(rows) - 0.5]), 0.0), Layer("intervals", "median, 95%", *marks, colour=1)]
    if len(rows) <= MAX_LABELLED:
        layers.append(Layer("labels", "median", *marks, colour="ink", keyed=False))
    title, axis = option.value.capitalize(), Axis("", categories=names)
    return Plot(title, axis, Axis(""), layers, notes, [option], sideways=True, table=table)


def _features(variable: Variable) -> Variable | None:
    """The data on rows that it multiplies."""
    partners = (factor.partner(port) for factor, port in variable.factors)
    return next(
        (
            partner
            for partner in partners
            if partner and partner.data and partner.plates and partner.dim == variable.dim
        ),
        None,
    )


def _is_curve(variable: Variable) -> bool:
    features = _features(variable)
    columns = features.data.columns if features and features.data else None
    transforms = [transform for feature in columns.features for transform in feature] if columns else []
    return any(operation.function == "wave" for transform in transforms for operation in transform.operations)


def _spreads(variable: Variable) -> Array | float:
    features = _features(variable)
    if features is None:
        return np.nan
    spreads = np.nanstd(numbers(features).reshape(-1, variable.dim or 1), axis=0)
    return spreads if variable.dim else float(spreads[0])


def _rows(fitted: Fitted, variables: list[Variable]) -> list[_Row]:
    structure, rows = fitted.structure, []
    components = [name for v in variables if v.dim for name in structure.components(v) or ()]
    for variable in variables:
        shown, belief = display_names(structure)[variable.name], fitted.belief(variable)
        named = structure.components(variable) if variable.dim else None
        # A feature's name is enough, unless another vector has a feature of that name too.
        first = named and all(components.count(name) == 1 for name in named)
        columns = np.broadcast_arrays(belief.mean, belief.std, *fitted.interval(variable), _spreads(variable))
        for parts, *values in zip(product(*part_names(structure, variable)), *(c.flat for c in columns), strict=True):
            inside = ", ".join(parts)
            name = inside if first else f"{shown}[{inside}]" if parts else shown.removesuffix(" coefficient")
            row = _Row(name, *map(float, values))
            rows.append(replace(row, spread=np.nan) if parts[-1:] == (INTERCEPT,) else row)
    return rows
