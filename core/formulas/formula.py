"""Formulas in the style of lme4, such as `y ~ x + town + (1 + x | shop)`.

The text is only ever matched against the grammar below. Nothing in it is evaluated, imported or looked up in Python.

    model    outcome "~" sum {"," ("noise" | "route") "~" sum}
    outcome  value ["|" ("se" | "trials") "(" value ")"] | "cbind" "(" column "," column "-" column ")"
    sum      product {("+" | "-") product}
    product  cross {("*" | "/") cross}
    cross    power {":" power}
    power    ("0" | "1" | "." | "(" sum [("|" | "||") sum] ")" | special "(" … ")" | value) ["^" number]
    value    column | function "(" arithmetic on one column and numbers [comparison number] ")"
             | "na_if" "(" column "," number ")"
"""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import Literal, NoReturn

from core.problems import GraphError

MAX_LENGTH = 2_000
MAX_TERMS = 200
MAX_DEPTH = 20
MAX_POWER = 10
MAX_WAVES = 100
MAX_WORK = 10_000
"""How many terms may be formed on the way, repeats included."""

Role = Literal["value", "category", "smooth", "walk", "offset", "expert", "markov"]
Step = tuple[str, float]
"""An `Operation`'s function and number, or "centre" or "standardise", which take theirs from the data."""

_NAME = r"[^\W\d][\w.]*"
_TOKEN = re.compile(
    rf"""\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{_NAME})"""
    r"""|(?P<quoted>`(?:[^`]|``)*`|"[^"]*"|'[^']*')|(?P<sign>\|\||\*\*|[<>=!]=|[<>]|[-+*/:^|~(),;=.]))"""
)
_FUNCTIONS: dict[str, tuple[Step, ...]] = {
    "log": (("log", 0),),
    "log1p": (("add", 1), ("log", 0)),
    "log2": (("log", 0), ("multiply", 1.4426950408889634)),
    "log10": (("log", 0), ("multiply", 0.4342944819032518)),
    "sqrt": (("power", 0.5),),
    **dict.fromkeys(("scale", "standardise", "standardize"), (("standardise", 0),)),
    **dict.fromkeys(("centre", "center"), (("centre", 0),)),
    **dict.fromkeys(("I", "Q"), ()),
}
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": operator.pow}
_SPECIALS: dict[str, Role] = {
    **dict.fromkeys(("factor", "as.factor", "as.character", "C"), "category"),
    **dict.fromkeys(("s", "smooth"), "smooth"),
    **dict.fromkeys(("walk", "time"), "walk"),
    "offset": "offset",
    "markov": "markov",
}
_INSTEAD = {
    **dict.fromkeys(("ns", "bs", "rcs", "cr", "lo", "te"), "For a curve, write s(x)."),
    **dict.fromkeys(("as.numeric", "as.integer"), "A column of numbers needs none, so write its name alone."),
    **dict.fromkeys(("ordered", "as.ordered", "relevel"), "Write factor(x), whose first label is the baseline."),
    "interaction": "Write a:b.",
    "ifelse": "For a threshold, write I(x > 3).",
    "cbind": "Write “successes | trials(total) ~ …”, with a column of totals.",
}


class FormulaError(GraphError):
    """A formula that cannot be read, or that does not suit its table."""


@dataclass(frozen=True)
class Atom:
    """One column, as a formula uses it."""

    name: str = field(compare=False)
    column: str
    steps: tuple[Step, ...] = ()
    role: Role = "value"
    waves: int = 0
    """How many waves a smooth curve has; 0 for the default."""
    more: tuple[str, ...] = ()
    """The further columns of a time, such as the month beside the year."""


Term = tuple[Atom, ...]
"""An interaction. The empty one is the intercept."""


@dataclass(frozen=True)
class Varying:
    """`(terms | by)`: effects that differ from group to group."""

    terms: tuple[Term, ...]
    by: tuple[str, ...]
    correlated: bool = True


@dataclass(frozen=True)
class Predictor:
    """The right side of a `~`."""

    terms: tuple[Term, ...]
    varying: tuple[Varying, ...] = ()

    def atoms(self, role: Role) -> list[Atom]:
        return [term[0] for term in self.terms if term and term[0].role == role]

    @property
    def columns(self) -> list[str]:
        terms = [*self.terms, *(term for varying in self.varying for term in varying.terms)]
        in_terms = [name for term in terms for atom in term for name in (atom.column, *atom.more)]
        return list(dict.fromkeys([*in_terms, *(name for varying in self.varying for name in varying.by)]))


@dataclass(frozen=True)
class Formula:
    outcome: Atom
    mean: Predictor
    noise: Predictor | None = None
    standard_error: Atom | None = None
    trials: Atom | None = None
    route: Predictor | None = None

    @property
    def atoms(self) -> list[Atom]:
        sides = [side for side in (self.mean, self.noise, self.route) if side]
        terms = [term for side in sides for term in side.terms]
        terms += [term for side in sides for varying in side.varying for term in varying.terms]
        return [*filter(None, (self.outcome, self.standard_error, self.trials)), *(a for term in terms for a in term)]


def parse(text: str, find: Callable[[str], str] = str, columns: Sequence[str] = ()) -> Formula:
    """`find` gives a column's own spelling, or refuses the name. A `.` is the `columns` that are not yet used."""
    if not isinstance(text, str) or len(text) > MAX_LENGTH:
        raise FormulaError(f"A formula is text of at most {MAX_LENGTH:,} characters, such as “y ~ x”. Shorten it.")
    named = _Parser(text, find, [["", " "]] * 3).model()  # Two stand-ins, to see which columns are named.
    taken = {atom.column for atom in (named.outcome, named.standard_error, named.trials) if atom}
    sides = [taken.union(side.columns if side else ()) for side in (named.mean, named.noise, named.route)]
    return _Parser(text, find, [[name for name in columns if name not in used] for used in sides]).model()


def quote(column: str) -> str:
    """A column's name as a formula has it."""
    return column if re.fullmatch(_NAME, column) else f"`{column.replace('`', '``')}`"


@dataclass
class _Sum:
    terms: list[Term] = field(default_factory=list)
    varying: list[Varying] = field(default_factory=list)
    intercept: bool | None = None

    def with_intercept(self) -> tuple[Term, ...]:
        return ((),) * (self.intercept is not False) + tuple(sorted(self.terms, key=len))


class _Parser:
    def __init__(self, text: str, find: Callable[[str], str], others: Sequence[Sequence[str]]) -> None:
        """`others` is what “.” stands for in the mean, in the noise and in the route."""
        self._find, self._others = find, others[0]
        self._side_others = {"noise": others[1], "route": others[2]}
        self._depth = self._at = self._work = 0
        self._tokens: list[tuple[str, str, int]] = []
        end, text = 0, text.rstrip()
        while end < len(text):
            if not (found := _TOKEN.match(text, end)):
                sign = text[end:].lstrip()[0]
                fault = "is never closed" if sign in "`\"'" else "has no meaning. Put a name that has it in `backticks`"
                raise FormulaError(f"“{sign}” at character {text.index(sign, end) + 1} of the formula {fault}.")
            kind = str(found.lastgroup)
            self._tokens.append(
                (kind, found[kind].replace("**", "^") if kind == "sign" else found[kind], found.start(kind))
            )
            end = found.end()
        self._tokens += [("end", "", len(text))] * 2

    def _sees(self, *signs: str, ahead: int = 0) -> bool:
        kind, text, _ = self._tokens[self._at + ahead]
        return kind in ("sign", "name", "end") and text in signs

    def _take(self, *signs: str) -> str:
        """The next token if it is one of these, and then moves on; empty if it is not."""
        if not self._sees(*signs):
            return ""
        self._at += 1
        return self._tokens[self._at - 1][1]

    def _expected(self, what: str) -> NoReturn:
        kind, text, start = self._tokens[self._at]
        found = "ends" if kind == "end" else f"has “{text[:40]}” at character {start + 1}"
        after_name = kind in ("name", "number") and self._at and self._tokens[self._at - 1][0] in ("name", "number")
        hint = " Put a name that has spaces or starts with a digit in `backticks`." if after_name else ""
        raise FormulaError(f"The formula {found} where it needs {what}.{hint}")

    def _need(self, sign: str) -> None:
        self._depth += {"(": 1, ")": -1}.get(sign, 0)
        if self._depth > MAX_DEPTH:
            raise FormulaError(f"The formula's brackets nest more than {MAX_DEPTH} deep. Remove some.")
        if not self._take(sign):
            self._expected(f"“{sign}”")

    def _call(self) -> str:
        """The name of the function that comes next, if one does."""
        kind, text, _ = self._tokens[self._at]
        return text if kind == "name" and self._sees("(", ahead=1) else ""

    def _open_call(self) -> None:
        self._at += 1
        self._need("(")

    def model(self) -> Formula:
        if not any(token[:2] == ("sign", "~") for token in self._tokens):
            raise FormulaError("The formula has no “~”. Write the outcome, “~”, then the predictors, as in “y ~ x”.")
        given: dict[str, Atom] = {}
        if self._call() == "cbind":
            outcome, given["trials"] = self._successes_and_trials()
        else:
            outcome = self._value()
        if any(function == "above" for function, _ in outcome.steps):
            raise FormulaError("The outcome cannot be a comparison. Add a column of yes and no to the table.")
        if not given and self._take("|"):
            if (name := self._call()) not in ("se", "trials"):
                self._expected("se(column) or trials(column)")
            self._open_call()
            given[name] = self._column_arithmetic()
            self._need(")")
        self._need("~")
        mean = self._predictor()
        sides: dict[str, Predictor] = {}
        while self._take(",", ";"):
            if not (side := self._take("noise", "sigma", "route").replace("sigma", "noise")):
                self._expected("“noise ~” or “route ~”")
            if side in sides:
                raise FormulaError(f"The formula has “{side} ~” twice. Join their terms with “+”.")
            self._need("~")
            self._others = self._side_others[side]
            sides[side] = self._predictor()
        if not self._sees(""):
            self._expected("“+” or its end")
        return Formula(outcome, mean, sides.get("noise"), given.get("se"), given.get("trials"), sides.get("route"))

    def _successes_and_trials(self) -> tuple[Atom, Atom]:
        self._open_call()
        successes = self._column()
        self._need(",")
        total = self._column()
        if not self._take("-") or self._column() != successes:
            name = quote(successes.column)
            raise FormulaError(
                f"cbind needs a column of totals. Write “cbind({name}, total - {name})” or “{name} | trials(total)”."
            )
        self._need(")")
        return successes, total

    def _spend(self, terms: int) -> None:
        self._work += terms
        if self._work > MAX_WORK:
            raise FormulaError("The formula takes too long to multiply out. Use fewer powers and interactions.")

    def _crossed(self, left: _Sum, right: _Sum) -> list[Term]:
        if left.intercept is not None or right.intercept is not None:
            raise FormulaError("0 and 1 cannot be in an interaction. For arithmetic, write I(x * 2).")
        self._spend(len(left.terms) * len(right.terms))
        pairs = product(_plain(left, "in an interaction"), _plain(right, "in an interaction"))
        return _distinct(tuple(dict.fromkeys(a + b)) for a, b in pairs)

    def _predictor(self) -> Predictor:
        total = self._sum()
        return Predictor(total.with_intercept(), tuple(dict.fromkeys(total.varying)))

    def _sum(self) -> _Sum:
        total, sign = _Sum(), self._take("+", "-") or "+"
        terms: dict[frozenset[Atom], Term] = {}
        while sign:
            part = self._product()
            self._spend(len(part.terms))
            if part.intercept is not None:
                total.intercept = part.intercept == (sign == "+")
            if sign == "+":
                for term in part.terms:
                    terms.setdefault(frozenset(term), term)
                total.varying = total.varying + part.varying
            else:
                for term in part.terms:
                    terms.pop(frozenset(term), None)
                total.varying = [varying for varying in total.varying if varying not in part.varying]
            sign = self._take("+", "-")
        return replace(total, terms=_distinct(terms.values()))

    def _product(self) -> _Sum:
        left = self._cross()
        while sign := self._take("*", "/"):
            right = self._cross()
            if sign == "*":
                left = _Sum(_distinct(left.terms + right.terms + self._crossed(left, right)))
            else:
                whole = replace(left, terms=[tuple(dict.fromkeys(atom for term in left.terms for atom in term))])
                left = _Sum(_distinct(left.terms + self._crossed(whole, right)))
        return left

    def _cross(self) -> _Sum:
        left = self._power()
        while self._take(":"):
            left = _Sum(self._crossed(left, self._power()))
        return left

    def _power(self) -> _Sum:
        base = power = self._primary()
        if self._take("^"):
            if len(base.terms) == 1:
                raise FormulaError("In a formula “^” crosses several terms. For a square, write I(x^2).")
            for _ in range(self._whole(MAX_POWER) - 1):
                lower, power = power, _Sum(_distinct(power.terms + self._crossed(power, base)))
                if len(power.terms) == len(lower.terms):
                    break
        return power

    def _primary(self) -> _Sum:
        kind, text, _ = self._tokens[self._at]
        if kind == "number" and text in ("0", "1"):
            self._at += 1
            return _Sum(intercept=text == "1")
        if self._take("."):
            return _Sum(_distinct([(Atom(name, name),) for name in self._others]))
        if self._sees("("):
            self._need("(")
            inside = self._sum()
            if bar := self._take("|", "||"):
                inside = _varying(inside, self._sum(), correlated=bar == "|")
            self._need(")")
            return inside
        if (name := self._call()) == "poly":
            self._open_call()
            x = self._column_arithmetic()
            self._need(",")
            powers = [_then(x, "power", k, f"{x.name}^{k}") for k in range(2, self._whole(MAX_POWER) + 1)]
            self._need(")")
            return _Sum([(atom,) for atom in (x, *powers)])
        if name == "I" and (ratio := self._ratio_or_product()):
            return _Sum([ratio])
        if name == "experts":
            self._open_call()
            experts = [self._column()]
            while self._take(","):
                experts.append(self._column())
            self._need(")")
            return _Sum(_distinct((replace(atom, role="expert"),) for atom in experts))
        return _Sum([(self._special(_SPECIALS[name]) if name in _SPECIALS else self._value(),)])

    def _ratio_or_product(self) -> Term:
        """I(a/b) is the interaction a:I(1/b), and I(a*b) is a:b. Empty if something else comes next."""
        kinds = [kind for kind, _, _ in self._tokens[self._at + 2 : self._at + 6 : 2]]
        if len(kinds) < 2 or not set(kinds) <= {"name", "quoted"}:
            return ()
        if not (self._sees("*", "/", ahead=3) and self._sees(")", ahead=5)):
            return ()
        self._open_call()
        left, sign, right = self._column(), self._take("*", "/"), self._column()
        self._need(")")
        # The steps that change nothing keep labels out, and keep both factors of I(x*x).
        second = _then(right, "power", -1, f"1/{right.name}") if sign == "/" else _then(right, "power", 1)
        return _then(left, "multiply", 1), second

    def _special(self, role: Role) -> Atom:
        self._open_call()
        atom = replace(
            self._column() if role in ("category", "walk", "markov") else self._column_arithmetic(), role=role
        )
        while role in ("walk", "markov") and self._take(","):
            atom = replace(atom, more=(*atom.more, self._column().column))
        if role == "smooth" and self._take(","):
            if self._take("k"):
                self._need("=")
            atom = replace(atom, waves=self._whole(MAX_WAVES))
        self._need(")")
        return atom

    def _whole(self, most: int) -> int:
        kind, text, _ = self._tokens[self._at]
        if kind != "number" or not text.isdigit() or not 1 <= int(text) <= most:
            self._expected(f"a whole number from 1 to {most}")
        self._at += 1
        return int(text)

    def _column(self) -> Atom:
        kind, text, _ = self._tokens[self._at]
        if kind not in ("name", "quoted"):
            self._expected("a column's name")
        self._at += 1
        written = text if kind == "name" else text[1:-1].replace("``", "`") if text[0] == "`" else text[1:-1]
        column = self._find(written)
        return Atom(column, column)

    def _value(self) -> Atom:
        if not (name := self._call()):
            return self._column()
        if name in _INSTEAD:
            raise FormulaError(f"A formula cannot have {name} there. {_INSTEAD[name]}")
        if name == "na_if":
            self._open_call()
            column = self._column()
            self._need(",")
            code = self._number()
            self._need(")")
            return _then(column, "missing", code)
        if name not in _FUNCTIONS:
            raise FormulaError(
                f"“{name[:40]}” is no function that a formula can use there. A value can be in log, log1p, log2, "
                "log10, sqrt, scale, centre or I, and a term can be factor, poly, s, walk or offset."
            )
        self._open_call()
        inner = self._column_arithmetic()
        if self._sees("==", "!="):
            raise FormulaError("A formula compares with <, <=, > or >=. For an effect of each value, write factor(x).")
        if sign := self._take("<", "<=", ">", ">="):
            inner = _compared(inner, sign, self._number())
        self._need(")")
        shown = f"{name}({inner.name})" if _FUNCTIONS[name] else inner.name
        return Atom(shown, inner.column, inner.steps + _FUNCTIONS[name])

    def _number(self) -> float:
        if isinstance(value := self._arithmetic(), Atom):
            raise FormulaError(f"The formula has the column {value.name[:40]} where it needs a number. Write one.")
        return value

    def _column_arithmetic(self) -> Atom:
        if not isinstance(value := self._arithmetic(), Atom):
            raise FormulaError(f"The formula has only the number {value:g} where it needs a column. Name one.")
        return value

    def _arithmetic(self, level: int = 0) -> Atom | float:
        if level == 2:
            if self._take("-"):
                return _combined(-1.0, "*", self._arithmetic_power())
            return self._arithmetic_power()
        left = self._arithmetic(level + 1)
        while sign := self._take(*(("+", "-"), ("*", "/"))[level]):
            left = _combined(left, sign, self._arithmetic(level + 1))
        return left

    def _arithmetic_power(self) -> Atom | float:
        base = self._operand()
        if not self._take("^"):
            return base
        return _combined(base, "^", _combined(-1.0, "*", self._operand()) if self._take("-") else self._operand())

    def _operand(self) -> Atom | float:
        kind, text, _ = self._tokens[self._at]
        if kind == "number":
            self._at += 1
            return _finite(lambda: float(text))
        if not self._sees("("):
            return self._value()
        self._need("(")
        inner = self._arithmetic()
        self._need(")")
        return replace(inner, name=f"({inner.name})") if isinstance(inner, Atom) else inner


def _finite(compute: Callable[[], float]) -> float:
    try:
        if isinstance(value := compute(), float) and abs(value) < 1e300:
            return value
    except ArithmeticError:
        pass
    raise FormulaError("The formula divides by zero, or has a number that is too large or not real. Correct it.")


def _then(atom: Atom, function: str, by: float, name: str = "") -> Atom:
    return Atom(name or atom.name, atom.column, (*atom.steps, (function, by)))


def _compared(atom: Atom, sign: str, limit: float) -> Atom:
    """All four from “above”: x < c is −x > −c, and x <= c is 1 − (x > c)."""
    side = 1 if sign in (">", "<=") else -1
    above = _then(_then(atom, "multiply", side), "above", side * limit, f"{atom.name} {sign} {limit:.15g}")
    return _then(_then(above, "multiply", -1), "add", 1) if "=" in sign else above


def _combined(left: Atom | float, sign: str, right: Atom | float) -> Atom | float:
    if isinstance(left, float) and isinstance(right, float):
        return _finite(partial(_ARITHMETIC[sign], left, right))
    joint = sign if sign in "^/*" else f" {sign} "
    name = joint.join(side.name if isinstance(side, Atom) else f"{side:.15g}" for side in (left, right))
    if isinstance(left, Atom) and isinstance(right, float):
        number = right
        by = -number if sign == "-" else _finite(lambda: 1 / number) if sign == "/" else number
        return _then(left, "power" if sign == "^" else "add" if sign in "+-" else "multiply", by, name)
    if isinstance(left, float) and isinstance(right, Atom) and sign != "^":
        flipped = {"-": _then(right, "multiply", -1), "/": _then(right, "power", -1)}.get(sign, right)
        return _then(flipped, "add" if sign in "+-" else "multiply", left, name)
    raise FormulaError(
        f"The formula cannot compute {name[:60]}: arithmetic takes one column, with numbers, and no column as a power. "
        "A product x:z or a ratio I(x/z) can be a term of its own. For anything else add a column to the table."
    )


def _distinct(terms: Iterable[Term]) -> list[Term]:
    first: dict[frozenset[Atom], Term] = {}
    for term in terms:
        first.setdefault(frozenset(term), term)
        if len(first) > MAX_TERMS:
            raise FormulaError(f"The formula has more than {MAX_TERMS} terms. Use fewer columns or interactions.")
    return list(first.values())


def _plain(part: _Sum, place: str) -> list[Term]:
    if part.varying or any(atom.role not in ("value", "category") for term in part.terms for atom in term):
        raise FormulaError(
            f"A group term, s, walk, offset, experts or markov cannot be {place}. Add it as a term of its own."
        )
    return part.terms


def _varying(effects: _Sum, groups: _Sum, correlated: bool) -> _Sum:
    _plain(effects, "inside a group term")
    if not _plain(groups, "a group") or any(atom.steps for term in groups.terms for atom in term):
        raise FormulaError("After “|” comes the column that names the groups, as in (1 | shop) or (1 | town/shop).")
    if not (terms := effects.with_intercept()):
        raise FormulaError("A group term has nothing that varies. Write 1 or a predictor before “|”.")
    return _Sum(varying=[Varying(terms, tuple(atom.column for atom in by), correlated) for by in groups.terms])
