"""The correction and predictions for `route` and `choice`, against tilted runs, quadrature and NUTS."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit, softmax

from core import GraphError, Model, infer

RANDOM = np.random.default_rng(0)
X = np.column_stack([np.ones(90), RANDOM.uniform(-2, 2, 90)])
SIDE = RANDOM.random(90) < expit(2 * X[:, 1])
Y = np.where(SIDE, 1 + X[:, 1], -1 - 0.5 * X[:, 1]) + 0.5 * RANDOM.normal(size=90)
LABELS = (X[:, 1, None] * [0, 1, -1] + RANDOM.gumbel(size=(90, 3))).argmax(axis=1)
NEW = np.column_stack([np.ones(3), [-3.0, 0.2, 3.0]])


def experts(x, y, letter="route", leaves="normal", tilt=0.0):
    m = Model()
    phi, leaf = m.data("phi", x, "obs"), m.category("leaf", 2, "obs")
    v, w = m.gaussian("v", *["leaf"] * (letter == "choice"), dim=2), m.gaussian("w", "leaf", dim=2)
    m.normal(y=v, mu=0, tau=0.1)
    m.normal(y=w, mu=m.data("m", np.array([[100 * tilt, 0], [0, 0]]), "leaf"), tau=0.01)
    if letter == "route":
        m.route(y=leaf, z=m.dot(v, phi), paths=[[1], [-1]])
    else:
        m.exp(z=m.dot(v, phi), gamma=(gamma := m.precision("gamma", ("leaf", "obs"))))
        m.choice(y=leaf, gamma=gamma)
    outcome = m.data("y", y, "obs")
    if leaves == "normal":
        m.gamma(gamma=(tau := m.precision("tau", "leaf")), alpha=1, beta=0.1)
        m.normal(y=outcome, mu=m.dot(m.pick(w, leaf), phi), tau=m.pick(tau, leaf))
    elif leaves == "bernoulli":
        m.bernoulli(y=outcome, z=m.dot(m.pick(w, leaf), phi))
    else:
        m.exp(z=m.dot(w, phi), gamma=(rate := m.precision("rate", ("leaf", "obs"))))
        m.poisson(y=outcome, gamma=m.pick(rate, leaf))
    return m.graph()


def labelled(x, labels, tilt=0.0):
    m = Model()
    m.plate("label", range(3))
    w = m.gaussian("w", "label", dim=x.shape[1])
    m.normal(y=w, mu=m.data("m", 25 * tilt * (np.arange(3 * x.shape[1]) == 1).reshape(3, -1), "label"), tau=0.04)
    score = m.dot(w, m.data("x", x * np.array([0, 1, 1])[:, None, None], ("label", "obs")))
    m.exp(z=score, gamma=(gamma := m.precision("gamma", ("label", "obs"))))
    m.choice(y=m.index("label", labels, "obs"), gamma=gamma)
    return m.graph()


def assert_near(posterior, path, means, stds, read):
    assert posterior.applies, posterior.note
    for key, true in json.loads(path.read_text())["posterior"].items():
        belief = posterior[key.removeprefix("log ")]
        mean, std = (belief.mean_log, belief.var_log**0.5) if key.startswith("log ") else (belief.mean, belief.std)
        mean, std = read(key, mean, std)
        assert np.abs((mean - true["mean"]) / true["std"]).max() < means, key
        assert_allclose(std, true["std"], rtol=stds, err_msg=key)


def test_work(shared):
    table = pd.read_csv(shared / "posteriors/work.csv")
    x = np.column_stack([np.ones(len(table)), table.income / 10, table.children == "present"])
    labels = table.work.map({"not.work": 0, "fulltime": 1, "parttime": 2}).values
    posterior = infer(labelled(x, labels)).corrected()
    assert_near(posterior, shared / "posteriors/work.json", 0.2, 0.1, lambda _, mean, std: (mean[1:], std[1:]))


def test_ethanol(shared):
    table = pd.read_csv(shared / "posteriors/ethanol.csv")
    x = np.column_stack([np.ones(len(table)), 10 * (table.ratio - 0.9)])
    posterior = infer(experts(x, table.nox.values)).corrected()
    sign = 1 if posterior["w"].mean[0, 1] > 0 else -1  # The leaves may come in either order.

    def read(key, mean, std):
        return (sign * mean, std) if key == "v" else (mean[::sign], std[::sign])

    assert_near(posterior, shared / "posteriors/ethanol.json", 0.5, 0.2, read)


def assert_responds(graph_at, names, row, tolerance):
    result = infer(graph_at(0.0), tolerance=1e-10)
    runs = (infer(graph_at(tilt), start=result, tolerance=1e-10) for tilt in (1e-3, -1e-3))
    up, down = (np.concatenate([(r[n].mean_log if n == "tau" else r[n].mean).ravel() for n in names]) for r in runs)
    cov = result.corrected().covariance(names).values
    scale = np.sqrt(cov[row, row] * cov.diagonal())
    assert_allclose(cov[row] / scale, (up - down) / 2e-3 / scale, atol=tolerance)
    assert cov[row, row] > 1.05 * result[names[0]].var.ravel()[row]


@pytest.mark.parametrize("letter", ["route", "choice"])
def test_experts_respond_as_a_tilted_run_does(letter):
    assert_responds(lambda tilt: experts(X, Y, letter, tilt=tilt), ["w", "v", "tau"], 0, 0.02)


def test_observed_labels_respond_as_a_tilted_run_does():
    def graph(tilt):
        m = Model()
        m.plate("label", range(3))
        m.normal(y=(w := m.gaussian("w", "label", dim=2)), mu=m.data("m", tilt * np.eye(3, 2), "label"), tau=1.0)
        m.exp(z=m.dot(w, m.data("x", X, "obs")), gamma=(gamma := m.precision("gamma", ("label", "obs"))))
        m.choice(y=m.index("label", LABELS, "obs"), gamma=gamma)
        return m.graph()

    result, step = infer(graph(0.0)), 1e-2
    up, down = (infer(graph(tilt), start=result, tolerance=1e-10)["w"].mean.ravel() for tilt in (step, -step))
    assert_allclose(
        result.corrected().covariance("w").values @ np.eye(3, 2).ravel(), (up - down) / (2 * step), rtol=0.01
    )


@pytest.fixture(scope="module")
def fitted():
    return infer(experts(X, Y))


@pytest.mark.parametrize("corrected", [True, False])
def test_new_rows_get_the_mixture(fitted, corrected):
    source = fitted.corrected() if corrected else fitted
    held = {name: source[name] for name in ("v", "w", "tau")}
    predicted = infer(experts(NEW, np.full(3, np.nan)), fixed=held).corrected()
    random, count = np.random.default_rng(1), 200_000
    chance = expit(random.multivariate_normal(held["v"].mean, held["v"].cov, count) @ NEW.T)
    means = np.stack(
        [random.multivariate_normal(*pair, count) @ NEW.T for pair in zip(held["w"].mean, held["w"].cov, strict=True)]
    )
    std = held["tau"].draw((count, 2), random).mean.T[..., None] ** -0.5
    first = random.random(chance.shape) < chance
    y = np.where(first, *(means + std * random.normal(size=means.shape)))
    assert_allclose(predicted["leaf"].probabilities[:, 0], chance.mean(axis=0), atol=2e-3)
    assert_allclose(predicted.probability_std("leaf")[:, 0], chance.std(axis=0), rtol=0.05)
    assert_allclose([predicted["y"].mean, predicted["y"].std], [y.mean(axis=0), y.std(axis=0)], atol=0.015)
    for end, level in zip(predicted.interval("y", 0.9), (0.05, 0.95), strict=True):
        assert_allclose((y < end).mean(axis=0), level, atol=3e-3)
    density = (np.stack([chance, 1 - chance]) * stats.norm.pdf(1.0, means, std)).sum(axis=0).mean(axis=0)
    assert_allclose(predicted.log_predictive("y", np.ones(3)), np.log(density), atol=0.1)
    parts = [part("y") for part in (predicted.noise, predicted.experts, predicted.routing)]
    assert_allclose(sum(parts), predicted["y"].var)
    assert_allclose(parts[2], np.where(first, *means.mean(axis=1)).var(axis=0), rtol=0.1, atol=2e-3)


def test_under_a_note_a_prediction_is_still_the_mixture():
    graph = experts(np.vstack([X, NEW]), np.append(Y, [np.nan] * 3))
    result = infer(graph, iterations=3)
    posterior, v = result.corrected(), result["v"]
    assert not posterior.applies and posterior["y"].family == "mixture"
    nodes = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)[:, None]
    chance = expit(NEW @ v.mean + nodes * np.sqrt(np.einsum("ni,ij,nj->n", NEW, v.cov, NEW))).mean(axis=0)
    first, second = result["w"].mean @ NEW.T
    assert_allclose(posterior["y"].mean[-3:], chance * first + (1 - chance) * second, atol=1e-3)
    assert_allclose(posterior["leaf"].probabilities[:-3], result["leaf"].probabilities[:-3])


@pytest.mark.parametrize("leaves", ["bernoulli", "poisson"])
def test_discrete_leaves_are_mixed_with_the_mean_probabilities(fitted, leaves):
    source, weights = fitted.corrected(), np.array([[1.0, 0.3], [-1, 0.2]])
    predicted = infer(experts(NEW, np.full(3, np.nan), leaves=leaves), fixed={"v": source["v"], "w": weights})
    posterior, v = (
        predicted.corrected(),
        np.random.default_rng(2).multivariate_normal(source["v"].mean, source["v"].cov, 10**5),
    )
    chance, means = expit(v @ NEW.T).mean(axis=0), (expit if leaves == "bernoulli" else np.exp)(weights @ NEW.T)
    zero = 1 - means if leaves == "bernoulli" else np.exp(-means)
    assert_allclose(posterior["y"].mean, chance * means[0] + (1 - chance) * means[1], rtol=5e-3)
    assert_allclose(
        np.exp(posterior.log_predictive("y", np.zeros(3))), chance * zero[0] + (1 - chance) * zero[1], atol=2e-3
    )


def test_new_labels_are_averaged_over_the_joint_belief():
    source = infer(labelled(X[:30], LABELS[:30])).corrected()
    predicted = infer(labelled(NEW, [None] * 3), fixed={"w": source["w"]}).corrected()
    w = np.random.default_rng(3).multivariate_normal(source["w"].mean.ravel(), source.covariance("w").values, 10**5)
    chances = softmax(w.reshape(-1, 3, 2) @ NEW.T * np.array([0, 1, 1])[:, None], axis=1)
    assert_allclose(predicted["label"].probabilities, chances.mean(axis=0).T, atol=0.01)
    assert_allclose(predicted.probability_std("label"), chances.std(axis=0).T, atol=0.015)
    with pytest.raises(GraphError, match="route or choice"):
        predicted.probability_std("w")
