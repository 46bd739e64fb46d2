"""The body of an RxInfer model: which variables it has, and its statements in their loops."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import astuple
from itertools import takewhile
from typing import NamedTuple

from core.distributions import RxInferNames
from core.letters import COUNT
from core.letters.kind import TABLE
from core.structure import Structure
from core.structure.variables import Factor, Variable
from workbench.export.names import Identifiers, short_name
from workbench.export.reading import (
    declared_family,
    delayed_plates,
    in_causal_order,
    is_delay,
    map_of,
    matrix_first,
    plate_indices,
    repeated_plates,
    source_of,
)
from workbench.export.rxinfer.limits import Choices, refuse_what_would_differ
from workbench.export.rxinfer.values import literal

_RESERVED = """
    baremodule begin break catch const continue do else elseif end export false finally for function global if import
    in isa let local macro module outer public quote return struct true try using where while missing nothing new q
    softdot infer fill zeros ones diageye range reshape reinterpret base64decode eachslice collect replace map any isnan
    result unpack xor dot Log Gamma Base Base64 Core Main RxInfer Float64 Int NaN Inf Uninformative ProjectedTo Poisson
    GammaShapeRate NormalMeanPrecision NormalMeanVariance MvNormalMeanPrecision MvNormalMeanScalePrecision BinomialPolya
    ExponentialFamilyProjection ProjectionParameters ClosedFormStrategy ClosedFormExpectations ProbabilisticEnsembling
    Categorical Dirichlet DirichletCollection DiscreteTransition NormalMixture Beta Bernoulli Wishart vague inv stack
"""


class Statement(NamedTuple):
    plates: tuple[str, ...]
    lines: list[str]
    reads_across: frozenset[str] = frozenset()
    """The plates whose copies must all be defined before it."""


def left_port(factor: Factor) -> str:
    return factor.letter.rxinfer_left or factor.letter.output


def _defined_port(factor: Factor) -> str:
    """Empty for a link whose score another factor defines, which then comes first."""
    port = left_port(factor)
    others = (
        other_port == other.letter.output for other, other_port in factor.variables[port].factors if other is not factor
    )
    return "" if port != factor.letter.output and any(others) else port


def julia_names(variable: Variable) -> RxInferNames:
    family = declared_family(variable)
    if family.rxinfer is None:
        raise family.lacks("rxinfer")
    names = (name.replace("{length}", str(variable.length)) for name in astuple(family.rxinfer))
    return RxInferNames(*names)


def is_index(variable: Variable) -> bool:
    return any(factor.letter.port[port].family == "index" and not factor.gate for factor, port in variable.factors)


def is_whole(variable: Variable) -> bool:
    """Whether Julia needs its values as integers."""
    if variable.is_category:
        return is_index(variable)
    rules = (factor.letter.port[port].values for factor, port in variable.factors)
    return is_index(variable) or any(rule and rule.code == COUNT.code for rule in rules)


class ModelBody:
    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        refuse_what_would_differ(structure)
        self.choices = Choices(structure)
        self._index = plate_indices(structure)
        ordered = in_causal_order(structure.factors, _defined_port)
        # A selector or a delay is no node in RxInfer: its result is its source under another index.
        self._aliases = {f.output: f for f in ordered if source_of(f) and f.output.role != "data"}
        self.factors = [factor for factor in ordered if self._aliases.get(factor.output) is not factor]
        used = dict.fromkeys(variable for factor in ordered for variable in factor.variables.values())
        produced = {factor.variables[left_port(factor)] for factor in self.factors}

        def is_predicted(variable: Variable) -> bool:
            explained = all(port == factor.letter.output and not map_of(factor) for factor, port in variable.factors)
            return variable.role == "readout" and explained and not any(f.is_link for f, _ in variable.factors)

        self.observed = [v for v in used if is_predicted(v) or (v.role == "data" and (v in produced or v.has_missing))]
        self.observed += (v for v in used if v.name in structure.graph.evidence)
        known = [v for v in used if v.role == "data" and v not in self.observed]
        tabled = [factor for factor in self.factors if factor.letter.has_table]
        if not self.observed and not tabled:
            # RxInfer refuses to run without data, so a constant is passed as data.
            self.observed = sorted((v for v in known if not is_index(v)), key=_unsuited_as_data)[:1]
        self.constants = [v for v in known if (v.label or v.is_category) and v not in self.observed]
        self.unknowns = [v for v in used if v.role != "data" and v not in self.observed and v not in self._aliases]

        self.fresh = Identifiers([*_RESERVED.split(), *self._index.values()]).fresh
        named = (v for v in used if v.role != "data" or v in self.constants or v in self.observed)
        self.name = {v: self.fresh(short_name(v)) for v in sorted(named, key=lambda v: not v.label)}
        self.size = {plate: self.fresh(f"n_{plate}") for plate in repeated_plates(structure)}
        self.tables = {factor: self.fresh(f"{short_name(factor.output)} table") for factor in tabled}

    def lines(self) -> Iterator[str]:
        if self.unknowns:
            # Without this, a variable that is first defined in one loop would be unknown in the next.
            yield f"    local {', '.join(self.name[variable] for variable in self.unknowns)}"
        delayed = delayed_plates(self.structure)
        loops: list[str] = []
        for statement in (*self._statements(), Statement((), [])):
            # A feedback loop goes round once for each step, so the loop over its steps is outermost and stays open.
            wanted = sorted(statement.plates, key=lambda plate: plate not in delayed)
            shared = [a for a, b in takewhile(lambda pair: pair[0] == pair[1], zip(loops, wanted, strict=False))]
            kept = shared if loops == wanted else [plate for plate in shared if plate in delayed]
            kept = kept[: min((kept.index(p) for p in statement.reads_across if p in kept), default=len(kept))]
            yield from ("    " * depth + "end" for depth in range(len(loops), len(kept), -1))
            for depth, plate in list(enumerate(wanted, 1))[len(kept) :]:
                yield f"{'    ' * depth}for {self._index[plate]} in 1:{self.size[plate]}"
            yield from ("    " * (len(wanted) + 1) + line for line in statement.lines)
            loops = wanted

    def _statements(self) -> Iterator[Statement]:
        """A variable must be on the left of a ~ before it is on the right, and must end somewhere."""
        defined: set[Variable] = set()
        early: dict[Variable, None] = {}
        for factor in self.factors:
            inputs = (v for port, v in factor.variables.items() if port != left_port(factor))
            early |= {v: None for each in inputs for v in self._read_at_once(each) if v not in defined}
            defined.add(self._root(factor.variables[left_port(factor)]))
        yield from (self._flat(v) for v in self.unknowns if v in early or v not in defined)
        yield from map(self._statement, self.factors)
        for variable in self.unknowns:
            only_produced = all(port == left_port(factor) for factor, port in variable.factors)
            linked = any(factor.is_link for factor, _ in variable.factors)
            if only_produced and not (linked and len(variable.factors) > 1):
                yield self._flat(variable)

    def _root(self, variable: Variable) -> Variable:
        while variable in self._aliases and (source := source_of(self._aliases[variable])):
            variable = source
        return variable

    def _read_at_once(self, variable: Variable) -> list[Variable]:
        """What a term reads in its own step. A delay's source is read in the step before."""
        if not (alias := self._aliases.get(variable)):
            return [variable]
        inputs = (v for v in alias.variables.values() if v is not variable)
        return [
            v for each in inputs if not (is_delay(alias) and each is source_of(alias)) for v in self._read_at_once(each)
        ]

    def _flat(self, variable: Variable) -> Statement:
        linked = any(factor.is_link for factor, _ in variable.factors)
        # A link has no rule for `Uninformative`.
        density = julia_names(variable).nearly_flat if linked else "Uninformative()"
        return Statement(variable.plates, [f"{self._term(variable, self._index)} ~ {density}"])

    def _statement(self, factor: Factor) -> Statement:
        if self.choices.matrices.get(rows := factor.output) is factor:
            alpha = self._term(known := factor.variables["alpha"], self._index)
            column = alpha if known.dim else f"fill({alpha}, {rows.length})"
            prior = f"DirichletCollection(stack(fill({column}, {self.size[rows.plates[0]]})))"
            return Statement((), [f"{self.name[rows]} ~ {prior}"])
        at, lines, picks = {}, [], self.choices.picks.get(factor, {})
        variables = {port: v for port, v in factor.variables.items() if port not in picks}
        if gate := next((pick.gate for pick in picks.values()), None):
            variables["switch"] = gate
        for port, variable in variables.items():
            at[port] = self._term(variable, self._index)
            if " ? " in at[port]:
                # Inside a ~, RxInfer would take the comparison for a node.
                lines.append(f"{self.name[variable]} = {at[port]}")
                at[port] = self.name[variable]
        selectors = (self._aliases.get(variable) for variable in factor.variables.values())
        across = frozenset(alias.along for alias in selectors if alias and not is_delay(alias))
        if picks:
            return Statement(factor.plates, [*lines, self._chosen(factor, at)], across)
        if factor in self.tables:
            at[TABLE] = self.tables[factor]
        lengths = {port: v.length if not v.is_category else None for port, v in factor.variables.items()}
        line = factor.letter.rxinfer({port: at[matrix_first(factor, port)] for port in at}, lengths)
        if map_of(factor):
            line = f"{at[factor.letter.output]} := {line}"
        return Statement(factor.plates, [*lines, line], across)

    def _chosen(self, factor: Factor, at: Mapping[str, str]) -> str:
        sources = {port: source for port, pick in self.choices.picks[factor].items() if (source := source_of(pick))}
        name = {port: self.name[source] for port, source in sources.items()}
        if "p" not in sources:
            return f"{at['y']} ~ NormalMixture(switch = {at['switch']}, m = {name['mu']}, p = {name['tau']})"
        matrix = name["p"] if sources["p"] in self.choices.matrices else f"stack({name['p']})"
        return f"{at['y']} ~ DiscreteTransition({at['switch']}, {matrix})"

    def _term(self, variable: Variable, index: Mapping[str, str]) -> str:
        if alias := self._aliases.get(variable):
            return self._aliased(alias, index)
        if variable not in self.name:
            assert variable.data is not None
            return literal(variable.data.values, is_whole(variable))
        indices = ", ".join(index[plate] for plate in variable.plates)
        return self.name[variable] + (f"[{indices}]" if indices else "")

    def _aliased(self, factor: Factor, index: Mapping[str, str]) -> str:
        letter, source = map_of(factor), source_of(factor)
        assert letter and source
        if letter.index:
            return self._term(source, {**index, factor.along: self._term(factor.variables[letter.index], index)})
        now, start = index[factor.along], factor.variables[letter.initial]
        first = self._term(start, index)
        first = f"fill({first}, {source.dim})" if source.dim and not start.dim else first
        return f"({now} == 1 ? {first} : {self._term(source, {**index, factor.along: f'{now} - 1'})})"


def _unsuited_as_data(variable: Variable) -> tuple[bool, ...]:
    """Best is a named value that goes straight into a stochastic node."""
    computed_with = any(map_of(f) or (port == f.letter.broadcast and f.output.dim) for f, port in variable.factors)
    return bool(computed_with), variable.family is None, not variable.label
