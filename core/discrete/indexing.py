"""Gathering and scattering along the rows of tables, which are their last axis but one."""

from __future__ import annotations

import numpy as np

from core.graph.data import Array


class Rows:
    """A fixed choice of rows, perhaps with repeats. It is a slice where it is regular."""

    def __init__(self, rows: Array) -> None:
        self.size = len(rows)
        first, last = int(rows[0]), int(rows[-1])
        step = int(rows[1]) - first if self.size > 1 else 1
        regular = step >= 0 and (self.size < 3 or bool((np.diff(rows) == step).all()))
        self._index = slice(first, last + 1, step or 1) if regular else rows
        self._constant = regular and step == 0
        self._leading = regular and step == 1 and first == 0
        self._segments: tuple[Array, Array, Array] | None = None
        if not regular and not (np.diff(rows) > 0).all():
            order = np.argsort(rows, kind="stable")
            starts = np.flatnonzero(np.diff(rows[order], prepend=-1))
            if len(starts) < self.size:
                self._segments = rows[order[starts]], order, starts

    def covers(self, count: int) -> bool:
        """Whether these are all of `count` rows, in order."""
        return self._leading and self.size == count

    def gather(self, table: Array) -> Array:
        """The rows of `table`, as a single one if they are all the same. It may be a view."""
        if table.shape[-2] == 1:
            return table
        return table[..., self._index, :] if isinstance(self._index, slice) else table.take(self._index, axis=-2)

    def put(self, table: Array, values: Array) -> None:
        table[..., self._index, :] = values

    def add(self, table: Array, values: Array) -> None:
        """Add each row of `values`, or its only row, to its row of `table`."""
        if self._constant:
            table[..., self._index, :] += values.sum(-2, keepdims=True) if values.shape[-2] > 1 else self.size * values
        elif self._segments:
            distinct, order, starts = self._segments
            if values.shape[-2] == 1:
                table[..., distinct, :] += values * np.diff(starts, append=self.size)[:, None]
            else:
                table[..., distinct, :] += np.add.reduceat(values.take(order, axis=-2), starts, axis=-2)
        else:
            table[..., self._index, :] += values


def empty(shape: tuple[int, ...]) -> Array:
    """A table with the longer of its rows and problems innermost in memory, since numpy is slow on short runs."""
    *states, rows, problems = shape
    return np.empty((*states, problems, rows)).swapaxes(-1, -2) if rows > problems else np.empty(shape)


def equal_columns(keys: Array) -> list[Array]:
    """The positions of the columns of `keys`, in groups of equal ones."""
    if keys.shape[1] == 1:
        return [np.zeros(1, int)]
    keys = keys[(keys != keys[:, :1]).any(axis=1)]
    if not len(keys):
        return [np.arange(keys.shape[1])]
    order = np.lexsort(keys)
    ordered = keys.take(order, axis=1)
    return np.split(order, np.flatnonzero((ordered[:, 1:] != ordered[:, :-1]).any(axis=0)) + 1)


def along(values: Array, axis: int, axes: int) -> Array:
    """(K, rows, problems), shaped to broadcast along one of a table's `axes`."""
    return values.reshape((1,) * axis + values.shape[:1] + (1,) * (axes - axis - 1) + values.shape[1:])
