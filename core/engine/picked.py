"""Precisions that `pick` gives to rows: their beliefs are gathered from the groups, and their messages added up."""

from __future__ import annotations

from math import prod
from typing import Any

import numpy as np

from core.distributions.messages import GammaMessage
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
            self._last = (
                belief,
                belief.reshaped(lambda array, _: np.broadcast_to(array, self._source_shape).ravel()[self._copy]),
            )
        return self._last[1]

    def scatter(self, message: GammaMessage) -> GammaMessage:
        def total(array: Array, _: int) -> Array:
            copy, values = (np.broadcast_to(part, self._shape).ravel() for part in (self._copy, array))
            return np.bincount(copy, values, prod(self._source_shape)).reshape(self._source_shape)

        return message.reshaped(total)
