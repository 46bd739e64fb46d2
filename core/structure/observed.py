"""Clamps and observations on a run's axes."""

from __future__ import annotations

from typing import Any

import numpy as np

from core.distributions.beliefs import Categorical, Point
from core.graph.axes import Axes
from core.graph.cells import affirmative
from core.graph.data import Array, Data
from core.structure.variables import Factor, Variable


def is_vector(variable: Variable) -> bool:
    """Inside a run, a Gaussian vector of length one is a scalar."""
    return (variable.dim or 1) > 1 or bool(variable.dim and variable.family and variable.belief_family.axes)


def known_value(variable: Variable, axes: Axes) -> Any:
    """Gaps hold a harmless value, and `presence` keeps it out of every sum. Labels are yes or no."""
    assert variable.data is not None
    values = variable.data.values
    if variable.is_category:  # A gap allows every state.
        known = Categorical.certain(
            axes.embed(group_positions(variable.data, variable.states), variable.plates), len(variable.states)
        )
        missing = variable.data.missing
        return (
            known
            if missing is None
            else Categorical(np.maximum(known.mean, axes.embed(missing, variable.plates)[..., None]))
        )
    if (labels := variable.data.labels) is not None and variable.discrete_source:
        yes = affirmative(labels)[0]
        values = np.asarray(1.0 * (values == (-1 if yes is None else labels.index(yes))))
    elif variable.has_missing:
        values = np.where(np.isnan(values), variable.belief_family.typical if variable.family else 1.0, values)
    placed = axes.embed(
        values[..., 0] if variable.dim == 1 and not (variable.matrix or is_vector(variable)) else values,
        variable.plates,
    )
    return (variable.belief_family.known if variable.family else Point)(placed, is_vector(variable))


def gaps(variable: Variable, axes: Axes) -> Array | None:
    if variable.data is None or variable.data.missing is None or variable.is_inferred:
        return None
    return axes.embed(variable.data.missing, variable.plates)


def observed_components(factor: Factor, axes: Axes) -> Array | None:
    """1 for each component that is there, if the factor takes a partly missing vector; otherwise None."""
    for port, variable in factor.variables.items():
        if factor.letter.port[port].partial and variable.has_missing and variable.data and is_vector(variable):
            there = ~np.isnan(variable.data.values)
            if (there.any(axis=-1) != there.all(axis=-1)).any():
                return axes.embed(1.0 * there, variable.plates)
    return None


def presence(factor: Factor, axes: Axes, but: Variable | None = None) -> Array | None:
    """1 for the copies of a factor whose observations, `but` one, are all there; None if every copy's are."""
    present = None
    for variable in factor.variables.values():
        if variable is not but and (missing := gaps(variable, axes)) is not None:
            present = np.where(missing, 0.0, 1.0 if present is None else present)
    return present


def fixed_parameters(factor: Factor, axes: Axes) -> dict[str, Array]:
    """The values at the ports that have no belief. An optional port that is open has its default."""
    values = {spec.name: np.full(axes.single, spec.default) for spec in factor.letter.ports if spec.optional}
    for port, variable in factor.variables.items():
        if factor.letter.port[port].family in ("shape", "discrete") and variable.data:
            values[port] = known_value(variable, axes).mean
    return values


def group_positions(index: Data, groups: tuple[str, ...]) -> Array:
    """The position in `groups` of each value of an index; −1 for a label that is not there, and any for a gap."""
    codes, labels = index.categories
    codes = np.nan_to_num(codes)
    if labels == groups:
        return codes.astype(np.intp)
    position = {label: number for number, label in enumerate(groups)}
    return np.array([position.get(label, -1) for label in labels] or [0], np.intp)[codes.astype(np.intp)]
