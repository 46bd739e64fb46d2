"""Problems with the numbers in clamps and observations."""

from __future__ import annotations

from collections.abc import Iterator
from math import isinf

import numpy as np

from core.graph.axes import Axes
from core.graph.cells import affirmative
from core.graph.data import Array, Data
from core.letters import POSITIVE
from core.problems import Problem
from core.structure import Structure
from core.structure.observed import fixed_parameters
from core.structure.variables import Variable, describe, describe_port


def value_problems(structure: Structure) -> Iterator[Problem]:
    for variable in structure.variables.values():
        if variable.role != "data":
            continue
        data, node = variable.data, variable.nets[0].values[0]
        if data is None:
            remedy = "Give it one" if node.kind == "clamp" else "Bind it to columns of a table"
            yield variable.problem("no-value", f"{describe(node)} has no value. {remedy}.")
        elif not 0 <= data.values.ndim - len(data.plates) <= 1 + _takes_matrix(variable):
            yield variable.problem(
                "plates",
                f"{variable} has {data.values.ndim} axes and {len(data.plates)} plates. "
                "Name one plate for each axis; one more axis, the last, makes it a vector.",
            )
        elif not data.values.size:
            yield variable.problem("no-value", f"{variable} is empty. Give it at least one value.")
        else:
            yield from _range_problems(variable, data) if data.labels is None else _text_problems(variable, data)
            yield from _gap_problems(variable, data)


def _takes_matrix(variable: Variable) -> bool:
    return all(factor.letter.port[port].matrix for factor, port in variable.factors)


def _text_problems(variable: Variable, data: Data) -> Iterator[Problem]:
    labels, specs = data.labels or (), [(factor, factor.letter.port[port]) for factor, port in variable.factors]
    for factor, spec in specs:
        if not (spec.text or variable.is_category) and labels:
            message = f"{variable} holds text (“{labels[0]}”), and {describe_port(factor.node, spec)} takes numbers."
            yield variable.problem("not-a-number", f"{message} Bind a column of numbers, or use it as a pick's index.")
            return
    if not any(spec.family == "discrete" for _, spec in specs):
        return
    if len(labels) > 2:
        # The rarest label is the likeliest slip.
        counts = np.bincount(data.values[~np.isnan(data.values)].astype(int), minlength=len(labels))
        first, second, third = np.argsort(-counts, kind="stable")[:3]
        message = (
            f"{variable} is “{labels[third]}”{first_copy(data.values == third, data.plates)}, a third label beside "
            f"“{labels[first]}” and “{labels[second]}”. A yes/no outcome has two: correct it, or leave it empty."
        )
        yield variable.problem("third-label", message)
    elif not (reading := affirmative(labels))[1]:
        message = f"In {variable}, “{reading[0]}” counts as yes. To choose otherwise, write the column as yes and no."
        yield variable.problem("which-label", message, "warning")


def conflict_problems(structure: Structure) -> Iterator[Problem]:
    """Values that are possible each on its own, but not together. The plates must be in order."""
    axes = Axes(structure.sizes)
    for factor in structure.factors:
        outcome = factor.variables.get(factor.letter.output)
        for port, bound in factor.letter.lower_bounds(outcome.dim or 1).items() if outcome else ():
            if (data := factor.variables[port].data) and data.extremes[0] <= bound:
                spec, place = factor.letter.port[port], first_copy(data.values <= bound, data.plates)
                message = f"The {spec.role} at {describe_port(factor.node, spec)} is {data.extremes[0]:g}{place}."
                yield factor.problem("too-small", f"{message} For {outcome} it must be above {bound:g}.", port)
        if not outcome or factor.letter.port[factor.letter.output].family != "discrete":
            continue
        if (outcome.has_missing or not outcome.data) and (
            outcome.discrete_source is not factor or set(factor.plates) - set(outcome.plates)
        ):
            message = (
                f"{outcome} is to be predicted, but more than one factor, or more than one copy of {factor}, gives it."
            )
            yield outcome.problem("plates", f"{message} Give it a copy for each, on the same plates.")
        elif outcome.data:
            fixed = fixed_parameters(factor, axes)
            if (found := factor.letter.conflict(fixed)) and found[0].any():
                value = np.broadcast_to(fixed[factor.letter.output], found[0].shape)[found[0]].flat[0]
                place = first_copy(axes.extract(found[0], factor.plates), factor.plates)
                yield outcome.problem(
                    "third-label", f"{outcome} is {value:g}{place}, at {factor}. It must be {found[1]}."
                )


def first_copy(where: Array, plates: tuple[str, ...]) -> str:
    """“ at obs 3”: the first true entry, counted from 1."""
    index = np.unravel_index(np.argmax(where), where.shape)
    place = ", ".join(f"{plate} {position + 1}" for plate, position in zip(plates, index, strict=False))
    return place and f" at {place}"


def _range_problems(variable: Variable, data: Data) -> Iterator[Problem]:
    least, greatest = data.extremes
    if isinf(least) or isinf(greatest):
        place = first_copy(np.isinf(data.values), data.plates)
        yield variable.problem("not-finite", f"{variable} is infinite{place}. Give it a finite value.")
    constrained = {}
    for factor, port in variable.factors[::-1]:
        spec, support = factor.letter.port[port], variable.belief_family.support if variable.family else None
        constraint = support if spec.family is None or variable.family in spec.also else spec.values
        if constraint and constraint.axes and port == factor.letter.broadcast and data.dim is None:
            constraint = POSITIVE
        constrained[constraint] = factor, spec
    for constraint, (factor, spec) in constrained.items():
        if constraint is None or (constraint is POSITIVE and not least <= 0):
            continue
        where, values = f"{describe_port(factor.node, spec)}", data.values
        if constraint.axes:
            shaped = values.ndim == len(data.plates) + constraint.axes
            wrong = (
                np.asarray(~constraint.allows(values)) if shaped else np.ones(values.shape[: len(data.plates)], bool)
            )
            wrong = wrong & ~np.isnan(values).any(axis=tuple(range(len(data.plates), values.ndim)))
        else:
            wrong = ~constraint.allows(values) & ~np.isnan(values)
        if wrong.any():
            shown = values[wrong][0]
            value = np.array2string(shown, separator=", ", threshold=9, precision=6) if shown.ndim else f"{shown:.12g}"
            subject = f"The {'value' if constraint.axes == 1 else spec.role} at {where}"
            message = f"{subject} is {' '.join(value.split())}{first_copy(wrong, data.plates)}."
            yield variable.problem(constraint.code, f"{message} It must be {constraint.requirement}.")
            return


def _gap_problems(variable: Variable, data: Data) -> Iterator[Problem]:
    indexes = not variable.is_category and any(f.letter.port[port].family == "index" for f, port in variable.factors)
    if data.missing is None or indexes:
        return
    place = first_copy(data.missing, data.plates)
    clamped = any(node.kind == "clamp" for net in variable.nets for node in net.values)
    if clamped or any(f.letter.port[port].family == "shape" or f.is_link for f, port in variable.factors):
        reason = "a clamp" if clamped else "a shape, an exposure or a value on a link"
        yield variable.problem("no-value", f"{variable} is missing{place}, and {reason} cannot be. Fill it in.")
    elif not variable.is_category and variable.family and variable.belief_family.axes:
        yield variable.problem(
            "no-value", f"{variable} is missing{place}, and a {variable.belief_family.noun} cannot be. Fill it in."
        )
    elif variable.matrix and any(f.letter.port[port].family is None for f, port in variable.factors):
        yield variable.problem(
            "no-value", f"{variable} is missing{place}, and a matrix that is picked cannot be. Fill it in."
        )
    elif all(factor.letter.port[port].partial for factor, port in variable.factors):
        return
    elif data.dim and (partly := data.missing & ~np.isnan(data.values).all(axis=-1)).any():
        yield variable.problem(
            "partly-missing",
            f"The vector {variable} is partly missing{first_copy(partly, data.plates)}, and counts as wholly missing "
            "there, except as a normal's y. To use the other components, put them on a plate instead.",
            "warning",
        )
