import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

from core import Gamma, Gaussian
from core.distributions.projections import project_gamma, project_gaussian
from core.distributions.special import gamma_entropy, polygammas


def arrays(*numbers):
    return [np.array([float(number)]) for number in numbers]


def divergence(log_q, z, m0, p, a, b):
    """KL(q ‖ target) up to a constant, by the trapezium rule over z."""
    return np.trapezoid(np.exp(log_q) * (log_q + 0.5 * p * (z - m0) ** 2 - a * z + b * np.exp(z)), z)


@pytest.mark.parametrize("case", [(0, 1, 1.5, 0.5), (3, 4, 0.5, 2), (-2, 0.7, 0, 1), (1, 3, 0.5, 0), (0, 0, 3, 2)])
def test_projections_minimise_the_divergence_by_quadrature(case):
    m0, p, a, b = case
    z = np.linspace(-40, 9, 3000)

    def best(log_q):
        found = optimize.minimize(
            lambda x: divergence(log_q(*x), z, *case), [0.0, 0.0], method="Nelder-Mead", options={"xatol": 1e-8}
        )
        return found.x

    mean, log_std = best(lambda mean, log_std: stats.norm.logpdf(z, mean, np.exp(log_std)))
    gaussian = project_gaussian(*arrays(p, p * m0, a, b))
    assert_allclose([gaussian.mean[0], gaussian.std[0]], [mean, np.exp(log_std)], atol=1e-6)
    logs = best(lambda log_shape, log_rate: stats.loggamma.logpdf(z + log_rate, np.exp(log_shape)))
    gamma = project_gamma(*arrays(p, p * m0, a, b))
    assert_allclose([gamma.shape[0], gamma.rate[0]], np.exp(logs), rtol=1e-5)


def wild_targets():
    random = np.random.default_rng(0)
    p, b = 10 ** random.uniform(-6, 9, 3000), 10 ** random.uniform(-12, 12, 3000)
    m0 = random.choice([-1, 1], 3000) * 10 ** random.uniform(-2, 2.7, 3000)
    return p, p * m0, random.choice([0, 0.5, 1.5, 1000], 3000), b


def test_gaussian_projection_is_stationary_over_many_orders_of_magnitude():
    p, xi, a, b = wild_targets()
    for near in (None, Gaussian(np.zeros_like(p), np.ones_like(p))):
        q = project_gaussian(p, xi, a, b, near)
        s = np.exp(np.log(b) + q.mean + q.var / 2)
        assert_allclose(q.var * (p + s), 1, rtol=1e-8)
        assert np.all(np.abs(xi + a - s - p * q.mean) <= 1e-8 * (np.abs(xi) + a + s + p))


def test_gamma_projection_is_stationary_over_many_orders_of_magnitude():
    p, xi, a, b = wild_targets()
    for near in (None, Gamma(np.ones_like(p), np.ones_like(p))):
        q = project_gamma(p, xi, a, b, near)
        s = b * q.mean
        assert np.all(np.abs(xi + a - s - p * q.mean_log) <= 1e-8 * (np.abs(xi) + a + s + p))
        mild = q.shape < 1e4
        excess = -0.5 * special.polygamma(2, q.shape[mild]) / (special.polygamma(1, q.shape[mild]) - 1 / q.shape[mild])
        assert_allclose(q.shape[mild], s[mild] + p[mild] * excess, rtol=1e-8)
        assert_allclose(q.shape[~mild], (s + p)[~mild], rtol=1e-4)


@pytest.mark.parametrize("alpha", [np.geomspace(1e-4, 1e3, 200), np.geomspace(2, 1e4, 200)])
def test_series_agree_with_scipy_where_it_does_not_cancel(alpha):
    terms = polygammas(alpha)
    assert_allclose(terms.digamma_gap, special.digamma(alpha) - np.log(alpha), rtol=1e-9)
    assert_allclose(terms.trigamma_gap, special.polygamma(1, alpha) - 1 / alpha, rtol=1e-9)
    assert_allclose(terms.second, special.polygamma(2, alpha), rtol=1e-9)
    assert_allclose(gamma_entropy(alpha, np.array(3.0)), stats.gamma.entropy(alpha, scale=1 / 3), atol=1e-10)


def test_entropy_of_a_very_sharp_gamma_is_a_gaussians():
    assert_allclose(Gamma(1e15, 2.0).entropy, stats.norm.entropy(scale=1e15**0.5 / 2), rtol=1e-14)


@pytest.mark.parametrize("project", [project_gaussian, project_gamma])
def test_a_long_plate_gives_what_its_copies_give_alone(project):
    p, b = np.array([[0.5], [40.0]]), np.geomspace(1e-3, 1e3, 25_001)[None]
    target = (p, 2 * p, np.full((1, 1), 0.5))
    whole = project(*target, b, project(*target, 2 * b))
    alone = project(*target, b[:, ::1000])
    assert_allclose([whole.mean[:, ::1000], whole.var[:, ::1000]], [alone.mean, alone.var], rtol=1e-9)
