"""Variables in TeX, with their indices. The unnamed result of a linear map is written as the expression that it is."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping

from core.structure import Structure
from core.structure.variables import Factor, Variable
from layouts.notation.style import caption, shortened
from layouts.painting.tex import tex_name
from workbench.export.names import short_name
from workbench.export.reading import is_delay, map_of, matrix_first, plate_indices, source_of

OPEN = r"\square"
_MAX_NESTED_MAPS = 12

Indices = Mapping[str, str]
"""The TeX that stands for each plate's index."""


class Notation:
    def __init__(self, structure: Structure, factors: list[Factor]) -> None:
        """`factors` are those that will be shown, in causal order."""
        self.index = plate_indices(structure)
        self._delays = Counter(source_of(factor) for factor in factors if is_delay(factor))
        self.inlined: dict[Variable, Factor] = {}
        depth: dict[Variable | None, int] = {}
        for factor in factors:
            inputs = [variable for port, variable in factor.variables.items() if port != factor.letter.output]
            deepest = max((depth.get(variable, 0) for variable in inputs), default=0)
            if self._can_inline(factor) and deepest < _MAX_NESTED_MAPS and factor.output not in depth:
                self.inlined[factor.output], depth[factor.output] = factor, deepest + 1
            # What is read before it is produced keeps its symbol, so that no expression contains itself.
            depth |= {variable: 0 for variable in inputs if variable not in depth}
        used = dict.fromkeys(variable for factor in factors for variable in factor.variables.values())
        self.variables = [variable for variable in used if variable not in self.inlined]
        self.symbol = _symbols(self.variables)

    def _can_inline(self, factor: Factor) -> bool:
        if not (map_of(factor) and factor.wired):
            return False
        result = factor.output
        uses = [user.letter.port[port].output for user, port in result.factors if user is not factor]
        # An index is short enough to repeat. A sum or a product that is used twice keeps a symbol.
        short = len(uses) == 1 or (len(uses) > 1 and source_of(factor) is not None)
        return result.role == "latent" and not result.label and result not in self._delays and short and not any(uses)

    def factor(self, factor: Factor) -> str:
        if not map_of(factor):
            return self._formula(factor, self.index)
        result, value = self._port(factor, factor.letter.output, self.index), self._formula(factor, self.index)
        return rf"\delta({result} - {f'({value})' if _is_sum(factor) else value})"

    def start(self, factor: Factor) -> str | None:
        """The factor that defines x₀, for a delay of x."""
        letter, source = map_of(factor), source_of(factor)
        if not (letter and letter.initial and source and self._delays[source] == 1):
            return None
        first = self._port(factor, letter.initial, self.index)
        zeroth = self.variable(source, {**self.index, factor.along: "0"})
        return None if zeroth == first else rf"\delta({zeroth} - {first})"

    def variable(self, variable: Variable, index: Indices) -> str:
        if variable in self.inlined:
            return self._formula(self.inlined[variable], index)
        tex, subscripts = self.symbol[variable], [index.get(plate, "") for plate in variable.plates]
        if not subscripts:
            return tex
        joined = ("" if all(len(each) == 1 for each in subscripts) else ",").join(subscripts)
        return (f"{{{tex}}}" if "_{" in tex else tex) + f"_{{{joined}}}"

    def _formula(self, factor: Factor, index: Indices) -> str:
        """A factor's density, or a linear map's value."""

        def at(port: str, power: str = "") -> str:
            return self._raised(factor, matrix_first(factor, port), index, power)

        return factor.letter.formula(at, factor.dims)

    def _raised(self, factor: Factor, port: str, index: Indices, power: str) -> str:
        tex = self._port(factor, port, index)
        inner = self.inlined.get(factor.variables[port]) if port in factor.variables else None
        compound = inner is not None and source_of(inner) is None
        if power and (compound or "^" in tex or re.search(r"\de|-", tex.partition("_{")[0])):
            return f"({tex})^{{{power}}}"
        binds_tighter = factor.is_link or port in factor.letter.multiplied
        tex = f"({tex})" if compound and binds_tighter else tex
        return f"{tex}^{{{power}}}" if power else tex

    def _port(self, factor: Factor, port: str, index: Indices) -> str:
        variable, letter = factor.variables.get(port), map_of(factor)
        if variable is None:
            return OPEN
        if factor.spans and port == factor.letter.spanned:
            return self.variable(variable, {**index, factor.spans: r"\bullet"})  # All its copies together.
        if not letter or port != letter.source:
            return self.variable(variable, index)
        if letter.index:
            return self.variable(variable, {**index, factor.along: self._port(factor, letter.index, index)})
        now = index.get(factor.along, "t")
        earlier = self.variable(variable, {**index, factor.along: f"{now}-1"})
        if self._delays[variable] == 1:
            return earlier
        # Several delays of one variable may each have their own start.
        return rf"([{now} > 1]\,{earlier} + [{now} = 1]\,{self._port(factor, letter.initial, index)})"


def _is_sum(factor: Factor) -> bool:
    return bool((letter := map_of(factor)) and len(letter.invertible) > 1)


def _symbols(variables: list[Variable]) -> dict[Variable, str]:
    """Distinct for distinct variables: namesakes are numbered, and an unnamed clamp is its value."""
    symbols = {}
    for variable in variables:
        if variable.data is not None and not variable.label:
            value = tex_name(caption(variable.nets[0].values[0]))
            symbols[variable] = f"({value})" if value.startswith("{-}") else value
    named = [variable for variable in variables if variable not in symbols]
    uses, seen = Counter(map(short_name, named)), Counter[str]()
    for variable in named:
        name = short_name(variable)
        tex = tex_name(shortened(name), unicode=True) or OPEN
        if re.search(r"\s[-+−]\s", name):
            tex = f"({tex})"  # A name such as “day + 1” is one variable, also in a product.
        if uses[name] > 1 and not (variable.name == variable.label == name):
            seen[name] += 1
            tex = f"{{{tex}}}^{{({seen[name]})}}"
        symbols[variable] = tex
    return symbols
