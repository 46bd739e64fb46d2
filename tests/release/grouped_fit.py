"""The optimum and linear response of `y ~ x + (1 | shop), noise ~ x`, by dense algebra that shares nothing with the
engine. Only the priors' constants come from the graph."""

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from core.formulas import formula_graph
from core.structure import resolve
from tests.release.programs import SHOP_TABLE

_STEP = 1e-4


def _priors():
    """The precision and the mean of each set of coefficients, and the rate in the shops' half-Cauchy."""
    variables = resolve(formula_graph("y ~ x + (1 | shop), noise ~ x", SHOP_TABLE)).variables

    def constant(name, wanted):
        (prior,) = (factor for factor, port in variables[name].factors if port == factor.letter.output)
        return prior.variables[wanted].data.values

    def normal(prefix):
        matrix, name = variables[f"{prefix}to units"].data.values, f"{prefix}scaled"
        return constant(name, "tau") * np.linalg.inv(matrix @ matrix.T), matrix @ constant(name, "mu")

    return normal(""), normal("noise "), constant("shop effect prior rate", "beta")


def reference():
    """The means and standard deviations of the two coefficients, and then of the noise's two."""
    table, ((precision, centre), (noise_precision, noise_centre), rate) = pd.read_csv(SHOP_TABLE), _priors()
    y, x = table.y.to_numpy(), np.column_stack([np.ones(len(table)), table.x])
    design = np.hstack([x, pd.get_dummies(table.shop).to_numpy(float)])

    def means(tilt):
        c, c_cov, tau = np.zeros(2), np.zeros((2, 2)), 1.0
        for _ in range(300):
            weights = np.exp(-2 * x @ c + 2 * (x @ c_cov * x).sum(axis=1))
            cov = np.linalg.inv(block_diag(precision, tau * np.eye(3)) + design.T * weights @ design)
            mean = cov @ (np.append(precision @ centre + tilt[:2], np.zeros(3)) + design.T @ (weights * y))
            tau = 2 / (1 / (rate + tau) + 0.5 * (mean**2 + np.diag(cov))[2:].sum())
            misfit = weights * ((y - design @ mean) ** 2 + (design @ cov * design).sum(axis=1))
            c_cov = np.linalg.inv(noise_precision + 2 * x.T * misfit @ x)
            c = c - c_cov @ (x.T @ (1 - misfit) + noise_precision @ (c - noise_centre) - tilt[2:])
        return np.append(mean[:2], c)

    variances = [(means(tilt) - means(-tilt)) @ tilt / (2 * _STEP**2) for tilt in _STEP * np.eye(4)]
    return means(np.zeros(4)), np.sqrt(variances)
