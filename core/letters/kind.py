"""What every kind of node declares. The palette, the checker, the engine and the pictures derive from it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from operator import is_
from typing import Any, ClassVar, TypeVar

import numpy as np

from core.distributions.beliefs import Discrete, Gaussian
from core.distributions.messages import GammaMessage, GaussianMessage
from core.distributions.special import LOG_2PI
from core.graph.axes import Shape, joint_shape, sum_to
from core.graph.data import Array
from core.letters.ports import PortSpec
from core.linear.affine import Affine
from core.problems import Unsupported

Beliefs = Mapping[str, Any]
"""The belief at each port. The checker has made sure that each is of its port's family."""
Value = TypeVar("Value")
Dimensions = Mapping[str, int | None]
"""The length of the vector at each wired port, or None for a scalar."""
Tex = Callable[..., str]
"""(port, power="") → the TeX of the variable at that port, raised to the power."""


@dataclass
class Copies:
    """The copies of one factor in one run."""

    shape: Shape
    present: Array | None = None
    """1 for the copies that count and 0 for those with a missing observation; None if all count."""
    gap: Array | None = None
    """The output's expected squared distance from its mean, under a joint belief of the two."""
    location: Gaussian | None = None
    """The belief about the output's mean, where the weights' own belief would give it with fewer digits."""
    cross: tuple[str, Array] | None = None
    """One of two multiplied ports, and its covariance with the output under a joint belief of the two."""
    _memory: dict[Hashable, tuple[tuple[object, ...], Any]] = field(default_factory=dict)

    def masked(self, array: Array) -> Array:
        """Zero in the copies that do not count. `array` has plate axes, then any others."""
        if self.present is None:
            return array
        return array * self.present[(..., *[None] * (array.ndim - self.present.ndim))]

    def total(self, array: Array, onto: Shape) -> Array:
        if self.present is None and onto == self.shape:
            return array
        return sum_to(self.masked(array), self.shape, onto)

    def counted(self, each: float, onto: Shape) -> Array:
        """The total of a number that is the same in every copy."""
        return self.remember((each, onto), (), lambda: self.total(np.full([1] * len(onto), each), onto))

    def remember(self, key: Hashable, inputs: tuple[object, ...], compute: Callable[[], Value]) -> Value:
        """Reuse the last value of `key` while its inputs are the very same objects. Beliefs never change in place."""
        known = self._memory.get(key)
        if known is None or not all(map(is_, known[0], inputs)):
            self._memory.pop(key, None)
            known = self._memory[key] = (inputs, compute())
        return known[1]


class Kind:
    name: ClassVar[str]
    title: ClassVar[str]
    symbol: ClassVar[str]
    summary: ClassVar[str]
    ports: ClassVar[tuple[PortSpec, ...]]
    glyph: ClassVar[str] = ""
    """SVG strokes around the node's centre, drawn in place of a symbol that few fonts have."""
    tex_symbol: ClassVar[str] = ""
    """The symbol in TeX mathematics, where it is not simply the same characters."""
    in_paper: ClassVar[bool] = False
    """Whether it is one of the paper's five letters, which come first in the palette."""

    def __init__(self) -> None:
        self.port = {spec.name: spec for spec in self.ports}


class Letter(Kind):
    """A factor. Everything that the checker, the engine, the sampler and the exports need to know of it is here."""

    deterministic: ClassVar[bool] = False
    """Whether it is a delta function, which has no energy and sends no mean-field message."""
    same_dimension: ClassVar[tuple[str, ...]] = ()
    """The ports, if any, that may carry vectors of one length."""
    broadcast: ClassVar[str] = ""
    """The port, if any, at which a constant stands for the same number in every component of the output."""
    multiplied: ClassVar[tuple[str, ...]] = ()
    """The two ports, if any, whose inner product the factor takes."""
    structured_ports: ClassVar[tuple[str, ...]] = ()
    """The output and its mean, if `Node.structured` can put the two in one belief."""
    site: ClassVar[str] = ""
    """The Gaussian port, if any, in which the log-density is not quadratic. Its `message` is then a Gaussian site: the
    one with the energy's gradient at that port's present belief."""
    builder_method: ClassVar[str] = ""
    """The method of `Model` that adds it. Without one it is added by `Model.factor`."""
    rxinfer_left: ClassVar[str] = ""
    """The port on the left of RxInfer's ~, where that is not the output."""

    def __init__(self) -> None:
        super().__init__()
        self.output = next(spec.name for spec in self.ports if spec.output)

    def lacks(self, method: str) -> Unsupported:
        return Unsupported(f"the letter “{self.name}”", f"{type(self).__name__}.{method}")

    def supplies(self, method: str) -> bool:
        return getattr(type(self), method) is not getattr(Letter, method)

    def message(self, port: str, q: Beliefs, copies: Copies, onto: Shape) -> Any:
        """exp E[log f] over the other ports' beliefs, multiplied over the plates that `onto` lacks."""
        raise self.lacks("message")

    def energy(self, q: Beliefs, copies: Copies, onto: Shape) -> Array:
        """−E[log f], summed over the plates that `onto` lacks."""
        raise self.lacks("energy")

    def exponent(self, port: str, dim: int, fixed: Mapping[str, Array]) -> Array | float:
        """The power of a precision in one copy of the factor, given the output's length and the ports that have no
        belief. No belief changes it, so `check` can use it."""
        raise self.lacks("exponent")

    def conflict(self, fixed: Mapping[str, Array]) -> tuple[Array, str] | None:
        """The copies in which the fixed ports' values are impossible together, and what the output must be instead."""
        return None

    def predict(self, q: Beliefs) -> Discrete:
        """What a missing or read-out discrete output gets. One of any family gets its `message`."""
        raise self.lacks("predict")

    def draw(self, q: Beliefs, shape: Shape, random: np.random.Generator) -> Array:
        """A discrete output for each copy, given points at the other ports. Others are drawn from their `message`."""
        raise self.lacks("draw")

    def formula(self, at: Tex, dims: Dimensions) -> str:
        """The factor in TeX."""
        raise self.lacks("formula")

    def rxinfer(self, at: Mapping[str, str], dims: Dimensions) -> str:
        """Its line in an RxInfer model, given the Julia term at each wired port."""
        raise self.lacks("rxinfer")

    def python(self, at: Mapping[str, str], options: Sequence[str] = ()) -> str:
        """The call that adds it to a `Model` named `model`. `options` are further keyword arguments, as source."""
        ports = sorted(at, key=lambda port: (port != self.output, self.port[port].role == "precision"))
        arguments = ", ".join([*(f"{port}={at[port]}" for port in ports), *options])
        if self.builder_method:
            return f"model.{self.builder_method}({arguments})"
        return f'model.factor("{self.name}", {arguments})'


class GaussianLetter(Letter):
    """A Gaussian density whose precision is the port `tau`."""

    def location(self, at: Mapping[str, Affine]) -> Affine:
        """The output's mean as a function of the other Gaussian ports, when one of any two multiplied is known."""
        raise self.lacks("location")

    def joint_message(self, side: str, q: Beliefs, copies: Copies) -> GaussianMessage:
        """Each copy's message to the output and one of two multiplied unknowns, one after the other."""
        raise self.lacks("joint_message")

    def exponent(self, port: str, dim: int, fixed: Mapping[str, Array]) -> float:
        return dim / 2

    def energy(self, q: Beliefs, copies: Copies, onto: Shape) -> Array:
        tau = q["tau"]
        groups = joint_shape(tau.mean.shape, onto)
        fit = self.message("tau", q, copies, groups)
        assert isinstance(fit, GammaMessage)
        scale = copies.remember("scale", (fit.a, tau), lambda: fit.a * (LOG_2PI - tau.mean_log))
        return sum_to(scale + fit.b * tau.mean, groups, onto)


class Link(Letter):
    """A delta function that pairs a Gaussian score with a precision, copy by copy, so that the two share one belief."""

    deterministic = True
    score: ClassVar[str]
    precision: ClassVar[str]
