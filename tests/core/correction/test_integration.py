"""The integral over a few precisions, against quadrature on a dense grid."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

from benchmarks.few_groups import Case, Quadrature, simulated
from core import infer

CASES = [("rows", 5, 400), ("clusters", 6, 70), ("nested", 6, 28)]


def with_gap(kind, size):
    case = simulated(kind, size, np.random.default_rng(1))
    case.y[-1] = np.nan
    return case


@pytest.mark.parametrize("structured", [True, False])
@pytest.mark.parametrize(("kind", "size", "points"), CASES)
def test_means_tails_and_predictions_are_those_of_quadrature(kind, size, points, structured):
    case = with_gap(kind, size)
    posterior, exact = infer(case.graph(structured)).corrected(), Quadrature(case, points)
    assert posterior.note.startswith("Corrected by integrating") and posterior.note.count(".") == 1
    for index in range(2):
        ends = exact.interval(np.eye(exact.design.shape[1])[index])
        assert_allclose([end[index] for end in posterior.interval("w")], ends, atol=0.02 * np.ptp(ends))
        assert posterior["w"].mean[index] == pytest.approx(
            exact.weights @ exact.means[:, index], abs=0.01 * np.ptp(ends)
        )
    for name, logs in zip([*(f"tau{n}" for n in range(len(case.groupings))), "noise"], exact.logs.T, strict=True):
        mean = exact.weights @ logs
        std = np.sqrt(exact.weights @ (logs - mean) ** 2)
        assert posterior[name].mean_log == pytest.approx(mean, abs=0.06 * std)
        assert np.sqrt(posterior[name].var_log) == pytest.approx(std, rel=0.1)
    row = exact.design[-1]
    ends = exact.interval(row, noisy=True)
    assert_allclose([end[-1] for end in posterior.interval("y")], ends, atol=0.02 * np.ptp(ends))
    stds = np.sqrt(exact.covs @ row @ row + np.exp(-exact.logs[:, -1]))
    density = exact.weights @ norm.pdf(ends[1], exact.means @ row, stds)
    scores = posterior.log_predictive("y", np.full(len(case.y), ends[1]))
    assert scores[-1] == pytest.approx(np.log(density), abs=0.05) and np.isnan(scores[:-1]).all()


def test_draws_intervals_covariance_and_held_beliefs_agree():
    case = with_gap("clusters", 8)
    posterior = infer(case.graph()).corrected()
    names = ["w", "effect0", "tau0", "tau0 rate", "noise"]
    draws = posterior.draws(20_000, keep=[*names, "y"])
    for name in names:
        low, high = posterior.interval(name)
        assert_allclose([(draws[name] < low).mean(axis=0), (draws[name] > high).mean(axis=0)], 0.025, atol=0.008)
    joint = np.column_stack([draws["w"], draws["effect0"], *(np.log(draws[name]) for name in names[2:])])
    cov = posterior.covariance(names).to_numpy()
    stds = np.sqrt(np.diag(cov))
    assert_allclose((np.cov(joint.T) - cov) / np.outer(stds, stds), 0, atol=0.08)
    assert_allclose(cov[:2, :2], posterior["w"].cov, rtol=1e-6)
    assert cov[-1, -1] == pytest.approx(posterior["noise"].var_log)
    assert draws["y"][:, -1].std() == pytest.approx(posterior["y"].std[-1], rel=0.03)
    assert (posterior.noise("y") + posterior.routing("y"))[-1] == pytest.approx(posterior["y"].var[-1])
    held = infer(case.graph(), fixed=posterior).corrected()
    assert held["y"].mean[-1] == pytest.approx(posterior["y"].mean[-1])
    assert held["y"].std[-1] == pytest.approx(posterior["y"].std[-1], rel=0.02)
    assert "lose the heavy tails" in held.note


def test_a_half_cauchys_precision_has_no_mean():
    summary = infer(with_gap("clusters", 6).graph()).corrected().summary(["tau0", "tau0 rate", "noise"])
    assert np.isinf(summary.loc["tau0", ["mean", "std"]]).all() and np.isinf(summary.to_numpy()).sum() == 2


def test_few_clusters_of_many_rows_are_integrated():
    random, clusters = np.random.default_rng(0), np.arange(6).repeat(700)
    x = random.normal(size=6)[clusters]
    y = x + random.normal(size=6)[clusters] + random.normal(size=len(x))
    case = Case(np.column_stack([np.ones_like(x), x]), y, [clusters])
    ends = Quadrature(case, 40, noise=(-0.15, 0.15)).interval(np.eye(8)[1])
    assert_allclose([end[1] for end in infer(case.graph()).corrected().interval("w")], ends, atol=0.02 * np.ptp(ends))


def test_many_rows_are_left_to_linear_response():
    case = simulated("rows", 100, np.random.default_rng(0))
    assert infer(case.graph()).corrected().note.startswith("Corrected by linear response.")
