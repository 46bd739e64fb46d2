import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from core import GraphError, infer
from core.forecast.graphs import static_graph
from tests.workbench.plots.models import fitted, houses, least_squares, line, river
from workbench.plots import Fitted, compare, free_energies
from workbench.plots.comparison import held_out_scores, split
from workbench.plots.scoring import mean_score


def by_least_squares(table, columns, outcome, held):
    return np.concatenate(
        [
            least_squares(table.drop(rows), columns, outcome, table.loc[rows])[2].logpdf(table[outcome][rows])
            for rows in held.folds
        ]
    )


def test_scores_and_their_paired_error_are_those_of_least_squares():
    table = houses()
    pinned, current = fitted("price ~ area", table), fitted("price ~ area + age", table)
    held, found = split(pinned, current), compare(pinned, current)
    assert sorted(np.concatenate(held.folds)) == list(range(80))
    before, now = (by_least_squares(table, predictors, "price", held) for predictors in (["area"], ["area", "age"]))
    assert_allclose([found.pinned.mean, found.current.mean], [before.mean(), now.mean()], atol=0.005)
    assert found.difference.error == pytest.approx(stats.sem(now - before), rel=0.03)
    assert found.verdict.startswith("This model predicts better")
    assert compare(current, pinned).verdict.startswith("The pinned model predicts better")


def test_a_useless_predictor_is_within_the_noise():
    found = compare(fitted("price ~ area + age", houses()), fitted("price ~ area + age + junk", houses()))
    assert "within the noise" in found.verdict


def test_free_energies_are_the_evidence_where_that_is_exact():
    table = houses(20) / 20
    features = np.c_[np.ones(20), table.area]
    found = free_energies(*(Fitted(infer(line(table.area, table.price, prior))) for prior in (0.01, 10.0)))
    exact = [
        -stats.multivariate_normal(cov=np.eye(20) + features @ features.T / prior).logpdf(table.price)
        for prior in (0.01, 10.0)
    ]
    assert_allclose([found.pinned, found.current], exact, atol=1e-6)
    assert found.comparable and "favours the pinned" in found.verdict


def test_a_transformed_outcome_is_scored_in_the_tables_units():
    table = houses()
    plain, logged = fitted("price ~ area + age", table), fitted("log(price) ~ area + age", table)
    held = split(plain, logged)
    expected = by_least_squares(table.assign(log=np.log(table.price)), ["area", "age"], "log", held)
    assert compare(plain, logged).current.mean == pytest.approx(expected.mean() - np.log(table.price).mean(), abs=0.005)
    found = free_energies(plain, logged)
    assert found.comparable
    assert found.current == pytest.approx(logged.result.free_energy[-1] + np.log(table.price).sum())


@pytest.mark.parametrize(
    ("other", "says"),
    [(houses().drop(3), "80 observed values and this one 79"), (houses(seed=1), "other observed values")],
)
def test_other_data_get_no_difference_but_on_shared_rows(other, says):
    pinned, current = fitted("price ~ area", houses()), fitted("price ~ area", other)
    energies = free_energies(pinned, current)
    assert not energies.comparable and says in energies.verdict
    assert (compare(pinned, current).difference is None) == (len(other) == 80)


def test_the_end_of_a_chain_is_held_out_of_both_models_however_the_rows_are_ordered():
    table = river().sample(frac=1, random_state=0).reset_index(drop=True)
    trend, walk = fitted("flow ~ year", table), fitted("flow ~ walk(year)", table)
    held = split(trend, walk)
    assert table.year[held.folds[0]].tolist() == list(range(1949, 1961))
    # One row lies four standard deviations out, where a log-normal precision and a Gamma one give other tails.
    assert_allclose(held_out_scores(trend, held), by_least_squares(table, ["year"], "flow", held), rtol=0.03)
    assert compare(trend, walk).method == "The last 12 of 60 steps are held out."


def test_correlated_scores_get_the_wider_error_of_their_blocks():
    scores = np.repeat([1.0, -1, 2, -2, 3], 20)
    assert not mean_score(scores).within_noise
    assert mean_score(scores, serial=True).error == pytest.approx(stats.sem([1, -1, 2, -2, 3]))
    assert mean_score(scores, serial=True).within_noise


def test_a_product_of_experts_is_compared_by_its_score_alone():
    errors = np.random.default_rng(0).normal(size=(3, 40))
    pinned, current = (Fitted(infer(static_graph(experts, np.zeros(40)))) for experts in (errors, errors[:2]))
    assert not free_energies(pinned, current).comparable
    assert compare(pinned, current).difference is not None


def test_too_few_rows_are_refused():
    model = Fitted(infer(line(np.arange(3.0), np.arange(3.0))))
    with pytest.raises(GraphError, match="fewer than 5 rows"):
        compare(model, model)
