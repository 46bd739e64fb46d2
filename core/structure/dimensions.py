"""The axes of a variable's arrays, with a name for each place along them."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from core.graph.data import Array
from core.problems import GraphError
from core.structure.resolution import Structure
from core.structure.variables import Variable

Dimensions = dict[str, Sequence[object]]
"""For each axis in order, its name and its labels. Places without a label are counted from 1."""


def dimensions_of(variable: Variable, structure: Structure, without: Collection[str] = ()) -> Dimensions:
    plates = (plate for plate in variable.plates if plate not in without)
    found: Dimensions = {plate: structure.labels.get(plate) or range(1, structure.sizes[plate] + 1) for plate in plates}
    axes = ["state"] if variable.states else ["row", "column"] if len(variable.mean_shape) == 2 else ["component"]
    for axis, length in zip(axes, variable.mean_shape, strict=False):
        found[f"{variable.name} {axis}"] = structure.components(variable) or range(1, length + 1)
    return found


def to_arviz(draws: Mapping[str, Array], dimensions: Mapping[str, Dimensions]) -> Any:
    """`draws` are arrays (chain, draw, …)."""
    try:
        import arviz
    except ImportError:
        raise GraphError("ArviZ is not installed. Install it with `pip install arviz`, or the `arviz` extra.") from None

    def free(axis: str) -> str:
        return f"{axis} plate" if axis in draws or axis in ("chain", "draw") else axis

    coords = {free(axis): list(labels) for axes in dimensions.values() for axis, labels in axes.items()}
    dims = {name: list(map(free, axes)) for name, axes in dimensions.items()}
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(posterior=dict(draws), coords=coords, dims=dims)
    return arviz.from_dict({"posterior": dict(draws)}, coords=coords, dims=dims)
