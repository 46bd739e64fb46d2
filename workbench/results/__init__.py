"""Running the graph as it is edited, and showing what came out: heatmaps, sliders and the table of posteriors."""

from workbench.results.heatmaps import Heatmaps
from workbench.results.pictures import Scale, picture
from workbench.results.posteriors import attach_table
from workbench.results.running import Runner
from workbench.results.sliders import attach_sliders
from workbench.session import Session

__all__ = ["Scale", "attach", "picture"]


def attach(session: Session) -> None:
    session.runner = Runner(session)
    attach_sliders(session)
    Heatmaps(session)
    attach_table(session)
