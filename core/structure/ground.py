"""Tied categories in terms of `core.discrete`: a node for each copy, and a batch of factors for each scope."""

from __future__ import annotations

from collections.abc import Iterator
from math import prod

import numpy as np

from core import limits
from core.caching import cached
from core.discrete import Elimination, Scopes
from core.graph.axes import Axes, Shape, joint_shape
from core.graph.data import Array
from core.linear.affine import Affine
from core.structure.categories import TiedCategories
from core.structure.expressions import Expressions
from core.structure.groups import Groups
from core.structure.resolution import index_of
from core.structure.variables import Variable


class _NodeNumbers(Expressions):
    """The maps themselves say which node each copy of their result is, when they are applied to the numbers."""

    def _data(self, variable: Variable) -> Affine:
        return self._base(variable)


class Ground:
    """Its arrays have the plate axes and then one for each category. The solvers' have the categories first."""

    def __init__(self, group: TiedCategories, groups: Groups, axes: Axes) -> None:
        self.group, self.groups, self.axes = group, groups, axes
        distinct = [(member,) for member in group.members] + [scope.variables for scope in group.scopes.values()]
        self.batch = {variables: number for number, variables in enumerate(dict.fromkeys(distinct))}
        """Factors of one scope share a batch. The members' own come first."""
        seen = {variable: None for variables in self.batch for variable in variables}
        shape = {variable: groups.run_shape(variable, axes) for variable in seen}
        self.shapes = [_joint([shape[variable] for variable in variables]) for variables in self.batch]
        joined = {plate for variable in seen for plate in self._joined_plates(variable)}
        sizes = zip(axes.plates, *shape.values(), strict=True)
        self.independent = tuple(1 if plate in joined else min(lengths) for plate, *lengths in sizes)
        """The plates whose copies are separate problems."""
        self._order = sorted(range(len(axes.plates)), key=lambda axis: self.independent[axis] > 1)
        self._within = sum(size == 1 for size in self.independent)
        self._counts = [prod(self._rows(shape[member])) for member in group.members]
        self._starts = np.cumsum([0, *self._counts])

    @cached
    def scopes(self) -> Scopes:
        numbers = {
            member: Affine((1.0 * np.arange(start, start + count)).reshape(*self._rows(shape), 1))
            for member, start, count, shape in zip(
                self.group.members, self._starts, self._counts, self.shapes, strict=False
            )
        }
        nodes = _NodeNumbers(self.groups, self.axes, numbers.__getitem__)
        factors = tuple(
            tuple(
                np.broadcast_to(nodes.of(variable).offset[..., 0], self._rows(shape)).ravel().astype(np.intp)
                for variable in variables
            )
            for variables, shape in zip(self.batch, self.shapes, strict=True)
        )
        states = tuple(len(member.states) for member in self.group.members)
        return Scopes(tuple(self._counts), states, factors, prod(self.independent))

    @cached
    def elimination(self) -> Elimination:
        """`TooLarge` is raised before the memory is taken."""
        return Elimination(self.scopes, limits.NUMBERS)

    def flattened(self, array: Array, batch: int) -> Array:
        """The array with its categories first, then rows and problems, of length one where it is constant."""
        plates, shape = len(self._order), self.shapes[batch]
        turned, states = array.transpose(*range(plates, array.ndim), *self._order), array.shape[plates:]
        parts = []
        for axes in (self._order[: self._within], self._order[self._within :]):
            varies = any(array.shape[axis] > 1 for axis in axes)
            parts.append([shape[axis] if varies else 1 for axis in axes])
        whole = (*states, *parts[0], *parts[1])
        return (turned if turned.shape == whole else np.broadcast_to(turned, whole)).reshape(*states, *map(prod, parts))

    def plated(self, array: Array, shape: Shape) -> Array:
        """The inverse of `flattened`, for an array that has all its rows and problems."""
        states = array.shape[:-2]
        turned = array.reshape(*states, *(shape[axis] for axis in self._order))
        return turned.transpose(*(len(states) + self._order.index(a) for a in range(len(shape))), *range(len(states)))

    def locate(self, node: int, problem: int) -> tuple[Variable, Array]:
        """The member that a node belongs to, and a mask of its copy."""
        number = int(np.searchsorted(self._starts, node, "right")) - 1
        mask = np.zeros((self._counts[number], prod(self.independent)), bool)
        mask[node - self._starts[number], problem] = True
        return self.group.members[number], self.plated(mask, self.shapes[number])

    def _rows(self, shape: Shape) -> Shape:
        return tuple(size // problems for size, problems in zip(shape, self.independent, strict=True))

    def _joined_plates(self, variable: Variable) -> Iterator[str]:
        if factor := self.groups.derivations.source.get(variable):
            yield from (factor.along, *(index.plates if (index := index_of(factor)) else ()))
            for source in self.groups.derivations.inputs(variable):
                yield from self._joined_plates(source)


def _joint(shapes: list[Shape]) -> Shape:
    return shapes[0] if len(shapes) == 1 else joint_shape(shapes[0], _joint(shapes[1:]))


def ground_of(group: TiedCategories, groups: Groups, axes: Axes) -> Ground:
    """The check and the run share one, and so plan the elimination once."""
    if axes is not groups.axes:
        return Ground(group, groups, axes)
    if group not in groups.grounds:
        groups.grounds[group] = Ground(group, groups, axes)
    return groups.grounds[group]
