"""table: known probabilities of a category's states, for each combination of its parents' states."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from core.graph import Side
from core.graph.data import Array
from core.letters.kind import TABLE, Beliefs, CategoryLetter, Copies, Dimensions, Tex
from core.letters.ports import category_port

MAX_PARENTS = 10
_SIDES: tuple[Side, ...] = ("west", "north", "south")


class Table(CategoryLetter):
    """P(y | parents). `Node.table` has an axis for each wired parent in order, and then one for y."""

    name = title = builder_method = "table"
    symbol, tex_symbol = "P", "P"
    summary = "A table of the probabilities of y, for each combination of its parents' states."
    ports = (
        *(
            category_port(f"given{n}", str(n), _SIDES[(n - 1) % 3], role="parent", optional=True)
            for n in range(1, MAX_PARENTS + 1)
        ),
        category_port("y", "y", "east", output=True),
    )
    has_table = True

    def log_table(self, q: Beliefs, copies: Copies) -> Array:
        return np.log(self.probabilities(q, copies))

    def probabilities(self, q: Beliefs, copies: Copies) -> Array:
        return q[TABLE].mean / q[TABLE].mean.sum(axis=-1, keepdims=True)

    def formula(self, at: Tex, dims: Dimensions) -> str:
        parents = ", ".join(at(port) for port in self.category_ports[:-1] if port in dims)
        return f"P({at('y')}" + (rf" \mid {parents})" if parents else ")")

    def rxinfer(self, at: Mapping[str, str], dims: Dimensions) -> str:
        """There the table's first axis is y, and the parents follow."""
        parents = [at[port] for port in self.category_ports[:-1] if port in at]
        node = "DiscreteTransition" if parents else "Categorical"
        return f"{at['y']} ~ {node}({', '.join([*parents[:1], at[TABLE], *parents[1:]])})"

    def python(self, at: Mapping[str, str], options: Sequence[str] = ()) -> str:
        parents = ", ".join(at[port] for port in self.category_ports[:-1] if port in at)
        arguments = [f"y={at['y']}", *[f"given=[{parents}]"] * bool(parents), f"p={at[TABLE]}", *options]
        return f"model.table({', '.join(arguments)})"
