"""potential: any table of weights that are not negative, on the states of some categories."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from core.graph import Side
from core.graph.data import Array
from core.letters.kind import TABLE, Beliefs, CategoryLetter, Copies, Dimensions, Tex
from core.letters.ports import category_port

_SIDES: tuple[Side, ...] = ("west", "east", "north", "south")


class Potential(CategoryLetter):
    """ψ(a, b, …). `Node.table` has an axis for each wired port in order. It is a density of none of them."""

    name = title = builder_method = "potential"
    symbol, tex_symbol = "ψ", r"\psi"
    summary = "A weight for each combination of its categories' states, such as a parity check."
    ports = tuple(category_port(name, name, _SIDES[n % 4], optional=n > 0) for n, name in enumerate("abcdefghijkl"))
    has_table = True

    def log_table(self, q: Beliefs, copies: Copies) -> Array:
        return np.log(q[TABLE].mean)

    def formula(self, at: Tex, dims: Dimensions) -> str:
        return rf"\psi({', '.join(at(port) for port in self.category_ports if port in dims)})"

    def python(self, at: Mapping[str, str], options: Sequence[str] = ()) -> str:
        categories = (at[port] for port in self.category_ports if port in at)
        return f"model.potential({', '.join([*categories, f'values={at[TABLE]}', *options])})"
