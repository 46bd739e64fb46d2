"""Any graph's plots can be drawn and saved, large ones are thinned, and users' text stays text."""

import io
from xml.etree import ElementTree

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from bokeh.document import Document
from bokeh.io.doc import patch_curdoc
from numpy.testing import assert_allclose

from core import infer
from core.forecast.graphs import drifting_graph, gated_graph, many_series_graph
from tests.layouts.examples import applied_models
from tests.workbench.plots.models import fitted, houses, layer, river, shops
from workbench.charting.interactive import rendered
from workbench.plots import Fitted, every_prediction, figures, files, kinds_for, make_plot, plots_of
from workbench.plots.geometry import limits, shapes
from workbench.plots.plot import MAX_POINTS, thinned
from workbench.theme import COLOURS


def ensembles():
    rng = np.random.default_rng(0)
    forecasts, y, features = rng.normal(size=(2, 20)), rng.normal(size=20), np.c_[np.ones(20), rng.normal(size=20)]
    return {
        "vector outcome": gated_graph(rng.normal(size=(2, 20, 2)), features, rng.normal(size=(20, 2))),
        "noisy experts": gated_graph(forecasts, features, y, noisy=True),
        "drifting": drifting_graph(forecasts, y, np.zeros(2), 1.0, 10.0),
        "many series": many_series_graph(forecasts, y, list("abcd") * 5),
    }


GRAPHS = applied_models() | ensembles()


@pytest.mark.parametrize("name", GRAPHS)
def test_every_plot_that_is_offered_has_something_to_draw(name):
    model = Fitted(infer(GRAPHS[name], max_sweeps=30))
    kinds = kinds_for(model.structure)
    assert kinds
    for kind in kinds:
        first = make_plot(kind, model)
        others = ({option.name: choice} for option in first.options for choice in option.choices[1:3])
        for plot in (first, *(make_plot(kind, model, chosen) for chosen in others)):
            assert np.isfinite(limits(plot)).all()
            assert any(np.isfinite(part.x + part.y).any() for part in plot.layers if part.mark != "rule"), kind
            assert len(pd.read_csv(io.BytesIO(files.csv(plot))))
    if "predict" in kinds:
        assert len(set(map(len, every_prediction(model, {}).values()))) == 1


def test_refilling_gives_a_figure_the_sources_that_holoviews_would():
    model = fitted("y ~ x + (1 | shop)", shops())
    for plot in (make_plot("fit", model), make_plot("coefficients", model)):
        elements = hv.Overlay([figures._element(shape, COLOURS["light"], 11) for shape in shapes(plot)])
        fresh, refilled = (
            rendered(lambda overlay=elements: overlay, COLOURS["light"]),
            figures.figure(plot, COLOURS["light"]),
        )
        for theirs, ours in zip(fresh.renderers, refilled.renderers, strict=True):
            for axis in "xy":
                assert_allclose(
                    *(renderer.data_source.data[getattr(renderer.glyph, axis)] for renderer in (theirs, ours))
                )


def test_rendering_leaves_the_current_document_alone():
    visitors = Document()
    theme = visitors.theme
    with patch_curdoc(visitors):
        figures.figure(make_plot("residuals", fitted("price ~ area", houses())), COLOURS["dark"])
    assert visitors.theme is theme


def test_a_large_table_is_thinned_but_for_its_outliers_and_its_csv_is_whole():
    table = houses(20_000)
    table.loc[12_345, "price"] = 5000
    model = fitted("price ~ area", table)
    plot = make_plot("fit", model)
    shown = thinned(plot)
    assert len(layer(shown, "data").x) == MAX_POINTS and layer(shown, "data").y.max() == 5000
    assert shown.notes[-1] == "Thinned to 2,000 of 20,000 points; the CSV has all."
    saved = pd.read_csv(io.BytesIO(files.csv(plot)))
    assert_allclose(saved[saved.layer == "data"][["area", "price"]], table[["area", "price"]])
    assert make_plot("predict", model).notes[0] == "Thinned to 2,000 of 20,000 rows; the download has all."


def test_dates_are_dates_in_the_csv_and_on_the_axis():
    table = river(24).assign(year=pd.date_range("2020-01-01", periods=24, freq="MS").strftime("%Y-%m"))
    plot = make_plot("chain", fitted("flow ~ walk(year)", table))
    assert pd.to_datetime(pd.read_csv(io.BytesIO(files.csv(plot))).year).max() == pd.Timestamp("2021-12-01")
    assert b">2021<" in files.image(plot, "svg")
    assert files.image(plot, "png").startswith(b"\x89PNG")


def test_users_text_stays_text():
    names = {"shop 0": "=1+1", "shop 1": "$$\\frac$$", "shop 2": "<b>&amp;"}
    plot = plots_of(fitted("y ~ 1 + (1 | shop)", shops().replace(names)))[0]
    assert set(names.values()) <= set(ElementTree.fromstring(files.image(plot, "svg")).itertext())
    assert b"\n'=1+1," in files.csv(plot)
    labels = figures.figure(plot, COLOURS["light"]).yaxis[0].major_label_overrides.values()
    assert {type(label).__name__ for label in labels} == {"PlainText"}


def test_a_coefficients_label_runs_inwards_so_that_its_sign_is_never_cut_off():
    drawn = shapes(make_plot("coefficients", fitted("price ~ area + age", houses())))
    labels = {
        shape.style.align: shape.names[np.isfinite(shape.x)] for shape in drawn if shape.style.element == "labels"
    }
    assert [text[0] for side in ("left", "right") for text in labels[side]] in (["−", "1"], ["−", "2"])
