"""The app and the command line."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from core import Graph
    from workbench.app.notebook import Editor

__all__ = ["embed"]


def embed(graph: Graph | None = None, height: int = 700) -> Editor:
    """The editor, as a Jupyter cell's value. It opens `graph`, or XOR; its `.graph` and `.result` follow the edits."""
    # Panel takes a second to import, which the command line should not pay.
    from workbench.app.notebook import open_editor

    return open_editor(graph, height)
