"""What `pick` gives to rows outside a block: beliefs are gathered from the groups, and messages added up."""

from __future__ import annotations

from math import prod
from typing import Any

import numpy as np

from core.graph.axes import Shape
from core.graph.data import Array
from core.structure.variables import Variable


class Picked:
    def __init__(self, source: Variable, source_shape: Shape, copy: Array, shape: Shape) -> None:
        """`copy` is the position in the flattened `source` of each copy."""
        self.source, self._source_shape, self._copy, self._shape = source, source_shape, copy, shape
        self._last: tuple[Any, Any] = None, None

    def gather(self, belief: Any) -> Any:
        """The same belief gives the same object, so that letters can reuse what they have computed from it."""
        if belief is not self._last[0]:
            self._last = belief, belief.reshaped(lambda array, _: self._rows(array, self._source_shape)[self._copy])
        return self._last[1]

    def scatter(self, message: Any) -> Any:
        def total(array: Array, _: int) -> Array:
            copy, rows = self._rows(self._copy, self._shape), self._rows(array, self._shape)
            sums = [np.bincount(copy, column, prod(self._source_shape)) for column in rows.reshape(len(rows), -1).T]
            return np.stack(sums, axis=-1).reshape(self._source_shape + rows.shape[1:])

        return message.reshaped(total)

    @staticmethod
    def _rows(array: Array, shape: Shape) -> Array:
        trailing = array.shape[len(shape) :]
        return np.broadcast_to(array, shape + trailing).reshape(-1, *trailing)
