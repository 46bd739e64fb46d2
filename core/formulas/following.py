"""The future values of a column that follows from the time, such as the year, the weekday or a row count."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from core.graph.data import Array
from core.tables import Timeline

if TYPE_CHECKING:
    import pandas as pd

LONGEST_CYCLE = 60
CALENDAR_CHANCE, CYCLE_CHANCE = 0.05, 1e-4
"""A column counts as repeating if an unrelated one would do so less often than this. There are many more cycles."""
ROUNDING = 0.02
"""How far a trend may be off its line, as a share of its usual change. Decimal years are written to a few digits."""


def followed(values: pd.Series, steps: Array, timeline: Timeline, ahead: Array) -> list[object] | None:
    """A column's values in the periods `ahead`, or None if the time does not tell them. `steps` are the rows'."""
    import pandas as pd

    pairs = pd.DataFrame({"step": steps, "value": values.to_numpy()}).dropna().drop_duplicates().sort_values("step")
    if len(pairs) < 3 or not pairs["step"].is_unique:
        return None
    known, column = pairs["step"].to_numpy(int), pairs["value"]
    every, count = np.concatenate([known, ahead]), len(known)
    trends, cycles = _calendar(timeline.times(every))
    trends += [
        every,
        np.concatenate([np.arange(count), np.searchsorted(known, ahead) + (ahead - known[-1] - 1).clip(0)]),
    ]
    if dated := column.dtype.kind == "M":
        numbers = ((column - pd.Timestamp(0)) / pd.Timedelta(days=1)).to_numpy()
    else:
        numbers = pd.to_numeric(column, errors="coerce").to_numpy(float)
    if np.isfinite(numbers).all() and (future := _continued(numbers, trends, cycles)) is not None:
        if dated:
            return list(pd.to_datetime(future, unit="D").round("s"))
        if column.dtype.kind == "f":
            return list(future.tolist())
        spelt = dict(zip(numbers.tolist(), column, strict=True))
        return [spelt.get(number, f"{number:.12g}") for number in future.tolist()]
    codes = pd.factorize(np.round(numbers / (np.abs(numbers).max() or 1), 9) if column.dtype.kind == "f" else column)[0]
    keys = [(part, CALENDAR_CHANCE) for part in cycles]
    for key, chance in keys + [(every % length, CYCLE_CHANCE) for length in range(2, LONGEST_CYCLE + 1)]:
        if (rows := _repeated(codes, key, chance)) is not None:
            return list(column.iloc[rows])
    return None


def _calendar(times: Array) -> tuple[list[Array], list[Array]]:
    """The parts of the times that keep rising, and those that come round again."""
    import pandas as pd

    if times.dtype.kind != "M":
        return [times], []
    at = pd.DatetimeIndex(times)
    iso = at.isocalendar()
    trends = [at.year, iso.year, (at - pd.Timestamp(0)) / pd.Timedelta(days=1)]
    cycles = [at.month, at.quarter, at.day_of_week, iso.day, at.hour, at.day, iso.week, at.day_of_year, at.minute]
    return [np.asarray(part, float) for part in trends], [np.asarray(part, float) for part in cycles]


def _continued(numbers: Array, trends: list[Array], cycles: list[Array]) -> Array | None:
    """The rest of whichever part of the time the numbers equal, or of the line or parabola in time that they lie on."""
    count, changes = len(numbers), np.abs(np.diff(numbers))
    if not changes.any():
        return None
    for part in (*trends, *cycles):
        if np.array_equal(part[:count], numbers):
            return np.asarray(part[count:], float)
    for degree in (1, 2):
        fits = [
            np.polynomial.Polynomial.fit(part[:count], numbers, degree)(part)
            for part in trends
            if len(np.unique(part[:count])) >= 2 * degree + 1
        ]
        errors = [np.abs(fit[:count] - numbers).max() for fit in fits]
        if fits and min(errors) <= ROUNDING * np.median(changes[changes > 0]):
            future = fits[int(np.argmin(errors))][count:]
            return np.asarray(future if (numbers % 1).any() else np.rint(future))
    return None


def _repeated(codes: Array, key: Array, chance: float) -> Array | None:
    """For each period ahead, an earlier one with the same key, if the key has always decided the value."""
    past, future = key[: len(codes)], key[len(codes) :]
    distinct, first, place = np.unique(past, return_index=True, return_inverse=True)
    agreement = ((np.bincount(codes) / len(codes)) ** 2).sum()
    decides = (codes[first][place] == codes).all() and agreement ** (len(codes) - len(distinct)) < chance
    return first[np.searchsorted(distinct, future)] if decides and np.isin(future, distinct).all() else None
