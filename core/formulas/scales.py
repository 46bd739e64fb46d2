"""How large a variable of any graph can be expected to be, judged from the data that lie downstream of it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from core.formulas.pilot import Grouping, pilot_fit, spread
from core.graph.data import Array
from core.letters import LinearMap, Link
from core.structure import Structure, index_of
from core.structure.variables import Factor, Variable

WIDTH = 10.0
"""A weak prior's standard deviation, in standard deviations of the outcome."""
SCORE_WIDTH = 5.0
"""A weak prior's standard deviation for a logarithm or a log odds, where one unit is already a large effect."""
GROUP_SHARE = 1 / 16
"""The share of the outcome's variance that a group effect is first guessed to have."""


@dataclass(frozen=True)
class Scale:
    centre: float
    sd: float
    """How much the variable must vary to explain all the variation of the outcome."""
    width: float
    """The standard deviation of a weak prior around `centre`."""
    observed: bool = True
    """Whether the data show the scale directly. Behind a link or a logistic function they do not."""

    @property
    def magnitude(self) -> float:
        return float(np.hypot(self.centre, self.width))


def known(variable: Variable | None) -> Array | None:
    """A variable's values, if it is data of which some are there."""
    if variable is None or variable.data is None or not np.isfinite(variable.data.extremes).all():
        return None
    return variable.data.values


def role_port(factor: Factor, *roles: str) -> Variable | None:
    return next((factor.variables.get(spec.name) for spec in factor.letter.ports if spec.role in roles), None)


def output_of(factor: Factor) -> Variable | None:
    return factor.variables.get(factor.letter.output)


def is_noisy(factor: Factor) -> bool:
    """Whether it is a Gaussian density with a precision of its own."""
    return not factor.letter.deterministic and _output_family(factor) == "gaussian"


def _output_family(factor: Factor) -> str | None:
    """None for a potential, which has no output."""
    return next((spec.family for spec in factor.letter.ports if spec.output), None)


def scale_of(variable: Variable, seen: frozenset[Variable] = frozenset()) -> Scale | None:
    """The widest scale that any of a Gaussian's uses asks for. None if no data lie downstream."""
    return _Search(seen).scale(variable)


def variance_for(precision: Variable, structure: Structure) -> tuple[float, bool] | None:
    """A guess at the reciprocal of a precision, and whether data show it directly. None if none lie downstream."""
    return _Search(frozenset()).variance(precision, structure.sizes)


def residual_variance(factor: Factor, outcome: Variable) -> float:
    """What a quick fit leaves of an observed outcome, given the features, groups and chains upstream of a factor."""
    assert outcome.data is not None
    y, rows = outcome.data.values, outcome.plates
    sources = list(upstream(factor))
    if y.ndim != 1 or len(rows) != 1:
        return spread(y) ** 2
    there = ~np.isnan(y)
    forecasts = [v.data for v in factor.variables.values() if v.data and v is not outcome and v.family == "gaussian"]
    if factor.letter.broadcast and forecasts and forecasts[0].values.shape[-1:] == y.shape:
        # The prior must leave room for the best of several forecasts.
        errors = np.nan_to_num((forecasts[0].values - y) ** 2).sum(axis=-1) / there.sum()
        return float(np.min(errors, where=errors > 0, initial=spread(y) ** 2))
    per_row = {
        variable: np.nan_to_num(variable.data.values[there])
        for source in sources
        for variable in source.variables.values()
        if variable.data and variable is not outcome and variable.plates == rows and len(variable.data.values) == len(y)
    }
    indices = {index for source in sources if (index := index_of(source)) in per_row}
    features = [np.ones(there.sum()), *(x for v, x in per_row.items() if v not in indices and x.ndim <= 2)]
    groupings = [Grouping(np.unique(per_row[index], return_inverse=True)[1], features[0][:, None]) for index in indices]
    chained = any(source.along == rows[0] and not index_of(source) for source in sources)
    return pilot_fit(y[there], np.column_stack(features), groupings, np.flatnonzero(there) if chained else None)


def upstream(factor: Factor) -> Iterator[Factor]:
    """A factor, and all those that its Gaussian inputs come from."""
    pending = [factor]
    for current in pending:
        yield current
        for variable in current.variables.values():
            if variable.role != "data" and variable.family != "gamma":
                pending += (f for f, port in variable.factors if port == f.letter.output and f not in pending)


class _Search:
    def __init__(self, seen: frozenset[Variable]) -> None:
        self._scales: dict[Variable, Scale | None] = dict.fromkeys(seen)
        self._precisions: set[Variable] = set()

    def scale(self, variable: Variable | None) -> Scale | None:
        if variable is None or (variable.role == "data" and not variable.plates):
            return None  # A constant says nothing of the data.
        if (values := known(variable)) is not None:
            return Scale(float(np.nanmean(values)), spread(values), WIDTH * spread(values))
        if variable not in self._scales:
            self._scales[variable] = None  # A chain comes back to itself.
            asked = (self._at(factor, port) for factor, port in variable.factors)
            self._scales[variable] = max(filter(None, asked), key=lambda scale: scale.width, default=None)
        return self._scales[variable]

    def _at(self, factor: Factor, port: str) -> Scale | None:
        letter, output = factor.letter, output_of(factor)
        if port == letter.output:
            # A normal is symmetric, so its data may be at either end.
            other = factor.variables.get(letter.broadcast)
            return self.scale(other) if other and other.role == "data" else None
        if isinstance(letter, Link):
            variance = self.variance(factor.variables.get(letter.precision), {})
            return variance and Scale(-float(np.log(variance[0])), 1.0, SCORE_WIDTH, observed=False)
        if letter.spanned:
            return Scale(0.0, 1.0, SCORE_WIDTH, observed=False)
        if _output_family(factor) == "discrete":
            return None if known(output) is None else Scale(0.0, 1.0, SCORE_WIDTH, observed=False)
        if (scale := self.scale(output)) is None:
            return None
        if port in letter.multiplied:
            return _of_weights(scale, factor.partner(port))
        if isinstance(letter, LinearMap) and port in letter.invertible:
            return _of_term(scale, factor, port)
        return scale

    def variance(self, precision: Variable | None, sizes: dict[str, int]) -> tuple[float, bool] | None:
        if precision is None or precision in self._precisions:
            return None
        self._precisions.add(precision)
        asked = (self._variance_at(factor, port, sizes) for factor, port in precision.factors)
        return min(filter(None, asked), default=None)

    def _variance_at(self, factor: Factor, port: str, sizes: dict[str, int]) -> tuple[float, bool] | None:
        letter, output = factor.letter, output_of(factor)
        if port == letter.output or output is None or factor.is_link:
            return None
        if letter.spanned:
            return 1.0, False  # Only the ratios of a choice's weights matter.
        if isinstance(letter, LinearMap):
            return self.variance(output, sizes)
        if (counts := known(output)) is not None and _output_family(factor) == "discrete":
            exposure = known(role_port(factor, "exposure"))
            return float(np.nanmean(1.0 if exposure is None else exposure) / (np.nanmean(counts) or 1e-3)), True
        if not is_noisy(factor):
            # The rate of a Gamma is its shape times the variance that the Gamma stands for.
            inner, shape = self.variance(output, sizes), known(role_port(factor, "shape"))
            return inner and (1 / (inner[0] * (1.0 if shape is None else float(np.nanmean(shape)))), inner[1])
        for end in (output, factor.variables.get(letter.broadcast)):
            if end and end.plates and (values := known(end)) is not None:
                if factor.matrix_ports:
                    columns = values.reshape(-1, end.dim or 1).T
                    return min(spread(column) for column in columns if not np.isnan(column).all()) ** 2, True
                return residual_variance(factor, end), True
        if (scale := self.scale(output)) is None:
            return None
        steps = [sizes.get(f.along, 1) for f, _ in output.factors if f.along and not index_of(f)]
        share = 1 / max(steps) if steps else GROUP_SHARE if scale.observed else 1.0
        return share * scale.sd**2, False


def _of_term(scale: Scale, factor: Factor, port: str) -> Scale:
    """An intercept must also be able to make up for the offsets of the other terms."""
    magnitude = scale.magnitude
    for source in upstream(factor):
        for name, variable in source.variables.items():
            if (values := known(variable)) is None or variable is output_of(source):
                continue
            if name in source.letter.multiplied and variable.plates:
                magnitude += scale.width * _offset(_rows(variable, values))
            elif source is factor:
                magnitude += float(np.nanmax(np.abs(values)))
    return replace(scale, centre=0.0, width=magnitude)


def _of_weights(scale: Scale, partner: Variable | None) -> Scale:
    """One width serves every component, so it is that of the component that needs most."""
    if partner is None or (values := known(partner)) is None:
        return replace(scale, centre=0.0, width=max(scale.magnitude, np.sqrt(scale.magnitude)))
    if partner.matrix:
        singular = np.linalg.svd(np.nan_to_num(values), compute_uv=False)
        least = float(singular[singular > 0].min(initial=np.inf)) if singular.any() else 1.0
        return replace(scale, centre=0.0, sd=scale.sd / least, width=scale.magnitude / least)
    x = _rows(partner, values)
    sd, size = x.std(axis=0), np.abs(x).max(axis=0, initial=0)
    varies = sd > 1e-13 * size
    constants = size[~varies & (size > 0)]
    if x.shape[1] == 1 and len(constants):
        return replace(scale, centre=scale.centre / x[0, 0], sd=scale.sd / size[0], width=scale.width / size[0])
    widths = [(scale.magnitude + scale.width * _offset(x)) / constant for constant in constants]
    if varies.any():
        correlation = np.atleast_2d(np.corrcoef(x[:, varies].T))
        inflation = np.sqrt(np.diag(np.linalg.pinv(correlation, 1e-10, hermitian=True)).clip(1))
        widths += list((scale.width if len(constants) else scale.magnitude) * inflation / sd[varies])
    typical = float(np.sqrt((x**2).sum(axis=1).mean())) if x.any() else 1.0
    return replace(scale, centre=0.0, sd=scale.sd / typical, width=float(max(widths, default=scale.magnitude)))


def _rows(variable: Variable, values: Array) -> Array:
    x = values.reshape(-1, values.shape[-1] if variable.data and variable.data.dim else 1)
    whole = x[~np.isnan(x).any(axis=1)]
    return whole if len(whole) else np.nan_to_num(x)


def _offset(x: Array) -> float:
    """How far the features' mean lies from zero, in their standard deviations."""
    sd = x.std(axis=0)
    varies = sd > 1e-13 * np.abs(x).max(axis=0)
    return float((np.abs(x.mean(axis=0))[varies] / sd[varies]).sum())
