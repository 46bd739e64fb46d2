"""Ten models of real tables whose true posteriors are known. Each function takes its table as a DataFrame."""

import numpy as np

from core import Model


def _precision(m, name, alpha, beta):
    tau = m.precision(name)
    m.gamma(gamma=tau, alpha=alpha, beta=beta)
    return tau


def _gaussian(m, name, mu, tau, plates=(), dim=None):
    x = m.gaussian(name, plates, dim)
    m.normal(y=x, mu=mu, tau=tau)
    return x


def _features(m, name, *columns):
    return m.data(name, np.column_stack([np.ones(len(columns[0])), *columns]), "obs")


def _exp(m, z, plates="obs"):
    gamma = m.precision("gamma", plates)
    m.exp(z=z, gamma=gamma)
    return gamma


def radon(table, structured=True):
    m = Model(structured=structured)
    county = m.index("county", table.county, "obs")
    a = _gaussian(m, "a", _gaussian(m, "mu", 0, 0.01), _precision(m, "tau_a", 1, 0.1), "county")
    mean = m.pick(a, county) + _gaussian(m, "b", 0, 0.01) * m.data("floor", table.floor, "obs")
    m.normal(y=m.data("y", table.log_radon, "obs"), mu=mean, tau=_precision(m, "tau_y", 1, 0.1))
    return m.graph()


def sleep(table, structured=True):
    m = Model(structured=structured)
    subject, day = m.index("subject", table.subject, "obs"), m.data("day", table.day, "obs")
    u = _gaussian(m, "u", 0, _precision(m, "tau_u", 1, 100), "subject")
    v = _gaussian(m, "v", 0, _precision(m, "tau_v", 1, 10), "subject")
    line = m.dot(_gaussian(m, "b", 0, 1e-6, dim=2), _features(m, "phi", table.day))
    mean = m.add(line, m.pick(u, subject), m.pick(v, subject) * day)
    m.normal(y=m.data("y", table.reaction, "obs"), mu=mean, tau=_precision(m, "tau_y", 1, 100))
    return m.graph()


def schools(table, structured=True):
    m = Model(structured=structured)
    theta = _gaussian(m, "theta", _gaussian(m, "mu", 0, 1e-4), _precision(m, "tau", 0.5, 0.5), "school")
    m.normal(y=m.data("y", table.effect, "school"), mu=theta, tau=m.clamp("p", table.standard_error**-2.0, "school"))
    return m.graph()


def nile(table, structured=True):
    m = Model(structured=structured)
    x = m.gaussian("x", "time")
    earlier = m.previous(x, "time", first=_gaussian(m, "x0", 1000, 1e-6))
    m.normal(y=x, mu=earlier, tau=_precision(m, "tau_x", 2, 2000))
    m.normal(y=m.data("y", table.flow, "time"), mu=x, tau=_precision(m, "tau_y", 2, 20000))
    return m.graph()


def volatility(table, structured=True):
    m = Model(structured=structured)
    z = m.gaussian("z", "time")
    earlier = m.previous(z, "time", first=_gaussian(m, "z0", 0, 0.25))
    m.normal(y=z, mu=earlier, tau=_precision(m, "tau_z", 2, 0.02))
    m.normal(y=m.data("y", table.change, "time"), mu=0, tau=_exp(m, z, "time"))
    return m.graph()


def epilepsy(table, structured=True):
    m = Model(structured=structured)
    phi = _features(m, "phi", table.log_base, table.treatment == "progabide", table.log_age)
    u = _gaussian(m, "u", 0, _precision(m, "tau_u", 1, 0.1), "subject")
    score = m.dot(_gaussian(m, "b", 0, 0.01, dim=4), phi) + m.pick(u, m.index("subject", table.subject, "obs"))
    m.poisson(y=m.data("y", table.seizures, "obs"), gamma=_exp(m, score))
    return m.graph()


def wells(table, structured=True):
    m = Model(structured=structured)
    score = m.dot(_gaussian(m, "b", 0, 0.01, dim=3), _features(m, "phi", table.distance, table.arsenic))
    m.bernoulli(y=m.data("y", table.switched, "obs"), z=score)
    return m.graph()


def motorcycle(table, structured=True):
    def bumps(count):
        centres, width = np.linspace(table.ms.min(), table.ms.max(), count, retstep=True)
        return _features(m, f"B{count}", *np.exp(-0.5 * ((table.ms.to_numpy() - centres[:, None]) / width) ** 2))

    m = Model(structured=structured)
    mean = m.dot(_gaussian(m, "w", 0, 1e-4, dim=16), bumps(15))
    score = m.dot(_gaussian(m, "v", 0, 0.04, dim=7), bumps(6))
    m.normal(y=m.data("y", table.acceleration, "obs"), mu=mean, tau=_exp(m, score))
    return m.graph()


def gate_soft(table, structured=True, tau=1.0):
    m = Model(structured=structured)
    predictions, z = m.data("y_hat", [table.A, table.B], ("expert", "obs")), m.gaussian("z", ("expert", "obs"))
    m.softdot(z=z, w=_gaussian(m, "w", 0, 0.1, "expert", 2), phi=_features(m, "phi", table.x), tau=tau)
    m.normal(y=m.data("y", table.y, "obs"), mu=predictions, tau=_exp(m, z, ("expert", "obs")))
    return m.graph()


def gate_sharp(table, structured=True):
    return gate_soft(table, structured, tau=1000.0)


MODELS = {
    model.__name__: model
    for model in (radon, sleep, schools, nile, volatility, epilepsy, wells, motorcycle, gate_soft, gate_sharp)
}
