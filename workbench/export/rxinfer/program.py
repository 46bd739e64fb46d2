"""The whole Julia file: notes, the model, its constraints and initialisation, the data and the call."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator

import networkx as nx
import numpy as np

from core.graph.axes import Axes
from core.graph.data import Data
from core.structure import Structure
from core.structure.observed import group_positions, known_value
from core.structure.resolution import index_of
from core.structure.variables import Factor, Variable
from layouts.notation.style import visible
from workbench.export.reading import is_delay, map_of, posterior_blocks, source_of
from workbench.export.rxinfer import values
from workbench.export.rxinfer.iterations import iterations_for
from workbench.export.rxinfer.model import ModelBody, is_index, is_whole, julia_names

_CLOSED_FORM = "parameters = ProjectionParameters(strategy = ClosedFormStrategy())"
_MAX_LABELS_SHOWN = 3
_STACK_LIMIT = "options = (limit_stack_depth = 500,)"
"""A message along a chain is a recursive call, which overflows Julia's stack on a long one."""
OTHER_LINK_RULE = (
    "This graph uses the `joint` link rule, but RxInfer has only the `paper` rule. Its answer will be the one that "
    "the workbench gives under `paper`, which can be far from the one under `joint`."
)


def changes_link_rule(structure: Structure) -> bool:
    return structure.graph.link != "paper" and any(factor.is_link for factor in structure.factors)


def to_rxinfer(structure: Structure) -> str:
    return "\n\n".join("\n".join(lines) for lines in _Program(structure).sections() if lines) + "\n"


def _output_first(factor: Factor) -> Data:
    assert factor.table is not None
    return Data(np.moveaxis(factor.table / factor.table.sum(axis=-1, keepdims=True), -1, 0))


class _Program:
    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        self.body = body = ModelBody(structure)
        self.name = body.name
        self.linked = {v for factor in body.factors if factor.is_link for v in factor.variables.values()}
        self.categories = [variable for variable in body.unknowns if variable.is_category]
        self.tied = structure.graph.structured or structure.graph.loopy
        # RxInfer refuses to run without data, so a table stands in.
        tables = list(body.tables.values())
        self.data = [self.name[variable] for variable in body.observed] or tables[:1]
        constants = [*map(self.name.__getitem__, body.constants), *(name for name in tables if name not in self.data)]
        self.constants = [*body.size.values(), *constants]
        self.summed = any(map(map_of, body.factors))
        model = body.fresh(f"{structure.graph.title or 'graph'} model")
        self.functions = model, body.fresh(f"{model[:25]} constraints"), body.fresh(f"{model[:25]} init")
        self.constraints = list(self._constraints())
        self.iterations = iterations_for(structure)

    def sections(self) -> Iterator[list[str]]:
        body = self.body
        data = [f"{self.name[v]} = {self._values(v)}" for v in (*body.constants, *body.observed)]
        data += (f"{name} = {values.array(_output_first(factor))}" for factor, name in body.tables.items())
        packed = any("unpack(" in line for line in data)
        yield [f"# {line}" for note in self._notes() for line in textwrap.wrap(visible(note), 100)]
        imports = ["using RxInfer" + ", Base64" * packed]
        if self.linked:
            imports += [
                "using ClosedFormExpectations, ExponentialFamilyProjection, ProbabilisticEnsembling",
                "using ExponentialFamilyProjection: ClosedFormStrategy",
            ]
        yield imports
        arguments = [*self.constants, *self.data]
        yield [f"@model function {self.functions[0]}({', '.join(arguments)})", *body.lines(), "end"]
        if self.constraints:
            yield [f"@constraints function {self.functions[1]}()", *self.constraints, "end"]
        if body.unknowns:
            yield [f"@initialization function {self.functions[2]}()", *self._starts(), "end"]
        yield [values.UNPACK] * packed
        yield [f"{name} = {self.structure.sizes[plate]}" for plate, name in body.size.items()]
        yield data
        yield self._call()

    def _notes(self) -> Iterator[str]:
        title = self.structure.graph.title
        yield f"{title or 'A factor graph'}, exported from Factor Workbench, which has not run this file."
        if changes_link_rule(self.structure):
            yield f"WARNING: {OTHER_LINK_RULE}"
        yield self.iterations.note
        if self.linked:
            yield (
                "The exp link is written z ~ Log(gamma). That node and its rules are in the paper's package, "
                "ProbabilisticEnsembling (github.com/biaslab/PrecisionGatedExperts). They "
                "need a Gaussian and a Gamma message, so a side without a factor gets a nearly flat one."
            )
        if self.summed:
            yield "RxInfer passes messages round any loops that sums make, so its variances may differ."
        if any(variable.is_category for variable in self.name):
            yield "A known category is a vector with a one at its state. A table's first axis is its output."
        if self.categories and self.tied and self._may_have_loops():
            yield "Where tables make loops RxInfer runs loopy sum-product, whose marginals are approximate."
        if self.body.choices.picks:
            yield "RxInfer starts elsewhere than the workbench, so it may find another optimum or order of states."
        for variable, name in self.name.items():
            if variable.diagonal:
                yield f"{name} has a diagonal belief in the workbench, and a full covariance here."
            if variable.role == "readout" and variable in self.body.unknowns:
                yield f"{name} is read out in the workbench. Here it is latent, and its factors inform each other."
            if variable.role == "data" and variable in self.linked:
                yield f"{name} is fixed, and Log has no rule for that. Put the number on its other side yourself."
        for plate, labels in self.structure.labels.items():
            shown = _MAX_LABELS_SHOWN if plate in self.body.size else len(labels)
            more = ", and so on" * (len(labels) > shown)
            yield f"The copies of {plate} are, from 1: {', '.join(labels[:shown])}{more}."

    def _may_have_loops(self) -> bool:
        """Among the tables and the unknown categories. Copies on a plate can close a loop too."""
        links = nx.Graph([(f, v) for f in self.body.tables for v in f.variables.values() if v in self.categories])
        return bool(links) and (not nx.is_forest(links) or any(factor.plates for factor in self.body.tables))

    def _constraints(self) -> Iterator[str]:
        def q(variables: list[Variable]) -> str:
            return f"q({', '.join(self.name[variable] for variable in variables)})"

        unknowns = self.body.unknowns
        blocks = posterior_blocks(self.structure, unknowns, across_maps=True, tied_categories=self.tied)
        if len(blocks) > 1:
            yield f"    {q(unknowns)} = {''.join(map(q, blocks))}"
        if not self.structure.graph.structured:
            chains = {source_of(factor) for factor in self.structure.factors if is_delay(factor)}
            chains -= set(self.categories if self.tied else ())
            for name in (self.name[variable] for variable in unknowns if variable in chains):
                yield f"    q({name}) = q({name}[begin])..q({name}[end])"
        for variable in filter(self.linked.__contains__, unknowns):
            yield f"    {q([variable])} :: ProjectedTo({julia_names(variable).form}, {_CLOSED_FORM})"

    def _starts(self) -> Iterator[str]:
        results = {factor.output for factor in self.body.factors if map_of(factor)}
        looped = self.categories if self.tied and self._may_have_loops() else []
        for variable in self.body.unknowns:
            belief = julia_names(variable).start
            if variable.dim and variable.is_gaussian:
                belief = f"MvNormalMeanPrecision(zeros({variable.dim}), diageye({variable.dim}))"
            yield f"    q({self.name[variable]}) = {self._chosen_start(variable) or belief}"
            # Messages round a loop need a start too.
            if (self.summed and variable.is_gaussian and variable not in results) or variable in looped:
                yield f"    μ({self.name[variable]}) = {belief}"

    def _chosen_start(self, variable: Variable) -> str | None:
        """A mixture's means start apart, at rows of its data, because states that start alike stay alike."""
        if variable in self.body.choices.matrices:
            return f"DirichletCollection(ones({variable.length}, {self.body.size[variable.plates[0]]}))"
        for factor, picks in self.body.choices.picks.items():
            if "mu" in picks and (data := factor.output.data) and variable in map(source_of, picks.values()):
                dim, count = factor.output.dim, self.structure.sizes[variable.plates[0]]
                rows = data.values.reshape(-1, dim or 1)
                spread = np.where(rows.var(axis=0) > 0, rows.var(axis=0), 1.0) / count**2
                precision = f"{values.literal(1 / spread)} .* diageye({dim})" if dim else values.literal(1 / spread[0])
                if not variable.is_gaussian:
                    return f"Wishart({dim}.0, {precision} / {dim})" if dim else f"GammaShapeRate(1.0, 1 / {precision})"
                means = rows[np.argsort(rows[:, 0])[(2 * np.arange(count) + 1) * len(rows) // (2 * count)]]
                listed = values.literal(means if dim else means[:, 0])
                return f"[{'Mv' * bool(dim)}NormalMeanPrecision(x, {precision}) for x in {listed}]"
        return None

    def _values(self, variable: Variable) -> str:
        if (state := self.structure.graph.evidence.get(variable.name)) is not None:
            return values.literal(np.eye(len(variable.states))[variable.states.index(state)])
        if variable.data is None:
            sizes = ", ".join(map(self.body.size.__getitem__, variable.plates))
            return f"fill(missing, {sizes})" if sizes else "missing"
        return values.array(self._numbers(variable, variable.data), is_whole(variable))

    def _numbers(self, variable: Variable, data: Data) -> Data:
        """Labels become what the engine takes them for: positions in a plate, from 1, or outcomes."""
        if is_index(variable):
            groups = self.structure.labels[next(f.along for f, _ in variable.factors if index_of(f) is variable)]
            return Data(group_positions(data, groups) + 1, data.plates)
        if variable.is_category:
            one_hot = group_positions(data, variable.states)[..., None] == np.arange(len(variable.states))
            return Data(np.where(np.isnan(data.values)[..., None], np.nan, one_hot), data.plates)
        if data.labels is None:
            return data
        axes = Axes({plate: self.structure.sizes[plate] for plate in data.plates})
        outcomes = known_value(variable, axes).mean.reshape(data.values.shape)
        return Data(np.where(np.isnan(data.values), np.nan, outcomes), data.plates)

    def _call(self) -> list[str]:
        body = self.body
        constants = ", ".join(self.constants)
        lines = [f"model = {self.functions[0]}({'; ' * bool(constants)}{constants})"]
        lines.append(f"data = (; {', '.join(self.data)})")
        lines += [f"constraints = {self.functions[1]}()"] * bool(self.constraints)
        lines += [f"initialization = {self.functions[2]}()"] * bool(body.unknowns)
        lines += [_STACK_LIMIT] * any(map(is_delay, self.structure.factors))
        lines.append(f"iterations = {self.iterations.number}")
        return ["result = infer(", *(f"    {line}," for line in lines), ")"]
