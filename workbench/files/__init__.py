"""Saving: documents as files and as links, and the drafts that the visitor's browser keeps.

`session.open` is safe to call from anywhere: changed work that it replaces goes to the browser's recent work.
"""

from workbench.files.autosave import Autosave
from workbench.files.menu import FileMenu
from workbench.session import Session

__all__ = ["attach"]


def attach(session: Session) -> None:
    FileMenu(session, Autosave(session))
