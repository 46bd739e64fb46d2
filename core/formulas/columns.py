"""The table that any graph holds: its plate of rows, its outcomes, and each row's raw column values."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from core.graph.columns import ColumnKind, Columns, Transform
from core.graph.data import Array, Data
from core.structure import Structure
from core.structure.variables import Variable
from core.tables import Table, Timeline, read_timeline

if TYPE_CHECKING:
    import pandas as pd


def outcomes(structure: Structure) -> list[Variable]:
    """The named data on a plate that some factor is the density of, the largest first."""
    found = [
        variable
        for variable in structure.variables.values()
        if variable.data and variable.plates and variable.label and variable.data.grid is None
        if any(port == factor.letter.output for factor, port in variable.factors)
    ]
    return sorted(found, key=lambda variable: (-structure.sizes.get(variable.plates[-1], 0), variable.plates[-1]))


def row_plate(structure: Structure) -> str | None:
    """The plate that a table's rows lie along: that of the outcome or, failing one, of what is bound to columns."""
    bound = [v for v in structure.variables.values() if v.data and v.data.columns and v.plates]
    return next((variable.plates[-1] for variable in (*outcomes(structure), *bound)), None)


def columns_of(name: str, data: Data, structure: Structure) -> Columns:
    """How values would be read from a table. Those that never were take the columns of their own names."""
    variable = structure.variables.get(name)
    is_index = variable is not None and any(f.letter.port[port].family == "index" for f, port in variable.factors)
    if (is_index or data.labels is not None) and not (data.columns and data.columns.labelled):
        return Columns(data.columns.names[:1] if data.columns else (name,), kinds=("label",))
    if data.columns:
        return data.columns
    if len(data.plates) == 2:
        copies = structure.labels.get(data.plates[0]) or [f"{name}[{at + 1}]" for at in range(len(data.values))]
        return Columns(tuple(copies))
    if data.dim is None:
        return Columns((name,))
    names = data.components or [f"{name}[{at + 1}]" for at in range(data.dim)]
    features = [
        () if (cells == 1).all() else (Transform(column),) for column, cells in zip(names, data.values.T, strict=False)
    ]
    return Columns(tuple(feature[0].column for feature in features if feature), features=tuple(features))


def row_data(structure: Structure, plate: str) -> dict[str, Data]:
    """All that has a value for each row, used by a node or not, with its `columns` filled in."""
    found = {}
    for name, data in structure.graph.data.items():
        if plate in data.plates and data.values.shape[data.plates.index(plate)] == structure.sizes.get(plate):
            columns = columns_of(name, data, structure)
            if columns.labelled:
                codes, labels = data.categories
                found[name] = Data(codes, data.plates, columns, labels=labels, indexes=data.indexes)
            else:
                found[name] = Data(data.values, data.plates, columns, components=data.components)
    return found


def plain_columns(data: Data) -> dict[str, tuple[ColumnKind, Array]]:
    """The columns that some values hold just as they were read. Labels are given as positions in `data.labels`."""
    columns, values = data.columns, data.values
    if columns is None or values.ndim > 2:
        return {}
    if columns.labelled:
        whole = len(columns.names) == 1 or columns.kinds[0] == "period"
        return {" ".join(columns.names): (columns.kinds[0], values)} if whole else {}
    along = values if len(data.plates) == 2 else values.reshape(len(values), -1).T
    features = columns.features or [()] * columns.constant + [(Transform(name),) for name in columns.names]
    return {
        feature[0].column: (columns.kind(feature[0].column), cells)
        for feature, cells in zip(features, along, strict=False)
        if len(features) == len(along) and len(feature) == 1 and feature[0].level is None and not feature[0].rescales
    }


@lru_cache(maxsize=4)
def timeline_of(labels: tuple[str, ...]) -> Timeline:
    """The periods that a plate's labels name. Labels that are no times are counted, and then it has no `columns`."""
    cells = np.array(labels, dtype=np.dtypes.StringDType())
    return read_timeline(Table("", ["time"], [cells], np.arange(1, len(labels) + 1), None, ()), "time")


def times_of(labels: tuple[str, ...]) -> Array:
    """A date or a number for each label, to place it on an axis."""
    timeline = timeline_of(labels)
    if timeline.dated and all(len(label) == 4 for label in labels):
        return np.array(labels, dtype=float)  # A year reads better as a number than as its first of January.
    return timeline.times(timeline.steps)


def row_values(structure: Structure) -> pd.DataFrame:
    """Each row's raw columns, outcomes included: numbers as floats, labels as categories, and times as dates or
    numbers. It is empty if the graph has no plate of rows."""
    import pandas as pd

    plate = row_plate(structure)
    if plate is None:
        return pd.DataFrame()
    found: dict[str, object] = {}
    for data in row_data(structure, plate).values():
        for name, (kind, values) in plain_columns(data).items() if data.plates[-1] == plate else ():
            codes = np.nan_to_num(values, nan=-1).astype(int) if data.labels else values
            if kind == "label":
                found.setdefault(name, pd.Categorical.from_codes(codes, list(data.labels or ())))
            elif kind == "period":
                found.setdefault(name, times_of(data.labels or ())[codes])
            else:
                found[name] = pd.to_datetime(values, unit="D").round("ms") if kind == "date" else values
    if plate in structure.labels and plate not in found:
        labels = structure.labels[plate]
        found[plate] = (
            times_of(labels) if timeline_of(labels).columns else pd.Categorical(labels, dict.fromkeys(labels))
        )
    return pd.DataFrame(found, index=pd.RangeIndex(structure.sizes[plate]))
