"""add: δ(out − a − b − c)."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce

from core.letters.kind import Dimensions, Tex
from core.letters.linear_map import LinearMap, Operands
from core.letters.ports import PortSpec
from core.linear.affine import Affine


class Add(LinearMap):
    """Exactly the sum of two or three terms. A scalar beside a vector is added to every component."""

    name = "add"
    title = "add"
    symbol = "+"
    glyph = "M0-8V8M-8 0H8"
    summary = "The output is exactly the sum of the terms."
    ports = (
        PortSpec("a", "a", "gaussian", "solid", "west", scalar=False, role="term", default=0.0),
        PortSpec("b", "b", "gaussian", "solid", "north", scalar=False, role="term", default=0.0),
        PortSpec("c", "c", "gaussian", "solid", "south", scalar=False, role="term", default=0.0, optional=True),
        PortSpec("out", "Σ", "gaussian", "solid", "east", output=True, scalar=False, role="sum"),
    )
    same_dimension = ("out", "a", "b", "c")
    invertible = ("a", "b", "c")
    builder_method = "add"

    def apply(self, operands: Operands) -> Affine:
        first, *rest = operands.at.values()
        return sum(rest, first)

    def lengths(self, known: Mapping[str, int], matrices: Mapping[str, tuple[int, ...]]) -> dict[str, int]:
        scalars = {port for port in self.invertible if known.get(port) == 0}
        return {port: dim for port, dim in super().lengths(known, matrices).items() if port not in scalars}

    def formula(self, at: Tex, dims: Dimensions) -> str:
        terms = ("a", "b", "c") if "c" in dims else ("a", "b")
        return " + ".join(map(at, terms))

    def rxinfer(self, at: Mapping[str, str], dims: Dimensions) -> str:
        def term(port: str) -> str:
            return f"{at[port]} * ones({dims['out']})" if dims["out"] and not dims[port] else at[port]

        # RxInfer's + takes two terms, and Julia reads a + b + c as one call with three.
        first, second, *rest = (term(port) for port in self.invertible if port in at)
        return reduce("({}) + {}".format, rest, f"{first} + {second}")

    def python(self, at: Mapping[str, str], options: Sequence[str] = ()) -> str:
        terms = [at[port] for port in self.invertible if port in at]
        result = [f"out={at['out']}"] if "out" in at else []
        return f"model.add({', '.join([*terms, *result, *options])})"
