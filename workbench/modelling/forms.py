"""A table that the dialog has open, and its form: the choices, the family and the formula, made from one another."""

from __future__ import annotations

from dataclasses import dataclass, replace

from pydantic import Field

from core import GraphError
from core.formulas.dispersion import ROW_EFFECT
from core.formulas.families import BERNOULLI, FamilyName
from core.formulas.fitting import usable_columns
from core.formulas.formula import MAX_LENGTH, Formula, parse
from core.tables import Table, variable_kinds
from core.tables.missing_codes import suspected_code
from core.tables.numbers import readable_numbers
from core.tables.variables import VariableKind
from workbench.modelling.choices import Choices, Leaves, choices_of, default_family, formula_of, guess
from workbench.session.channel import Action

PREVIEW_ROWS = 6
PREVIEW_COLUMNS = 200
PREVIEW_CHARACTERS = 40


class Written(Action):
    formula: str = Field(max_length=10 * MAX_LENGTH)
    family: FamilyName
    leaves: Leaves = None


@dataclass(frozen=True)
class Form:
    written: Written
    choices: Choices | None = None
    """None if the formula cannot be read, which leaves the page's choices as they are."""
    exact: bool = True
    """Whether the choices say all that the formula does."""
    error: GraphError | None = None

    @property
    def outcome(self) -> str:
        return self.choices.outcome if self.choices else ""

    def fields(self) -> dict[str, object]:
        return self.written.model_dump() | (self.choices.model_dump() | {"exact": self.exact} if self.choices else {})

    def titled(self, title: str) -> Form:
        """The form of a graph that has gained or lost its row effect, as its title then says."""
        formula = " ".join(self.written.formula.split())
        plain = formula.removesuffix(ROW_EFFECT)
        if not self.choices or title == formula or title.removesuffix(ROW_EFFECT) != plain:
            return self
        choices = self.choices.model_copy(update={"row_effect": title != plain})
        return replace(self, written=self.written.model_copy(update={"formula": title}), choices=choices)


@dataclass(frozen=True)
class Opened:
    table: Table
    kinds: dict[str, VariableKind]
    guessed: Choices
    codes: dict[str, float]
    """By column, a number that may stand for a missing value."""

    @classmethod
    def of(cls, table: Table) -> Opened:
        kinds = variable_kinds(table)
        shown = dict(list(kinds.items())[:PREVIEW_COLUMNS])
        numeric = (name for name in shown if table.kind(name) == "number")
        codes = {name: found[0] for name in numeric if (found := suspected_code(readable_numbers(table.cells(name))))}
        return cls(table, kinds, guess(table, shown), codes)

    def preview(self) -> dict[str, object]:
        table = self.table
        columns = [
            {
                "name": name,
                "kind": self.kinds[name],
                "numeric": table.kind(name) in ("number", "date"),
                "code": self.codes.get(name),
                "cells": [cell[:PREVIEW_CHARACTERS] for cell in table.cells(name)[:PREVIEW_ROWS].tolist()],
            }
            for name in self.guessed.columns
        ]
        about = {"name": table.name, "rows": table.rows, "sheet": table.sheet, "sheets": table.sheets}
        return about | {"columns": columns, "more": len(table.names) - len(columns), "notes": table.notes}

    def chosen(self, choices: Choices, earlier: str | None = None) -> Form:
        """An outcome other than the `earlier` one brings its default family."""
        trials = any(choice.role == "trials" for choice in choices.columns.values())
        choices = self._settled(choices, earlier, trials)
        try:
            formula, error = formula_of(choices), None
        except GraphError as fault:
            formula, error = "", fault
        return Form(Written(formula=formula, family=choices.family, leaves=choices.leaves), choices, error=error)

    def read(self, written: Written, earlier: str | None = None) -> Form:
        """A long formula takes a while to expand, so this is work for a job."""
        try:
            formula = self.parse(written.formula)
        except GraphError as error:
            return Form(written, error=error)
        choices = choices_of(formula, self.table.names, written.family).model_copy(update={"leaves": written.leaves})
        choices = self._settled(choices, earlier, bool(formula.trials))
        try:
            exact = _unordered(self.parse(formula_of(choices))) == _unordered(formula)
        except GraphError:
            exact = False
        return Form(Written(formula=written.formula, family=choices.family, leaves=choices.leaves), choices, exact)

    def parse(self, formula: str) -> Formula:
        return parse(formula, self.table.find, usable_columns(self.kinds))

    def _settled(self, choices: Choices, earlier: str | None, trials: bool) -> Choices:
        family = choices.family
        if trials:
            family = BERNOULLI.name
        elif choices.outcome and earlier not in (None, choices.outcome):
            outcome = self.table.find(choices.outcome)
            family = default_family(self.table, outcome, self.kinds[outcome])
        leaves = None if choices.routing == "none" else choices.leaves
        return choices.model_copy(update={"family": family, "leaves": leaves})


def _unordered(formula: Formula) -> object:
    sides = [
        side and (set(side.terms), {(frozenset(v.terms), v.by, v.correlated) for v in side.varying})
        for side in (formula.mean, formula.noise, formula.route)
    ]
    return formula.outcome, formula.standard_error, formula.trials, sides
