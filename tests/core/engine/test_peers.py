"""Other libraries' answers to the same models. They come with the `peers` extra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks import peers
from benchmarks.models import gated_graph, regression_graph, synthetic
from core import Model, infer, sample


def test_regression_agrees_with_bayespy():
    pytest.importorskip("bayespy")
    _, forecasts, features = synthetic(rows=80, experts=3, features=4)
    ours = infer(regression_graph(forecasts, features), tolerance=1e-11)
    mean, cov, tau, bound = peers.bayespy_regression(forecasts, features, sweeps=30)
    assert_allclose(ours["w"].mean, mean, rtol=1e-8)
    assert_allclose(ours["w"].cov, cov, rtol=1e-7, atol=1e-12)
    assert_allclose(ours["tau"].mean, tau, rtol=1e-8)
    assert ours.free_energy[-1] == pytest.approx(-bound, rel=1e-10)


def test_a_hierarchy_with_missing_rows_and_a_learned_rate_agrees_with_bayespy():
    pytest.importorskip("bayespy")
    from bayespy import nodes
    from bayespy.inference import VB

    y = np.random.default_rng(0).normal([[0], [2], [5]], [[1], [0.5], [2]], (3, 12))
    y[0, :5] = np.nan
    top, rate = nodes.GaussianARD(0, 0.1), nodes.Gamma(2, 1)
    mean, tau = nodes.GaussianARD(top, 0.5, plates=(3, 1)), nodes.Gamma(3, rate, plates=(3, 1))
    seen = nodes.GaussianARD(mean, tau, plates=y.shape)
    seen.observe(np.nan_to_num(y), mask=~np.isnan(y))
    theirs = VB(seen, mean, top, tau, rate)
    theirs.update(repeat=100, tol=-np.inf, verbose=False)

    m = Model()
    m.normal(y=(our_top := m.gaussian("top")), mu=0, tau=0.1)
    m.gamma(gamma=(our_rate := m.precision("rate")), alpha=2, beta=1)
    m.normal(y=(our_mean := m.gaussian("mean", "group")), mu=our_top, tau=0.5)
    m.gamma(gamma=(our_tau := m.precision("tau", "group")), alpha=3, beta=our_rate)
    m.normal(y=m.data("y", y, ("group", "obs")), mu=our_mean, tau=our_tau)
    ours = infer(m.graph(), tolerance=1e-11)
    for name, node in {"top": top, "rate": rate, "mean": mean, "tau": tau}.items():
        assert_allclose(ours[name].mean, np.squeeze(node.get_moments()[0]), rtol=1e-8)
    assert ours.free_energy[-1] == pytest.approx(-theirs.compute_lowerbound(), rel=1e-10)


def test_the_sampler_agrees_with_nuts():
    pytest.importorskip("numpyro")
    data = synthetic(rows=30, experts=1, features=2)
    theirs = peers.nuts_gated(*data, warmup=500, draws=6000, tau_prior=(4.0, 2.0))
    ours = sample(gated_graph(*data, tau_prior=(4.0, 2.0)), draws=1500, warmup=200, chains=32, keep=["w", "tau"])
    assert ours.converged
    for name in ours:
        spread = theirs[name].std(axis=0)
        assert np.all(np.abs(ours[name].mean(axis=(0, 1)) - theirs[name].mean(axis=0)) < 0.08 * spread)
        assert_allclose(ours[name].std(axis=(0, 1)), spread, rtol=0.06)
