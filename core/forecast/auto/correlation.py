"""The adjustment for correlated errors.

Adding precisions is right for independent errors. An error that experts share makes them look more alike than they
are, and near copies get counted several times. So each precision γ becomes factor·γ^power, with one power for all.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize

from core.forecast.rows import Array, Rows
from core.forecast.statistics import blended, effective_rows, mean_present, softmax

COPY_DISTANCE = 1e-6
MAX_POWER = 8.0
MAX_LOG_FACTOR = 12.0


def copies_discount(rows: Rows) -> Array:
    """The log factors by which exact copies of one expert share its weight. Near copies are handled below."""
    errors = rows.predictions - rows.targets
    size = mean_present(errors**2, (1, 2)) + 1e-9
    apart = np.array([mean_present((errors - expert_errors) ** 2, (1, 2), default=np.inf) for expert_errors in errors])
    return -np.log(np.maximum(np.exp(-apart / (COPY_DISTANCE * np.minimum.outer(size, size))).sum(axis=1), 1.0))


def correlation_adjustment(scores: Array, rows: Rows, adjustment_std: float) -> tuple[float, Array]:
    """The power and log factors with the least squared error, under a prior of standard deviation `adjustment_std`."""
    if not adjustment_std:
        return 1.0, np.zeros(len(scores))
    errors, present = np.nan_to_num(rows.predictions - rows.targets), rows.present
    plain = blended(softmax(scores, present), errors)
    sample_size = np.mean([effective_rows(column) for column in plain.T[:8]]) * np.sqrt(plain.shape[1])
    prior_stds = adjustment_std * np.append(0.5, np.ones(len(scores)))

    def objective(standard: Array) -> tuple[float, Array]:
        log_power, *log_factors = standard * prior_stds
        sharpened = np.exp(log_power) * scores
        shares = softmax(sharpened + np.array(log_factors)[:, None], present)
        error = blended(shares, errors)
        total = (error**2).sum() + 1e-9 * error.size
        slopes = sample_size / total * shares * np.einsum("knd,nd->kn", errors - error, error)
        gradient = np.append((slopes * sharpened).sum(), slopes.sum(axis=1)) * prior_stds
        return sample_size / 2 * np.log(total) + standard @ standard / 2, gradient + standard

    limits = np.append(np.log(MAX_POWER), np.full(len(scores), MAX_LOG_FACTOR)) / prior_stds
    bounds = np.column_stack([-limits, limits])
    found = (
        minimize(objective, np.zeros(len(prior_stds)), jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-11).x
        * prior_stds
    )
    return float(np.exp(found[0])), found[1:]
