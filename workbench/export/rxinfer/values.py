"""A graph's data as Julia expressions."""

from __future__ import annotations

import base64
import math

import numpy as np

from core.graph.data import Array, Data

MAX_LITERALS = 200
UNPACK = "unpack(text, size...) = reshape(collect(reinterpret(Float64, base64decode(text))), size...)"


def array(data: Data, whole: bool = False) -> str:
    """An array with one axis for each plate, whose elements are numbers, vectors or matrices."""
    values = data.values
    if grid := data.grid:
        x1, x2 = (
            f"range({float(low)!r}, {float(high)!r}, length = {grid.resolution})" for low, high in (grid.x, grid.y)
        )
        return f"[[x1, x2{', 1.0' * grid.constant}] for x2 in {x2} for x1 in {x1}]"
    if not data.plates and data.missing is not None:
        return "missing"
    if values.size > MAX_LITERALS:
        text = base64.b64encode(values.astype("<f8").tobytes(order="F")).decode()
        source = f'unpack("{text}", {", ".join(map(str, values.shape))})'
    elif values.ndim < 2:
        source = literal(values, whole and data.missing is None)
    else:
        source = f"reshape({literal(values.ravel(order='F'))}, {', '.join(map(str, values.shape))})"
    if values.ndim > len(data.plates) > 0:
        axes = "".join(f"{axis}, " for axis in range(1, len(data.plates) + 1)).rstrip()
        source = f"map(collect, eachslice({source}, dims = ({axes})))"
    if data.missing is not None:
        return f"map(x -> any(isnan, x) ? missing : {'Int(x)' if whole else 'x'}, {source})"
    return f"map(Int, {source})" if whole and (values.size > MAX_LITERALS or values.ndim > 1) else source


def literal(values: Array, whole: bool = False) -> str:
    if np.ndim(values):
        return f"[{', '.join(literal(value, whole) for value in values)}]"
    return "NaN" if math.isnan(values) else repr(int(values) if whole else float(values))
