"""A proper graph as Julia source for RxInfer: a model, its constraints and its initialisation."""

from __future__ import annotations

import base64
import math
import textwrap
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from core.graph.data import Array, Data
from core.structure import Structure
from core.structure.variables import Factor, Variable
from layouts.notation.style import visible
from workbench.export.names import Identifiers, short_name
from workbench.export.reading import in_causal_order, output_port, plate_indices, posterior_blocks

_RESERVED = """
    baremodule begin break catch const continue do else elseif end export false finally for function global if import
    in isa let local macro module outer public quote return struct true try using where while missing nothing new q
    softdot infer fill zeros diageye range reshape reinterpret base64decode eachslice collect replace map any isnan
    result unpack xor Log Gamma Base Base64 Core Main RxInfer Float64 NaN Inf Uninformative ProjectedTo GammaShapeRate
    NormalMeanPrecision NormalMeanVariance MvNormalMeanPrecision MvNormalMeanScalePrecision ExponentialFamilyProjection
"""
_MOST_LITERALS = 200
_ITERATIONS = 20

Statement = tuple[tuple[str, ...], str]
"""A line of the model, with the plates that it is repeated over."""


def to_rxinfer(structure: Structure) -> str:
    return "\n\n".join("\n".join(lines) for lines in _Program(structure).sections() if lines) + "\n"


class _Program:
    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.index = plate_indices(structure)
        # RxInfer writes the link as z ~ Log(γ), so z is what it produces.
        self.outputs = {f: "z" if f.node.kind == "exp" else output_port(f) for f in structure.factors}
        self.factors = in_causal_order(structure.factors, self.outputs)
        self.links = [factor for factor in self.factors if factor.node.kind == "exp"]
        used = dict.fromkeys(variable for factor in self.factors for variable in factor.variables.values())
        produced = {factor.variables[port] for factor, port in self.outputs.items()}

        fresh = Identifiers([*_RESERVED.split(), *self.index.values()]).fresh
        self.name = {
            variable: fresh(short_name(variable))
            for variable in sorted(used, key=lambda variable: not variable.label)
            if variable.role != "data" or variable.label or variable in produced
        }
        self.size = {plate: fresh(f"n_{plate}") for plate in structure.sizes}
        model = fresh(f"{structure.graph.title or 'graph'} model")
        self.functions = model, fresh(f"{model[:25]} constraints"), fresh(f"{model[:25]} init")

        def is_predicted(variable: Variable) -> bool:
            return variable.role == "readout" and all(port == "y" for _, port in variable.factors)

        self.observed = [v for v in self.name if is_predicted(v) or (v.role == "data" and (v in produced or v.gappy))]
        self.constants = [v for v in self.name if v.role == "data" and v not in self.observed]
        self.unknowns = [v for v in used if v.role != "data" and v not in self.observed]

    def sections(self) -> Iterator[list[str]]:
        yield [f"# {line}" for note in self._notes() for line in textwrap.wrap(note, 100)]
        packed = any(v.data and not v.data.grid and v.data.values.size > _MOST_LITERALS for v in self.name)
        yield ["using RxInfer" + ", ExponentialFamilyProjection" * bool(self.links) + ", Base64" * packed]
        yield self._model()
        if self.unknowns:
            yield self._constraints()
            yield [f"@initialization function {self.functions[2]}()", *map(self._start, self.unknowns), "end"]
        if packed:
            yield ["unpack(text, size...) = reshape(collect(reinterpret(Float64, base64decode(text))), size...)"]
        yield [f"{name} = {self.structure.sizes[plate]}" for plate, name in self.size.items()]
        yield [f"{name} = {self._values(v)}" for v, name in self.name.items() if v not in self.unknowns]
        yield self._call()

    def _notes(self) -> Iterator[str]:
        title = visible(self.structure.graph.title)
        yield f"{title or 'A factor graph'}, exported from Factor Workbench, which has not run this file."
        if self.links:
            yield (
                "The exp link is written z ~ Log(gamma). That node and its rules come with the paper's code, "
                "biaslab/PrecisionGatedExperts: load them first. They follow the `paper` link rule."
            )
        for variable, name in self.name.items():
            if variable.diagonal:
                yield f"{name} has a diagonal belief in the workbench, and a full covariance here."
            if variable.role == "readout" and variable not in self.observed:
                yield f"{name} is read out in the workbench. Here it is latent, and its factors inform each other."

    def _term(self, variable: Variable) -> str:
        if variable not in self.name:
            assert variable.data is not None
            return _literal(variable.data.values)
        indices = ", ".join(self.index[plate] for plate in variable.plates)
        return self.name[variable] + (f"[{indices}]" if indices else "")

    def _statement(self, factor: Factor) -> str:
        at = {port: self._term(variable) for port, variable in factor.variables.items()}
        match factor.node.kind:
            case "softdot":
                return f"{at['z']} ~ softdot({at['phi']}, {at['w']}, {at['tau']})"
            case "exp":
                return f"{at['z']} ~ Log({at['gamma']})"
            case "gamma":
                return f"{at['gamma']} ~ GammaShapeRate({at['alpha']}, {at['beta']})"
        if dim := factor.variables["y"].dim:
            mean = at["mu"] if factor.variables["mu"].dim else f"fill({at['mu']}, {dim})"
            return f"{at['y']} ~ MvNormalMeanScalePrecision({mean}, {at['tau']})"
        return f"{at['y']} ~ NormalMeanPrecision({at['mu']}, {at['tau']})"

    def _statements(self) -> Iterator[Statement]:
        """A variable must be on the left of a ~ before it is on the right, and must end somewhere."""
        undefined = set(self.unknowns)
        for factor in self.factors:
            undefined.discard(factor.variables[self.outputs[factor]])
            for variable in factor.variables.values():
                if variable in undefined:
                    undefined.remove(variable)
                    yield variable.plates, f"{self._term(variable)} ~ Uninformative()"
            yield factor.plates, self._statement(factor)
        for variable in self.unknowns:
            if all(port == self.outputs[factor] for factor, port in variable.factors) and not any(
                factor in self.links for factor, _ in variable.factors
            ):
                yield variable.plates, f"{self._term(variable)} ~ Uninformative()"

    def _model(self) -> list[str]:
        arguments = [*self.size.values(), *(self.name[variable] for variable in (*self.constants, *self.observed))]
        lines = [f"@model function {self.functions[0]}({', '.join(arguments)})"]
        if plated := [self.name[variable] for variable in self.unknowns if variable.plates]:
            lines.append(f"    local {', '.join(plated)}")
        for plates, statements in groupby(self._statements(), key=lambda statement: statement[0]):
            lines += (f"{'    ' * n}for {self.index[p]} in 1:{self.size[p]}" for n, p in enumerate(plates, 1))
            lines += ("    " * (len(plates) + 1) + text for _, text in statements)
            lines += ("    " * depth + "end" for depth in range(len(plates), 0, -1))
        return [*lines, "end"]

    def _constraints(self) -> list[str]:
        def q(variables: list[Variable]) -> str:
            return f"q({', '.join(self.name[variable] for variable in variables)})"

        blocks = posterior_blocks(self.structure, self.unknowns)
        lines = [f"@constraints function {self.functions[1]}()"]
        if len(blocks) > 1:
            lines.append(f"    {q(self.unknowns)} = {''.join(map(q, blocks))}")
        linked = {variable for link in self.links for variable in link.variables.values()}
        for variable in filter(linked.__contains__, self.unknowns):
            family = "Gamma" if variable.family == "gamma" else "NormalMeanVariance"
            lines.append(f"    {q([variable])} :: ProjectedTo({family})")
        return [*lines, "end"]

    def _start(self, variable: Variable) -> str:
        belief = "GammaShapeRate(1.0, 1.0)" if variable.family == "gamma" else "NormalMeanVariance(0.0, 1.0)"
        if variable.dim:
            belief = f"MvNormalMeanPrecision(zeros({variable.dim}), diageye({variable.dim}))"
        return f"    q({self.name[variable]}) = {belief}"

    def _values(self, variable: Variable) -> str:
        if variable.data is not None:
            return _data(variable.data)
        return (
            f"fill(missing, {', '.join(map(self.size.__getitem__, variable.plates))})" if variable.plates else "missing"
        )

    def _call(self) -> list[str]:
        constants = ", ".join([*self.size.values(), *map(self.name.__getitem__, self.constants)])
        lines = [f"model = {self.functions[0]}({'; ' * bool(constants)}{constants})"]
        lines.append(f"data = (; {', '.join(map(self.name.__getitem__, self.observed))})")
        if self.unknowns:
            lines += [f"constraints = {self.functions[1]}()", f"initialization = {self.functions[2]}()"]
        return ["result = infer(", *(f"    {line}," for line in (*lines, f"iterations = {_ITERATIONS}")), ")"]


def _data(data: Data) -> str:
    """An array with one axis for each plate, whose elements are numbers or vectors."""
    values = data.values
    if grid := data.grid:
        x1, x2 = (
            f"range({float(low)!r}, {float(high)!r}, length = {grid.resolution})" for low, high in (grid.x, grid.y)
        )
        return f"[[x1, x2{', 1.0' * grid.constant}] for x2 in {x2} for x1 in {x1}]"
    if values.size > _MOST_LITERALS:
        text = base64.b64encode(values.astype("<f8").tobytes(order="F")).decode()
        source = f'unpack("{text}", {", ".join(map(str, values.shape))})'
    elif values.ndim < 2:
        source = _literal(values)
    else:
        source = f"reshape({_literal(values.ravel(order='F'))}, {', '.join(map(str, values.shape))})"
    if data.dim and data.plates:
        axes = "".join(f"{axis}, " for axis in range(1, len(data.plates) + 1)).rstrip()
        source = f"map(collect, eachslice({source}, dims = ({axes})))"
    if data.missing is None:
        return source
    return f"map(x -> any(isnan, x) ? missing : x, {source})" if data.plates else "missing"


def _literal(values: Array) -> str:
    if np.ndim(values):
        return f"[{', '.join(map(_literal, values))}]"
    return "NaN" if math.isnan(values) else repr(float(values))
