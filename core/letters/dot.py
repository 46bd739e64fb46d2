"""dot: δ(out − wᵀφ), with one side known."""

from __future__ import annotations

from collections.abc import Mapping

from core.letters.kind import Dimensions, Tex
from core.letters.linear_map import LinearMap, Operands
from core.letters.ports import PortSpec
from core.linear.affine import Affine


class Dot(LinearMap):
    """The inner product of two vectors, a matrix times a vector, or a number times anything."""

    name = "dot"
    title = "dot"
    symbol = "·"
    glyph = "M-9-8L10 0L-9 8Z"
    tex_symbol = r"\rhd"
    summary = "The output is exactly wᵀφ, or a matrix times a vector. One side is known."
    ports = (
        PortSpec("w", "w", "gaussian", "solid", "west", "filled", scalar=False, role="weights", matrix=True),
        PortSpec("phi", "φ", "gaussian", "solid", "north", "open", scalar=False, role="features", matrix=True),
        PortSpec("out", "z", "gaussian", "solid", "east", output=True, scalar=False, role="product"),
    )
    multiplied = constant_sides = ("w", "phi")
    builder_method = "dot"

    def apply(self, operands: Operands) -> Affine:
        if operands.matrices:
            (matrix,), (vector,) = operands.matrices.values(), operands.at.values()
            return vector.mapped(matrix)
        known, other = sorted(operands.at.values(), key=lambda side: bool(side.terms))
        if known.dim == other.dim:
            return other.mapped(known.offset[..., None, :])
        return other.scaled(known.offset[..., 0]) if known.dim == 1 else other.mapped(known.offset[..., None])

    def lengths(self, known: Mapping[str, int], matrices: Mapping[str, tuple[int, ...]]) -> dict[str, int]:
        for port, (rows, columns) in matrices.items():
            return {"phi" if port == "w" else "w": columns, "out": rows}
        sides = [known.get(port) for port in self.multiplied]
        if vector := next(filter(None, sides), 0):
            return {"out": vector} if 0 in sides else {"w": vector, "phi": vector, "out": 0}
        if known.get("out") and None in sides:
            return {self.multiplied[sides.index(None)]: known["out"]}
        return {"out": 0} if sides == [0, 0] else {}

    def formula(self, at: Tex, dims: Dimensions) -> str:
        if dims.get("w") and dims.get("phi") and not dims.get("out"):
            return at("w", r"\top") + at("phi")
        return rf"{at('w')}\cdot {at('phi')}"

    def rxinfer(self, at: Mapping[str, str], dims: Dimensions) -> str:
        if dims["w"] and dims["phi"] and not dims["out"]:
            return f"dot({at['phi']}, {at['w']})"
        return f"{at['w']} * {at['phi']}"
