"""Every letter's energy against quadrature of its density, and its every message against that energy's gradient.

A new letter of Gaussians and precisions is covered as soon as it is in KINDS and its density is in LOG_DENSITY.
"""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import expit

from core import Gamma, Gaussian, LogNormal, Point
from core.letters import KINDS, Letter
from core.letters.kind import Copies

LOG_DENSITY = {
    "softdot": lambda z, w, phi, tau: stats.norm.logpdf(z[:, 0], (w * phi).sum(axis=1), tau[:, 0] ** -0.5),
    "normal": lambda y, mu, tau: stats.norm.logpdf(y, mu, tau**-0.5).sum(axis=1),
    "gamma": lambda gamma, alpha, beta: stats.gamma.logpdf(gamma, alpha, scale=1 / beta)[:, 0],
    "poisson": lambda y, gamma, exposure: stats.poisson.logpmf(y, exposure * gamma)[:, 0],
    "bernoulli": lambda y, z, trials: stats.binom.logpmf(y, trials, expit(z))[:, 0],
}
LETTERS = [
    kind
    for kind in KINDS.values()
    if isinstance(kind, Letter)
    and not kind.deterministic
    and all(spec.family in ("gaussian", "gamma", "shape", "discrete") for spec in kind.ports)
]
PORTS = [(letter, spec) for letter in LETTERS for spec in letter.ports if spec.family in ("gaussian", "gamma")]
DIM = 2


def random_belief(spec, shape, vector, random, latent=False):
    if spec.constraint:  # A count, or a number of trials that no count exceeds.
        return Point(random.integers(4, size=shape) + 3.0 * (not spec.output))
    if spec.family != "gaussian":
        first, second = random.uniform(2, 4, (2, *shape))
        options = [Gamma(first, second), LogNormal(first - 3, second / 10), Point(first)]
        return options[2 if spec.family == "shape" else 0 if latent else random.integers(3)]
    if spec.scalar or not vector:
        mean = random.normal(size=shape)
        return Gaussian(mean, random.uniform(0.5, 2, shape)) if latent or random.integers(3) else Point(mean)
    mean, root = random.normal(size=(*shape, DIM)), random.normal(size=(*shape, DIM, DIM))
    options = [
        Gaussian(mean, root @ root.mT + np.eye(DIM)),
        Gaussian(mean, random.uniform(0.5, 2, mean.shape), diagonal=True),
        Gaussian(mean, random.uniform(0.5, 2, (*shape, 1)), diagonal=True),
        Point(mean, vector=True),
    ]
    return options[0 if latent else random.integers(4)]


def nodes_and_weights(belief, quadratic):
    """A quadrature rule for one copy, as rows of values."""
    if isinstance(belief, Point):
        return belief.mean.reshape(1, -1), np.ones(1)
    if isinstance(belief, Gaussian) and not quadratic:
        nodes, weights = np.polynomial.hermite_e.hermegauss(120)
        kept = np.abs(nodes) < 9
        return belief.mean + belief.std * nodes[kept, None], weights[kept] / weights.sum()
    if isinstance(belief, Gaussian):
        size = belief.mean.size  # Two points a side are exact for a log-density that is quadratic in each port.
        corners = np.array(list(itertools.product((-1.0, 1.0), repeat=size)))
        root = np.linalg.cholesky(belief.cov.reshape(size, size))
        return belief.mean.ravel() + corners @ root.T, np.full(len(corners), 1 / len(corners))
    logs = np.linspace(-14, 5, 150)
    if isinstance(belief, Gamma):
        weights = stats.gamma.pdf(np.exp(logs), belief.shape, scale=1 / belief.rate) * np.exp(logs)
    else:
        weights = stats.norm.pdf(logs, belief.mean_log, belief.var_log**0.5)
    return np.exp(logs)[:, None], weights / weights.sum()


@pytest.mark.parametrize("letter", LETTERS, ids=lambda letter: letter.name)
@pytest.mark.parametrize("seed", range(12))
def test_energy_is_the_expected_negative_log_density(letter, seed):
    random = np.random.default_rng(seed)
    q = {spec.name: random_belief(spec, (1,), seed % 2, random) for spec in letter.ports}
    rules = [nodes_and_weights(belief, port != letter.site) for port, belief in q.items()]
    picks = np.indices([len(weights) for _, weights in rules]).reshape(len(rules), -1)
    values = {port: nodes[pick] for port, (nodes, _), pick in zip(q, rules, picks, strict=True)}
    weights = np.prod([weights[pick] for (_, weights), pick in zip(rules, picks, strict=True)], axis=0)
    assert_allclose(letter.energy(q, Copies((1,)), (1,)), -weights @ LOG_DENSITY[letter.name](**values), rtol=1e-8)


def expected_log_message(message, belief):
    if isinstance(belief, Gamma):
        return (message.a * belief.mean_log - message.b * belief.mean).sum()
    if not belief.vector:
        return (message.xi * belief.mean - 0.5 * message.precision * (belief.mean**2 + belief.var)).sum()
    second_moment = belief.cov + belief.mean[..., :, None] * belief.mean[..., None, :]
    return (message.xi * belief.mean).sum() - 0.5 * (message.matrix * second_moment).sum()


def numerical_gradient(function, belief):
    parameters = [belief.shape, belief.rate] if isinstance(belief, Gamma) else [belief.mean, belief.spread]
    gradient = []
    for which, array in enumerate(parameters):
        for index in np.ndindex(array.shape):
            step = np.zeros_like(array)
            step[index] = 1e-5
            if which and getattr(belief, "form", "") == "full":
                step = step + step.mT
            up, down = ([part + sign * step if part is array else part for part in parameters] for sign in (1, -1))
            gradient.append((function(type(belief)(*up)) - function(type(belief)(*down))) / 2e-5)
    return gradient


@pytest.mark.parametrize(("letter", "target"), PORTS, ids=lambda item: item.name)
@pytest.mark.parametrize("seed", range(16))
def test_message_is_the_gradient_of_the_free_energy(letter, target, seed):
    """Over random plates for each port, with and without vectors and missing copies."""
    random = np.random.default_rng(seed)
    over, vector = (2, 5), seed % 2
    shapes = {spec.name: tuple(n if random.integers(2) else 1 for n in over) for spec in letter.ports}
    q = {s.name: random_belief(s, shapes[s.name], vector, random, latent=s is target) for s in letter.ports}
    present = np.array([[1.0, 0, 1, 1, 0]]) if seed % 4 > 1 else None
    message = letter.message(target.name, q, Copies(over, present), shapes[target.name])

    def energy(belief):
        return letter.energy(q | {target.name: belief}, Copies(over, present), (1, 1)).sum()

    implied = numerical_gradient(lambda belief: -expected_log_message(message, belief), q[target.name])
    assert_allclose(numerical_gradient(energy, q[target.name]), implied, rtol=1e-6, atol=1e-6)
