"""What every kind of node declares. The palette, the checker, the engine and the pictures derive from it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from operator import is_
from typing import Any, ClassVar, Literal, TypeVar

import numpy as np

from core.distributions.messages import GammaMessage, GaussianMessage
from core.distributions.special import LOG_2PI
from core.graph import Marker, Side
from core.graph.axes import Shape, joint_shape, sum_to
from core.graph.data import Array

Line = Literal["solid", "dashed", "dashdot"]
Beliefs = Mapping[str, Any]
"""The belief at each port. The checker has made sure that each is of its port's family."""
Value = TypeVar("Value")


@dataclass(frozen=True)
class PortSpec:
    name: str
    symbol: str
    family: Literal["gaussian", "gamma", "shape"] | None
    """None takes any family. A shape must be clamped."""
    line: Line | None
    side: Side
    marker: Marker = "none"
    output: bool = False
    """Whether the factor is a density of this port, given the others."""
    scalar: bool = True


@dataclass
class Copies:
    """The copies of one factor in one run."""

    shape: Shape
    present: Array | None = None
    """1 for the copies that count and 0 for those with a missing observation; None if all count."""
    gap: Array | None = None
    """E‖y − μ‖² under a joint belief, in place of the value that the two marginals give."""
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

    def __init__(self) -> None:
        self.port = {spec.name: spec for spec in self.ports}


class Letter(Kind):
    """A factor. Those that are not deterministic send mean-field messages."""

    same_dimension: ClassVar[tuple[str, ...]] = ()
    """The two ports, if any, that may carry vectors of one length."""

    def message(self, port: str, q: Beliefs, copies: Copies, onto: Shape) -> GaussianMessage | GammaMessage:
        """exp E[log f] over the other ports' beliefs, multiplied over the plates that `onto` lacks."""
        raise NotImplementedError

    def energy(self, q: Beliefs, copies: Copies, onto: Shape) -> Array:
        """−E[log f], summed over the plates that `onto` lacks."""
        raise NotImplementedError

    def exponent(self, port: str, dim: int, alpha: Array | None) -> Array | float:
        """The power of a precision in one copy of the factor. No belief changes it, so `check` can use it."""
        raise NotImplementedError


class GaussianLetter(Letter):
    """A Gaussian density whose precision is the port `tau`."""

    def energy(self, q: Beliefs, copies: Copies, onto: Shape) -> Array:
        tau = q["tau"]
        groups = joint_shape(tau.mean.shape, onto)
        fit = self.message("tau", q, copies, groups)
        assert isinstance(fit, GammaMessage)
        scale = copies.remember("scale", (fit.a, tau), lambda: fit.a * (LOG_2PI - tau.mean_log))
        return sum_to(scale + fit.b * tau.mean, groups, onto)
