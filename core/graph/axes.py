"""Arrays over plates. Inside a run every array has one axis per plate, of length one where it does not vary."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import lru_cache
from math import prod

import numpy as np

from core.graph.data import Array

Shape = tuple[int, ...]


class Axes:
    """The order of the plate axes: longest last, where numpy is fastest."""

    def __init__(self, sizes: Mapping[str, int]) -> None:
        # Always one axis at least, since numpy turns arrays without any into scalars.
        self.sizes = dict(sorted(sizes.items(), key=lambda item: item[1])) or {"": 1}
        self.plates = tuple(self.sizes)
        self.single: Shape = (1,) * len(self.plates)

    def shape(self, plates: Iterable[str]) -> Shape:
        members = set(plates)
        return tuple(size if plate in members else 1 for plate, size in self.sizes.items())

    def embed(self, array: Array, plates: tuple[str, ...]) -> Array:
        """The array, moved from the user's axes (`plates`, then any others) to the run's."""
        absent = [plate for plate in self.plates if plate not in plates]
        order = [[*absent, *plates].index(plate) for plate in self.plates]
        padded = array.reshape((1,) * len(absent) + array.shape)
        return np.asarray(padded.transpose(*order, *range(len(order), padded.ndim)), order="C")

    def extract(self, array: Array, plates: tuple[str, ...]) -> Array:
        """The array, moved from the run's axes to the user's, as a read-only view."""
        trailing = np.shape(array)[len(self.plates) :]
        order = [self.plates.index(plate) for plate in (*plates, *(p for p in self.plates if p not in plates))]
        whole = np.broadcast_to(array, self.shape(plates) + trailing)
        moved = whole.transpose((*order, *range(len(order), whole.ndim)))
        return moved.squeeze(tuple(range(len(plates), len(order))))

    def pick(self, array: Array, copy: Mapping[str, int]) -> Array:
        """One copy of an array, sharing no memory with it."""
        lengths = zip(self.plates, np.shape(array), strict=False)
        return np.array(np.asarray(array)[tuple(copy.get(plate, 0) if n > 1 else 0 for plate, n in lengths)])


@lru_cache(maxsize=4096)
def joint_shape(first: Shape, second: Shape) -> Shape:
    return tuple(map(max, first, second))


@lru_cache(maxsize=4096)
def _reduction(varies: Shape, over: Shape, onto: Shape) -> tuple[Shape, int]:
    summed = [axis for axis, n in enumerate(over) if n > 1 and onto[axis] == 1]
    return tuple(axis for axis in summed if varies[axis] > 1), prod(over[axis] for axis in summed if varies[axis] == 1)


def sum_to(array: Array, over: Shape, onto: Shape) -> Array:
    """Sum the `over` copies that `array` stands for along the plates that `onto` lacks."""
    if over == onto:
        return array
    axes, repeats = _reduction(array.shape, over, onto)
    total = np.add.reduce(array, axis=axes, keepdims=True) if axes else array
    return total * repeats if repeats > 1 else total


def sum_product_to(first: Array, second: Array, over: Shape, onto: Shape) -> Array:
    """`sum_to(first * second, …)` without forming the product."""
    axes, repeats = _reduction(joint_shape(first.shape, second.shape), over, onto)
    total = contract(first, second, axes)
    return total * repeats if repeats > 1 else total


def contract(first: Array, second: Array, axes: Shape) -> Array:
    """`(first * second).sum(axes, keepdims=True)` as one batched matrix product."""
    lone = tuple(axis for axis in axes if (first.shape[axis] == 1) != (second.shape[axis] == 1))
    if lone:
        first, second = first.sum(lone, keepdims=True), second.sum(lone, keepdims=True)
    plan = _contraction(first.shape, second.shape, axes)
    if plan is None:
        return first * second
    (left_order, left_shape), (right_order, right_shape), (shape, order) = plan
    product = first.transpose(left_order).reshape(left_shape) @ second.transpose(right_order).reshape(right_shape)
    return product.reshape(shape).transpose(order)


@lru_cache(maxsize=4096)
def _contraction(first: Shape, second: Shape, axes: Shape) -> tuple[tuple[Shape, Shape], ...] | None:
    inner = [axis for axis in axes if first[axis] > 1]
    if not inner:
        return None
    outer = [axis for axis in range(len(first)) if axis not in inner]
    batch = [axis for axis in outer if first[axis] == second[axis]]
    left = [axis for axis in outer if first[axis] > second[axis]]
    right = [axis for axis in outer if first[axis] < second[axis]]
    whole = joint_shape(first, second)
    batches, rows, length, columns = (prod(whole[axis] for axis in group) for group in (batch, left, inner, right))
    order = batch + left + right + inner
    return (
        ((*batch, *left, *inner, *right), (batches, rows, length)),
        ((*batch, *inner, *right, *left), (batches, length, columns)),
        (tuple(1 if axis in inner else whole[axis] for axis in order), tuple(map(order.index, range(len(order))))),
    )
