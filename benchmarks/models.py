"""The graphs and data that the engine is timed on."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from core import Graph, Model
from core.graph import LinkRule
from core.graph.data import Array

Ensemble = tuple[Array, Array, Array]
"""Targets (row), forecasts (expert, row) and features (row, feature) with the constant first."""


def read_ensemble(path: Path) -> Ensemble:
    """The `fit` rows of a table with the columns split, y, seven experts and then the features."""
    lines = [line.partition(",")[2] for line in path.read_text().splitlines() if line.startswith("fit,")]
    rows = np.loadtxt(lines, delimiter=",")
    return rows[:, 0], rows[:, 1:8].T.copy(), np.column_stack([np.ones(len(rows)), rows[:, 8:]])


def synthetic(rows: int, experts: int = 7, features: int = 33) -> Ensemble:
    random = np.random.default_rng(0)
    phi = random.standard_normal((rows, features))
    phi[:, 0] = 1
    scores = random.normal(0, features**-0.5, (experts, features)) @ phi.T + random.normal(1, 0.5, (experts, rows))
    y = random.standard_normal(rows)
    return y, y + random.standard_normal((experts, rows)) * np.exp(-scores / 2), phi


def gated_graph(
    y: Array, forecasts: Array, features: Array, link: LinkRule = "joint", tau_prior: tuple[float, float] = (1.0, 1e-3)
) -> Graph:
    """The Dynamic model with the paper's priors."""
    m = Model(link=link)
    w, tau = m.gaussian("w", "expert", features.shape[1]), m.precision("tau", "expert")
    gamma = m.precision("gamma", ("expert", "obs"))
    m.normal(y=w, mu=0.0, tau=0.01)
    m.gamma(tau, *tau_prior)
    m.pi(w=w, phi=m.data("phi", features, "obs"), tau=tau, gamma=gamma)
    m.normal(y=m.data("y", y, "obs"), mu=m.data("y_hat", forecasts, ("expert", "obs")), tau=gamma)
    if link == "paper":
        m.gamma(gamma=(beta := m.precision("beta", "expert")), alpha=1.0, beta=1e3)
        m.gamma(gamma=gamma, alpha=1.0, beta=beta)
    return m.graph()


def regression_graph(targets: Array, features: Array) -> Graph:
    m = Model()
    w, tau = m.gaussian("w", "column", features.shape[1]), m.precision("tau", "column")
    m.normal(y=w, mu=0.0, tau=0.01)
    m.gamma(gamma=tau, alpha=1.0, beta=1.0)
    m.softdot(z=m.data("z", targets, ("column", "obs")), w=w, phi=m.data("phi", features, "obs"), tau=tau)
    return m.graph()
