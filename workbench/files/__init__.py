"""Saving: documents as files and as links, and the drafts that the visitor's browser keeps.

`session.open` is safe to call from anywhere: changed work that it replaces goes to the browser's recent work.

A page opens with the first of these that applies. The browser decides, in canvas/src/files/autosave.ts, because it
alone has the link and the drafts.

1. The graph in a `#graph=` link.
2. This tab's own work, unless the address now names another lesson or the server was given another file.
3. The lesson in `?lesson=<slug>`.
4. The file of `factor-workbench serve FILE`, which is never written to.
5. A copy of the latest work in this browser, unless another graph had since replaced it.
6. XOR.

Each tab has its own work, so a new or duplicated tab works on a copy. A draft holds the graph and its data, and no undo
history. A file, link or example that has not been changed is kept for its tab alone. In a notebook the browser keeps
nothing and there are no links, because the graph is the kernel's.
"""

from workbench.files.autosave import Autosave
from workbench.files.menu import FileMenu
from workbench.session import Session

__all__ = ["attach"]


def attach(session: Session) -> None:
    FileMenu(session, Autosave(session))
