"""Counts predicted from a whole earlier fit."""

import numpy as np
import pytest
from scipy import stats

from core import Model, infer, sample


def counts(x, y):
    m = Model()
    w, rate = m.gaussian("w"), m.precision("rate", "obs")
    m.normal(y=w, mu=0, tau=1)
    m.exp(z=m.dot(w, m.data("x", x, "obs"), name="score"), gamma=rate)
    m.poisson(y=m.data("y", y, "obs"), gamma=rate)
    return m.graph()


@pytest.mark.parametrize("x", [[-1.0, 0.5], [-1.0, 0.5, 0.2]])
def test_of_a_whole_fit_only_the_unknowns_are_held(x):
    fit, new = infer(counts([0, 1, 2], [1, 2, np.nan])), counts(x, [np.nan] * len(x))
    for whole in (fit, fit.corrected()):
        expected = np.exp(whole["w"].mean * np.array(x) + whole["w"].var * np.square(x) / 2)
        assert infer(new, fixed=whole).corrected()["y"].mean == pytest.approx(expected)
    assert "y" in sample(new, fixed=fit, draws=4, warmup=0, chains=1)


def test_a_row_whose_score_is_certain_can_be_recorded():
    trace = infer(counts([0, 1], [1, 2]), iterations=1, record=True).trace
    assert [step.message.mean for step in trace.steps if (step.sender, step.variable) == ("exp1", "rate")] == [1]


@pytest.mark.parametrize("count", [0, 5])
def test_a_conjugate_gamma_keeps_its_exact_moments_and_the_note_says_where_its_draws_are_rough(count):
    m = Model()
    m.gamma(gamma=(rate := m.precision("rate")), alpha=1, beta=1)
    m.poisson(y=m.data("y", [count, np.nan], "obs"), gamma=rate)
    posterior, exact = infer(m.graph()).corrected(), stats.gamma(1 + count, scale=1 / 2)
    assert (posterior["rate"].mean, posterior["rate"].var) == pytest.approx(exact.stats())
    assert posterior.interval("rate") == pytest.approx(exact.interval(0.95))
    assert posterior["y"].var[1] == pytest.approx(stats.nbinom(1 + count, 2 / 3).var())
    assert ("rough" in posterior.note) == (count == 0)


def test_a_fraction_is_no_possible_count():
    posterior = infer(counts([1, 1, 1], [2, np.nan, np.nan])).corrected()
    assert np.isneginf(posterior.log_predictive("y", [2, 1, 1.5])).tolist() == [False, False, True]


def test_a_row_whose_score_is_certain_says_nothing_under_the_paper_rule():
    whole, rest = infer(counts([0, 1], [3, 2]), "paper"), infer(counts([1], [2]), "paper")
    assert whole.converged and whole["w"].mean == pytest.approx(rest["w"].mean, rel=1e-5)
    assert whole["rate"].mean == pytest.approx([1, *rest["rate"].mean], rel=1e-5)
