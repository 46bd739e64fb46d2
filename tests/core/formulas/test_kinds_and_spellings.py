import numpy as np
import pandas as pd
import pytest

from core import GraphError, load, save
from core.document import dumps, loads
from core.formulas import fit, formula_graph, with_rows
from core.formulas.formula import FormulaError, parse
from core.tables import read_table


def noisy(means, seed=0):
    return np.asarray(means, dtype=float) + np.random.default_rng(seed).normal(0, 0.1, len(means))


def estimates(fitted):
    return fitted.coefficients["mean"].to_dict()


def about(expected):
    return pytest.approx(expected, abs=0.1)


def as_file(frame):
    return read_table(frame.to_csv(index=False).encode())


@pytest.mark.parametrize("names", [("A/A", "A/a", "a/a"), ("AABBCC", "AaBbCc", "aabbcc"), ("AA", "Aa", "aa")])
def test_genotypes_stay_apart(names):
    frame = pd.DataFrame({"g": names * 15, "y": noisy([20, 15, 10] * 15)})
    fitted = fit("y ~ 0 + g", frame)
    assert estimates(fitted) == about({f"g[{name}]": mean for name, mean in zip(names, (20, 15, 10), strict=True)})
    assert any("are different labels" in note for note in fitted.notes)
    assert fit("g ~ 1", frame).family == "categorical"


def test_a_slip_of_case_is_merged_with_a_note_unless_it_is_declared():
    frame = pd.DataFrame({"g": ["North"] * 9 + ["north"] + ["South"] * 10, "y": noisy([1] * 10 + [5] * 10)})
    for formula in ("y ~ g", "y ~ (1 | g)", "g ~ 1"):
        assert any("“north” as “North”" in note for note in fit(formula, frame).notes)
    assert len(fit("y ~ g", frame).coefficients) == 2
    assert len(fit("y ~ g", frame.astype({"g": "category"})).coefficients) == 3


@pytest.mark.parametrize("read", [pd.DataFrame, as_file])
def test_a_boolean_has_a_slope_for_each_value(read):
    x, flag = np.linspace(0, 9, 40), np.arange(40) % 2 == 0
    table = read(pd.DataFrame({"x": x, "flag": flag, "y": noisy(x * (1 + flag))}))
    fitted = fit("y ~ x:flag", table)
    assert estimates(fitted) == about({"Intercept": 0, "x:flag[False]": 1, "x:flag[True]": 2})
    assert list(fit("y ~ x * flag", table).coefficients.index) == ["Intercept", "x", "flag", "x:flag"]
    assert fitted.predict(read_table(b"x,flag\n3,TRUE\n3,FALSE\n"))["mean"].tolist() == about([6, 3])


def test_pandas_text_is_a_category_unless_it_is_amounts():
    frame = pd.DataFrame({"code": ["01", "02", "10"] * 15, "y": noisy([10, 20, 12] * 15)})
    fitted = fit("y ~ code", frame)
    assert fitted.predict(frame[:3])["mean"].tolist() == about([10, 20, 12])
    frame["price"] = [f"${n}.50" for n in range(45)]
    assert list(fit("y ~ price", frame).coefficients.index) == ["Intercept", "price"]
    frame["age"] = [str(n) for n in range(45)]
    assert list(fit("y ~ s(age, 3)", frame).coefficients.index) == ["Intercept", "age"]


def test_an_open_class_makes_a_category_but_a_detection_limit_does_not():
    frame = pd.DataFrame({"children": ["0", "1", "2", "3+"] * 12, "y": noisy([0, 1, 5, 2] * 12)})
    fitted = fit("y ~ children", as_file(frame))
    assert fitted.predict(read_table(b"children,z\n2,1\n3+,1\n0,1\n"))["mean"].tolist() == about([5, 2, 0])
    frame["lead"] = ["<0.5", *(f"{n}.5" for n in range(47))]
    with pytest.raises(GraphError, match="is not a number"):
        fit("y ~ lead", as_file(frame))


def test_the_baseline_is_a_label_that_has_outcomes():
    frame = pd.DataFrame({"site": ["north", "south", "west"] * 15, "y": noisy([np.nan, 3, 7] * 15)})
    fitted = fit("y ~ site", frame)
    assert "Each “site” is compared with “south”." in fitted.notes
    assert estimates(fitted)["site[west]"] == about(4)


@pytest.fixture(scope="module")
def frame():
    random = np.random.default_rng(3)
    return pd.DataFrame({"a": random.integers(1, 7, 80), "b": random.uniform(1, 3, 80), "n": 9})


@pytest.mark.parametrize("term", ["a/b", "a*b", "a*a", "a > 3", "a >= 3", "a < 3", "a <= 3", "b - 3 > -1"])
def test_arithmetic_and_comparisons_are_as_in_r(frame, term, tmp_path):
    values = frame.eval(term).astype(float)
    fitted = fit(f"y ~ I({term})", frame.assign(y=noisy(1 + 2 * values)))
    assert fitted.coefficients["mean"].tolist() == about([1, 2])
    assert fitted.predict(frame[:5])["mean"].tolist() == about((1 + 2 * values[:5]).tolist())
    save(fitted.graph, tmp_path / "model.json")
    columns = [
        {name: data.columns for name, data in graph.data.items()}
        for graph in (fitted.graph, load(tmp_path / "model.json"))
    ]
    assert columns[0] == columns[1]


def test_rs_names_mean_ours(frame):
    assert parse("cbind(a, n - a) ~ as.factor(b)") == parse("a | trials(n) ~ factor(b)")
    assert fit("cbind(a, n - a) ~ b", frame, "binomial").family == "bernoulli"
    assert fit("a ~ b", frame, "gaussian").family == "normal"


@pytest.mark.parametrize(
    ("formula", "ours"),
    [
        ("y ~ ns(x, 3)", r"s\(x\)"),
        ("y ~ I(x == 2)", r"factor\(x\)"),
        ("I(y > 2) ~ x", "yes and no"),
        ("y ~ I(", "name"),
    ],
)
def test_other_spellings_are_answered_with_ours(formula, ours):
    with pytest.raises(FormulaError, match=ours):
        parse(formula)


def test_a_code_for_missing_is_noted_and_can_be_named():
    x = np.linspace(0, 5, 40).round(2)
    frame = pd.DataFrame({"x": x, "y": noisy(1 + 2 * x)})
    frame.loc[[3, 9], "x"], frame.loc[[5, 20, 30], "y"] = -999, -9.99
    notes = " ".join(fit("y ~ x", frame).notes)
    assert "na_if(x, -999)" in notes and "na_if(y, -9.99)" in notes
    table = as_file(frame)
    fitted = fit("na_if(y, -9.99) ~ na_if(x, -999)", table)
    assert estimates(fitted) == about({"Intercept": 1, "x": 2})
    assert fitted.rows == 35 and "na_if" not in " ".join(fitted.notes)
    assert table.numbers("x")[3] == -999
    assert fitted.predict(pd.DataFrame({"x": [-999, 1]}))["mean"].dropna().tolist() == about([3])
    assert fitted.log_score(pd.DataFrame({"x": [1, 1], "y": [3, -9.99]})).isna().tolist() == [False, True]


def test_a_curves_weights_count_as_coefficients():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(150, 6)), columns=list("yabcde"))
    with pytest.raises(FormulaError, match="506 coefficients"):
        formula_graph("y ~ " + " + ".join(f"s({name}, 100)" for name in "abcde"), frame)


def test_nested_powers_are_refused_and_a_single_one_is_not():
    inner = "(a + b + c + d + e + f + g)^10"
    assert len(parse(f"y ~ {inner}").mean.terms) == 2**7
    with pytest.raises(FormulaError, match="fewer powers"):
        parse("y ~ " + "(" * 18 + inner + ")^10" * 18)


def test_a_group_is_offered_only_where_there_is_a_category():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(4, 5)), columns=list("yabcd")).assign(g=list("pqrs"))
    with pytest.raises(FormulaError, match=r"Use fewer predictors\.$"):
        formula_graph("y ~ a + b + c + d", frame)
    with pytest.raises(FormulaError, match=r"\(1 \| g\)"):
        formula_graph("y ~ g", frame)


@pytest.mark.parametrize(
    ("outcome", "family", "values"),
    [
        ("na_if(y, -9)", "poisson", [0, 3, 1, 5]),
        ("log(na_if(y, -9))", None, [1.5, 3, 1, 5]),
        ("na_if(y, -9)", "bernoulli", [1, 2, 2, 2]),
        ("na_if(y, -9)", "categorical", [1, 2, 3, 2]),
    ],
)
def test_a_saved_graph_knows_its_outcomes_code(outcome, family, values):
    frame = pd.DataFrame({"x": np.arange(30.0), "y": [*values, -9.0] * 6})
    coded = fit(f"{outcome} ~ x", frame, family)
    blank = fit(f"{outcome.replace('na_if(y, -9)', 'y')} ~ x", frame.replace(-9, np.nan), family)
    (truth,) = with_rows(loads(dumps(coded.graph)), frame[:5]).truth.values()
    assert np.isnan(truth).tolist() == [False] * 4 + [True]
    pd.testing.assert_series_equal(coded.log_score(frame), blank.log_score(frame.replace(-9, np.nan)))
    pd.testing.assert_frame_equal(coded.predict(frame[["x"]]), blank.predict(frame[["x"]]))
    assert coded.compare(blank).loc["difference", "log score"] == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("kind", [int, float])
def test_a_note_says_which_of_two_numbers_counts_as_yes(kind):
    frame = pd.DataFrame({"y": np.array([1, 2, 2, 2] * 20, kind)})
    fitted = fit("y ~ 1", frame, "bernoulli")
    (note,) = (note for note in fitted.notes if "probability that “y” is" in note)
    assert fitted.fitted_values[0] == pytest.approx((frame.y == int(note[-2])).mean(), abs=0.02)
