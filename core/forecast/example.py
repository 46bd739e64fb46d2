"""A seeded synthetic example, in which the expert to trust depends on the weather."""

from __future__ import annotations

from itertools import accumulate

import numpy as np

from core.forecast.rows import Array, Rows


def example_rows(count: int = 1000, seed: int = 0) -> Rows:
    """Made-up daily demand and four made-up forecasters, who share part of their error.

    “winter model” is good when it is cold and “summer model” when it is warm. “all-rounder” is middling throughout,
    and “rule of thumb” is poor and runs high. Wind matters to none of them.
    """
    random = np.random.default_rng(seed)

    def drifting(memory: float) -> Array:
        shocks = np.sqrt(1 - memory**2) * random.standard_normal(count)
        return np.array(list(accumulate(shocks, lambda level, shock: memory * level + shock)))

    days = np.arange(count)
    temperature = 11 - 9 * np.cos(2 * np.pi * days / 365) + 2 * drifting(0.9)
    wind = np.exp(1.5 + 0.4 * drifting(0.7))
    demand = 120 - 1.8 * temperature + 4 * np.sin(2 * np.pi * days / 7) + 6 * drifting(0.95)
    warmth = (temperature - 11) / 9
    spreads = [4 * np.exp(1.2 * warmth), 4 * np.exp(-1.2 * warmth), 6.0, 10.0]
    shared = 2 * drifting(0.3)
    predictions = np.array([demand + shared + spread * drifting(0.3) for spread in spreads])
    predictions[-1] += 6
    return Rows(
        predictions,
        demand,
        np.column_stack([temperature, wind]),
        ("winter model", "summer model", "all-rounder", "rule of thumb"),
        ("demand",),
        ("temperature", "wind"),
    )
