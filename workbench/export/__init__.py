"""Figures, code and tables made from the graph, and its factorisation as a formula."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from workbench.session import Session


def attach(session: Session) -> None:
    # Imported here so that `factor-workbench export` loads nothing of the app.
    from workbench.export.menu import Exports

    Exports(session)
