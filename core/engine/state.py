"""All that the updates of a run write. No value changes in place, so a shallow copy is a snapshot."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from core.distributions.distribution import Reshape, choose
from core.distributions.gaussian import Gaussian, GaussianMessage
from core.graph.data import Array
from core.linear.affine import Unknowns
from core.structure.block_functions import Key
from core.structure.blocks import Block
from core.structure.categories import TiedCategories
from core.structure.clusters_and_trees import Tree
from core.structure.variables import Factor, Variable


@dataclass(frozen=True, eq=False)
class SquaredResidual:
    """E‖y − μ‖² under a joint belief of a Gaussian factor's two ends. It is extrapolated as a logarithm."""

    expected: Array
    inverse_variance = 1.0

    @classmethod
    def of(cls, residual: Gaussian) -> SquaredResidual:
        mean = residual.mean
        return cls((np.vecdot(mean, mean) if residual.vector else mean * mean) + residual.total_var)

    @property
    def position(self) -> Array:
        return np.log(self.expected)

    def moved(self, step: Array) -> SquaredResidual:
        return SquaredResidual(self.expected * np.exp(step))

    def distance(self, before: SquaredResidual) -> float:
        return float(np.abs(self.position - before.position).max())

    def reshaped(self, change: Reshape) -> SquaredResidual:
        return SquaredResidual(change(self.expected, 0))


@dataclass(frozen=True, eq=False)
class Auxiliary:
    """The u of a factor's bound, while a descent holds it."""

    value: Array

    @property
    def position(self) -> Array:
        return np.log(self.value)

    def moved(self, step: Array) -> Auxiliary:
        return Auxiliary(self.value * np.exp(step))

    def reshaped(self, change: Reshape) -> Auxiliary:
        return Auxiliary(change(self.value, 0))


class Residual(Gaussian):
    """The belief about y − μ itself, which a factor needs where its precision is a matrix."""


@dataclass(frozen=True, eq=False)
class JointGaussian:
    """The one belief of a tree or a block. A factor as a key stands for the function of the members that it sees."""

    messages: dict[Key, GaussianMessage]
    """Its natural parameters."""
    marginals: dict[Key, Gaussian]
    entropy: Array
    """The entropy of each independent copy."""
    relative_error: Array
    """How far rounding may put its variances off."""
    means: dict[Unknowns, Array] = field(default_factory=dict)
    """A block's means, in the basis in which it is solved."""

    def reshaped(self, change: Reshape) -> JointGaussian:
        return JointGaussian(
            {key: message.reshaped(change) for key, message in self.messages.items()},
            {key: marginal.reshaped(change) for key, marginal in self.marginals.items()},
            change(self.entropy, 0),
            change(self.relative_error, 0),
            {unknowns: change(mean, 1) for unknowns, mean in self.means.items()},
        )


@dataclass(frozen=True, eq=False)
class JointCategorical:
    """The one belief of tied categories. Each array has the plate axes, and then one for each category."""

    marginals: list[Array]
    """One for each batch of its `Ground`."""
    entropy: Array
    """That of each independent copy. Under loopy sum-product it is Bethe's."""
    messages: list[Array]
    """Under loopy sum-product, the logarithm of each batch's message to each of its categories."""

    def reshaped(self, change: Reshape) -> JointCategorical:
        def changed(arrays: list[Array]) -> list[Array]:
            return [change(array, array.ndim - self.entropy.ndim) for array in arrays]

        return JointCategorical(changed(self.marginals), change(self.entropy, 0), changed(self.messages))


@dataclass
class State:
    """Indexing it by a variable gives that one's belief, and by a factor that one's statistic."""

    beliefs: dict[Variable, Any] = field(default_factory=dict)
    """Each is a `Marginal` of its variable's family."""
    statistics: dict[Factor, SquaredResidual | Gaussian | Auxiliary] = field(default_factory=dict)
    """What a factor reads of a joint belief: its residual, its output's mean, or two multiplied ports side by side."""
    joints: dict[Tree | Block, JointGaussian] = field(default_factory=dict)
    categories: dict[TiedCategories, JointCategorical] = field(default_factory=dict)

    def __getitem__(self, key: Key) -> Any:
        return self.beliefs[key] if isinstance(key, Variable) else self.statistics[key]

    def __setitem__(self, key: Key, value: Any) -> None:
        if isinstance(key, Variable):
            self.beliefs[key] = value
        else:
            self.statistics[key] = value

    def __contains__(self, key: Key) -> bool:
        return key in self.beliefs or key in self.statistics

    def snapshot(self) -> Self:
        return type(self)(*map(dict, self._parts))

    def restore(self, snapshot: State) -> None:
        for part, earlier in zip(self._parts, snapshot._parts, strict=True):
            part.update(earlier)

    def keep(self, copies: Array, snapshot: State) -> None:
        """Go back to a snapshot in all the independent copies but these."""
        for part, earlier in zip(self._parts, snapshot._parts, strict=True):
            part.update({key: choose(copies, part[key], old) for key, old in earlier.items() if part[key] is not old})

    @property
    def _parts(self) -> tuple[dict[Any, Any], ...]:
        return self.beliefs, self.statistics, self.joints, self.categories
