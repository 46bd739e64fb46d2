"""What the inspector's fields do to a session."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from typing import TypeVar

from core import limits
from core.data import Columns
from core.graph import Graph
from core.problems import GraphError
from workbench.channel import Action
from workbench.editor import actions, properties, values, words
from workbench.jobs import Progress
from workbench.session import Session
from workbench.tables import Table, read_table

A = TypeVar("A", bound=Action)
_MOST_SUGGESTED_CELLS = 30


def attach_fields(session: Session) -> None:
    def on(name: str, model: type[A], label: str, edit: Callable[[Graph, A], Graph]) -> None:
        session.on(f"editor.{name}", model, lambda action: session.edit(edit(session.graph, action), label))

    def given(action: actions.Switch) -> dict[str, object]:
        return action.model_dump(exclude={"id", "on"}, exclude_none=True)

    on("rename", actions.Rename, "renaming", lambda g, a: properties.rename(g, a.id, a.name))
    on("set_values", actions.SetValues, "changing a value", lambda g, a: values.set_values(g, a.id, a.text))
    on("set_slider", actions.SetSlider, "changing a slider", lambda g, a: values.set_slider(g, a.id, a.on, **given(a)))
    on("set_grid", actions.SetGrid, "changing a grid", lambda g, a: values.set_grid(g, a.id, a.on, **given(a)))
    on("set_plates", actions.SetPlates, "changing plates", lambda g, a: properties.set_plates(g, a.ids, a.plates))
    on("size_plate", actions.SizePlate, "resizing a plate", lambda g, a: properties.size_plate(g, a.name, a.size))
    on("set_length", actions.SetLength, "changing a length", lambda g, a: properties.set_length(g, a.id, a.dim))
    on("set_diagonal", actions.Switch, "“diagonal”", lambda g, a: properties.set_diagonal(g, a.id, a.on))
    on("set_structured", actions.Switch, "“structured”", lambda g, a: properties.set_structured(g, a.id, a.on))
    on("set_end", actions.SetEnd, "changing a termination", lambda g, a: properties.set_end(g, a.id, a.kind))
    on("set_title", actions.SetTitle, "changing the title", lambda g, a: replace(g, title=a.title))
    on(
        "rename_word",
        actions.RenameWord,
        "renaming a word",
        lambda g, a: words.rename_word(g, a.word, a.name, a.symbol),
    )
    on("set_uniform", actions.SetUniform, "changing a word", lambda g, a: words.set_uniform(g, a.word, a.on))
    on("forget_word", actions.OnWord, "removing a word", lambda g, a: words.forget_word(g, a.word))


class TableActions:
    """The visitor's uploaded table. The graph keeps the values that are read from it, and never the table."""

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
        def read(_: object, progress: Progress) -> tuple[Table, list[dict[str, object]]]:
            progress(None, "Reading the table…")
            table = read_table(content, filename)
            return table, [{"name": name, "numeric": table.kind(name) == "number"} for name in table.names]

        def done(found: tuple[Table, list[dict[str, object]]]) -> None:
            self._table, columns = found
            summary = {"name": filename[: limits.NAME_LENGTH], "rows": self._table.rows, "notes": self._table.notes}
            self._session.publish("editor.table", summary | {"columns": columns})

        self._session.background("editor.table", read, done)

    def cells(self, action: actions.Cells) -> list[str]:
        """A column's first few distinct cells, to suggest as a filter."""
        return list(islice(dict.fromkeys(self.table.text(action.column)), _MOST_SUGGESTED_CELLS))

    def bind(self, action: actions.Bind) -> None:
        table, columns = self.table, Columns(action.names, action.constant, action.where)
        if len(set(action.names)) < len(action.names):
            raise GraphError("A column is chosen twice. Choose each once.")
        graph = values.bind_columns(self._session.graph, action.id, table, columns, action.plates)
        self._session.edit(graph, "reading values from a table")
        # Columns of one table nearly always want the same rows.
        self._session.publish("editor.filter", action.where)

    def rebind(self) -> None:
        self._session.edit(values.rebind(self._session.graph, self.table), "reading values from a table")
