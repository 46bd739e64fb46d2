"""Beliefs from the caller, checked and put on a run's axes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from inspect import signature
from typing import Any

import numpy as np

from core.distributions.beliefs import Categorical, Distribution, Marginal, Origin, Point
from core.distributions.gamma import POSITIVE
from core.graph.axes import Axes
from core.graph.data import Array, Data
from core.problems import GraphError
from core.structure import Structure
from core.structure.observed import group_positions, is_vector
from core.structure.variables import Variable


def read_beliefs(
    beliefs: Mapping[str, Any], structure: Structure, axes: Axes, argument: str, skip_misfits: bool = False
) -> dict[Variable, Marginal]:
    """`argument` names the keyword that they came in, for the error."""
    found = {}
    for name in beliefs:
        variable = structure.variables.get(name)
        try:
            if variable is None or variable.role == "data":
                names = ", ".join(v.name for v in structure.variables.values() if v.role != "data")
                raise GraphError(f"the graph has no latent variable of that name. Choose from: {names}.")
            belief = beliefs[name]
            if variable.is_category and variable.name in structure.graph.evidence and argument == "fixed":
                raise GraphError("the graph has evidence on it. Release that first.")
            if isinstance(belief, Distribution) and belief.origin:
                belief = _reordered(belief, belief.origin, variable, structure)
            found[variable] = _read(belief, variable, axes, allow_point=argument == "fixed")
            found[variable].origin = getattr(beliefs[name], "origin", None)
        except GraphError as error:
            if not skip_misfits:
                raise GraphError(f"{argument}[{name!r}] cannot be used: {error}") from None
    return found


def _positions(origin: Origin, variable: Variable, structure: Structure) -> Iterator[tuple[int, Array]]:
    """For each axis whose copies have names on both sides, where each was in the belief; −1 if it was not."""
    for axis, plate in enumerate(variable.plates if origin.plates == variable.plates else ()):
        if plate in origin.labels and plate in structure.labels and origin.labels[plate] != structure.labels[plate]:
            position = {label: number for number, label in enumerate(origin.labels[plate])}
            yield axis, np.array([position.get(label, -1) for label in structure.labels[plate]])


def by_label(array: Array, origin: Origin, variable: Variable, structure: Structure) -> Array:
    """A belief's array in this graph's order of groups. A group that it lacks gets any value."""
    for axis, positions in _positions(origin, variable, structure):
        array = array.take(positions, axis)
    return array


def _reordered(belief: Distribution, origin: Origin, variable: Variable, structure: Structure) -> Distribution:
    belief = belief.reshaped(lambda array, _: by_label(array, origin, variable, structure))
    if not origin.states or origin.states == variable.states:
        return belief
    if sorted(origin.states) != sorted(variable.states):
        raise GraphError(
            f"it has the states {', '.join(origin.states)}, and {variable} has {', '.join(variable.states)}. Give the "
            "plate of states the same names in both graphs."
        )
    return belief.reshaped(lambda array, _: array[..., [origin.states.index(state) for state in variable.states]])


def unseen_copies(belief: Marginal, variable: Variable, structure: Structure, axes: Axes) -> Array | None:
    """The copies that a given belief says nothing about; None if there are none."""
    unseen = np.zeros([structure.sizes[plate] for plate in variable.plates], bool)
    for axis, positions in _positions(belief.origin, variable, structure) if belief.origin else ():
        np.moveaxis(unseen, axis, 0)[positions < 0] = True
    return axes.embed(unseen, variable.plates) if unseen.any() else None


def _read(belief: Any, variable: Variable, axes: Axes, allow_point: bool) -> Marginal:
    def fit(array: Array, trailing: int, positive: bool = False) -> Array:
        wanted = (*(axes.sizes[plate] for plate in variable.plates), *[variable.length or 1] * trailing)
        if array.shape not in (wanted, wanted[len(variable.plates) :], ()):
            raise GraphError(f"it has shape {array.shape}, and {variable} needs {wanted}, plate axes first.")
        if not np.isfinite(array).all() or (positive and not (array > 0).all()):
            raise GraphError("its numbers must be finite, and shapes, rates, precisions and variances positive.")
        if array.shape != wanted:
            array = np.broadcast_to(array, (1,) * len(variable.plates) + wanted[len(variable.plates) :])
        placed = axes.embed(array, variable.plates)
        return (
            placed if is_vector(variable) or variable.is_category else placed.reshape(placed.shape[: len(axes.plates)])
        )

    if variable.is_category and allow_point and not isinstance(belief, Distribution):
        data = Data.of_labels(belief)
        if data.missing is not None or ((positions := group_positions(data, variable.states)) < 0).any():
            raise GraphError(f"it must name states of {variable}. Choose from: {', '.join(variable.states)}.")
        belief = Categorical.certain(np.asarray(positions), len(variable.states))
    if allow_point and (isinstance(belief, Point) or not isinstance(belief, Distribution)):
        values = belief.mean if isinstance(belief, Point) else Data(belief).values
        support = variable.belief_family.support if variable.family else POSITIVE
        values = fit(values, len(variable.mean_shape), positive=support is POSITIVE)
        if support and not support.allows(values).all():
            raise GraphError(f"its values must be {support.requirement}.")
        return (variable.belief_family.known if variable.family else Point)(values, is_vector(variable))
    family = variable.belief_family
    if not isinstance(belief, family.beliefs):
        usual = family.beliefs[0]
        parameters = (name for name, given in signature(usual).parameters.items() if given.default is given.empty)
        raise GraphError(f"{variable} needs a {usual.__name__}({', '.join(parameters)}).")
    return family.given(belief, fit, variable.dim)
