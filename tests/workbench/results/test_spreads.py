"""The table and the plot give the standard deviations and correlations that `fit` prints."""

import numpy as np
import pandas as pd
import pytest

from core.formulas import fit
from workbench.plots import Fitted, every_prediction, make_plot
from workbench.results.figures import Figures
from workbench.results.posteriors import table


@pytest.fixture(scope="module")
def shops():
    random, shop = np.random.default_rng(0), np.arange(6).repeat(8)
    x, effects = random.normal(size=48), random.normal(size=(2, 6))[:, shop]
    return pd.DataFrame({"shop": shop, "x": x, "y": effects[0] + effects[1] * x + random.normal(size=48)})


@pytest.mark.parametrize("groups", ["(1 | shop)", "(1 + x | shop)"])
def test_the_coefficients_plot_has_the_fits_spreads(shops, groups):
    fitted = fit(f"y ~ x + {groups}", shops)
    for view, frame in {"standard deviations": fitted.standard_deviations, "correlations": fitted.correlations}.items():
        if len(frame):
            plot = make_plot("coefficients", Fitted(fitted.result), {"show": view})
            drawn = pd.DataFrame(plot.table).set_index("name").rename(lambda name: name.removesuffix(" sd"))
            assert drawn.loc[frame.index].to_numpy() == pytest.approx(frame.to_numpy())


def test_a_precision_without_a_mean_is_listed_as_its_standard_deviation(shops):
    fitted = fit("y ~ x + (1 | shop)", shops)
    rows = {row["label"]: row for row in table(fitted.result, {}, Figures(fitted.result))[0]}
    draws = fitted.posterior.draws(20_000, keep="shop effect precision")["shop effect precision"] ** -0.5
    row = rows["shop effect sd"]
    assert (row["mean"], row["std"]) == pytest.approx((draws.mean(), draws.std()), rel=0.04)
    assert float(row["stds"]["median"]) == pytest.approx(np.median(draws), abs=0.02)
    assert all(np.isfinite(row["mean"]) for row in rows.values())


def test_predictions_that_are_too_many_to_integrate_say_so(shops, monkeypatch):
    fitted = Fitted(fit("y ~ x + (1 | shop)", shops).result)
    assert "integrating" in fitted.posterior.note and not make_plot("predict", fitted, {}).notes
    monkeypatch.setattr("core.correction.precision_nodes._MAX_SIZE", 1)
    assert "may be too narrow" in make_plot("predict", fitted, {}).notes[-1]
    assert "may be too narrow" in every_prediction(fitted, {})["note"][0]
