"""`route` and `choice`, beside the letters that they generalise, quadrature and direct minimisation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.special import expit, log_expit, logsumexp, softmax

from core import Gaussian, Model, check, infer

RANDOM = np.random.default_rng(0)
X = np.column_stack([np.ones(40), RANDOM.normal(size=40)])
LABELS = RANDOM.integers(3, size=40)
PATHS = np.array([[1, 0], [-1, 1], [-1, -1]])


def tree(labels=LABELS, paths=PATHS):
    m = Model()
    m.plate("router", 2), m.plate("leaf", range(3))
    m.normal(y=(v := m.gaussian("v", "router", dim=2)), mu=0, tau=0.5)
    m.route(y=m.index("leaf", labels, "obs"), z=m.dot(v, m.data("x", X, "obs"), name="z"), paths=paths)
    return m.graph()


def test_with_its_leaves_observed_each_router_is_a_logistic_regression_on_the_rows_below_it():
    result, total = infer(tree()), 0.0
    for router, sides in enumerate(PATHS.T):
        m = Model()
        m.normal(y=(v := m.gaussian("v", dim=2)), mu=0, tau=0.5)
        outcome = np.where(sides[LABELS], sides[LABELS] > 0, np.nan)
        m.bernoulli(y=m.data("y", outcome, "obs"), z=m.dot(v, m.data("x", X, "obs")))
        alone = infer(m.graph())
        total += alone.free_energy[-1]
        assert_allclose(result["v"].mean[router], alone["v"].mean, atol=1e-6)
        assert_allclose(result["v"].cov[router], alone["v"].cov, atol=1e-6)
    assert result.free_energy[-1] == pytest.approx(total)


def test_a_missing_leaf_is_predicted_with_each_routers_mean_probability():
    result = infer(tree([None, *LABELS[1:]]))
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    first, second = expit(result["z"].mean[:, :1] + result["z"].std[:, :1] * nodes) @ weights / weights.sum()
    assert_allclose(result["leaf"].probabilities[0], [first, (1 - first) * second, (1 - first) * (1 - second)])


@pytest.mark.parametrize("letter", ["route", "choice"])
def test_with_known_scores_a_mixture_of_experts_is_bayess_rule(letter):
    m, y, means = Model(), RANDOM.normal(size=5), np.array([-1.0, 0, 2])
    leaf = m.category("leaf", 3, "obs")
    if letter == "route":
        scores = RANDOM.normal(size=(2, 5))
        m.route(y=leaf, z=m.data("z", scores, ("router", "obs")), paths=PATHS)
        prior = np.exp((log_expit(PATHS[:, :, None] * scores) * (PATHS != 0)[..., None]).sum(axis=1)).T
    else:
        weights = RANDOM.random((5, 3))
        m.choice(y=leaf, gamma=m.data("gamma", weights, ("obs", "leaf")))
        prior = weights / weights.sum(axis=1, keepdims=True)
    m.normal(y=m.data("y", y, "obs"), mu=m.pick(m.clamp("mu", means, "leaf"), leaf), tau=1.0)
    result, logs = infer(m.graph()), np.log(prior) + stats.norm.logpdf(y[:, None], means)
    assert_allclose(result["leaf"].probabilities, softmax(logs, axis=1))
    assert -result.free_energy[-1] == pytest.approx(logsumexp(logs, axis=1).sum())


def test_a_choice_among_gammas_has_the_dirichlets_mean():
    m = Model()
    m.plate("label", range(3))
    m.gamma(gamma=(gamma := m.precision("gamma", "label")), alpha=2.0, beta=1.0)
    m.choice(y=m.index("label", LABELS, "obs"), gamma=gamma)
    result, counts = infer(m.graph()), 2 + np.bincount(LABELS)
    assert result.converged and (np.diff(result.free_energy) < 1e-12).all()
    assert_allclose(result["gamma"].mean / result["gamma"].mean.sum(), counts / counts.sum())


def test_a_choice_behind_a_link_reaches_the_least_of_its_bound():
    m = Model()
    m.plate("label", range(3))
    m.normal(y=(w := m.gaussian("w", "label", dim=2)), mu=0, tau=0.5)
    m.exp(z=m.dot(w, m.data("x", X, "obs")), gamma=(gamma := m.precision("gamma", ("label", "obs"))))
    m.choice(y=m.index("label", LABELS, "obs"), gamma=gamma)

    def bound(parameters):
        mean, root = parameters[:6].reshape(3, 2), np.zeros((3, 2, 2))
        root[:, [0, 1, 1], [0, 0, 1]] = parameters[6:].reshape(3, 3)
        scores, spread = mean @ X.T, ((X @ root) ** 2).sum(axis=-1)
        likelihood = (logsumexp(scores + spread / 2, axis=0) - scores[LABELS, np.arange(40)]).sum()
        prior = 0.25 * ((mean**2).sum() + (root**2).sum()) + 3 * np.log(4 * np.pi)
        return likelihood + prior - Gaussian(mean, root @ root.mT).entropy.sum()

    result, best = infer(m.graph()), optimize.minimize(bound, [0] * 6 + [0.3, 0, 0.3] * 3)
    assert result.converged and (np.diff(result.free_energy) < 1e-10).all()
    assert result.free_energy[-1] == pytest.approx(best.fun, abs=1e-6)
    assert_allclose(result["w"].mean.ravel(), best.x[:6], atol=1e-4)


def test_a_choice_converges_where_its_labels_are_all_but_certain():
    m = Model()
    m.normal(y=(w := m.gaussian("w", "label", dim=2)), mu=0, tau=0.01)
    m.pi(w=w, phi=m.data("x", X, "obs"), tau=10.0, gamma=(gamma := m.precision("gamma", ("label", "obs"))))
    m.choice(y=m.index("label", np.digitize(X[:, 1], [-0.5, 0.5]), "obs"), gamma=gamma)
    result = infer(m.graph(), max_sweeps=500)
    assert result.converged and (np.diff(result.free_energy) < 1e-9).all()
    # Only the prior decides the scores' common level.
    assert_allclose(result["w"].mean.sum(axis=0), 0, atol=1e-3)


def two_lines(x, y):
    m = Model()
    phi, leaf = m.data("phi", np.column_stack([np.ones(len(x)), x]), "obs"), m.category("leaf", 2, "obs")
    v, w, tau = m.gaussian("v", dim=2), m.gaussian("w", "leaf", dim=2), m.precision("tau", "leaf")
    m.normal(y=v, mu=0, tau=1e-3), m.normal(y=w, mu=0, tau=0.1), m.gamma(gamma=tau, alpha=1, beta=0.01)
    m.route(y=leaf, z=m.dot(v, phi), paths=[[1], [-1]])
    m.normal(y=m.data("y", y, "obs"), mu=m.dot(m.pick(w, leaf), phi), tau=m.pick(tau, leaf))
    return m.graph()


def test_one_router_learns_where_two_lines_meet_and_rows_without_an_outcome_do_not_pull_on_it():
    x = RANDOM.uniform(-1, 1, 200)
    y = 2 * np.abs(x) + 0.1 * RANDOM.normal(size=200)
    result, padded = infer(two_lines(x, y)), infer(two_lines([*x, 0.0, 0.01, 0.5], [*y, None, None, None]))
    assert padded.free_energy[-1] == pytest.approx(result.free_energy[-1])
    assert_allclose(padded.corrected()["v"].std, result.corrected()["v"].std, rtol=1e-2)
    assert result.converged and (np.diff(result.free_energy) < 1e-9).all()
    assert_allclose(np.sort(result["w"].mean[:, 1]), [-2, 2], atol=0.1)
    assert abs(result["v"].mean[0] / result["v"].mean[1]) < 0.05


@pytest.mark.parametrize(
    ("paths", "text"),
    [([[1, 0], [-1, 1], [-1, 1]], "form a tree"), ([[2, 0], [-1, 1], [-1, -1]], "+1 or −1"), ([[1], [-1]], "3 leaves")],
)
def test_paths_that_are_no_tree_are_refused(paths, text):
    (problem,) = check(tree(paths=paths))
    assert problem.code == "paths" and text in problem.message
