"""previous: δ(outₜ − xₜ₋₁), with `first` in place of the step before the first."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from core.letters.kind import Dimensions, Tex
from core.letters.linear_map import LinearMap, Operands
from core.letters.ports import PortSpec
from core.linear.affine import Affine, take

_ALSO = ("categorical",)


class Previous(LinearMap):
    """A delay of one step along a plate."""

    name = "previous"
    title = "previous"
    symbol = "z⁻¹"
    tex_symbol = "z^{-1}"
    summary = "Gives x one step earlier along a plate. The first step gets the start."
    ports = (
        PortSpec("x", "x", "gaussian", "solid", "west", scalar=False, role="state", also=_ALSO),
        PortSpec(
            "first", "x₀", "gaussian", "solid", "north", "open", scalar=False, role="start", default=0.0, also=_ALSO
        ),
        PortSpec(
            "out", "x₋₁", "gaussian", "solid", "east", output=True, scalar=False, role="earlier state", also=_ALSO
        ),
    )
    same_dimension = ("out", "x", "first")
    source, initial = "x", "first"
    builder_method = "previous"

    def apply(self, operands: Operands) -> Affine:
        x, axis = operands.at["x"], operands.axis
        steps = np.arange(operands.length).reshape([-1 if each == axis else 1 for each in range(len(x.shape))])
        earlier = x.rearranged(lambda array: take(array, axis, np.maximum(steps - 1, 0)))
        return earlier.scaled(1.0 * (steps > 0)) + operands.at["first"].scaled(1.0 * (steps == 0))

    def lengths(self, known: Mapping[str, int], matrices: Mapping[str, tuple[int, ...]]) -> dict[str, int]:
        found = super().lengths(known, matrices)
        return {port: dim for port, dim in found.items() if port != "first" or known.get(port) != 0}

    def formula(self, at: Tex, dims: Dimensions) -> str:
        return at("x")

    def rxinfer(self, at: Mapping[str, str], dims: Dimensions) -> str:
        return at["x"]
