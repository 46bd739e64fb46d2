"""pick: δ(out − x[index])."""

from __future__ import annotations

from collections.abc import Mapping

from core.letters.kind import Dimensions, Tex
from core.letters.linear_map import LinearMap, Operands
from core.letters.ports import PortSpec
from core.linear.affine import Affine, take


class Pick(LinearMap):
    """Each copy of the output is the copy of x that the index names. It gathers forwards and adds up backwards.

    An index that is not observed makes it a gate. Inside a run the output then keeps all the copies of x, and each
    factor beyond counts a copy with the probability that the index names it.
    """

    name = "pick"
    title = "pick"
    symbol = "[ ]"
    glyph = "M-12-8H-8M-12 0H-8M-12 8H-8M-6-8L6 0H12"
    tex_symbol = r"[\,]"
    summary = "Gives each row its own group's copy of x. With a category as its index, it makes a mixture."
    ports = (
        PortSpec("x", "x", None, None, "west", scalar=False, role="group effect", matrix=True),
        PortSpec("index", "g", "index", "solid", "north", "open", role="index", text=True, also=("categorical",)),
        PortSpec("out", "x[g]", None, None, "east", output=True, scalar=False, role="choice", matrix=True),
    )
    same_dimension = ("out", "x")
    source = "x"
    builder_method = "pick"

    def apply(self, operands: Operands) -> Affine:
        if (index := operands.index) is None:
            return operands.at["x"]
        return operands.at["x"].rearranged(lambda array: take(array, operands.axis, index))

    def formula(self, at: Tex, dims: Dimensions) -> str:
        return at("x")

    def rxinfer(self, at: Mapping[str, str], dims: Dimensions) -> str:
        return at["x"]
