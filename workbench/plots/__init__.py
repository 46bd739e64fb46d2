"""Plots of any fitted graph, its predictions, and its comparison with another.

The plots are chosen from the graph's shape, so a drawn graph gets the same ones as a formula. Every interval holds 95%.
Each file in `kinds` says what its plot shows and assumes, and docs/how-to/fit.md shows their use.
"""

from workbench.plots.catalogue import kinds_for, make_plot, plots_of
from workbench.plots.comparison import compare, free_energies
from workbench.plots.fitted import Fitted
from workbench.plots.kinds.predictions import every_prediction
from workbench.plots.panel import PlotPanel
from workbench.plots.plot import Plot
from workbench.session import Session

__all__ = [
    "Fitted",
    "Plot",
    "attach",
    "compare",
    "every_prediction",
    "free_energies",
    "kinds_for",
    "make_plot",
    "plots_of",
]


def attach(session: Session) -> None:
    PlotPanel(session)
