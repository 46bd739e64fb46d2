from dataclasses import replace

import numpy as np
import pytest

from core import Graph, Model, Node, infer, load
from layouts import build_scene, tidy, to_svg, to_tikz
from layouts.notation import style
from tests.layouts.categories import random_network, sprinkler, with_categories
from tests.layouts.inspection import crossings, faults, shared_runs


def assert_reads_from_parents_to_children(graph):
    tidied = tidy(graph)
    scene, before, after = build_scene(tidied), infer(graph), infer(tidied)
    assert not faults(scene) and not shared_runs(scene)
    x = {factor.output: factor.node.position[0] for factor in after.structure.factors}
    for factor in after.structure.factors:
        assert all(x[v] < x[factor.output] for v in factor.variables.values() if v is not factor.output)
    assert all(np.allclose(before[name].mean, after[name].mean, atol=1e-12) for name in before)
    return scene


@pytest.mark.parametrize("seed", range(4))
def test_random_networks(seed):
    assert_reads_from_parents_to_children(random_network(14, seed))


@pytest.mark.parametrize(("name", "most"), [("asia", 0), ("child", 2), ("alarm", 15)])
def test_reference_networks_have_few_crossings(shared, name, most):
    assert crossings(assert_reads_from_parents_to_children(load(shared / "networks" / f"{name}.bif"))) <= most


@pytest.mark.parametrize("name", with_categories())
def test_other_graphs_with_categories(name):
    assert not faults(build_scene(with_categories()[name]))


def test_a_network_with_any_edge_missing_is_still_laid_out():
    graph = sprinkler()
    for gone in graph.edges:
        assert not faults(build_scene(replace(graph, edges=tuple(edge for edge in graph.edges if edge is not gone))))


def test_a_table_shows_its_wired_ports_and_one_spare():
    def drawn(parents):
        m = Model()
        m.table(m.category("y", 2), [m.category(f"x{n}", 2) for n in range(parents)])
        return build_scene(m.graph()).nodes[0]

    assert [port.name for port in drawn(1).ports] == ["given1", "given2", "y"]
    assert (drawn(3).width, drawn(3).height) == (40, 40)
    assert len({(port.dx, port.dy) for port in drawn(10).ports}) == 11
    assert [port.name for port in build_scene(Graph((Node("f", "potential"),))).nodes[0].ports] == ["a", "b"]


def test_figures_mark_evidence():
    plain, observed = sprinkler(), sprinkler().with_evidence({"hose": ">=5"})
    assert (to_svg(plain).count(style.OBSERVED), to_svg(observed).count(style.OBSERVED)) == (0, 1)
    assert ">&gt;=5<" in to_svg(observed)
    assert r"\node[observation]" in to_tikz(observed) and r"\node[observation]" not in to_tikz(plain)
