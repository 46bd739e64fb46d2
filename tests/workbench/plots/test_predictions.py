import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from core.tables import TableError, from_frame
from tests.workbench.plots.models import fitted, houses, layer, least_squares, river, shops
from workbench.plots import every_prediction, make_plot
from workbench.plots.kinds import predictions


def test_another_tables_rows_keep_their_columns_and_their_places(monkeypatch):
    monkeypatch.setattr(predictions, "ROWS_AT_ONCE", 4)
    table, new = houses(), houses(10, seed=5).assign(mean=list("abcdefghij"))
    new.loc[6, "age"] = np.nan
    found = every_prediction(fitted("price ~ area + age", table), {}, from_frame(new))
    predictive = least_squares(table, ["area", "age"], "price", new)[2]
    assert list(found) == ["row", "area", "age", "junk", "price", "mean (column)", "mean", "std", "low", "high"]
    assert np.isnan(found["mean"][6])
    assert_allclose([found["low"], found["high"]], predictive.interval(0.95), atol=0.5)


def test_a_table_that_has_the_outcome_is_scored():
    table, new = houses(), houses(50, seed=5)
    plot = make_plot("predict", fitted("price ~ area + age", table), {}, from_frame(new))
    predictive = least_squares(table, ["area", "age"], "price", new)[2]
    low, high = predictive.interval(0.95)
    assert plot.notes[0].startswith(f"{((low < new.price) & (new.price < high)).mean():.0%} of 50 ")
    score = float(plot.notes[1].split()[4].replace("−", "-"))
    assert score == pytest.approx(predictive.logpdf(new.price).mean(), abs=0.011)
    assert_allclose(layer(plot, "actual").y, new.price)


def test_a_table_without_a_predictor_is_refused_by_name():
    with pytest.raises(TableError, match="age"):
        make_plot("predict", fitted("price ~ area + age", houses()), {}, from_frame(houses()[["area"]]))


def test_next_steps_have_their_years_and_widen_by_the_steps_variance():
    model = fitted("flow ~ walk(year)", river())
    found, step = every_prediction(model, {"steps": "12"}), model.posterior["step precision"]
    assert found["year"].tolist() == [str(year) for year in range(1961, 1973)]
    assert_allclose(found["mean"], model.posterior["level"].mean[-1], atol=0.01)
    mean_variance = np.mean([1 / step.quantile(share) for share in np.arange(0.005, 1, 0.01)])
    assert np.diff(found["std"] ** 2).mean() == pytest.approx(mean_variance, rel=0.1)
    band = layer(make_plot("predict", model, {"steps": "12"}), "95% of new data")
    assert_allclose([band.x, band.high], [np.arange(1961, 1973), found["high"]])


def test_a_logged_outcome_is_also_given_in_the_tables_units():
    found = every_prediction(fitted("log(price) ~ area + age", houses()), {})
    for column, key in (("median", "mean"), ("low", "low"), ("high", "high")):
        assert_allclose(found[f"price {column}"], np.exp(found[key]), rtol=1e-4)


def test_yes_or_no_has_an_interval_for_its_chance():
    found = every_prediction(fitted("yes ~ x", shops(), "bernoulli"), {})
    assert (found["chance low"] < found["mean"]).all() and (found["mean"] < found["chance high"]).all()
    assert found["mean"].mean() == pytest.approx(shops().yes.mean(), abs=0.01)


def test_a_new_group_is_less_certain_than_a_known_one():
    new = from_frame(pd.DataFrame({"shop": ["shop 7", "elsewhere"], "x": [0.0, 0.0]}))
    known, unknown = every_prediction(fitted("y ~ x + (1 | shop)", shops()), {}, new)["std"]
    assert unknown > 1.1 * known
