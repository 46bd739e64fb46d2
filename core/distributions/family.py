"""What a family of beliefs declares. The checker, engine, correction, sampler, pictures and exports all ask it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

import numpy as np

from core.distributions.distribution import Marginal, Point, choose
from core.distributions.special import square_root
from core.graph.axes import Shape
from core.graph.data import Array
from core.problems import GraphError, Unsupported


@dataclass(frozen=True)
class Constraint:
    """The values that a clamp or an observation may give a port."""

    code: str
    """The code of the problem when a value breaks it."""
    requirement: str
    """Completes “It must be …”."""
    allows: Callable[[Array], Array]
    axes: int = 0
    """How many of the last axes it judges together: 1 for a vector and 2 for a matrix."""


@dataclass(frozen=True)
class Stroke:
    """How the edges of a family are drawn."""

    name: str
    dashes: tuple[float, ...] = ()
    """The lengths of its strokes and gaps in turn, in pixels."""


@dataclass(frozen=True)
class RxInferNames:
    """A family's Julia source. `{length}` stands for a vector's length or the number of states."""

    form: str
    """The type that a belief is projected to."""
    start: str
    nearly_flat: str


class Placer(Protocol):
    def __call__(self, array: Array, trailing: int, positive: bool = False) -> Array:
        """One array of a caller's belief, checked and put on a run's axes."""


class Family:
    """The beliefs and messages that one kind of variable has. A method that is left out is refused by name.

    Its message multiplies with `*`, is raised to a power with `**`, and gives a belief by `normalised()`.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    """Its distribution's name, as in “a Gamma belief”."""
    noun: ClassVar[str]
    """What one of its variables is called, as in “a precision”."""
    stroke: ClassVar[Stroke]
    beliefs: ClassVar[tuple[type[Marginal], ...]]
    """The types of its beliefs, the usual one first."""
    support: ClassVar[Constraint | None] = None
    axes: ClassVar[int] = 0
    """How many axes its mean always has beyond the plates: 1 for a vector and 2 for a matrix."""
    has_states: ClassVar[bool] = False
    """Whether its last axis runs over the copies of a plate of states."""
    typical: ClassVar[float] = 1.0
    """A value inside the support, which stands in for missing ones."""
    prior: ClassVar[str] = ""
    """The letter that the editor adds as a prior."""
    builder_method: ClassVar[str] = ""
    """The method of `Model` that declares one. Without one it is declared by `Model.variable`."""
    rxinfer: ClassVar[RxInferNames | None] = None
    log_scale: ClassVar[bool] = False
    """Whether its values are plotted and compared as logarithms, which are then its `coordinates`."""
    ends_in_readout: ClassVar[bool] = False
    """Whether the editor ends an open output with a read-out, and not with unity."""

    @property
    def signed(self) -> bool:
        """Whether its values may be negative."""
        return (
            self.support is None
            or self.axes > 1
            or bool(np.all(self.support.allows(np.full([1] * self.axes, -abs(self.typical)))))
        )

    def lacks(self, method: str) -> Unsupported:
        return Unsupported(f"the family “{self.name}”", f"{type(self).__name__}.{method}")

    def supplies(self, method: str) -> bool:
        return getattr(type(self), method) is not getattr(Family, method)

    # Properness

    bounded: ClassVar[bool] = False
    """Whether a flat message is a density, so that a variable needs no prior."""
    least_exponent: ClassVar[float | None] = None
    """If factors can determine a variable that has no prior: the power that their `exponent`s must add up to exceed."""

    @property
    def remedy(self) -> str:
        """For a variable that nothing determines."""
        return f"Give it a {self.prior} prior, or clamp it" if self.prior else "Give it a prior, or clamp it"

    # Running

    def flat(self, single: Shape, dim: int | None) -> Any:
        """The message that says nothing."""
        raise self.lacks("flat")

    def start(self, prior: Any) -> Marginal:
        """The first belief, given the product of the priors' messages. It is flat in copies that have no prior."""
        raise self.lacks("start")

    def normalised(self, product: Any, diagonal: bool) -> Marginal:
        """The best belief, given all the messages on a variable."""
        return product.normalised()

    def slope(self, product: Any, best: Any, away: Array) -> tuple[Array, Array]:
        """The free energy's gradient at `away` from the best belief's position, and the covariance of that position.

        Without it, runs are extrapolated but take no quasi-Newton steps in this family.
        """
        raise self.lacks("slope")

    # Given and missing values

    def known(self, values: Array, vector: bool) -> Marginal:
        """The values of a clamp or an observation, as the letters read them."""
        return Point(values, vector)

    def broadcast(self, constant: Array, length: int) -> Array:
        """The vector or matrix that one number stands for."""
        return constant[..., None].repeat(length, axis=-1)

    def given(self, belief: Any, place: Placer, dim: int | None) -> Marginal:
        """A caller's belief, for `fixed` or `start`."""
        placed: Marginal = belief.reshaped(place)
        if not placed.in_range(with_variance=True).all():
            raise GraphError(f"its parameters are not those of a {self.title} distribution.")
        return placed

    def merged(self, where: Array, first: Any, second: Any) -> Marginal:
        """The first belief in some copies, and the second in the others."""
        return choose(where, first, second)

    def certain(self, values: Array) -> Marginal:
        """A belief so sharp that it stands for known values."""
        raise self.lacks("certain")

    def filled(self, missing: Array, product: Any, known: Array) -> Marginal:
        """The known values where they are present, and what the messages say where they are missing."""
        return choose(missing, product.normalised(), self.certain(known))

    def blanked(self, missing: Array, belief: Any) -> Marginal:
        """With an infinite variance in the copies of which nothing is known."""
        raise self.lacks("blanked")

    # Linear response. It takes a belief as Gaussian in coordinates that have no bounds.

    def coordinates(self, belief: Any) -> Any:
        """The mean and covariance of the coordinates, as a Gaussian."""
        raise self.lacks("coordinates")

    def centre(self, belief: Any) -> Array:
        """Their mean alone, with an axis for components."""
        gaussian = self.coordinates(belief)
        return gaussian.mean if gaussian.vector else gaussian.mean[..., None]

    def value(self, coordinates: Array) -> Array:
        """The values that have these coordinates. A single coordinate has no axis of its own."""
        raise self.lacks("value")

    def coordinate_names(self, label: str) -> list[str]:
        """For the rows of a covariance matrix."""
        raise self.lacks("coordinate_names")

    def roots(self, belief: Any) -> tuple[Array, Array | None]:
        """Square roots of the coordinates' covariance: the part that factors feel, and any part that none does."""
        gaussian = self.coordinates(belief)
        return square_root(gaussian.cov if gaussian.vector else gaussian.spread[..., None, None]), None

    def shifted(self, belief: Any, change: Array) -> Any:
        """What the letters read in place of a belief when the part that they feel has changed."""
        raise self.lacks("shifted")

    def gradient(self, message: Any, belief: Any) -> Array:
        """The derivatives of a message's energy with respect to that change."""
        raise self.lacks("gradient")

    def units(self, belief: Any) -> Array:
        """The size of a large change in each coordinate."""
        return np.ones(self.centre(belief).shape[-1])

    def log_gradient(self, message: Any, belief: Any) -> Array:
        """The rest of those derivatives, with respect to the whole coordinates. Only a gate makes them matter."""
        raise self.lacks("log_gradient")

    def corrected(self, coordinates: Any, belief: Any | None) -> Marginal:
        """The belief whose coordinates have a corrected covariance. A prediction has no variational `belief`."""
        raise self.lacks("corrected")

    def coordinate_of(self, values: Array) -> tuple[Array, Array | float]:
        """The inverse of an increasing `value`, and the logarithm of its slope. Without it, a missing or read-out
        variable keeps its variational figures."""
        raise self.lacks("coordinate_of")

    def rough(self, belief: Any) -> str:
        """If a belief is far from Gaussian in its coordinates: the name of the distribution that it is taken for."""
        return ""

    def displaced(self, belief: Any, change: Array) -> Point:
        """The values whose coordinates are this far from the centre. A skewed family can restore its shape here."""
        return self.point(self.centre(belief) + change)

    def drawn(self, belief: Any, cov: Array, changes: Array) -> Array:
        """Values for changes of a corrected covariance, along an axis after the plates. Without it, `displaced` gives
        them, which serves unless `corrected` moves the mean far."""
        raise self.lacks("drawn")

    def point(self, coordinates: Array) -> Point:
        """The values of coordinates that have an axis for components."""
        values = self.value(coordinates if coordinates.shape[-1] > 1 else coordinates[..., 0])
        return Point(values, vector=np.ndim(values) >= coordinates.ndim)
