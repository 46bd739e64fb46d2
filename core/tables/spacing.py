"""The regular grid on which a set of times lies: every month, every working day, every 15 minutes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core.graph.data import Array
from core.tables import limits

DAY = 86_400_000
WEEK = 7 * DAY
"""All lengths of time here are in milliseconds."""
UNITS = {"week": WEEK, "day": DAY, "hour": 3_600_000, "minute": 60_000, "second": 1000, "millisecond": 1}
MONDAY = np.datetime64("1970-01-05", "ms")
MAX_JITTER = 0.3
"""How far from a whole number of periods two neighbouring times may be. A weekly price may move to the Thursday."""
MAX_DRIFT = 0.01
"""Those errors must also cancel. The 1st and the 15th of each month are not two weeks apart."""
MIN_ADJACENT_SHARE = 1 / 3
MAX_PERIODS_PER_TIME = 10
MAX_FINE_PERIODS = 5000
MIN_CLOSED_CYCLES = 3
"""How many weeks must lack a weekday, or days an hour, before it counts as closed and not as a gap."""


class Spacing(ABC):
    """A way to count periods."""

    unit: str
    """One period in words, such as “month” or “15 minutes”."""
    season: int | None
    """The periods in the calendar's shortest cycle: a day, a week or a year."""

    @abstractmethod
    def position(self, times: Array) -> Array:
        """Each time's position in periods, counted from any origin."""

    @abstractmethod
    def after(self, times: Array, periods: Array) -> Array:
        """Each time moved on by whole periods."""


@dataclass
class Fixed(Spacing):
    """Equal steps of a number, or of time."""

    step: float | np.timedelta64
    unit: str = "period"
    season: int | None = None

    def position(self, times: Array) -> Array:
        return np.asarray((times - times[0]) / self.step)

    def after(self, times: Array, periods: Array) -> Array:
        return np.asarray(times + periods * self.step)


class Monthly(Spacing):
    def __init__(self, months: int, month_ends: bool) -> None:
        self.months, self.month_ends = months, month_ends
        self.unit = {1: "month", 3: "quarter", 12: "year"}.get(months, f"{months} months")
        self.season = 12 // months if months in (1, 2, 3, 4, 6) else None

    def position(self, times: Array) -> Array:
        return np.asarray(times.astype("datetime64[M]").astype(int) / self.months)

    def after(self, times: Array, periods: Array) -> Array:
        month = times.astype("datetime64[M]")
        later = month + periods * self.months
        last_day = (later + 1) - np.timedelta64(1, "D") + (times - times.astype("datetime64[D]"))
        moved = last_day if self.month_ends else np.minimum(later + (times - month), last_day)
        return np.where(periods == 0, times, moved)


class OpeningTimes(Spacing):
    """The same moments of every week, such as working days or a shop's hours."""

    def __init__(self, slots: Array, unit: str, season: int) -> None:
        self.slots, self.unit, self.season = slots, unit, season

    def position(self, times: Array) -> Array:
        weeks, within = np.divmod((times - MONDAY).astype(np.int64), WEEK)
        return np.asarray(weeks * len(self.slots) + np.searchsorted(self.slots, within, side="right") - 1)

    def after(self, times: Array, periods: Array) -> Array:
        start = self.position(times)
        return np.asarray(times + (self._offset(start + periods) - self._offset(start)).astype("timedelta64[ms]"))

    def _offset(self, positions: Array) -> Array:
        weeks, slot = np.divmod(positions, len(self.slots))
        return np.asarray(weeks * WEEK + self.slots[slot])


class Grid(NamedTuple):
    spacing: Spacing
    steps: Array
    """The period of each of the times, from 0. If they are not regular, each is simply the next."""
    regular: bool


def grid_of(times: Array) -> Grid:
    """The grid of distinct times in rising order."""
    dated = times.dtype.kind == "M"
    if len(times) < 2:
        return Grid(_fixed(np.timedelta64(DAY, "ms") if dated else 1.0), np.arange(len(times)), True)
    gaps = np.sort(np.diff(times))
    lengths = list(dict.fromkeys([gaps[(len(gaps) - 1) // 2], gaps[0]]))
    candidates: list[Spacing] = [_fixed(length) for length in lengths]
    if dated:
        candidates = [*_monthly(times), *_opening_times(times, lengths), *candidates]
    for spacing in candidates:
        moves = np.diff(spacing.position(times))
        whole = np.rint(moves)
        if (
            whole.min() >= 1
            and np.abs(moves - whole).max() <= MAX_JITTER
            and abs((moves - whole).sum()) <= max(2 * MAX_JITTER, MAX_DRIFT * whole.sum())
            and (whole == 1).mean() >= MIN_ADJACENT_SHARE
            and whole.sum() <= min(MAX_PERIODS_PER_TIME * len(times), limits.ROWS)
        ):
            return Grid(spacing, np.concatenate([[0], np.cumsum(whole)]).astype(int), True)
    return Grid(_fixed(lengths[0]), np.arange(len(times)), False)


def finest_grid(times: Array) -> tuple[Grid, Array]:
    """A regular grid under uneven times, and each time at the start of its period. Close times may share one."""
    most = max(MAX_FINE_PERIODS, 2 * len(times))
    if times.dtype.kind == "M":
        if monthly := _monthly(times):
            positions = monthly[0].position(times)
            return Grid(monthly[0], np.rint(positions - positions[0]).astype(int), True), times
        ticks = times.astype("datetime64[ms]").astype(np.int64)
        span, common = int(ticks[-1] - ticks[0]), int(np.gcd.reduce(np.diff(ticks)))
        lengths = sorted(length for length in (common, *UNITS.values()) if length >= common and span <= most * length)
        length = lengths[0] if lengths else WEEK * -(-span // (most * WEEK))
        start = ticks[0] if length == common else ticks[0] - ticks[0] % min(length, DAY)
        steps = (ticks - start) // length
        return Grid(_fixed(np.timedelta64(length, "ms")), steps, True), (start + steps * length).astype(
            "datetime64[ms]"
        )
    step = 10.0 ** np.ceil(np.log10(np.ptp(times) / most))
    ticks = np.floor(times / step + 1e-6).astype(np.int64)
    common = int(np.gcd.reduce(np.diff(ticks)))
    return Grid(Fixed(step * common), (ticks - ticks[0]) // common, True), ticks * step


def _fixed(step: float | np.timedelta64) -> Fixed:
    if not isinstance(step, np.timedelta64):
        return Fixed(step)
    length = int(step.astype(np.int64))
    cycles = (DAY,) if length < DAY else (WEEK, 52 * WEEK)
    # A clock's jitter leaves the usual step a little off the one that was meant.
    counts = (cycle / length for cycle in cycles)
    season = next((round(count) for count in counts if count > 1.5 and abs(count - round(count)) < 0.02 * count), None)
    return Fixed(step, _in_words(length), season)


def _in_words(length: int) -> str:
    name, size = next((name, size) for name, size in UNITS.items() if length % size == 0)
    return name if length == size else f"{length // size} {name}s"


def _monthly(times: Array) -> list[Spacing]:
    months, days = times.astype("datetime64[M]"), times.astype("datetime64[D]")
    moves = np.diff(months).astype(int)
    into, left = (days - months).astype(int), ((months + 1) - days).astype(int)
    # The first or last working day of a month is at most four days from its edge.
    month_ends = bool(left.max() <= 5 and np.ptp(left) < np.ptp(into)) or bool(left.max() == 1)
    four_weekly = len(times) > 2 and (np.diff(days).astype(int) % 28 == 0).all()
    if moves.min() < 1 or four_weekly or not (month_ends or np.ptp(into) <= 7):
        return []
    return [Monthly(int(np.gcd.reduce(moves)), month_ends)]


def _opening_times(times: Array, lengths: list[np.timedelta64]) -> list[Spacing]:
    step = int(lengths[-1].astype(np.int64))
    days, clock = np.divmod((times - MONDAY).astype(np.int64), DAY)
    if np.diff(days).min() > 0:  # One time a day: the hour may move, as a market's close does in UTC.
        step, clock = int(np.diff(days).min()) * DAY, 0 * clock
    hours, span = np.unique(clock), days[-1] - days[0] + 1
    if step >= WEEK or (np.diff(hours) % step).any() or (step < DAY and DAY % step) or DAY // step > 1440:
        return []
    if step < DAY and len(times) < MIN_CLOSED_CYCLES * len(hours):
        hours = np.arange(hours[0] % step, DAY, step)
    weekdays = np.unique(days % 7)
    if span < 7 * MIN_CLOSED_CYCLES:
        weekdays = np.arange(5 if weekdays.max() < 5 and step <= DAY else 7)
    if len(weekdays) == 1 == len(hours) or (len(weekdays) == 7 and len(hours) >= DAY // step):
        return []
    slots = (weekdays[:, None] * DAY + hours).ravel()
    daily = len(hours) == 1
    return [OpeningTimes(slots, "working day" if daily else _in_words(step), len(slots if daily else hours))]
