"""The free energy beside −log evidence, and beliefs beside the true posterior, both by quadrature or linear algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from core import Model, infer, sample

Y = np.array([0.3, 1.9, 1.1, -0.4])
GRID = np.linspace(-14, 10, 700)
STEP = GRID[1] - GRID[0]
FIRST, SECOND = GRID[:, None], GRID[None, :]


def normal(y, mean, precision):
    return stats.norm.logpdf(y, mean, precision**-0.5)


def gamma_of_log(log, alpha, beta):
    return stats.loggamma.logpdf(log + np.log(beta), alpha)


def likelihood(mean, precision):
    return sum(normal(y, mean, precision) for y in Y)


def observe(m, mu, tau):
    m.normal(y=m.data("y", Y, "obs"), mu=mu, tau=tau)


def score(m, name="z", structured=False, mu=0.5):
    z = m.gaussian(name)
    m.normal(y=z, mu=mu, tau=2, structured=structured)
    return z


def link(m, z, name="g"):
    gamma = m.precision(name)
    m.exp(z=z, gamma=gamma)
    return gamma


# Each builds a model and gives its log joint density over GRID. The variable "z" runs along the first axis.
def unknown_mean(m):
    observe(m, score(m), 3)
    return normal(GRID, 0.5, 2) + likelihood(GRID, 3)


def unknown_precision(m):
    m.gamma(gamma=(tau := m.precision("t")), alpha=2, beta=3)
    observe(m, 1, tau)
    return gamma_of_log(GRID, 2, 3) + likelihood(1, np.exp(GRID))


def unknown_rate(m):
    m.gamma(gamma=(beta := m.precision("b")), alpha=2, beta=3)
    m.gamma(gamma=1.5, alpha=4, beta=beta)
    return gamma_of_log(GRID, 2, 3) + stats.gamma.logpdf(1.5, 4, scale=np.exp(-GRID))


def structured_chain(m):
    observe(m, score(m, "x", True, score(m)), 3)
    return normal(FIRST, 0.5, 2) + normal(SECOND, FIRST, 2) + likelihood(SECOND, 3)


def clamped_precision_on_a_link(m):
    m.exp(z=score(m, "u", mu=score(m)), gamma=3.0)
    return normal(GRID, 0.5, 2) + normal(np.log(3), GRID, 2) - np.log(3)


def clamped_score_on_a_link(m):
    observe(m, score(m), link(m, 0.7))
    return normal(GRID, 0.5, 2) + likelihood(GRID, np.exp(0.7))


def mean_field_chain(m):
    observe(m, score(m, "x", False, score(m)), 3)
    return structured_chain(Model())


def mean_and_precision(m):
    m.gamma(gamma=(tau := m.precision("t")), alpha=2, beta=3)
    observe(m, score(m), tau)
    return normal(FIRST, 0.5, 2) + gamma_of_log(SECOND, 2, 3) + likelihood(FIRST, np.exp(SECOND))


def one_link(m):
    observe(m, 1, link(m, score(m)))
    return normal(GRID, 0.5, 2) + likelihood(1, np.exp(GRID))


def two_links_on_one_score(m):
    observe(m, 1, link(m, z := score(m)))
    m.gamma(gamma=link(m, z, "other"), alpha=2, beta=1)
    return one_link(Model()) + stats.gamma.logpdf(np.exp(GRID), 2)


def two_links_on_one_precision(m):
    observe(m, 1, gamma := link(m, score(m)))
    m.exp(z=score(m, "other", mu=-1), gamma=gamma)
    return one_link(Model()) + normal(GRID, -1, 2) - GRID


def link_on_a_tree(m, structured=True):
    observe(m, 1, link(m, score(m, "x", structured, score(m))))
    return normal(FIRST, 0.5, 2) + normal(SECOND, FIRST, 2) + likelihood(1, np.exp(SECOND))


def link_into_a_structured_normal(m):
    m.normal(y=(x := m.gaussian("x")), mu=score(m, "u"), tau=link(m, score(m)), structured=True)
    m.normal(y=2.5, mu=x, tau=4)
    return normal(GRID, 0.5, 2) + normal(2.5, 0.5, 1 / (1 / 2 + np.exp(-GRID) + 1 / 4))


def product_of_two(m):
    m.softdot(z=1.2, w=score(m), phi=score(m, "phi"), tau=2)
    return normal(FIRST, 0.5, 2) + normal(SECOND, 0.5, 2) + normal(1.2, FIRST * SECOND, 2)


EXACT = [
    unknown_mean,
    unknown_precision,
    unknown_rate,
    structured_chain,
    clamped_precision_on_a_link,
    clamped_score_on_a_link,
]
APPROXIMATE = [
    mean_field_chain,
    mean_and_precision,
    one_link,
    two_links_on_one_score,
    two_links_on_one_precision,
    link_on_a_tree,
    link_into_a_structured_normal,
    product_of_two,
]


def surprise_and_graph(build):
    log_joint = build(m := Model())
    return -np.log(np.exp(log_joint).sum() * STEP**log_joint.ndim), m.graph()


@pytest.mark.parametrize("build", EXACT)
def test_free_energy_is_minus_log_evidence_where_the_posterior_is_in_the_family(build):
    surprise, graph = surprise_and_graph(build)
    assert infer(graph).free_energy[-1] == pytest.approx(surprise, abs=1e-8)


@pytest.mark.parametrize("build", APPROXIMATE)
def test_free_energy_is_a_close_bound_on_minus_log_evidence(build):
    surprise, graph = surprise_and_graph(build)
    joint, paper = (infer(graph, link=link).free_energy[-1] for link in ("joint", "paper"))
    assert surprise < joint < surprise + 0.3
    assert paper >= joint - 1e-9


def test_a_linked_tree_finds_the_best_joint_gaussian():
    log_joint = link_on_a_tree(m := Model())

    def free_energy(parameters):
        mean, spread, centre, slope, noise = parameters
        z, x = FIRST[::5], SECOND[:, ::5]
        log_q = normal(z, mean, np.exp(-spread)) + normal(x, centre + slope * z, np.exp(-noise))
        return (np.exp(log_q) * (log_q - log_joint[::5, ::5])).sum() * (5 * STEP) ** 2

    result = infer(m.graph())
    best = optimize.minimize(free_energy, [0.3, -1, 0, 0.3, -1.5], tol=1e-6)
    assert result.free_energy[-1] == pytest.approx(best.fun, abs=1e-7)
    assert_allclose([result["z"].mean, np.log(result["z"].var)], best.x[:2], atol=1e-4)


@pytest.mark.parametrize("build", [unknown_mean, structured_chain, clamped_precision_on_a_link, *APPROXIMATE])
def test_the_sampler_has_the_true_mean_and_spread(build):
    weights = np.exp(build(m := Model())).reshape(len(GRID), -1).sum(axis=1)
    mean = np.average(GRID, weights=weights)
    std = np.average((GRID - mean) ** 2, weights=weights) ** 0.5
    draws = sample(m.graph(), draws=400, warmup=50, chains=64, keep=["z"])
    assert draws.converged
    assert draws["z"].mean() == pytest.approx(mean, abs=0.04 * std)
    assert draws["z"].std() == pytest.approx(std, rel=0.025)


def test_a_plated_hierarchy_of_vectors_is_the_exact_gaussian():
    random = np.random.default_rng(1)
    groups, rows, dim = 3, 4, 2
    phi, y, couplings = random.normal(size=(groups, rows, dim)), random.normal(size=(groups, rows)), [0.5, 2, 9]
    m = Model()
    top, w = m.gaussian("top", dim=dim), m.gaussian("w", "group", dim=dim)
    m.normal(y=top, mu=0, tau=0.3)
    m.normal(y=w, mu=top, tau=m.clamp("k", couplings, "group"), structured=True)
    m.softdot(z=m.data("y", y, ("group", "obs")), w=w, phi=m.data("phi", phi, ("group", "obs")), tau=4)
    result = infer(m.graph())

    prior = np.kron(1 / 0.3 + np.diag([0, *np.reciprocal(np.array(couplings, float))]), np.eye(dim))
    design = np.einsum("gh,grd->grhd", np.eye(groups + 1)[1:], phi).reshape(groups * rows, -1)
    cov = np.linalg.inv(np.linalg.inv(prior) + 4 * design.T @ design)
    mean, blocks = (4 * cov @ design.T @ y.ravel()).reshape(-1, dim), cov.reshape(groups + 1, dim, groups + 1, dim)
    assert_allclose(np.vstack([result["top"].mean, result["w"].mean]), mean)
    assert_allclose([result["top"].cov, *result["w"].cov], np.einsum("gigj->gij", blocks))
    marginal = stats.multivariate_normal(cov=design @ prior @ design.T + np.eye(groups * rows) / 4)
    assert result.free_energy[-1] == pytest.approx(-marginal.logpdf(y.ravel()), abs=1e-9)
    draws = sample(m.graph(), draws=300, warmup=1, chains=64)["w"].reshape(-1, groups * dim)
    assert_allclose(np.cov(draws.T), cov[dim:, dim:], atol=0.04 * cov[dim:, dim:].max())


@pytest.mark.parametrize("coupling", [1e6, 1e12, 1e18])
def test_a_linked_tree_bears_any_coupling(coupling):
    """So strong a normal makes its two ends one variable, which a lone link solves."""

    def run(tied):
        m = Model()
        z, gamma = m.gaussian("z"), m.precision("γ")
        x = m.gaussian("x") if tied else z
        m.normal(y=x, mu=0.5, tau=0.7)
        if tied:
            m.normal(y=z, mu=x, tau=coupling, structured=True)
        m.exp(z=z, gamma=gamma)
        observe(m, 0.0, gamma)
        return infer(m.graph())

    tree, lone = run(tied=True), run(tied=False)
    assert tree.converged
    assert_allclose([tree["z"].mean, tree["z"].var], [lone["z"].mean, lone["z"].var], rtol=1e-6)
