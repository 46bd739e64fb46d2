"""The usual ways to combine forecasts online. None of them is a graph; they are what Drifting is compared with.

Predictions are (expert, row, dimension) and targets (row, dimension), without gaps. Row t is forecast from the truths
of the rows up to t − delay.
"""

from __future__ import annotations

import bisect

import numpy as np
from scipy.signal import lfilter

# Each is the best of a few tried on the `choosing` series.
DISCOUNT = 0.99
ACI_STEP = 0.005
"""The step for a delay of 1. It is divided by the delay, because a miss is then repeated in about that many rows."""
ACI_WINDOW = 5000


def mlpol(predictions: np.ndarray, targets: np.ndarray, delay: int) -> np.ndarray:
    """Polynomially weighted averages with a learning rate for each expert, on the gradient of the squared error.

    The rule is that of Gaillard, Stoltz and van Erven, "A second-order bound with excess losses" (2014). The largest
    squared regret so far stands in for their bound on the losses, so that the weights do not depend on the units.
    """
    experts = len(predictions)
    regret, squared, largest = np.zeros(experts), np.zeros(experts), 0.0
    weights = np.full(experts, 1 / experts)
    blend = np.empty(targets.shape)
    for row in range(len(targets)):
        if (known := row - delay) >= 0:
            latest = (blend[known] - predictions[:, known]) @ (2 * (blend[known] - targets[known]))
            regret += latest
            squared += latest**2
            largest = max(largest, (latest**2).max())
            raw = np.maximum(regret, 0.0) / (largest + squared + 1e-300)
            weights = raw / raw.sum() if raw.any() else np.full(experts, 1 / experts)
        blend[row] = weights @ predictions[:, row]
    return blend


def discounted_inverse_mse(
    predictions: np.ndarray, targets: np.ndarray, delay: int, discount: float = DISCOUNT
) -> np.ndarray:
    """Each weight is the inverse of a sum of past squared errors, of which each row forgets a fixed share."""
    losses = lfilter([1.0], [1.0, -discount], ((predictions - targets) ** 2).mean(axis=2), axis=1)
    weights = np.ones(losses.shape)
    weights[:, delay:] = 1 / (losses[:, :-delay] + 1e-12 * losses[:, :-delay].mean(axis=0) + 1e-300)
    return np.einsum("kn,knd->nd", weights / weights.sum(axis=0), predictions)


def adaptive_conformal(
    errors: np.ndarray, delay: int, level: float = 0.95, step: float = ACI_STEP, window: int = ACI_WINDOW
) -> np.ndarray:
    """Half-widths by Gibbs and Candès, "Adaptive conformal inference under distribution shift" (2021).

    Each is a quantile of the latest absolute errors, whose level rises after a miss and falls after a hit. Where the
    rule asks for an infinite interval, which no score could survive, it gets the largest of those errors.
    """
    half_widths = np.full(errors.shape, np.nan)
    for dimension, sizes in enumerate(np.abs(errors).T.tolist()):
        alpha, recent = 1 - level, []
        for row in range(delay, len(sizes)):
            known = row - delay
            if known >= delay:
                alpha += step / delay * (1 - level - (sizes[known] > half_widths[known, dimension]))
            bisect.insort(recent, sizes[known])
            if known >= window:
                del recent[bisect.bisect_left(recent, sizes[known - window])]
            rank = int((1 - alpha) * (len(recent) + 1))
            half_widths[row, dimension] = recent[min(max(rank, 0), len(recent) - 1)]
    return half_widths


def interval_score(errors: np.ndarray, half_widths: np.ndarray, level: float = 0.95) -> float:
    """Winkler's score: the mean width, plus 2/α times the mean distance by which truths fall outside."""
    return float((2 * half_widths + 2 / (1 - level) * np.maximum(np.abs(errors) - half_widths, 0.0)).mean())
