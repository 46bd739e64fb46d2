"""The letters of probabilities and precision matrices, beside scipy's densities and the exact posteriors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import multigammaln

from core import Beta, Dirichlet, GraphError, Model, Wishart, check, infer

RANDOM = np.random.default_rng(0)
RATE = np.array([[2.0, 0.5, 0.1], [0.5, 1.0, -0.3], [0.1, -0.3, 3.0]])
VECTORS = RANDOM.normal(size=(7, 3))
PARTLY = np.where([[0, 0, 0], [1, 0, 0], [0, 1, 1], [1, 1, 1], [0, 0, 0], [0, 0, 1], [0, 0, 0]], np.nan, VECTORS)


def test_a_coin_has_its_exact_posterior_evidence_and_prediction():
    m = Model()
    m.beta(p=(theta := m.probability("theta")), a=2, b=3)
    m.binomial(y=m.data("heads", [7, np.nan], "obs"), p=theta, trials=10)
    result = infer(m.graph())
    assert (result["theta"].a, result["theta"].b) == (9, 6)
    assert -result.free_energy[-1] == pytest.approx(stats.betabinom.logpmf(7, 10, 2, 3))
    assert (result["heads"].mean[1], result["heads"].var[1]) == pytest.approx(stats.betabinom.stats(10, 9, 6))


def test_a_die_has_its_exact_posterior_and_a_gap_adds_no_count():
    m = Model()
    m.plate("face", ["a", "b", "c"])
    m.dirichlet(p=(p := m.probabilities("p", "face")), alpha=[0.5, 1, 2])
    m.categorical(y=m.index("roll", ["c", "a", None, "c"], "obs", into="face"), p=p)
    result = infer(m.graph())
    assert_allclose(result["p"].alpha, [1.5, 1, 4])
    assert -result.free_energy[-1] == pytest.approx(np.log(2 / 3.5 * 0.5 / 4.5 * 3 / 5.5))
    assert_allclose(result["roll"].probabilities[1:3], [[1, 0, 0], np.array([1.5, 1, 4]) / 6.5])


def learned_matrix(vectors, rate=RATE):
    m = Model()
    m.wishart(precision=(matrix := m.precision("L", dim=vectors.shape[1])), df=4, rate=rate)
    m.normal(y=m.data("y", vectors, "obs"), mu=0, tau=matrix)
    return m.graph()


@pytest.mark.parametrize("dim", [1, 3])
def test_a_precision_matrix_has_its_exact_posterior_and_evidence(dim):
    vectors, rate = VECTORS[:, :dim], RATE[:dim, :dim]
    result, posterior = infer(learned_matrix(vectors, rate)), rate + vectors.T @ vectors
    assert_allclose(result["L"].mean, 11 * np.linalg.inv(posterior))
    logs = 4 * np.linalg.slogdet(rate)[1] - 11 * np.linalg.slogdet(posterior)[1] - vectors.size * np.log(np.pi)
    assert -result.free_energy[-1] == pytest.approx(logs / 2 + multigammaln(5.5, dim) - multigammaln(2, dim))


def test_a_wisharts_rate_is_learned():
    observed = np.linalg.inv(RATE)
    m = Model()
    m.wishart(precision=(rate := m.precision("R", dim=3)), df=4, rate=2.0)
    m.wishart(precision=observed, df=5, rate=rate)
    result, drawn = infer(m.graph()), np.diag([1.0, 2, 3])
    posterior = stats.wishart(result["R"].df.item(), np.linalg.inv(result["R"].rate))
    joint = stats.wishart.logpdf(drawn, 4, np.eye(3) / 2) + stats.wishart.logpdf(observed, 5, np.linalg.inv(drawn))
    assert -result.free_energy[-1] == pytest.approx(joint - posterior.logpdf(drawn))


@pytest.mark.parametrize("tau", [RATE, 2.0], ids=["matrix", "number"])
def test_a_partly_missing_vector_keeps_the_components_that_it_has(tau):
    m = Model()
    m.normal(y=(mu := m.gaussian("mu", dim=3)), mu=0, tau=0.5)
    m.normal(y=m.data("y", PARTLY, "obs"), mu=mu, tau=tau)
    result, there = infer(m.graph()), ~np.isnan(PARTLY).ravel()
    noise = np.linalg.inv(tau if np.ndim(tau) else tau * np.eye(3))
    cov = np.kron(np.ones((7, 7)), 2 * np.eye(3)) + np.kron(np.eye(7), noise)
    seen, values = cov[there][:, there], PARTLY.ravel()[there]
    assert -result.free_energy[-1] == pytest.approx(stats.multivariate_normal.logpdf(values, cov=seen))
    assert_allclose(result["mu"].mean, np.tile(2 * np.eye(3), 7)[:, there] @ np.linalg.solve(seen, values))
    assert_allclose(result["y"].mean[3], result["mu"].mean)
    assert_allclose(result["y"].mean.ravel(), cov[:, there] @ np.linalg.solve(seen, values), atol=0.05)
    assert_allclose(result["y"].var.ravel()[there], 0)


def test_under_a_learned_matrix_missing_components_reach_the_best_belief():
    graph = learned_matrix(PARTLY)
    result = infer(graph)
    assert result.converged and (np.diff(result.free_energy) < 1e-12).all()
    for _ in range(10):
        noise = 0.02 * RANDOM.normal(size=(3, 3))
        near = Wishart(result["L"].df + RANDOM.normal(scale=0.05), result["L"].rate + noise + noise.T)
        assert infer(graph, fixed={"L": near}).free_energy[-1] > result.free_energy[-1]


def test_a_known_matrix_inside_a_joint_belief_is_exact():
    m = Model(structured=True)
    x = m.gaussian("x", "time", dim=3)
    m.normal(y=x, mu=m.previous(x, "time", first=0.0), tau=RATE)
    m.normal(y=m.data("y", VECTORS, "time"), mu=x, tau=1.0)
    steps = np.arange(1, 8)
    cov = np.kron(np.minimum.outer(steps, steps), np.linalg.inv(RATE)) + np.eye(21)
    assert -infer(m.graph()).free_energy[-1] == pytest.approx(
        stats.multivariate_normal.logpdf(VECTORS.ravel(), cov=cov)
    )


@pytest.mark.parametrize(
    ("belief", "peer"),
    [
        (Beta(2.0, 0.7), stats.beta(2, 0.7)),
        (Dirichlet([0.5, 2, 3]), stats.dirichlet([0.5, 2, 3])),
        (Wishart(5.0, RATE), stats.wishart(5, np.linalg.inv(RATE))),
    ],
    ids=["beta", "dirichlet", "wishart"],
)
def test_moments_quantiles_and_draws_are_those_of_scipy(belief, peer):
    for ours, theirs in [(belief.mean, peer.mean()), (belief.var, peer.var()), (belief.entropy, peer.entropy())]:
        assert_allclose(ours, theirs)
    draws = belief.draw((40_000,), np.random.default_rng(0)).mean
    for probability in (0.025, 0.5, 0.9):
        for values in (draws, peer.rvs(40_000, random_state=0)):
            assert_allclose((values < belief.quantile(probability)).mean(axis=0), probability, atol=0.008)
    assert_allclose(
        belief.moved(step := np.tril(0.1 + 0 * np.atleast_2d(belief.position)).reshape(belief.position.shape)).position,
        belief.position + step,
    )


@pytest.mark.parametrize("matrix", [[[1, 2], [2, 1]], [[1, 0.5], [0, 1]], [[1, 0], [0, -1]], [[1, 0, 0], [0, 1, 0]]])
def test_a_matrix_that_is_not_positive_definite_is_named(matrix):
    m = Model()
    m.normal(y=m.gaussian("x", dim=len(matrix[0])), mu=0, tau=matrix, name="prior")
    (problem,) = check(m.graph())
    assert problem.code == "not-positive-definite" and "port τ of the normal “prior”" in problem.message


def test_the_place_of_a_bad_matrix_among_several_is_named():
    m = Model()
    matrices = m.clamp("L", [np.eye(2), -np.eye(2)], "group")
    m.normal(y=m.gaussian("x", "obs", dim=2), mu=0, tau=m.pick(matrices, m.index("group", ["a", "b"], "obs")))
    assert "at group 2" in check(m.graph())[0].message


def test_too_few_degrees_of_freedom_and_a_matrix_of_another_size_are_refused():
    with pytest.raises(GraphError, match=r"is 4\. For “L” it must be above 4"):
        infer(learned_matrix(np.zeros((2, 5)), 1.0))
    with pytest.raises(GraphError, match="same dimension"):
        infer(learned_matrix(np.zeros((2, 2))))
