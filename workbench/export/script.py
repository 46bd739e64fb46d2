"""A proper graph as a Python script that builds it with `core.Model`, runs it and prints its posteriors."""

from __future__ import annotations

import base64
import builtins
import io
import json
import keyword
import math
import textwrap
from collections.abc import Iterator, Sequence

import numpy as np

from core.graph.data import Array, Data
from core.structure import Structure
from core.structure.variables import Factor, Variable
from workbench.export.names import Identifiers, short_name
from workbench.export.reading import output_port

_RESERVED = ("model", "np", "io", "base64", "infer", "build", "unpack", "Model", "Grid", "Slider", "graph", "result")
_MOST_INLINE, _MOST_LITERALS = 12, 400
_WIDTH = 112

_UNPACK = """\
def unpack(text):
    return np.load(io.BytesIO(base64.b64decode(text)), allow_pickle=False)["values"]
"""
_MAIN = """\
if __name__ == "__main__":
    graph = build()
    result = infer(graph)
    print("converged:", result.converged, "after", result.sweeps, "sweeps")
    np.set_printoptions(threshold=20)
    for name, belief in result.items():
        print(name, "mean", belief.mean, "std", belief.std)
"""


def to_python(structure: Structure) -> str:
    """Words are written out as their letters. Variables keep their names, so the results have the same keys."""
    return _Script(structure).text()


class _Script:
    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.identifiers = Identifiers([*_RESERVED, *keyword.kwlist, *vars(builtins)])
        used = [v for v in structure.variables.values() if v.factors and (v.role != "data" or v.label or v.gappy)]
        self.name = {v: self.identifiers.fresh(short_name(v)) for v in sorted(used, key=lambda v: not v.label)}
        self.variables = used
        self.arrays: list[str] = []
        self.packed = False

    def text(self) -> str:
        graph, known = self.structure.graph, [v for v in self.variables if v.data is not None]
        sized = {plate for variable in known for plate in variable.plates}
        paragraphs = [
            [f"model = Model(title={_text(graph.title)}, link={_text(graph.link)})"]
            + [f"model.plate({_text(p)}, {size})" for p, size in self.structure.sizes.items() if p not in sized],
            [f"{self.name[v]} = {self._known(v, v.data)}" for v in known if v.data is not None],
            [f"{self.name[v]} = {_unknown(v)}" for v in self.variables if v.data is None],
            [*map(self._factor, self.structure.factors), "return model.graph()"],
        ]
        body = textwrap.indent("\n\n".join("\n".join(lines) for lines in paragraphs if lines), "    ")
        needed = ["Grid"] * any(v.data and v.data.grid for v in known) + ["Model"]
        needed += ["Slider"] * any(v.data and v.data.slider for v in known)
        head = '"""A factor graph exported from Factor Workbench. Run it, or import `build`."""\n\n'
        head += "import base64\nimport io\n\n" * self.packed
        head += f"import numpy as np\n\nfrom core import {', '.join(needed)}, infer\n"
        data = [_UNPACK] * self.packed + ["\n".join(self.arrays) + "\n"] * bool(self.arrays)
        return "\n\n".join([head, f"def build():\n{body}\n", *data, _MAIN])

    def _known(self, variable: Variable, data: Data) -> str:
        name = _text(variable.name)
        if grid := data.grid:
            fields = f"x={_numbers(np.array(grid.x), '()')}, y={_numbers(np.array(grid.y), '()')}"
            fields += f", resolution={grid.resolution}" + ", constant=False" * (not grid.constant)
            marks = [f"({float(x)!r}, {float(y)!r}, {_text(label)})" for x, y, label in grid.marks]
            fields += f",\n         marks={_tuple(marks)}" * bool(marks)
            return f"model.grid(\n    {name},\n    Grid({fields}),\n    plate={_text(data.plates[0])},\n)"
        arguments = [name, self._values(variable, data.values), *_plates(data.plates)]
        if variable.nets[0].values[0].kind == "observation":
            return f"model.data({', '.join(arguments)})"
        if slider := data.slider:
            arguments.append(f"slider=Slider({float(slider.low)!r}, {float(slider.high)!r}{', log=True' * slider.log})")
        return f"model.clamp({', '.join(arguments)})"

    def _values(self, variable: Variable, values: Array) -> str:
        """Short values stay in their line. Longer ones go below the model, and the longest are compressed."""
        if values.size <= _MOST_INLINE:
            return _numbers(values)
        constant = self.identifiers.fresh(self.name.get(variable, "values").upper())
        if values.size <= _MOST_LITERALS:
            rows = [", ".join(map(_numbers, values))] if values.ndim == 1 else map(_numbers, values)
            lines = (line for row in rows for line in textwrap.wrap(row + ",", _WIDTH, break_on_hyphens=False))
            self.arrays.append("\n    ".join([f"{constant} = [", *lines]) + "\n]")
        else:
            self.packed = True
            file = io.BytesIO()
            np.savez_compressed(file, values=values)
            self.arrays.append(
                f'# shape {values.shape}\n{constant} = unpack("{base64.b64encode(file.getvalue()).decode()}")'
            )
        return constant

    def _factor(self, factor: Factor) -> str:
        return f"model.{factor.node.kind}({', '.join(self._arguments(factor))})"

    def _arguments(self, factor: Factor) -> Iterator[str]:
        for spec in sorted(
            factor.letter.ports, key=lambda spec: (spec.name != output_port(factor), spec.name == "tau")
        ):
            variable = factor.variables[spec.name]
            if variable in self.name or variable.data is None:
                yield f"{spec.name}={self.name[variable]}"
            else:
                yield f"{spec.name}={self._values(variable, variable.data.values)}"
        if factor.node.structured and factor.node.kind == "normal":
            yield "structured=True"
        implied = {plate for variable in factor.variables.values() for plate in variable.plates}
        yield from _plates([plate for plate in factor.plates if plate not in implied])


def _unknown(variable: Variable) -> str:
    arguments = [_text(variable.name), *_plates(variable.plates)]
    arguments += [f"dim={variable.dim}"] * bool(variable.dim)
    arguments += ["diagonal=True"] * (variable.diagonal and bool(variable.dim))
    arguments += ["readout=True"] * (variable.role == "readout")
    return f"model.{'precision' if variable.family == 'gamma' else 'gaussian'}({', '.join(arguments)})"


def _plates(plates: Sequence[str]) -> list[str]:
    return [f"plates={_tuple([_text(plate) for plate in plates])}"] if plates else []


def _tuple(items: Sequence[str]) -> str:
    return f"({', '.join(items)}{',' * (len(items) == 1)})"


def _text(text: str) -> str:
    """A string literal: in double quotes where the text is printable, and escaped by `repr` where not."""
    return json.dumps(text, ensure_ascii=False) if text.isprintable() else repr(text)


def _numbers(values: Array, brackets: str = "[]") -> str:
    if np.ndim(values):
        return brackets[0] + ", ".join(map(_numbers, values)) + brackets[1]
    return "np.nan" if math.isnan(values) else repr(float(values))
