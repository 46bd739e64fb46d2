"""From a formula and a table to numbers that remember which columns they came from."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import compress, product

import numpy as np

from core.formulas.columns import plain_columns
from core.formulas.curves import curve_axis
from core.formulas.design import EXPERT, INTERCEPT, ROWS, Design, Group, Named, Terms
from core.formulas.estimability import ALL_TERMS
from core.formulas.families import BERNOULLI, CATEGORICAL, NORMAL, OutcomeFamily, family_named
from core.formulas.formula import Atom, Formula, FormulaError, Predictor, Term, Varying, quote
from core.formulas.pilot import whitening
from core.formulas.route_checks import check_route
from core.graph.cells import affirmative
from core.graph.columns import ColumnKind, Columns, Feature, Transform
from core.graph.data import Array, Data
from core.tables import Table, bind, read_timeline, yes_no
from core.tables.binding import read_days, read_labels
from core.tables.errors import CellError, counted, quoted
from core.tables.missing_codes import suspected_codes, without_codes
from core.tables.variables import is_boolean, spelling_notes

MAX_FEATURES = 500
MAX_NUMBERS = 30_000_000
"""The most numbers that the features of one sum may hold."""
MAX_SLOPES = 8
MAX_LABELS = 20
WAVES = 20

NamedFeature = tuple[str, Feature]


def encode(formula: Formula, table: Table, family: str | None, title: str) -> tuple[Design, list[str]]:
    """The design, and notes on what was left out or assumed."""
    chosen = None if family is None else family_named(family)
    encoder = _Encoder(formula, table)
    design = encoder.design(chosen, title)
    return design, list(dict.fromkeys(encoder.notes))


def column_kind(table: Table, column: str) -> ColumnKind:
    kind = table.kind(column)
    if kind == "empty":
        raise FormulaError(f"The column {quoted(column)} is empty. Leave it out.")
    return "label" if kind == "text" else kind


def has_many_labels(table: Table, column: str) -> bool:
    """Whether it has three labels or more. “Y”, “y”, “N” and “n” are two, but “AA”, “Aa” and “aa” are three."""
    spellings = Counter(cell.casefold() for cell in set(read_labels(table, column)) if cell)
    return len(spellings) > 2 or (spellings.total() > 2 and not _is_yes_no(list(spellings)))


def _is_yes_no(words: list[str]) -> bool:
    return len(words) == 2 and affirmative(words)[1]


def _natural_order(label: str) -> tuple[float, list[object]]:
    try:
        return float(label) if math.isfinite(float(label)) else math.inf, []
    except ValueError:
        parts = re.split(r"([0-9]{1,18})", label.casefold())
        return math.inf, [int(part) if odd % 2 else part for odd, part in enumerate(parts)]


def _all_of(kind: ColumnKind, names: tuple[str, ...]) -> Columns:
    return Columns(names, kinds=(kind,) * len(names))


def _missing(table: Table, column: str, kind: ColumnKind) -> Array:
    if kind == "label":
        return np.array([cell is None for cell in read_labels(table, column)])
    return np.isnan(read_days(table, column) if kind == "date" else table.numbers(column))


class _Encoder:
    def __init__(self, formula: Formula, table: Table) -> None:
        # A code for missing does not change what kind of outcome a column is.
        self._written_outcome = formula.outcome
        steps = tuple(step for step in formula.outcome.steps if step[0] != "missing")
        self._formula = replace(formula, outcome=replace(formula.outcome, steps=steps))
        self.notes: list[str] = []
        self._read: dict[str, ColumnKind] = {}
        self._bound: list[Data] = []
        self._all_terms: dict[str, Data] = {}
        self._spelt: set[str] = set()
        self._table = self._complete_rows(self._without_codes(table, formula.atoms))
        outcome = formula.outcome.column
        self._observed = ~_missing(self._table, outcome, column_kind(table, outcome))
        if self._observed.sum() < 2:
            raise FormulaError(f"Fewer than two rows have {quoted(outcome)} and every predictor. Use fewer of them.")
        if absent := int((~self._observed).sum()):
            self.notes.append(f"{quoted(outcome)} is missing in {counted(absent, 'row')}, and is predicted there.")

    def _without_codes(self, table: Table, atoms: list[Atom]) -> Table:
        """The table with empty cells for the codes that na_if names. Others that look like codes get a note."""
        named = {(atom.column, by) for atom in atoms for function, by in atom.steps if function == "missing"}
        table = without_codes(table, named)
        roles = {atom.column: atom.role for atom in atoms if atom.role not in ("category", "walk", "markov")}
        for code in suspected_codes(table, roles):
            remedy = f"write na_if({quote(code.column)}, {code.value:.15g}) in the formula"
            self.notes.append(code.note("empty those cells" if roles[code.column] == "expert" else remedy))
        return table

    def _complete_rows(self, table: Table) -> Table:
        formula = self._formula
        sides = [side for side in (formula.mean, formula.noise, formula.route) if side]
        given = [atom.column for atom in (formula.standard_error, formula.trials) if atom]
        used = [*(name for side in sides for name in side.columns), *given]
        if formula.outcome.column in used:
            raise FormulaError(f"{quoted(formula.outcome.column)} is the outcome, so it cannot predict. Leave it out.")
        terms = [
            term for side in sides for term in (*side.terms, *(t for varying in side.varying for t in varying.terms))
        ]
        values = {
            *given,
            *(atom.column for term in terms for atom in term if atom.role not in ("category", "walk", "markov")),
        }
        gaps = {name: _missing(table, name, column_kind(table, name) if name in values else "label") for name in used}
        dropped = np.any([np.zeros(table.rows, bool), *gaps.values()], axis=0)
        if not dropped.any():
            return table
        where = ", ".join(quoted(name) for name, missing in gaps.items() if missing.any())
        if dropped.all():
            raise FormulaError(f"Every row has a gap in one of {where}. Leave out the emptiest of them.")
        first = table.row_numbers[dropped.argmax()]
        self.notes.append(f"{counted(int(dropped.sum()), 'row')} left out for a gap in {where}, first row {first}.")
        return table.take(np.flatnonzero(~dropped))

    def design(self, family: OutcomeFamily | None, title: str) -> Design:
        formula = self._formula
        is_text = column_kind(self._table, formula.outcome.column) == "label" and not formula.outcome.steps
        if not family and is_text and not formula.trials and has_many_labels(self._table, formula.outcome.column):
            family = CATEGORICAL
        family = family or (BERNOULLI if is_text or formula.trials else NORMAL)
        family.check(formula)
        check_route(formula, family)
        if formula.standard_error and formula.noise:
            raise FormulaError("With se(…) the noise is known, so it cannot also have “noise ~”. Remove one of them.")
        trials = self._value(formula.trials) if formula.trials else None
        if formula.trials and trials:
            counts = trials.data.values
            self._require(formula.trials, (counts >= 1) & (counts % 1 == 0), "a whole number of trials from 1 up")
        outcome = self._outcome(family, trials)
        learned_noise = family.has_noise and not formula.standard_error
        design = Design(title, family, outcome, self._terms(formula.mean, learned_noise), trials=trials)
        design = replace(design, row_numbers=tuple(self._table.row_numbers.tolist()))
        if formula.noise:
            design = replace(design, noise=self._terms(formula.noise, False))
        if formula.route:
            design = replace(design, route=self._terms(formula.route, False))
        if error := formula.standard_error:
            self._require(error, self._values(self._transform(error)) > 0, "a standard error above 0")
            precision = self._bind([(self._transform(error).then("power", -2),)])
            design = replace(design, precision=Named(f"1/{error.name}²", precision))
        if (design.noise or design.mean) == Terms():
            raise FormulaError("A side of the formula has no terms. Write “~ 1” for a constant alone.")
        plain = {name for data in self._bound for name in plain_columns(data)}
        columns = {name: self._column(name, kind) for name, kind in self._read.items() if name not in plain}
        if self._written_outcome != formula.outcome and self._read[formula.outcome.column] == "label":
            # Labels have no transform, so a column of their gaps keeps the code for new rows.
            gaps = self._columns([(self._transform(self._written_outcome).then("multiply", 0),)])
            columns[f"gaps in {formula.outcome.column}"] = bind(self._table, gaps, (ROWS,))
        return replace(design, columns=columns | self._all_terms)

    def _column(self, name: str, kind: ColumnKind) -> Data:
        return bind(self._table, Columns((name,), kinds=() if kind == "number" else (kind,)), (ROWS,))

    def _require(self, atom: Atom, right: Array, what: str) -> None:
        if not right.all():
            with self._table.reading(atom.column):
                raise CellError(int(right.argmin()), f"does not give {what}")

    def _outcome(self, family: OutcomeFamily, trials: Named | None) -> Named:
        atom, table = self._formula.outcome, self._table
        if family is CATEGORICAL:
            return self._labels(atom.column)
        if family.takes_yes_no and not trials and not atom.steps:
            is_text = column_kind(table, atom.column) == "label"
            if is_text or (len(self._levels(atom.column)) == 2 and not self._zero_or_one(atom)):
                return self._yes_or_no(atom.column)
        outcome = self._value(self._written_outcome)
        y = np.nan_to_num(outcome.data.values)
        self._require(atom, np.abs(y) < 1e100, "a number below 1e100. Change its unit, or take its log")
        for met, wanted in family.requirements(y, trials.data.values if trials else None):
            self._require(atom, met, wanted)
        return outcome

    def _labels(self, column: str) -> Named:
        levels = self._levels(column)
        if not 2 <= len(levels) <= MAX_LABELS:
            raise FormulaError(
                f"{quoted(column)} has {counted(len(levels), 'label')}, and the categorical family takes 2 to "
                f"{MAX_LABELS}. Merge the rare ones, or choose another outcome or family."
            )
        self._note_lone_labels(column)
        position = {label: number for number, label in enumerate(levels)}
        codes = np.array([position.get(cell or "", np.nan) for cell in read_labels(self._table, column)])
        return Named(column, self._keep(Data(codes, (ROWS,), _all_of("label", (column,)), labels=levels)))

    def _zero_or_one(self, atom: Atom) -> bool:
        return bool(np.isin(np.nan_to_num(self._table.numbers(atom.column)), (0, 1)).all())

    def _yes_or_no(self, column: str) -> Named:
        values, _ = yes_no(self._table, column)
        cells = list(zip(read_labels(self._table, column), values.tolist(), strict=True))
        ones = {cell for cell, value in cells if cell and value == 1}
        if len(ones) != 1 or any(cell and math.isnan(value) for cell, value in cells):
            found = ", ".join(map(quoted, self._levels(column)[:5]))
            raise FormulaError(f"{quoted(column)} has the labels {found}. Use one label for yes and one for no.")
        (one,) = ones
        self._spelt.add(column)  # Here “No” and “no” are one answer.
        self.notes += spelling_notes(self._table, column, apart=False)
        if self._table.kind(column) == "number":  # Studies code yes and no as 1 and 2, or as 2 and 1.
            self.notes.append(f"The model gives the probability that {quoted(column)} is {one}.")
        name = column if affirmative([one]) == (one, True) else f"{column} is {one}"
        return Named(name, self._bind([(Transform(column, level=one),)]))

    def _levels(self, column: str) -> tuple[str, ...]:
        found = sorted(
            {cell for cell in read_labels(self._table, column) if cell}, key=lambda x: (_natural_order(x), x)
        )
        declared = {label: position for position, label in enumerate(self._table.categories.get(column, ()))}
        return tuple(sorted(found, key=lambda label: declared.get(label, len(declared))))

    def _is_category(self, atom: Atom) -> bool:
        plain = atom.role == "value" and not atom.steps
        is_labels = atom.column in self._table.categories or column_kind(self._table, atom.column) == "label"
        return atom.role == "category" or (plain and (is_labels or is_boolean(self._table, atom.column)))

    def _transform(self, atom: Atom) -> Transform:
        if column_kind(self._table, atom.column) == "label":
            self._table.numbers(atom.column)  # Names the first cell that is no number.
        transform = Transform(atom.column)
        for function, by in atom.steps:
            if function not in ("centre", "standardise"):
                transform = transform.then(function, by)  # type: ignore[arg-type]
                continue
            values = self._values(transform)
            transform, sd = transform.then("add", -float(np.nanmean(values))), float(np.nanstd(values, ddof=1))
            if function == "standardise":
                if not sd > 0:
                    raise FormulaError(f"{quoted(atom.column)} never varies, so it has no scale. Leave it out.")
                transform = transform.then("multiply", 1 / sd)
        return transform

    def _values(self, transform: Transform) -> Array:
        return bind(self._table, self._columns([(transform,)]), (ROWS,)).values

    def _value(self, atom: Atom) -> Named:
        return Named(atom.name, self._bind([(self._transform(atom),)], plain=True))

    def _columns(self, features: Iterable[Feature]) -> Columns:
        features = tuple(features)
        transforms = [transform for feature in features for transform in feature]
        kinds: dict[str, ColumnKind] = {t.column: "label" for t in transforms}
        levels = tuple(
            (name, self._levels(name)) for name in kinds if any(t.column == name and t.level for t in transforms)
        )
        kinds |= {t.column: column_kind(self._table, t.column) for t in transforms if t.level is None}
        numbers = set(kinds.values()) <= {"number"}
        return Columns(tuple(kinds), kinds=() if numbers else tuple(kinds.values()), features=features, levels=levels)

    def _bind(self, features: list[Feature], plain: bool = False) -> Data:
        """With `plain`, features that are just the columns are recorded as the editor records them."""
        columns = self._columns(features)
        as_they_are = [()] * (features[0] == ()) + [(Transform(name),) for name in columns.names]
        if plain and columns.names and features == as_they_are:
            columns = Columns(columns.names, features[0] == (), kinds=columns.kinds)
        return self._keep(bind(self._table, columns, (ROWS,)))

    def _keep(self, data: Data) -> Data:
        assert data.columns
        self._bound.append(data)
        for name in data.columns.names:
            if (kind := data.columns.kind(name)) != "period" and self._read.get(name, "label") == "label":
                self._read[name] = kind
            if kind == "label" and name not in self._spelt:
                self._spelt.add(name)
                self.notes += spelling_notes(self._table, name)
            if kind == "date":
                self.notes.append(f"A unit of {quoted(name)} is one day, and 0 is 1970-01-01.")
        return data

    def _features(self, terms: Iterable[Term]) -> list[NamedFeature]:
        """A category loses its first level where the terms without it already cover that, as in R."""
        covered: set[frozenset[Atom]] = set()
        features: list[NamedFeature] = []
        for term in terms:
            parts = []
            for atom in term:
                if not self._is_category(atom):
                    parts.append([(atom.name, self._transform(atom))])
                    continue
                levels, rest = self._levels(atom.column), frozenset(term) - {atom}
                baseline = self._baseline(atom.column, levels) if rest in covered else None
                if len(levels) < 2:
                    self.notes.append(f"{quoted(atom.column)} has one label only, so it tells nothing.")
                elif baseline:
                    self.notes.append(f"Each {quoted(atom.column)} is compared with {quoted(baseline)}.")
                self._note_lone_labels(atom.column)
                shown = [level for level in levels if level != baseline]
                names = {level: f"{atom.column}[{level}]" for level in shown}
                if baseline and atom.role == "value" and is_boolean(self._table, atom.column):
                    # True against false keeps the column's name, which released programs look up.
                    names |= {level: atom.name for level in shown if level.lower() == "true"}
                parts.append([(name, Transform(atom.column, level=level)) for level, name in names.items()])
                covered.add(rest)
            covered.add(frozenset(term))
            count = len(features) + math.prod(map(len, parts))
            if count > MAX_FEATURES or count * self._table.rows > MAX_NUMBERS:
                name = ":".join(atom.name for atom in term)
                raise FormulaError(
                    f"With {quoted(name)} there are {count:,} coefficients, which is too many for this table. "
                    + self._fewer_coefficients()
                )
            for chosen in product(*parts):
                features.append((":".join(name for name, _ in chosen) or INTERCEPT, tuple(t for _, t in chosen)))
        return features

    def _baseline(self, column: str, levels: tuple[str, ...]) -> str:
        """The first label that has an outcome to compare with."""
        seen = set(compress(read_labels(self._table, column), self._observed))
        return next(level for level in levels if level in seen)

    def _fewer_coefficients(self) -> str:
        """A remedy. A group is one only where a category has many labels, and a routed model has no groups."""
        mean = self._formula.mean
        sizes = {a.column: len(self._levels(a.column)) for term in mean.terms for a in term if self._is_category(a)}
        if self._formula.route or max(sizes.values(), default=0) < 3:
            return "Use fewer predictors."
        return (
            f"Use fewer predictors, or make a category a group, as in (1 | {quote(max(sizes, key=sizes.__getitem__))})."
        )

    def _note_lone_labels(self, column: str) -> None:
        if lone := [label for label, rows in Counter(read_labels(self._table, column)).items() if label and rows == 1]:
            more = f", like {len(lone) - 1:,} more," if len(lone) > 1 else ""
            self.notes.append(f"The {quoted(column)} {quoted(lone[0])}{more} has one row only. Check its spelling.")

    def _terms(self, predictor: Predictor, learned_noise: bool) -> Terms:
        smooths, times = predictor.atoms("smooth"), predictor.atoms("walk") + predictor.atoms("markov")
        if experts := predictor.atoms("expert"):
            for atom in experts:
                self._require(atom, np.abs(self._values(self._transform(atom))) < 1e100, "a number below 1e100")
            columns = Columns(tuple(atom.column for atom in experts))
            return Terms(experts=self._keep(bind(self._table, columns, (EXPERT, ROWS))))
        if len(times) > 1:
            raise FormulaError("A sum can have one walk. For a year beside a month, write walk(year, month).")
        # A curve is a straight line plus waves.
        lines = {atom: self._line(atom) for atom in smooths}
        terms = (tuple(lines.get(atom, atom) for atom in term) for term in predictor.terms)
        fixed = dict.fromkeys(term for term in terms if not term or term[0].role in ("value", "category"))
        features = self._features(fixed)
        count, curves = len(features), []
        for atom in smooths:
            curves.append(self._curve(atom))
            count += curves[-1].data.dim or 1
            if count > MAX_FEATURES or count * self._table.rows > MAX_NUMBERS:
                raise FormulaError(
                    f"With the curve of {quoted(atom.name)} there are {count:,} coefficients, which is too many for "
                    "this table. Use fewer curves, or make them smaller, as in s(x, 5)."
                )
        return Terms(
            self._fixed(features, learned_noise),
            tuple(curves),
            self._groups(predictor.varying, learned_noise),
            self._time(times[0]) if times else None,
            tuple(map(self._value, predictor.atoms("offset"))),
        )

    def _line(self, smooth: Atom) -> Atom:
        line = replace(smooth, role="value", waves=0)
        # Any step makes a number of a column that pandas holds as text.
        return replace(line, steps=(("add", 0),)) if self._is_category(line) else line

    def _fixed(self, named: list[NamedFeature], learned_noise: bool) -> Data | None:
        if not named:
            return None
        features = [feature for _, feature in named]
        values = bind(self._table, self._columns(features), (ROWS,)).values.reshape(self._table.rows, -1)
        if not np.abs(values).max() < 1e100:
            raise FormulaError("A predictor is larger than 1e100. Change its unit, or take its log.")
        rows, (_, kept) = int(self._observed.sum()), whitening(values[self._observed])
        if len(kept) >= rows and (learned_noise or len(named) > rows):
            raise FormulaError(
                f"There are {len(named)} coefficients and only {rows} rows to learn them from. "
                + self._fewer_coefficients()
            )
        if dropped := [quoted(name) for position, (name, _) in enumerate(named) if position not in kept]:
            listed = ", ".join(dropped[:5]) + (f" and {len(dropped) - 5} more" if len(dropped) > 5 else "")
            self.notes.append(f"Left out, because the data cannot tell it from the other terms: {listed}.")
            name = f"{ALL_TERMS} {len(self._all_terms) + 1}"
            self._all_terms[name] = bind(self._table, self._columns(features), (ROWS,))
        if not kept:
            return None
        data = self._bind([features[position] for position in kept], plain=True)
        return replace(data, components=tuple(named[position][0] for position in kept))

    def _curve(self, atom: Atom) -> Named:
        transform = self._transform(atom)
        distinct = np.unique(self._values(transform)[self._observed])
        if len(distinct) < 4:
            raise FormulaError(f"{quoted(atom.column)} has too few different values for a curve. Use it without s(…).")
        transform, stretched = curve_axis(transform, distinct)
        waves = max(2, min(atom.waves or WAVES, len(distinct) - 2))
        if waves * self._table.rows > MAX_NUMBERS:
            raise FormulaError(f"A curve of {waves} waves is too large for this table. Give fewer, as in s(x, 5).")
        basis = {f"wave {wave}": (transform.then("wave", wave),) for wave in range(1, waves + 1)}
        basis |= {"stretched line": (transform,)} if stretched else {}
        return Named(atom.name, replace(self._bind(list(basis.values())), components=tuple(basis)))

    def _groups(self, varying: tuple[Varying, ...], learned_noise: bool) -> tuple[Group, ...]:
        seen: set[tuple[frozenset[str], Feature]] = set()
        groups = []
        for part in varying:
            name = ":".join(part.by)
            index = self._keep(bind(self._table, _all_of("label", part.by), (ROWS,)))
            count = len(np.unique(index.values[self._observed]))
            if count < 2:
                raise FormulaError(f"{quoted(name)} has one group only, so nothing can vary by it. Leave it out.")
            if learned_noise and count == self._observed.sum():
                raise FormulaError(
                    f"Every {quoted(name)} has one row, so its effect cannot be told from the noise. Leave it out, "
                    "or in the normal family give each row's standard error, as in “y | se(column) ~ …”."
                )
            features = [found for found in self._features(part.terms) if (frozenset(part.by), found[1]) not in seen]
            seen.update((frozenset(part.by), feature) for _, feature in features)
            if len(features) > MAX_SLOPES + 1:
                raise FormulaError(f"Over {MAX_SLOPES} slopes vary by {quoted(name)}. For a category, try (1 | a:b).")
            slopes = tuple(Named(shown, self._bind([feature])) for shown, feature in features if feature)
            if features:
                groups.append(Group(Named(name, index), len(slopes) < len(features), slopes, part.correlated))
        return tuple(groups)

    def _time(self, atom: Atom) -> Named:
        names = (atom.column, *atom.more)
        index = self._keep(bind(self._table, _all_of("period", names), (ROWS,)))
        if len(index.labels or ()) < 3:
            chain = "walk" if atom.role == "walk" else "chain"
            raise FormulaError(f"{quoted(atom.column)} has too few periods for a {chain}. Use it as a predictor.")
        timeline = read_timeline(self._table, names)
        self.notes += timeline.evenly().notes if timeline.regular else timeline.evenly().order_notes
        return Named(" ".join(names), index)
