"""Plots of rates, proportions, groups' lines and several series agree with the table."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from core.tables import from_frame
from tests.workbench.plots.models import fitted, houses, layer
from workbench.plots import every_prediction
from workbench.plots.catalogue import make_plot
from workbench.plots.comparison import compare
from workbench.results import posteriors


def counts(rows=400):
    rng = np.random.default_rng(0)
    x, town, n = rng.normal(size=rows), rng.integers(0, 4, rows), 50 + rng.permutation(1000)[:rows]
    k = rng.binomial(n, 0.05 * np.exp(0.3 * x + 0.3 * town))
    return pd.DataFrame({"x": x, "town": np.array(list("abcd"))[town], "n": n, "k": k})


@pytest.mark.parametrize(
    ("formula", "family"), [("k ~ x + town + offset(log(n))", "poisson"), ("k | trials(n) ~ x + town", "bernoulli")]
)
def test_counts_out_of_something_are_rates_inside_their_band(formula, family):
    table = counts()
    model = fitted(formula, table, family)
    for column in ("x", "town", "n"):
        plot = make_plot("fit", model, {"against": column})
        points, band = layer(plot, "data"), layer(plot, "95% of new data")
        assert_allclose(points.y, table.k / table.n)
        low, high = (np.interp(points.x, band.x, end) for end in (band.low, band.high))
        assert 0.9 < ((low <= points.y) & (points.y <= high)).mean() < 0.985
    assert plot.options[1].choices[-1] == "n"


def lines():
    rng = np.random.default_rng(1)
    shop = np.repeat(np.arange(8), [1, *[12] * 7])
    x = rng.uniform(0, 3, len(shop))
    mean = 1 + rng.normal(0, 0.4, 8)[shop] + (0.4 + rng.normal(0, 0.3, 8)[shop]) * x
    outcomes = {"y": rng.normal(mean, 0.5), "k": rng.poisson(np.exp(mean))}
    return pd.DataFrame({"shop": [f"s{code}" for code in shop], "x": x} | outcomes)


@pytest.mark.parametrize("terms", ["1 + x |", "1 + x ||", "1 |"])
def test_a_groups_log_odds_alone_are_those_of_its_rows(terms):
    rng = np.random.default_rng(2)
    shop, x = np.repeat(np.arange(8), 40), rng.normal(size=320)
    score = rng.normal(0, 1, 8)[shop] + (0.5 + rng.normal(0, 0.5, 8)[shop]) * x
    table = pd.DataFrame({"shop": shop, "x": x, "y": (shop > 0) * (rng.logistic(size=320) < score)})
    model = fitted(f"y ~ x + ({terms} shop)", table, "bernoulli")
    shared = model.posterior["coefficients"].mean

    def line(rows):
        def loss(line):
            score = line[0] + (line[1] if "x" in terms else shared[1]) * rows.x
            return (np.logaddexp(0, score) - rows.y * score).sum()

        return minimize(loss, [0.0, 0.0]).x

    expected = np.array([line(rows) for _, rows in table.groupby("shop")])
    for at, effect in enumerate(make_plot("groups", model).options[0].choices):
        found = make_plot("groups", model, {"effect": effect}).table["own rows alone"]
        assert np.isnan(found[0])  # It has no yes.
        assert_allclose(found[1:] + shared[at], expected[1:, at], atol=0.01)


def test_a_row_effect_is_noise_and_no_doubt_about_the_fit():
    for noise, drawn in (("", True), (", noise ~ 1", False)):
        plot = make_plot("fit", fitted(f"k ~ x{noise}", counts(80), "poisson"))
        assert ("95% for the fit" in [found.label for found in plot.layers]) == drawn


def test_the_season_moves_with_the_time_in_the_fit():
    rng, step = np.random.default_rng(0), np.arange(60)
    table = pd.DataFrame({"year": 2000 + step // 12, "month": step % 12 + 1})
    table["y"] = 10 * np.sin(step * np.pi / 6) + rng.normal(0, 0.3, 60).cumsum() + rng.normal(0, 0.3, 60)
    table = table.drop([7, 8])
    plot = make_plot("fit", fitted("y ~ factor(month) + walk(year, month)", table), {"against": "year month"})
    assert_allclose(layer(plot, "data").y, table.y)
    assert_allclose(layer(plot, "fit").y, table.y, atol=1)


@pytest.mark.parametrize("bar", ["|", "||"])
@pytest.mark.parametrize(("outcome", "family"), [("y", "normal"), ("k", "poisson")])
def test_a_groups_slope_alone_is_that_of_its_rows(outcome, family, bar):
    def slope(rows):
        def loss(line):
            mean = line[0] + line[1] * rows.x
            return ((rows.y - mean) ** 2 if family == "normal" else np.exp(mean) - rows.k * mean).sum()

        return minimize(loss, [1.0, 0.0]).x[1]

    table = lines()
    model = fitted(f"{outcome} ~ x + (1 + x {bar} shop)", table, family)
    effect = make_plot("groups", model).options[0].choices[1]
    found = make_plot("groups", model, {"effect": effect}).table["own rows alone"]
    expected = [slope(rows) for _, rows in table.groupby("shop")]
    assert np.isnan(found[0])
    assert_allclose(found[1:] + model.posterior["coefficients"].mean[1], expected[1:], atol=0.01)


@pytest.mark.parametrize("outcome", ["price", "dear"])
def test_models_with_different_gaps_are_compared_as_on_their_complete_rows(outcome):
    table = houses().assign(dear=lambda frame: np.where(frame.price + 60 * frame.junk > 380, "yes", "no"))
    table.loc[[3, 10, 11], "area"] = table.loc[[5, 40, 41], "age"] = np.nan
    formulas = f"{outcome} ~ area", f"{outcome} ~ age"
    # Yes and no cannot tell rows apart, so that takes the table.
    found = compare(*(fitted(f, table) for f in formulas), table=from_frame(table) if outcome == "dear" else None)
    expected = compare(*(fitted(f, table.dropna()) for f in formulas))
    assert "the 74 rows that they share" in found.method
    assert found.difference.mean == pytest.approx(expected.difference.mean, abs=0.005)
    assert found.difference.error == pytest.approx(expected.difference.error, rel=0.03)


@pytest.mark.parametrize("term", ["shop", "(1 | shop)"])
def test_a_forecast_is_offered_for_each_series(term):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"year": np.repeat(np.arange(2000, 2020), 3), "shop": list("abc") * 20})
    table["y"] = np.tile([10, 30, 20], 20) + np.repeat(rng.normal(0, 0.3, 20).cumsum(), 3) + rng.normal(0, 0.3, 60)
    model = fitted(f"y ~ {term} + walk(year)", table)
    download = pd.DataFrame(every_prediction(model, {}))
    assert download.shop.tolist() == np.repeat(list("abc"), 10).tolist()
    for shop, rows in table.groupby("shop"):
        plot = make_plot("predict", model, {"series shop": shop})
        assert plot.options[1].choices == ("a", "b", "c", *["a new shop"] * (term != "shop"))
        assert_allclose(layer(plot, "data").y, rows.y)
        assert_allclose(layer(plot, "forecast").y, rows.y.iloc[-1], atol=1)
        assert_allclose(layer(plot, "forecast").y, download["mean"][download.shop == shop])


def test_posteriors_give_the_spreads_of_correlated_effects_in_the_tables_units():
    def slope_spread(unit):
        model = fitted("y ~ x + (1 + x | shop)", lines().assign(x=lambda frame: frame.x * unit))
        rows = {row["label"]: row for row in posteriors.table(model.result, {})[0]}
        assert not [label for label in rows if label.startswith(("shop prior rate", "shop precision", "scaled"))]
        assert "correlation of shop effect with x slope by shop" in rows
        return float(rows["x slope by shop sd"]["stds"]["median"])

    assert slope_spread(1) == pytest.approx(10 * slope_spread(10), rel=0.05)
