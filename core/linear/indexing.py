"""Gathering and scattering stacks of small matrices through an index that stays the same for a whole run."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from core.caching import cached
from core.graph.data import Array

_MIN_SEGMENT_NUMBERS = 500
"""Where each distinct target gets this many numbers, one matrix product for each beats one for each row."""


def matmul(left: Array, right: Array) -> Array:
    """`left @ right` for stacks, without the cost for each item that numpy has where the matrices are thin."""
    if left.shape[-1] == 1:
        return left * right
    if len(right) == 1:
        return (left.reshape(-1, left.shape[-1]) @ right[0]).reshape(*left.shape[:-1], right.shape[-1])
    if left.shape[-2] == 1 == right.shape[-1]:
        return np.einsum("...ij,...jk->...ik", left, right)
    return left @ right


class Index:
    """A target for each row."""

    def __init__(self, targets: Array) -> None:
        self.targets, self.size = targets, len(targets)
        first, last = (int(targets[0]), int(targets[-1])) if self.size else (0, -1)
        step = int(targets[1]) - first if self.size > 1 else 1
        regular = step >= 0 and last - first == step * (self.size - 1) and bool((np.diff(targets) == step).all())
        self._constant = regular and step == 0
        self._slice = slice(first, last + 1, step or 1) if regular else None

    def gather(self, stack: Array) -> Array:
        """`stack[targets]`, as a single item if they are all the same. It may be a view."""
        return stack[self._slice] if self._slice else stack.take(self.targets, axis=0)

    def add(self, stack: Array, values: Array) -> None:
        """Add each row of `values`, or its only row, to its target."""
        if self._constant:
            stack[self._slice] += values.sum(axis=0) if len(values) > 1 else self.size * values
        elif self._slice:
            stack[self._slice] += values
        elif stack.size == len(stack):
            np.add.at(stack.reshape(-1), self.targets, values.reshape(-1))
        else:
            rows = np.broadcast_to(values, (self.size, *stack.shape[1:])).reshape(self.size, -1)
            stack[self._segments[0]] += (self._summation @ rows).reshape(-1, *stack.shape[1:])

    def add_products(self, stack: Array, left: Array, right: Array) -> None:
        """Add each row's leftᵀ·right to its target."""
        height, width = stack.shape[1:]
        if min(len(left), len(right)) == 1 or not self._by_segment(height * width):
            return self.add(stack, matmul(left.mT, right))
        for target, rows in self._rows_by_target:
            stack[target] += left[rows].reshape(-1, height).T @ right[rows].reshape(-1, width)
        return None

    def multiply(self, left: Array, stack: Array) -> Array:
        """Each row of `left` times its target."""
        if self._constant or len(left) == 1 or not self._by_segment(stack.shape[1] * stack.shape[2]):
            return matmul(left, self.gather(stack))
        product = np.empty((*left.shape[:-1], stack.shape[-1]))
        for target, rows in self._rows_by_target:
            product[rows] = matmul(left[rows], stack[target : target + 1])
        return product

    def _by_segment(self, numbers: int) -> bool:
        if numbers == 1 or self._slice:
            return numbers > 1 and self._constant
        return self.size * numbers >= _MIN_SEGMENT_NUMBERS * len(self._segments[0])

    @cached
    def _segments(self) -> tuple[Array, Array, Array]:
        """The distinct targets, the rows in order of target, and where each target's rows begin and end."""
        order = np.argsort(self.targets, kind="stable")
        ordered = self.targets[order]
        bounds = np.flatnonzero(np.concatenate([[True], ordered[1:] != ordered[:-1], [True]]))
        return ordered[bounds[:-1]], order, bounds

    @cached
    def _summation(self) -> csr_array:
        distinct, order, bounds = self._segments
        return csr_array((np.ones(self.size), order, bounds), shape=(len(distinct), self.size))

    @cached
    def _rows_by_target(self) -> list[tuple[int, Array | slice]]:
        if self._constant:
            return [(int(self.targets[0]), slice(None))]
        distinct, order, bounds = self._segments
        groups = np.split(order, bounds[1:-1])
        return [(int(target), Index(rows)._slice or rows) for target, rows in zip(distinct, groups, strict=True)]
