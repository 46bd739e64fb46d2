"""Every panel with groups, time, counts and yes/no, and what it calls their variables and copies."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from core import Data, Grid, Model, Slider, infer
from core.formulas import formula_graph, with_next_steps
from tests.layouts.examples import applied_models
from tests.workbench.visitor import Visitor
from workbench import results
from workbench.results.posteriors import table

MODELS = applied_models()


@pytest.mark.parametrize("structured", [True, False])
@pytest.mark.parametrize("name", MODELS)
def test_every_model_has_a_table_of_finite_figures_and_no_ids(name, structured):
    visitor = Visitor(replace(MODELS[name], structured=structured), results).settle()
    for corrected in (True, False):
        visitor.send("results.corrected", corrected=corrected)
        rows = visitor.topic("results.posteriors")["rows"]
        assert rows and np.isfinite([[row["mean"], row["std"]] for row in rows]).all()
        assert not [row["label"] for row in rows if re.search(r"\be\d+\b|\w\.\w|#", row["label"])]
    assert visitor.session.posterior is not None and not visitor.errors


def test_components_and_groups_are_listed_by_name():
    random = np.random.default_rng(0)
    frame = pd.DataFrame({"area": random.normal(size=30), "town": ["Ely", "Rye", "Deal"] * 10})
    frame["price"] = 2 * frame.area + 0.2 * random.normal(size=30)
    rows, note = table(infer(formula_graph("price ~ area + (1 | town)", frame)), {})
    named = [(row["label"], row["copy"]) for row in rows]
    assert named[:2] == [("coefficients[Intercept]", ""), ("coefficients[area]", "")]
    assert [copy for label, copy in named if label == "town effect"] == ["Ely", "Rye", "Deal"]
    assert note == "Showing obs 1 of 30."
    [noise] = [row for row in rows if row["label"] == "noise precision"]
    assert float(noise["stds"]["sd"]) == pytest.approx((frame.price - 2 * frame.area).std(), rel=0.1)


def test_a_forecast_is_listed_under_its_dates():
    frame = pd.DataFrame({"year": np.arange(2000, 2020), "flow": np.random.default_rng(0).normal(size=20).cumsum()})
    result = infer(with_next_steps(formula_graph("flow ~ walk(year)", frame), 14).graph)
    rows, note = table(result, {"obs": 33})
    listed = [row["copy"] for row in rows if row["name"] == "flow"]
    assert (listed[0], listed[-1], len(listed)) == ("year 2020", "year 2033", 12)
    assert [row["name"] for row in rows].index("flow") < [row["name"] for row in rows].index("level")
    assert note == "Showing year 2033 (obs 34 of 34). 12 of the 14 missing values of flow are listed."


def test_a_missing_count_is_listed_with_its_predictive_spread():
    m = Model()
    m.gamma(gamma=(rate := m.precision("rate")), alpha=20.0, beta=1.0)
    m.poisson(y=m.data("visits", [30, np.nan], "obs"), gamma=rate)
    row = Visitor(m.graph(), results).settle().topic("results.posteriors")["rows"][1]
    assert (row["label"], row["copy"], row["family"]) == ("visits", "obs 2", "discrete")
    assert (row["mean"], row["std"] ** 2) == pytest.approx((25, 25 + 50 / 4), rel=0.02)


def test_maps_and_sliders_name_their_copies():
    m = Model()
    w = m.clamp("w", [[1.0, 0.0, 0.0], [0.0, 3.0, 1.0]], "plane", slider=Slider(-5, 5))
    m.softdot(z=m.gaussian("height", ("plane", "grid")), w=w, phi=m.grid("φ", Grid(resolution=3)), tau=4.0)
    graph = m.graph()
    grid = graph.data["φ"]
    named = Data(grid.values, grid.plates, grid=grid.grid, components=("east", "north", "level"))
    graph = replace(graph, labels={"plane": ("roof", "floor")}, data={**graph.data, "φ": named})
    visitor = Visitor(graph, results).settle()
    assert visitor.topic("results.maps")["axes"][0]["names"] == ["roof", "floor"]
    assert visitor.topic("results.sliders")["sliders"][4]["label"] == "w[floor,north]"


def test_coefficients_stay_above_missing_rows():
    x = np.arange(30.0)
    rows = pd.DataFrame({"x": x, "y": np.where(x % 2, np.nan, x + np.sin(x))})
    names = [row["name"] for row in table(infer(formula_graph("y ~ x", rows)), {})[0]]
    assert max(names.index("coefficients"), names.index("noise precision")) < names.index("y")
