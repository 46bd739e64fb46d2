"""What the graphs are compared with: softmax mixtures of experts, equal weights and the best single expert.

- `equal` gives the same weight to each expert that is present. `best` gives all the weight to the present one that had
  the least fitting error. For both, the variance is the blend's mean squared error on the fitting rows.
- `moe` and `moe-big` are softmax gates on the standardised features, with no hidden layer or with one of 192 rectified
  units. Adam trains them on the blend's squared error.

As in the paper, a softmax gate's precision is the sum of the exps of its scores. A softmax fixes its scores only up to
a constant, so that precision is arbitrary, and so are the NLL and the coverage of these two models.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import logsumexp

from core.forecast.method import Blend, Fitted, Method, Options, State
from core.forecast.progress import Progress
from core.forecast.rows import Array, Rows, Shapes
from core.forecast.statistics import (
    blended,
    centre_and_spread,
    group_means,
    mean_present,
    softmax,
    standardised,
    with_one,
)

EPOCHS = 100
PATIENCE = 50
MIN_IMPROVEMENT = 1e-5
BATCH = 256
MAX_BATCHES = 40
LEARNING_RATE = 3e-3


@dataclass(frozen=True)
class FixedWeights(Method):
    """Weights that follow from each expert's mean squared error, and the blend's own as the variance."""

    title: str
    shares: Callable[[Array, Array], Array]
    """The rule that gives shares from the errors, as (expert, 1), and who is present, as (expert, row)."""
    has_graph = False

    def fit(self, rows: Rows, options: Options, progress: Progress) -> Fitted:
        errors = mean_present((rows.predictions - rows.targets) ** 2, (1, 2), default=np.finfo(float).max)
        state = {"errors": errors}
        if rows.series is not None:
            # The best expert of each series is a fairer rival than the best of all.
            series, squared = rows.series.astype(int), ((rows.predictions - rows.targets) ** 2).mean(axis=2)
            series_errors = group_means(squared.T, series, series.max() + 1).T
            state["series errors"] = np.where(np.isnan(series_errors), errors[:, None], series_errors)
        mean = blended(self._shares(state, rows), rows.predictions)
        rounding = np.maximum(1e-24 * (rows.targets**2).mean(axis=0), 1e-300)
        return Fitted(state | {"variance": np.maximum(((mean - rows.targets) ** 2).mean(axis=0), rounding)})

    def predict(self, state: State, rows: Rows, progress: Progress) -> Blend:
        shares = self._shares(state, rows)
        return Blend(blended(shares, rows.predictions), state["variance"], shares)

    def parameters(self, state: State, experts: int, inputs: int) -> int:
        return state["variance"].size

    def shapes(self, state: State, experts: int, dimensions: int, features: int) -> Shapes:
        series_shapes = {"series errors": (experts, -1)} if "series errors" in state else {}
        return {"errors": (experts,), "variance": (dimensions,), **series_shapes}

    def _shares(self, state: State, rows: Rows) -> Array:
        errors = state["errors"][:, None]
        if rows.series is not None and "series errors" in state:
            errors = np.hstack([state["series errors"], errors])
            errors = errors[:, np.minimum(rows.series.astype(int), errors.shape[1] - 1)]
        return self.shares(errors, rows.present)


def equal_shares(_errors: Array, present: Array) -> Array:
    return present / present.sum(axis=0)


def best_takes_all(errors: Array, present: Array) -> Array:
    return np.eye(len(errors))[:, np.where(present, errors, np.inf).argmin(axis=0)]


@dataclass(frozen=True)
class Mixture(Method):
    """A softmax gate trained by Adam on the blend's squared error. As in the paper, Σ exp(score) is the precision."""

    title: str
    hidden: tuple[int, ...] = ()
    has_graph = False

    def fit(self, rows: Rows, options: Options, progress: Progress) -> Fitted:
        centre, spread = centre_and_spread(rows.features)
        inputs = with_one(standardised(rows.features, centre, spread))
        errors = np.nan_to_num(rows.predictions - rows.targets)
        errors /= np.sqrt((errors**2).mean()) or 1.0
        layers = _train(self._sizes(len(errors), inputs.shape[1]), inputs, errors, rows.present, progress)
        return Fitted({"centre": centre, "spread": spread} | {f"layer {n}": layer for n, layer in enumerate(layers)})

    def predict(self, state: State, rows: Rows, progress: Progress) -> Blend:
        layers = [state[f"layer {n}"] for n in range(len(self.hidden) + 1)]
        scores, _ = _forward(layers, with_one(standardised(rows.features, state["centre"], state["spread"])))
        shares = softmax(scores, rows.present)
        log_precision = logsumexp(np.where(rows.present, scores, -np.inf), axis=0)
        return Blend(blended(shares, rows.predictions), np.exp(-np.clip(log_precision, -600, 600))[:, None], shares)

    def parameters(self, state: State, experts: int, inputs: int) -> int:
        return sum(before * after for before, after in self._sizes(experts, inputs))

    def shapes(self, state: State, experts: int, dimensions: int, features: int) -> Shapes:
        layers = {f"layer {n}": size for n, size in enumerate(self._sizes(experts, features + 1))}
        return {"centre": (features,), "spread": (features,), **layers}

    def _sizes(self, experts: int, inputs: int) -> list[tuple[int, int]]:
        """Each layer has a bias beside the features' own constant, as the paper counts them."""
        return [(before + 1, after) for before, after in pairwise((inputs, *self.hidden, experts))]


def _forward(layers: list[Array], inputs: Array) -> tuple[Array, list[Array]]:
    """The scores as (expert, row), and what each layer was given."""
    given = [with_one(inputs)]
    for layer in layers[:-1]:
        given.append(with_one(np.maximum(given[-1] @ layer, 0.0)))
    return (given[-1] @ layers[-1]).T, given


def loss_and_gradients(layers: list[Array], inputs: Array, errors: Array, present: Array) -> tuple[float, list[Array]]:
    scores, given = _forward(layers, inputs)
    shares = softmax(scores, present)
    error = blended(shares, errors)
    slope = (shares * np.einsum("knd,nd->kn", errors - error, error)).T * (2 / error.size)
    gradients = []
    for layer, values in zip(layers[::-1], given[::-1], strict=True):
        gradients.append(values.T @ slope)
        slope = (slope @ layer[1:].T) * (values[:, 1:] > 0)
    return float((error**2).mean()), gradients[::-1]


def _train(
    sizes: list[tuple[int, int]], inputs: Array, errors: Array, present: Array, progress: Progress
) -> list[Array]:
    random = np.random.default_rng(0)
    layers = [random.uniform(-1, 1, size) / np.sqrt(size[0]) for size in sizes]
    moments = [np.zeros((2, *size)) for size in sizes]
    # A short table is passed over several times an epoch, so that it too gets enough steps to learn from.
    batches = int(np.clip(len(inputs) // BATCH, MAX_BATCHES // 4, MAX_BATCHES))
    step, best_loss, best_epoch = 0, np.inf, 0
    for epoch in range(EPOCHS):
        progress.at(epoch / EPOCHS)
        total = 0.0
        for rows in np.resize(random.permutation(len(inputs)), (batches, min(BATCH, len(inputs)))):
            loss, gradients = loss_and_gradients(layers, inputs[rows], errors[:, rows], present[:, rows])
            step, total = step + 1, total + loss / batches
            for layer, (first, second), gradient in zip(layers, moments, gradients, strict=True):
                first += 0.1 * (gradient - first)
                second += 0.001 * (gradient**2 - second)
                layer -= LEARNING_RATE * first / (1 - 0.9**step) / (np.sqrt(second / (1 - 0.999**step)) + 1e-8)
        if total < best_loss - MIN_IMPROVEMENT:
            best_loss, best_epoch = total, epoch
        elif epoch - best_epoch >= PATIENCE:
            break
    return layers
