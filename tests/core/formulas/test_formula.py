import builtins

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core.formulas.formula import FormulaError, parse, quote


def terms(text, **options):
    return [":".join(atom.name for atom in term) or "1" for term in parse(text, **options).mean.terms]


@pytest.mark.parametrize(
    ("right", "expected"),
    [
        ("a + b + a", "1 a b"),
        ("0 + a", "a"),
        ("a - 1", "a"),
        ("-1 + a", "a"),
        ("a*b", "1 a b a:b"),
        ("a:b + b:a + c", "1 c a:b"),
        ("a*b - a:b", "1 a b"),
        ("a/b", "1 a a:b"),
        ("(a + b + c)^2", "1 a b c a:b a:c b:c"),
        ("(a + b):c", "1 a:c b:c"),
        ("log(a) + scale(log(b))", "1 log(a) scale(log(b))"),
        ("poly(a, 3) + I(a**2)", "1 a a^2 a^3"),
        ("größe + a.b + log", "1 größe a.b log"),
    ],
)
def test_terms_expand_as_in_r(right, expected):
    assert terms(f"y ~ {right}") == expected.split()


def test_a_dot_is_the_columns_that_its_own_side_does_not_use():
    assert terms("y ~ . - b + (1 | g), noise ~ a", columns=["y", "a", "b", "c", "g"]) == ["1", "a", "c"]
    assert terms("y ~ .^2", columns=["y", "a", "b"]) == ["1", "a", "b", "a:b"]


def test_groups_nest_and_cross():
    varying = parse("y ~ (1 + x | a/b) + (0 + x || c)").mean.varying
    assert [(part.by, len(part.terms), part.correlated) for part in varying] == [
        (("a",), 2, True),
        (("a", "b"), 2, True),
        (("c",), 1, False),
    ]


@pytest.mark.parametrize("name", ["price (€)", "2019", "a`b", "a + b", "x | y ~ z", "it's", "1e5"])
def test_any_name_can_be_quoted(name):
    assert parse(f"{quote(name)} ~ 1").outcome.column == name


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("y", "no “~”"),
        ("y ~", "ends where it needs a column"),
        ("y ~ floor area", "backticks"),
        ("y ~ x^2", r"I\(x\^2\)"),
        ("y ~ (1 | g", "needs “\\)”"),
        ("y ~ `x", "never closed"),
        ("y ~ s(x):z", "term of its own"),
        ("y ~ I(x + z)", "x:z"),
        ("y ~ I(x / 0)", "divides by zero"),
        ("y ~ I(x + 9^(9^9))", "too large"),
        ("cbind(a, b) ~ x", "trials"),
        ("y ~ " + "(" * 500 + "x" + ")" * 500, "nest"),
        ("y ~ " + "*".join("abcdefghijklmnop"), "more than 200 terms"),
        ("y ~ " + "x + " * 1000, "at most 2,000"),
    ],
)
def test_a_fault_names_its_remedy(text, advice):
    with pytest.raises(FormulaError, match=advice):
        parse(text)


@pytest.mark.parametrize("code", ["print(1)", "I(print(1))", "np.log(x)", "{print(1)}", "I(__import__('math'))"])
def test_nothing_in_a_formula_runs(code, monkeypatch):
    calls = []
    monkeypatch.setattr(builtins, "print", calls.append)
    with pytest.raises(FormulaError):
        parse(f"y ~ {code}")
    assert not calls


@settings(max_examples=400, derandomize=True, deadline=None)
@given(
    st.lists(st.sampled_from([*"xg+-*/:^|().,012`", "||", "s(", "I(", "log(", "walk(", "noise ~", " "]), max_size=12)
)
def test_any_text_is_read_or_refused(parts):
    try:
        assert parse("y ~ " + "".join(parts), columns=["x", "g"]).outcome.column == "y"
    except FormulaError as error:
        assert str(error).endswith(".")
