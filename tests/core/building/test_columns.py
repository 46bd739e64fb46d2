"""Lists and pandas columns given straight to a model, and arithmetic on handles."""

import numpy as np
import pandas as pd
import pytest

from core import GraphError, Model, infer


def standard(m, name, plates=(), dim=None):
    m.normal(y=(x := m.gaussian(name, plates, dim)), mu=0, tau=1)
    return x


@pytest.mark.parametrize("column", [list, np.array, pd.Series])
def test_counts_and_exposures_may_be_plain_columns(column):
    m = Model()
    m.gamma(gamma=(rate := m.precision("rate")), alpha=1, beta=1)
    m.poisson(y=column([1, 2, 3, np.nan]), gamma=rate, exposure=column([1, 1, 2, 5]), plates="obs")
    result = infer(m.graph())
    assert (result["rate"].shape, result["rate"].rate, result["y"].mean[3]) == pytest.approx((7, 5, 7))


def score(y, trials=None):
    m = Model()
    m.bernoulli(y=y, z=standard(m, "z"), trials=trials, plates="obs")
    return infer(m.graph())["z"].mean


def test_a_column_of_trials_is_its_rows_one_by_one():
    assert score([2, 1], pd.Series([3, 1])) == pytest.approx(score([1, 1, 0, 1]))


def test_the_higher_level_of_an_ordered_categorical_is_yes():
    levels = pd.Categorical(["high", "high", None, "low"], ["low", "high"], ordered=True)
    assert score(levels) == score(pd.Series(levels)) == pytest.approx(score([1, 1, 0]))


@pytest.mark.parametrize("groups", [list("cabc"), [2, 0, 1, 2]])
def test_a_column_that_is_indexed_by_the_groups_is_matched_by_label(groups):
    table = pd.DataFrame({"county": groups, "uranium": [30.0, 10, 20, 30]})
    m = Model()
    a = m.gaussian("a", "county")
    m.normal(y=a, mu=m.data("u", table.groupby("county").uranium.first(), "county"), tau=1)
    m.pick(a, m.index("county", table.county, "obs"), name="picked")
    assert infer(m.graph())["picked"].mean == pytest.approx(table.uranium)


def test_a_pick_asks_for_a_declared_index():
    m = Model()
    with pytest.raises(GraphError, match="declared index"):
        m.pick(standard(m, "a", "county"), ["a", "b"])


def test_operators_follow_numpy():
    m, matrix, mean = Model(), np.array([[1.0, 2], [0, 1]]), np.array([1.0, 10])
    m.normal(y=(x := m.gaussian("x", dim=2)), mu=mean, tau=1)
    for name, handle in {"left": matrix @ x, "right": x @ matrix, "half": x / 2, "sum": pd.Series(mean) + x}.items():
        m.dot(handle, 1.0, name=name)
    result = infer(m.graph())
    for name, value in {"left": matrix @ mean, "right": mean @ matrix, "half": mean / 2, "sum": 2 * mean}.items():
        assert result[name].mean == pytest.approx(value)


def test_earlier_steps_stack_into_the_features_of_an_autoregression():
    y, m = np.random.default_rng(0).normal(size=20).cumsum(), Model()
    x = m.gaussian("x", "time")
    first = m.previous(x, "time", first=0.0)
    lags = first * [1, 0] + m.previous(first, "time", first=0.0) * [0, 1]
    m.softdot(z=x, w=standard(m, "w", dim=2), phi=lags, tau=1)
    m.normal(y=m.data("y", y, "time"), mu=x, tau=1e8)
    design = np.column_stack([np.r_[0, y[:-1]], np.r_[0, 0, y[:-2]]])
    assert infer(m.graph())["w"].mean == pytest.approx(np.linalg.solve(design.T @ design + np.eye(2), design.T @ y))
