"""Outcomes of several labels, and the log score of any fit."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.special import log_softmax, softmax

from core import GraphError
from core.formulas import fit
from core.formulas.formula import FormulaError
from core.tables import TableError

RANDOM = np.random.default_rng(0)
A = RANDOM.normal(size=400)
CODES = (np.outer(A, [0, 1, -1]) + np.array([0, 0.5, -0.5]) + RANDOM.gumbel(size=(400, 3))).argmax(axis=1)
TABLE = pd.DataFrame(
    {
        "species": np.array(["ash", "elm", "oak"])[CODES],
        "a": 100 + 20 * A,
        "site": RANDOM.choice(list("pqrstu"), 400),
        "size": np.exp(A + 0.3 * RANDOM.normal(size=400)),
        "seeds": RANDOM.poisson(np.exp(A)),
        "tall": np.where(A + RANDOM.logistic(size=400) > 0, "yes", "no"),
    }
)
NEW = TABLE.iloc[[7, 3, 20, 11]]


@pytest.fixture(scope="module")
def fitted():
    return fit("species ~ a", TABLE)


def test_three_labels_are_a_multinomial_regression_against_the_first(fitted):
    x = np.column_stack([np.ones(400), A])

    def scores(w):
        return x @ np.vstack([[0, 0], w.reshape(2, 2)]).T

    best = optimize.minimize(lambda w: -log_softmax(scores(w), axis=1)[np.arange(400), CODES].sum(), np.zeros(4)).x
    p = softmax(scores(best), axis=1)
    information = np.einsum("nkl,ni,nj->kilj", p[:, 1:, None] * (np.eye(2) - p[:, None, 1:]), x, x).reshape(4, 4)
    slopes = fitted.coefficients.xs("a", level="feature")
    assert fitted.family == "categorical" and list(slopes.index) == ["elm", "oak"]
    assert_allclose(20 * slopes["mean"], best[1::2], atol=0.04)
    assert_allclose(20 * slopes["std"], np.sqrt(np.linalg.inv(information).diagonal()[1::2]), rtol=0.04)
    assert "against “ash”" in repr(fitted)
    predicted = fitted.predict(NEW.drop(columns="species"))
    assert_allclose(predicted[["P(ash)", "P(elm)", "P(oak)"]], p[NEW.index], atol=0.015)
    assert list(predicted["likeliest"]) == list(np.array(["ash", "elm", "oak"])[p[NEW.index].argmax(axis=1)])
    assert_allclose(fitted.log_score(NEW), np.log(p[NEW.index, CODES[NEW.index]]), atol=0.04)


def test_labels_without_predictors_get_their_shares():
    predicted = fit("species ~ 1", TABLE).predict(NEW)
    assert_allclose(predicted.filter(like="P(").iloc[0], np.bincount(CODES) / 400, atol=0.005)


@pytest.mark.parametrize("terms", ["a + (1 | site)", "s(a, 4)"])
def test_each_label_has_its_own_groups_and_curves(fitted, terms):
    other = fit(f"species ~ {terms}", TABLE)
    assert other.result.converged
    assert_allclose(other.predict(NEW).filter(like="P("), fitted.predict(NEW).filter(like="P("), atol=0.1)


def test_what_labels_cannot_do_is_refused(fitted):
    with pytest.raises(FormulaError, match="takes 2 to 20"):
        fit("size ~ a", TABLE, "categorical")
    with pytest.raises(FormulaError, match="offset"):
        fit("species ~ offset(a)", TABLE)
    with pytest.raises(TableError, match="yew"):
        fitted.log_score(NEW.assign(species="yew"))
    with pytest.raises(GraphError, match="no values of “species”"):
        fitted.log_score(NEW.drop(columns="species"))


@pytest.mark.parametrize("outcome", ["log(size)", "scale(size)", "sqrt(size)", "size"])
def test_a_log_score_is_a_density_of_the_column_itself(outcome):
    grid = np.linspace(0.01, 16, 1600)
    model = fit(f"{outcome} ~ a", TABLE)
    density = np.exp(model.log_score(pd.DataFrame({"a": 120.0, "size": grid})))
    low, high = model.predict(pd.DataFrame({"a": [120.0]}), 0.5).iloc[0, -2:]
    assert 0.01 * density[(low < grid) & (grid < high)].sum() == pytest.approx(0.5, abs=0.01)


def test_counts_and_yes_or_no_get_log_probabilities():
    counts, tall = fit("seeds ~ a", TABLE, "poisson"), fit("tall ~ a", TABLE)
    assert_allclose(counts.log_score(NEW), stats.poisson.logpmf(NEW.seeds, counts.predict(NEW)["mean"]), atol=0.02)
    chance, scores = tall.predict(NEW)["mean"], tall.log_score(NEW.assign(tall=["yes", None, "no", "no"]))
    assert list(scores.index) == list(NEW.index)
    assert_allclose(np.exp(scores), [chance[7], np.nan, 1 - chance[20], 1 - chance[11]], atol=1e-3)


def test_a_routed_prediction_does_not_depend_on_the_other_new_rows():
    random = np.random.default_rng(0)
    x = random.uniform(-1, 1, 120)
    y = np.where(3 * x + random.logistic(size=120) > 0, 2 + x, -x) + 0.3 * random.normal(size=120)
    model = fit("y ~ x, route ~ x", pd.DataFrame({"x": x, "y": y}), leaves=2)
    many = pd.DataFrame({"x": np.linspace(-1.5, 1.5, 1001), "y": 2.0})
    assert_allclose(model.predict(many)[::500], model.predict(many[::500]), rtol=1e-5)
    assert_allclose(model.log_score(many)[::500], model.log_score(many[::500]), rtol=1e-5)
