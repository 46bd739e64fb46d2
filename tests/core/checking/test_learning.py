"""Warnings of proper graphs that cannot learn what they seem to. Each is held against the run itself."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from core import Model, check, infer

RANDOM = np.random.default_rng(0)
X = RANDOM.uniform(-1, 1, 40)
PHI, Y = np.column_stack([np.ones(40), X]), np.sin(3 * X)
EXPERTS = Y + RANDOM.normal(size=(2, 40)) * np.exp([1.5 * X - 1, -1.5 * X - 1])
EACH = ("expert", "obs")


def codes(graph):
    return [problem.code for problem in check(graph)]


def weights(m, name="w", *plates):
    m.normal(y=(w := m.gaussian(name, *plates, dim=2)), mu=0, tau=0.1)
    return w


def blend(m, gamma, y=Y):
    m.normal(y=m.data("y", y, "obs"), mu=m.data("ŷ", EXPERTS, EACH), tau=gamma)
    return m.graph()


def gate(own=(), plates=EACH, readout=False, y=Y, phi=None):
    m = Model()
    gamma = m.precision("γ", plates, readout=readout)
    features = m.data("φ", PHI, "obs") if phi is None else m.data("φ", phi, EACH)
    m.pi(w=weights(m, "w", *own), phi=features, tau=10.0, gamma=gamma)
    return blend(m, gamma, y)


def static(own=()):
    m = Model()
    m.gamma(gamma=(gamma := m.precision("γ", *own)), alpha=1, beta=1)
    return blend(m, gamma)


def drifting(own=()):
    m = Model()
    z, gamma = m.gaussian("z", (*own, "obs")), m.precision("γ", (*own, "obs"))
    m.normal(y=z, mu=m.previous(z, "obs", first=0.0), tau=10.0)
    m.exp(z=z, gamma=gamma)
    return blend(m, gamma)


def routed(own=()):
    m = Model()
    score, gamma = m.gaussian("m", (*own, "obs")), m.precision("γ", (*own, "obs"))
    left, right = weights(m, "left", *own), weights(m, "right", *own)
    m.router(phi=m.data("φ", PHI, "obs"), v=m.clamp("v", [0, 5.0]), tau=10.0, w_left=left, w_right=right, m=score)
    m.exp(z=score, gamma=gamma)
    return blend(m, gamma)


def choice(own=()):
    m = Model()
    y = m.index("expert", np.where(X > 0, "high", "low"), "obs")
    gamma = m.precision("γ", EACH)
    m.pi(w=weights(m, "w", *own), phi=m.data("φ", PHI, "obs"), tau=10.0, gamma=gamma)
    m.choice(y=y, gamma=gamma)
    return m.graph()


def mixture(own=(), noises=()):
    m = Model()
    state, line = m.category("expert", 2, "obs"), m.gaussian("line", EACH)
    m.categorical(y=state, p=[0.5, 0.5])
    m.softdot(z=line, w=weights(m, "w", *own), phi=m.data("φ", PHI, "obs"), tau=100.0)
    m.gamma(gamma=(tau := m.precision("τ", *noises)), alpha=1, beta=1)
    m.normal(y=m.data("y", Y, "obs"), mu=m.pick(line, state), tau=m.pick(tau, state) if noises else tau)
    return m.graph()


SHARED = [gate, static, drifting, routed, choice, mixture]


@pytest.mark.parametrize("build", SHARED)
def test_copies_that_share_all_their_unknowns_get_a_warning(build):
    assert codes(build()) == ["alike-copies"] and codes(build(["expert"])) == []


def test_the_shared_gate_does_predict_equal_shares():
    graph, new = gate(), gate(y=[None] * 40)
    assert_allclose(infer(new, fixed={"w": infer(graph)["w"]})["y"].mean, EXPERTS.mean(axis=0))
    assert "share “w”" in str(infer(graph).warnings[0]) and codes(gate(plates="obs")) == ["alike-copies"]


def test_copies_that_something_tells_apart_get_none():
    assert codes(gate(phi=np.stack([PHI, -PHI]))) == codes(mixture(noises=["expert"])) == []


def test_a_plain_average_and_a_robust_one_get_none():
    m = Model()
    m.gamma(gamma=(rate := m.precision("β")), alpha=1, beta=1)
    m.gamma(gamma=(gamma := m.precision("γ", EACH)), alpha=2, beta=rate)
    assert codes(blend(m, gamma)) == codes(blend(Model(), 2.0)) == []


def test_repeated_measurements_of_an_unknown_get_none():
    m = Model()
    m.gamma(gamma=(tau := m.precision("τ")), alpha=1, beta=1)
    m.normal(y=m.gaussian("level", "group"), mu=m.data("x", EXPERTS, ("group", "obs")), tau=tau)
    assert codes(m.graph()) == []


def test_a_read_out_that_cuts_weights_off_from_the_data_gets_a_warning():
    result = infer(gate(["expert"], readout=True))
    assert_allclose(result["w"].mean, 0, atol=1e-9)
    (warning,) = result.warnings
    assert warning.code == "cut-off" and "No data reach “w”, because “γ” is read out" in warning.message


def test_a_read_out_with_no_data_beyond_it_gets_none():
    assert codes(gate(["expert"], readout=True, y=[None] * 40)) == []


def test_weights_that_other_data_reach_are_not_named():
    m = Model()
    w, phi, gamma = weights(m, "w", "expert"), m.data("φ", PHI, "obs"), m.precision("γ", EACH, readout=True)
    m.pi(w=w, phi=phi, tau=10.0, gamma=gamma)
    m.softdot(z=m.data("errors", EXPERTS - Y, EACH), w=w, phi=phi, tau=1.0)
    (warning,) = check(blend(m, gamma))
    assert "“w”" not in warning.message
