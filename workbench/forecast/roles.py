"""What each column of a table is for, and a first guess at it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.graph.data import Array
from core.tables import Table, TableError, time_columns
from core.tables.errors import quoted
from core.tables.header import name_key
from core.tables.missing_codes import suspected_code
from core.tables.numbers import readable_numbers
from workbench.forecast.many_series import series_column

PARTS = {
    **dict.fromkeys(("train", "training"), "train"),
    **dict.fromkeys(("fit", "fitting", "val", "valid", "validation", "dev", "calibration"), "fit"),
    **dict.fromkeys(("test", "testing", "holdout", "future", "forecast"), "test"),
}
TARGET_NAME = re.compile(r"y|y_?true|target|actuals?|observed|truth|outcome|demand|sales|ot")
FEATURE_NAME = re.compile(r"(f|x|phi|pc|z)_?\d+|(feat|lag).*")
SEPARATORS = "_.:-/"

Time = str | tuple[str, ...] | None
"""One column, or several such as a year and a month."""


@dataclass(frozen=True)
class Roles:
    """Names as the table spells them. With no experts the table is a raw series, and `features` are its covariates."""

    targets: tuple[str, ...]
    experts: tuple[str, ...] = ()
    """One column each; for a vector target, one column for each expert and target."""
    features: tuple[str, ...] = ()
    split: str | None = None
    time: Time = None
    series: str | None = None
    """The column that names each row's series, if there are many."""

    def check(self) -> None:
        if not self.targets:
            raise TableError("No column is the target. Choose the one to forecast.")
        if self.series in (*self.targets, *self.experts, *self.features):
            raise TableError(f"{quoted(str(self.series))} names the series, so it can have no other role. Choose one.")
        for column in self.targets:
            if column in self.experts + self.features:
                raise TableError(f"{quoted(column)} is the target, so it cannot also be an input. Leave it out there.")


def part_of(label: str) -> str | None:
    return PARTS.get(name_key(label).rstrip("."))


def split_column(table: Table) -> str | None:
    """The column that marks rows as “fit” or “test”, going by its cells or its name."""
    for name in table.names:
        if table.kind(name) == "text":
            labels = {label for label in table.text(name) if label}
            if name_key(name) == "split" or sum(part_of(label) is not None for label in labels) > len(labels) / 2:
                return name
    return None


def time_column(table: Table) -> Time:
    """The column that gives the rows' times, or the several that do so together."""
    return time_role(time_columns(table))


def time_role(columns: Sequence[str]) -> Time:
    return tuple(columns) if len(columns) > 1 else next(iter(columns), None)


def columns_of(time: Time) -> tuple[str, ...]:
    return (time,) if isinstance(time, str) else time or ()


def guess_roles(table: Table) -> Roles:
    """Experts are the columns that stay near the target. If none does, the table is a raw series."""
    split, time = split_column(table), time_columns(table)
    series = series_column(table, time, [split])
    numbers = [name for name in table.names if table.kind(name) == "number" and name != series]
    # A bad cell is reported only if its column is used.
    values = {name: _without_code(readable_numbers(table.cells(name))) for name in numbers}
    numeric = [name for name, column in values.items() if name not in time and not _is_counter(column)] or list(values)
    if not numeric:
        raise TableError("No column holds numbers. Choose a table with a series to forecast.")
    by_name = (name for name in numeric if TARGET_NAME.fullmatch(name_key(name)))
    actual = (name for name in numeric if name_key(name).startswith("actual"))
    awaited = _awaited({name: values[name] for name in numeric})
    target = next(by_name, None) or awaited or next(actual, numeric[0 if split else -1])
    others = [name for name in numeric if name != target]
    time = () if set(time) & set(numeric) else time  # With nothing but counters, it had to serve as a series.
    distance = {
        name: _distance(values[name], values[target]) for name in others if not FEATURE_NAME.fullmatch(name_key(name))
    }
    blends = split or sum(far < 1 for far in distance.values()) > 1
    experts = tuple(name for name, far in distance.items() if blends and far < 3)
    features = tuple(name for name in others if name not in experts)
    return Roles((target,), experts, features, split, time_role(time), series)


def _awaited(values: dict[str, Array]) -> str | None:
    """The column whose truth is still to come: the one with the most empty rows at the end, if it has few."""
    empty = {name: int(np.isnan(column[::-1]).argmin()) for name, column in values.items()}
    early = [name for name, rows in empty.items() if 0 < rows < len(values[name]) / 2]
    return max(early, key=empty.__getitem__, default=None)


def _without_code(values: Array) -> Array:
    found = suspected_code(values)
    return np.where(values == found[0], np.nan, values) if found else values


def _is_counter(values: Array) -> bool:
    return len(values) > 2 and bool((np.abs(np.diff(values)) == 1).all())


def _distance(values: Array, target: Array) -> float:
    """The root mean squared difference, in the target's standard deviations."""
    both = ~np.isnan(values + target)
    if not both.any():
        return 1.0
    with np.errstate(all="ignore"):
        return float(np.sqrt(((values - target)[both] ** 2).mean() / target[both].var()))


def expert_columns(table: Table, wanted: Sequence[str], targets: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """Each expert's column for each target. `wanted` holds columns, patterns or, for a vector target, experts' names.

    Expert A's column for the target `north` is `A_north` or `north_A`. For `y_1` it may also be `A_1`.
    """
    if len(targets) == 1:
        return {name: (name,) for name in table.select(wanted)}
    found: dict[str, dict[str, str]] = {}
    for column in table.names:
        if column not in targets and (match := _expert_and_target(column, targets)):
            found.setdefault(match[0], {})[match[1]] = column
    experts: list[str] = []
    for name in wanted:
        if named := [expert for expert in found if name_key(expert) == name_key(name)]:
            experts += named
        else:
            for column in table.select([name]):
                experts.append(next((expert for expert in found if column in found[expert].values()), column))
    for expert in experts:
        for target in targets:
            if target not in found.get(expert, {}):
                raise TableError(
                    f"The expert {quoted(expert)} has no column for the target {quoted(target)}. "
                    f"Name one {quoted(f'{expert}_{target}')}."
                )
    return {expert: tuple(found[expert][target] for target in targets) for expert in experts}


def _expert_and_target(column: str, targets: Sequence[str]) -> tuple[str, str] | None:
    gap = f"[{re.escape(SEPARATORS)} ]+"
    marks = [(target, target) for target in sorted(targets, key=len, reverse=True)]
    marks += [(re.split(gap, target)[-1] or target, target) for target in targets]
    for mark, target in marks:
        escaped = re.escape(mark)
        if match := re.fullmatch(f"(.+?){gap}{escaped}|{escaped}{gap}(.+)", column, re.IGNORECASE):
            return match[1] or match[2], target
    return None
