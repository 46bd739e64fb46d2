"""The words for time, groups and outliers, against the same models in closed form."""

import numpy as np
import pytest
from scipy import optimize, stats

from core import Model, infer
from core.words.vocabulary import GROUP_EFFECT, RANDOM_WALK, STUDENT

Y = np.array([0.9, 1.0, 1.4, 1.1, 30.0, 0.7])


def evidence(covariance):
    return stats.multivariate_normal(cov=covariance + np.eye(len(Y)) / 2).logpdf(Y)


def test_a_random_walk_has_the_evidence_of_its_covariance():
    m = Model()
    y, x = m.data("y", Y, "time"), m.gaussian("x", "time")
    m.word(RANDOM_WALK, first=0.0, tau=4.0, x=x)
    m.normal(y, x, 2.0)
    steps = np.arange(1, len(Y) + 1)
    assert -infer(m.graph()).free_energy[-1] == pytest.approx(evidence(np.minimum.outer(steps, steps) / 4))


def test_a_group_effect_has_the_evidence_of_its_covariance():
    m, groups = Model(), np.array(list("ababcc"))
    effect = m.gaussian("u", "obs")
    m.word(GROUP_EFFECT, index=m.index("group", groups, "obs"), tau=4.0, out=effect)
    m.normal(m.data("y", Y, "obs"), effect, 2.0)
    assert -infer(m.graph()).free_energy[-1] == pytest.approx(evidence(np.equal.outer(groups, groups) / 4))


def test_students_t_finds_the_centre_that_maximum_likelihood_does():
    m = Model()
    m.normal(centre := m.gaussian("centre"), 0.0, 1e-6)
    m.word(STUDENT, mu=centre, beta=2 * 0.3**2, y=m.data("y", Y, "obs"))
    best = optimize.minimize_scalar(lambda mu: -stats.t(4, mu, 0.3).logpdf(Y).sum(), (0.5, 1.5)).x
    assert infer(m.graph())["centre"].mean == pytest.approx(best, abs=0.005)
