"""A proper graph as a Python script that builds it with `core.Model`, runs it and prints its posteriors.

The data, labels, states, tables and evidence are in the script, and so are the link rule, `structured` and `loopy`. The
layout and the table columns that the data came from are left out. Only a saved document keeps those.
"""

from __future__ import annotations

import base64
import builtins
import io
import json
import keyword
import math
import textwrap
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.engine.kept_start import PREFIX, kept_means
from core.graph.data import Array, Data
from core.letters.kind import TABLE
from core.structure import Structure
from core.structure.resolution import index_of
from core.structure.variables import Factor, Variable
from workbench.export.names import Identifiers, short_name, spelt_out
from workbench.export.reading import declared_family, in_causal_order, is_delay, map_of
from workbench.results.names import exported_names

_RESERVED = (
    "model",
    "np",
    "io",
    "base64",
    "infer",
    "display_names",
    "build",
    "unpack",
    "Model",
    "Data",
    "Grid",
    "Slider",
    "graph",
    "result",
    "posterior",
)
_MAX_INLINE, _MAX_LITERALS = 12, 400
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
    posterior = result.corrected()
    print(posterior.note)
    for key, belief in posterior.items():
        name = display_names(result.structure)[key]
        if states := getattr(result[key], "states", None):
            print(name, "states", *states)
        print(name, "mean", belief.mean, "std", belief.std)
        if posterior.applies:
            print("  variational mean", result[key].mean, "std", result[key].std)
"""


def to_python(structure: Structure) -> str:
    """Words are written out as their letters. Variables are named as the app shows them."""
    return _Script(structure).text()


class _Script:
    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.identifiers = Identifiers([*_RESERVED, *keyword.kwlist, *vars(builtins)])
        used = [v for v in structure.variables.values() if v.factors and _needs_a_name(v)]
        self.shown = exported_names(structure)
        stems = {v: short_name(v) if v.label or v.data else self.shown[v.name] for v in used}
        self.name = {v: self.identifiers.fresh(stems[v]) for v in sorted(used, key=lambda v: not v.label)}
        self.variables = used
        self.returned = _returned_results(structure)
        self.arrays: list[str] = []
        self.packed = self.uses_data = False

    def text(self) -> str:
        graph, known = self.structure.graph, [v for v in self.variables if v.data is not None]
        sized = {plate for variable in known for plate in variable.plates}
        indexed = {factor.along for factor in self.structure.factors if index_of(factor)}
        sizes = {plate: str(size) for plate, size in self.structure.sizes.items() if plate not in sized | indexed}
        states = {v.state_plate: v.states for v in self.structure.variables.values() if v.states and v.state_plate}
        labels = {plate: names for plate, names in states.items() if plate not in graph.plates} | dict(graph.labels)
        sizes |= {plate: str(len(names)) for plate, names in states.items()}
        sizes |= {plate: self._texts(plate, names) for plate, names in labels.items()}
        settings = f"title={_text(graph.title)}, link={_text(graph.link)}, structured={graph.structured}"
        evidence = ", ".join(
            f"{_text(self.shown.get(name, name))}: {_text(state)}" for name, state in graph.evidence.items()
        )
        built = "model.graph()" + f".with_evidence({{{evidence}}})" * bool(evidence)
        declared = [v for v in self.variables if v.data is None and v not in self.returned]
        paragraphs = [
            [f"model = Model({settings}{', loopy=True' * graph.loopy})"]
            + [f"model.plate({_text(plate)}, {size})" for plate, size in sizes.items()],
            [f"{self.name[v]} = {self._known(v, v.data)}" for v in known if v.data is not None],
            [f"{self.name[v]} = {_unknown(v, self.shown[v.name])}" for v in declared],
            [self._start(name, data) for name, data in kept_means(self.structure).items()],
            [*map(self._factor, self._ordered_factors()), f"return {built}"],
        ]
        body = textwrap.indent("\n\n".join("\n".join(lines) for lines in paragraphs if lines), "    ")
        needed = ["Data"] * self.uses_data + ["Grid"] * any(v.data and v.data.grid for v in known) + ["Model"]
        needed += ["Slider"] * any(v.data and v.data.slider for v in known)
        head = '"""A factor graph exported from Factor Workbench. Run it, or import `build`."""\n\n'
        head += "import base64\nimport io\n\n" * self.packed
        head += f"import numpy as np\n\nfrom core import {', '.join(needed)}, infer\n"
        head += "from core.structure.names import display_names\n"
        data = [_UNPACK] * self.packed + ["\n".join(self.arrays) + "\n"] * bool(self.arrays)
        return "\n\n".join([head, f"def build():\n{body}\n", *data, _MAIN])

    def _start(self, name: str, data: Data) -> str:
        arguments = [_text(PREFIX + self.shown[name]), self._values("start", data.values), *_plates(data.plates)]
        return f"model.data({', '.join(arguments)})"

    def _known(self, variable: Variable, data: Data) -> str:
        name = _text(variable.name)
        if grid := data.grid:
            fields = f"x={_numbers(np.array(grid.x), '()')}, y={_numbers(np.array(grid.y), '()')}"
            fields += f", resolution={grid.resolution}" + ", constant=False" * (not grid.constant)
            marks = [f"({float(x)!r}, {float(y)!r}, {_text(label)})" for x, y, label in grid.marks]
            fields += f",\n         marks={_tuple(marks)}" * bool(marks)
            return f"model.grid(\n    {name},\n    Grid({fields}),\n    plate={_text(data.plates[0])},\n)"
        if variable.is_category and variable.state_plate not in ("", data.indexes or variable.name):
            data = replace(data, indexes=variable.state_plate)
        if data.labels is not None or data.indexes or data.component_names:
            return self._labelled(variable, data)
        arguments = [name, self._values(self.name[variable], data.values), *_plates(data.plates)]
        if variable.nets[0].values[0].kind == "observation":
            return f"model.data({', '.join(arguments)})"
        if slider := data.slider:
            arguments.append(f"slider=Slider({float(slider.low)!r}, {float(slider.high)!r}{', log=True' * slider.log})")
        return f"model.clamp({', '.join(arguments)})"

    def _labelled(self, variable: Variable, data: Data) -> str:
        """A short index is written cell by cell. Otherwise the values are positions in a list of labels."""
        name, stem = _text(variable.name), self.name[variable]
        is_index = any(index_of(factor) is variable for factor, _ in variable.factors)
        if (
            is_index
            and data.labels
            and data.missing is None
            and data.values.ndim == 1
            and data.values.size <= _MAX_LITERALS
        ):
            cells = [data.labels[int(position)] for position in data.values]
            if tuple(dict.fromkeys(cells)) == data.labels and all(cell == cell.strip() for cell in cells):
                into = [f"into={_text(data.indexes)}"] * bool(data.indexes)
                return f"model.index({', '.join([name, self._texts(stem, cells), *_plates(data.plates), *into])})"
        self.uses_data = True
        fields = [self._values(stem, data.values), *_plates(data.plates)]
        for field, names in (("labels", data.labels), ("components", data.component_names)):
            fields += [f"{field}={self._texts(f'{stem} {field}', names)}"] if names is not None else []
        fields += [f"indexes={_text(data.indexes)}"] * bool(data.indexes)
        return f"model.data({name}, Data({', '.join(fields)}))"

    def _texts(self, stem: str, texts: Sequence[str]) -> str:
        items = list(map(_text, texts))
        if sum(map(len, items)) <= _WIDTH // 3:
            return f"[{', '.join(items)}]"
        constant, lines = self.identifiers.fresh(spelt_out(stem).upper()), [""]
        for item in items:
            lines += [""] * (len(lines[-1]) + len(item) > _WIDTH)
            lines[-1] += f"{item}, "
        self.arrays.append("\n    ".join([f"{constant} = [", *filter(None, map(str.rstrip, lines))]) + "\n]")
        return constant

    def _values(self, stem: str, values: Array) -> str:
        """Short values stay in their line. Longer ones go below the model, and the longest are compressed."""
        if values.size <= _MAX_INLINE:
            return _numbers(values)
        constant = self.identifiers.fresh(stem.upper())
        if values.size <= _MAX_LITERALS:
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

    def _ordered_factors(self) -> list[Factor]:
        """The factors in the graph's order, except that a map precedes the first factor that reads its result."""
        ordered: dict[Factor, None] = {}
        waiting = self.structure.factors[::-1]
        while waiting:
            makers = (self.returned.get(variable) for variable in waiting[-1].variables.values())
            if needed := [maker for maker in makers if maker and maker is not waiting[-1] and maker not in ordered]:
                waiting += needed
            else:
                ordered[waiting.pop()] = None
        return list(ordered)

    def _factor(self, factor: Factor) -> str:
        at = {
            port: self.name[v] if v in self.name or v.data is None else self._values("values", v.data.values)
            for port in factor.letter.port
            if (v := factor.variables.get(port))
        }
        output = factor.variables.get(factor.letter.output)
        if factor.letter.has_table and factor.table is not None:
            at[TABLE] = self._values(f"{at.get(factor.letter.output, factor.letter.name)} table", factor.table)
        options = [f"along={_text(factor.along)}"] * is_delay(factor)
        if factor.letter.spanned and factor.table is not None:
            options.append(f"paths={self._values('paths', factor.table)}")
        options += ["structured=True"] * (factor.node.structured and bool(factor.letter.structured_ports))
        implied = {plate for variable in factor.variables.values() for plate in variable.plates}
        assigned = ""
        if output and self.returned.get(output) is factor:
            assigned, implied = f"{at.pop(factor.letter.output)} = ", _plates_of_inputs(factor)
        return assigned + factor.letter.python(at, options + _plates([p for p in factor.plates if p not in implied]))


def _needs_a_name(variable: Variable) -> bool:
    return variable.role != "data" or bool(variable.label) or variable.has_missing or variable.is_category


def _returned_results(structure: Structure) -> dict[Variable, Factor]:
    """The unnamed results that a linear map's method can return. Others are declared first and passed as `out`."""
    returned: dict[Variable, Factor] = {}
    seen: set[Variable] = set()
    for factor in in_causal_order(structure.factors, lambda factor: factor.letter.output):
        if not factor.letter.output:
            seen.update(factor.variables.values())
            continue
        result = factor.output
        plain = result.role == "latent" and not (result.label or result.diagonal)
        first_use = result not in seen and list(factor.variables.values()).count(result) == 1
        if map_of(factor) and plain and first_use and set(result.plates) == set(factor.plates):
            returned[result] = factor
        seen.update(factor.variables.values())
    return returned


def _plates_of_inputs(factor: Factor) -> set[str]:
    inputs = (variable for port, variable in factor.variables.items() if port != factor.letter.output)
    return {plate for variable in inputs for plate in variable.plates} - (
        {factor.along} if index_of(factor) or factor.gate else set()
    )


def _unknown(variable: Variable, name: str) -> str:
    arguments = [_text(name), *_plates(variable.plates)]
    if variable.discrete_source:
        return f"model.outcome({', '.join(arguments)})"
    if variable.states:
        arguments.insert(1, _text(variable.state_plate))
    elif variable.dim:
        arguments.append(f"dim={variable.dim}")
    arguments += ["diagonal=True"] * (variable.diagonal and bool(variable.dim))
    arguments += ["readout=True"] * (variable.role == "readout")
    family = declared_family(variable)
    if not family.builder_method:
        arguments.insert(1, _text(family.name))
    return f"model.{family.builder_method or 'variable'}({', '.join(arguments)})"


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
