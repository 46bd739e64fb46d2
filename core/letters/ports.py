"""What a port declares: its family, its part in the factor, how it is drawn and which values it may be fixed at."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from core.distributions import CATEGORICAL, FAMILIES, Constraint, Stroke
from core.distributions.gamma import POSITIVE
from core.graph import Marker, Side

Line = str
"""The name of a family's stroke, or “dashdot” for a score."""
SCORE_STROKE = Stroke("dashdot", (9, 4, 2, 4))
FIXED_PORTS = ("shape", "discrete", "index")
"""What a port may take in place of a family. These have no belief."""

COUNT = Constraint(
    "not-a-count", "a whole number from 0 up", lambda values: (values >= 0) & (values == np.rint(values))
)


@dataclass(frozen=True)
class PortSpec:
    name: str
    symbol: str
    family: str | None
    """The name of one of `FAMILIES`, or None for any. A `shape` or an `index` must be fixed. A `discrete` may be read
    out."""
    line: Line | None
    side: Side
    marker: Marker = "none"
    output: bool = False
    """Whether the factor is a density of this port, given the others."""
    scalar: bool = True
    role: str = "value"
    """Its part in the factor, as a noun for sentences: mean, weights, features, score, precision, rate, count…"""
    constraint: Constraint | None = None
    """By default the family's support. A shape must be positive."""
    default: float = 1.0
    """The value of a clamp that the editor puts here, and of an optional port that is left open."""
    optional: bool = False
    text: bool = False
    """Whether it takes labels as well as numbers."""
    matrix: bool = False
    """Whether a known value here may be a matrix."""
    also: tuple[str, ...] = ()
    """Other families that it takes, where the variable is declared as one or its other ports call for one."""
    partial: bool = False
    """Whether a vector that lacks some components still counts here, with those that it has."""

    @property
    def families(self) -> tuple[str, ...]:
        """Those that it takes, the usual one first. It is empty if the port takes any, or has no belief."""
        return tuple(name for name in (self.family, *self.also) if name is not None and name in FAMILIES)

    @property
    def values(self) -> Constraint | None:
        family = FAMILIES.get(self.family or "")
        return self.constraint or (family.support if family else POSITIVE if self.family == "shape" else None)


def category_port(
    name: str, symbol: str, side: Side, role: str = "category", output: bool = False, optional: bool = False
) -> PortSpec:
    line = CATEGORICAL.stroke.name
    return PortSpec(name, symbol, CATEGORICAL.name, line, side, output=output, role=role, optional=optional, text=True)
