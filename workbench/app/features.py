"""The parts of the app, in the order in which they join a session."""

from workbench import editor, export, files, forecast, lessons, modelling, plots, results, watch
from workbench.app import top_bar
from workbench.session import Session

FEATURES = (top_bar, results, plots, editor, watch, export, forecast, lessons, modelling, files)


def attach_all(session: Session) -> None:
    for feature in FEATURES:
        feature.attach(session)
