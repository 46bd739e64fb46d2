import io

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from core import Graph
from core.formulas import formula_graph
from tests.workbench.plots.models import houses, line, river
from tests.workbench.visitor import REFUSED, Visitor
from workbench import plots, results

X = np.linspace(0, 4, 20)
Y = 1 + 2 * X + np.random.default_rng(0).normal(size=20)


def visit(graph, *kinds):
    visitor = Visitor(graph, results, plots)
    visitor.send("plots.watch", kinds=kinds)
    return visitor.settle()


def panes(visitor, place=0):
    return visitor.settle().topic("plots.shown")[str(place)]["panes"]


def figure(visitor, slot="plots.0"):
    return visitor.session.slots[slot][0].object


def fit_line(visitor, slot="plots.0"):
    return figure(visitor, slot).renderers[-1].data_source.data["y"]


def exact_line(prior):
    features = np.c_[np.ones(20), X]
    w = np.linalg.solve(features.T @ features + prior * np.eye(2), features.T @ Y)
    return w[0] + w[1] * np.linspace(0, 4, 100)


def slide(visitor, value, released):
    visitor.send("results.slide", opened=0, name="λ", index=0, value=value, released=released)
    visitor.settle()


def test_nothing_is_drawn_until_it_is_in_view():
    visitor = visit(line(X, Y))
    assert visitor.topic("plots.offer")["kinds"][0] == {"value": "fit", "label": "Fit"}
    assert not visitor.session.slots


def test_a_slider_refills_the_same_figure_and_its_release_is_corrected():
    visitor = visit(line(X, Y), "fit")
    first = figure(visitor)
    slide(visitor, 50.0, released=False)
    assert_allclose(fit_line(visitor), exact_line(50), atol=1e-3)
    assert panes(visitor)[0]["basis"][0] == "variational"
    slide(visitor, 200.0, released=True)
    assert_allclose(fit_line(visitor), exact_line(200), atol=1e-6)
    assert panes(visitor)[0]["basis"][0] == "corrected" and figure(visitor) is first
    visitor.session.corrected = False
    assert panes(visitor)[0]["basis"][0] == "variational"


def test_an_edit_that_is_part_of_a_gesture_is_no_frame_of_a_slider():
    visitor = visit(line(X, Y), "fit")
    visitor.send("plots.pin")
    visitor.session.edit(line(X, Y, 100.0), "Type a value", gesture="typing")
    assert panes(visitor)[0]["basis"][0] == "corrected"
    assert "pinned model predicts better" in visitor.topic("plots.scores")["verdict"]


def test_a_choice_redraws_and_is_saved_as_chosen():
    visitor = visit(formula_graph("price ~ area + age", houses()), "fit", "residuals")
    visitor.send("plots.choose", kind="fit", option="against", value="age")
    assert [panes(visitor, place)[0]["title"] for place in (0, 1)] == ["price against age", "Residuals of price"]
    visitor.send("plots.download", kind="fit", format="csv")
    assert visitor.settle().downloads["price-against-age.csv"].startswith(b"layer,age,price,low,high\n")
    assert visitor.send("plots.choose", kind="fit", option="against", value="nothing") is REFUSED
    assert visitor.send("plots.download", kind="chain", format="png") is REFUSED


def test_predictions_follow_the_steps_and_the_table_and_a_wrong_table_says_why():
    visitor = visit(formula_graph("flow ~ walk(year)", river()), "predict")

    def downloaded():
        visitor.send("plots.download", kind="predict", format="csv")
        return pd.read_csv(io.BytesIO(visitor.settle().downloads["predictions.csv"]))

    visitor.send("plots.steps", steps=3)
    ahead = downloaded()
    assert ahead.year.tolist() == [1961, 1962, 1963]
    visitor.upload("plots.table", "wrong.csv", b"month,rain\n1,2\n2,3\n")
    assert "year" in panes(visitor)[0]["trouble"]
    visitor.upload("plots.table", "later.csv", b"year,note\n1963,=dry\n1961,wet\n")
    assert panes(visitor)[0]["title"] == "flow in later.csv"
    later = downloaded()
    assert later.note.tolist() == ["'=dry", "wet"]
    assert_allclose(later["std"], ahead["std"][[2, 0]], rtol=0.01)
    visitor.send("plots.forget")
    assert panes(visitor)[0]["title"] == "flow, 3 steps ahead"


def test_a_pinned_model_stays_as_it_was_beside_the_edited_one():
    visitor = visit(line(X, Y), "fit")
    visitor.send("plots.pin")
    slide(visitor, 200.0, released=True)
    assert_allclose(
        [fit_line(visitor, "plots.pinned"), fit_line(visitor)], [exact_line(0.01), exact_line(200)], atol=1e-6
    )
    assert figure(visitor).y_range.start == figure(visitor, "plots.pinned").y_range.start
    assert visitor.topic("plots.energies")["cells"][2].startswith("+")
    assert visitor.topic("plots.scores")["cells"][2].startswith("−")
    visitor.session.open(formula_graph("flow ~ walk(year)", river()), "Open")
    visitor.send("plots.watch", kinds=["chain"])
    assert "no plot of that kind" in panes(visitor)[1]["trouble"]
    assert visitor.topic("plots.energies")["verdict"].startswith("The data differ")
    visitor.send("plots.restore")
    assert visitor.session.graph == line(X, Y)
    visitor.send("plots.unpin")
    assert len(panes(visitor)) == 1 and visitor.topic("plots.pinned") is None and not visitor.errors


def test_an_empty_graph_has_nothing_to_pin_or_save():
    visitor = visit(Graph(), "fit")
    assert visitor.send("plots.pin") is REFUSED and visitor.send("plots.download", kind="fit", format="csv") is REFUSED
    assert visitor.topic("plots.offer")["kinds"] == []


def test_another_document_shows_neither_the_table_nor_the_steps_of_the_last():
    graph = formula_graph("flow ~ walk(year)", river(20))
    visitor = visit(graph)
    visitor.send("plots.steps", steps=3)
    visitor.upload("plots.table", "later.csv", b"year\n1930\n1931\n")
    assert visitor.settle().topic("plots.offer")["table"] == "later.csv"
    visitor.session.open(graph, "Open")
    offer = visitor.settle().topic("plots.offer")
    assert (offer["table"], offer["steps"], offer["chain"]) == (None, 10, True)
