"""Placing a table's rows, or a plate's copies, along an axis."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from core.formulas import input_columns, outcomes, row_plate, time_plate
from core.formulas.columns import columns_of, timeline_of, times_of
from core.graph.data import Array
from core.structure import Structure
from core.structure.names import numbered
from workbench.plots.fitted import Fitted
from workbench.plots.plot import Axis

if TYPE_CHECKING:
    import pandas as pd

MIN_CONTINUOUS_VALUES = 3


@dataclass(frozen=True, eq=False)
class Placed:
    axis: Axis
    x: Array

    def others(self, values: pd.Series) -> Array:
        """Where other values of the same column go."""
        if not self.axis.categories:
            return _numbers(values)
        positions = {label: at for at, label in enumerate(self.axis.categories)}
        return np.array([positions.get(label, np.nan) for label in values.astype(str)], dtype=float)


def _numbers(values: pd.Series | Array) -> Array:
    array = np.asarray(values)
    if array.dtype.kind != "M":
        return array.astype(float)
    return np.where(np.isnat(array), np.nan, array.astype("datetime64[ms]").astype(float))


def placed(name: str, values: pd.Series) -> Placed:
    if values.dtype.name != "category":
        return Placed(Axis(name, dates=values.dtype.kind == "M"), _numbers(values))
    used = values.cat.remove_unused_categories().cat
    codes = used.codes.to_numpy()
    return Placed(Axis(name, categories=tuple(map(str, used.categories))), np.where(codes < 0, np.nan, codes))


def steps(structure: Structure, plate: str) -> Placed:
    """A chain's steps at their times, or else counted from 1."""
    labels = structure.labels.get(plate)
    times = times_of(labels) if labels and timeline_of(labels).columns else np.arange(structure.sizes[plate]) + 1
    return Placed(Axis(plate, dates=times.dtype.kind == "M"), _numbers(times))


def time_column(structure: Structure) -> str | None:
    """The column that says which step of a chain each row is."""
    plate = time_plate(structure)
    if plate is None or plate == row_plate(structure):
        return plate
    index = next(
        variable
        for name, variable in structure.variables.items()
        if variable.data and (variable.data.indexes or name) == plate
    )
    assert index.data
    return " ".join(columns_of(index.name, index.data, structure).names)


def columns_to_plot_against(fitted: Fitted) -> dict[str, Placed]:
    """The most telling first: time, then the numbers that the outcome depends on, its labels, and the rest."""
    structure, table, plate = fitted.structure, fitted.table, row_plate(fitted.structure)
    assert plate
    time, inputs = time_column(structure), input_columns(structure)
    hidden = {name for v in outcomes(structure) if v.data for name in columns_of(v.name, v.data, structure).names}
    found = {name: placed(name, table[name]) for name in table if name not in hidden and table[name].notna().any()}
    if time == plate:
        found[plate] = steps(structure, plate)
    stacked = {name: data for name, data in structure.graph.data.items() if len(data.plates) > 1}
    per_expert = {column for name, data in stacked.items() for column in columns_of(name, data, structure).names}

    noise = {
        column
        for name, variable in structure.variables.items()
        if variable.data and variable.family == "gamma"
        for column in columns_of(name, variable.data, structure).names
    }

    def rank(name: str) -> tuple[bool, ...]:
        labelled = bool(found[name].axis.categories)
        few = name != time and table[name].nunique() < MIN_CONTINUOUS_VALUES
        return name != time, name not in inputs, name in per_expert | noise, labelled, few

    ranked = {name: found[name] for name in sorted(found, key=rank)}
    if time != plate:
        row = numbered("row", ranked)
        ranked[row] = Placed(Axis(row), np.arange(1.0, len(table) + 1))
    return ranked
