"""What a port declares: its family, its part in the factor, how it is drawn and which values it may be fixed at."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from core.graph import Marker, Side
from core.graph.data import Array

Line = Literal["solid", "dashed", "dashdot"]
PortFamily = Literal["gaussian", "gamma", "shape", "discrete", "index"]


@dataclass(frozen=True)
class Constraint:
    """The values that a clamp or an observation may give a port."""

    code: str
    """The code of the problem when a value breaks it."""
    requirement: str
    """Completes “It must be …”."""
    allows: Callable[[Array], Array]


POSITIVE = Constraint("not-positive", "positive", lambda values: values > 0)
COUNT = Constraint(
    "not-a-count", "a whole number from 0 up", lambda values: (values >= 0) & (values == np.rint(values))
)


@dataclass(frozen=True)
class PortSpec:
    name: str
    symbol: str
    family: PortFamily | None
    """None takes any family. A `shape` or an `index` has no belief and must be fixed. A `discrete` may be read out."""
    line: Line | None
    side: Side
    marker: Marker = "none"
    output: bool = False
    """Whether the factor is a density of this port, given the others."""
    scalar: bool = True
    role: str = "value"
    """Its part in the factor, as a noun for sentences: mean, weights, features, score, precision, rate, count…"""
    constraint: Constraint | None = None
    """Gamma and shape ports must be positive unless they say otherwise."""
    default: float = 1.0
    """The value of a clamp that the editor puts here, and of an optional port that is left open."""
    optional: bool = False
    text: bool = False
    """Whether it takes labels as well as numbers."""
    matrix: bool = False
    """Whether a known value here may be a matrix."""

    @property
    def values(self) -> Constraint | None:
        return self.constraint or (POSITIVE if self.family in ("gamma", "shape") else None)
