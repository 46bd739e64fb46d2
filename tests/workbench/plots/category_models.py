"""Small graphs with categories, probabilities and precision matrices."""

import numpy as np

from core import Model

CENTRES = np.array([[0.0, 10.0, -3.0], [6.0, 30.0, 3.0]])
COVARIANCE = np.array([[1.0, 1.6, 0.0], [1.6, 4.0, 0.0], [0.0, 0.0, 0.25]])
STAY = np.array([[0.9, 0.1], [0.3, 0.7]])


def blobs(rows=200):
    """The first half of the rows are the first cluster's."""
    noise = np.random.default_rng(0).multivariate_normal(np.zeros(3), COVARIANCE, rows)
    return CENTRES.repeat(rows // 2, axis=0) + noise


def mixture(y, components=2, alpha=1.0, unit=1.0):
    m, dim = Model(), y.shape[1] if y.ndim > 1 else None
    m.plate("cluster", components)
    z, p = m.category("z", "cluster", plates="obs"), m.probabilities("p", "cluster")
    mu, tau = m.gaussian("mu", "cluster", dim=dim), m.precision("tau", "cluster", dim=dim)
    m.dirichlet(p=p, alpha=alpha)
    m.categorical(y=z, p=p)
    m.normal(y=mu, mu=0, tau=1e-4 / unit**2)
    if dim:
        m.wishart(precision=tau, df=dim, rate=np.eye(dim) * unit**2)
    else:
        m.gamma(tau, 1, unit**2)
    m.normal(y=m.data("y", y * unit, "obs"), mu=m.pick(mu, z), tau=m.pick(tau, z))
    return m.graph()


def regimes(steps=120):
    random, states = np.random.default_rng(1), [0]
    while len(states) < steps:
        states.append(int(random.random() < STAY[states[-1], 1]))
    return 3.0 * np.array(states) + random.normal(size=steps)


def hidden_markov(y):
    m = Model()
    m.plate("state", 2)
    s, first = m.category("s", "state", plates="time"), m.category("first", "state")
    matrix, mu = m.probabilities("A", "state", plates="state"), m.gaussian("mu", "state")
    m.categorical(y=first, p=[0.5, 0.5])
    m.dirichlet(p=matrix, alpha=1)
    m.normal(y=mu, mu=0, tau=0.01)
    m.categorical(y=s, p=m.pick(matrix, m.previous(s, "time", first=first)))
    m.normal(y=m.data("y", y, "time"), mu=m.pick(mu, s), tau=1)
    return m.graph()


def umbrellas(seen):
    m = Model()
    m.plate("weather", ["dry", "wet"])
    sky, first = m.category("sky", "weather", plates="day"), m.category("first", "weather")
    m.table(y=first, p=[0.5, 0.5])
    m.table(y=sky, given=m.previous(sky, "day", first=first), p=STAY)
    m.table(y=m.data("umbrella", seen, "day"), given=sky, p=[[0.2, 0.8], [0.9, 0.1]])
    return m.graph()


def coin(heads=(7,), a=2, b=3):
    m = Model()
    theta = m.probability("θ")
    m.beta(p=theta, a=a, b=b)
    m.binomial(y=m.data("heads", heads, "obs"), p=theta, trials=10)
    return m.graph()


def sprinkler(**options):
    m = Model(**options)
    rain, hose, wet = (m.category(name, ["no", "yes"]) for name in ("rain", "hose", "wet"))
    m.table(y=rain, p=[0.8, 0.2])
    m.table(y=hose, p=[0.5, 0.5])
    m.table(y=wet, given=(rain, hose), p=[[[1, 0], [0.1, 0.9]], [[0.2, 0.8], [0, 1]]])
    return m.graph()


def two_lines(rows=80):
    random, m = np.random.default_rng(2), Model()
    x = random.uniform(1, 4, rows)
    m.plate("line", 2)
    z, w = m.category("z", "line", plates="obs"), m.gaussian("w", "line")
    m.categorical(y=z, p=[0.5, 0.5])
    m.normal(y=w, mu=0, tau=0.01)
    y = x * np.resize([-1, 2], rows) + random.normal(0, 0.3, rows)
    m.softdot(z=m.data("y", y, "obs"), w=m.pick(w, z), phi=m.data("x", x, "obs"), tau=10)
    return m.graph()
