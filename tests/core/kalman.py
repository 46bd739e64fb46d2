"""A textbook Kalman filter and Rauch–Tung–Striebel smoother, to hold the engine against."""

import numpy as np
from scipy import stats


def smooth(y, transition, readout, step_variance, noise_variance, mean, cov):
    """Predicted, filtered and smoothed (means, covariances), and the log evidence. The prior is of the state before
    the first step, and NaN is a gap."""
    predicted, filtered, evidence = [], [], 0.0
    for value in y:
        mean, cov = transition @ mean, transition @ cov @ transition.T + step_variance * np.eye(len(mean))
        predicted.append((mean, cov))
        if not np.isnan(value):
            variance = readout @ cov @ readout + noise_variance
            evidence += stats.norm.logpdf(value, readout @ mean, variance**0.5)
            gain = cov @ readout / variance
            mean, cov = mean + gain * (value - readout @ mean), cov - np.outer(gain, gain) * variance
        filtered.append((mean, cov))
    smoothed = [filtered[-1]]
    for (mean, cov), (next_mean, next_cov) in zip(filtered[-2::-1], predicted[:0:-1], strict=True):
        gain = cov @ transition.T @ np.linalg.inv(next_cov)
        smoothed.append(
            (mean + gain @ (smoothed[-1][0] - next_mean), cov + gain @ (smoothed[-1][1] - next_cov) @ gain.T)
        )
    return *(
        tuple(map(np.array, zip(*steps, strict=True))) for steps in (predicted, filtered, smoothed[::-1])
    ), evidence
