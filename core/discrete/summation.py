"""Summing out the first axis of a batch of cliques, given as one table of logarithms or as the sum of two.

Each way gives a log `message`, less an `offset` for each clique that keeps it small and is −inf if all of it is. Its
`marginals` are those of the given tables, from the marginal of the message.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache, reduce

import numpy as np

from core.discrete.indexing import empty
from core.discrete.logarithms import LOWEST, finite_part
from core.graph.data import Array

_BLOCK_NUMBERS = 2**20
_MIN_LOG = -550.0
_MIN_TOTAL = math.exp(_MIN_LOG)
"""Beside a sum this large, whatever underflowed is far below the rounding error."""


class Conditional:
    """The first axis given the others, held in full."""

    def __init__(self, logs: Array) -> None:
        top = logs.max(axis=0)
        self._probabilities = weights = logs - np.maximum(top, LOWEST)
        total = np.maximum(np.exp(weights, out=weights).sum(axis=0), 1.0)  # Less only where every term is zero.
        weights /= total
        top += np.log(total, out=total)
        self.message, self.offset = shifted(top)

    def marginals(self, outer: Array | None) -> list[Array]:
        return [self._probabilities if outer is None else self._probabilities * outer]


class Product:
    """A matrix product of the tables' exponentials, which never forms the clique. It may lose a term to underflow."""

    def __init__(self, left: Array, right: Array) -> None:
        (self._left, left_offset), (self._right, right_offset) = shifted(left), shifted(right)
        np.exp(self._left, out=self._left)
        np.exp(self._right, out=self._right)
        self._total = _contract(self._left, self._right, (1, *map(max, left.shape[1:-2], right.shape[1:-2])))
        self.offset = left_offset + right_offset
        self.exact = self._total.min() >= _MIN_TOTAL
        if self.exact:
            self.message = np.log(self._total[0])
        elif _span(left) + _span(right) <= -_MIN_LOG:  # Nothing underflowed, so its zeros are true.
            with np.errstate(divide="ignore"):
                self.message, offset = shifted(np.log(self._total[0]))
            self.exact, self.offset, self._total = True, self.offset + offset, np.maximum(self._total, _MIN_TOTAL)

    def marginals(self, outer: Array | None) -> list[Array]:
        ratio, marginals = outer / self._total, []
        for table, other in (self._left, self._right), (self._right, self._left):
            marginals.append(_contract(ratio, other, table.shape[:-2]))
            marginals[-1] *= table
        return marginals


class Blocks:
    """In logarithms throughout. The cliques are formed a block at a time, and again on the way back."""

    def __init__(self, left: Array, right: Array) -> None:
        self._tables = [left, right]
        sums = [(each.message, each.offset) for each in (Conditional(logs) for _, logs in _blocks(self._tables))]
        self.message, self.offset = (np.concatenate(blocks, axis=-2) for blocks in zip(*sums, strict=True))

    def marginals(self, outer: Array | None) -> list[Array]:
        assert outer is not None
        marginals = [empty((*table.shape[:-2], *outer.shape[-2:])) for table in self._tables]
        for rows, logs in _blocks(self._tables):
            (joint,) = Conditional(logs).marginals(_rows(outer, rows))
            for marginal in marginals:
                marginal[..., rows, :] = sum_to(joint, marginal.shape[:-2])
        return marginals


def sum_out(tables: list[Array]) -> Conditional | Product | Blocks:
    if len(tables) == 1:
        return Conditional(*tables)
    product = Product(*tables)
    return product if product.exact else Blocks(*tables)


def max_out(tables: list[Array]) -> tuple[Array, Array]:
    """The message of max-product, and its offset."""
    return shifted(np.concatenate([logs.max(axis=0) for _, logs in _blocks(tables)], axis=-2))


def shifted(logs: Array) -> tuple[Array, Array]:
    """The logarithms less their maximum in each row and problem, and that maximum."""
    if logs.ndim == 2:
        return np.zeros((1, 1)), logs
    top = logs.max(tuple(range(logs.ndim - 2)))
    return logs - np.maximum(top, LOWEST), top


def sum_to(table: Array, shape: tuple[int, ...]) -> Array:
    axes = _surplus(table.shape[:-2], shape)
    return np.add.reduce(table, axes, keepdims=True) if axes else table


@lru_cache(maxsize=4096)
def _surplus(shape: tuple[int, ...], kept: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(axis for axis, size in enumerate(kept) if size < shape[axis])


def _contract(one: Array, other: Array, shape: tuple[int, ...]) -> Array:
    axes = range(len(shape))
    product = np.einsum(one, [*axes, ...], other, [*axes, ...], [*(axis for axis in axes if shape[axis] > 1), ...])
    return product[tuple(slice(None) if size > 1 else None for size in shape)]


def _span(logs: Array) -> float:
    return -finite_part(shifted(logs)[0]).min()


def _blocks(tables: list[Array]) -> Iterator[tuple[slice, Array]]:
    *shape, count, problems = map(max, zip(*(table.shape for table in tables), strict=True))
    step = max(_BLOCK_NUMBERS // (math.prod(shape) * problems), 1)
    for start in range(0, count, step):
        rows = slice(start, start + step if count > 1 else None)
        yield rows, reduce(np.add, (_rows(table, rows) for table in tables))


def _rows(table: Array, rows: slice) -> Array:
    return table[..., rows, :] if table.shape[-2] > 1 else table
