"""What every kind of node declares. The palette, the checker, the engine and the pictures derive from it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import is_
from typing import Any, ClassVar, TypeVar

import numpy as np

from core.distributions import CATEGORICAL
from core.distributions.beliefs import Discrete, Gaussian
from core.distributions.messages import GammaMessage, GaussianMessage
from core.distributions.special import LOG_2PI
from core.graph.axes import Shape, joint_shape, sum_product_to, sum_to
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
Memory = dict[Hashable, tuple[tuple[object, ...], Any]]
TABLE = "table"
"""Where a letter finds its node's own table among the beliefs."""


@dataclass
class Copies:
    """The copies of one factor in one run."""

    shape: Shape
    present: Array | None = None
    """How much each copy counts: 0 where an observation is missing, and beyond a gate the probability of its state.
    None if all count once."""
    gap: Array | None = None
    """The output's expected squared distance from its mean, under a joint belief of the two."""
    location: Gaussian | None = None
    """The belief about the output's mean, where the weights' own belief would give it with fewer digits."""
    cross: tuple[str, Array] | None = None
    """One of two multiplied ports, and its covariance with the output under a joint belief of the two."""
    residual: Gaussian | None = None
    """The belief about the output less its mean, in place of `gap` where the precision is a matrix."""
    matrix: bool = False
    """Whether the factor's precision is a matrix."""
    observed: Array | None = None
    """1 for each component of a partly missing vector that is there, and 0 for the others."""
    joint: Array | None = None
    """The probability of each gate state together with each state of the output, where one belief covers both."""
    spanned: int | None = None
    """The axis of the plate whose copies the factor takes all together at one port. It is not on that plate."""
    spanned_size: int = 1
    auxiliary: Array | None = None
    """The sampler's draw of the variable that makes a `majorised` message a conditional, in each copy."""
    _memory: Memory = field(default_factory=dict)
    _shared: Memory = field(default_factory=dict)

    def weighted(self, weights: Array) -> Copies:
        return replace(self, present=weights if self.present is None else weights * self.present, _memory={})

    def spanned_last(self, array: Array) -> Array:
        """The array with the spanned plate's copies along a new last axis."""
        if self.spanned is None:
            return array[..., None]
        turned = array[..., None].swapaxes(self.spanned, -1)
        return turned if turned.shape[-1] >= self.spanned_size else turned.repeat(self.spanned_size, axis=-1)

    def spanned_back(self, array: Array) -> Array:
        return (array if self.spanned is None else array.swapaxes(self.spanned, -1))[..., 0]

    def masked(self, array: Array) -> Array:
        """Zero in the copies that do not count. `array` has plate axes, then any others."""
        if self.present is None:
            return array
        return array * self.present[(..., *[None] * (array.ndim - self.present.ndim))]

    def total(self, array: Array, onto: Shape) -> Array:
        if self.present is None:
            return sum_to(array, self.shape, onto)
        if np.isinf(array.max(initial=0)):  # What is impossible in a copy that does not count is harmless.
            array = np.where(self.masked(np.ones_like(array)) > 0, array, 0.0)
        return sum_product_to(self.present[(..., *[None] * (array.ndim - len(onto)))], array, self.shape, onto)

    def counts(self, category: Any, onto: Shape) -> Array:
        """How often each state of the output is expected to occur."""
        if self.joint is None:
            return self.total(category.probabilities, onto)
        return sum_to(self.joint, self.shape, onto)

    def counted(self, each: float, onto: Shape) -> Array:
        """The total of a number that is the same in every copy."""
        return self.remember((each, onto), (), lambda: self.total(np.full([1] * len(onto), each), onto))

    def remember(self, key: Hashable, inputs: tuple[object, ...], compute: Callable[[], Value]) -> Value:
        """Reuse the last value of `key` while its inputs are the very same objects. Beliefs never change in place."""
        return _recall(self._memory, key, inputs, compute)

    def share(self, key: Hashable, inputs: tuple[object, ...], compute: Callable[[], Value]) -> Value:
        """Like `remember`, for a value that does not depend on `present`. It outlasts a change of the weights."""
        return _recall(self._shared, key, inputs, compute)


def _recall(memory: Memory, key: Hashable, inputs: tuple[object, ...], compute: Callable[[], Value]) -> Value:
    known = memory.get(key)
    if known is None or not all(map(is_, known[0], inputs)):
        memory.pop(key, None)
        known = memory[key] = (inputs, compute())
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
    same_states: ClassVar[tuple[str, ...]] = ()
    """The ports, if any, that run over one plate of states."""
    spanned: ClassVar[str] = ""
    """The port, if any, at which one copy of the factor takes all the copies of a plate: `Node.along` if the node has
    a table, and otherwise the output's plate of states."""
    majorised: ClassVar[tuple[str, ...]] = ()
    """The ports whose message is that of a bound which touches the energy at the port's own present belief."""
    has_table: ClassVar[bool] = False
    """Whether its node holds a table with an axis for each category."""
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
        self.output = next((spec.name for spec in self.ports if spec.output), "")
        """The port that it is a density of. A potential has none."""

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

    def table_fault(self, table: Array, states: int, spanned: int) -> str:
        """If it spans a plate with a table of (state, copy): what is wrong with that, after “Its paths …”."""
        return ""

    def lower_bounds(self, dim: int) -> dict[str, float]:
        """What the values at some fixed ports must exceed, given the output's length."""
        return {}

    def predict(self, q: Beliefs) -> Discrete:
        """What a missing or read-out discrete output gets. One of any family gets its `message`."""
        raise self.lacks("predict")

    def draw(self, q: Beliefs, shape: Shape, random: np.random.Generator) -> Array:
        """A discrete output for each copy, given points at the other ports. Others are drawn from their `message`."""
        raise self.lacks("draw")

    def best_auxiliary(self, q: Beliefs, copies: Copies) -> Array:
        """The u at which the bound of its `majorised` ports touches the energy."""
        raise self.lacks("best_auxiliary")

    def draw_auxiliary(self, q: Beliefs, copies: Copies, random: np.random.Generator) -> Array:
        """If it has `majorised` ports: a draw of `Copies.auxiliary`, given points at its ports."""
        raise self.lacks("draw_auxiliary")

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


class CategoryLetter(Letter):
    """A factor with categories at some ports. Its table takes the place of an energy and of the messages to those."""

    def __init__(self) -> None:
        super().__init__()
        self.category_ports = tuple(spec.name for spec in self.ports if spec.family == CATEGORICAL.name)

    def log_table(self, q: Beliefs, copies: Copies) -> Array:
        """E[log f] over the other ports' beliefs: the plate axes, then one axis for each wired category."""
        raise self.lacks("log_table")

    def probabilities(self, q: Beliefs, copies: Copies) -> Array:
        """E[f] in the same form. A missing or read-out output is predicted by it."""
        raise self.lacks("probabilities")


class Link(Letter):
    """A delta function that pairs a Gaussian score with a precision, copy by copy, so that the two share one belief."""

    deterministic = True
    score: ClassVar[str]
    precision: ClassVar[str]
