"""The top bar's half of the page: undo, views, themes and cancelling."""

from __future__ import annotations

from typing import Literal

from core.letters import VALUE_KINDS
from workbench.session import Session
from workbench.session.channel import Action


class View(Action):
    presenting: bool | None = None
    tab: Literal["graph", "forecast"] | None = None
    theme: Literal["light", "dark"] | None = None


class Cancel(Action):
    key: str


def _needs_values(session: Session) -> bool:
    """Whether the selected node is a clamp or observation that the last edit placed, or one that has no values."""
    graph, past = session.graph, session.history.past
    node = graph.node.get(session.selection[0])
    if node is None or node.kind not in VALUE_KINDS:
        return False
    just_placed = bool(past) and not past[-1].opens and node.id not in past[-1].graph.node
    return just_placed or (node.value is None and node.name not in graph.data)


def attach(session: Session) -> None:
    def publish() -> None:
        past, future = session.history.past, session.history.future
        state = {
            "title": session.graph.title,
            "undo": past[-1].label if past else None,
            "redo": future[-1].label if future else None,
        }
        shown = ("proper", "presenting", "embedded", "tab", "theme")
        session.publish("shell", state | {name: getattr(session, name) for name in shown})

    def change_view(view: View) -> None:
        session.param.update(view.model_dump(exclude_none=True))

    def reveal_selection() -> None:
        if session.selection:
            session.reveal("inspector", force=len(session.selection) == 1 and _needs_values(session))

    session.watch(publish, "graph", "presenting", "tab", "theme")
    session.watch(reveal_selection, "selection")
    session.on_command("shell.hello", session.channel.republish)
    session.on_command("shell.undo", session.undo)
    session.on_command("shell.redo", session.redo)
    session.on("shell.view", View, change_view)
    session.on("shell.cancel", Cancel, lambda cancel: session.cancel(cancel.key))
