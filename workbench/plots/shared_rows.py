"""The rows that two models of one table both have, where gaps have cost each of them others."""

from __future__ import annotations

import numpy as np

from core.formulas import input_columns
from core.formulas.columns import columns_of
from core.graph.data import Array
from core.tables import Table, TableError, bind
from core.tables.binding import read_labels
from workbench.plots.fitted import Fitted
from workbench.plots.shape import numbers, outcome_series


def shared_rows(first: Fitted, second: Fitted, table: Table | None, by_values: bool) -> list[Array] | None:
    """Their positions in each model, if that is certain: by the table that both came from, or by their values."""
    models = first, second
    if any([numbers(series.variable).ndim for series in outcome_series(model.structure)] != [1] for model in models):
        return None
    places = [_rows_in(table, model) for model in models] if table is not None else [None]
    if all(rows is not None for rows in places):
        found = list(np.intersect1d(*places, return_indices=True)[1:])
    else:
        columns = [name for name in first.table if name in second.table]
        left, right = (model.table[columns].astype(object).dropna() for model in models)
        if not (by_values and columns) or left.duplicated().any() or right.duplicated().any():
            return None
        keys = {tuple(rest): row for row, *rest in right.itertuples()}
        pairs = [(row, keys[key]) for row, *rest in left.itertuples() if (key := tuple(rest)) in keys]
        found = list(np.array(pairs, dtype=int).reshape(-1, 2).T)
    values = [outcome_series(model.structure)[0].values[rows] for model, rows in zip(models, found, strict=True)]
    seen = np.isfinite(values[0] + values[1])
    return [rows[seen] for rows in found] if seen.any() else None


def _rows_in(table: Table, model: Fitted) -> Array | None:
    """The table's rows that have all the model's inputs, if they are just the model's rows."""
    structure, outcome = model.structure, outcome_series(model.structure)[0].variable
    assert outcome.data
    complete = np.ones(table.rows, bool)
    try:
        for name in input_columns(structure):
            for column in [name] if name in table else name.split():
                is_number = table.kind(column) == "number" and model.table[name].dtype.kind == "f"
                complete &= (
                    ~np.isnan(table.numbers(column)) if is_number else [bool(c) for c in read_labels(table, column)]
                )
        rows = np.flatnonzero(complete)
        if len(rows) != len(model.table):
            return None
        read = bind(table.take(rows), columns_of(outcome.name, outcome.data, structure), outcome.plates)
    except (TableError, KeyError):
        return None
    return rows if np.array_equal(read.values, numbers(outcome), equal_nan=True) else None
