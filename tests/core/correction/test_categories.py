"""The correction with categories, probabilities and precision matrices, against tilted runs, exact answers and NUTS."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from core import Gaussian, GraphError, Model, infer

RANDOM = np.random.default_rng(0)
STATES = (np.cumsum(RANDOM.random(80) < 0.2) % 2).astype(int)
SERIES = 70 + 12 * STATES + 4 * RANDOM.normal(size=80)
POINTS = RANDOM.normal(size=(80, 2)) @ [[0.5, 2], [0, 4]] + np.outer(STATES, [1.5, 10])
HOLED = np.where(RANDOM.random((80, 2)) < 0.15, np.nan, POINTS)
HOLED[0], HOLED[1] = np.nan, [POINTS[1, 0], np.nan]


def mixture(y, clusters=2, alpha=1.0, mean=0.0, rate=((0.3, 0), (0, 30))):
    m = Model()
    m.plate("cluster", clusters)
    z, p = m.category("z", "cluster", plates="obs"), m.probabilities("p", "cluster")
    mu, precision = m.gaussian("mu", "cluster", dim=2), m.precision("L", "cluster", dim=2)
    m.dirichlet(p=p, alpha=alpha)
    m.categorical(y=z, p=p)
    m.normal(y=mu, mu=m.data("m", np.zeros((clusters, 2)) + mean, "cluster"), tau=1e-4)
    m.wishart(precision=precision, df=3, rate=np.array(rate))
    m.normal(y=m.data("y", y, "obs"), mu=m.pick(mu, z, name="centre"), tau=m.pick(precision, z))
    return m.graph()


def hidden_markov(y, mean=70.0, **options):
    m = Model(**options)
    m.plate("state", 2)
    s, first = m.category("s", "state", plates="time"), m.category("first", "state")
    a, mu, tau = m.probabilities("A", "state", plates="state"), m.gaussian("mu", "state"), m.precision("tau", "state")
    m.categorical(y=first, p=[0.5, 0.5])
    m.dirichlet(p=a, alpha=1)
    m.normal(y=mu, mu=m.data("m", np.zeros(2) + mean, "state"), tau=0.001)
    m.gamma(gamma=tau, alpha=1, beta=10)
    m.categorical(y=s, p=m.pick(a, m.previous(s, "time", first=first)))
    m.normal(y=m.data("y", y, "time"), mu=m.pick(mu, s), tau=m.pick(tau, s))
    return m.graph()


def correlated_slopes(table, rate=((1000, 0), (0, 50))):
    m = Model()
    b, u = m.gaussian("b", dim=2), m.gaussian("u", "subject", dim=2)
    w = b + m.pick(u, m.index("subject", table.subject, "obs"))
    m.normal(y=b, mu=0, tau=1e-6)
    m.normal(y=u, mu=0, tau=(precision := m.precision("L", dim=2)))
    m.wishart(precision=precision, df=3, rate=np.array(rate))
    m.gamma(tau := m.precision("tau"), 1, 100)
    x = m.data("x", np.column_stack([np.ones(len(table)), table.day]), "obs")
    m.softdot(z=m.data("y", table.reaction.values, "obs"), w=w, phi=x, tau=tau)
    return m.graph()


def settled(graph, **options):
    return infer(graph, tolerance=1e-11, **options)


def response(result, graph_at, read, step):
    up, down = (read(settled(graph_at(sign * step), start=result)) for sign in (1, -1))
    return (up - down).ravel() / (2 * step)


@pytest.mark.parametrize(
    ("name", "graph"),
    [
        ("faithful", lambda table: mixture(table.values)),
        ("geyser", lambda table: hidden_markov(table.waiting.values)),
        ("sleep_correlated", correlated_slopes),
    ],
)
def test_reference_posteriors(shared, name, graph):
    posterior = infer(graph(pd.read_csv(shared / f"posteriors/{name}.csv"))).corrected()
    for key, true in json.loads((shared / f"posteriors/{name}.json").read_text())["posterior"].items():
        belief = posterior[key.removeprefix("log ")]
        mean, std = (belief.mean_log, belief.var_log**0.5) if key.startswith("log ") else (belief.mean, belief.std)
        assert np.abs((mean - true["mean"]) / true["std"]).max() < 0.25, key
        assert_allclose(std, true["std"], rtol=0.2, err_msg=key)


@pytest.mark.parametrize("y", [POINTS, HOLED], ids=["whole", "partly missing"])
def test_a_mixture_responds_as_a_tilted_run_does(y):
    start = {"mu": Gaussian([[0.0, 0], [1.5, 10]], [0.01 * np.eye(2)] * 2)}
    result, tilt = settled(mixture(y), start=start), np.array([[1e4, 0], [0, 0]])

    def read(run):
        return np.concatenate([run["mu"].mean.ravel(), run["p"].mean_log, run["L"].mean.ravel()])

    cov = result.corrected().covariance(["mu", "p", "L"]).values
    expected = response(result, lambda t: mixture(y, mean=t * tilt), read, 0.01)
    assert_allclose(
        cov[0] / np.sqrt(cov[0, 0] * cov.diagonal()), expected / np.sqrt(cov[0, 0] * cov.diagonal()), atol=2e-3
    )
    assert cov[0, 0] > 1.1 * result["mu"].var[0, 0]
    slope = response(result, lambda t: mixture(y, rate=((0.3 - 2 * t, 0), (0, 30))), read, 1e-4)
    assert_allclose((cov[6] + cov[10]) / np.sqrt(cov.diagonal()), slope / np.sqrt(cov.diagonal()), atol=5e-3)


def test_a_chain_responds_as_a_tilted_run_does():
    result = settled(hidden_markov(SERIES))

    def read(run):
        return np.concatenate([run["mu"].mean, run["A"].mean_log.ravel(), run["tau"].mean_log])

    expected = response(result, lambda t: hidden_markov(SERIES, 70 + np.array([1e3 * t, 0])), read, 0.001)
    assert_allclose(result.corrected().covariance(["mu", "A", "tau"]).values[0], expected, rtol=1e-3, atol=1e-5)


def test_a_precision_matrix_in_a_block_responds_as_a_tilted_run_does():
    random, subject, day = np.random.default_rng(1), np.arange(12).repeat(5), np.tile(np.arange(5.0), 12)
    reaction = random.normal(0, 25, 12)[subject] + random.normal(0, 6, 12)[subject] * day + random.normal(0, 15, 60)
    table = pd.DataFrame({"subject": subject, "day": day, "reaction": reaction})
    posterior = (result := settled(correlated_slopes(table))).corrected()
    expected = response(
        result, lambda t: correlated_slopes(table, ((1000, -t), (-t, 50))), lambda run: run["L"].mean, 0.01
    )
    assert_allclose(posterior.covariance("L").values[1], expected, rtol=2e-3)
    draws, belief = posterior.draws(8000, keep="L")["L"], posterior["L"]
    assert (np.linalg.eigvalsh(draws) > 0).all()
    assert (np.abs(draws.mean(axis=0) - belief.mean) < 0.05 * belief.std).all()
    assert_allclose(draws.std(axis=0), belief.std, rtol=0.15)


def test_conjugate_beliefs_and_their_predictions_stay_exact():
    m = Model()
    m.beta(p=(theta := m.probability("theta")), a=0.5, b=1)
    m.binomial(y=m.data("heads", [1, np.nan], "coin"), p=theta, trials=10)
    m.wishart(precision=(precision := m.precision("L", dim=2)), df=3, rate=np.eye(2))
    m.normal(y=m.data("y", np.vstack([POINTS[:8], [np.nan, np.nan]]), "obs"), mu=0, tau=precision)
    posterior, rate = infer(m.graph()).corrected(), np.eye(2) + POINTS[:8].T @ POINTS[:8]
    exact, draws = stats.wishart(11, np.linalg.inv(rate)), posterior.draws(4000)
    assert_allclose(posterior.interval("theta"), stats.beta(1.5, 10).interval(0.95), rtol=1e-6)
    assert_allclose([posterior["L"].mean, posterior["L"].var], [exact.mean(), exact.var()], rtol=1e-6)
    assert stats.kstest(draws["theta"], stats.beta(1.5, 10).cdf).pvalue > 0.01
    assert_allclose(draws["L"].var(axis=0), exact.var(), rtol=0.1)
    assert_allclose(posterior.log_predictive("heads", [0, 3])[1], stats.betabinom(10, 1.5, 10).logpmf(3), atol=0.03)
    student = stats.multivariate_t([0, 0], rate / 10, df=10)
    assert_allclose(posterior.log_predictive("y", np.ones((9, 2)))[-1], student.logpdf([1, 1]), atol=0.03)


def test_a_prediction_beyond_a_gate_is_the_mixture():
    posterior = infer(hidden_markov(np.append(SERIES, [np.nan] * 3))).corrected()
    weights, mu, grid = posterior["s"].probabilities[-1], posterior["mu"], np.linspace(35, 120, 171)
    density = np.exp([posterior.log_predictive("y", np.full(83, x))[-1] for x in grid])
    mean, (low, high) = posterior["y"].mean[-1], (end[-1] for end in posterior.interval("y", 0.8))
    assert_allclose(np.trapezoid([density, density * grid], grid), [1, mean], rtol=1e-3)
    parts = [part("y")[-1] for part in (posterior.noise, posterior.experts, posterior.routing)]
    assert_allclose([sum(parts), np.trapezoid(density * (grid - mean) ** 2, grid)], posterior["y"].var[-1], rtol=2e-3)
    assert_allclose(parts[1:], [weights @ mu.var, weights @ (mu.mean - mean) ** 2], rtol=1e-6)
    assert_allclose(np.interp([low, high], grid, 0.5 * (density.cumsum() - density / 2)), [0.1, 0.9], atol=2e-3)
    draws = posterior.draws(300, keep=["y", "s"])
    assert (draws["y"][:, -1] - mu.mean[draws["s"][:, -1]]).var() < 1.3 * (parts[0] + parts[1]) < sum(parts)


def test_a_partly_missing_vector_is_predicted_given_the_rest():
    m, cov = Model(), np.array([[1, 0.8], [0.8, 2]])
    m.normal(y=(mu := m.gaussian("mu", dim=2)), mu=0, tau=1)
    m.normal(y=m.data("y", [[1.5, np.nan]], "obs"), mu=mu, tau=np.linalg.inv(cov))
    posterior = infer(m.graph()).corrected()
    exact = stats.norm(0.8 / 2 * 1.5, np.sqrt(3 - 0.64 / 2))
    assert list(posterior.summary("y").index) == ["y[1, 2]"]
    assert_allclose(posterior.summary("y").values[0], [exact.mean(), exact.std(), *exact.interval(0.95)], rtol=5e-3)
    assert_allclose(posterior.log_predictive("y", [[1.5, 2]]), exact.logpdf(2), atol=0.01)


def test_empty_components_and_new_rows():
    posterior = infer(mixture(HOLED, 5, 0.001)).corrected()
    draws, empty = posterior.draws(300), posterior["p"].mean < 1e-3
    assert posterior.applies and empty.any() and draws["p"][:, empty].mean() < 1e-3
    assert np.isfinite(posterior.summary().values).all()
    assert_allclose(draws["centre"], np.take_along_axis(draws["mu"], draws["z"][..., None], axis=1))
    assert posterior.replicate("y", 3).shape == (3, 80, 2)
    fixed = {name: posterior[name] for name in ("mu", "L", "p")}
    again = infer(mixture(HOLED[:2], 5, 0.001), fixed=fixed).corrected()
    assert_allclose(again["y"].std, posterior["y"].std[:2], rtol=0.05)
    with pytest.raises(GraphError, match="is a category"):
        posterior.covariance("z")


@pytest.mark.parametrize(("options", "method"), [({"structured": False}, "mean field"), ({"loopy": True}, "loopy")])
def test_tied_categories_without_a_joint_belief_say_so(options, method):
    posterior = infer(hidden_markov(SERIES, **options)).corrected()
    assert not posterior.applies and method in posterior.note and "too narrow" in posterior.note


def test_known_tables_need_no_correction_and_are_drawn_together():
    m = Model()
    rain, hose = m.category("rain", ["no", "yes"]), m.category("hose", ["no", "yes"])
    m.table(y=rain, p=[0.8, 0.2])
    m.table(y=hose, p=[0.5, 0.5])
    wet = m.category("wet", ["no", "yes"])
    m.table(y=wet, given=(rain, hose), p=[[[1, 0], [0, 1]], [[0, 1], [0, 1]]])
    posterior = infer(m.graph().with_evidence({"wet": "yes"})).corrected()
    draws = posterior.draws(600)
    assert posterior.applies and "exact" in posterior.note
    assert (draws["rain"] | draws["hose"]).all() and abs(draws["rain"].mean() - 1 / 3) < 0.06


def test_an_observed_category_is_predicted_and_replicated():
    m = Model()
    m.plate("kind", ["a", "b"])
    m.dirichlet(p=(p := m.probabilities("p", "kind")), alpha=1)
    m.categorical(y=m.data("y", ["a", "a", "a", "b", None], "obs"), p=p)
    posterior = infer(m.graph()).corrected()
    assert_allclose(posterior.log_predictive("y", ["b"] * 5), [np.nan] * 4 + [np.log(1 / 3)])
    counts = posterior.replicate("y", 4000).sum(axis=1)
    assert_allclose([counts.mean(), counts.var()], stats.betabinom(5, 2, 4).stats(), rtol=0.06)
    assert list(posterior.summary("y").index) == ["y[5, a]", "y[5, b]"]


def test_an_unknown_beyond_a_gate_is_said_to_have_one_mode():
    m = Model()
    m.plate("kind", 2)
    m.categorical(y=(z := m.category("z", "kind")), p=[0.4, 0.6])
    m.normal(y=m.gaussian("x"), mu=m.pick(m.data("centres", [-5, 5], "kind"), z), tau=1)
    assert "The belief about x has one mode" in infer(m.graph()).corrected().note


@pytest.mark.parametrize("letter", ["softdot", "bernoulli"])
def test_gated_scores_respond_as_a_tilted_run_does(letter, monkeypatch):
    # Each row's site then moves the other rows' variances too, as it does in a tilted run.
    monkeypatch.setattr("core.correction.variances._MAX_DIRECTIONS", 200)
    x = np.column_stack([np.ones(80), POINTS[:, 0] - 1.5 * STATES])
    score = np.where(STATES, x @ [1, 1], x @ [-1, 0.5])
    y = score + (SERIES - 70 - 12 * STATES) / 8
    counts = np.random.default_rng(2).binomial(12, 1 / (1 + np.exp(-score)))

    def graph(tilt):
        m = Model()
        m.plate("kind", 2)
        m.categorical(y=(z := m.category("z", "kind", plates="obs")), p=[0.5, 0.5])
        w = m.gaussian("w", "kind", dim=2)
        m.normal(y=w, mu=m.data("m", [[tilt - 1, 0], [1, 0]], "kind"), tau=1)
        if letter == "softdot":
            m.softdot(z=m.data("y", y, "obs"), w=m.pick(w, z), phi=m.data("x", x, "obs"), tau=4)
        else:
            m.bernoulli(y=m.data("y", counts, "obs"), z=m.dot(m.pick(w, z), m.data("x", x, "obs")), trials=12)
        return m.graph()

    result = settled(graph(0.0))
    expected = response(result, graph, lambda run: run["w"].mean, 1e-3)
    assert_allclose(result.corrected().covariance("w").values[0], expected, atol=0.01 * expected[0])
    assert expected[0] > 1.1 * result["w"].var[0, 0]


def test_a_gate_may_choose_among_known_matrices():
    m, turns = Model(), np.array([np.eye(2), [[0, 1], [-1, 0]]])
    z = m.category("z", 2, "obs")
    m.categorical(y=z, p=[0.5, 0.5])
    m.normal(y=(x := m.gaussian("x", dim=2)), mu=[1, 0], tau=1)
    turned = m.dot(m.pick(m.data("turns", turns, "z"), z), x)
    m.normal(y=m.data("y", [[1, 0.1], [0.4, -0.6], [0.5, -0.5]], "obs"), mu=turned, tau=2)
    result = infer(m.graph())
    assert result.corrected().applies and (result.corrected()["x"].var > 1.01 * result["x"].var).any()
