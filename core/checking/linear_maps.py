"""Problems with sums, products, groups and delays."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import cast

import numpy as np

from core.checking.values import first_copy
from core.distributions import FAMILIES, GAMMA, GAUSSIAN
from core.letters import LinearMap
from core.problems import Problem
from core.structure import Structure, index_of, is_delay
from core.structure.families import alike_ports
from core.structure.groups import Groups
from core.structure.observed import group_positions
from core.structure.variables import Factor, Variable, sentence

_PERIOD = re.compile(r"(?P<year>[0-9]{4})?(?P<word>[^0-9]+)(?P<number>[0-9]{1,18})")


def _maps(structure: Structure) -> Iterator[tuple[Factor, LinearMap]]:
    return ((factor, factor.letter) for factor in structure.factors if isinstance(factor.letter, LinearMap))


def map_problems(structure: Structure) -> Iterator[Problem]:
    for factor, letter in _maps(structure):
        if factor.wired:
            yield from _family_problems(factor, letter)
            yield from _dimension_problems(factor, letter)
            yield from _plate_problems(factor, letter)
            yield from _gap_problems(factor, letter)
        if (index := index_of(factor)) and index.data and factor.along and not index.is_category:
            yield from _group_problems(index, factor.along, structure)


def _family_problems(factor: Factor, letter: LinearMap) -> Iterator[Problem]:
    alike = alike_ports(factor)
    families = [family for family in FAMILIES.values() if family.name in {factor.variables[p].family for p in alike}]
    if len(families) > 1:
        remedy = "Put an exp link between them" if families == [GAUSSIAN, GAMMA] else "Give both sides one family"
        message = f"{factor} has a {families[0].noun} on one side and a {families[1].noun} on the other. {remedy}."
        yield factor.problem("type-mismatch", message, *alike)
    for port, variable in factor.variables.items():
        if variable.role == "readout":
            message = f"{variable} is read out, so it cannot feed {factor}. End it with unity instead."
            yield factor.problem("read-out-feeds", message, port)


def _dimension_problems(factor: Factor, letter: LinearMap) -> Iterator[Problem]:
    at = factor.variables
    if any(variable.role == "data" and not variable.data for variable in at.values()):
        return
    matrices = {port: variable.matrix for port, variable in at.items() if variable.matrix}
    if len(matrices.keys() - {letter.output}) > 1:
        yield factor.problem("dimension", f"{factor} has a matrix on both sides. Make one a vector.", *matrices)
        return
    lengths = {port: variable.dim or 0 for port, variable in at.items()}
    # The output is asked last, so that a mismatch of the inputs is blamed on them.
    inputs = {port: dim for port, dim in lengths.items() if port != letter.output}
    for port, dim in (letter.lengths(inputs, matrices) or {letter.output: 0}).items():
        if port in at and port not in matrices and max(dim, 1) != max(lengths[port], 1):
            wanted = f"a vector of length {dim}" if dim else "a scalar"
            found = f"has length {lengths[port]}" if lengths[port] else "is a scalar"
            message = f"At {factor}, {at[port]} {found}, where its other ports call for {wanted}. Make them agree."
            yield factor.problem("dimension", message, port)
            return


def _plate_problems(factor: Factor, letter: LinearMap) -> Iterator[Problem]:
    if letter.source and not factor.along:
        if not letter.index:
            message = f"{factor} has no plate to step along. Choose the plate of the time steps."
            yield Problem("no-plate", sentence(message), (factor.node.id,))
        elif (index := index_of(factor)) and index.data:
            message = f"The index of {factor} has no name, so its groups have no plate. Name it."
            yield factor.problem("plates", message, letter.index)
        return
    source, start = factor.variables.get(letter.source), factor.variables.get(letter.initial)
    if source and factor.along not in source.plates and (source.role != "data" or source.data):
        message = f"{factor} reads {source} along the plate “{factor.along}”, which it is not on. Put it on that plate."
        yield factor.problem("plates", message, letter.source)
    elif start and factor.along in start.plates:
        message = f"{start} starts {factor}, so it comes before the plate “{factor.along}”. Take it off that plate."
        yield factor.problem("plates", message, letter.initial)
    elif factor.output.role != "data" or factor.output.data:
        for lacking in [plate for plate in factor.plates if plate not in factor.output.plates][:1]:
            message = (
                f"{factor} gives a result for each copy of the plate “{lacking}”, and {factor.output} is not on it."
            )
            yield factor.problem("plates", f"{message} Put it on that plate.", letter.output)


def _gap_problems(factor: Factor, letter: LinearMap) -> Iterator[Problem]:
    source = factor.variables.get(letter.source)
    if not (
        is_delay(factor) and source and not source.is_category and (data := source.data) and data.missing is not None
    ):
        return
    if factor.along in data.plates and np.ndim(data.missing) == len(data.plates):
        read = np.delete(data.missing, -1, data.plates.index(factor.along))
        if read.any():
            message = (
                f"{source} is missing{first_copy(read, data.plates)}, so {factor} has nothing to give the next step, "
                "which is left out and not predicted. To bridge gaps and to forecast further than one step, make the "
                "chain a latent Gaussian and observe it through a normal."
            )
            yield Problem("gap-in-chain", sentence(message), (factor.node.id,), severity="warning")


def _group_problems(index: Variable, plate: str, structure: Structure) -> Iterator[Problem]:
    data = index.data
    assert data is not None
    if data.values.ndim != len(data.plates):
        return
    codes, labels = data.categories
    if data.missing is not None:
        place = first_copy(data.missing, data.plates)
        yield index.problem("missing-group", f"{index} has no group{place}. Fill it in, or leave that row out.")
    elif (unknown := group_positions(data, structure.labels[plate]) < 0).any():
        label, place = labels[int(codes[unknown].flat[0])], first_copy(unknown, data.plates)
        message = f"{index} is “{label}”{place}, and the plate “{plate}” has no such group."
        yield index.problem("unknown-group", f"{message} Correct it, or add the group to the plate.")


def label_problems(structure: Structure) -> Iterator[Problem]:
    for plate, labels in structure.labels.items():
        if len(set(labels)) < len(labels) and any(index_of(f) and f.along == plate for f, _ in _maps(structure)):
            yield Problem("plates", f"Two groups of the plate “{plate}” have one name. Give each its own.")
    for factor in filter(is_delay, structure.factors):
        labels = () if factor.along in structure.graph.labels else structure.labels.get(factor.along, ())
        if pair := _out_of_order(labels):
            message = (
                f"{factor} steps along “{factor.along}” in order of first appearance, where “{pair[0]}” comes before "
                f"“{pair[1]}”. Sort the rows by time, or give the plate its steps in order."
            )
            yield Problem("unordered-steps", sentence(message), (factor.node.id,))
        elif pair := _skip(labels):
            message = (
                f"{factor} takes “{pair[0]}” to “{pair[1]}” as one step along “{factor.along}”, though other steps are "
                "shorter. Add rows with missing values, or give the plate all its steps."
            )
            yield Problem("uneven-steps", sentence(message), (factor.node.id,), severity="warning")


def _skip(labels: tuple[str, ...]) -> tuple[str, str] | None:
    """The first two neighbours that are further apart than others, if the labels are all whole numbers."""
    with suppress(ValueError, OverflowError):
        steps = np.diff(np.array(labels, dtype=np.int64))
        for at in np.flatnonzero(steps > steps.min())[:1]:
            return labels[at], labels[at + 1]
    return None


def _out_of_order(labels: tuple[str, ...]) -> tuple[str, str] | None:
    """The first two neighbours that fall, if the labels are all numbers, all ISO dates, or periods such as “week 7”
    or “2020Q3”."""
    for kind in (float, "datetime64[s]"):
        with suppress(ValueError):
            falls = np.flatnonzero(np.diff(np.array(labels, dtype=kind)).astype(float) < 0)
            return (labels[falls[0]], labels[falls[0] + 1]) if falls.size else None
    periods = [match for label in labels if (match := _PERIOD.fullmatch(label))]
    if len(periods) < len(labels) or len({period["word"] for period in periods}) > 1:
        return None
    times = [(int(period["year"] or 0), int(period["number"])) for period in periods]
    return next(((labels[at], labels[at + 1]) for at in range(len(times) - 1) if times[at] > times[at + 1]), None)


def derivation_problems(groups: Groups) -> Iterator[Problem]:
    derivations = groups.derivations
    for factor in derivations.overdetermined:
        message = f"{factor} computes {factor.output} exactly, but that is fixed or computed already."
        yield factor.problem("two-clamps", f"{message} Put a normal between them.", factor.letter.output)
    for factor in derivations.circular:
        message = f"{factor} lies on a loop that computes {factor.output} from itself with no noise."
        yield factor.problem("linear-loop", f"{message} Put a normal in the loop.", factor.letter.output)
    for variable, factor in derivations.source.items():
        sides = cast(LinearMap, factor.letter).constant_sides
        if sides and groups.is_bilinear(factor):
            first, second = (factor.variables[port] for port in sides)
            message = f"{factor} multiplies {first} by {second}, and neither is a known value."
            yield factor.problem("not-linear", f"{message} Use a softdot, which takes two unknowns.", *sides)
        if variable in groups.known and not groups.known.issuperset(derivations.roots(variable)):
            message = f"{variable} is fixed, but {factor} computes it from variables that are not."
            yield variable.problem("two-clamps", f"{message} Fix those instead, or put a normal between them.")
        if variable in groups.picked and variable in groups.cluster_of:
            message = f"{variable} is picked, and then meets an exp link. Pick the link's score instead."
            yield variable.problem("link-loop", message)
        if variable is not factor.output and (data := factor.output.data) and data.missing is not None:
            place = first_copy(np.asarray(data.missing), data.plates)
            message = f"{factor.output} is missing{place}, and is the exact result of {factor}."
            yield factor.output.problem(
                "no-value", f"{message} Make it the y of a normal, whose μ is the rest of the sum."
            )
