"""Chains against a Kalman smoother."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from core import Model, infer
from tests.core.kalman import smooth

TREND = np.array([[1.0, 1.0], [0.0, 0.9]])


def series(steps, seed=0):
    random = np.random.default_rng(seed)
    y = random.normal(size=steps).cumsum() + random.normal(size=steps)
    y[1:][random.random(steps - 1) < 0.2] = np.nan
    y[-3:] = np.nan
    return y


def prior(m, name, dim=None):
    x = m.gaussian(name, dim=dim)
    m.normal(y=x, mu=1.0, tau=0.25)
    return x


def local_level(y, as_sum=False, **options):
    m = Model(**options)
    x = m.gaussian("x", "time")
    earlier = m.previous(x, "time", first=prior(m, "x0"), name="earlier")
    if as_sum:
        m.normal(y=(step := m.gaussian("step", "time")), mu=0, tau=2.0)
        m.add(earlier, step, out=x)
    else:
        m.normal(y=x, mu=earlier, tau=2.0)
    m.normal(y=m.data("y", y, "time"), mu=x, tau=0.5)
    return m.graph()


def level_reference(y):
    return smooth(y, np.eye(1), np.ones(1), 0.5, 2.0, np.ones(1), 4 * np.eye(1))


@pytest.mark.parametrize("steps", [4, 50, 777])
@pytest.mark.parametrize("as_sum", [False, True])
def test_a_local_level_is_the_kalman_smoother_and_its_gaps_are_forecasts(steps, as_sum):
    y = series(steps)
    _, _, (mean, cov), evidence = level_reference(y)
    result = infer(local_level(y, as_sum))
    assert result.converged and result.sweeps == 1
    assert_allclose(result["x"].mean, mean[:, 0], rtol=1e-8, atol=1e-8)
    assert_allclose(result["x"].var, cov[:, 0, 0], rtol=1e-8)
    assert_allclose(-result.free_energy[-1], evidence, rtol=1e-10, atol=1e-8)
    for beliefs in (result, result.corrected()):
        assert_allclose(beliefs["y"].mean, np.where(np.isnan(y), mean[:, 0], y), rtol=1e-8, atol=1e-8)
        assert_allclose(beliefs["y"].var, np.where(np.isnan(y), cov[:, 0, 0] + 2, 0), rtol=1e-8)


@pytest.mark.parametrize("coupled", [False, True], ids=["a vector and a matrix", "two coupled chains"])
def test_a_local_linear_trend_is_the_kalman_smoother(coupled):
    y = series(300)
    _, _, (mean, cov), evidence = smooth(y, TREND, np.array([1.0, 0]), 0.5, 2.0, np.ones(2), 4 * np.eye(2))
    m = Model()
    if coupled:
        level, slope = m.gaussian("level", "time"), m.gaussian("slope", "time")
        earlier_slope = m.previous(slope, "time", first=prior(m, "slope0"))
        m.normal(y=level, mu=m.previous(level, "time", first=prior(m, "level0")) + earlier_slope, tau=2.0)
        m.normal(y=slope, mu=0.9 * earlier_slope, tau=2.0)
    else:
        x = m.gaussian("x", "time", dim=2)
        m.normal(y=x, mu=m.dot(TREND, m.previous(x, "time", first=prior(m, "x0", 2))), tau=2.0)
        level = m.dot(x, [1, 0], name="level")
    m.normal(y=m.data("y", y, "time"), mu=level, tau=0.5)
    result = infer(m.graph())
    assert_allclose(result["level"].mean, mean[:, 0], rtol=1e-8, atol=1e-8)
    assert_allclose(result["level"].var, cov[:, 0, 0], rtol=1e-8)
    assert_allclose(result["slope"].var if coupled else result["x"].cov, cov[:, 1, 1] if coupled else cov, rtol=1e-8)
    assert_allclose(-result.free_energy[-1], evidence, rtol=1e-10)


def test_chains_on_a_further_plate_are_separate_problems():
    y = np.array([series(90, seed) for seed in range(100)])
    m = Model()
    x, x0 = m.gaussian("x", ("series", "time")), m.gaussian("x0", "series")
    m.normal(y=x0, mu=1.0, tau=0.25)
    m.normal(y=x, mu=m.previous(x, "time", first=x0), tau=2.0)
    m.normal(y=m.data("y", y, ("series", "time")), mu=x, tau=0.5)
    result = infer(m.graph())
    for row in (0, 57, 99):
        assert_allclose(result["x"].var[row], level_reference(y[row])[2][1][:, 0, 0], rtol=1e-8)


def test_the_forward_messages_are_the_kalman_filters_and_the_backward_pass_follows():
    y = series(40)
    (mean, cov), (filtered_mean, filtered_cov), _, _ = level_reference(y)
    steps = infer(local_level(y), iterations=1, record={"time": 20}).trace.steps
    forward = [step for step in steps if step.receiver == "previous1" and step.variable == "x"]
    backward = [step for step in steps if step.sender == "previous1" and step.variable == "x"]
    assert [step.copy["time"] for step in forward + backward] == [18, 19, 20, 21, 22, 22, 21, 20, 19, 18]
    assert steps.index(forward[-1]) < steps.index(backward[0])
    for step in forward:
        belief = step.message.normalised()
        assert_allclose(
            (belief.mean, belief.var), (filtered_mean[step.copy["time"], 0], filtered_cov[step.copy["time"], 0, 0])
        )
    prediction = next(
        step for step in steps if (step.sender, step.variable, step.copy) == ("normal2", "x", {"time": 20})
    )
    assert_allclose(
        (prediction.message.normalised().mean, prediction.message.normalised().var), (mean[20, 0], cov[20, 0, 0])
    )


def test_mean_field_on_a_chain_has_the_exact_means_and_linear_response_restores_the_variances():
    y = series(60)
    _, _, (mean, cov), evidence = level_reference(y)
    result = infer(local_level(y, structured=False))
    assert_allclose(result["x"].mean, mean[:, 0], atol=1e-7)
    assert_allclose(result["x"].var[:-1], 1 / (4 + 0.5 * ~np.isnan(y[:-1])))
    assert -result.free_energy[-1] < evidence - 1
    assert_allclose(result.corrected()["x"].var, cov[:, 0, 0], rtol=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_a_latent_coefficient_on_previous_is_learned(seed):
    """The truth is the posterior on a grid of coefficients, each with its Kalman evidence."""
    random, x = np.random.default_rng(seed), np.zeros(300)
    for step in range(1, len(x)):
        x[step] = 0.8 * x[step - 1] + random.normal()
    y = x + random.normal(size=len(x))
    m = Model()
    state = m.gaussian("x", "time")
    m.softdot(z=state, w=prior(m, "a"), phi=m.previous(state, "time", first=0.0), tau=1.0)
    m.normal(y=m.data("y", y, "time"), mu=state, tau=1.0)
    result = infer(m.graph())
    grid = np.linspace(0.55, 1, 16)
    logs = (
        np.array([smooth(y, a * np.eye(1), np.ones(1), 1, 1, np.zeros(1), np.zeros((1, 1)))[3] for a in grid])
        - (grid - 1) ** 2 / 8
    )
    weights = np.exp(logs - logs.max()) / np.exp(logs - logs.max()).sum()
    std = np.sqrt(weights @ grid**2 - (weights @ grid) ** 2)
    assert result.converged and np.diff(result.free_energy).max() < 1e-9
    assert abs(result["a"].mean - weights @ grid) < 0.2 * std
    assert result.corrected()["a"].std == pytest.approx(std, rel=0.05)


@pytest.mark.parametrize("step_precision", [0.1, 0.01])
def test_a_chain_of_wide_linked_scores_settles(step_precision):
    m = Model()
    z, gamma = m.gaussian("z", "time"), m.precision("gamma", "time")
    m.normal(y=z, mu=m.previous(z, "time", first=0.0), tau=step_precision)
    m.exp(z=z, gamma=gamma)
    m.normal(y=m.data("y", np.random.default_rng(0).normal(size=80), "time"), mu=0, tau=gamma)
    result = infer(m.graph())
    assert result.converged and result.sweeps < 20
