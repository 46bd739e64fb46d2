"""The product that a graph stands for, in TeX. It works on half-built graphs: an open port shows as a box.

The box needs amssymb when the LaTeX is pasted into a document.
"""

from __future__ import annotations

from dataclasses import dataclass

from core.structure import Structure
from core.structure.variables import Variable
from layouts.notation.style import shortened
from layouts.painting.tex import tex_name
from workbench.export.notation import Notation
from workbench.export.reading import in_causal_order, map_of, posterior_blocks, source_of

MAX_FACTORS = 150
_TERMS_A_LINE = 2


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
        """The body of an align* environment."""
        rows = []
        for product in self.products:
            terms = [term.tex for term in product.terms]
            lines = (terms[start : start + _TERMS_A_LINE] for start in range(0, len(terms), _TERMS_A_LINE))
            tex = " \\\\\n  &\\qquad ".join(r"\,".join(line) for line in lines)
            rows.append(f"{product.sign} \\Bigl[ {tex} \\Bigr]" if product.sign else tex)
        return f"&{self.left} \\\\\n  &" + " \\\\\n  &\\times ".join(rows)


def factorisation(structure: Structure) -> Factorisation:
    ordered = in_causal_order(structure.factors, lambda factor: factor.letter.output)
    shown = ordered[:MAX_FACTORS]
    notation = Notation(structure, shown)
    index, inlined = notation.index, set(notation.inlined.values())

    def sign(plates: tuple[str, ...]) -> str:
        sizes = structure.sizes
        return "".join(
            f"\\prod_{{{index[p]}=1}}^{{{sizes[p]}}}" if p in sizes else f"\\prod_{{{index[p]}}}" for p in plates
        )

    products: dict[tuple[str, ...], list[Term]] = {}
    for factor in shown:
        if start := notation.start(factor):
            plates = tuple(plate for plate in factor.plates if plate != factor.along)
            products.setdefault(plates, []).append(Term(factor.node.id, start))
        if factor not in inlined:
            products.setdefault(factor.plates, []).append(Term(factor.node.id, notation.factor(factor)))

    for variable in notation.variables:
        if (state := structure.graph.evidence.get(variable.name)) is not None:
            tex = f"[{notation.symbol[variable]} = {tex_name(shortened(state), unicode=True, upright=True)}]"
            products.setdefault((), []).append(Term(variable.factors[0][0].node.id, tex))

    explained = {factor.variables.get(factor.letter.output) for factor in shown}
    joint = [notation.symbol[v] for v in notation.variables if v.role != "data" or (v in explained and v.label)]
    listed = joint if len(joint) <= 10 else [*joint[:9], r"\ldots"]
    return Factorisation(
        left=rf"p({', '.join(listed)}) \propto" if listed else "f =",
        products=[Product(sign(plates), terms) for plates, terms in products.items()],
        posterior=_posterior(structure, notation),
        indices=[(letter, shortened(plate)) for plate, letter in index.items()],
        omitted=len(ordered) - len(shown),
    )


def _posterior(structure: Structure, notation: Notation) -> list[str]:
    """The result of a linear map has no belief of its own, so it is left out."""
    structured = structure.graph.structured
    tied = structured and not structure.graph.loopy
    results = {factor.variables.get(factor.letter.output) for factor in structure.factors if map_of(factor)}
    read_across = set(map(source_of, structure.factors))

    def belief(block: list[Variable]) -> str:
        spans_copies = len({v.plates for v in block}) > 1 or any(v in read_across for v in block)
        if structured and spans_copies and any(v.is_gaussian or (tied and v.is_category) for v in block):
            return f"q({', '.join(notation.symbol[variable] for variable in block)})"
        return f"q({', '.join(notation.variable(variable, notation.index) for variable in block)})"

    unknowns = [variable for variable in notation.variables if variable.role != "data" and variable not in results]
    unknowns = [variable for variable in unknowns if variable.name not in structure.graph.evidence]
    return list(map(belief, posterior_blocks(structure, unknowns, across_maps=structured, tied_categories=tied)))
