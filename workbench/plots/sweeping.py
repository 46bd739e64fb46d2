"""New rows in which one column runs through its range, and the words that say what the other columns do."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from core.formulas import Extended, input_columns, with_rows, with_sweep
from core.formulas.columns import columns_of, timeline_of
from core.formulas.following import followed
from core.graph.data import Array
from core.structure.variables import Variable
from workbench.plots.axes import Placed, time_column
from workbench.plots.expectation import size_variables
from workbench.plots.fitted import Fitted
from workbench.plots.shape import groups

MAX_NAMED = 4
MIN_ROWS_TO_TIE, MIN_VALUES_TO_TIE = 12, 5
MAX_ROUGHNESS = 0.02
"""How far a column may typically stray from a smooth function of another, in its standard deviations."""


def size_columns(fitted: Fitted, outcome: Variable) -> set[str]:
    """The columns that say what a count is out of, and nothing else."""
    structure, sizes = fitted.structure, size_variables(outcome)
    read = {v: set(columns_of(v.name, v.data, structure).names) for v in structure.variables.values() if v.data}
    return {name for v in sizes for name in read[v]} - {name for v in read if v not in sizes for name in read[v]}


def sweep(
    fitted: Fitted, column: str, along: Placed, sizes: Collection[str] = ()
) -> tuple[Extended, tuple[str, ...], bool]:
    """The graph with those rows, the notes, and whether a column other than a group or the `sizes` is held."""
    structure = fitted.structure
    extended = with_sweep(structure.graph, column)
    tied: Collection[str] = ()
    if curves := {name: known for name, known in _tied_to(fitted, column, along).items() if name not in sizes}:
        x = along.others(extended.values[column])
        moving = {name: np.interp(x, *known) for name, known in curves.items()}
        tied = curves
        extended = with_rows(structure.graph, extended.values.assign(**moving))
    elif column == time_column(structure) and (tied := _calendar_columns(fitted, column, extended)):
        known = fitted.table.groupby(fitted.table[column].astype(str))[list(tied)].first()
        rows = extended.values.drop(columns=list(tied))
        extended = with_rows(
            structure.graph, rows.join(known, on=rows[column].astype(str), how="inner")[list(extended.values)]
        )
    others = [name for name in input_columns(structure) if name not in (column, *tied, *sizes)]
    notes = held_note(extended, others)
    notes += [f"{_listed(list(tied))} follow{'s' * (len(tied) == 1)} {column}."] * bool(tied)
    pooled = set().union(*(group_columns(fitted, plate) for _, plate in groups(structure)))
    return extended, tuple(notes), bool(set(others) - pooled)


def held_note(extended: Extended, columns: list[str]) -> list[str]:
    held = [_held(name, extended.values[name].iloc[0]) for name in columns if name in extended.values]
    return [f"For {_listed(held)}."] * bool(held)


def group_columns(fitted: Fitted, plate: str) -> set[str]:
    indices = (v for name, v in fitted.structure.variables.items() if v.data and (v.data.indexes or name) == plate)
    return {column for v in indices if v.data for column in columns_of(v.name, v.data, fitted.structure).names}


def _calendar_columns(fitted: Fitted, time: str, swept: Extended) -> list[str]:
    """The inputs that follow from the time, such as the month, and so cannot be held while it moves."""
    periods, frame = tuple(swept.values[time].astype(str)), fitted.table
    steps = frame[time].astype(str).map({period: at for at, period in enumerate(periods)}).to_numpy(float)
    timeline, ahead = timeline_of(periods), np.array([len(periods)])
    inputs = (name for name in input_columns(fitted.structure) if name != time and name in frame)
    return [name for name in inputs if frame[name].nunique() > 1 and followed(frame[name], steps, timeline, ahead)]


def _tied_to(fitted: Fitted, column: str, along: Placed) -> dict[str, tuple[Array, Array]]:
    """The other inputs that are a smooth function of the column, such as its square, each with that function's points.

    Holding one of them while the column moves would show a row that cannot exist.
    """
    order = np.argsort(along.x)[: np.isfinite(along.x).sum()]
    if along.axis.categories or column == time_column(fitted.structure) or len(order) < MIN_ROWS_TO_TIE:
        return {}
    found = {}
    for name in input_columns(fitted.structure):
        if name != column and name in fitted.table and fitted.table[name].dtype.kind == "f":
            x, y = along.x[order], fitted.table[name].to_numpy()[order]
            if _is_function_of(x, y) and name != time_column(fitted.structure):
                found[name] = x, y
    return found


def _is_function_of(x: Array, y: Array) -> bool:
    """Whether equal x have equal y, and each y lies close to the line between its neighbours'. x is sorted."""
    tied = np.diff(x) == 0
    if not np.isfinite(y).all() or np.ptp(y) == 0 or (np.diff(y)[tied] != 0).any():
        return False
    x, y = x[np.r_[True, ~tied]], y[np.r_[True, ~tied]]
    if len(x) < MIN_VALUES_TO_TIE:
        return False
    between = y[:-2] + (y[2:] - y[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    return bool(np.median(np.abs(y[1:-1] - between)) < MAX_ROUGHNESS * y.std()) and len(np.unique(y)) > 2


def _held(name: str, value: object) -> str:
    if value == f"a new {name}":
        return str(value)
    return f"{name} = {value:.6g}" if isinstance(value, float) else f"{name} = {value}".removesuffix(" 00:00:00")


def _listed(parts: list[str]) -> str:
    shown = (
        parts if len(parts) <= MAX_NAMED else [*parts[: MAX_NAMED - 1], f"{len(parts) - MAX_NAMED + 1} other columns"]
    )
    return " and ".join(filter(None, (", ".join(shown[:-1]), *shown[-1:])))
