"""What a fitted model expects of each row of an outcome: its mean, and the noise around that."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from core.distributions.beliefs import Gamma, LogNormal, Point
from core.graph.data import Array
from core.letters.add import Add
from core.letters.kind import GaussianLetter
from core.structure.variables import Factor, Variable
from workbench.plots.fitted import Fitted, aligned
from workbench.plots.plot import LEVEL
from workbench.plots.shape import at_role, gates_before, numbers, producers

REACH = float(ndtri((1 + LEVEL) / 2))
MAX_DRAWN_NUMBERS = 4_000_000
MIN_REPLICATES = 20
OFFSET = "offset"


@dataclass(frozen=True)
class Expectation:
    """Each array has the outcome's shape."""

    mean: Array
    low: Array
    high: Array
    """The interval of the mean itself."""
    noise: Array
    """The variance of an observation around its mean."""


def expectation(fitted: Fitted, outcome: Variable) -> Expectation:
    factors = producers(outcome)
    plain = not gates_before(outcome) and not any(factor.matrix_ports for factor in factors)
    if plain and factors and all(isinstance(factor.letter, GaussianLetter) for factor in factors):
        parts = _gaussian(fitted, outcome, factors)
    elif plain and outcome.discrete_source and outcome.discrete_source.plates == outcome.plates:
        parts = _discrete(fitted, outcome.discrete_source)
    else:
        draws = replicates(fitted, outcome, 1000)
        mean, unknown = draws.mean(axis=0), np.full(draws.shape[1:], np.nan)
        return Expectation(mean, unknown, unknown, draws.var(axis=0))
    shape = numbers(outcome).shape
    return Expectation(*(np.broadcast_to(part if outcome.dim else part[..., 0], shape) for part in parts))


def replicates(fitted: Fitted, outcome: Variable, wanted: int) -> Array:
    """Tables that the fitted model could have given, fewer of them if they are large."""
    count = min(wanted, max(MIN_REPLICATES, MAX_DRAWN_NUMBERS // numbers(outcome).size))
    return np.asarray(fitted.posterior.replicate(outcome.name, count))


def predictive_band(fitted: Fitted, outcome: Variable, expected: Expectation) -> tuple[Array, Array]:
    """The predictive interval of rows that cannot be repeated, because each is a step of a chain."""
    if outcome.is_gaussian and np.isfinite(expected.low).any():
        reach = np.hypot((expected.high - expected.low) / 2, REACH * np.sqrt(expected.noise))
        return expected.mean - reach, expected.mean + reach
    low, high = np.quantile(replicates(fitted, outcome, 2000), [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=0)
    return low, high


def size_variables(outcome: Variable) -> dict[Variable, str]:
    """The data that a count is out of, each with its role: trials, exposure, or an offset of the log rate."""
    if not (factor := outcome.discrete_source):
        return {}
    ports = ((variable, factor.letter.port[port]) for port, variable in factor.variables.items())
    found = {v: spec.role for v, spec in ports if spec.family == "shape" and (numbers(v) != 1).any()}
    rate = at_role(factor, "rate")
    terms = [v for f, _ in (rate.factors if rate else ()) if f.is_link for v in f.variables.values() if v is not rate]
    for term in terms:
        sums = (f for f, port in term.factors if isinstance(f.letter, Add) and port == f.letter.output)
        terms += [v for f in sums for v in f.variables.values() if v not in terms]
    return found | {v: OFFSET for v in terms if v.data and v.plates == outcome.plates and not v.dim}


def size_of_rows(outcome: Variable) -> tuple[str, Array | float]:
    """The name and the values of what a count is out of: its trials or exposure. Empty and 1 if it has none."""
    name, sizes = "", np.ones(numbers(outcome).shape)
    for variable, role in size_variables(outcome).items():
        values = aligned(numbers(variable), variable, outcome.plates)[..., 0]
        name, sizes = ("exposure", sizes * np.exp(values)) if role == OFFSET else (role, sizes * values)
    return (name, sizes) if name else ("", 1.0)


def has_row_effect(outcome: Variable) -> bool:
    """Whether a count's score has noise in each row."""
    inputs = list(outcome.discrete_source.variables.values()) if outcome.discrete_source else []
    inputs += [v for rate in inputs for f, _ in rate.factors if f.is_link for v in f.variables.values()]
    scores = (v for v in inputs if v.is_gaussian and v.plates == outcome.plates)
    return any(isinstance(factor.letter, GaussianLetter) for score in scores for factor in producers(score))


def is_yes_or_no(outcome: Variable) -> bool:
    factor = outcome.discrete_source
    return bool(factor and factor.letter.port[factor.letter.output].text and not size_of_rows(outcome)[0])


def _known(belief: Any) -> Array:
    """The mean, but NaN where a gap in an input leaves nothing known."""
    return np.where(np.isfinite(belief.var), belief.mean, np.nan)


def _location(fitted: Fitted, factor: Factor, plates: tuple[str, ...]) -> tuple[Array, Array]:
    """The mean and the variance of a Gaussian factor's mean."""
    if mean := at_role(factor, "mean"):
        belief = fitted.belief(mean)
        return aligned(_known(belief), mean, plates), aligned(belief.var, mean, plates)
    sides = [factor.variables[port] for port in factor.letter.multiplied]
    means = [aligned(_known(fitted.belief(side)), side, plates) for side in sides]
    variance = np.zeros(1)
    for side, other in zip(sides, means[::-1], strict=True):
        if not side.data:
            belief = fitted.belief(side)
            cov = aligned(belief.cov if side.dim else belief.var, side, plates, components=2)
            variance = variance + np.einsum("...i,...ij,...j", other, cov, other, optimize=True)[..., None]
    return (means[0] * means[1]).sum(axis=-1, keepdims=True), variance


def _noise_variance(precision: Any) -> Array:
    """E[1/τ], or 1/E[τ] where that is not finite."""
    if isinstance(precision, LogNormal):
        return np.exp(precision.var_log / 2 - precision.mean_log)
    if isinstance(precision, Gamma):
        return precision.rate / np.where(precision.shape > 1.5, precision.shape - 1, precision.shape)
    return 1 / precision.mean


def _gaussian(fitted: Fitted, outcome: Variable, factors: list[Factor]) -> tuple[Array, ...]:
    """Several experts multiply: their precisions add, and weigh their means. One that has a gap is left out."""
    totals: list[Any] = [0.0] * 4
    for factor in factors:
        plates = (*outcome.plates, *(plate for plate in factor.plates if plate not in outcome.plates))
        precision = at_role(factor, "precision")
        assert precision
        mean, variance = _location(fitted, factor, plates)
        belief = fitted.belief(precision)
        weight, noise = (aligned(moment, precision, plates) for moment in (belief.mean, _noise_variance(belief)))
        shape = np.broadcast_shapes(mean.shape, (*(fitted.structure.sizes[plate] for plate in plates), 1))
        there = np.broadcast_to(np.isfinite(mean * weight), shape)
        extra = tuple(range(len(outcome.plates), len(plates)))
        for at, part in enumerate((weight, weight * mean, weight**2 * variance, 1 / noise)):
            totals[at] = totals[at] + np.where(there, part, 0.0).sum(axis=extra)
    weight, mean, variance, inverse_noise = totals
    mean, reach = mean / weight, REACH * np.sqrt(variance) / weight
    return mean, mean - reach, mean + reach, 1 / inverse_noise


def _discrete(fitted: Fitted, factor: Factor) -> tuple[Array, ...]:
    """The mean rises with the one unknown input, so the ends of that input's interval give the mean's."""

    def predicted(belief_at: Callable[[Variable], Any]) -> Any:
        q: dict[str, Any] = {spec.name: Point(spec.default) for spec in factor.letter.ports}
        for port, variable in factor.variables.items():
            if port != factor.letter.output:
                belief = fitted.belief(variable) if variable.data else belief_at(variable)
                q[port] = belief.reshaped(lambda array, _, variable=variable: aligned(array, variable, factor.plates))
        return factor.letter.predict(q)

    whole = predicted(fitted.belief)
    low, high = (predicted(lambda v, end=end: Point(fitted.interval(v)[end])) for end in (0, 1))  # type: ignore[misc]
    noise = predicted(lambda variable: Point(_known(fitted.belief(variable)))).var
    return np.where(np.isfinite(noise), whole.mean, np.nan), low.mean, high.mean, noise
