import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.api import families, tsa

from core import GraphError, check, infer
from core.formulas import fit, formula_graph, prior_conflicts
from core.formulas.priors import with_clamps
from core.structure import resolve
from core.structure.names import display_names
from tests.core.correction.switches import without_integration
from workbench.cli import main


@pytest.fixture(scope="module")
def table():
    random = np.random.default_rng(11)
    frame = pd.DataFrame({"x": random.uniform(1, 9, 240), "z": random.normal(50, 5, 240)})
    frame["town"], frame["kind"] = random.choice(["b", "a", "c"], 240), random.choice(["old", "new"], 240)
    shop = np.repeat(np.arange(20), 12)
    frame["shop"], frame["day"] = [f"shop {number}" for number in shop], np.tile(np.arange(2000, 2012), 20)
    frame["y"] = 100 + 3 * frame.x - frame.z + 4 * (frame.town == "c") + random.normal(0, 2, 240)
    effects = random.multivariate_normal([0, 0], [[25, 3], [3, 1]], 20)[shop]
    frame["sales"] = frame.y + effects[:, 0] + effects[:, 1] * (frame.day - 2000)
    frame["visits"] = random.poisson(frame.z * np.exp(-4 + 0.2 * frame.x))
    frame["bought"] = np.where(random.uniform(size=240) < 1 / (1 + np.exp(2 - 0.4 * frame.x)), "yes", "no")
    return frame


def agree(fitted, means, errors, within=0.01, rel=0.002):
    ours = fitted.coefficients.sort_values("mean")
    order = np.argsort(np.asarray(means))
    means, errors = np.asarray(means)[order], np.asarray(errors)[order]
    assert np.abs((ours["mean"] - means) / errors).max() < within
    assert ours["std"].to_numpy() == pytest.approx(errors, rel=rel)


@pytest.mark.parametrize(
    "right",
    [
        "1",
        "x + z + town",
        "x * town",
        "town * kind",
        "town / x",
        "0 + town + x",
        "0 + x",
        "0 + town:kind",
        "x + I(x**2)",
    ],
)
def test_a_plain_regression_is_least_squares(table, right):
    reference = smf.ols(f"y ~ {right}", table).fit()
    agree(fit(f"y ~ {right}", table), reference.params, reference.bse)


@pytest.mark.parametrize(("unit", "offset"), [(1e9, 0), (1e-9, 0), (1, 1e9), (5, 1.7e9)])
@pytest.mark.parametrize("column", ["x", "y"])
def test_units_and_offsets_change_nothing(table, column, unit, offset):
    plain = smf.ols("y ~ x + z", table).fit()
    change = np.eye(3) * unit if column == "y" else np.array([[1, -offset / unit, 0], [0, 1 / unit, 0], [0, 0, 1]])
    means = change @ plain.params + [offset * (column == "y"), 0, 0]
    fitted = fit("y ~ x + z", table.assign(**{column: table[column] * unit + offset}))
    agree(fitted, means, np.sqrt(np.diag(change @ plain.cov_params() @ change.T)))
    assert not fitted.notes


def test_transforms_and_names(table):
    frame = table.rename(columns={"z": "size (m²)"})
    fitted = fit("log(y) ~ scale(x) + log(`size (m²)`) + town", frame)
    reference = smf.ols(
        "np.log(y) ~ s + np.log(z) + town", table.assign(s=(table.x - table.x.mean()) / table.x.std())
    ).fit()
    agree(fitted, reference.params, reference.bse)
    assert list(fitted.coefficients.index) == ["Intercept", "scale(x)", "log(size (m²))", "town[b]", "town[c]"]


def test_counts_and_yes_or_no_match_maximum_likelihood(table):
    counts = smf.glm("visits ~ x + town", table, family=families.Poisson(), exposure=table.z).fit()
    agree(fit("visits ~ x + town + offset(log(z))", table, "poisson"), counts.params, counts.bse, 0.1, 0.01)
    logistic = smf.logit("b ~ x", table.assign(b=1 * (table.bought == "yes"))).fit(disp=0)
    agree(fit("bought ~ x", table), logistic.params, logistic.bse, 0.1, 0.02)


@without_integration()  # REML takes the variances as known.
def test_correlated_slopes_match_reml_even_far_from_zero(table):
    reference = smf.mixedlm("sales ~ x + z + t", table.assign(t=table.day - 2000), groups="shop", re_formula="~t").fit()
    change = np.eye(4)
    change[0, 3] = -2000
    errors = np.sqrt(np.diag(change @ reference.cov_params().iloc[:4, :4] @ change.T))
    fitted = fit("sales ~ x + z + day + (1 + day | shop)", table)
    agree(fitted, change @ reference.fe_params, errors, 0.05, 0.02)
    cov = change[np.ix_([0, 3], [0, 3])] @ reference.cov_re.to_numpy() @ change[np.ix_([0, 3], [0, 3])].T
    deviations = fitted.standard_deviations["median"][["shop effect", "day slope by shop"]]
    assert deviations.to_numpy() == pytest.approx(np.sqrt(np.diag(cov)), rel=0.1)
    assert fitted.correlations["median"].item() == pytest.approx(-1, abs=1e-3)
    near = fit("sales ~ x + z + t + (1 + t | shop)", table.assign(t=table.day - 2000)).correlations
    assert near["median"].item() == pytest.approx(
        reference.cov_re.iloc[0, 1] / np.diag(reference.cov_re).prod() ** 0.5, abs=0.1
    )


def test_a_walk_matches_a_local_level_across_gaps_and_disorder():
    random = np.random.default_rng(2)
    flow = 1e4 + np.cumsum(random.normal(0, 40, 120)) + random.normal(0, 60, 120)
    flow[[17, 50, 51]] = np.nan
    frame = pd.DataFrame({"year": np.arange(1881, 2001), "flow": flow}).dropna().sample(frac=1, random_state=0)
    reference = tsa.UnobservedComponents(flow, "llevel", use_exact_diffuse=True).fit(disp=0).get_forecast(10)
    fitted = fit("flow ~ walk(year)", frame)
    with without_integration():  # The reference takes the variances as known.
        forecast = fitted.forecast(10)
    assert (fitted.forecast(10)["std"] > forecast["std"]).all()
    assert forecast.year.tolist() == list(range(2001, 2011))
    assert np.abs(forecast["mean"] - reference.predicted_mean).max() < 3
    assert forecast["std"].to_numpy() == pytest.approx(reference.se_mean, rel=0.06)


def test_a_curve_and_a_changing_noise_are_found():
    random = np.random.default_rng(4)
    x = random.uniform(0, 10, 600)
    frame = pd.DataFrame({"x": x, "y": 50 * np.sin(x) + random.normal(0, np.exp(0.2 * x))})
    fitted = fit("y ~ s(x), noise ~ x", frame)
    grid = pd.DataFrame({"x": np.linspace(0.5, 9.5, 10)}, index=list("abcdefghij"))
    predicted = fitted.predict(grid)
    assert np.abs(predicted["mean"] - 50 * np.sin(grid.x)).max() < 2
    assert predicted["std"].to_numpy() == pytest.approx(np.exp(0.2 * grid.x), rel=0.2)
    slope = fitted.noise_coefficients.loc["x"]
    assert slope["low"] < 0.2 < slope["high"] < 0.25


def test_robust_noise_ignores_an_outlier(table):
    spoiled = table.assign(y=table.y + 1e4 * (table.index == table.x.idxmax()))
    assert fit("y ~ x + z + town", spoiled, "student").coefficients["mean"]["x"] == pytest.approx(3, abs=0.15)


def test_what_is_left_out_is_said(table):
    frame = table.assign(twice=2 * table.x, z=table.z.mask(table.index < 3), y=table.y.mask(table.index == 9))
    fitted = fit("y ~ x + twice + z", frame)
    reference = smf.ols("y ~ x + z", frame).fit()
    agree(fitted, reference.params, reference.bse)
    assert fitted.rows == 236
    assert all(part in " ".join(fitted.notes) for part in ("3 rows left out", "missing in 1 row", "“twice”"))


@pytest.mark.parametrize(
    ("formula", "family", "message"),
    [
        ("y ~ w", None, "no column “w”"),
        ("y ~ y", None, "is the outcome"),
        ("y ~ x", "poisson", "Row 1, column “y”.*a count"),
        ("visits ~ x", "bernoulli", "0 or 1"),
        ("town ~ x", "bernoulli", "third label"),
        ("y ~ log(town)", None, "not a number"),
        ("y ~ log(visits)", None, "no logarithm"),
        ("y ~ (1 | x)", None, "has one row"),
        ("y ~ factor(x)", None, "only 240 rows"),
        ("y ~ walk(town)", None, "time cannot be read"),
        ("visits ~ x, noise ~ x", "poisson", "cannot have"),
        ("y ~ x", "gamma", "no family"),
    ],
)
def test_a_formula_that_does_not_suit_its_table_says_why(table, formula, family, message):
    with pytest.raises(GraphError, match=message):
        formula_graph(formula, table, family)


def test_columns_may_have_the_names_of_roles(table):
    frame = table.rename(columns={"y": "coefficients", "shop": "obs", "x": "predictors", "z": "noise precision"})
    graph = formula_graph("coefficients ~ predictors + log(`noise precision`) + (1 + predictors | obs)", frame)
    names = display_names(resolve(graph))
    assert not check(graph) and all(names[name] == name for name in infer(graph))


def test_the_command_prints_json_saves_a_graph_and_predicts(table, tmp_path, capsys):
    path, saved = str(tmp_path / "table.csv"), str(tmp_path / "model.json")
    table.to_csv(path, index=False)
    assert main(["fit", path, "y ~ x + z", "--json", "--save", saved]) == 0
    printed, reference = json.loads(capsys.readouterr().out)["coefficients"], smf.ols("y ~ x + z", table).fit()
    assert {name: coefficient["mean"] for name, coefficient in printed.items()} == pytest.approx(
        dict(reference.params), rel=1e-4
    )
    assert {name: coefficient["std"] for name, coefficient in printed.items()} == pytest.approx(
        dict(reference.bse), rel=2e-3
    )
    assert main(["run", saved, "--data", path]) == 0 and "Converged" in capsys.readouterr().out
    assert main(["fit", path, "y ~ x + z", "--predict", path]) == 0
    header, first, *rest = capsys.readouterr().out.splitlines()
    assert header == "x,z,mean,std,low,high,town,kind,shop,day,y,sales,visits,bought,row" and first.endswith(",2")
    assert len(rest) == 239
    assert float(first.split(",")[2]) == pytest.approx(reference.fittedvalues[0], rel=1e-4)
    assert main(["fit", path, "y ~ x", "--save", path]) == 1 and "overwrite" in capsys.readouterr().err


def test_the_shared_houses_and_radon(shared):
    houses = fit("price ~ area + age", shared / "awkward/houses.csv").coefficients
    assert houses["mean"].tolist() == pytest.approx([195, 1.987, -1.35], rel=2e-3)
    assert houses["std"].tolist() == pytest.approx([4.3, 0.027, 0.072], rel=0.01)
    frame = pd.read_csv(shared / "posteriors/radon.csv")
    reference = smf.mixedlm("log_radon ~ floor", frame, groups="county").fit()
    agree(fit("log_radon ~ floor + (1 | county)", frame), reference.fe_params, reference.bse_fe, 0.02, 0.03)


def test_a_logged_outcome_is_also_predicted_in_its_own_units(table):
    predicted = fit("log(y) ~ x + z", table).predict(table.head(3))
    reference = np.exp(smf.ols("np.log(y) ~ x + z", table).fit().get_prediction(table.head(3)).summary_frame())
    ours = predicted[["y median", "y low", "y high"]].to_numpy()
    assert ours == pytest.approx(reference[["mean", "obs_ci_lower", "obs_ci_upper"]].to_numpy(), rel=2e-3)


def test_a_categorical_column_keeps_its_order_even_if_it_holds_numbers(table):
    frame = table.assign(dose=pd.Categorical(table.town.map({"a": 1, "b": 5, "c": 20}), [5, 20, 1, 99]))
    assert list(fit("y ~ dose", frame).coefficients.index) == ["Intercept", "dose[20]", "dose[1]"]


def test_a_label_is_known_in_another_spelling_and_a_stray_one_is_pointed_out(table):
    frame = table.assign(town=table.town.replace({"a": "Köln"}).mask(table.index == 7, "b."))
    fitted = fit("y ~ town", frame)
    assert "“b.” has one row only" in fitted.notes[1]
    predicted = fitted.predict(pd.DataFrame({"town": ["KO\u0308LN"]}))["mean"][0]
    assert predicted == pytest.approx(frame.y[frame.town == "Köln"].mean(), rel=1e-4)


def test_a_formulas_prior_that_is_narrowed_by_hand_can_be_widened_again(table):
    graph = formula_graph("y ~ x + z", table)
    narrow = with_clamps(graph, "normal1", {"mu": 0.0, "tau": 1.0})
    (conflict,) = prior_conflicts(infer(narrow))
    assert "(Intercept)" in conflict.problem.message
    widened = infer(conflict.widen(narrow))["coefficients"].mean
    assert widened == pytest.approx(smf.ols("y ~ x + z", table).fit().params.to_numpy(), rel=1e-4)


@pytest.mark.parametrize("gaps", [0, 1])
def test_counts_with_an_intercept_alone_have_the_samples_mean(gaps):
    counts = np.random.default_rng(0).poisson(4.0, 200)
    fitted = fit("k ~ 1", pd.DataFrame({"k": [*counts, *[np.nan] * gaps]}), "poisson")
    intercept = fitted.coefficients.loc["Intercept"]
    assert intercept["mean"] == pytest.approx(np.log(counts.mean()), abs=0.002)
    assert intercept["std"] == pytest.approx(counts.sum() ** -0.5, rel=0.01)
    assert fitted.predict(pd.DataFrame({"other": [1, 2]}))["mean"].tolist() == pytest.approx(
        [counts.mean()] * 2, rel=0.01
    )
