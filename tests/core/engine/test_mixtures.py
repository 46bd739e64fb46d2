"""Mixtures and hidden Markov models from the engine's own start."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from core import Gaussian, Model, infer

CENTRES = np.array([[-4.0, 2], [0, -3], [1, 4], [6, 0]])


def clustered(seed, rows=200):
    random = np.random.default_rng(seed)
    return CENTRES[labels := random.integers(4, size=rows)] + 0.6 * random.normal(size=(rows, 2)), labels


def mixture(y, components, alpha=1.0, rate=(1.0, 1.0), labels=None):
    m, units = Model(), np.diag(rate)
    m.plate("cluster", range(components))
    z = m.category("z", "cluster", "obs") if labels is None else m.index("z", labels, "obs", into="cluster")
    p, mu, matrix = (
        m.probabilities("p", "cluster"),
        m.gaussian("mu", "cluster", dim=2),
        m.precision("L", "cluster", dim=2),
    )
    m.dirichlet(p=p, alpha=alpha)
    m.categorical(y=z, p=p)
    m.normal(y=mu, mu=0, tau=1e-4 * np.linalg.inv(units))
    m.wishart(precision=matrix, df=3, rate=units)
    m.normal(y=m.data("y", y, "obs"), mu=m.pick(mu, z), tau=m.pick(matrix, z))
    return m.graph()


@pytest.mark.parametrize("seed", range(6))
def test_clusters_are_found_in_any_units_and_come_in_order(seed):
    (y, labels), units = clustered(seed), np.array([1e-4, 1e5]) if seed % 2 else np.ones(2)
    result = infer(mixture(y * units, 4, rate=units**2), seed=seed)
    assert result.converged
    assert_allclose(result["mu"].mean / units, CENTRES, atol=0.3)
    assert (result.most_probable()["z"].astype(int) == labels).mean() > 0.98


def test_units_do_not_change_the_optimum_where_values_are_missing():
    y, _ = clustered(2)
    y[0], y[1, 0] = np.nan, np.nan
    plain, scaled = (infer(mixture(y * unit, 8, alpha=1e-3, rate=(unit**2,) * 2)) for unit in (1.0, 1e6))
    assert_allclose(plain["p"].mean, scaled["p"].mean, atol=1e-5)


def test_rows_without_an_outcome_change_nothing_and_are_predicted():
    y, _ = clustered(0)
    whole, padded = infer(mixture(y, 4)), infer(mixture(np.vstack([y, np.full((300, 2), np.nan)]), 4))
    assert padded.free_energy[-1] == pytest.approx(whole.free_energy[-1])
    assert_allclose(padded["p"].alpha, whole["p"].alpha, rtol=1e-6)
    assert_allclose(padded["z"].probabilities[-1], whole["p"].mean, rtol=1e-6)
    assert_allclose(padded.corrected()["p"].std, whole.corrected()["p"].std, rtol=1e-4)


def test_components_keep_their_order_when_the_rows_change():
    y, _ = clustered(0)
    first = infer(mixture(y, 4))
    for other in (infer(mixture(y[::-1], 4)), infer(mixture(y[20:], 4), start=first), infer(mixture(y, 4), restarts=3)):
        assert_allclose(other["mu"].mean, first["mu"].mean, atol=0.2)


def test_a_few_observed_labels_or_a_given_start_decide_the_order():
    y, labels = clustered(0)
    reversed_labels = np.where(np.arange(len(y)) < 20, 3 - labels, np.nan)
    assert_allclose(infer(mixture(y, 4, labels=reversed_labels))["mu"].mean, CENTRES[::-1], atol=0.3)
    start = {"mu": Gaussian(CENTRES[::-1], np.ones((4, 2)), diagonal=True)}
    assert_allclose(infer(mixture(y, 4), start=start)["mu"].mean, CENTRES[::-1], atol=0.3)


def test_a_sparse_dirichlet_empties_the_spare_components_and_they_come_last():
    shares = infer(mixture(clustered(1)[0], 7, alpha=1e-3))["p"].mean
    assert (shares[:4] > 0.15).all() and (shares[4:] < 1e-3).all()


def test_one_component_and_fewer_rows_than_components_run():
    y, _ = clustered(0, rows=4)
    assert_allclose(infer(mixture(y, 1))["mu"].mean, [y.mean(axis=0)], atol=0.01)
    assert infer(mixture(y, 6)).converged


def test_a_fit_predicts_the_clusters_of_new_rows():
    fitted, (y, labels) = infer(mixture(clustered(0)[0], 4)), clustered(1)
    assert (infer(mixture(y, 4), fixed=fitted)["z"].probabilities.argmax(axis=1) == labels).mean() > 0.98


def test_regimes_that_differ_in_their_spread_alone_are_found():
    random, m = np.random.default_rng(0), Model()
    wild = np.cumsum(random.random(600) < 0.02) % 2
    m.plate("state", 2)
    s, first = m.category("s", "state", "time"), m.category("s0", "state")
    moves, tau = m.probabilities("A", "state", "state"), m.precision("tau", "state")
    m.dirichlet(p=moves, alpha=1.0)
    m.gamma(gamma=tau, alpha=1.0, beta=0.1)
    m.categorical(y=first, p=[0.5, 0.5])
    m.categorical(y=s, p=m.pick(moves, m.previous(s, "time", first=first)))
    m.normal(y=m.data("y", random.normal(size=600) * (1 + 3 * wild), "time"), mu=0.0, tau=m.pick(tau, s))
    result = infer(m.graph())
    assert_allclose(result["tau"].mean, [1 / 16, 1], rtol=0.25)
    assert_allclose(result["A"].mean, [[0.98, 0.02], [0.02, 0.98]], atol=0.025)


def test_faithful_uses_two_or_three_of_six_components(shared):
    y = pd.read_csv(shared / "posteriors" / "faithful.csv").to_numpy()
    assert (infer(mixture(y, 6, alpha=1e-3, rate=(0.3, 30)))["p"].mean > 0.005).sum() in (2, 3)
