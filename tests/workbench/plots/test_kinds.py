"""Each plot's numbers, against least squares, closed forms and sums over the table."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from core import GraphError, Model, infer
from core.forecast.graphs import gated_graph, static_graph
from core.formulas import formula_graph
from core.structure import resolve
from demos.xor import xor_graph
from tests.workbench.plots.models import fitted, houses, layer, least_squares, line, river, shops
from workbench.plots import Fitted, kinds_for, make_plot


@pytest.mark.parametrize(
    ("formula", "table", "kinds"),
    [
        ("price ~ area", houses(), "fit coefficients"),
        ("y ~ 1 + (1 | shop)", shops(), "groups fit coefficients"),
        ("y ~ x + (1 | shop)", shops(), "fit groups coefficients"),
        ("flow ~ walk(year)", river(), "fit chain coefficients"),
    ],
)
def test_the_graphs_shape_chooses_the_plots(formula, table, kinds):
    assert kinds_for(resolve(formula_graph(formula, table))) == [*kinds.split(), "residuals", "replicated", "predict"]


def test_xor_keeps_to_its_heatmaps_and_a_robust_rows_precision_is_no_group():
    assert kinds_for(resolve(xor_graph())) == []
    assert "groups" not in kinds_for(resolve(formula_graph("price ~ area", houses(), "student")))
    with pytest.raises(GraphError, match="It has: fit"):
        make_plot("chain", fitted("price ~ area", houses()))


def test_fit_and_band_are_those_of_least_squares_and_the_points_are_partial_residuals():
    table = houses()
    model = fitted("price ~ area + age", table)
    plot, area = make_plot("fit", model, {"against": "age"}), np.sort(table.area)[39]
    band = layer(plot, "95% of new data")
    beta, _, predictive = least_squares(table, ["area", "age"], "price", pd.DataFrame({"area": area, "age": band.x}))
    assert_allclose(band.y, predictive.mean(), atol=0.05)
    assert_allclose([band.low, band.high], predictive.interval(0.95), atol=0.5)
    assert_allclose(layer(plot, "adjusted data").y, table.price - beta[1] * (table.area - area), atol=0.05)
    assert plot.basis == "corrected" and f"area = {area:.6g}" in plot.notes[0]
    assert_allclose(layer(make_plot("fit", model, {"adjust": "off"}), "data").y, table.price)


def test_a_hand_drawn_line_has_its_exact_bands_and_a_square_follows_its_column():
    rng = np.random.default_rng(0)
    x = rng.uniform(-2, 2, 40)
    y = 1 + x**2 + rng.normal(size=40)
    plot = make_plot("fit", Fitted(infer(line(x, y, extra=x**2))))
    features, band = np.vander(x, 3, True), layer(plot, "95% for the fit")
    cov, at = np.linalg.inv(features.T @ features + 0.01 * np.eye(3)), np.vander(band.x, 3, True)
    # The square is interpolated between the table's own rows.
    assert_allclose(band.y, at @ cov @ features.T @ y, atol=0.06)
    assert_allclose(band.high - band.y, 1.96 * np.sqrt(np.einsum("ni,ij,nj->n", at, cov, at)), atol=0.02)
    assert plot.notes == ["φ[3] follows φ[2]."]


def test_columns_that_are_only_correlated_are_held():
    table = houses(400).assign(age=lambda frame: frame.area + np.random.default_rng(0).normal(0, 3, 400))
    assert make_plot("fit", fitted("price ~ area + age", table)).notes[0].startswith("For age = ")


def test_yes_or_no_is_drawn_as_a_chance_whichever_label_comes_first():
    x = np.linspace(-3, 3, 200)
    answers = np.where(x + np.random.default_rng(0).logistic(size=200) < 0, "yes", "no")
    m = Model()
    m.normal(y=(w := m.gaussian("w")), mu=0.0, tau=0.01)
    m.bernoulli(y=m.data("answer", answers, "obs"), z=m.dot(w, m.data("x", x, "obs")))
    model = Fitted(infer(m.graph()))
    plot, belief = make_plot("fit", model), model.posterior["w"]
    assert_allclose(layer(plot, "data").y, answers == "yes")
    band = layer(plot, "95% for the fit")
    assert_allclose(band.low, 1 / (1 + np.exp(1.96 * belief.std * abs(band.x) - belief.mean * band.x)), atol=1e-4)
    shares = layer(plot, "share of yes")
    assert shares.y[0] > 0.75 and shares.y[-1] < 0.25


def test_coefficients_are_in_the_tables_units_or_per_standard_deviation():
    table = houses()
    model = fitted("price ~ area + age", table)
    beta, errors, _ = least_squares(table, ["area", "age"], "price", table)
    whole = make_plot("coefficients", model, {"show": "all coefficients"})
    assert whole.x.categories == ("Intercept", "area", "age")
    assert_allclose(whole.table["mean"], beta, rtol=1e-3)
    assert_allclose(whole.table["high"] - whole.table["mean"], 1.96 * errors, rtol=0.02)
    first = make_plot("coefficients", model)
    assert first.x.categories == ("area", "age") and "Intercept" in first.notes[0]
    scaled = make_plot("coefficients", model, {"show": "slopes per standard deviation"})
    assert_allclose(scaled.table["mean"], beta[1:] * table[["area", "age"]].std(ddof=0), rtol=1e-3)


def test_groups_shrink_from_their_own_means_and_small_ones_most():
    table = shops()
    model = fitted("y ~ x + (1 | shop)", table)
    found, (intercept, slope) = make_plot("groups", model).table, model.result["coefficients"].mean
    residuals = (table.y - intercept - slope * table.x).groupby(table.shop)
    assert_allclose(found["own rows alone"], residuals.mean(), atol=1e-4)
    assert_allclose(found["rows"], residuals.size())
    kept = found["pooled mean"] / found["own rows alone"]
    assert (np.diff(kept) > 0).all() and kept[0] > 0 and kept[-1] < 1


def test_a_groups_own_counts_give_its_maximum_likelihood():
    table = shops()
    model = fitted("k ~ x + (1 | shop)", table, "poisson")
    intercept, slope = model.result["coefficients"].mean
    expected = np.log(table.k.groupby(table.shop).sum() / np.exp(intercept + slope * table.x).groupby(table.shop).sum())
    assert_allclose(make_plot("groups", model).table["own rows alone"], expected, atol=0.02)


def test_rates_drawn_from_one_gamma_are_groups_too():
    counts, exposure = np.array([5.0, 1, 14, 3, 22]), np.array([94.0, 16, 126, 5, 10])
    m = Model()
    m.gamma(gamma=(beta := m.precision("β")), alpha=0.1, beta=1.0)
    m.gamma(gamma=(rate := m.precision("rate", "pump")), alpha=1.8, beta=beta)
    m.poisson(y=m.data("failures", counts, "pump"), gamma=rate, exposure=m.clamp("hours", exposure, "pump"))
    assert_allclose(make_plot("groups", Fitted(infer(m.graph()))).table["own rows alone"], counts / exposure, rtol=1e-5)


def test_a_hand_drawn_chain_is_the_kalman_smoother():
    y = river(30).flow.to_numpy(copy=True)
    y[10] = np.nan
    m = Model()
    x = m.gaussian("x", "time")
    m.normal(y=x, mu=m.previous(x, "time", first=50.0), tau=0.25)
    m.normal(y=m.data("y", y, "time"), mu=x, tau=0.1)
    model, seen, steps = Fitted(infer(m.graph())), ~np.isnan(y), np.arange(1, 31)
    prior = 4.0 * np.minimum.outer(steps, steps)
    gain = prior[:, seen] @ np.linalg.inv(prior[np.ix_(seen, seen)] + 10 * np.eye(29))
    mean, variance = 50 + gain @ (y[seen] - 50), np.diag(prior - gain @ prior[seen])
    plot = make_plot("chain", model)
    assert_allclose(layer(plot, "95%").high, mean + 1.96 * np.sqrt(variance), atol=1e-3)
    assert_allclose(layer(plot, "y").x, steps[seen])
    assert_allclose(
        layer(make_plot("fit", model), "95% of new data").low, mean - 1.96 * np.sqrt(variance + 10), atol=1e-3
    )


def test_residuals_show_the_curve_that_a_line_misses():
    table = houses(200).assign(price=lambda frame: frame.price + 0.03 * (frame.area - 120) ** 2)
    plot = make_plot("residuals", fitted("price ~ area + age", table), {"against": "area"})
    predictive = least_squares(table, ["area", "age"], "price", table)[2]
    assert_allclose(layer(plot, "residual").y, table.price - predictive.mean(), atol=0.05)
    bins = layer(plot, "mean in a bin, 95%")
    assert bins.low[0] > 0 and bins.high[len(bins.x) // 2] < 0 and bins.low[-1] > 0


def test_counts_have_pearson_residuals():
    table = shops()
    model = fitted("k ~ x", table, "poisson")
    points = layer(make_plot("residuals", model), "standardised residual")
    assert_allclose(points.y, (table.k - points.x) / np.sqrt(points.x), atol=1e-6)
    assert points.x.sum() == pytest.approx(table.k.sum(), rel=1e-3)


def test_replicates_miss_the_zeros_that_a_poisson_cannot_give():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"k": rng.poisson(8, 300) * (rng.random(300) < 0.7), "x": rng.normal(size=300)})
    found = make_plot("replicated", fitted("k ~ x", table, "poisson")).table
    assert_allclose(found["real"], np.bincount(table.k, minlength=len(found["real"])))
    drawn = np.array([column for name, column in found.items() if name.startswith("replicate")])
    assert len(drawn) == 30 and drawn[:, 0].max() < 10 and drawn.sum(axis=1).min() > 290


def test_constant_shares_are_the_experts_precisions_over_their_sum():
    errors = np.random.default_rng(0).normal(size=(2, 500)) * [[1], [2]]
    shares = layer(make_plot("shares", Fitted(infer(static_graph(errors, np.zeros(500))))), "mean, 95%")
    precisions = 1 / (errors**2).mean(axis=1)
    assert_allclose(shares.y, precisions / precisions.sum(), atol=0.005)
    assert (shares.low < shares.y).all() and (shares.high - shares.low < 0.1).all()


def test_a_gate_gives_each_expert_the_side_where_it_is_right():
    rng, x = np.random.default_rng(0), np.linspace(-1, 1, 120)
    errors = rng.normal(size=(2, 120)) * np.exp([2 * x, -2 * x])
    plot = make_plot("shares", Fitted(infer(gated_graph(errors, np.c_[np.ones(120), x], np.zeros(120)))))
    first, second = layer(plot, "expert 1"), layer(plot, "expert 2")
    assert_allclose(first.y + second.y, 1)
    assert_allclose(first.y, 1 / (1 + np.exp(8 * first.x)), atol=0.15)


def test_the_variational_choice_is_labelled_and_narrower():
    result = infer(formula_graph("y ~ x + (1 | shop)", shops()))
    plots = [
        make_plot("coefficients", Fitted(result, corrected), {"show": "precisions"}) for corrected in (True, False)
    ]
    assert [plot.basis for plot in plots] == ["corrected", "variational"]
    assert list(plots[0].table["name"]) == ["noise precision"]  # The shops' has no mean.
    assert plots[0].table["std"][-1] > plots[1].table["std"][-1]
