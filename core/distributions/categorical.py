"""The categorical family: one of a few named states. Tied categories are solved together, by `core.discrete`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr, softmax

from core.caching import cached
from core.distributions.dirichlet import SIMPLEX
from core.distributions.distribution import Distribution, Marginal, Reshape, Span, floats
from core.distributions.family import Family, Placer, RxInferNames, Stroke
from core.graph.axes import Shape
from core.graph.data import Array
from core.problems import GraphError


class Categorical(Marginal):
    """The probability of each state, along the last axis. Its mean and variance are those of the states' indicators."""

    family = "categorical"
    vector = True

    def __init__(self, probabilities: ArrayLike) -> None:
        self.mean = self.probabilities = floats(probabilities)

    @classmethod
    def certain(cls, positions: Array, states: int) -> Categorical:
        # States come first in memory, where numpy is fastest on many rows.
        return cls(np.moveaxis(1.0 * (np.arange(states).reshape(-1, *[1] * positions.ndim) == positions), 0, -1))

    @property
    def states(self) -> tuple[str, ...]:
        """Their names, if it comes from a result."""
        return self.origin.states if self.origin else ()

    @cached
    def positions(self) -> Array | None:
        """The position of each copy's state, if all are certain."""
        return self.probabilities.argmax(axis=-1) if (self.probabilities.max(axis=-1) == 1).all() else None

    @property
    def var(self) -> Array:
        return self.probabilities * np.maximum(1 - self.probabilities, 0)

    @property
    def entropy(self) -> Array:
        return entr(self.probabilities).sum(axis=-1)

    def quantile(self, probability: float) -> Array:
        return 1.0 * (probability > 1 - self.probabilities)

    def draw(self, shape: Shape, random: np.random.Generator) -> Any:
        """A certain belief stands for a drawn state."""
        totals = self.probabilities.cumsum(axis=-1)
        below = totals[..., :-1] <= random.random(shape)[..., None] * totals[..., -1:]
        return Categorical.certain(below.sum(axis=-1), totals.shape[-1])

    def as_message(self) -> CategoricalMessage:
        with np.errstate(divide="ignore"):
            return CategoricalMessage(np.log(self.probabilities))

    def in_range(self, with_variance: bool) -> Array:
        return np.isfinite(self.probabilities)

    @property
    def position(self) -> Array:
        """Categories are compared between sweeps, but never extrapolated."""
        return self.probabilities

    def parameters(self) -> dict[str, Array]:
        return {"probabilities": self.probabilities}

    def span(self) -> Span:
        return None

    def reshaped(self, change: Reshape) -> Self:
        return type(self)(change(self.probabilities, 1))


@dataclass(eq=False, repr=False)
class CategoricalMessage(Distribution):
    """The logarithm of each state's weight."""

    logs: Array
    family = "categorical"

    def __mul__(self, other: CategoricalMessage) -> CategoricalMessage:
        return CategoricalMessage(self.logs + other.logs)

    def __pow__(self, power: Array | float) -> CategoricalMessage:
        """A state that is ruled out stays so."""
        return CategoricalMessage(np.where(np.isinf(self.logs), -np.inf, self.logs * np.asarray(power)[..., None]))

    def normalised(self) -> Categorical:
        return Categorical(softmax(self.logs, axis=-1))

    def parameters(self) -> dict[str, Array]:
        return self.normalised().parameters()

    def span(self) -> Span:
        return None

    def reshaped(self, change: Reshape) -> Self:
        return type(self)(change(self.logs, 1))


class CategoricalFamily(Family):
    name = prior = "categorical"
    title, noun = "categorical", "category"
    stroke = Stroke("dotted", (1.5, 3.5))
    beliefs = (Categorical,)
    builder_method = "category"
    rxinfer = RxInferNames("Categorical", "vague(Categorical, {length})", "vague(Categorical, {length})")
    bounded = has_states = True
    axes = 1

    def flat(self, single: Shape, dim: int | None) -> CategoricalMessage:
        return CategoricalMessage(np.zeros((*single, dim or 1)))

    def start(self, prior: CategoricalMessage) -> Categorical:
        return prior.normalised()

    def given(self, belief: Categorical, place: Placer, dim: int | None) -> Categorical:
        probabilities = place(belief.probabilities, 1)
        if not SIMPLEX.allows(probabilities).all():
            raise GraphError(f"it must hold {SIMPLEX.requirement}.")
        return Categorical(probabilities / probabilities.sum(axis=-1, keepdims=True))


CATEGORICAL = CategoricalFamily()
