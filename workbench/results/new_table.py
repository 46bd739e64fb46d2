"""A saved graph on another table's rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from core import Data, Graph
from core.formulas.columns import columns_of
from core.graph.columns import Columns
from core.structure import Structure, index_of, resolve
from core.tables import Table, TableError, bind
from core.tables.binding import positions_among, read_labels
from core.tables.errors import quoted


def on_table(graph: Graph, table: Table) -> tuple[Graph, list[str]]:
    """The graph with its observations read from this table, and notes on what kept its old values."""
    structure = resolve(graph)
    indices = {index.name: f.along for f in structure.factors if (index := index_of(f))}
    read = {}
    for name, columns in _columns(structure, table).items():
        old = graph.data[name]
        new = replace(bind(table, columns, old.plates), indexes=old.indexes, components=old.components)
        read[name] = new if name in indices else _with_old_labels(new, old)
    if read.keys().isdisjoint(structure.variables):
        raise TableError(
            f"The graph takes nothing from {table.name}: bind its observations to columns in the app's inspector, "
            "or name the columns after them."
        )
    rows = {data.plates[-1] for data in read.values()}
    groups = {plate for name, plate in indices.items() if name in read}
    kept = {
        name: data
        for name, data in graph.data.items()
        if name not in read and (name in structure.variables or rows.isdisjoint(data.plates))
    }
    # Values that stay on a plate of groups belong to the old groups, in the old order.
    pinned = groups & {plate for name, data in kept.items() if name in structure.variables for plate in data.plates}
    labels = {plate: names for plate, names in graph.labels.items() if plate not in rows | groups}
    labels |= {plate: structure.labels[plate] for plate in pinned}
    labels |= {
        plate: tuple(label or "" for label in read_labels(table, plate))
        for plate in (rows - groups) & graph.labels.keys()
        if plate in table and all(len(d.values) == table.rows for d in read.values() if d.plates == (plate,))
    }
    resized = groups | {plate for data in read.values() for plate in data.plates}
    plates = {plate: size for plate, size in graph.plates.items() if plate not in resized}
    data = {name: (kept | read)[name] for name in graph.data if name in kept or name in read}
    notes = [
        f"{quoted(name)} is not read from the table, so it keeps the values that the graph was saved with."
        for name, old in kept.items()
        if not rows.isdisjoint(old.plates)
    ]
    return replace(graph, data=data, plates=plates, labels=labels), notes


def _columns(structure: Structure, table: Table) -> dict[str, Columns]:
    """Whatever was bound to columns is read again. An unbound observation takes the column of its own name."""
    observed = {node.name for node in structure.flat.nodes if node.kind == "observation"}
    wanted = {}
    for name, data in structure.graph.data.items():
        columns = columns_of(name, data, structure)
        present = all(column in table for column in columns.names)
        nameable = name in observed and len(data.plates) == 1 and (data.dim is None or data.components)
        if (data.columns and name in structure.variables) or (present and (data.columns or nameable)):
            wanted[name] = columns
    return wanted


def _with_old_labels(new: Data, old: Data) -> Data:
    """Which label counts as yes must not depend on which of them the new table happens to hold."""
    if new.labels is None or old.labels is None:
        return new
    labels = list(old.labels)
    positions = positions_among(new.labels, old.labels)
    for at, label in enumerate(new.labels):
        if positions[at] is None:
            positions[at] = len(labels)
            labels.append(label)
    lookup = np.array([*positions, None], dtype=float)
    return replace(new, values=lookup[np.nan_to_num(new.values, nan=-1).astype(int)], labels=tuple(labels))
