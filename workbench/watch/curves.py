"""A belief and its messages as curves over one axis."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from core import Point
from core.distributions import family_of
from core.distributions.beliefs import Distribution, Marginal
from core.graph.data import Array

POINTS = 64
MAX_EXTRA_WIDTHS = 1.5
"""How many of the belief's own widths the axis may grow, on each side, to take in a message."""
LOG_AXIS_SPREAD = 1.5
"""A precision whose standard deviation is more than this many means gets a log axis."""


def curves(scalars: Sequence[Distribution | None], positive: bool, most: float = np.inf) -> dict[str, object] | None:
    """The first distribution that has a width sets the axis. None if there is nothing to draw.

    Messages have no normalisation of their own, so each curve is scaled to a greatest height of one.
    """
    present = [scalar for scalar in scalars if scalar is not None]
    lead = present[0] if present else None
    with np.errstate(all="ignore"):
        family = family_of(lead)
        log = bool(
            isinstance(lead, Marginal) and family and family.log_scale and lead.std > LOG_AXIS_SPREAD * lead.mean
        )
        spans = [np.array(span) for scalar in present if (span := scalar.span())]
        if log:
            spans = [np.log(np.maximum(span, 1e-300)) for span in spans]
        points = [float(scalar.mean) for scalar in present if isinstance(scalar, Point) and not log]
        window = _window(spans, points)
        if window is None:
            return None
        window = low, high = window[0], min(window[1], most)
        if positive and not log:
            low = max(low, min(high * 1e-4, *(span[0] for span in spans), *points))
        # Each curve brings points of its own, or a narrow one could fall between two.
        x = np.unique([np.linspace(start, stop, POINTS) for start, stop in np.clip([window, *spans], low, high)])
        x = np.exp(x) if log else x
        return {"x": x, "log": log, "curves": [scalar and _curve(scalar, x) for scalar in scalars]}


def _window(spans: list[Array], points: list[float]) -> tuple[float, float] | None:
    if spans:
        low, high = spans[0]
        ends = [
            *np.clip(spans, low - MAX_EXTRA_WIDTHS * (high - low), high + MAX_EXTRA_WIDTHS * (high - low)).flat,
            *points,
        ]
    else:
        ends = [point + side * (abs(point) or 1) / 2 for point in points for side in (-1, 1)]
    return (min(ends), max(ends)) if ends and 0 < max(ends) - min(ends) < np.inf else None


def _curve(scalar: Distribution, x: Array) -> dict[str, object] | None:
    if isinstance(scalar, Point):
        return {"at": float(scalar.mean)}
    log_density = np.broadcast_to(scalar.log_density(x), x.shape)
    finite = np.isfinite(log_density)
    if not finite.any():
        return None
    return {"heights": np.where(finite, np.exp(log_density - log_density[finite].max()), 0.0).round(4)}
