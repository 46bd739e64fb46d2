import base64
from dataclasses import replace

import numpy as np
import pytest

from core import Model, infer
from core.forecast.graphs import static_graph
from core.graph.data import Columns, Data, Grid, Slider
from demos.xor import xor_graph
from tests.workbench.visitor import REFUSED, Visitor
from workbench import limits, results
from workbench.results import Scale, running
from workbench.session.scheduling import Scheduler

SMALL = Grid(resolution=5)


def visit(graph):
    return Visitor(graph, results).settle()


def values(visitor, which):
    return np.frombuffer(base64.b64decode(visitor.topic("results.maps")[which]["values"]), "<f4")


def slide(visitor, value, released, name="τ", index=0):
    opened = visitor.session.opened
    return visitor.send("results.slide", opened=opened, name=name, index=index, value=value, released=released)


def planes():
    """Two planes over a grid, whose posteriors are known without any inference."""
    m = Model()
    phi = m.grid("φ", Grid(x=(0, 2), y=(-1, 1), resolution=3))
    w = m.clamp("w", [[1.0, 0.0, 0.0], [0.0, 3.0, 1.0]], plates=("plane",), slider=Slider(-5, 5))
    m.softdot(z=m.gaussian("height", plates=("plane", "grid")), w=w, phi=phi, tau=m.clamp("noise", 4.0))
    return m.graph()


def test_any_graph_with_a_grid_gets_heatmaps_of_the_chosen_copy():
    visitor = visit(planes())
    np.testing.assert_allclose(values(visitor, "mean"), [0, 1, 2] * 3, atol=1e-6)
    np.testing.assert_allclose(values(visitor, "std"), 0.5)
    visitor.send("results.axis", plate="plane", index=1)
    np.testing.assert_allclose(values(visitor, "mean"), np.repeat([-2, 1, 4], 3), atol=1e-6)
    visitor.send("results.pick", pixel=8)
    assert visitor.session.copy == {"plane": 1, "grid": 8}
    rows = visitor.topic("results.posteriors")["rows"]
    assert [(row["copy"], row["mean"]) for row in rows] == [
        ("plane 1", pytest.approx(2)),
        ("plane 2", pytest.approx(4)),
    ]
    assert visitor.send("results.pick", pixel=9) is REFUSED


def test_each_number_of_a_vector_clamp_has_a_slider():
    visitor = visit(planes())
    assert [slider["label"] for slider in visitor.topic("results.sliders")["sliders"]][2:4] == ["w[1,3]", "w[2,1]"]
    slide(visitor, 5, True, name="w", index=2)
    np.testing.assert_allclose(values(visitor.settle(), "mean"), [5, 6, 7] * 3)
    assert slide(visitor, 1, True, name="noise") is REFUSED


def test_editing_changes_the_heatmaps_and_moving_runs_nothing():
    visitor = visit(planes())
    session = visitor.session
    session.edit(session.graph.with_values({"noise": 100}), "Sharpen")
    assert visitor.topic("results.run")["stale"]
    np.testing.assert_allclose(values(visitor.settle(), "std"), 0.1)
    result = session.result
    session.edit(replace(session.graph, nodes=tuple(replace(n, position=(1, 2)) for n in session.graph.nodes)), "Move")
    assert session.jobs.idle and session.result is result
    session.edit(replace(session.graph, edges=session.graph.edges[1:]), "Cut")
    assert (visitor.topic("results.run")["state"], visitor.topic("results.posteriors")) == ("improper", None)


def test_previews_are_shorter_while_frames_queue_and_the_last_run_is_whole(monkeypatch):
    monkeypatch.setattr(Scheduler, "frames_are_queueing", True)
    visitor, exact = visit(xor_graph(inputs=SMALL)), infer(xor_graph(40, SMALL))["y"]
    for tau in (16, 25, 40):
        slide(visitor, tau, False)
        assert visitor.settle().session.result.sweeps == running.CROWDED_SWEEPS
    assert visitor.topic("results.run")["state"] == "preview"
    np.testing.assert_allclose(values(visitor, "mean"), exact.mean, atol=0.03)
    slide(visitor, 40, True)
    assert np.array_equal(visitor.settle().session.result["y"].std, exact.std)


def test_a_scrub_previews_the_newest_value_ends_on_a_fresh_run_and_undoes_at_once():
    visitor = visit(xor_graph(inputs=SMALL))
    session = visitor.session
    scale = visitor.topic("results.maps")["std"]["scale"]
    results_seen = []
    session.watch(lambda: results_seen.append(session.result), "result")
    for tau in (20, 50, 100, 200, 400):
        slide(visitor, tau, False)
    visitor.settle()
    assert len(results_seen) == 3 and all(result is not None for result in results_seen)
    assert (session.graph.data["τ"].values, visitor.topic("results.run")["state"]) == (400, "preview")
    np.testing.assert_allclose(values(visitor, "mean"), infer(xor_graph(400, SMALL))["y"].mean, atol=0.01)

    slide(visitor, 400, True)
    visitor.settle()
    assert np.array_equal(session.result["y"].std, infer(xor_graph(400, SMALL))["y"].std)
    assert (visitor.topic("results.run")["state"], session.gesture) == ("converged", None)
    assert visitor.topic("results.maps")["std"]["scale"] == scale
    slide(visitor, 900, True)
    for tau in (400, 10):
        visitor.send("shell.undo")
        assert session.graph.data["τ"].values == tau
    assert not visitor.settle().errors


def test_a_slider_that_makes_the_graph_improper_shows_the_problem():
    visitor = visit(xor_graph(inputs=SMALL))
    slide(visitor, -1, False)
    assert visitor.settle().topic("results.run")["state"] == "improper"
    slide(visitor, 3, False)
    assert visitor.settle().session.result is not None


def test_a_sweep_left_over_from_another_document_changes_nothing():
    visitor = visit(xor_graph(inputs=SMALL))
    visitor.session.open(xor_graph(7, SMALL), "Open")
    visitor.send("results.slide", opened=0, name="τ", index=0, value=99, released=True)
    assert visitor.settle().session.graph.data["τ"].values == 7


def test_the_link_rule_and_the_mapped_variable_can_be_chosen():
    visitor = visit(xor_graph(inputs=SMALL))
    assert visitor.topic("results.maps")["variable"] == "y"
    visitor.send("results.link", link="paper")
    visitor.send("results.map", variable="γ")
    expected = infer(xor_graph(inputs=SMALL), link="paper")
    index = tuple(slice(None) if plate == "grid" else 0 for plate in expected.plates["γ"])
    np.testing.assert_allclose(values(visitor.settle(), "mean"), expected["γ"].mean[index], rtol=1e-6)
    assert visitor.topic("results.maps")["mean"]["scale"]["log"]


def test_a_run_can_be_cancelled_and_an_unconverged_one_says_so_and_goes_on(monkeypatch):
    monkeypatch.setattr(running, "infer", lambda graph, **options: infer(graph, **{"max_sweeps": 2, **options}))
    visitor = Visitor(xor_graph(inputs=SMALL), results)
    visitor.send("shell.cancel", key="run")
    assert (visitor.settle().topic("results.run")["state"], visitor.session.result) == ("cancelled", None)
    visitor.send("results.run")
    assert visitor.settle().topic("results.run")["text"] == "Not converged after 2 sweeps"
    visitor.send("results.run")
    assert visitor.settle().topic("results.run")["state"] == "converged"


def test_a_graph_without_a_grid_has_a_table_and_no_maps():
    m = Model()
    tau = m.precision("τ")
    m.gamma(gamma=tau, alpha=2.0, beta=1.0)
    m.normal(y=m.data("y", [1.0, -1.0, 2.0, 0.0], plates=("obs",)), mu=0.0, tau=tau)
    visitor = visit(m.graph())
    visitor.send("results.corrected", corrected=False)
    [row] = visitor.topic("results.posteriors")["rows"]
    assert (row["shape"], row["rate"], visitor.topic("results.maps")) == (4, 4, None)


def test_copies_read_from_columns_take_the_columns_names():
    graph = static_graph([[1.0, 2.0], [0.0, 5.0]], [1.0, 2.5])
    forecasts = graph.data["ŷ"]
    bound = Data(forecasts.values, forecasts.plates, Columns(("careful", "wild")))
    rows = visit(replace(graph, data={**graph.data, "ŷ": bound})).topic("results.posteriors")["rows"]
    assert [row["copy"] for row in rows] == ["careful", "wild"]


def test_a_large_graph_runs_only_when_asked(monkeypatch):
    monkeypatch.setattr(limits, "NUMBERS_UNASKED", 10)
    visitor = visit(planes())
    assert (visitor.topic("results.run")["state"], visitor.session.result) == ("large", None)
    visitor.send("results.run")
    assert visitor.settle().topic("results.run")["state"] == "converged"


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("numbers", [[0.07, 0.93], [3, 3], [0, 0], [np.nan], [1e-300, np.inf], [1e6, 1e6 + 100]])
def test_a_colour_scale_is_finite_and_not_empty(numbers, log):
    scale = Scale.around(np.array(numbers, dtype=float), log)
    assert -np.inf < scale.low < scale.high < np.inf
    assert scale.low > 0 or not log
