"""The numbers of tables and potentials: typing them, and keeping their shape in step with their categories."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from math import prod

import numpy as np

from core.distributions.dirichlet import SUM_TOLERANCE
from core.graph import Graph
from core.graph.data import Array, nested
from core.letters import CategoryLetter
from core.problems import GraphError
from core.structure import Structure
from core.structure.names import display_names
from core.structure.variables import Factor
from workbench.editor.levels import with_fields
from workbench.editor.value_text import parse_weight

NEW_STATES = ("no", "yes")
MAX_CELLS = 100_000
"""The editor neither makes nor shows a larger table."""
Sources = Sequence[int | None]
"""For each state, its position before an edit. None for a new state."""


def numbered_states(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(1, count + 1)))


def unnamed_states(count: int) -> tuple[str, ...]:
    return NEW_STATES if count == 2 else numbered_states(count)


def sources_of(new: Sequence[str], old: Sequence[str]) -> Sources:
    """States are known by name. A new name in the place of one that has gone is that state, renamed."""
    at, kept = {state: position for position, state in enumerate(old)}, set(new)
    return [at.get(state, k if k < len(old) and old[k] not in kept else None) for k, state in enumerate(new)]


def axes_of(factor: Factor) -> dict[str, tuple[str, ...]]:
    """The states along each axis, by port. A port that must be wired keeps its axis while it is open."""
    assert isinstance(factor.letter, CategoryLetter)
    ports = [p for p in factor.letter.category_ports if p in factor.variables or not factor.letter.port[p].optional]
    shape = factor.table.shape if factor.table is not None and factor.table.ndim == len(ports) else (2,) * len(ports)
    return {
        port: (factor.variables[port].states if port in factor.variables else ()) or unnamed_states(size)
        for port, size in zip(ports, shape, strict=True)
    }


def fitting_table(factor: Factor) -> Array | None:
    """Its numbers, if they have an axis of the right length for each category."""
    fits = factor.table is not None and factor.table.shape == tuple(map(len, axes_of(factor).values()))
    return factor.table if fits else None


def is_flat(values: Array) -> bool:
    return bool((values == values.flat[0]).all())


def uniform(factor: Factor) -> Array:
    shape = tuple(map(len, axes_of(factor).values()))
    if prod(shape) > MAX_CELLS:
        raise GraphError(f"That would make a table of over {MAX_CELLS:,} numbers. Use fewer parents or states.")
    return np.full(shape, 1 / shape[-1] if factor.letter.output else 1.0)


def along(values: Array, axis: int, sources: Sources, fill: float | None) -> Array:
    """The values with one axis rearranged. A new state gets `fill` or, without one, a copy of the last."""
    extra = values.take([-1], axis)
    padded = np.concatenate([values, extra if fill is None else np.full_like(extra, fill)], axis)
    return padded.take([-1 if source is None else source for source in sources], axis)


def reshaped(factor: Factor, earlier: Factor | None) -> Array | None:
    """The table that a factor needs after an edit, or None if it is to stay as it is.

    A new parent repeats the rows, and one that has gone is averaged over. A new state of the output has probability 0.
    """
    if factor.node.table is None:
        return uniform(factor) if earlier is None else None
    if earlier is None or earlier.node.table != factor.node.table or (table := fitting_table(earlier)) is None:
        return None
    old, new = axes_of(earlier), axes_of(factor)
    # An open port's names are only stand-ins, unless the wire brings the same ones.
    unnamed = [p for p in old.keys() & new.keys() if p not in earlier.variables or p not in factor.variables]
    old |= {port: new[port] for port in unnamed if len(old[port]) == len(new[port]) and {*old[port]} != {*new[port]}}
    if old == new:
        return None
    plain = uniform(factor)
    if is_flat(table) and table.flat[0] == uniform(earlier).flat[0]:
        return plain
    for axis, port in reversed(list(enumerate(old))):
        if port not in new:
            first = table.take([0], axis)
            table = first.squeeze(axis) if (table == first).all() else table.mean(axis)
    table = table.reshape([len(old[port]) if port in old else 1 for port in new])
    for axis, port in reversed(list(enumerate(new))):
        if port in old:
            fill = 0.0 if port == factor.letter.output else plain.flat[0]
            table = along(table, axis, sources_of(new[port], old[port]), fill)
    return np.broadcast_to(table, plain.shape)


def with_tables(graph: Graph, tables: Mapping[str, Array]) -> Graph:
    return with_fields(graph, {node: {"table": nested(table)} for node, table in tables.items()})


def _table_at(structure: Structure, part: str) -> tuple[Factor, Array]:
    factor = next((f for f in structure.factors if f.node.id == part and f.letter.has_table), None)
    table = fitting_table(factor) if factor else None
    if factor is None or table is None:
        raise GraphError("That node has no table that fits its categories. Select a table, or fix its problem first.")
    return factor, table.copy()


def set_cells(structure: Structure, part: str, row: int, column: int, text: str) -> Graph:
    """One number, or a block pasted from a spreadsheet with this cell as its top left corner."""
    factor, table = _table_at(structure, part)
    rows = table.reshape(-1, table.shape[-1])
    lines = text.strip().splitlines() or [""]
    block = [[parse_weight(cell) for cell in re.split(r"\t|,\s+|(?<=\d) +(?=[\d.])", line.strip())] for line in lines]
    if row + len(block) > len(rows) or column + max(map(len, block)) > rows.shape[1]:
        raise GraphError(f"That runs past the edge of the table, which is {len(rows):,} × {rows.shape[1]}.")
    pair = factor.letter.output and rows.shape[1] == 2 and abs(rows[row].sum() - 1) <= SUM_TOLERANCE
    if pair and len(block) == len(block[0]) == 1 and block[0][0] <= 1:
        rows[row, 1 - column] = round(1 - block[0][0], 15)
    for offset, numbers in enumerate(block):
        rows[row + offset, column : column + len(numbers)] = numbers
    return with_tables(structure.graph, {part: rows.reshape(table.shape)})


def normalised(structure: Structure, part: str) -> Graph:
    """Each row that does not add up to one is divided by its total. A row of zeros becomes uniform."""
    _, table = _table_at(structure, part)
    table = np.where(table.any(axis=-1, keepdims=True), table, 1.0)
    totals = table.sum(axis=-1, keepdims=True)
    return with_tables(structure.graph, {part: np.where(abs(totals - 1) > SUM_TOLERANCE, table / totals, table)})


def grid(structure: Structure, factor: Factor) -> dict[str, object] | None:
    """What the inspector shows: a column for each state of the last category, and a row for each case of the others."""
    if (table := fitting_table(factor)) is None:
        return None
    names, rows = display_names(structure), table.reshape(-1, table.shape[-1])
    axes = [
        {"name": names[v.name] if (v := factor.variables.get(port)) else factor.letter.port[port].symbol, "states": s}
        for port, s in axes_of(factor).items()
    ]
    wrong = np.flatnonzero(~(abs(rows.sum(axis=1) - 1) <= SUM_TOLERANCE)) if factor.letter.output else ()
    return {"axes": axes, "rows": rows if table.size <= MAX_CELLS else None, "wrong": wrong}
