"""Corrected figures in the panels, and several starts."""

import base64
import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest

from core import Data, Grid, Model, Result, infer
from demos.xor import xor_graph
from tests.workbench.visitor import Visitor
from workbench import results
from workbench.results import running
from workbench.session import SHARED

SMALL = Grid(resolution=5)


def visit(graph):
    return Visitor(graph, results).settle()


def std_map(visitor):
    picture = visitor.topic("results.maps")["std"]
    return picture["remark"], np.frombuffer(base64.b64decode(picture["values"]), "<f4")


def slide(visitor, value, released):
    visitor.send("results.slide", opened=visitor.session.opened, name="τ", index=0, value=value, released=released)
    return visitor.settle()


def line_far_from_its_data():
    x = np.r_[np.linspace(0, 1, 10), 10]
    features = np.column_stack([np.ones(11), x])
    m = Model()
    m.normal(y=(w := m.gaussian("w", dim=2)), mu=0.0, tau=1e-6)
    m.softdot(z=m.data("y", np.r_[x[:10], np.nan], "obs"), w=w, phi=m.data("φ", features, "obs"), tau=1.0)
    return m.graph(), np.sqrt(1 + features[10] @ np.linalg.solve(features[:10].T @ features[:10], features[10]))


def test_the_table_is_corrected_by_default_and_variational_on_request():
    graph, exact = line_far_from_its_data()
    visitor = visit(graph)
    table = visitor.topic("results.posteriors")
    row = table["rows"][-1]
    assert (table["kind"], row["label"], row["copy"], row["text"]) == ("corrected", "y", "obs 11", ["10", "9"])
    assert row["std"] == pytest.approx(exact, rel=1e-4)
    visitor.send("results.corrected", corrected=False)
    table = visitor.topic("results.posteriors")
    assert (table["kind"], table["rows"][-1]["std"]) == ("variational", pytest.approx(1))


def test_xor_opens_as_the_paper_draws_it_and_its_std_splits():
    visitor = visit(xor_graph(inputs=SMALL))
    result = visitor.session.result
    remark, paper = std_map(visitor)
    assert remark == "paper's"
    np.testing.assert_allclose(paper, result["γ"].mean.sum(axis=0) ** -0.5, rtol=1e-5)
    maps = {}
    for part in ("whole", "routing"):
        visitor.send("results.part", part=part)
        maps[part] = std_map(visitor)[1]
    assert (maps["whole"] > paper).all() and maps["routing"].argmax() % 5 == 2
    np.testing.assert_allclose(maps["whole"] ** 2 - maps["routing"] ** 2, result.corrected().noise("y"), rtol=1e-4)
    assert set(visitor.topic("results.posteriors")["rows"][0]["stds"]) == {"noise", "routing"}

    visitor.send("results.corrected", corrected=False)
    assert (visitor.topic("results.maps")["part"], std_map(visitor)[0]) == ("paper", "paper's")
    visitor.send("results.part", part="whole")
    assert visitor.topic("results.posteriors")["kind"] == "corrected"
    visitor.send("results.map", variable="h")
    assert (visitor.topic("results.maps")["part"], std_map(visitor)[0]) == (None, "corrected")


@pytest.mark.parametrize("part", ["paper", "whole", "routing"])
def test_the_stds_colours_widen_when_tau_falls_and_stay_when_it_rises(part):
    visitor = visit(xor_graph(500, SMALL))
    visitor.send("results.part", part=part)
    slide(visitor, 1, True)
    largest, high = std_map(visitor)[1].max(), visitor.topic("results.maps")["std"]["scale"]["high"]
    assert 0.99 * largest < high < 1.5 * largest
    slide(visitor, 500, True)
    assert std_map(visitor)[1].max() < largest / 2 and visitor.topic("results.maps")["std"]["scale"]["high"] == high


def test_a_gate_that_is_fitted_to_data_opens_with_the_whole_std():
    m = Model()
    m.normal(y=(w := m.gaussian("w", "expert", dim=3)), mu=0.0, tau=1.0)
    forecasts = m.clamp("ŷ", [0.0, 1.0], "expert")
    points = m.data("points", [[0, 0, 1], [1, 1, 1], [0, 1, 1]], "obs")
    outputs = {"obs": m.data("seen", [0.1, 0.9, 0.4], "obs"), "grid": m.gaussian("y", "grid", readout=True)}
    for plate, inputs in (("obs", points), ("grid", m.grid("φ", SMALL))):
        m.pi(w=w, phi=inputs, tau=4.0, gamma=(trust := m.precision(f"γ {plate}", ("expert", plate))))
        m.normal(y=outputs[plate], mu=forecasts, tau=trust)
    assert visit(m.graph()).topic("results.maps")["part"] == "whole"


def test_nothing_is_corrected_while_a_slider_is_held(monkeypatch):
    visitor = visit(xor_graph(inputs=SMALL))
    visitor.send("results.part", part="routing")
    before = std_map(visitor)[1]
    calls, correct = [], Result.corrected
    monkeypatch.setattr(Result, "corrected", lambda self, **options: calls.append(1) or correct(self, **options))
    for tau in (50, 400):
        slide(visitor, tau, False)
    assert (calls, visitor.session.posterior, visitor.topic("results.posteriors")["kind"]) == ([], None, "variational")
    assert visitor.topic("results.maps")["std"]["stale"]
    slide(visitor, 400, True)
    assert len(calls) == 1 and "stale" not in visitor.topic("results.maps")["std"]
    assert std_map(visitor)[0] == "routing" and not np.allclose(std_map(visitor)[1], before)


def test_nothing_is_corrected_until_it_is_wanted_and_only_the_figures_are_kept(monkeypatch):
    made, correct = [], Result.corrected

    def corrected(self, **options):
        made.append(weakref.ref(posterior := correct(self, **options)))
        made.append(weakref.ref(posterior["y"].origin.joint))
        return posterior

    monkeypatch.setattr(Result, "corrected", corrected)
    visitor = Visitor(xor_graph(inputs=SMALL), results)
    visitor.send("results.corrected", corrected=False)
    assert (visitor.settle().session.posterior, made) == (None, [])
    visitor.send("results.corrected", corrected=True)
    assert visitor.settle().topic("results.posteriors")["kind"] == "corrected"
    gc.collect()
    assert [held() for held in made] == [None, None]


def test_a_correction_that_is_overtaken_by_an_edit_is_dropped():
    visitor = Visitor(xor_graph(inputs=SMALL), results)
    session = visitor.session
    while session.result is None:
        visitor.loop.get(timeout=60)()
    session.edit(replace(session.graph, edges=session.graph.edges[1:]), "Cut")
    assert (visitor.settle().session.posterior, session.beliefs, visitor.errors) == (None, None, [])


@pytest.mark.parametrize(("link", "sweeps", "cause"), [("paper", 2000, "paper rule"), ("joint", 2, "not converged")])
def test_where_the_correction_does_not_apply_a_sentence_says_why(monkeypatch, link, sweeps, cause):
    monkeypatch.setattr(running, "infer", lambda graph, **options: infer(graph, max_sweeps=sweeps, **options))
    visitor = visit(xor_graph(inputs=SMALL, link=link))
    assert cause in visitor.topic("results.correction")["note"]
    assert (visitor.topic("results.posteriors")["kind"], std_map(visitor)[0]) == ("variational", "variational")


def test_a_correction_that_fails_leaves_the_variational_figures(monkeypatch):
    def fail(self, **options):
        raise MemoryError

    monkeypatch.setattr(Result, "corrected", fail)
    visitor = visit(xor_graph(inputs=SMALL))
    assert "too little memory" in visitor.topic("results.correction")["note"]
    assert visitor.topic("results.posteriors")["kind"] == "variational"


def test_visitors_share_the_correction_of_a_built_in_graph():
    graph = SHARED.admit(xor_graph(11, SMALL))
    first, second = visit(graph), Visitor(graph, results)
    assert second.session.jobs.idle and second.session.posterior is first.session.posterior is not None


def test_several_starts_say_whether_they_found_different_optima():
    visitor = visit(line_far_from_its_data()[0])
    assert visitor.topic("results.run")["starts"] is None
    visitor.send("results.restart")
    assert visitor.settle().topic("results.run")["starts"] == {
        "text": "8 starts found only this optimum.",
        "differ": False,
    }
    # The product of a and b is 4. Both may be positive or both negative, and the priors lean one way.
    m = Model()
    a, b = m.gaussian("a"), m.gaussian("b")
    for unknown in (a, b):
        m.normal(y=unknown, mu=-0.2, tau=1.0)
    m.softdot(z=m.data("y", 4.0), w=a, phi=b, tau=10.0)
    visitor.session.open(m.graph(), "Open")
    visitor.settle().send("results.restart")
    starts = visitor.settle().topic("results.run")["starts"]
    assert starts["differ"] and "2 different optima" in starts["text"]
    assert visitor.session.result["a"].mean < -1 and visitor.session.posterior is not None


def test_a_grid_with_named_components_names_the_axes():
    graph = xor_graph(inputs=SMALL)
    assert visit(graph).topic("results.maps")["mean"]["axes"] == ["x₁", "x₂"]
    named = Data(SMALL.points(), ("grid",), grid=SMALL, components=("east", "north", "1"))
    maps = visit(replace(graph, data={**graph.data, "φ": named})).topic("results.maps")
    assert maps["mean"]["axes"] == maps["std"]["axes"] == ["east", "north"]
