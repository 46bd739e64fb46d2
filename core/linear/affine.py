"""Affine functions of unknown vectors, one for each copy of some plates."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import prod

import numpy as np

from core.graph.axes import Shape, joint_shape
from core.graph.data import Array


@dataclass(frozen=True, eq=False)
class Unknowns:
    """A vector of length `dim` for each copy in `shape`. A scalar is a vector of length one."""

    shape: Shape
    dim: int

    @property
    def count(self) -> int:
        return prod(self.shape)


@dataclass(frozen=True, eq=False)
class Term:
    """`matrix @ unknowns[copy]`. Both arrays have the run's plate axes, of length one where they do not vary."""

    unknowns: Unknowns
    copy: Array
    matrix: Array

    def evaluate(self, values: Array) -> Array:
        """`values` has one row for each copy of the unknowns."""
        return times(self.matrix, values[self.copy])


def times(matrix: Array, vector: Array) -> Array:
    """A product for each copy."""
    if vector.shape[-1] == 1:
        return matrix[..., 0] * vector
    if vector.size == vector.shape[-1]:
        return (matrix.reshape(-1, vector.size) @ vector.ravel()).reshape(matrix.shape[:-1])
    return np.einsum("...ij,...j->...i", matrix, vector)


@dataclass(frozen=True, eq=False)
class Affine:
    """`offset` plus the sum of the terms. The offset has the plate axes and then one for the components."""

    offset: Array
    terms: tuple[Term, ...] = ()

    @classmethod
    def of(cls, unknowns: Unknowns) -> Affine:
        single = (1,) * len(unknowns.shape)
        identity = np.eye(unknowns.dim).reshape(*single, unknowns.dim, unknowns.dim)
        copies = np.arange(unknowns.count).reshape(unknowns.shape)
        return cls(np.zeros((*single, unknowns.dim)), (Term(unknowns, copies, identity),))

    @property
    def dim(self) -> int:
        return self.offset.shape[-1]

    @property
    def shape(self) -> Shape:
        """The plates along which it varies."""
        shape = self.offset.shape[:-1]
        for term in self.terms:
            shape = joint_shape(shape, joint_shape(term.copy.shape, term.matrix.shape[:-2]))
        return shape

    def __add__(self, other: Affine) -> Affine:
        """A scalar beside a vector stands for the same number in every component."""
        dim = max(self.dim, other.dim)
        first, second = (part if part.dim == dim else part.mapped(np.ones((dim, 1))) for part in (self, other))
        return Affine(first.offset + second.offset, _collected(first.terms + second.terms))

    def __sub__(self, other: Affine) -> Affine:
        return self + other.scaled(np.array(-1.0))

    def scaled(self, factor: Array) -> Affine:
        """Times a number for each copy. Zero times a missing value is zero."""
        terms = (Term(t.unknowns, t.copy, t.matrix * factor[..., None, None]) for t in self.terms)
        return Affine(np.where(factor[..., None] == 0, 0.0, self.offset * factor[..., None]), tuple(terms))

    def mapped(self, matrix: Array) -> Affine:
        """Times a matrix for each copy, or one for all."""
        matrix = matrix.reshape((1,) * (self.offset.ndim + 1 - matrix.ndim) + matrix.shape)
        terms = (Term(term.unknowns, term.copy, _product(matrix, term.matrix)) for term in self.terms)
        return Affine(times(matrix, self.offset), tuple(terms))

    def rearranged(self, change: Callable[[Array], Array]) -> Affine:
        """The function with its copies moved about by a function of the plate axes."""
        return Affine(
            change(self.offset), tuple(Term(t.unknowns, change(t.copy), change(t.matrix)) for t in self.terms)
        )

    def centred(self) -> Affine:
        """Without its offset."""
        return self.linear_in(lambda _: True)

    def linear_in(self, kept: Callable[[Unknowns], bool]) -> Affine:
        """Without its offset, and with the terms of some unknowns only."""
        zero = np.zeros((1,) * (self.offset.ndim - 1) + (self.dim,))
        return Affine(zero, tuple(term for term in self.terms if kept(term.unknowns)))

    def evaluate(self, values: Callable[[Unknowns], Array]) -> Array:
        total = self.offset
        for term in self.terms:
            total = total + term.evaluate(values(term.unknowns))
        return total


def stacked(parts: list[Affine]) -> Affine:
    """The components of all the parts, one after another."""
    identity, ends = np.eye(sum(part.dim for part in parts)), np.cumsum([part.dim for part in parts])
    placed = [part.mapped(identity[:, end - part.dim : end]) for part, end in zip(parts, ends, strict=True)]
    return sum(placed[1:], placed[0])


def take(array: Array, axis: int, index: Array) -> Array:
    """`array[index]` along one plate axis. `index` has the plate axes, and so may bring plates of its own."""
    if array.shape[axis] == 1:
        return array
    return np.take_along_axis(array, index.reshape(index.shape + (1,) * (array.ndim - index.ndim)), axis)


def _product(left: Array, right: Array) -> Array:
    if left.shape[-1] == 1:
        return left * right
    if right.size > prod(square := right.shape[-2:]):
        return left @ right
    if square[0] == square[1] and np.array_equal(right.reshape(square), np.eye(square[0])):
        return left  # The features of a regression are not copied.
    return (left.reshape(-1, square[0]) @ right.reshape(square)).reshape(*left.shape[:-1], square[1])


def _collected(terms: Iterable[Term]) -> tuple[Term, ...]:
    """Terms on the same copies of the same unknowns become one."""
    found: list[Term] = []
    for term in terms:
        for place, other in enumerate(found):
            if other.unknowns is term.unknowns and (other.copy is term.copy or np.array_equal(other.copy, term.copy)):
                found[place] = Term(term.unknowns, term.copy, other.matrix + term.matrix)
                break
        else:
            found.append(term)
    return tuple(found)
