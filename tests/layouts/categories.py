"""Small graphs with each letter for categories, probabilities and precision matrices."""

import numpy as np

from core import Model


def sprinkler(**settings):
    m = Model("Sprinkler", **settings)
    cloudy, rain, wet = (m.category(name, ["no", "yes"]) for name in ("cloudy", "rain", "wet"))
    hose = m.category("hose", ["off", "a little", ">=5"])
    m.table(cloudy, p=[0.4, 0.6])
    m.table(rain, cloudy, [[0.8, 0.2], [0.3, 0.7]])
    m.table(hose, cloudy, [[0.5, 0.3, 0.2], [0.9, 0.1, 0.0]])
    m.table(wet, (rain, hose), [[[1, 0], [0.4, 0.6], [0.2, 0.8]], [[0.1, 0.9], [0.05, 0.95], [0.01, 0.99]]])
    return m.graph()


def random_network(size, seed):
    random, m, made = np.random.default_rng(seed), Model(), []
    for number in range(size):
        parents = [made[n] for n in random.permutation(number)[: random.integers(min(number, 1), 5)]]
        made.append(m.category(f"x{number}", 2))
        m.table(made[-1], parents, random.dirichlet([1, 1], [2] * len(parents)))
    return m.graph()


def parity():
    m = Model()
    a, b, c = (m.category(name, 2) for name in "abc")
    m.potential(a, b, c, values=np.indices((2, 2, 2)).sum(axis=0) % 2)
    m.potential(a, values=[1, 3])
    m.categorical(b, [0.2, 0.8])
    return m.graph()


def coin(trials=None):
    m = Model()
    m.beta(bias := m.probability("bias"), 2, 1)
    m.binomial(m.data("heads", [1, 0, 1, np.nan], "toss"), bias, trials)
    return m.graph()


def die():
    m = Model()
    m.plate("face", ["low", "middle", "high"])
    m.dirichlet(p := m.probabilities("p", "face"), [1, 2, 3])
    m.categorical(m.data("throw", ["high", "low", None, "high"], "obs"), p)
    return m.graph()


def mixture(gaps=False):
    y = np.random.default_rng(0).normal(size=(30, 2)) + 6 * (np.arange(30) % 3 == 0)[:, None]
    if gaps:
        y[0], y[1, 0] = np.nan, np.nan
    m = Model()
    m.plate("cluster", 2)
    z, p = m.category("z", "cluster", "obs"), m.probabilities("p", "cluster")
    mean, precision = m.gaussian("μ", "cluster", dim=2), m.precision("Λ", "cluster", dim=2)
    m.dirichlet(p, 1)
    m.categorical(z, p)
    m.normal(mean, 0, 0.01)
    m.wishart(precision, 3, [[2, 0.5], [0.5, 1]])
    m.normal(m.data("y", y, "obs"), m.pick(mean, z, name="centre"), m.pick(precision, z))
    return m.graph()


def hidden_markov(**settings):
    y = np.random.default_rng(0).normal(size=24) + 6 * (np.arange(24) // 4 % 2)
    m = Model(**settings)
    m.plate("state", ["calm", "busy"])
    s, first, rows = m.category("s", "state", "time"), m.category("s₀", "state"), m.probabilities("A", "state", "state")
    mean, precision = m.gaussian("μ", "state"), m.precision("τ", "state")
    m.categorical(first, [0.5, 0.5])
    m.dirichlet(rows, 1)
    m.normal(mean, 0, 0.01)
    m.gamma(precision, 1, 1)
    m.categorical(s, m.pick(rows, m.previous(s, "time", first)))
    m.normal(m.data("y", y, "time"), m.pick(mean, s), m.pick(precision, s))
    return m.graph()


def tabled_chain():
    m = Model()
    m.plate("coat", ["off", "on"])
    sky = m.category("sky", ["dry", "wet"], "day")
    m.table(sky, m.previous(sky, "day", "dry"), [[0.7, 0.3], [0.4, 0.6]])
    m.table(m.data("coat", ["on", None, "off", "on"], "day"), sky, [[0.9, 0.1], [0.2, 0.8]])
    return m.graph()


def with_categories():
    return {
        "sprinkler": sprinkler().with_evidence({"wet": "yes", "hose": ">=5"}),
        "loopy": sprinkler(loopy=True).with_evidence({"wet": "yes"}),
        "parity": parity(),
        "coin": coin(),
        "trials": coin(3),
        "die": die(),
        "mixture": mixture(),
        "gaps": mixture(gaps=True),
        "markov": hidden_markov(),
        "chain": tabled_chain(),
    }
