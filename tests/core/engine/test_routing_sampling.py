"""The sampler and the edge messages of `route` and `choice`, against exact posteriors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import log_expit, log_softmax, logsumexp, softmax

from core import Model, infer, sample

X, Y, MEANS = np.array([-1.5, -0.5, 0.3, 1.0, 2.0]), np.array([-2.0, 0.4, 0.1, 2.2, 1.7]), np.array([-2.0, 0, 2])
PATHS = np.array([[1, 0], [-1, 1], [-1, -1]])


def gated(letter):
    m = Model()
    leaf, x = m.category("leaf", 3, "obs"), m.data("x", X, "obs")
    m.plate("router", 2)
    m.normal(y=(v := m.gaussian("v", "router" if letter == "route" else "leaf")), mu=0, tau=0.5)
    if letter == "route":
        m.route(y=leaf, z=m.dot(v, x, name="z"), paths=PATHS)
    else:
        m.exp(z=m.dot(v, x), gamma=(gamma := m.precision("gamma", ("leaf", "obs"))))
        m.choice(y=leaf, gamma=gamma)
    m.normal(y=m.data("y", Y, "obs"), mu=m.pick(m.clamp("mu", MEANS, "leaf"), leaf), tau=2.0)
    return m.graph()


@pytest.mark.parametrize("letter", ["route", "choice"])
def test_draws_match_importance_sampling(letter):
    v = np.random.default_rng(0).normal(0, 2**0.5, (50_000, 2 if letter == "route" else 3))
    z = v[:, None] * X[:, None]
    logs = (log_expit(z[:, :, None] * PATHS) * (PATHS != 0)).sum(-1) if letter == "route" else log_softmax(z, axis=-1)
    weights = softmax(logsumexp(logs + stats.norm.logpdf(Y[:, None], MEANS, 0.5**0.5), axis=-1).sum(axis=-1))
    draws = sample(gated(letter), 700, 60, 64, keep="v")["v"].reshape(-1, v.shape[1])
    assert_allclose(draws.mean(axis=0), mean := weights @ v, atol=0.12)
    assert_allclose(draws.std(axis=0), np.sqrt(weights @ (v - mean) ** 2), rtol=0.07)


def test_gammas_that_a_choice_normalises_are_a_dirichlet():
    m = Model()
    m.plate("label", range(3))
    m.gamma(gamma=(gamma := m.precision("gamma", "label")), alpha=2.0, beta=1.0)
    m.choice(y=m.index("label", [0, 0, 0, 1, None, 0, 2, 0], "obs"), gamma=gamma)
    draws = sample(m.graph(), 300, 50, 32)["gamma"].reshape(-1, 3)
    total = draws.sum(axis=1)
    assert_allclose((draws.T / total).var(axis=1), stats.dirichlet([7, 3, 3]).var(), rtol=0.06)
    assert_allclose([total.mean(), total.var()], 6, rtol=0.1)  # The labels say nothing of the total.


@pytest.mark.parametrize("letter", ["route", "choice"])
def test_an_edge_shows_the_message_of_the_followed_copy(letter):
    result = infer(gated(letter), record=True, iterations=30)
    (factor,) = (factor for factor in result.structure.factors if factor.letter.name == letter)
    assert any(step.sender == factor.node.id for step in result.trace.steps)
    (edge,) = factor.variables[factor.letter.spanned].edges
    message = result.messages_on(edge, {"obs": 3, "leaf": 1, "router": 1})[factor.node.id]
    chances = result["leaf"].probabilities[3]
    if letter == "choice":
        assert_allclose([message.a, message.b], [chances[1], 1 / result["gamma"].mean[:, 3].sum()])
    else:
        z = stats.norm(result["z"].mean[1, 3], result["z"].std[1, 3])
        assert_allclose(message.precision, chances[1:].sum() * z.expect(stats.logistic.pdf), rtol=1e-6)
