"""The visitor's uploaded table. The graph keeps the values that are read from it, and never the table."""

from __future__ import annotations

from collections.abc import Callable
from itertools import islice
from typing import TypeVar

from core import limits
from core.graph import Graph
from core.graph.data import Columns
from core.problems import GraphError
from workbench.editor import actions, values
from workbench.session import Session
from workbench.session.jobs import Progress
from workbench.tables import Table, bind, read_table

T = TypeVar("T")
_MAX_SUGGESTED_CELLS = 30


class TableActions:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._table: Table | None = None
        session.on_upload("editor.table", self.upload)
        session.on("editor.cells", actions.Cells, self.cells)
        session.on("editor.bind", actions.Bind, self.bind)
        session.on_command("editor.rebind", self.rebind)

    @property
    def table(self) -> Table:
        if self._table is None:
            raise GraphError("There is no table yet. Upload one first.")
        return self._table

    def upload(self, filename: str, content: bytes) -> None:
        def read() -> tuple[Table, list[dict[str, object]]]:
            table = read_table(content, filename)
            return table, [{"name": name, "numeric": table.kind(name) == "number"} for name in table.names]

        def done(found: tuple[Table, list[dict[str, object]]]) -> None:
            self._table, columns = found
            summary = {"name": filename[: limits.NAME_LENGTH], "rows": self._table.rows, "notes": self._table.notes}
            self._session.publish("editor.table", summary | {"columns": columns})

        self._read(read, done)

    def cells(self, action: actions.Cells) -> list[str]:
        """A column's first few distinct cells, to suggest as a filter."""
        return list(islice(dict.fromkeys(self.table.text(action.column)), _MAX_SUGGESTED_CELLS))

    def bind(self, action: actions.Bind) -> None:
        session, table, columns = self._session, self.table, Columns(action.names, action.constant, action.where)
        if len(set(action.names)) < len(action.names):
            raise GraphError("A column is chosen twice. Choose each once.")
        # Columns of one table nearly always want the same rows.
        session.publish("editor.filter", action.where)
        self._read(
            lambda: bind(table, columns, action.plates),
            lambda data: self._bound(values.set_data(session.graph, action.id, data)),
        )

    def rebind(self) -> None:
        """Read again, from this table, all the values that came from one."""
        session, table, before = self._session, self.table, self._session.graph.data
        self._read(
            lambda: {name: bind(table, data.columns, data.plates) for name, data in before.items() if data.columns},
            lambda data: self._bound(values.refreshed(session.graph, data)),
        )

    def _bound(self, graph: Graph) -> None:
        self._session.edit(graph, "reading values from a table")
        self._session.emit("editor.bound")

    def _read(self, read: Callable[[], T], done: Callable[[T], object]) -> None:
        def work(_: object, progress: Progress) -> T:
            progress(None, "Reading the table…")
            return read()

        self._session.background("editor.table", work, done)
