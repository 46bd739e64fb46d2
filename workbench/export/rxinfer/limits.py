"""Which graphs RxInfer can state. It has no gate, only nodes for two kinds of choice."""

from __future__ import annotations

from typing import NoReturn

import numpy as np

from core import GraphError
from core.structure import Structure
from core.structure.variables import Factor, Variable
from workbench.export.reading import map_of, source_of

_CHOSEN_PORTS = {"normal": {"mu", "tau"}, "categorical": {"p"}}
"""`NormalMixture` and `DiscreteTransition` are these letters, with those ports picked by one category."""


def refuse(reason: str) -> NoReturn:
    raise GraphError(f"This graph cannot be written for RxInfer: {reason}. Export it as a Python script instead.")


def refuse_what_would_differ(structure: Structure) -> None:
    for factor in structure.factors:
        if not factor.letter.output or factor.letter.spanned:
            refuse(f"it has no node for {factor}")
        if factor.letter.name == "binomial" and "trials" in factor.variables:
            refuse(f"{factor} has trials, and the export writes only single yes/no outcomes")
        if factor.letter.name == "wishart" and factor.variables["rate"].role != "data":
            refuse(f"its Wishart takes a scale, and {factor} learns a rate")
        if factor.is_link and (computed := _computed_by(factor.variables["z"])):
            refuse(f"{computed} feeds an exp link directly, and RxInfer's Log has no rule for a sum or a product")
    for variable in structure.variables.values():
        if variable.is_inferred:
            refuse(f"other factors depend on the missing values of {variable}")
        if (data := variable.data) and data.values.ndim > len(data.plates):
            gaps = np.isnan(data.values)
            if (gaps.any(axis=-1) != gaps.all(axis=-1)).any():
                refuse(f"it would drop the whole of each partly missing vector of {variable}")
        indexes = {factor.letter.port[port].family == "index" for factor, port in variable.factors if not factor.gate}
        if variable.role == "data" and len(indexes) > 1 and variable.is_category:
            refuse(f"{variable} is both an index and an observed category")


def _computed_by(variable: Variable) -> Factor | None:
    """The sum or product that gives a variable, also through selectors and delays, which are no nodes in RxInfer."""
    seen = set()
    while variable not in seen:
        seen.add(variable)
        maker = next((f for f, port in variable.factors if map_of(f) and port == f.letter.output), None)
        if maker is None or (source := source_of(maker)) is None:
            return maker
        variable = source
    return None


class Choices:
    """The factors that a category's picks lead to. Any other use of such a pick is refused."""

    def __init__(self, structure: Structure) -> None:
        self.picks: dict[Factor, dict[str, Factor]] = {}
        for pick in (factor for factor in structure.factors if factor.gate):
            users = [(factor, port) for factor, port in pick.output.factors if factor is not pick]
            source = source_of(pick)
            if not users or pick.output.role != "latent" or source is None or source.plates != (pick.along,):
                self._refuse(pick)
            for factor, port in users:
                self.picks.setdefault(factor, {})[port] = pick
        self.matrices: dict[Variable, Factor] = {}
        """The rows of a learned transition matrix are one variable in RxInfer. Each has its prior here."""
        for factor, picks in self.picks.items():
            first = next(iter(picks.values()))
            sources = [source_of(pick) for pick in picks.values()]
            same_gate = all(pick.gate is first.gate for pick in picks.values())
            if set(picks) != _CHOSEN_PORTS.get(factor.letter.name) or not same_gate:
                self._refuse(first)
            if any(map(source_of, (f for v in sources if v for f, port in v.factors if port == f.letter.output))):
                self._refuse(first)
            if "p" in picks:
                self._add_matrix(first)
            elif factor.output.role != "data" or factor.output.has_missing:
                refuse(f"its mixture is written here for complete data, and {factor.output} is not that")
            elif any(v and (v.role == "data" or v.dim != factor.output.dim) for v in sources):
                refuse(f"its mixture learns a mean and a full precision for each state, and {factor} does not")

    def _add_matrix(self, pick: Factor) -> None:
        rows = source_of(pick)
        assert rows
        others = [factor for factor, _ in rows.factors if not factor.gate]
        if rows.role == "data" and not others:
            return
        if [factor.letter.name for factor in others] != ["dirichlet"] or others[0].variables["alpha"].plates:
            refuse(f"the rows of {rows} need one Dirichlet prior that is the same for all, and no other factor")
        self.matrices[rows] = others[0]

    @staticmethod
    def _refuse(pick: Factor) -> NoReturn:
        refuse(
            "a category can choose only a normal's mean together with its precision, or a categorical's "
            f"probabilities, and {pick} does something else"
        )
