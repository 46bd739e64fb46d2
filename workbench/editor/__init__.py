"""The editor. Its edits are functions from graph to graph; the `*_actions` modules tie them to a session."""

from workbench.editor.canvas_actions import CanvasActions
from workbench.editor.evidence import Evidence
from workbench.editor.inspector_actions import attach_fields
from workbench.editor.publishing import Publisher
from workbench.editor.table_actions import TableActions
from workbench.session import Session


def attach(session: Session) -> None:
    CanvasActions(session, Publisher(session))
    attach_fields(session)
    TableActions(session)
    Evidence(session)
