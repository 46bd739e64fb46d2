"""A large crossed design takes the sparse products, the dense remainder and a shared plan."""

import numpy as np
import pytest

from core import Model, infer
from core.correction import variances
from core.linear import elimination

ROWS, RATERS, ITEMS = 6000, 400, 150


def crossed(learned):
    random = np.random.default_rng(0)
    rater, item = np.arange(ROWS) % RATERS, np.r_[:ITEMS, random.integers(0, ITEMS, ROWS - ITEMS)]
    y = random.normal(size=RATERS)[rater] + random.normal(size=ITEMS)[item] + random.normal(size=ROWS)
    m = Model()
    by_rater, by_item = m.index("rater of", rater, "obs", "rater"), m.index("item of", item, "obs", "item")
    u, v = m.gaussian("u", "rater"), m.gaussian("v", "item")
    taus = [m.precision(name) for name in ("tau_u", "tau_v", "tau_y")] if learned else [2.0, 3.0, 1.0]
    for tau in taus if learned else ():
        m.gamma(gamma=tau, alpha=1.0, beta=1.0)
    m.normal(y=u, mu=0.0, tau=taus[0])
    m.normal(y=v, mu=0.0, tau=taus[1])
    m.normal(y=m.data("y", y, "obs"), mu=m.add(m.pick(u, by_rater), m.pick(v, by_item)), tau=taus[2])
    return m.graph(), np.hstack([np.eye(RATERS)[rater], np.eye(ITEMS)[item]]), y


@pytest.mark.parametrize("sparse_from", [0, np.inf])
def test_the_beliefs_are_those_of_a_dense_inverse(monkeypatch, sparse_from):
    monkeypatch.setattr(elimination, "_MIN_SPARSE_PAIRS", sparse_from)
    graph, design, y = crossed(learned=False)
    result = infer(graph)
    cov = np.linalg.inv(design.T @ design + np.diag([2.0] * RATERS + [3.0] * ITEMS))
    assert np.concatenate([result["u"].var, result["v"].var]) == pytest.approx(np.diag(cov), rel=1e-10)
    assert np.concatenate([result["u"].mean, result["v"].mean]) == pytest.approx(cov @ design.T @ y, abs=1e-9)


def test_one_sided_differences_give_the_error_bars_of_central_ones(monkeypatch):
    graph, *_ = crossed(learned=True)
    monkeypatch.setattr(variances, "_ONE_SIDED_ERROR", np.inf)
    one_sided = infer(graph).corrected()
    monkeypatch.setattr(variances, "_ONE_SIDED_ERROR", 0.0)
    central = infer(graph).corrected()
    for name in ("u", "tau_u", "tau_v", "tau_y"):
        assert one_sided[name].std == pytest.approx(central[name].std, rel=1e-4)
