"""What the dialog offers for each column, a first guess at it, and the formula that says the same."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from core.formulas.dispersion import ROW_EFFECT
from core.formulas.encoding import has_many_labels
from core.formulas.families import BERNOULLI, CATEGORICAL, CONSTANT, FAMILIES, NORMAL, POISSON, FamilyName
from core.formulas.formula import Atom, Formula, FormulaError, quote
from core.tables import Table, TableError, labels, time_columns
from core.tables.months import folded
from core.tables.numbers import readable_numbers
from core.tables.variables import VariableKind
from workbench.session.channel import Action

Role = Literal["outcome", "predictor", "routing", "expert", "group", "time", "offset", "error", "trials", "unused"]
Routing = Literal["none", "tree", "mixture", "regimes"]
Form = Literal["plain", "log", "standardised", "curve", "category"]

Leaves = Annotated[int, Field(ge=1, le=1000)] | None
"""None lets the data decide."""

MAX_GUESSED_PREDICTORS = 12
MIN_GROUPS = 6
"""A column with fewer labels is guessed to be a category, because their spread could hardly be learned."""
MIN_PERIODS = 10
MAX_PERIODS_BY_GROUPS = 1_000_000
"""A walk crossed with groups is slow beyond this, so it is not the first guess."""
MAX_LEAST_COUNT = 2
"""Whole numbers are guessed to be Poisson counts only if some are this small. A price or a year is no count."""
_OUTCOME_NAMES = {"y", "outcome", "target", "response", "label"}
_IDENTIFIER = re.compile(
    r"(^|[\s_.-])(id|no|nr|code|index|subject|participant|patient|site|group|cluster)$|^column \d+$"
)
_OCCASIONS = {"period", "wave", "visit", "session", "occasion", "round"}
_TOTALS = {"n", "size", "total", "trials"}
_STANDARD_ERROR = re.compile(r"(standard|std)[\s_.]*err(or)?")
_FUNCTIONS: dict[Form, str] = {"log": "log", "standardised": "scale", "curve": "s", "category": "factor"}


class Choice(Action):
    role: Role = "unused"
    form: Form = "plain"
    noise: bool = False
    """Whether the noise depends on the column."""
    slope: bool = False
    """Whether a predictor's slope varies between the groups."""
    predicts: bool = True
    """Whether a routing column is also a predictor in the leaves."""
    offset: Literal["plain", "log"] | None = None
    """The form in which a column with another role is an offset too."""
    missing: float | None = None
    """The number that stands for a missing value."""


class Choices(Action):
    columns: dict[str, Choice] = Field(max_length=10_000)
    family: FamilyName
    routing: Routing = "none"
    leaves: Leaves = None
    row_effect: bool = False
    """Whether counts have an effect for each row."""

    @property
    def outcome(self) -> str:
        return next((name for name, choice in self.columns.items() if choice.role == "outcome"), "")


def guess(table: Table, kinds: Mapping[str, VariableKind]) -> Choices:
    roles: dict[str, Role] = {name: _input_role(table, name, kind) for name, kind in kinds.items()}
    if _is_panel(table, kinds):
        roles[table.names[0]] = "group"
    outcome = _outcome(table, kinds, roles)
    if outcome and (successes := _successes(table, kinds, roles, outcome)):
        roles[outcome], outcome = "trials", successes
    times = [name for name in time_columns(table) if name in kinds]
    periods = len(set(zip(*map(table.text, times), strict=True)))
    groups = sum(len(set(table.text(name))) for name, role in roles.items() if role == "group")
    if periods * groups > MAX_PERIODS_BY_GROUPS:
        times = []
    elif periods >= MIN_PERIODS and (periods > 2 * MIN_PERIODS or periods == table.rows):
        # Fewer times that many rows share, such as the days of a trial, stay a predictor.
        roles |= dict.fromkeys(times, "time")
    roles |= {name: "unused" for name, kind in kinds.items() if kind == "time" and name not in times}
    predictors = [name for name, role in roles.items() if role == "predictor" and name != outcome]
    roles |= dict.fromkeys(predictors[min(MAX_GUESSED_PREDICTORS, max(1, table.rows // 4)) :], "unused")
    roles |= dict.fromkeys([name for name, role in roles.items() if role == "group"][2:], "unused")
    if "error" in roles.values() and kinds[first := table.names[0]] in ("category", "text"):
        roles[first] = "group"  # Each row is then a study, with an effect of its own.
    if outcome:
        roles[outcome] = "outcome"
    family = default_family(table, outcome, kinds[outcome]) if outcome else NORMAL.name
    family = BERNOULLI.name if "trials" in roles.values() else family
    return Choices(columns={name: Choice(role=role) for name, role in roles.items()}, family=family)


def default_family(table: Table, outcome: str, kind: VariableKind) -> FamilyName:
    if kind != "yes/no" and table.kind(outcome) == "text" and has_many_labels(table, outcome):
        return CATEGORICAL.name
    if kind == "yes/no" or table.kind(outcome) == "text":
        return BERNOULLI.name
    counts = _numbers(table, outcome) if kind == "count" else np.array([np.inf])
    return POISSON.name if counts.min() <= MAX_LEAST_COUNT and np.median(counts) < 50 else NORMAL.name


def _numbers(table: Table, column: str) -> np.ndarray:
    values = readable_numbers(table.cells(column))
    return np.asarray(values[~np.isnan(values)])


def _input_role(table: Table, name: str, kind: VariableKind) -> Role:
    if kind in ("text", "empty"):
        return "unused"
    if kind in ("number", "count") and _STANDARD_ERROR.fullmatch(name.casefold()):
        return "error"
    numeric = table.kind(name) == "number"
    cells = _numbers(table, name).tolist() if numeric else [cell for cell in labels(table, name) if cell]
    distinct = len(set(cells))
    if distinct < 2 or len(cells) < table.rows / 2:
        return "unused"
    counts_rows = numeric and kind == "count" and (steps := np.diff(cells)).min() == steps.max() != 0
    if kind == "category" or (kind == "count" and _IDENTIFIER.search(name.casefold())):
        if distinct > len(cells) / 2:
            return "unused"
        return "group" if distinct >= MIN_GROUPS else "predictor"
    return "unused" if counts_rows and folded(name) not in ("x", "t") else "predictor"


def _outcome(table: Table, kinds: Mapping[str, VariableKind], roles: Mapping[str, Role]) -> str | None:
    """Tables put their outcome first or last. A first column that is sorted is what the rows were ordered by."""
    possible = [name for name, kind in kinds.items() if kind in ("number", "count", "yes/no")]
    possible = [name for name in possible if roles[name] == "predictor"] or possible
    if named := [name for name in possible if folded(name) in _OUTCOME_NAMES]:
        return named[0]
    possible = [name for name in possible if folded(name) not in _OCCASIONS or kinds[name] != "count"] or possible
    possible = [name for name in possible if not _is_balanced(table, name, kinds[name])] or possible
    if possible and possible[0] == table.names[0]:
        try:
            is_sorted = kinds[possible[0]] != "yes/no" and (np.diff(table.numbers(possible[0])) >= 0).all()
        except TableError:
            is_sorted = False
        if not is_sorted and not re.fullmatch(r"x\d*", folded(possible[0])):
            return possible[0]
    return possible[-1] if possible else None


def _is_panel(table: Table, kinds: Mapping[str, VariableKind]) -> bool:
    """Whether the first column numbers units, each seen at most once on each of several occasions."""
    first = table.names[0]
    occasion = next((name for name in list(kinds)[1:] if folded(name) in _OCCASIONS), None)
    if occasion is None or kinds[first] != "count":
        return False
    units = _numbers(table, first)
    in_order = set(np.diff(units).tolist()) == {0, 1} and MIN_GROUPS <= len(set(units.tolist())) <= table.rows / 2
    return in_order and len(set(zip(table.text(first), table.text(occasion), strict=True))) == table.rows


def _successes(table: Table, kinds: Mapping[str, VariableKind], roles: Mapping[str, Role], total: str) -> str | None:
    """If a column is named like a number of trials, the one count that runs from zero and never exceeds it."""
    if folded(total) not in _TOTALS or kinds[total] != "count":
        return None
    most = readable_numbers(table.cells(total))
    counts = (name for name in kinds if kinds[name] == "count" and roles[name] == "predictor" and name != total)
    found = [
        name
        for name in counts
        if folded(name) not in _OCCASIONS
        and _numbers(table, name).min() == 0
        and not (readable_numbers(table.cells(name)) > most).any()
    ]
    return found[0] if len(found) == 1 else None


def _is_balanced(table: Table, name: str, kind: VariableKind) -> bool:
    """Whole numbers that all occur equally often were set by a design, and not measured."""
    counts = np.unique(_numbers(table, name), return_counts=True)[1]
    return kind == "count" and len(counts) > 2 and bool(counts.min() == counts.max() > 2)


def formula_of(choices: Choices) -> str:
    def chosen(role: Role) -> list[str]:
        return [name for name, choice in choices.columns.items() if choice.role == role]

    def term(name: str, straight: bool = False, form: Form | None = None) -> str:
        form, code = form or choices.columns[name].form, choices.columns[name].missing
        column = quote(name) if code is None or form == "category" else f"na_if({quote(name)}, {code:.15g})"
        return column if form == "plain" or (straight and form == "curve") else f"{_FUNCTIONS[form]}({column})"

    def terms(wanted: list[str], slopes: list[str]) -> str:
        written = [term(name) for name in wanted if choices.columns[name].role in ("predictor", "routing", "unused")]
        if set(chosen("time")) & set(wanted):
            written.append(f"walk({', '.join(map(quote, chosen('time')))})")
        written += [f"({' + '.join(['1', *slopes])} | {quote(name)})" for name in chosen("group") if name in wanted]
        return " + ".join(written) or "1"

    if len(chosen("outcome")) != 1:
        raise FormulaError("Choose one column as the outcome.")
    slopes = [term(name, straight=True) for name in chosen("predictor") if choices.columns[name].slope]
    predictors = [
        name
        for name, choice in choices.columns.items()
        if choice.role == "predictor" or (choice.role == "routing" and choice.predicts)
    ]
    # Regimes follow the time in place of a walk.
    mean = terms([*predictors, *chosen("time") * (choices.routing != "regimes"), *chosen("group")], slopes)
    if experts := ", ".join(map(quote, chosen("expert"))):
        alone = not (chosen("predictor") or chosen("group"))
        mean = f"experts({experts})" + f" + {terms([*chosen('predictor'), *chosen('group')], [])}" * (not alone)
    offset_columns = (name for name, choice in choices.columns.items() if choice.role == "offset" or choice.offset)
    if offsets := [f"offset({term(name, form=choices.columns[name].offset)})" for name in offset_columns]:
        mean = " + ".join([mean, *offsets]).removeprefix("1 + ")
    route = ""
    if chosen("routing"):
        route = terms(chosen("routing"), [])
    elif choices.routing == "tree":
        raise FormulaError("A tree splits on columns. Give one of them the role Routing.")
    elif choices.routing == "regimes":
        if not chosen("time"):
            raise FormulaError("Regimes follow one another in time. Give a column the role Time.")
        route = f"markov({', '.join(map(quote, chosen('time')))})"
    elif choices.routing == "mixture" or experts:
        route = "1"
    noise = [name for name, choice in choices.columns.items() if choice.noise and choice.role != "outcome"]
    has_noise = noise and FAMILIES[choices.family].has_noise
    if len(chosen("error")) > 1:
        raise FormulaError("Several columns are the outcome's standard error. Choose one.")
    if len(chosen("error") + chosen("trials")) > 1:
        raise FormulaError("The outcome has one column of trials, or one of standard errors. Choose one.")
    known = "".join(f" | se({quote(name)})" for name in chosen("error"))
    known += "".join(f" | trials({quote(name)})" for name in chosen("trials"))
    sides = [f"noise ~ {terms(noise, [])}"] * bool(has_noise) + [f"route ~ {route}"] * bool(route)
    row_effect = choices.row_effect and (choices.family == POISSON.name or bool(chosen("trials")))
    return ", ".join([f"{term(choices.outcome)}{known} ~ {mean}", *sides]) + ROW_EFFECT * row_effect


def choices_of(formula: Formula, names: tuple[str, ...], family: FamilyName) -> Choices:
    """The nearest that the choices come to a formula, which can say more."""
    found: dict[str, dict[str, object]] = {name: {} for name in names}
    for side in filter(None, (formula.noise, formula.mean)):
        in_mean = side is formula.mean
        offsets = {atom.column for atom in side.atoms("offset")}
        for name in () if in_mean else set(side.columns) - offsets:
            found[name]["noise"] = True
        for atom in (atom for term in reversed(side.terms) for atom in term if atom.role != "offset"):
            for name in (atom.column, *atom.more):
                role = "time" if atom.role == "walk" else "predictor" if in_mean else "unused"
                role = "expert" if atom.role == "expert" else role
                found[name] |= {"role": role, "form": _form(atom)}
        for varying in side.varying:
            for atom in (atom for term in varying.terms for atom in term if in_mean):
                found[atom.column] |= {"role": "predictor", "slope": True}
            for name in varying.by:
                found[name] |= {"role": "group", "form": "plain"}
    routing: Routing = "none" if formula.route is None else "mixture"
    for atom in (atom for term in (formula.route.terms if formula.route else ()) for atom in term):
        routing = "regimes" if atom.role == "markov" else "tree"
        for name in (atom.column, *atom.more):
            predicts = found[name].get(
                "predicts", found[name].get("role") == "predictor" or bool(formula.mean.atoms("expert"))
            )
            routed = {"role": "routing", "form": _form(atom), "predicts": predicts}
            found[name] |= {"role": "time"} if routing == "regimes" else routed
    for atom in formula.mean.atoms("offset"):
        logged = any(function == "log" for function, _ in atom.steps)
        form = "log" if logged else "plain"
        alone = found[atom.column].get("role", "unused") == "unused"
        found[atom.column] |= {"role": "offset", "form": form} if alone else {"offset": form}
    if formula.trials:
        found[formula.trials.column] = {"role": "trials"}
    if formula.standard_error:
        found[formula.standard_error.column] = {"role": "error"}
    found[formula.outcome.column] = {"role": "outcome", "form": _form(formula.outcome)}
    for atom in formula.atoms:
        if (code := dict(atom.steps).get("missing")) is not None:
            found[atom.column]["missing"] = code
    columns = {name: Choice.model_validate(fields) for name, fields in found.items()}
    return Choices(columns=columns, family=family, routing=routing, row_effect=formula.noise == CONSTANT)


def _form(atom: Atom) -> Form:
    if atom.role in ("smooth", "category"):
        return "curve" if atom.role == "smooth" else "category"
    functions = [function for function, _ in atom.steps if function != "missing"]
    return "log" if functions == ["log"] else "standardised" if functions == ["standardise"] else "plain"
