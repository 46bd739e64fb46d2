"""The top bar's half of the page: undo, views, themes and cancelling."""

from __future__ import annotations

from typing import Literal

from workbench.session import Session
from workbench.session.channel import Action


class View(Action):
    presenting: bool | None = None
    tab: Literal["graph", "forecast"] | None = None
    theme: Literal["light", "dark"] | None = None


class Cancel(Action):
    key: str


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
            session.reveal("inspector")

    session.watch(publish, "graph", "presenting", "tab", "theme")
    session.watch(reveal_selection, "selection")
    session.on_command("shell.hello", session.channel.republish)
    session.on_command("shell.undo", session.undo)
    session.on_command("shell.redo", session.redo)
    session.on("shell.view", View, change_view)
    session.on("shell.cancel", Cancel, lambda cancel: session.cancel(cancel.key))
