"""A sharp router's predictions, against the sampler."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

from core import Model, infer, sample
from core.correction.sharpness import Scale
from core.formulas import fit

RANDOM = np.random.default_rng(2)
X = RANDOM.uniform(-1, 1, 60)
Y = 2 * np.abs(X) + 0.1 * RANDOM.normal(size=60)
NEW = np.array([-1, -0.5, -0.2, 0.2, 0.5, 1])


def two_lines(x, y, letter="route"):
    m = Model()
    phi, leaf = m.data("phi", np.column_stack([np.ones(len(x)), x]), "obs"), m.category("leaf", 2, "obs")
    v, w = m.gaussian("v", *["leaf"] * (letter == "choice"), dim=2), m.gaussian("w", "leaf", dim=2)
    tau = m.precision("tau", "leaf")
    m.normal(y=v, mu=0, tau=1e-3), m.normal(y=w, mu=0, tau=0.1), m.gamma(gamma=tau, alpha=1, beta=0.01)
    if letter == "route":
        m.route(y=leaf, z=m.dot(v, phi), paths=[[1], [-1]])
    else:
        m.exp(z=m.dot(v, phi), gamma=(gamma := m.precision("gamma", ("leaf", "obs"))))
        m.choice(y=leaf, gamma=gamma)
    m.normal(y=m.data("y", y, "obs"), mu=m.dot(m.pick(w, leaf), phi), tau=m.pick(tau, leaf))
    return m.graph()


@pytest.fixture(scope="module")
def posterior():
    return infer(two_lines(X, Y)).corrected()


@pytest.fixture(scope="module")
def sampled():
    """The predictive's mean, band and routing part."""
    draws, phi = sample(two_lines(X, Y), 300, 100, 16, keep=["v", "w", "tau"]), np.stack([np.ones(len(NEW)), NEW])
    v, w, tau = draws["v"].reshape(-1, 2), draws["w"].reshape(-1, 2, 2), draws["tau"].reshape(-1, 2, 1)
    random, means = np.random.default_rng(0), w @ phi
    first = random.random((len(v), len(NEW))) < expit(v @ phi)
    y = np.where(first, *(means + random.normal(size=means.shape) / np.sqrt(tau)).swapaxes(0, 1))
    return y.mean(axis=0), np.quantile(y, [0.025, 0.975], axis=0), np.where(first, *means.mean(axis=0)).var(axis=0)


@pytest.mark.parametrize("fixed", [True, False])
def test_new_rows_are_predicted_as_the_sampler_does(posterior, sampled, fixed):
    gaps, (mean, band, routing) = [None] * len(NEW), sampled
    run = infer(two_lines(NEW, gaps), fixed=posterior) if fixed else infer(two_lines([*X, *NEW], [*Y, *gaps]))
    predicted, new = run.corrected(), slice(-len(NEW), None)
    # Beside the boundary a Gaussian's tail gives the other leaf a few percent, which the rows there rule out.
    assert (np.abs(predicted["y"].mean[new] - mean) < np.where(np.abs(NEW) < 0.3, 0.05, 0.02)).all()
    far = np.abs(NEW) > 0.3
    assert_allclose(np.array(predicted.interval("y"))[:, new][:, far], band[:, far], atol=0.1)
    assert (np.abs(predicted.routing("y")[new] - routing) < np.where(np.abs(NEW) < 1, 0.02, 1e-3))[far].all()
    assert (predicted.draws(4000, keep="y")["y"][:, new][:, [0, -1]] < 0).mean() < 0.002


def test_a_row_is_predicted_alike_alone(posterior):
    alone, among = (infer(two_lines(x, [None] * len(x)), fixed=posterior).corrected() for x in (NEW[:1], NEW))
    assert_allclose([alone["y"].mean[0], alone["y"].var[0]], [among["y"].mean[0], among["y"].var[0]])


def test_replicas_far_from_the_boundary_stay_on_their_line(posterior):
    assert (posterior.replicate("y", 2000)[:, np.abs(X) > 0.6] < 0).mean() < 0.002


def test_a_router_whose_sign_is_in_doubt_keeps_its_variance():
    scale = Scale.of(np.array([0.0, 1.0]), 4 * np.eye(2), np.array(1.5))
    assert scale.var == 4 and scale.excess(np.array(10.0)) == 0


def test_the_note_passes_over_the_precisions_of_a_trees_weights():
    result = fit("y ~ x, route ~ x", pd.DataFrame({"x": X, "y": Y}), leaves=2).result
    assert result["router weights precision"].shape.max() < 1.25
    assert result.corrected().applies and "Little is known" not in result.corrected().note


def test_a_sharp_choice_keeps_far_rows_on_their_line():
    predicted = infer(two_lines([*X, -1, 1], [*Y, None, None], "choice")).corrected()
    assert_allclose(predicted["y"].mean[-2:], 2, atol=0.1)
    assert (predicted.interval("y")[0][-2:] > 1.6).all()


def test_a_sharp_choice_predicts_from_a_fixed_posterior():
    posterior, x = infer(two_lines(X, Y, "choice")).corrected(), np.array([-30, -1, -0.5, 0.5, 1, 30])
    run = infer(two_lines(x, [None] * len(x), "choice"), fixed=posterior)
    for predicted in (run, run.corrected()):
        assert_allclose(predicted["y"].mean, 2 * np.abs(x), rtol=0.06)
    assert np.isfinite([*run.free_energy, *run.corrected().draws(50, keep="y")["y"].ravel()]).all()


def test_a_learned_router_stays_sharp_in_the_graphs_own_missing_rows():
    random = np.random.default_rng(10)
    x, noise, new = random.uniform(-1, 1, 30), 0.1 * random.normal(size=30), random.uniform(-1, 1, 200)
    table = pd.DataFrame({"x": [*x, *new], "y": [*(2 * np.abs(x) + noise), *[np.nan] * len(new)]})
    posterior = fit("y ~ x, route ~ x", table, leaves=2).result.corrected()
    far = 30 + np.flatnonzero(np.abs(new) > 0.6)  # Thirty rows leave the boundary itself in doubt.
    assert_allclose(posterior["y"].mean[far], 2 * table.x[far].abs(), atol=0.05)
    assert (posterior.draws(200, keep="y")["y"][:, far] < 0).mean() < 0.002
