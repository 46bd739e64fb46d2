"""Any graph with more rows, whose outcome is missing. Running it predicts them and leaves the fit as it was."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from core import Graph, GraphError
from core.formulas.columns import outcomes, row_data, row_plate, row_values, timeline_of
from core.formulas.estimability import NOT_ESTIMABLE, estimable
from core.formulas.following import followed
from core.formulas.scales import output_of
from core.graph.columns import Columns
from core.graph.data import Array, Data
from core.structure import Structure, index_of, resolve
from core.tables import Table, TableError, Timeline, bind, from_frame, read_timeline
from core.tables.binding import positions_among
from core.tables.errors import counted, quoted
from core.tables.missing_codes import without_codes

if TYPE_CHECKING:
    import pandas as pd

MAX_STEPS = 100_000
"""How far past its end a chain is carried."""
SWEEP_POINTS = 100
MAX_SPELLINGS = 5


@dataclass(frozen=True)
class Extended:
    """An extended graph has new rows whose outcome is missing, for `predictions` to fill in."""

    graph: Graph
    plate: str
    rows: slice
    """The new rows, which come last on the plate."""
    outcomes: tuple[str, ...]
    """The variables that are missing in them."""
    values: pd.DataFrame
    """The new rows' raw columns. The index is each one's position in the table that it came from."""
    truth: dict[str, Array] = field(default_factory=dict)
    """Each outcome that the table has, in the graph's own terms, to score the predictions against."""
    notes: tuple[str, ...] = ()
    periods: tuple[str, ...] = ()
    """For a chain's next steps, their labels."""
    remarks: dict[int, str] = field(default_factory=dict)
    """What to read beside a new row's prediction, by its place among the new rows."""
    others: pd.DataFrame | None = None
    """The columns of the rows' table that the graph does not use."""

    def blanked(self, values: Array) -> Array:
        """Numbers for the new rows, with none where the data cannot estimate them."""
        unknown = [row for row, remark in self.remarks.items() if remark == NOT_ESTIMABLE]
        if unknown:
            values = values.astype(float if values.dtype.kind in "fiu" else object)
            values[unknown] = np.nan
        return values


def as_fitted(graph: Graph, table: Table) -> Table:
    """The table with the decimal signs, orders of dates and codes for missing that the graph's columns were read in."""
    bound = [data.columns for data in graph.data.values() if data.columns]
    table = table.with_notations(dict(pair for columns in bound for pair in columns.notations))
    transforms = (transform for columns in bound for feature in columns.features for transform in feature)
    return without_codes(table, {(t.column, code) for t in transforms for code in t.codes if t.column in table})


def with_rows(graph: Graph, table: Table | pd.DataFrame) -> Extended:
    """Add another table's rows to any graph.

    A graph remembers how its values came from columns, with their categories, centres, waves and periods. So it
    can predict after any edit, and after it is saved. A value that did not come from a table is read from the
    column that has its name. The rows are read with the decimal sign and the order of dates that were fitted.

    Rows that lack a predictor are left out. New groups and periods are added, and a new group gets the spread of
    all groups. An unknown category is refused.
    """
    return _Extender(graph).append(as_fitted(graph, table if isinstance(table, Table) else from_frame(table)))


def with_next_steps(graph: Graph, count: int, held: Mapping[str, object] = {}) -> Extended:
    """Add the periods after a chain's last outcome.

    `with_sweep` says which values are typical.

    A column that follows from the time moves with it, blank rows give their values, and the rest are held typical.
    Those in `held`, such as the label of one series among several, have the values that it gives.
    """
    if not isinstance(count, int | np.integer) or not 1 <= count <= MAX_STEPS:
        raise GraphError(f"The number of steps is {count!r}. Give a whole number from 1 to {MAX_STEPS:,}.")
    return _Extender(graph).next_steps(int(count), held)


def with_sweep(graph: Graph, column: str, points: int = SWEEP_POINTS, held: Mapping[str, object] = {}) -> Extended:
    """Add rows that run through one column's range or labels.

    The other columns are as `held` says, or else typical: a number's median, the commonest label, a new group, and a
    chain's last period.
    """
    return _Extender(graph).sweep(column, points, held)


def time_plate(structure: Structure) -> str | None:
    """The plate of a chain that the rows lie on or pick from: where `with_next_steps` goes on."""
    plate = row_plate(structure)
    picked = [f.along for f in structure.factors if (index := index_of(f)) and plate in index.plates]
    chains = (f.along for f in structure.factors if f.along and not index_of(f))
    return next((along for along in chains if along == plate or along in picked), None)


def input_columns(structure: Structure) -> list[str]:
    """The raw columns that the outcomes depend on: those that `with_sweep` takes."""
    if (plate := row_plate(structure)) is None:
        return []
    inputs, _ = _used(structure, row_data(structure, plate))
    return list(dict.fromkeys(name for data in inputs.values() for name in _frame_names(_columns(data))))


def _columns(data: Data) -> Columns:
    assert data.columns
    return data.columns


def _is_period(data: Data) -> bool:
    return _columns(data).kinds[:1] == ("period",)


def _frame_names(columns: Columns) -> tuple[str, ...]:
    return (" ".join(columns.names),) if columns.kinds[:1] == ("period",) else columns.names


def _used(structure: Structure, data: dict[str, Data]) -> tuple[dict[str, Data], dict[str, Data]]:
    """The inputs and the outcomes."""
    observed = [variable.name for variable in outcomes(structure) if variable.name in data]
    inputs = {name: held for name, held in data.items() if name in structure.variables and name not in observed}
    return inputs, {name: data[name] for name in observed}


def _by_row(data: Data, plate: str) -> Array:
    return np.moveaxis(data.values, data.plates.index(plate), 0)


def _typical_value(values: pd.Series) -> object:
    values = values.dropna()
    return values.mode().iloc[0] if values.dtype == "category" else values.sort_values().iloc[(len(values) - 1) // 2]


def _misspelt(new: Sequence[str], known: Sequence[str]) -> str:
    """A sentence on the first new label that is nearly a known one. Labels that only count on are no slips."""
    for label in new[:MAX_SPELLINGS]:
        for near in get_close_matches(label, known, 1, 0.75):
            if re.sub(r"\d", "", near) != re.sub(r"\d", "", label):
                return f" Check whether {quoted(label)} is meant to be {quoted(near)}."
    return ""


class _Extender:
    def __init__(self, graph: Graph) -> None:
        self._graph, self._structure = graph, resolve(graph)
        plate = row_plate(self._structure)
        if plate is None or plate not in self._structure.sizes:
            raise GraphError("The graph has no rows of data to add to. Bind its observations to a table's columns.")
        self._plate, self._size = plate, self._structure.sizes[plate]
        self._data = row_data(self._structure, plate)
        self._inputs, self._outcomes = _used(self._structure, self._data)
        self._time = time_plate(self._structure)
        self._picked = {index.name: f.along for f in self._structure.factors if (index := index_of(f))}
        self._labels = dict(self._structure.labels)
        self._notes: list[str] = []
        self._remarks: dict[int, str] = {}
        self._generated = False
        """Whether the new rows were made here, and not by the user."""
        for name, data in self._inputs.items():
            if data.plates[-1] != plate or data.values.ndim > 2:
                raise GraphError(
                    f"{quoted(name)} has more axes than columns can fill. Give it two, with the rows last."
                )

    def next_steps(self, count: int, stated: Mapping[str, object]) -> Extended:
        if self._time is None:
            raise GraphError("The graph has no chain, so it has no next steps. Add a time, or predict a table's rows.")
        known = self._labels.get(self._time) or tuple(map(str, range(1, self._structure.sizes[self._time] + 1)))
        times = [name for name, plate in self._picked.items() if plate == self._time and name in self._inputs]
        columns = [_frame_names(_columns(self._inputs[name]))[0] for name in times] or [self._time]
        steps = self._inputs[times[0]].values if times else np.arange(self._size)
        seen = np.zeros(self._size, bool)
        for data in self._outcomes.values():
            seen |= ~np.isnan(_by_row(data, self._plate).reshape(self._size, -1)).all(axis=1)
        start = int(np.nanmax(steps[seen])) + 1 if seen.any() else len(known)
        if not times:
            self._notes += [f"These steps follow {known[-1]}, the last blank row."] * (start < len(known))
            start = len(known)
        timeline, ahead = timeline_of(known), start + np.arange(count)
        every = (*known, *timeline.next_labels(max(0, start + count - len(known))))
        labels = list(every[start : start + count])
        given: dict[str, Sequence[object]] = dict.fromkeys(columns, labels)
        given |= {name: [value] * count for name, value in stated.items()}
        held: list[list[str]] = []
        if times or self._time == self._plate:
            moving, held = self._in_time([c for c in self._input_columns if c not in given], steps, timeline, ahead)
            given |= moving
        table = self._typical(given, count)
        self._labels[self._time] = known if self._time == self._plate else every
        extended = self.append(table, dict.fromkeys(times, labels))
        remarks = {row: f"{', '.join(names)} held" for row, names in enumerate(held) if names}
        return replace(extended, periods=tuple(labels), remarks=remarks | extended.remarks)

    @cached_property
    def _input_columns(self) -> dict[str, bool]:
        """Each column, and whether it only names groups, of which a new one can be predicted."""
        found: dict[str, bool] = {}
        for name, data in self._inputs.items():
            for column in _frame_names(_columns(data)):
                found[column] = found.get(column, True) and self._is_pooled(name)
        return found

    def _in_time(
        self, columns: list[str], steps: Array, timeline: Timeline, ahead: Array
    ) -> tuple[dict[str, Sequence[object]], list[list[str]]]:
        """The columns whose values in the periods ahead are known, and for each period those that must be held."""
        given: dict[str, Sequence[object]] = {}
        held: list[list[str]] = [[] for _ in ahead]
        following = []
        for column in (column for column in columns if column in self._frame):
            values, pooled = self._frame[column], self._input_columns[column]
            future = followed(values, steps, timeline, ahead)
            if future and (pooled or not self._is_category(column) or set(future) <= set(values)):
                given[column] = future
                following.append(column)
            elif not pooled:
                later = values[steps >= ahead[0]].groupby(steps[steps >= ahead[0]])
                stated = later.first()[later.nunique() == 1].to_dict()
                absent = [row for row, step in enumerate(ahead) if step not in stated]
                for row in absent:
                    held[row].append(column)
                if stated:
                    usual = _typical_value(values)
                    given[column] = [stated.get(step, usual) for step in ahead]
                    self._notes += [f"Held typical where no blank row gives it: {column} = {usual}."] * bool(absent)
        self._notes += [f"Moving with the time: {', '.join(following)}."] * bool(following)
        return given, held

    def sweep(self, column: str, points: int, held: Mapping[str, object]) -> Extended:
        import pandas as pd

        choices = input_columns(self._structure)
        if column not in choices:
            raise GraphError(f"The outcome does not depend on {quoted(column)}. Choose from: {', '.join(choices)}.")
        if self._time == self._plate:
            raise GraphError("Each row is a step of a chain, so no column can be swept alone. Plot it against time.")
        values = self._values(column)
        periods = [
            name for name, data in self._inputs.items() if _is_period(data) and column in _frame_names(_columns(data))
        ]
        if periods:
            swept = list(self._labels[self._picked[periods[0]]])
        elif isinstance(values.dtype, pd.CategoricalDtype) or self._is_category(column):
            swept = values.dropna().unique().tolist()
        elif values.nunique() <= 2:
            swept = sorted(values.dropna().unique())
        elif values.dtype.kind == "M":
            swept = list(pd.date_range(values.min(), values.max(), periods=points).round("s"))
        else:
            swept = np.linspace(values.min(), values.max(), points).tolist()
        fixed = {name: [value] * len(swept) for name, value in held.items()}
        return self.append(self._typical(fixed | {column: swept}, len(swept)), dict.fromkeys(periods, swept))

    def _is_category(self, column: str) -> bool:
        return any(column in dict(_columns(data).levels) for data in self._inputs.values())

    @cached_property
    def _frame(self) -> pd.DataFrame:
        return row_values(self._structure)

    def _values(self, column: str) -> pd.Series:
        if column not in self._frame:
            raise GraphError(f"The graph no longer has the values of {quoted(column)}. Draw it from its table again.")
        return self._frame[column]

    def _typical(self, given: Mapping[str, Sequence[object]], count: int) -> Table:
        import pandas as pd

        typical: dict[str, object] = {}
        # A column takes its value from its strictest use: a number or a category before a group.
        for name, data in sorted(
            self._inputs.items(), key=lambda item: (not _is_period(item[1]), self._is_pooled(item[0]))
        ):
            for column in _frame_names(_columns(data)):
                if column in given or column in typical:
                    continue
                if _is_period(data) or self._picked.get(name, "") == self._time:
                    typical[column] = (data.labels or ())[int(np.nanmax(data.values))]
                elif self._is_pooled(name):
                    typical[column] = f"a new {column}"
                else:
                    typical[column] = _typical_value(self._values(column))
        if typical:
            shown = (
                f"{name} = {value:.6g}" if isinstance(value, float) else f"{name} = {value}"
                for name, value in typical.items()
            )
            self._notes.append(f"Held typical: {', '.join(shown)}.")
        self._generated = True
        columns = {name: [value] * count for name, value in typical.items()} | dict(given)
        return from_frame(pd.DataFrame(columns))

    def _is_pooled(self, index: str) -> bool:
        """Whether an index names groups whose common distribution is learned, so that a new one can be predicted."""
        plate = self._picked.get(index)
        if plate is None or plate == self._time or self._fixed_size(plate):
            return False
        producers = [f for f in self._structure.factors if plate in f.plates and not f.letter.deterministic]
        return all(any(v.role == "latent" and v is not output_of(f) for v in f.variables.values()) for f in producers)

    def _fixed_size(self, plate: str) -> str:
        """The name of some data that a further copy of a plate would have no value for."""
        used = self._structure.variables
        return next((name for name, data in self._graph.data.items() if plate in data.plates and name in used), "")

    def append(self, table: Table, periods: Mapping[str, list[str]] = {}) -> Extended:
        """`periods` gives the labels of indices that are not to be read from the table."""
        read = {
            name: Data.of_labels(periods[name], data.plates) if name in periods else self._read(name, data, table)
            for name, data in self._inputs.items()
        }
        gaps = [np.isnan(_by_row(data, self._plate).reshape(table.rows, -1)).any(axis=1) for data in read.values()]
        kept = np.flatnonzero(~np.any([np.zeros(table.rows, bool), *gaps], axis=0))
        if len(kept) < table.rows:
            first = table.row_numbers[np.setdiff1d(np.arange(table.rows), kept)[0]]
            if not len(kept) or self._time == self._plate:
                raise TableError(f"Row {first} has a gap in a predictor, so it cannot be predicted. Fill it in.")
            self._notes.append(f"{counted(table.rows - len(kept), 'row')} left out for a gap, first row {first}.")
        data, truth = dict(self._graph.data), {}
        for name, old in self._data.items():
            new = read.get(name) or self._optional(name, old, table)
            if name in self._outcomes:
                if new is not None:
                    truth[name] = self._aligned(name, old, new, kept)[0]
                new = None
            data[name] = self._joined(name, old, new, kept)
        graph = self._resized(replace(self._graph, data=data), table, len(kept))
        rows = slice(self._size, self._size + len(kept))
        values = row_values(resolve(graph)).iloc[rows].dropna(axis=1, how="all").set_axis(kept)
        for outcome in list(self._outcomes)[:1]:
            if data[outcome].values.ndim == 1 and (unknown := np.flatnonzero(~estimable(graph, outcome)[rows])).size:
                self._remarks |= dict.fromkeys(unknown.tolist(), NOT_ESTIMABLE)
                self._notes.append(
                    f"Not estimable: {counted(len(unknown), 'row')}, first row {table.row_numbers[kept[unknown[0]]]}. "
                    "No fitted row has such a combination of predictors. Add some, or use fewer terms."
                )
        notes = tuple(self._notes)
        return Extended(graph, self._plate, rows, tuple(self._outcomes), values, truth, notes, remarks=self._remarks)

    def _read(self, name: str, old: Data, table: Table) -> Data:
        if _is_period(old):
            return self._periods(name, old, table)
        return bind(table, replace(_columns(old), where=None), old.plates)

    def _optional(self, name: str, old: Data, table: Table) -> Data | None:
        """An outcome or a column that no node uses, if the table has it."""
        columns = _columns(old)
        if old.plates[-1] != self._plate or old.values.ndim > 2 or _is_period(old):
            return None
        if not columns.names or any(column not in table or table.kind(column) == "empty" for column in columns.names):
            return None
        return self._read(name, old, table)

    def _periods(self, name: str, old: Data, table: Table) -> Data:
        """Each row gets the period that its time falls in, however the table writes it."""
        columns, plate = _columns(old), self._picked.get(name, name)
        joined = _frame_names(columns)
        names = joined if joined[0] in table else columns.names
        known = self._labels.get(plate) or old.labels or ()
        cells = table.text(names[0])
        if len(names) == 1 and set(cells) <= set(known):
            return Data.of_labels(cells, old.plates)
        fitted, new = timeline_of(known), read_timeline(table, names)
        # A count may have reached numbers that look like years.
        counts = not fitted.dated and len(names) == 1 and table.kind(names[0]) == "number"
        if not new.columns or not fitted.columns or (fitted.dated != new.dated and not counts):
            raise TableError(
                f"The times in {quoted(names[0])} cannot be placed after those that were fitted, which end with "
                f"{known[-1]}. Write every one of them in that way."
            )
        times, further = table.numbers(names[0]) if counts else new.times(new.steps), 1
        while (grid := fitted.times(np.arange(fitted.size + further)))[-1] <= times.max() and further <= MAX_STEPS:
            further *= 2
        steps = np.searchsorted(grid, times, side="right") - 1
        if not fitted.regular:  # Its last period has no length, so a later time is at least one step on.
            steps = np.where(times > grid[fitted.size - 1], np.searchsorted(grid, times), steps)
        elif counts:
            steps = np.searchsorted(grid, times + 1e-6 * (grid[1] - grid[0]), side="right") - 1
        if (outside := (steps < 0) | (times >= grid[-1])).any():
            raise TableError(
                f"{table.place(int(outside.argmax()), names[0])} is before {known[0]}, where the chain starts, or more "
                f"than {MAX_STEPS:,} steps after its end. Leave that row out."
            )
        self._labels[plate] = (*known, *fitted.next_labels(max(0, int(steps.max()) + 1 - fitted.size)))
        return Data(steps, old.plates, labels=self._labels[plate])

    def _aligned(self, name: str, old: Data, new: Data, kept: Array) -> tuple[Array, tuple[str, ...] | None]:
        """The kept rows' values, and the labels among which the old and the new ones are positions."""
        values = np.take(new.values, kept, axis=old.plates.index(self._plate))
        if old.labels is None:
            shape = [
                len(kept) if axis == old.plates.index(self._plate) else n for axis, n in enumerate(old.values.shape)
            ]
            return values.reshape(shape), None
        plate = self._picked.get(name, "")
        labels = list(dict.fromkeys((*old.labels, *self._labels.get(plate, ()))))
        found, used = new.labels or (), set(values[~np.isnan(values)].astype(int).tolist())
        positions = positions_among(found, labels)
        unknown = [at for at in sorted(used) if positions[at] is None]
        for at in unknown:
            positions[at] = len(labels)
            labels.append(found[at])
        if unknown and name in self._outcomes:
            raise TableError(f"{quoted(found[unknown[0]])} is no label that {quoted(name)} had. Correct it.")
        if unknown and plate and not self._generated:
            first, slip = quoted(found[unknown[0]]), _misspelt([found[at] for at in unknown], old.labels)
            self._notes.append(f"{counted(len(unknown), 'new group')} in {quoted(name)}, first {first}.{slip}")
            self._remarks |= dict.fromkeys(np.flatnonzero(np.isin(values, unknown)).tolist(), f"new {name}")
        if plate:
            self._labels[plate] = tuple(dict.fromkeys((*self._labels.get(plate, ()), *labels)))
        lookup = np.array([*positions, None], dtype=float)
        return lookup[np.nan_to_num(values, nan=-1).astype(int)], tuple(labels)

    def _joined(self, name: str, old: Data, new: Data | None, kept: Array) -> Data:
        axis = old.plates.index(self._plate)
        blank = np.full([len(kept) if at == axis else size for at, size in enumerate(old.values.shape)], np.nan)
        values, labels = (blank, old.labels) if new is None else self._aligned(name, old, new, kept)
        return replace(old, values=np.concatenate([old.values, values], axis), labels=labels)

    def _resized(self, graph: Graph, table: Table, added: int) -> Graph:
        if known := self._labels.get(self._plate):
            timeline = timeline_of(known)
            chain = self._time == self._plate and timeline.columns
            more = timeline.next_labels(added) if chain else (f"new row {row + 1}" for row in range(added))
            self._labels[self._plate] = (*known, *more)
        if self._time == self._plate and not self._generated:
            self._notes.append("The rows were taken as the steps that follow the last, in the table's order.")
        sizes = {plate: len(labels) for plate, labels in self._labels.items()} | {self._plate: self._size + added}
        for plate, size in sizes.items():
            if plate != self._plate and size > self._structure.sizes[plate] and (name := self._fixed_size(plate)):
                new = quoted(self._labels[plate][self._structure.sizes[plate]])
                raise TableError(f"{new} is new, and the graph has no {quoted(name)} for it. Leave its rows out.")
        stated = {*graph.labels, self._plate} & self._labels.keys()
        plates = {plate: sizes.get(plate, size) for plate, size in graph.plates.items()}
        return replace(
            graph, plates=plates, labels={**graph.labels, **{plate: self._labels[plate] for plate in stated}}
        )
