"""What the inspector's fields do to a session."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from core.graph import Graph
from workbench.editor import actions, branching, notes, properties, states, swaps, tables, values, words
from workbench.editor.defaults import commit
from workbench.session import Session
from workbench.session.channel import Action

A = TypeVar("A", bound=Action)


def attach_fields(session: Session) -> None:
    def on(name: str, model: type[A], label: str, edit: Callable[[Graph, A], Graph]) -> None:
        session.on(f"editor.{name}", model, lambda action: commit(session, edit(session.graph, action), label))

    def given(action: actions.Switch) -> dict[str, object]:
        return action.model_dump(exclude={"id", "on"}, exclude_none=True)

    def choose_expert(action: actions.OnPart) -> None:
        commit(session, swaps.choose_an_expert(session.structure, action.id), "making a mixture")
        session.emit("editor.fit")

    on("rename", actions.Rename, "renaming", lambda g, a: properties.rename(g, a.id, a.name))
    on("set_values", actions.SetValues, "changing a value", lambda g, a: values.set_values(g, a.id, a.text))
    on("stop_sharing", actions.OnPart, "separating a value", lambda g, a: values.stop_sharing(g, a.id))
    on("set_slider", actions.SetSlider, "changing a slider", lambda g, a: values.set_slider(g, a.id, a.on, **given(a)))
    on("set_grid", actions.SetGrid, "changing a grid", lambda g, a: values.set_grid(g, a.id, a.on, **given(a)))
    on("set_plates", actions.SetPlates, "changing plates", lambda g, a: properties.set_plates(g, a.ids, a.plates))
    on("size_plate", actions.SizePlate, "resizing a plate", lambda g, a: properties.size_plate(g, a.name, a.size))
    on("set_length", actions.SetLength, "changing a length", lambda g, a: properties.set_length(g, a.id, a.dim))
    on("set_diagonal", actions.Switch, "“diagonal”", lambda g, a: properties.set_diagonal(g, a.id, a.on))
    on("set_structured", actions.Switch, "“structured”", lambda g, a: properties.set_structured(g, a.id, a.on))
    on("set_along", actions.SetPlate, "changing a plate", lambda g, a: properties.set_along(g, a.id, a.plate))
    on("set_groups", actions.SetPlate, "changing a plate", lambda g, a: values.set_groups(g, a.id, a.plate))
    on("set_note", actions.SetNote, "changing a note", lambda g, a: notes.set_text(g, a.id, a.text))
    on(
        "structured",
        actions.SetStructured,
        "switching the inference",
        lambda g, a: replace(g, structured=a.on, loopy=a.loopy),
    )
    on(
        "set_states",
        actions.SetStates,
        "changing states",
        lambda _, a: states.set_states(session.structure, a.id, a.text),
    )
    on(
        "set_cells",
        actions.SetCells,
        "changing a table",
        lambda _, a: tables.set_cells(session.structure, a.id, a.row, a.column, a.text),
    )
    on(
        "split_leaf",
        actions.OnBranch,
        "splitting a leaf",
        lambda _, a: branching.split_leaf(session.structure, a.id, a.index),
    )
    on(
        "prune_router",
        actions.OnBranch,
        "pruning",
        lambda _, a: branching.prune_router(session.structure, a.id, a.index),
    )
    session.on("editor.choose_expert", actions.OnPart, choose_expert)
    on("normalise", actions.OnPart, "scaling rows", lambda _, a: tables.normalised(session.structure, a.id))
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
