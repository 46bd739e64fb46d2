"""“Check by sampling” on graphs that are no lesson's."""

import numpy as np
import pytest
from scipy.special import digamma

from core import Gaussian, Graph, Model, infer
from core.forecast.graphs import static_graph
from core.structure import resolve
from demos.teaching.densities import Comparison
from demos.xor import xor_graph
from tests.workbench.visitor import REFUSED, Visitor
from workbench import lessons, results
from workbench.lessons.sampling import compare, single_copy_graph


def correlated(diagonal):
    m = Model()
    w = m.gaussian("</b>", dim=2, diagonal=diagonal)
    m.normal(y=w, mu=0.0, tau=1.0)
    m.softdot(z=m.data("y", 1.0), w=w, phi=(1.0, 1.0), tau=20.0)
    return m.graph()


@pytest.mark.parametrize(("diagonal", "verdict"), [(False, "agrees"), (True, "too narrow")])
def test_each_component_is_set_beside_the_exact_posterior(diagonal, verdict):
    visitor = Visitor(correlated(diagonal), results, lessons).settle()
    visitor.send("sampling.start")
    rows = visitor.settle().topic("sampling")["rows"]
    assert [(row["label"], row["variationalVerdict"]) for row in rows] == [("</b>[1]", verdict), ("</b>[2]", verdict)]
    assert [row["verdict"] for row in rows] == ["agrees", "agrees"]
    assert rows[1]["belief"] == pytest.approx([20 / 41, np.sqrt(21 / 41)], rel=1e-5)
    assert 1000 < rows[1]["ess"] < 3000
    assert rows[1]["draws"] == pytest.approx([20 / 41, np.sqrt(21 / 41)], abs=0.05)
    visitor.send("sampling.choose", row=1)
    chart = visitor.topic("sampling.chart")["chart"]
    assert (chart["title"], [key["label"] for key in chart["key"]]) == (
        "</b>[2]",
        ["sampler", "corrected", "variational"],
    )
    assert visitor.send("sampling.choose", row=2) is REFUSED


def test_only_plates_whose_copies_share_no_unknown_are_cut_away():
    whole, copy = xor_graph(), {"grid": 1234, "expert": 1}
    graph, place = single_copy_graph(resolve(whole), copy)
    assert resolve(graph).sizes == {"expert": 2, "grid": 1} and place == {"expert": 1, "grid": 0}
    assert infer(graph)["m"].mean[1, 0] == pytest.approx(infer(whole)["m"].mean[1, 1234], abs=1e-5)
    ensemble = static_graph(np.ones((3, 5)), np.zeros(5))
    assert resolve(single_copy_graph(resolve(ensemble), {})[0]).sizes == {"expert": 1, "obs": 5}


def test_an_observation_is_checked_only_in_a_copy_where_it_is_missing():
    result = infer(static_graph([[0.0, 1.0, 2.0], [1.0, 1.5, 3.0]], [0.5, 1.0, np.nan]))
    assert [label for label, _ in compare(result, {})] == ["γ"]
    found = dict(compare(result, {"obs": 2, "expert": 1}))
    assert found["γ"].verdict == "agrees" and 2 < found["y"].draws.mean() < 3


def test_a_chain_is_sampled_whole_although_every_unknown_is_on_its_plate():
    m = Model()
    x = m.gaussian("x", "time")
    m.normal(y=x, mu=m.previous(x, "time", first=0.0), tau=1.0)
    m.normal(y=m.data("y", [0.0, 0.0, 9.0], "time"), mu=x, tau=1.0)
    [(_, found)] = compare(infer(m.graph()), {"time": 1})
    precision = np.array([[3, -1, 0], [-1, 3, -1], [0, -1, 2]])
    assert found.draws.mean() == pytest.approx(np.linalg.solve(precision, [0, 0, 9])[1], abs=0.06)


def test_a_copy_that_is_cut_out_keeps_its_labels():
    m = Model()
    z = m.gaussian("z", "obs")
    m.normal(y=z, mu=0.0, tau=0.25)
    m.bernoulli(y=m.data("answer", ["yes", "no"], "obs"), z=z)
    [(_, found)] = compare(infer(m.graph()), {})
    assert found.draws.mean() > 1 and found.verdict == "agrees"


def test_a_precision_is_judged_by_its_logarithm_and_a_missing_count_by_its_moments():
    m = Model()
    m.gamma(gamma=(rate := m.precision("rate")), alpha=2.0, beta=1.0)
    m.poisson(y=m.data("n", [3, 5, np.nan], "obs"), gamma=rate)
    found = dict(compare(infer(m.graph()), {"obs": 2}))
    assert found["rate"].draws.mean() == pytest.approx(digamma(10) - np.log(3), abs=0.03)
    assert found["n"].draws.var() == pytest.approx(10 / 3 + 10 / 9, rel=0.15)
    for label, finding in found.items():
        bars, *curves = finding.chart(label).layers
        assert finding.verdict == "agrees" and len(curves) == 2
        assert np.sum(bars.y) * bars.width == pytest.approx(1, abs=0.005)
    for curve in found["rate"].chart("rate").layers[1:]:
        assert np.trapezoid(curve.y, curve.x) == pytest.approx(1, abs=0.005)


def test_where_the_correction_does_not_apply_the_variational_belief_is_judged():
    visitor = Visitor(xor_graph(inputs=[[0.2, 0.2]], link="paper"), results, lessons).settle()
    visitor.send("sampling.start")
    check = visitor.settle().topic("sampling")
    assert "paper rule" in check["note"] and not any(row["corrected"] for row in check["rows"])
    assert [key["label"] for key in visitor.topic("sampling.chart")["chart"]["key"]] == ["sampler", "variational"]


def test_cancelling_and_editing_both_end_a_check():
    visitor = Visitor(correlated(False), results, lessons).settle()
    visitor.send("sampling.start", thin=64)
    assert "rows" not in visitor.topic("sampling")
    visitor.send("shell.cancel", key="sampling")
    assert visitor.settle().topic("sampling") is None
    visitor.send("sampling.start", thin=64)
    visitor.session.edit(correlated(True), "Edit")
    assert visitor.settle().topic("sampling") is None and not visitor.errors


def test_a_graph_without_beliefs_says_so():
    visitor = Visitor(Graph(), results, lessons).settle()
    assert visitor.send("sampling.start") is REFUSED and "proper" in visitor.errors[0]
    m = Model()
    m.normal(y=m.data("y", 1.0), mu=0.0, tau=1.0)
    visitor.session.open(m.graph(), "Open")
    visitor.settle().send("sampling.start")
    assert "Nothing is unknown" in visitor.settle().topic("sampling")["error"]


@pytest.mark.parametrize(
    ("mean", "std", "r_hat", "verdict"),
    [
        (0, 1, 1, "agrees"),
        (0, 0.7, 1, "too narrow"),
        (0, 1.4, 1, "too wide"),
        (1, 1, 1, "off centre"),
        (0, 1, 1.2, "chains disagree"),
    ],
)
def test_verdicts(mean, std, r_hat, verdict):
    found = Comparison(Gaussian(mean, std**2), np.random.default_rng(0).standard_normal((4, 500)), r_hat)
    histogram, _ = found.chart("x", "").layers
    assert found.verdict == verdict and np.sum(histogram.y) * histogram.width == pytest.approx(0.998, abs=0.002)
