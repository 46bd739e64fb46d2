"""The experts and features that need numpy alone."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from core.forecast.progress import Progress
from core.forecast.rows import Array
from core.forecast.windows import Learner, Weights, Windows

PENALTIES = 10.0 ** np.arange(-6, 2)
TREND_STEPS = 25
KERNEL_STEPS = 24
FEATURES = 32
PCA_INPUTS = 1024
PCA_ROWS = 4000


def _dlinear(steps: int) -> tuple[Array, Array]:
    """One layer on the moving average and one on what it leaves."""
    around = np.clip(np.arange(steps)[:, None] + np.arange(TREND_STEPS) - TREND_STEPS // 2, 0, steps - 1)
    trend = np.eye(steps)[around].mean(axis=1).T
    return np.hstack([trend, np.eye(steps) - trend]), np.zeros(steps)


def _nlinear(steps: int) -> tuple[Array, Array]:
    """One layer on the window less its last value, which is then added back."""
    last = np.eye(steps)[-1]
    return np.eye(steps) - last[:, None], last


def _nconv(steps: int) -> tuple[Array, Array]:
    """NLinear with one kernel strided along the window and averaged."""
    relative, last = _nlinear(steps)
    kernel = min(KERNEL_STEPS, max(1, steps // 2))
    taps = np.eye(kernel)[np.arange(steps)[::-1] % kernel]
    return relative @ (taps / taps.sum(axis=0)), last


def _linear_expert(design: Callable[[int], tuple[Array, Array]]) -> Learner:
    """Ridge regression shared by all channels. `design` gives the maps to the layer's inputs and to what is added."""

    def train(windows: Windows, progress: Progress) -> Weights:
        basis, added = design(windows.inputs.shape[2])
        earlier, later = (_moments(part, basis, added, progress) for part in windows.held_out())

        def solve(moments: Array, penalty: float) -> Array:
            ridge = np.append(np.full(len(moments) - 2, penalty), 1e-9) * max(moments[-2, -2], 1.0)
            return np.linalg.solve(moments[:-1, :-1] + np.diag(ridge), moments[:-1, -1])

        def held_out_error(penalty: float) -> float:
            residual = np.append(solve(earlier, penalty), -1.0)
            return float(residual @ later @ residual)

        layer = solve(earlier + later, min(PENALTIES, key=held_out_error))
        return {"filter": basis @ layer[:-1] + added, "bias": layer[-1:]}

    def apply(weights: Weights, windows: Windows) -> Array:
        return np.einsum("nds,s->nd", windows.history, weights["filter"]) + weights["bias"]

    return Learner(train, apply, lambda _channels, steps, _targets: {"filter": (steps,), "bias": (1,)})


def _moments(windows: Windows, basis: Array, added: Array, progress: Progress) -> Array:
    """The products of (the layer's inputs, 1, the target), summed over rows and channels."""
    total = np.zeros((basis.shape[1] + 2,) * 2)
    for channel, targets in enumerate(windows.targets.T):
        known = np.flatnonzero(~np.isnan(targets))
        for rows in np.array_split(known, len(known) // 20_000 + 1):
            progress.at(0.0)
            history = windows.inputs[rows, channel]
            columns = np.column_stack([history @ basis, np.ones(len(rows)), targets[rows] - history @ added])
            total += columns.T @ columns
    return total


def _quantile_expert(level: float) -> Learner:
    return Learner(
        lambda windows, _: {"value": np.nanquantile(windows.targets, level, axis=0)},
        lambda weights, windows: np.broadcast_to(weights["value"], windows.targets.shape),
        lambda _channels, _steps, targets: {"value": (targets,)},
    )


def _lags(inputs: Array, most: int) -> Array:
    """Evenly spaced steps of every channel, newest first: `most` numbers a row, or one for each channel."""
    _, channels, steps = inputs.shape
    stride = -(-steps // max(1, most // channels))
    return inputs[:, :, ::-stride].reshape(len(inputs), -1)


def _train_pca(windows: Windows, _: Progress) -> Weights:
    sample = _lags(windows.inputs[:: len(windows) // PCA_ROWS + 1], PCA_INPUTS)
    centre = sample.mean(axis=0)
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(sample.T)))
    variances, axes = variances[::-1][:FEATURES], axes[:, ::-1][:, :FEATURES]
    axes = axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])])
    real = variances > 1e-10 * max(variances[0], 1.0)
    return {"centre": centre, "axes": axes[:, real] / np.sqrt(variances[real])}


def _apply_pca(weights: Weights, windows: Windows) -> Array:
    blocks = (windows.inputs[start : start + PCA_ROWS] for start in range(0, len(windows), PCA_ROWS))
    return np.vstack([(_lags(block, PCA_INPUTS) - weights["centre"]) @ weights["axes"] for block in blocks])


LEARNERS = {
    "DLinear": _linear_expert(_dlinear),
    "NLinear": _linear_expert(_nlinear),
    "NConv": _linear_expert(_nconv),
    "q10": _quantile_expert(0.1),
    "q90": _quantile_expert(0.9),
    "lags": Learner(lambda *_: {}, lambda _, windows: _lags(windows.history, FEATURES), lambda *_: {}),
    "pca": Learner(_train_pca, _apply_pca, lambda *_: {"centre": (-1,), "axes": (-1, -1)}),
}
