"""The product that a graph stands for, in TeX. It works on half-built graphs: an open port shows as a box."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from itertools import groupby

from core.structure import Structure
from core.structure.variables import Factor, Variable
from layouts.notation.style import caption, shortened
from layouts.painting.tex import tex_name
from workbench.export.names import short_name
from workbench.export.reading import in_causal_order, output_port, plate_indices, posterior_blocks

MOST_FACTORS = 150
_TERMS_A_LINE = 2
_OPEN = r"\square"


@dataclass(frozen=True)
class Term:
    node: str
    tex: str


@dataclass(frozen=True)
class Product:
    """The factors on one set of plates. `sign` is their ∏, or empty."""

    sign: str
    terms: list[Term]


@dataclass(frozen=True)
class Factorisation:
    left: str
    products: list[Product]
    posterior: list[str]
    """The factors of q."""
    indices: list[tuple[str, str]]
    """Each index, with its plate's name as plain text."""
    omitted: int

    @property
    def latex(self) -> str:
        """For an align* environment."""
        rows = []
        for product in self.products:
            terms = [term.tex for term in product.terms]
            lines = (terms[start : start + _TERMS_A_LINE] for start in range(0, len(terms), _TERMS_A_LINE))
            tex = " \\\\\n  &\\qquad ".join(r"\,".join(line) for line in lines)
            rows.append(f"{product.sign} \\Bigl[ {tex} \\Bigr]" if product.sign else tex)
        return f"&{self.left} \\\\\n  &" + " \\\\\n  &\\times ".join(rows)


def factorisation(structure: Structure) -> Factorisation:
    ordered = in_causal_order(structure.factors, {factor: output_port(factor) for factor in structure.factors})
    shown = ordered[:MOST_FACTORS]
    index = plate_indices(structure)
    used = list(dict.fromkeys(variable for factor in shown for variable in factor.variables.values()))
    symbols = _symbols(used)

    def indexed(variable: Variable, power: str = "") -> str:
        tex = symbols[variable]
        if variable.plates:
            tex = (f"{{{tex}}}" if "_{" in tex else tex) + f"_{{{''.join(index.get(p, '') for p in variable.plates)}}}"
        if not power:
            return tex
        return f"({tex})^{{{power}}}" if "^" in tex or re.search(r"\de|-", tex) else f"{tex}^{{{power}}}"

    def sign(plates: tuple[str, ...]) -> str:
        sizes = structure.sizes
        return "".join(
            f"\\prod_{{{index[p]}=1}}^{{{sizes[p]}}}" if p in sizes else f"\\prod_{{{index[p]}}}" for p in plates
        )

    def term(factor: Factor) -> Term:
        def at(port: str, power: str = "") -> str:
            return indexed(factor.variables[port], power) if port in factor.variables else f"{_OPEN}^{{{power}}}"

        match factor.node.kind:
            case "softdot":
                vectors = any(factor.variables[port].dim for port in ("w", "phi") if port in factor.variables)
                mean = at("w", r"\top") + at("phi") if vectors else at("w") + r"\cdot " + at("phi")
                tex = rf"\mathcal{{N}}({at('z')} \mid {mean},\, {at('tau', '-1')})"
            case "normal":
                unit = "I" if "y" in factor.variables and factor.variables["y"].dim else ""
                tex = rf"\mathcal{{N}}({at('y')} \mid {at('mu')},\, {at('tau', '-1')}{unit})"
            case "gamma":
                tex = rf"\mathcal{{G}}({at('gamma')} \mid {at('alpha')},\, {at('beta')})"
            case "exp":
                tex = rf"\delta({at('gamma')} - \exp {at('z')})"
            case _:
                tex = f"f_{{{tex_name(factor.letter.symbol)}}}({', '.join(map(at, factor.letter.port))})"
        return Term(factor.node.id, tex)

    first_seen = {plates: place for place, plates in enumerate(dict.fromkeys(factor.plates for factor in shown))}
    grouped = groupby(sorted(shown, key=lambda factor: first_seen[factor.plates]), key=lambda factor: factor.plates)
    unknowns = [variable for variable in used if variable.role != "data"]
    explained = {factor.variables.get(output_port(factor)) for factor in shown}
    joint = [symbols[v] for v in used if v.role != "data" or (v in explained and v.label)]
    listed = joint if len(joint) <= 10 else [*joint[:9], r"\ldots"]
    return Factorisation(
        left=rf"p({', '.join(listed)}) \propto" if listed else "f =",
        products=[Product(sign(plates), list(map(term, factors))) for plates, factors in grouped],
        posterior=[f"q({', '.join(map(indexed, block))})" for block in posterior_blocks(structure, unknowns)],
        indices=[(letter, shortened(plate)) for plate, letter in index.items()],
        omitted=len(ordered) - len(shown),
    )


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
        tex = tex_name(shortened(name), unicode=True) or _OPEN
        if uses[name] > 1 and not (variable.name == variable.label == name):
            seen[name] += 1
            tex = f"{{{tex}}}^{{({seen[name]})}}"
        symbols[variable] = tex
    return symbols
