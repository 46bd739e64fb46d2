"""Small tables and graphs whose right plots are known."""

import numpy as np
import pandas as pd
from scipy import stats

from core import Model, infer
from core.formulas import formula_graph
from core.graph.data import Slider
from workbench.plots import Fitted


def houses(rows=80, seed=0):
    rng = np.random.default_rng(seed)
    area, age = rng.uniform(40, 200, rows), rng.uniform(0, 90, rows)
    price = 195 + 2 * area - 1.3 * age + rng.normal(0, 20, rows)
    return pd.DataFrame({"area": area, "age": age, "junk": rng.normal(size=rows), "price": price})


def shops(seed=1):
    rng = np.random.default_rng(seed)
    shop = np.repeat(np.arange(8), [2, 3, 5, 8, 10, 12, 20, 30])
    x, effect = rng.normal(size=len(shop)), rng.normal(size=8)[shop]
    counts = rng.poisson(np.exp(2 + 0.3 * x + 0.5 * effect))
    y = 3 + x + effect + rng.normal(size=len(shop))
    return pd.DataFrame({"shop": [f"shop {code}" for code in shop], "x": x, "y": y, "k": counts, "yes": 1 * (y > 3)})


def river(years=60, seed=2):
    rng = np.random.default_rng(seed)
    flow = 50 + np.cumsum(rng.normal(0, 2, years)) + rng.normal(0, 3, years)
    return pd.DataFrame({"year": 1901 + np.arange(years), "flow": flow})


def fitted(formula, table, family=None, **options):
    return Fitted(infer(formula_graph(formula, table, family)), **options)


def least_squares(table, columns, outcome, new):
    """The coefficients, their standard errors, and Student's t predictive for the new rows."""
    x, y = np.c_[np.ones(len(table)), table[columns]], table[outcome].to_numpy()
    inverse, degrees = np.linalg.inv(x.T @ x), len(y) - x.shape[1]
    beta = inverse @ x.T @ y
    variance, at = ((y - x @ beta) ** 2).sum() / degrees, np.c_[np.ones(len(new)), new[columns]]
    scale = np.sqrt(variance * (1 + np.einsum("ni,ij,nj->n", at, inverse, at)))
    return beta, np.sqrt(variance * np.diag(inverse)), stats.t(degrees, at @ beta, scale)


def line(x, y, prior=0.01, extra=None):
    """Drawn by hand, with a noise precision of 1 and a slider on the prior's."""
    m = Model("A line")
    features = np.column_stack([np.ones(len(x)), x, *([] if extra is None else [extra])])
    w = m.gaussian("w", dim=features.shape[1])
    m.normal(y=w, mu=0.0, tau=m.clamp("λ", prior, slider=Slider(0.001, 1000, True)))
    m.softdot(z=m.data("y", y, "obs"), w=w, phi=m.data("φ", features, "obs"), tau=1.0)
    return m.graph()


def layer(plot, label):
    (found,) = (candidate for candidate in plot.layers if candidate.label == label)
    return found
