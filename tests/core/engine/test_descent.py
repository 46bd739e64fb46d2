"""The quasi-Newton stage, which takes over where extrapolation crawls."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.special import digamma, gammaln

from core import Gaussian, Model, infer
from core.engine.acceleration import extrapolation
from core.engine.acceleration.held import Held
from core.engine.schedule import Schedule
from core.engine.start import start_beliefs
from core.engine.sweeper import Sweeper
from core.forecast.graphs import gated_graph
from core.inference.run import prepare

RANDOM = np.random.default_rng(0)
PHI = np.column_stack([np.ones(60), RANDOM.normal(size=(60, 2))])
ERRORS = RANDOM.normal(size=(3, 60)) * np.exp(np.array([[0.0], [0.3], [-0.5]]) * PHI[:, 1])


def noisy(errors=ERRORS, **options):
    return gated_graph(errors, PHI, np.zeros(errors.shape[1:]), noisy=True, **options)


@pytest.fixture
def extrapolated(monkeypatch):
    def run(graph, **options):
        with monkeypatch.context() as patch:
            patch.setattr(extrapolation, "_FIRST_EXTRAPOLATION_SWEEPS", 10**6)
            return infer(graph, **options)

    return run


@pytest.mark.parametrize("diagonal", [False, True])
def test_the_messages_give_the_numerical_gradient(diagonal):
    network = prepare(noisy(diagonal=diagonal), None, {})
    schedule = Schedule(network)
    start_beliefs(network, schedule, {}, seed=0)
    sweeper, held = Sweeper(network, schedule, None, None), Held(network, schedule)

    def settled(step):
        held.move(step)
        return [sweeper(held.sweep) for _ in range(30)][-1].ravel()

    sweeper()
    settled(0.1 * np.random.default_rng(1).normal(size=held.shape))
    gradient, steps = held.gradient, 1e-5 * np.eye(held.shape[1])[:, None].repeat(held.shape[0], axis=1)
    for column, step in enumerate(steps):
        above, below, _ = settled(step), settled(-2 * step), settled(step)
        assert_allclose(gradient[:, column], (above - below) / 2e-5, rtol=1e-5, atol=1e-5)


def noisy_free_energy(point, errors):
    """One expert's free energy, written out. q(pred), q(κ), q(τ) and the covariance of w are at their optima."""
    count, w, (tau, kappa), (m, log_v) = len(errors), point[:3], np.exp(point[3:5]), point[5:].reshape(2, -1)
    gamma, shape = np.exp(m + np.exp(log_v) / 2), 1 + count / 2
    blend = np.log(gamma + kappa) + gamma * kappa / (gamma + kappa) * errors**2 - m + np.log(2 * np.pi)
    scores = tau * ((m - PHI @ w) ** 2 + np.exp(log_v)) - log_v - 1
    weights = 0.01 * w @ w + np.linalg.slogdet(np.eye(3) + tau * PHI.T @ PHI / 0.01)[1]
    total = (blend.sum() + scores.sum() + weights) / 2
    for mean, rate in ((tau, 1e-3), (kappa, 1.0)):
        entropy = shape - np.log(shape / mean) + gammaln(shape) + (1 - shape) * digamma(shape)
        total += rate * mean - np.log(rate) - count / 2 * (digamma(shape) - np.log(shape / mean)) - entropy
    return total


def test_noisy_converges_to_the_minimum_of_its_free_energy(extrapolated):
    graph = noisy(ERRORS[1:2])
    result = infer(graph)
    assert result.converged
    assert not extrapolated(graph, max_sweeps=3 * result.sweeps).converged
    z, logs = result["π.z"], np.log([result["τ"].mean[0], result["κ"].mean[0]])
    point = np.concatenate([result["w"].mean[0], logs, z.mean[0], np.log(z.var[0])])
    assert noisy_free_energy(point, ERRORS[1]) == pytest.approx(result.free_energy[-1], abs=1e-8)
    assert minimize(noisy_free_energy, point, ERRORS[1], jac="3-point").fun > result.free_energy[-1] - 1e-7


@pytest.mark.parametrize("diagonal", [False, True])
def test_a_run_stopped_in_the_middle_of_a_trial_has_the_best_beliefs_so_far(diagonal):
    whole = infer(noisy(diagonal=diagonal))
    assert whole.converged
    assert np.diff(whole.free_energy).max() < 1e-9
    for sweeps in range(70, 74):
        stopped = infer(noisy(diagonal=diagonal), max_sweeps=sweeps)
        assert not stopped.converged
        beliefs = {name: stopped[name] for name in ("w", "τ", "κ", "pred", "π.z")}
        assert infer(noisy(diagonal=diagonal), fixed=beliefs).free_energy[-1] == pytest.approx(
            whole.free_energy[sweeps - 1], abs=1e-8
        )


def test_independent_copies_reach_what_each_would_alone():
    together = infer(noisy())
    for expert, errors in enumerate(ERRORS):
        assert_allclose(infer(noisy(errors[None]))["w"].mean[0], together["w"].mean[expert], atol=0.02)


def test_a_crawl_between_two_links_is_handed_back_to_extrapolation(extrapolated):
    m = Model()
    mean, precision = m.gaussian("mean"), m.precision("precision")
    m.normal(y=mean, mu=0, tau=0.01)
    m.gamma(gamma=precision, alpha=1, beta=1)
    for name, values in zip("ab", ERRORS[1:, :5], strict=True):
        score, gamma = m.gaussian(f"z{name}", "obs"), m.precision(f"γ{name}", "obs")
        m.normal(y=score, mu=mean, tau=precision)
        m.exp(z=score, gamma=gamma)
        m.normal(y=m.data(f"y{name}", values, "obs"), mu=0, tau=gamma)
        mean, precision = score, 1000.0
    assert infer(m.graph()).sweeps < 2 * extrapolated(m.graph()).sweeps


def test_rounding_is_no_misfit_under_a_vast_precision():
    """A mean-field y − μ of one last digit would add e⁸⁰·10⁻³² to the free energy."""
    m = Model()
    mu = m.gaussian("μ", "obs")
    m.normal(y=mu, mu=0, tau=1.0)
    m.normal(y=m.data("y", ERRORS[0], "obs"), mu=mu, tau=np.exp(80))
    evidence = Gaussian(0.0, 1.0).log_density(ERRORS[0]) - np.log(2 * np.pi) / 2
    assert infer(m.graph()).free_energy[-1] == pytest.approx(-evidence.sum(), abs=1e-9)
