"""The plots of a routing tree and of an outcome of labels, against the functions that made the data."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit, softmax

from core import Data, infer, load, save
from core.formulas import fit, routing_of
from core.structure import resolve
from core.tables import from_frame
from tests.workbench.visitor import Visitor
from workbench import plots, results
from workbench.export.script import to_python
from workbench.plots import Fitted, every_prediction, files, kinds_for, make_plot
from workbench.plots.comparison import Split, held_out_scores
from workbench.plots.paper_router import paper_router

RANDOM = np.random.default_rng(0)
LOAD, SPEED = RANDOM.uniform(0, 10, 300), RANDOM.uniform(100, 300, 300)


def low(load):
    return expit(2 * (4 - load))


def lines(load, speed):
    return 10 * load, 200 - speed / 4


TABLE = pd.DataFrame({"load": LOAD, "speed": SPEED})
IS_LOW = RANDOM.random(300) < low(LOAD)
TABLE["wear"] = np.where(IS_LOW, *lines(LOAD, SPEED)) + 2 * RANDOM.normal(size=300)


@pytest.fixture(scope="module")
def grown():
    return fit("wear ~ load + speed, route ~ load + speed", TABLE, leaves=2)


def test_the_maps_show_the_mean_and_the_routing_that_made_the_data(grown):
    assert kinds_for(grown.result.structure)[:4] == ["maps", "fit", "tree", "leaves"]
    plot = make_plot("maps", Fitted(grown.result), {"across": "speed"})
    assert plot.basis == "corrected"
    speed, load = plot.maps[0].grid.points().T
    (first, second), p = lines(load, speed), low(load)
    mean, whole, routing = (shown.values for shown in plot.maps)
    assert np.abs(mean - (p * first + (1 - p) * second)).mean() < 4
    assert np.abs(routing - np.sqrt(p * (1 - p)) * np.abs(first - second)).mean() < 5
    assert np.median(np.sqrt(whole**2 - routing**2)) == pytest.approx(2, rel=0.15)
    assert_allclose(plot.layers[0].low, TABLE.wear[plot.layers[0].rows])
    assert_allclose(pd.read_csv(io.BytesIO(files.csv(plot)))["Std routing"], routing)
    assert b"Std routing" in files.image(plot, "svg")


def test_the_tree_reads_in_the_tables_units(grown):
    plot = make_plot("tree", Fitted(grown.result))
    root, *leaves = plot.tree
    rising = next(leaf for leaf in leaves if "load" in leaf.detail)
    assert root.text.startswith("load") and (" < " in root.text) == (rising.answer == "yes")
    assert float(rising.detail.split()[-1].removesuffix("·load")) == pytest.approx(10, abs=0.4)
    assert rising.share == pytest.approx(IS_LOW.mean(), abs=0.01)
    assert rising.detail.encode() in files.image(plot, "svg")
    shares = make_plot("leaves", Fitted(grown.result)).layers[rising.leaves[0]]
    assert_allclose(shares.y, low(shares.x), atol=0.15)


def test_a_prediction_between_the_leaves_reaches_both_and_is_mostly_routing(grown):
    row = pd.DataFrame({"load": [4.0], "speed": [200.0]})
    found = every_prediction(Fitted(grown.result), {}, from_frame(row))
    for name in ("mean", "std", "low", "high"):
        assert_allclose(found[name], grown.predict(row)[name])
    assert_allclose([found["low"][0], found["high"][0]], [40 - 1.645 * 2, 150 + 1.645 * 2], atol=1.5)
    assert found["noise std"][0] == pytest.approx(2, rel=0.15)
    assert sum(found[f"{part} std"] ** 2 for part in ("noise", "routing", "experts")) == pytest.approx(
        found["std"] ** 2
    )
    whole = make_plot("fit", Fitted(grown.result), {"show": "spread"}).layers[0]
    assert whole.x[whole.y.argmax()] == pytest.approx(4, abs=0.5) and whole.y.max() == pytest.approx(55, rel=0.1)


def test_the_papers_router_has_the_learned_mean_at_large_tau(grown):
    graph = paper_router(grown.result)
    sharpness, (split,) = graph.data["τ"], routing_of(grown.result).splits
    sharp = replace(graph, data={**graph.data, "τ": Data(sharpness.slider.high, slider=sharpness.slider)})
    x = graph.data["φ"].values
    p = expit(split.bias + x[:, :2] @ split.weights)
    plus, minus = grown.coefficients["mean"].to_numpy().reshape(2, 3) @ x[:, [2, 0, 1]].T
    assert_allclose(infer(sharp)["m"].mean, p * plus + (1 - p) * minus, atol=0.05)


def test_a_click_follows_the_row_and_its_leaf(grown):
    visitor = Visitor(grown.graph, results, plots).settle()
    ways = []
    for row in (IS_LOW.argmax(), IS_LOW.argmin()):
        visitor.send("plots.follow", row=int(row))
        ways.append(np.argmax(visitor.topic("plots.way")["leaves"]))
        assert visitor.session.copy == {"obs": row, "leaf": ways[-1]} and visitor.session.highlights
    assert sorted(ways) == [0, 1]
    visitor.send("plots.follow", row=300)
    assert "no longer has that row" in visitor.errors[0]
    visitor.send("plots.paper")
    assert visitor.settle().topic("results.maps")["variable"] == "m"


@pytest.mark.parametrize("side", [1, -1])
def test_a_saved_or_exported_tree_runs_to_the_optimum_that_its_graph_keeps(grown, side, tmp_path):
    """The tree's mirror image is as good an optimum, so a run that ignored the start would miss one of the two."""
    data, script = dict(grown.graph.data), {"__name__": "exported"}
    for name in (name for name in data if name.startswith("start of")):
        values = data[name].values[::side] * (side if name == "start of router weights" else 1)
        data[name] = replace(data[name], values=values)
    save(graph := replace(grown.graph, data=data), tmp_path / "tree.json")
    exec(to_python(resolve(graph)), script)
    for again in (load(tmp_path / "tree.json"), script["build"]()):
        assert_allclose(infer(again)["leaf"].probabilities[:, ::side], grown.result["leaf"].probabilities, atol=0.01)


def test_an_outcome_of_labels_has_its_chances_drawn_and_predicted():
    def chances(load):
        return softmax(np.c_[4 - load, 0 * load + 1, load - 6], axis=1)

    codes = (np.log(chances(LOAD)) + np.random.default_rng(2).gumbel(size=(300, 3))).argmax(axis=1)
    table = TABLE.assign(state=np.array(["fine", "worn", "broken"])[codes])
    fitted = Fitted(fit("state ~ load + speed", table).result)
    worn = next(layer for layer in make_plot("labels", fitted).layers if layer.label == "worn")
    assert_allclose(worn.y, chances(worn.x)[:, 1], atol=0.12)
    broken = make_plot("maps", fitted, {"label": "broken"}).maps[0]
    assert np.abs(broken.values - chances(broken.grid.points()[:, 0])[:, 2]).mean() < 0.05
    found = every_prediction(fitted, {}, from_frame(table))
    assert np.abs(found["P(state = fine)"] - chances(LOAD)[:, 0]).mean() < 0.05
    right = (found["likeliest state"] == table.state).mean()
    assert f"right in {right:.0%} of 300" in make_plot("predict", fitted, table=from_frame(table)).notes[-1]


def test_a_sharp_router_is_scored_on_held_out_rows_as_a_fit_without_them_scores_them():
    table = TABLE[:200].assign(wear=lambda rows: np.where(rows.load < 4, 10 * rows.load, 200 - 5 * rows.load))
    table["wear"] += np.random.default_rng(1).normal(size=200)
    whole, rest = (fit("wear ~ load, route ~ load", rows, leaves=2) for rows in (table, table[50:]))
    found = held_out_scores(Fitted(whole.result), Split([np.arange(50)], False, ""))
    assert_allclose(found, rest.log_score(table[:50]), atol=0.03)
