from dataclasses import replace

import numpy as np
import pytest

from core import Model, infer
from core.formulas import prior_conflicts, scale_priors
from core.graph.data import Grid
from tests.workbench.plots import category_models as models
from tests.workbench.results.test_results import values, visit
from workbench.results import running


def rows(visitor):
    return {(row["label"], row["copy"]): row for row in visitor.topic("results.posteriors")["rows"]}


def test_evidence_is_run_exactly_and_impossible_evidence_says_so():
    visitor = visit(graph := models.sprinkler())
    visitor.session.edit(graph.with_evidence({"wet": "yes"}), "Observe")
    assert visitor.settle().topic("results.run")["text"] == f"Exact; log evidence −{-np.log(0.54):.6g}"
    assert [(state["name"], state["text"]) for state in rows(visitor)["rain", ""]["states"]] == [
        ("no", "0.667"),
        ("yes", "0.333"),
    ]
    visitor.session.edit(graph.with_evidence({"wet": "yes", "rain": "no", "hose": "no"}), "Observe")
    assert visitor.settle().topic("results.run")["text"] == "No result; see the problem below"
    assert "impossible" in visitor.session.run_problems[0].message
    visitor.session.undo()
    assert visitor.settle().topic("results.posteriors")["kind"] == "exact"


def test_an_edit_that_brings_its_result_announces_it_once():
    visitor, seen = visit(graph := models.sprinkler()), []
    visitor.session.param.watch(seen.append, "result")
    visitor.session.scrub(graph := graph.with_evidence({"wet": "yes"}), "Observe", "click", infer(graph), released=True)
    assert visitor.settle().topic("results.run")["state"] == "converged" and len(seen) == 1


@pytest.mark.parametrize("change", [{"loopy": True}, {"structured": False}])
def test_an_approximation_is_not_called_exact(change):
    visitor = visit(graph := models.sprinkler().with_evidence({"wet": "yes"}))
    visitor.session.edit(replace(graph, **change), "Switch")
    assert visitor.settle().topic("results.run")["text"].startswith("Converged")


def test_loopy_sum_product_says_when_it_has_not_settled(monkeypatch):
    monkeypatch.setattr(running, "infer", lambda graph, **options: infer(graph, max_sweeps=1, **options))
    visitor = visit(models.sprinkler(loopy=True).with_evidence({"wet": "yes"}))
    assert visitor.topic("results.run")["text"] == "Loopy sum-product has not settled after 1 sweep"


def test_a_mixture_lists_its_parameters_first_and_starts_afresh_on_new_data():
    y = models.blobs()[:, :2]
    visitor = visit(models.mixture(y[::-1] * [-1, 1]))
    visitor.session.edit(models.mixture(y), "New data")
    found = rows(visitor.settle())
    assert list(found)[-1] == ("z", "") and ("tau[2, 1]", "cluster 1") not in found
    assert [found["mu[1]", f"cluster {k}"]["mean"] for k in (1, 2)] == pytest.approx([0, 6], abs=0.3)
    correlation = float(found["tau[1, 2]", "cluster 1"]["stds"]["correlation"])
    assert correlation == pytest.approx(np.corrcoef(y[:100].T)[0, 1], abs=0.02)


def test_a_category_on_a_grid_is_mapped_by_the_probability_of_a_state():
    m = Model()
    m.plate("side", 2)
    z, phi = m.category("z", "side", plates="grid"), m.grid("φ", Grid(x=(-1, 1), y=(-1, 1), resolution=3))
    m.categorical(y=z, p=[0.5, 0.5])
    w = m.clamp("w", [[1.0, 0, 0], [0, 0, 0]], plates="side")
    m.softdot(z=m.clamp("y", 1.0), w=m.pick(w, z), phi=phi, tau=1)
    odds = np.exp(0.5 - 0.5 * (1 - np.array([-1, 0, 1] * 3)) ** 2)
    np.testing.assert_allclose(values(visit(m.graph()), "mean"), odds / (1 + odds), rtol=1e-5)


@pytest.mark.parametrize("unit", [1e-4, 1e4])
def test_weak_priors_let_a_mixture_find_its_spreads_in_any_units(unit):
    y = unit * models.blobs()
    graph = models.mixture(y)
    result = infer(scale_priors(graph, graph.node))
    spreads = np.sqrt(np.linalg.inv(result["tau"].mean).diagonal(axis1=1, axis2=2))
    np.testing.assert_allclose(spreads, y.reshape(2, -1, 3).std(axis=1), rtol=0.05)
    assert prior_conflicts(result) == []


def test_weak_priors_pass_over_a_potential():
    m = Model()
    m.potential(m.category("a", ["no", "yes"]), m.category("b", ["no", "yes"]), values=[[2, 1], [1, 2]])
    graph = m.graph()
    assert scale_priors(graph, graph.node) == graph
    assert visit(graph).topic("results.run")["text"] == f"Exact; log Z {np.log(6):.6g}"
