"""What `pick` and `previous` give outside a block: beliefs are gathered from the source, and messages added up."""

from __future__ import annotations

from math import prod
from typing import Any

import numpy as np

from core.distributions.distribution import choose
from core.graph.axes import Shape
from core.graph.data import Array
from core.structure.variables import Variable


class Picked:
    def __init__(
        self, source: Variable, source_shape: Shape, copy: Array, shape: Shape, first: tuple[Variable, Array] | None
    ) -> None:
        """`copy` is the position in the flattened `source` of each copy. `first` starts a chain, in some copies."""
        self.source, self._source_shape, self._copy, self._shape, self.first = source, source_shape, copy, shape, first
        self._unmoved = copy.shape == source_shape == shape and (copy.ravel() == np.arange(copy.size)).all()
        self._last: tuple[Any, Any, Any] = None, None, None

    def gather(self, belief: Any, first: Any = None) -> Any:
        """The same belief gives the same object, so that letters can reuse what they have computed from it."""
        if self._unmoved and not self.first:
            return belief
        if belief is not self._last[0] or first is not self._last[1]:
            found = belief.reshaped(lambda array, _: self._rows(array, self._source_shape)[self._copy])
            self._last = belief, first, choose(self.first[1], first, found) if self.first else found
        return self._last[2]

    def scatter(self, message: Any) -> Any:
        def total(array: Array, _: int) -> Array:
            copy, rows = self._rows(self._copy, self._shape), self._rows(array, self._shape)
            if self.first:
                kept = ~self._rows(self.first[1], self._shape)
                copy, rows = copy[kept], rows[kept]
            columns = rows.reshape(len(rows), prod(rows.shape[1:])).T
            sums = [np.bincount(copy, column, prod(self._source_shape)) for column in columns]
            return np.stack(sums, axis=-1).reshape(self._source_shape + rows.shape[1:])

        return message if self._unmoved and not self.first else message.reshaped(total)

    @staticmethod
    def _rows(array: Array, shape: Shape) -> Array:
        trailing = array.shape[len(shape) :]
        return np.broadcast_to(array, shape + trailing).reshape(-1, *trailing)
