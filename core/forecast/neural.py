"""The CNN and LSTM experts and the VAE's features. They need the `neural` extra."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from core.forecast.progress import Progress
from core.forecast.rows import Array, Shapes
from core.forecast.windows import Learner, Weights, Windows

EPOCHS = 50
PATIENCE = 5
"""Epochs without a better held-out loss after which training stops."""
BATCH = 128
LEARNING_RATE = 1e-3
HIDDEN = 32
KERNEL = 5
VAE_HIDDEN = 128
LATENT = 64

Layers = dict[str, tuple[int, int]]
"""The inputs and outputs of each dense layer."""


def _dense(weights: Weights, layer: str, inputs: Any) -> Any:
    return inputs @ weights[layer][:-1] + weights[layer][-1]


def _cnn_layers(channels: int, steps: int, outputs: int) -> Layers:
    positions = -(-steps // 4)
    return {
        "first": (KERNEL * channels, HIDDEN),
        "second": (KERNEL * HIDDEN, HIDDEN),
        "head": (positions * HIDDEN, outputs),
    }


def _cnn(weights: Weights, inputs: Any) -> Any:
    """Two convolutions of stride 2 across all channels, then a dense layer."""
    hidden = inputs.swapaxes(1, 2)
    for layer in ("first", "second"):
        steps = hidden.shape[1]
        padded = jnp.pad(hidden, ((0, 0), (KERNEL // 2, KERNEL // 2), (0, 0)), mode="edge")
        patches = jnp.concatenate([padded[:, tap : tap + steps : 2] for tap in range(KERNEL)], axis=2)
        hidden = jax.nn.relu(_dense(weights, layer, patches))
    return _dense(weights, "head", hidden.reshape(len(hidden), -1))


def _lstm_layers(channels: int, _steps: int, outputs: int) -> Layers:
    return {"gates": (channels + HIDDEN, 4 * HIDDEN), "head": (HIDDEN, outputs)}


def _lstm(weights: Weights, inputs: Any) -> Any:
    def step(state: tuple[Any, Any], values: Any) -> tuple[tuple[Any, Any], None]:
        hidden, cell = state
        admit, keep, emit, news = jnp.split(_dense(weights, "gates", jnp.hstack([values, hidden])), 4, axis=1)
        cell = jax.nn.sigmoid(keep + 1) * cell + jax.nn.sigmoid(admit) * jnp.tanh(news)
        return (jax.nn.sigmoid(emit) * jnp.tanh(cell), cell), None

    rest = jnp.zeros((len(inputs), HIDDEN))
    (hidden, _), _ = jax.lax.scan(step, (rest, rest), inputs.transpose(2, 0, 1))
    return _dense(weights, "head", hidden)


def _vae_layers(channels: int, steps: int, _outputs: int) -> Layers:
    return {
        "encoder": (channels * steps, VAE_HIDDEN),
        "mean": (VAE_HIDDEN, LATENT),
        "spread": (VAE_HIDDEN, LATENT),
        "decoder": (LATENT, VAE_HIDDEN),
        "window": (VAE_HIDDEN, channels * steps),
    }


def _encode(weights: Weights, inputs: Any) -> tuple[Any, Any]:
    hidden = jax.nn.relu(_dense(weights, "encoder", inputs.reshape(len(inputs), -1)))
    return _dense(weights, "mean", hidden), jax.nn.softplus(_dense(weights, "spread", hidden)) + 1e-6


def _vae_loss(weights: Weights, inputs: Any, _targets: Any, key: Any) -> Any:
    mean, spread = _encode(weights, inputs)
    latent = mean + spread * jax.random.normal(key, mean.shape)
    rebuilt = _dense(weights, "window", jax.nn.relu(_dense(weights, "decoder", latent)))
    divergence = (mean**2 + spread**2 - 1) / 2 - jnp.log(spread)
    return (((rebuilt.reshape(inputs.shape) - inputs) ** 2).sum() / 2 + divergence.sum()) / len(inputs)


def _learner(
    sizes: Callable[[int, int, int], Layers], output: Callable[..., Any], custom_loss: Callable[..., Any] | None = None
) -> Learner:
    def squared_error(weights: Weights, inputs: Any, targets: Any, _key: Any) -> Any:
        return (jnp.where(jnp.isnan(targets), 0.0, output(weights, inputs) - jnp.nan_to_num(targets)) ** 2).mean()

    def train(windows: Windows, progress: Progress) -> Weights:
        layers = sizes(windows.inputs.shape[1], windows.inputs.shape[2], windows.targets.shape[1])
        return _train(layers, custom_loss or squared_error, windows, progress)

    compiled = jax.jit(output)

    def apply(weights: Weights, windows: Windows) -> Array:
        blocks = (windows.inputs[start : start + 1024] for start in range(0, len(windows), 1024))
        return np.vstack([compiled(dict(weights), block) for block in blocks]).astype(float)

    def shapes(channels: int, steps: int, targets: int) -> Shapes:
        return {name: (inputs + 1, outputs) for name, (inputs, outputs) in sizes(channels, steps, targets).items()}

    return Learner(train, apply, shapes)


def _train(layers: Layers, loss: Callable[..., Any], windows: Windows, progress: Progress) -> Weights:
    """AdamW, keeping the epoch that does best on the last fifth of the rows."""
    random = np.random.default_rng(0)
    weights = {
        name: jnp.asarray(random.uniform(-1, 1, (inputs + 1, outputs)) / np.sqrt(inputs))
        for name, (inputs, outputs) in layers.items()
    }
    optimiser = optax.adamw(LEARNING_RATE)
    state = optimiser.init(weights)

    @jax.jit
    def update(weights: Any, state: Any, inputs: Any, targets: Any, seed: int) -> tuple[Any, Any]:
        gradient = jax.grad(loss)(weights, inputs, targets, jax.random.key(seed))
        change, state = optimiser.update(gradient, state, weights)
        return optax.apply_updates(weights, change), state

    earlier, later = windows.held_out()
    later = later[:: len(later) // 2048 + 1]
    held_out_loss = jax.jit(loss)
    batches = max(1, len(earlier) // BATCH)
    best, best_loss, best_epoch = weights, np.inf, 0
    for epoch in range(EPOCHS):
        for rows in random.permutation(len(earlier))[: batches * BATCH].reshape(batches, -1):
            progress.at(epoch / EPOCHS)
            weights, state = update(weights, state, earlier.inputs[rows], earlier.targets[rows], random.integers(2**31))
        error = float(held_out_loss(weights, later.inputs, later.targets, jax.random.key(0)))
        if error < best_loss:
            best, best_loss, best_epoch = weights, error, epoch
        elif epoch - best_epoch >= PATIENCE:
            break
    return {name: np.asarray(values, dtype=float) for name, values in best.items()}


LEARNERS = {
    "CNN": _learner(_cnn_layers, _cnn),
    "LSTM": _learner(_lstm_layers, _lstm),
    "vae": _learner(_vae_layers, lambda weights, inputs: _encode(weights, inputs)[0], _vae_loss),
}
