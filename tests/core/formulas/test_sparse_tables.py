"""Tables with few groups, no events or separation."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import t

from core import infer
from core.formulas import fit, formula_graph, prior_conflicts


def separated(fitted):
    return [note for note in fitted.notes if "separation" in note]


def test_a_level_without_events_has_the_posterior_of_a_grid_however_rows_are_grouped():
    rows = pd.DataFrame({"g": ["a"] * 500 + ["b"] * 10, "y": [1] * 150 + [0] * 360})
    totals = rows.groupby("g").y.agg(y="sum", n="size").reset_index()
    single, grouped = fit("y ~ g", rows, "bernoulli"), fit("y | trials(n) ~ g", totals)
    grid = np.linspace(-15, 10, 2001)
    density = np.exp(-0.5 * (grid / 2.5) ** 2) * expit(-np.log(3 / 7) - grid) ** 10
    mean = np.average(grid, weights=density)
    for fitted in (single, grouped):
        assert fitted.coefficients.loc["g[b]", "mean"] == pytest.approx(mean, abs=0.1)
        assert fitted.coefficients.loc["g[b]", "std"] == pytest.approx(np.cov(grid, aweights=density) ** 0.5, rel=0.12)
        assert "“g[b]”" in separated(fitted)[0]
    assert single.coefficients.to_numpy() == pytest.approx(grouped.coefficients.to_numpy(), abs=1e-3)


@pytest.mark.parametrize(("family", "grouped"), [("bernoulli", "y | trials(n) ~"), ("poisson", "y ~ offset(log(n)) +")])
def test_grouping_changes_no_error_bar_with_many_distinct_rows(family, grouped):
    rows = pd.DataFrame({"g": ["a"] * 600 + ["b"] * 10, "x": np.arange(610) // 10 % 60, "y": 0})
    rows.loc[:599:3, "y"] = 1
    totals = rows.groupby(["g", "x"]).y.agg(y="sum", n="size").reset_index()
    single, together = fit("y ~ g + x", rows, family), fit(f"{grouped} g + x", totals, family)
    assert single.coefficients["std"].to_numpy() == pytest.approx(together.coefficients["std"].to_numpy(), rel=2e-3)


@pytest.mark.parametrize(("groups", "noted"), [(5, True), (30, False)])
def test_few_groups_that_cannot_be_integrated_over_get_a_note(groups, noted):
    random, g = np.random.default_rng(0), np.arange(groups).repeat(10)
    frame = pd.DataFrame({"g": g, "y": random.poisson(np.exp(2 + random.normal(size=groups)[g]))})
    fitted = fit("y ~ (1 | g)", frame, "poisson")
    for notes in (fitted.notes, fitted.predict(frame.head(1)).attrs["notes"]):
        assert any("little about g effect precision" in note for note in notes) == noted


def test_predictions_from_four_rows_have_a_students_tails():
    frame = pd.DataFrame({"x": [0.0, 1, 2, 3], "y": [0.1, 1.3, 1.8, 3.2]})
    slope, intercept = np.polyfit(frame.x, frame.y, 1)
    scale = np.sqrt(((frame.y - intercept - slope * frame.x) ** 2).sum() / 2 * (1 + 1 / 4 + 3.5**2 / 5))
    predicted = fit("y ~ x", frame).predict(pd.DataFrame({"x": [5.0]}))
    ends = t.interval(0.95, 2, intercept + 5 * slope, scale)
    assert predicted[["low", "high"]].to_numpy()[0] == pytest.approx(ends, abs=0.02 * np.ptp(ends))


def test_a_standard_deviations_median_is_that_of_a_grid():
    random, g = np.random.default_rng(3), np.arange(6).repeat(5)
    y = random.normal(size=30) + 0.4 * random.normal(size=6)[g]
    between, within = 5 * np.var(y.reshape(6, 5).mean(axis=1)) * 6, np.var(y.reshape(6, 5), axis=1).sum() * 5
    sd, noise = np.linspace(0, 10, 4001)[:, None], np.geomspace(0.3, 4, 200)
    total = noise**2 + 5 * sd**2
    density = total**-2.5 * noise**-24 * np.exp(-between / total / 2 - within / noise**2 / 2) / (np.var(y) + sd**2)
    shares = density.sum(axis=1).cumsum() / density.sum()
    found = fit("y ~ (1 | g)", pd.DataFrame({"g": g, "y": y})).standard_deviations.loc["g effect"]
    assert found.to_numpy() == pytest.approx(np.interp([0.5, 0.025, 0.975], shares, sd[:, 0]), rel=0.03, abs=0.005)


@pytest.mark.parametrize("empty", ["a", "h"])
def test_a_level_of_zero_counts_is_predicted_near_zero_and_leaves_the_others(empty):
    frame = pd.DataFrame({"g": np.repeat(list("abcdefgh"), 15), "y": np.random.default_rng(0).poisson(4, 120)})
    frame.loc[frame.g == empty, "y"] = 0
    fitted = fit("y ~ g", frame, "poisson")
    means = fitted.predict(frame[["g"]].drop_duplicates())["mean"].to_numpy()
    assert means == pytest.approx(frame.groupby("g").y.mean().to_numpy(), abs=0.12) and separated(fitted)


def test_separation_is_noted_in_any_unit_and_a_steep_slope_is_not():
    frame = pd.DataFrame({"x": np.arange(40.0), "y": np.arange(40) >= 20}).astype(float)
    plain, scaled = (fit("y ~ x", frame.assign(x=frame.x * unit + 5 * unit), "bernoulli") for unit in (1, 1e6))
    assert separated(plain) and plain.coefficients["mean"]["x"] == pytest.approx(1e6 * scaled.coefficients["mean"]["x"])
    frame.loc[[19, 20], "y"] = [1.0, 0.0]
    assert not separated(fit("y ~ x", frame, "bernoulli"))


def test_separable_labels_are_no_conflict_with_the_prior():
    x = np.random.default_rng(0).normal(size=60)
    frame = pd.DataFrame({"x": x, "y": np.array(list("abc"))[np.digitize(x, [-0.5, 0.5])]})
    assert not prior_conflicts(infer(formula_graph("y ~ x", frame)))


def test_many_trials_of_a_rare_event_have_nearly_a_poissons_spread():
    frame = pd.DataFrame({"x": np.linspace(-1, 1, 40), "n": 1e6})
    frame["y"] = np.random.default_rng(0).poisson(50 * np.exp(0.4 * frame.x))
    predicted = fit("y | trials(n) ~ x", frame).predict(frame)
    assert (predicted["std"] ** 2 / predicted["mean"]).between(1, 1.15).all()


@pytest.mark.parametrize(
    ("formula", "family"), [("y ~ x", "poisson"), ("y ~ 1", "poisson"), ("y | trials(n) ~ x", None)]
)
def test_overdispersed_counts_get_a_warning_whose_two_remedies_agree(formula, family):
    random = np.random.default_rng(1)
    frame = pd.DataFrame({"x": random.normal(size=150), "n": 2000})
    calm = frame.assign(y=random.poisson(20, 150))
    assert not fit(formula, calm, family).notes
    frame["y"] = random.poisson(20 * np.exp(random.normal(0, 0.7, 150)))
    fitted = fit(formula, frame, family)
    (conflict,) = prior_conflicts(fitted.result)
    assert "overdispersed" in fitted.notes[0]
    mended, edited = fit(f"{formula}, noise ~ 1", frame, family), infer(conflict.widen(fitted.graph))
    assert not mended.notes and not prior_conflicts(edited)
    assert edited.free_energy == pytest.approx(mended.result.free_energy, abs=1e-3)
    assert mended.standard_deviations.loc["row effect", "median"] == pytest.approx(0.7, abs=0.1)
    assert mended.coefficients.loc["Intercept", "std"] == pytest.approx(np.sqrt((0.49 + 0.06) / 150), rel=0.15)
    assert mended.predict(frame.head(1))["mean"].item() == pytest.approx(frame.y.mean(), rel=0.2)


@pytest.mark.parametrize("side", [1, -1])
def test_a_curve_has_its_detail_where_a_skewed_predictors_rows_are(side):
    random = np.random.default_rng(0)
    x = np.exp(random.normal(0, 2, 300))
    fitted = fit("y ~ s(x)", pd.DataFrame({"x": side * x, "y": np.sin(np.log1p(x) * 2) + random.normal(0, 0.1, 300)}))
    grid = np.geomspace(0.1, 20, 15)
    predicted = fitted.predict(pd.DataFrame({"x": side * grid}))["mean"].to_numpy()
    assert predicted == pytest.approx(np.sin(np.log1p(grid) * 2), abs=0.1)
