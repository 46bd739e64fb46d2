"""Seeded synthetic tables of several kinds."""

import numpy as np
import pandas as pd

from core.forecast import Rows


def synthetic(kind="plain", count=1500, seed=0):
    """Four experts and three features, of which only the first can matter."""
    random = np.random.default_rng(seed)
    y = np.cumsum(random.standard_normal(count)) / 5
    x = random.standard_normal((count, 3))
    independent, shared = random.standard_normal((4, count)), 0.3 * random.standard_normal(count)
    spread = np.array([0.5, 0.7, 1.0, 1.5])[:, None] * np.ones(count)
    if kind == "regimes":
        spread[:2] = np.where([x[:, 0] > 0, x[:, 0] <= 0], 0.2, 2.0)
    elif kind == "correlated":
        shared *= 5
    elif kind == "heavy tails":
        independent = random.standard_t(4, independent.shape)
    elif kind == "drift":
        spread *= np.linspace(1, 1.4, count)
    predictions = y + shared + spread * independent
    if kind == "biased":
        predictions += np.array([1.0, 0.5, 1.0, 0.0])[:, None]
    return Rows(predictions, y, x)


def vector_rows(count=120):
    first, second = synthetic("regimes", count), synthetic("regimes", count, seed=1)
    predictions = np.concatenate([first.predictions, second.predictions], axis=2)
    return Rows(predictions, np.hstack([first.targets, second.targets]), first.features)


def seasonal(count=600):
    noise = np.random.default_rng(0).standard_normal(count)
    return 50 + 10 * np.sin(2 * np.pi * np.arange(count) / 12) + noise


def shops(count=80, seed=0):
    """Three series of very different sizes, as statsforecast writes them. B is the better expert only in “large”."""
    random = np.random.default_rng(seed)
    frames = []
    for name, unit, spreads in [("small", 0.1, (1, 3)), ("middling", 10.0, (1, 3)), ("large", 1000.0, (3, 1))]:
        y = unit * (100 + 20 * np.sin(2 * np.pi * np.arange(count) / 7) + random.standard_normal(count))
        a, b = (y + unit * spread * random.standard_normal(count) for spread in spreads)
        days = pd.date_range("2024-01-01", periods=count)
        frames.append(pd.DataFrame({"unique_id": name, "ds": days, "y": y, "A": a, "B": b}))
    return pd.concat(frames, ignore_index=True)
