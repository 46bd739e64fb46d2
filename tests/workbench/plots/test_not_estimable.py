import numpy as np
import pandas as pd

from core.formulas import fit
from core.tables import from_frame
from workbench.plots.fitted import Fitted
from workbench.plots.kinds import fit as fit_plot
from workbench.plots.kinds.predictions import every_prediction


def test_a_level_without_an_outcome_is_neither_drawn_nor_downloaded():
    y = [1, 2, np.nan] * 4 + np.random.default_rng(0).normal(0, 0.01, 12)
    frame = pd.DataFrame({"site": ["a", "b", "c"] * 4, "y": y})
    fitted = Fitted(fit("y ~ site", frame).result)
    drawn = next(layer for layer in fit_plot.make(fitted, {}).layers if layer.label == "95% for the fit")
    assert len(np.unique(drawn.x)) == 2
    download = every_prediction(fitted, {}, from_frame(frame[:3]))
    assert np.isnan(download["mean"]).tolist() == [False, False, True] and download["note"][2] == "not estimable"
