"""What all beliefs and messages share: arrays of distributions, plate axes first."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from core.caching import cached
from core.graph.axes import Shape
from core.graph.data import Array
from core.problems import Unsupported

Span = tuple[float, float] | None
Reshape = Callable[[Array, int], Array]
"""Acts on the plate axes of an array; the second argument counts the trailing axes that are not plates."""
Reshapable = TypeVar("Reshapable", bound=Any)

SPAN_TAIL, SPAN_IN_STDS = 1e-3, 4
_RESTART_SPREAD = 2.0
_BISECTIONS = 50


def floats(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=float)


def interval(low: Array, high: Array) -> Span:
    least, greatest = float(np.min(low)), float(np.max(high))
    return (least, greatest) if np.isfinite([least, greatest]).all() and least < greatest else None


def invert_cdf(cdf: Callable[[Array], Array], probability: float, low: Array, high: Array) -> Array:
    """The quantile, by bisection between bounds on it."""
    for _ in range(_BISECTIONS):
        below = cdf(middle := 0.5 * (low + high)) < probability
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return high


def choose(where: Array, first: Reshapable, second: Reshapable) -> Reshapable:
    """The first in the copies where a condition holds, and the second elsewhere. Both are of one type and form."""
    arrays: list[Array] = []

    def collect(array: Array, _: int) -> Array:
        arrays.append(array)
        return array

    second.reshaped(collect)
    return first.reshaped(lambda array, trailing: np.where(where[(..., *[None] * trailing)], array, arrays.pop(0)))


class Origin(NamedTuple):
    """Where a belief from a result came from, so that `fixed` can use it in a graph of other rows."""

    labels: Mapping[str, Sequence[str]]
    """The names of its copies, for those of its plates that have them."""
    plates: tuple[str, ...]
    joint: Any = None
    """For a corrected belief, the linear response that knows its covariance with the others."""
    name: str = ""
    states: tuple[str, ...] = ()
    """The names of its states, if it has any."""


class Distribution:
    """What beliefs and messages share, so that an inspector can show any of them.

    Each has a `family`, its `parameters()`, a `log_density(x)` up to a constant, and a `span()`, which is a range to
    plot. A belief also has the arrays `mean`, `var` and `std`.
    """

    family: ClassVar[str]
    origin: Origin | None = None

    def parameters(self) -> dict[str, Array]:
        raise self.lacks("parameters")

    def log_density(self, x: Array) -> Array:
        """Up to a constant, for one scalar copy."""
        raise self.lacks("log_density")

    def span(self) -> Span:
        """Where one scalar copy has nearly all its mass; None for a point or an improper message."""
        raise self.lacks("span")

    def reshaped(self, change: Reshape) -> Self:
        raise self.lacks("reshaped")

    def lacks(self, method: str) -> Unsupported:
        return Unsupported(f"the family “{self.family}”", f"{type(self).__name__}.{method}")

    def __repr__(self) -> str:
        fields = (
            f"{name}={np.array2string(value, precision=6, threshold=12)}" for name, value in self.parameters().items()
        )
        return f"{type(self).__name__}({', '.join(fields)})"


class Marginal(Distribution):
    """A belief about one variable. It has a `mean` and a `var` and, if it is to be updated, an `entropy`."""

    vector = False
    """Whether the last axis of `mean` holds a vector's components."""
    mean: Any
    var: Any

    @property
    def std(self) -> Array:
        return np.sqrt(self.var)

    @property
    def entropy(self) -> Array:
        raise self.lacks("entropy")

    def cdf(self, x: Array) -> Array:
        """The distribution function of each number in it. A mixture's quantiles need it."""
        raise self.lacks("cdf")

    def quantile(self, probability: float) -> Array:
        raise self.lacks("quantile")

    def draw(self, shape: Shape, random: np.random.Generator) -> Point:
        """One value for each copy."""
        raise self.lacks("draw")

    def as_message(self) -> Any:
        """The message that it is the normalised form of."""
        raise self.lacks("as_message")

    def in_range(self, with_variance: bool) -> Array:
        """Where floating point still holds it."""
        return np.isfinite(self.mean) & (np.isfinite(self.var) if with_variance else True)

    def widened(self, factor: float) -> Marginal:
        """With about this many times the variance, so that a sampler's chains start apart. Any belief is valid."""
        return self

    @property
    def position(self) -> Array:
        """Where it is, in coordinates that have no bounds. Runs are compared and extrapolated in them."""
        raise self.lacks("position")

    def moved(self, step: Array) -> Self:
        """With `step` added to its position."""
        raise self.lacks("moved")

    @property
    def inverse_variance(self) -> Array | float:
        """One over the variance of the position, which makes positions of any units comparable."""
        return 1.0

    def distance(self, before: Marginal) -> float:
        """The largest change of any copy since an earlier sweep."""
        return float(np.abs(self.position - before.position).max())

    def scattered(self, shape: Shape, random: np.random.Generator) -> Self:
        """Moved at random, for a restart."""
        return self.moved(-_RESTART_SPREAD * random.standard_normal(shape + self.position.shape[len(shape) :]))


class Point(Marginal):
    """A known value.

    It is the belief about what data decides across a link or a linear map.
    """

    family = "point"

    def __init__(self, value: ArrayLike, vector: bool = False) -> None:
        self.mean = floats(value)
        self.vector = vector

    @property
    def var(self) -> Array:
        return np.zeros_like(self.mean)

    total_var = 0.0

    @cached
    def mean_log(self) -> Array:
        return np.log(self.mean)

    def cdf(self, x: Array) -> Array:
        return 1.0 * (x >= self.mean)

    def quantile(self, probability: float) -> Array:
        return self.mean

    def draw(self, shape: Shape, random: np.random.Generator) -> Point:
        return self

    def parameters(self) -> dict[str, Array]:
        return {"value": self.mean}

    def log_density(self, x: Array) -> Array:
        return np.where(x == self.mean, 0.0, -np.inf)

    def span(self) -> Span:
        return None

    def reshaped(self, change: Reshape) -> Self:
        return type(self)(change(self.mean, self.vector), self.vector)


class Discrete(Marginal):
    """The mean and variance of a count or a yes/no outcome that is missing or read out."""

    family = "discrete"

    def __init__(self, mean: ArrayLike, var: ArrayLike) -> None:
        self.mean, self.var = np.broadcast_arrays(floats(mean), floats(var))

    def in_range(self, with_variance: bool) -> Array:
        """The variance is infinite where an input is missing."""
        return np.isfinite(self.mean)

    def parameters(self) -> dict[str, Array]:
        return {"mean": self.mean, "variance": self.var}

    def span(self) -> Span:
        """None, because two moments give no curve to draw."""
        return None

    def reshaped(self, change: Reshape) -> Self:
        return type(self)(change(self.mean, 0), change(self.var, 0))
