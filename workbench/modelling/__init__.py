"""Starting from a table: its preview, the choices and the formula that draw a graph, and the gallery of examples."""

from workbench.modelling.dialog import TableDialog
from workbench.modelling.gallery import Gallery
from workbench.session import Session


def attach(session: Session) -> None:
    TableDialog(session)
    Gallery(session)
