"""What a graph's routing tree offers to plot, and the parts of a routed prediction."""

from __future__ import annotations

from typing import Any

import numpy as np

from core.distributions.beliefs import Point
from core.distributions.mixture import Mixture
from core.formulas import input_columns, row_plate
from core.formulas.columns import columns_of
from core.graph.data import Array
from core.letters.route import Route
from core.structure import Structure
from core.structure.variables import Factor, Variable
from workbench.plots.fitted import Fitted
from workbench.plots.shape import Series, gates_before, numbers, observed_series, outcome_series, regression_series


def route_of(structure: Structure) -> Factor | None:
    """The tree that sends each row to a leaf."""
    rows = (row_plate(structure),)
    return next((f for f in structure.factors if isinstance(f.letter, Route) and f.output.plates == rows), None)


def makers(variable: Variable) -> list[Factor]:
    return [factor for factor, port in variable.factors if port == factor.letter.output]


def known_inputs(variable: Variable) -> list[Variable]:
    """The data that a variable is computed or drawn from, without passing through a category."""
    found = [variable]
    for reached in found:
        inputs = (v for f in makers(reached) if reached is variable or not reached.data for v in f.variables.values())
        found += dict.fromkeys(v for v in inputs if v not in found and not v.is_category)
    return [reached for reached in found[1:] if reached.data and variable.plates[-1] in reached.plates]


def leaves(structure: Structure) -> list[Variable]:
    """The unknown categories on the rows whose probabilities depend on the row's columns, as a tree's leaf does."""
    rows = (row_plate(structure),)
    found = (v for v in structure.variables.values() if v.is_category and not v.data and v.plates == rows)
    return [v for v in found if not any(f.letter.deterministic for f in makers(v)) and known_inputs(v)]


def routing_inputs(structure: Structure) -> set[str]:
    """The table's columns that they depend on."""
    inputs = (v for leaf in leaves(structure) for v in known_inputs(leaf))
    return {name for v in inputs if v.data for name in columns_of(v.name, v.data, structure).names}


def routed_series(structure: Structure) -> list[Series]:
    """The outcomes whose expert is chosen row by row."""
    return [s for s in outcome_series(structure) if gates_before(s.variable)] if leaves(structure) else []


def fit_series(structure: Structure) -> list[Series]:
    return regression_series(structure) or routed_series(structure)


def labelled_outcomes(structure: Structure) -> list[Variable]:
    """The observed categories that depend on the rows' columns."""
    found = (series.variable for series in observed_series(structure))
    labelled = [variable for variable in dict.fromkeys(found) if variable.is_category and len(variable.plates) == 1]
    return labelled if labelled and input_columns(structure) else []


def mapped_outcomes(structure: Structure) -> list[Variable]:
    """Those of either sort that have one value in a row, if there are two columns to map them over."""
    found = [series.variable for series in routed_series(structure)] + labelled_outcomes(structure)
    single = [v for v in dict.fromkeys(found) if len(v.plates) == 1 and not v.dim]
    return single if single and len(input_columns(structure)) > 1 else []


def variance_parts(fitted: Fitted, outcome: Variable) -> dict[str, Array]:
    """What adds up to the variance of a missing outcome that a category chooses an expert for. Empty for others."""
    posterior, name = fitted.posterior, outcome.name
    if not gates_before(outcome):
        return {}
    if name in posterior.blends:
        return {part: np.asarray(getattr(posterior, part)(name)) for part in ("noise", "routing", "experts")}
    factor = outcome.discrete_source
    unknown = [port for port, v in factor.variables.items() if v is not outcome and not v.data] if factor else []
    if (
        not factor
        or len(unknown) != 1
        or not isinstance(belief := posterior[factor.variables[unknown[0]].name], Mixture)
    ):
        return {}
    q: dict[str, Any] = {spec.name: Point(spec.default) for spec in factor.letter.ports}
    q |= {port: Point(numbers(v)[..., None, None]) for port, v in factor.variables.items() if v.data}
    given = factor.letter.predict(q | {unknown[0]: belief.components.reshaped(lambda array, _: array[..., None])})
    means = given.mean[..., 0]
    routing = belief.average((means - belief.average(means)[..., None]) ** 2)
    return {"noise": np.maximum(posterior[name].var - routing, 0), "routing": routing}
