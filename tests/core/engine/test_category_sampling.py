"""The sampler on categories, gates, probabilities and precision matrices, against exact posteriors."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

from core import Model, sample
from core.linear.ordering import TooLarge
from core.sampling.diagnostics import effective_sample_size
from core.structure.ground import Ground
from tests.core.engine.test_category_messages import EMISSION, FIRST, SEEN, TRANSITION, WET, chain, sprinkler


def draw(graph, draws=150):
    return sample(graph, draws, warmup=30, chains=32)


def assert_mean(draws, expected):
    """Within four and a half standard errors."""
    draws = 1.0 * draws
    error = draws.std(axis=(0, 1)) / np.sqrt(effective_sample_size(draws))
    np.testing.assert_array_less(np.abs(draws.mean(axis=(0, 1)) - expected), 4.5 * error + 1e-9)


@pytest.mark.parametrize("options", [{}, {"loopy": True}])
def test_a_chain_is_drawn_whole(options):
    paths = np.array(list(product(range(3), repeat=len(SEEN))))
    weights = (FIRST @ TRANSITION)[paths[:, 0]] * TRANSITION[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    for step, seen in enumerate(SEEN):
        weights = weights * (1 if seen is None else EMISSION[paths[:, step], "ab".index(seen)])
    weights /= weights.sum()
    draws = draw(chain(**options), 60)
    assert draws["s"].shape == (32, 60, len(SEEN))
    assert_mean(draws["s"], weights @ paths)
    assert_mean(np.diff(draws["s"]) == 0, weights @ (np.diff(paths) == 0))
    assert_mean(draws["y"][..., 2], weights @ EMISSION[paths[:, 2], 1])


@pytest.mark.parametrize("fits", [True, False])
def test_a_mean_field_network_is_sampled_from_its_true_posterior(fits, monkeypatch):
    def refuse(_):
        raise TooLarge

    if not fits:
        monkeypatch.setattr(Ground, "elimination", property(refuse))
    joint = np.einsum("cr,cs,rs->rs", [[0.8, 0.2], [0.2, 0.8]], [[0.5, 0.5], [0.9, 0.1]], WET[..., 1])
    draws = draw(sprinkler(structured=False))
    assert_mean((2 * draws["rain"] + draws["sprinkler"])[..., None] == np.arange(4), joint.ravel() / joint.sum())


def test_a_mixture_and_what_lies_beyond_its_gate():
    y, prior, alpha = np.array([-1.5, 0.3, 2.0, 0.9, np.nan]), np.array([-1.0, 1.5]), np.array([1.0, 2.0])
    model = Model()
    model.plate("cluster", 2)
    z, p, mu = (
        model.category("z", "cluster", plates="row"),
        model.probabilities("p", "cluster"),
        model.gaussian("mu", "cluster"),
    )
    model.dirichlet(p=p, alpha=alpha)
    model.categorical(y=z, p=p)
    model.normal(y=mu, mu=model.data("prior", prior, "cluster"), tau=1)
    model.normal(y=model.data("y", y, "row"), mu=model.pick(mu, z, name="centre"), tau=1)
    states = np.array(list(product(range(2), repeat=5)))
    weights, means, counts = [], [], []
    for state in states:
        member, count = np.eye(2)[state[:4]], np.bincount(state, minlength=2)
        evidence = stats.multivariate_normal(member @ prior, member @ member.T + np.eye(4)).pdf(y[:4])
        weights.append(evidence / stats.dirichlet(alpha + count).pdf([0.5, 0.5]))
        means.append((prior + y[:4] @ member) / (1 + member.sum(axis=0)))
        counts.append(count)
    weights, draws = np.array(weights) / np.sum(weights), draw(model.graph())
    centres = np.take_along_axis(np.array(means), states, axis=1)
    assert_mean(draws["z"], weights @ states)
    assert_mean(draws["mu"], weights @ means)
    assert_mean(draws["p"], weights @ (alpha + counts) / 8)
    assert_mean(draws["y"][..., 4] * draws["z"][..., 4], weights @ (centres[:, 4] * states[:, 4]))
    np.testing.assert_array_equal(draws["centre"], np.take_along_axis(draws["mu"], draws["z"], axis=-1))


def test_a_count_beyond_a_gate_follows_the_drawn_state():
    model = Model()
    model.plate("coin", 2)
    z, p = model.category("z", "coin", plates="row"), model.probability("p", "coin")
    model.categorical(y=z, p=[0.5, 0.5])
    model.beta(p=p, a=model.data("a", [2.0, 30.0], "coin"), b=10)
    model.binomial(y=model.data("heads", [7, np.nan], "row"), p=model.pick(p, z), trials=10)
    a, draws = np.array([2, 30]), draw(model.graph(), 60)
    first = stats.betabinom(10, a, 10).pmf(7) / stats.betabinom(10, a, 10).pmf(7).sum()
    means = first * (a + 7) / (a + 20) + (1 - first) * a / (a + 10)
    assert_mean(draws["p"], means)
    assert_mean(draws["heads"][..., 1] * draws["z"][..., 1], 5 * means[1])


@pytest.mark.parametrize("gated", [False, True])
def test_partly_missing_vectors_under_a_learned_matrix(gated):
    """With the first component always there, its variance and the regression on it are independent and conjugate."""
    y = np.array([[1.0, 1.4], [-0.8, -0.5], [0.3, 0.9], [2.0, np.nan], [-1.5, np.nan], [0.7, np.nan]])
    model, df = Model(), 8
    precision = picked = model.precision("L", *["cluster"] * gated, dim=2)
    if gated:
        model.plate("cluster", 2)
        model.categorical(y=(z := model.category("z", "cluster", plates="row")), p=[1, 0])
        picked = model.pick(precision, z)
    model.wishart(precision=precision, df=df, rate=np.eye(2))
    model.normal(y=model.data("y", y, "row"), mu=0, tau=picked)
    draws = draw(model.graph())
    matrix, scatter = draws["L"][:, :, 0] if gated else draws["L"], np.eye(2) + y[:3].T @ y[:3]
    slope, rest = scatter[0, 1] / scatter[0, 0], np.linalg.det(scatter) / scatter[0, 0]
    assert_mean(matrix[..., 1, 1], (df + 3) / rest)
    assert_mean(matrix[..., 1, 1] ** 2, (df + 3) * (df + 5) / rest**2)
    assert_mean(1 / np.linalg.inv(matrix)[..., 0, 0], (df - 1 + 6) / (1 + y[:, 0] @ y[:, 0]))
    assert_mean(draws["y"][:, :, 3, 1], 2 * slope)
    assert_mean((draws["y"][:, :, 3, 1] - 2 * slope) ** 2, rest / (df + 1) * (1 + 4 / scatter[0, 0]))
    assert (draws["y"][..., 0] == y[:, 0]).all()
