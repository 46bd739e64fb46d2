"""The visitor's uploaded table. The graph keeps the values that are read from it, and never the table."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import TypeVar

import numpy as np

from core import limits
from core.graph import Graph
from core.graph.columns import ColumnKind, Columns
from core.graph.data import Data
from core.problems import GraphError
from core.tables import Table, bind, read_table, time_columns
from workbench.editor import actions, values
from workbench.editor.defaults import commit
from workbench.session import Session
from workbench.session.jobs import Progress

T = TypeVar("T")
_MAX_SUGGESTED_CELLS = 30


class TableActions:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._naming: dict[str, Columns] = {}
        """The column that last named each plate's rows."""
        session.on_upload("editor.table", self.upload)
        session.on("editor.cells", actions.Cells, self.cells)
        session.on("editor.bind", actions.Bind, self.bind)
        session.on_command("editor.rebind", self.rebind)
        session.watch(self._describe, "table")
        session.watch(lambda: session.publish("editor.filter", None), "table", "opened")
        session.watch(self._naming.clear, "opened")

    @property
    def table(self) -> Table:
        if not isinstance(table := self._session.table, Table):
            raise GraphError("There is no table yet. Upload one first.")
        return table

    def upload(self, filename: str, content: bytes) -> None:
        self._read(partial(read_table, content, filename), partial(setattr, self._session, "table"))

    def _describe(self) -> None:
        def summary(table: Table) -> dict[str, object]:
            times = time_columns(table)
            columns = [{"name": n, "numeric": table.kind(n) == "number", "time": n in times} for n in table.names]
            return {
                "name": table.name[: limits.NAME_LENGTH],
                "rows": table.rows,
                "notes": table.notes,
                "columns": columns,
            }

        if self._session.table:
            self._read(partial(summary, self.table), partial(self._session.publish, "editor.table"))
        else:
            self._session.publish("editor.table", None)

    def cells(self, action: actions.Cells) -> list[str]:
        """A column's first few distinct cells, to suggest as a filter."""
        return list(islice(dict.fromkeys(self.table.text(action.column)), _MAX_SUGGESTED_CELLS))

    def bind(self, action: actions.Bind) -> None:
        session, table = self._session, self.table
        if len(set(action.names)) < len(action.names):
            raise GraphError("A column is chosen twice. Choose each once.")
        kind: ColumnKind = "period" if action.periods else "label"
        kinds = (kind,) * len(action.names) if action.labels else ()
        columns = Columns(action.names, action.constant and not kinds, action.where, kinds)
        naming = None if action.row_names is None else Columns((action.row_names,), where=action.where)

        def done(found: tuple[Data, tuple[str, ...]]) -> None:
            self._bound(values.set_data(session.graph, action.id, *found))
            if naming:
                self._naming[action.plates[-1]] = naming

        # Columns of one table nearly always want the same rows.
        session.publish("editor.filter", action.where)
        self._read(lambda: (bind(table, columns, action.plates), _row_names(table, naming) if naming else ()), done)

    def rebind(self) -> None:
        """Read again, from this table, all the values that came from one."""
        session, table, before = self._session, self.table, self._session.graph
        naming = {p: columns for p, columns in self._naming.items() if p in before.labels and columns.names[0] in table}

        def read() -> tuple[dict[str, Data], dict[str, tuple[str, ...]]]:
            data = {name: bind(table, old.columns, old.plates) for name, old in before.data.items() if old.columns}
            return data, {plate: _row_names(table, columns) for plate, columns in naming.items()}

        self._read(read, lambda found: self._bound(values.refreshed(session.graph, *found)))

    def _bound(self, graph: Graph) -> None:
        commit(self._session, graph, "reading values from a table")
        self._session.emit("editor.bound")

    def _read(self, read: Callable[[], T], done: Callable[[T], object]) -> None:
        def work(_: object, progress: Progress) -> T:
            progress(None, "Reading the table…")
            return read()

        self._session.background("editor.table", work, done)


def _row_names(table: Table, columns: Columns) -> tuple[str, ...]:
    data = bind(table, replace(columns, kinds=("label",)), ("rows",))
    names = [*(data.labels or ()), ""]
    return tuple(names[code] for code in np.nan_to_num(data.values, nan=-1).astype(int).tolist())
