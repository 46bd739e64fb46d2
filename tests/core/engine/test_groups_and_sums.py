"""Groups, sums and regressions against dense linear algebra, and counts and yes/no outcomes against quadrature."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit

from core import GraphError, Model, infer, sample
from core.distributions.logistic import logistic_expectations


def gaussian(m, name, tau, plates=(), dim=None, mu=0.0):
    x = m.gaussian(name, plates, dim)
    m.normal(y=x, mu=mu, tau=tau)
    return x


def one_hot(labels):
    return np.eye(len(pd.unique(labels)))[pd.factorize(labels)[0]]


@pytest.mark.parametrize(("rows", "pupils", "items"), [(30, 6, 4), (900, 150, 12), (1500, 300, 200)])
@pytest.mark.parametrize("structured", [True, False])
def test_nested_and_crossed_groups_beside_a_regression_are_exact(rows, pupils, items, structured):
    random = np.random.default_rng(rows)
    pupil, item = random.integers(pupils, size=rows), random.integers(items, size=rows).astype(str)
    school, x, y = pd.unique(pupil) % 3, random.normal(size=(rows, 3)), random.normal(size=rows)
    m = Model(structured=structured)
    of_school = m.pick(gaussian(m, "s", 2.0, "school"), m.index("school", school, "pupil"))
    of_pupil = m.pick(gaussian(m, "p", 3.0, "pupil", mu=of_school), m.index("pupil", pupil, "obs"))
    of_item = m.dot(
        m.pick(gaussian(m, "i", 1.5, "item", 2), m.index("item", item, "obs")), m.data("x2", x[:, :2], "obs")
    )
    mean = m.add(of_pupil, of_item, m.dot(gaussian(m, "b", 0.1, dim=3), m.data("x", x, "obs")), 3.0, name="mean")
    m.normal(y=m.data("y", y, "obs"), mu=mean, tau=4.0)
    result = infer(m.graph(), tolerance=1e-10)

    slopes = (one_hot(item)[:, :, None] * x[:, None, :2]).reshape(rows, -1)
    design = np.hstack([one_hot(pupil) @ one_hot(school), one_hot(pupil), slopes, x])
    widths = [one_hot(school).shape[1], one_hot(pupil).shape[1], slopes.shape[1], 3]
    prior = np.repeat([2.0, 3.0, 1.5, 0.1], widths)
    cov = np.linalg.inv(np.diag(prior) + 4 * design.T @ design)
    centre = cov @ design.T @ (y - 3) * 4
    assert_allclose(result["mean"].mean, design @ centre + 3, atol=1e-8)
    for beliefs in (result, result.corrected())[not structured :]:
        assert_allclose(beliefs["mean"].var, np.vecdot(design @ cov, design), rtol=1e-8)
        assert_allclose(beliefs["b"].cov, cov[-3:, -3:], rtol=1e-7, atol=1e-12)
    if structured:
        evidence = stats.multivariate_normal.logpdf(
            y, np.full(rows, 3.0), (design / prior) @ design.T + np.eye(rows) / 4
        )
        assert_allclose(-result.free_energy[-1], evidence, rtol=1e-10)
    assert result.labels["item"] == tuple(pd.unique(item))


def test_two_indices_may_share_a_plate_and_pick_the_same_group():
    home, away, margin = ["a", "b", "c", "a"], ["b", "d", "c", "d"], np.array([1.0, -2, 5, 0.5])
    m = Model()
    skill = gaussian(m, "skill", 1.0, "team")
    difference = m.pick(skill, m.index("home", home, "game", into="team")) - m.pick(
        skill, m.index("away", away, "game", into="team")
    )
    m.normal(y=m.data("margin", margin, "game"), mu=difference, tau=1.0)
    result = infer(m.graph())
    design = np.array([[1, -1, 0, 0], [0, 1, 0, -1], [0, 0, 0, 0], [1, 0, 0, -1]])
    cov = np.linalg.inv(np.eye(4) + design.T @ design)
    assert result.labels["team"] == ("a", "b", "c", "d")
    assert_allclose((result["skill"].mean, result["skill"].var), (cov @ design.T @ margin, np.diag(cov)), atol=1e-12)


def test_an_observed_sum_is_solved_for_its_noise():
    m = Model()
    m.add(gaussian(m, "signal", 1.0), gaussian(m, "noise", 4.0, "obs"), out=m.data("y", [1.0, 2.0], "obs"))
    result = infer(m.graph())
    assert_allclose((result["signal"].mean, result["signal"].var), (12 / 9, 1 / 9))
    assert_allclose(result["noise"].mean, np.array([1, 2]) - 12 / 9)


def test_a_row_with_a_missing_feature_is_left_out_and_nothing_is_claimed_of_it():
    x, y = np.array([1.0, np.nan, 3.0]), np.array([2.0, 50.0, 5.0])
    m = Model()
    m.normal(y=m.data("y", y, "obs"), mu=m.dot(gaussian(m, "b", 1.0), m.data("x", x, "obs"), name="mean"), tau=1.0)
    result = infer(m.graph())
    assert_allclose(result["b"].mean, 17 / 11)
    for beliefs in (result, result.corrected()):
        assert_allclose(beliefs["mean"].var, [1 / 11, np.inf, 9 / 11])


def test_each_group_gets_the_conjugate_rate_of_its_own_counts():
    m = Model()
    rate = m.precision("rate", "shop")
    m.gamma(gamma=rate, alpha=2, beta=1)
    picked = m.pick(rate, m.index("shop", ["b", "a", "b", "a"], "obs"))
    m.poisson(y=m.data("y", [3, 0, 5, np.nan], "obs"), gamma=picked, exposure=m.data("days", [1, 2, 3, 4], "obs"))
    result = infer(m.graph())
    assert_allclose((result["rate"].shape, result["rate"].rate), ([10, 2], [5, 3]))
    predictive = stats.nbinom(2, 3 / 7)
    assert_allclose((result["y"].mean, result["y"].var), ([3, 0, 5, predictive.mean()], [0, 0, 0, predictive.var()]))


def regression(features, y, prior, tau=None, how="softdot"):
    m = Model()
    if tau is None:
        m.gamma(gamma=(tau := m.precision("tau")), alpha=1e-6, beta=1e-12)
    y = m.data("y", y, "obs")
    if how == "softdot":
        m.softdot(z=y, w=gaussian(m, "w", prior, dim=features.shape[1]), phi=m.data("x", features, "obs"), tau=tau)
    else:
        m.normal(
            y=y, mu=gaussian(m, "a", prior) + gaussian(m, "w", prior) * m.data("x", features[:, 1], "obs"), tau=tau
        )
    return infer(m.graph())


@pytest.mark.parametrize("apart", [1, 5, 3600])
@pytest.mark.parametrize("how", ["softdot", "sum"])
def test_a_regression_on_unix_timestamps_is_least_squares(apart, how):
    seconds = apart * np.arange(200.0)
    y = 20 + 0.02 * seconds / apart + np.random.default_rng(0).normal(size=200)
    result = regression(np.column_stack([np.ones(200), 1.7e9 + seconds]), y, 1e-24, how=how)
    exact = stats.linregress(seconds, y)
    assert result.converged and result.sweeps < 20 and np.diff(result.free_energy).max() < 1e-9
    assert_allclose((result["w"].mean.flat[-1], result["w"].std.flat[-1]), (exact.slope, exact.stderr), rtol=1e-6)
    assert_allclose(result.corrected()["w"].std.flat[-1], exact.stderr, rtol=1e-6)


@pytest.mark.parametrize("prior", [1e-8, 1e-6, 1e-2, 1.0])
def test_an_intercept_beside_every_dummy_column_settles(prior):
    random = np.random.default_rng(0)
    group = random.integers(5, size=500)
    features, y = np.column_stack([np.ones(500), np.eye(5)[group]]), group + 0.01 * random.normal(size=500)
    result = regression(features, y, prior)
    assert result.converged and result.sweeps < 20 and np.diff(result.free_energy).max() < 1e-9
    assert_allclose(
        result["w"].mean[0] + result["w"].mean[1:], [y[group == number].mean() for number in range(5)], atol=1e-5
    )
    assert result["tau"].mean == pytest.approx(1e4, rel=0.15)
    assert result["w"].var[0] == pytest.approx(1 / (6 * prior), rel=1e-4)


@pytest.mark.parametrize("var", [0.0, 1e-6, 1.0, 100.0, 1e6])
def test_logistic_expectations_hold_however_wide_the_score_is(var):
    grid, means = np.linspace(-9, 9, 400_001), np.array([-30.0, -2.0, 0.0, 0.7, 12.0])
    weights, z = stats.norm.pdf(grid) / stats.norm.pdf(grid).sum(), means[:, None] + var**0.5 * grid
    expected = [integrand @ weights for integrand in (np.logaddexp(0, z), expit(z), expit(z) * expit(-z))]
    assert_allclose(logistic_expectations(means, np.full(5, var)), expected, rtol=1e-8, atol=1e-8)


def one_score(letter, y, **options):
    m = Model()
    z, y = gaussian(m, "z", 0.25), m.data("y", y, "obs")
    if letter == "poisson":
        m.exp(z=z + 1.0, gamma=(rate := m.precision("rate")))
        m.poisson(y=y, gamma=rate)
    else:
        m.bernoulli(y=y, z=z, **options)
    return m.graph()


@pytest.mark.parametrize(
    ("graph", "likelihood"),
    [
        (one_score("poisson", [0, 2, 1, np.nan]), lambda z: stats.poisson.pmf([[0], [2], [1]], np.exp(z + 1))),
        (one_score("poisson", [0, 0]), lambda z: stats.poisson.pmf([[0], [0]], np.exp(z + 1))),
        (one_score("bernoulli", ["no", "Yes", None, "Yes"]), lambda z: stats.bernoulli.pmf([[0], [1], [1]], expit(z))),
        (one_score("bernoulli", [9, 7], trials=10), lambda z: stats.binom.pmf([[9], [7]], 10, expit(z))),
    ],
)
def test_a_site_gives_the_best_gaussian_and_the_sampler_the_true_posterior(graph, likelihood):
    z = np.linspace(-14, 10, 4001)
    joint = likelihood(z).prod(axis=0) * stats.norm.pdf(z, 0, 2)

    def free_energy(mean, std):
        q = stats.norm.pdf(z, mean, std)
        return np.trapezoid(q * (stats.norm.logpdf(z, mean, std) - np.log(np.maximum(joint, 1e-300))), z)

    result = infer(graph)
    mean, std = result["z"].mean, result["z"].std
    assert result.free_energy[-1] == pytest.approx(free_energy(mean, std), abs=1e-6)
    for shift, stretch in [(1e-2, 0), (-1e-2, 0), (0, 1e-2), (0, -1e-2)]:
        assert free_energy(mean + shift, std + stretch) > free_energy(mean, std)
    weights, draws = joint / joint.sum(), sample(graph, draws=400, warmup=100, chains=32)["z"]
    true_std = np.sqrt(weights @ z**2 - (weights @ z) ** 2)
    assert abs(draws.mean() - weights @ z) < 0.05 * true_std
    assert draws.std() == pytest.approx(true_std, rel=0.05)


def test_huge_counts_converge_from_the_usual_start():
    result = infer(one_score("poisson", [1e9, 1.1e9]))
    assert result.converged and result["rate"].mean == pytest.approx(1.05e9, rel=1e-6)


def test_a_joint_belief_that_rounding_would_spoil_is_refused_with_the_remedy():
    m, seconds = Model(), np.arange(200.0)
    level = m.pick(gaussian(m, "a", 1e-24, "group"), m.index("group", seconds % 4, "obs"))
    m.normal(
        y=m.data("y", seconds, "obs"), mu=level + gaussian(m, "b", 1e-24) * m.data("t", 1.7e9 + seconds, "obs"), tau=1.0
    )
    with pytest.raises(GraphError, match="Centre any column"):
        infer(m.graph())


def test_a_picked_precision_between_tied_normals_is_each_groups_own():
    def fit(picked):
        m = Model(structured=True)
        taus = [m.precision("tau", "group")] if picked else [m.precision("tau0"), m.precision("tau1")]
        mu, y = gaussian(m, "mu", 1.0), np.array([0.1, 9.0, -0.2, -7.0])
        for number, tau in enumerate(taus):
            m.gamma(gamma=tau, alpha=1, beta=1)
            tau = m.pick(tau, m.index("group", [0, 1, 0, 1], "obs")) if picked else tau
            x = gaussian(m, f"x{number}", tau, "obs", mu=mu)
            m.normal(y=m.data(f"y{number}", y if picked else y[number::2], "obs"), mu=x, tau=4.0)
        return infer(m.graph())

    picked, apart = fit(True), fit(False)
    assert_allclose(picked["tau"].mean, [apart["tau0"].mean, apart["tau1"].mean], rtol=1e-6)
