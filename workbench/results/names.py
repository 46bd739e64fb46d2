"""Which unknowns a person is shown, and what their components and copies are called."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from core.formulas import auxiliary
from core.formulas.covariances import Covariance
from core.graph import INSIDE
from core.graph.data import Array
from core.letters import LinearMap
from core.structure import Structure, is_delay
from core.structure.names import display_names, numbered
from core.structure.variables import Variable


def exported_names(structure: Structure) -> dict[str, str]:
    """What a script or a table calls each variable: its key if the user wrote that, or else what the app shows."""
    shown, graph = display_names(structure), structure.graph
    nodes = (*graph.nodes, *(node for word in graph.words.values() for node in word.nodes))
    ids = {node.id for node in nodes if node.word and not node.name}
    taken = {
        name
        for name, variable in structure.variables.items()
        if variable.data or (name == variable.label and ids.isdisjoint(name.split(".")[:-1]))
    }
    names = {name: name for name in taken}
    for name in (name for name in shown if name not in names):
        names[name] = numbered(shown[name], taken)
        taken.add(names[name])
    return names


def is_output(variable: Variable) -> bool:
    """Whether it ends in a read-out. The result of a linear map may do so and still have the role "latent"."""
    return any(node.kind == "readout" for net in variable.nets for node in net.nodes)


MAX_SHARED_COPIES = 20
"""Coefficients may have a copy for each label or leaf."""


def projections(vector: Variable) -> dict[Variable, Array]:
    """The numbers that are its product with a constant vector, each with that vector."""
    uses = ((factor, factor.partner(port)) for factor, port in vector.factors if factor.letter.deterministic)
    return {
        factor.output: by.data.values
        for factor, by in uses
        if vector.dim and by and by.data and by.data.values.shape == (vector.dim,) and not factor.output.dim
    }


def covariance_of(precision: Variable) -> Covariance | None:
    """For a precision matrix whose vector only stands for as many named numbers, such as a group's intercept and
    slope: their covariance."""
    users = [factor for factor, port in precision.factors if port != factor.letter.output]
    if len(precision.mean_shape) != 2 or precision.plates or precision.role != "latent" or len(users) != 1:
        return None
    rows = projections(vector := users[0].output) if len(users[0].output.mean_shape) == 1 else {}
    if not (len(rows) == precision.dim == len(vector.factors) - 1 and all(effect.label for effect in rows)):
        return None
    return Covariance(tuple(effect.name for effect in rows), np.array(list(rows.values())))


def _behind_covariances(structure: Structure) -> set[str]:
    """The scaled vectors and the priors' rates, which mean nothing in the table's units."""
    matrices = [variable for variable in structure.variables.values() if covariance_of(variable)]
    beside = (v for matrix in matrices for factor, _ in matrix.factors for v in factor.variables.values())
    return {v.name for v in beside if v not in matrices and v.dim and not is_output(v)}


def shown_unknowns(structure: Structure) -> list[Variable]:
    """Read-outs, coefficients and missing values first, then by their copies, with each row's category last.

    Intermediate results are left out.
    """
    hidden = auxiliary(structure) | _behind_covariances(structure)
    rows_and_steps = {v.plates[-1] for v in structure.variables.values() if v.has_missing and v.plates}
    rows_and_steps |= {factor.along for factor in structure.factors if is_delay(factor)}

    def intermediate(variable: Variable) -> bool:
        mapped = any(isinstance(f.letter, LinearMap) and port == f.letter.output for f, port in variable.factors)
        return mapped and not variable.label and not is_output(variable)

    def rank(variable: Variable) -> tuple[int, ...]:
        copies = math.prod(structure.sizes.get(plate, 1) for plate in variable.plates)
        by_row = variable.is_category and bool(variable.plates)
        shared = not (variable.has_missing or by_row) and copies <= MAX_SHARED_COPIES
        shared = shared and rows_and_steps.isdisjoint(variable.plates)
        return (
            not is_output(variable),
            not shared,
            not variable.has_missing,
            by_row,
            copies,
            not variable.label,
            INSIDE in variable.name,
        )

    unknowns = (v for v in structure.variables.values() if v.role != "data" or v.has_missing)
    return sorted((v for v in unknowns if v.name not in hidden and not intermediate(v)), key=rank)


def component_labels(structure: Structure, variable: Variable) -> list[str]:
    """One for each number in a copy: “τ”, “w[area]”, “Λ[x, y]”, or “w[2]” where the components have no names."""
    name = display_names(structure)[variable.name]
    return [
        f"{name}[{', '.join(parts)}]" if parts else name for parts in product(*component_names(structure, variable))
    ]


def component_names(structure: Structure, variable: Variable) -> list[tuple[str, ...]]:
    """The names along each axis that its mean has after the plates."""
    shape = variable.mean_shape
    return [structure.components(variable) or tuple(str(at + 1) for at in range(length)) for length in shape]


def copy_labels(structure: Structure, plate: str) -> tuple[str, Sequence[str]] | None:
    """What a plate's copies are, and the label of each: its own, its column's, or that of a group it has to itself."""
    if plate in structure.labels:
        return plate, structure.labels[plate]
    size = structure.sizes.get(plate)
    data = {name: v.data for name, v in structure.variables.items() if v.data and plate in v.plates}
    columns = {d.columns.names for d in data.values() if d.columns and len(d.plates) == 2 and d.plates[0] == plate}
    if len(columns) == 1 and len(names := columns.pop()) == size:
        return plate, names
    for name, entry in data.items():
        if (
            entry.labels
            and entry.plates == (plate,)
            and entry.missing is None
            and len(entry.labels) >= len(entry.values) > 2
        ):
            codes = entry.values.astype(int)
            if np.bincount(codes).max() == 1:
                return name, np.array(entry.labels, dtype=object)[codes].tolist()
    return None


def qualified(kind: str, label: str) -> str:
    """A bare number or letter would not say what it names."""
    return f"{kind} {label}" if len(label) == 1 or label.replace(".", "", 1).isdigit() else label


class CopyNames:
    """“Aitkin”, “year 1871” or “obs 3”. Copies without labels count from 1."""

    def __init__(self, structure: Structure) -> None:
        self._sizes = structure.sizes
        self.labels = {plate: found for plate in structure.sizes if (found := copy_labels(structure, plate))}

    def name(self, plate: str, index: int) -> str:
        kind, labels = self.labels.get(plate, (plate, ()))
        label = labels[index] if labels else ""
        return qualified(kind, label) if label else f"{plate} {index + 1:,}"

    def joined(self, copy: Mapping[str, int]) -> str:
        return ", ".join(self.name(*along) for along in copy.items())

    def among(self, plate: str, index: int) -> str:
        """The name, with the copy's place on its plate."""
        place = f"{plate} {index + 1:,} of {self._sizes[plate]:,}"
        name = self.name(plate, index)
        if place.startswith(f"{name} of"):
            return place
        return f"{name} ({place.removeprefix(f'{plate} ') if name.startswith(f'{plate} ') else place})"
