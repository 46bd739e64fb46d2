"""Formulas with `route ~`, on tables whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit

from benchmarks.routing import TASKS
from core import Cancelled, GraphError, Model, check, infer
from core.formulas import fit, formula_graph, growth, routing_of
from core.formulas.routed import balanced_paths

RANDOM = np.random.default_rng(0)
A, B, NOISE = *RANDOM.uniform(-1, 1, (2, 200)), RANDOM.normal(size=200)
TABLE = pd.DataFrame({"a": A, "b": B, "y": 2 * np.abs(A) + 0.1 * NOISE, "day": np.arange(200), "g": [*"pqrs"] * 50})


@pytest.fixture(scope="module")
def kink():
    return fit("y ~ a, route ~ a", TABLE)


@pytest.mark.parametrize("task", TASKS)
def test_the_synthetic_tasks_are_solved(task):
    low, high = TASKS[task]
    assert low <= task(0, 1e3) <= high


def test_each_leaf_is_the_least_squares_line_of_its_side(kink):
    (split,) = routing_of(kink.result).splits
    assert kink.leaves == 2 and abs(split.bias / split.weights[0]) < 0.05 and f"{split.text}?" in repr(kink)
    for leaf, side in ((1, 1), (2, -1)):
        rows = side * split.weights[0] * A > 0
        line, found = stats.linregress(A[rows], TABLE.y[rows]), kink.coefficients.loc[leaf]
        assert_allclose(found["mean"], [line.intercept, line.slope], atol=0.02)
        assert_allclose(found["std"], [line.intercept_stderr, line.stderr], rtol=0.2)


def test_units_and_offsets_change_nothing(kink):
    moved = TABLE.assign(a=1e9 + 1e3 * A, y=1e-5 * TABLE.y - 3)
    found, expected = fit("y ~ a, route ~ a", moved).predict(moved), kink.predict(TABLE)
    assert_allclose((found["mean"] + 3) * 1e5, expected["mean"], atol=1e-3)
    assert_allclose(found["std"] * 1e5, expected["std"], rtol=1e-2)


def test_a_mixture_predicts_its_quantiles_and_the_parts_of_its_variance():
    table = TABLE.assign(y=NOISE + 10 * (np.arange(200) % 2))
    fitted = fit("y ~ 1, route ~ 1", table)
    row = fitted.predict(table[:1], level=0.5).iloc[0]
    assert fitted.leaves == 2
    assert_allclose(row[["low", "high", "noise", "routing"]].astype(float), [0, 10, 1, 5], atol=0.2)
    assert row["noise"] ** 2 + row["routing"] ** 2 + row["experts"] ** 2 == pytest.approx(row["std"] ** 2)


def test_regimes_follow_time_in_any_order_of_rows():
    table = TABLE.assign(y=NOISE / 2 + 4 * (TABLE.day // 50 % 2)).sample(frac=1, random_state=0)
    fitted = fit("y ~ 1, route ~ markov(day)", table)
    assert fitted.leaves == 2 and (fitted.result["leaf"].probabilities.argmax(axis=1) == table.day // 50 % 2).all()
    means = fitted.forecast(30)["mean"].to_numpy()
    assert means[0] > 3.5 and (np.diff(means) < 0).all()


def test_leaves_of_counts_learn_their_rates():
    table = TABLE.assign(y=np.random.default_rng(1).poisson(np.exp(3 * np.abs(A))))
    assert_allclose(sorted(fit("y ~ a, route ~ a", table, "poisson").coefficients["mean"][1::2]), [-3, 3], atol=0.4)


def test_a_size_can_be_fixed_and_each_step_is_reported():
    sizes = []
    fitted = fit("y ~ a, route ~ a", TABLE, leaves=3, progress=lambda _, r: sizes.append(len(r.labels["leaf"])))
    assert fitted.leaves == 3 and sizes == [1, 2, 3]
    with pytest.raises(Cancelled):
        fit("y ~ a, route ~ a", TABLE, cancel=lambda: True)


def test_a_tree_that_grew_on_some_rows_is_fitted_to_all_and_columns_may_have_its_names(monkeypatch):
    monkeypatch.setattr(growth, "GROWTH_ROWS", 80)
    table = TABLE.assign(y=TABLE.y.mask(TABLE.day < 5)).rename(columns={"a": "leaf", "y": "score"})
    fitted = fit("score ~ leaf, route ~ leaf", table)
    assert (fitted.leaves, fitted.rows) == (2, 195)
    assert_allclose(fitted.predict(table[:5])["mean"], 2 * np.abs(A[:5]), atol=0.06)


def test_the_graph_is_as_large_at_any_depth():
    assert len({len(formula_graph("y ~ a, route ~ a + b", TABLE, leaves=size).nodes) for size in (2, 5, 32)}) == 1


def test_the_engines_start_finds_xor_in_a_tree_drawn_by_hand():
    m = Model()
    m.plate("router", 3)
    leaf, v, w = m.category("leaf", 4, "obs"), m.gaussian("v", "router", dim=3), m.gaussian("w", "leaf")
    m.normal(y=v, mu=0, tau=0.01), m.normal(y=w, mu=0, tau=0.1)
    x = m.data("x", np.column_stack([np.ones(200), A, B])[:60], "obs")
    m.route(y=leaf, z=m.dot(v, x, name="z"), paths=(paths := balanced_paths(4)))
    m.bernoulli(y=m.data("y", 1 * (A * B > 0)[:60], "obs"), z=m.pick(w, leaf))
    result = infer(m.graph(), tolerance=1e-3)
    scores = np.column_stack([np.ones(200), A, B])[60:] @ result["v"].mean.T
    chances = np.where(paths, expit(paths * scores[:, None]), 1).prod(axis=-1) @ expit(result["w"].mean)
    assert np.mean((chances > 0.5) == (A * B > 0)[60:]) > 0.85


@pytest.mark.parametrize(
    ("formula", "options", "text"),
    [
        ("y ~ a", {"leaves": 2}, "Only a formula with a route"),
        ("y ~ a, route ~ a", {"leaves": 0}, "from 1 to 32"),
        ("y ~ a, route ~ a", {"family": "student"}, "not student"),
        ("g ~ a, route ~ a", {}, "not categorical"),
        ("y ~ a, route ~ a, noise ~ b", {}, "each leaf learns its noise"),
        ("y ~ a, route ~ a, route ~ b", {}, "twice"),
        ("y ~ a + (1 | g), route ~ a", {}, "are linear"),
        ("y ~ a, route ~ 0 + a", {}, "learns its threshold"),
        ("y ~ a, route ~ y", {}, "is the outcome"),
        ("y ~ a, route ~ a + markov(day)", {}, "stand alone"),
        ("y ~ markov(day)", {}, "after “route ~”"),
        ("y ~ experts(a, b)", {}, "must choose"),
        ("y ~ experts(a), route ~ b", {}, "two columns or more"),
        ("y ~ 0, route ~ b", {}, "nothing to learn"),
    ],
)
def test_what_is_not_supported_is_refused(formula, options, text):
    with pytest.raises(GraphError, match=text):
        fit(formula, TABLE, **options)


@pytest.mark.parametrize(
    ("features", "observed", "proper"),
    [([[1, 0], [1, 1]], [0, 0], True), ([[1, 1], [2, 2]], [0, 0], False), ([[1, 0], [0, 1]], [0, np.nan], False)],
)
def test_a_softdot_is_a_prior_only_if_it_observes_every_direction(features, observed, proper):
    m = Model()
    leaves, feature, rows = m.plate("leaves", 2), m.plate("feature", 2), m.plate("rows", 4)
    weights, leaf = m.gaussian("w", leaves, dim=2), m.category("leaf", leaves, rows)
    m.softdot(z=m.data("z", observed, feature), w=weights, phi=m.clamp("phi", features, feature), tau=1.0)
    m.categorical(y=leaf, p=[0.5, 0.5])
    x = m.clamp("x", np.column_stack([A[:4], B[:4]]), rows)
    m.normal(y=m.data("y", NOISE[:4], rows), mu=m.dot(m.pick(weights, leaf), x), tau=1.0)
    assert [problem.code for problem in check(m.graph()) if problem.severity == "error"] == ["undetermined"] * (
        not proper
    )
