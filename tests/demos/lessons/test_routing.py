"""What the lessons on XOR and trees say about their results."""

import numpy as np
import pytest

from core import check, infer
from demos.lessons import depth2, trees
from demos.teaching import LINK_RULE
from tests.demos.lessons.student import Student, read

LOW, HIGH = 2, 47
"""The pixels nearest to 0 and 1."""
XOR = np.array([0, 1, 1, 0])


def corners(picture):
    return np.array([picture[x2, x1] for x1 in (LOW, HIGH) for x2 in (LOW, HIGH)])


def trace(student):
    """h₁, m₁, h₂, m₂ and the mean of y, each for the four corners."""
    return np.array([[read(cell) for cell in row[2:]] for row in student.table]).T


def test_opposite_gates_blend_two_planes_into_a_trust_that_is_high_in_opposite_corners():
    student = Student(depth2.LESSON)
    maps = student.maps
    h, m, left, right = (maps[title] for title in ("Score h", "Log-trust m", "Gate κᴸ", "Gate κᴿ"))
    assert np.log(left / right) == pytest.approx(2 * h, rel=0.15, abs=0.1)
    assert (corners(m)[XOR == 0] > 5).all() and (np.abs(corners(m)[XOR == 1]) < 0.5).all()
    # With the Gamma factors gone, nothing else pulls on m.
    student.draw(depth2.DAMPING.apply(student.graph, "Off"))
    gates, planes = ([student[name + side].mean for side in "ᴸᴿ"] for name in "κz")
    assert student["m"].mean == pytest.approx(np.average(planes, axis=0, weights=gates), abs=1e-4)


def test_the_trace_table_picks_the_right_expert_and_sharpens_with_tau():
    student = Student(depth2.LESSON, 2)
    tables = [trace(student.use(depth2.SHARPNESS, tau)) for tau in (1.0, 10.0, 500.0, 5000.0)]
    for h1, m1, h2, m2, y in tables:
        assert list(h1 > 0) == list(h2 < 0) == [False, False, True, True]
        assert list(m2 > m1) == list(y > 0.5) == list(XOR == 1)
    assert (np.diff([np.abs(np.abs(table[0]) - 7).max() for table in tables]) < 0).all()
    assert np.abs(tables[-1][0]) == pytest.approx(7, abs=0.5)
    assert np.abs(tables[0][4] - XOR).min() > 0.2 and np.abs(tables[2][4] - XOR).max() <= 0.01


@pytest.mark.parametrize("rule", ["joint", "paper"])
def test_the_four_panels_go_from_a_soft_blend_to_doubt_along_the_routers_line(rule):
    maps = Student(depth2.LESSON, 3).use(LINK_RULE, rule).maps
    undecided = {tau: np.mean(np.abs(maps[f"Mean, τ = {tau}"] - 0.5) < 0.25) for tau in (10, 500)}
    assert undecided[10] > 0.6 and undecided[500] < 0.45
    assert corners(maps["Mean, τ = 500"]) == pytest.approx(XOR, abs=0.01)
    assert (maps["Std, τ = 10"] > maps["Std, τ = 500"]).all()
    assert set(np.argmax(maps["Std, τ = 500"], axis=1)) <= {24, 25}


def test_the_corrected_std_is_above_the_papers_and_the_paper_rule_says_that_it_has_none():
    student = Student(depth2.LESSON, 3)
    whole, papers = student.maps, student.switch(corrected=False).maps
    for title in ("Std, τ = 10", "Std, τ = 500"):
        assert (whole[title] > papers[title]).all() and whole[title].max() < depth2.STD_LIMITS[1]
    assert papers["Std, τ = 500"].ravel() == pytest.approx(student["y"].std, rel=1e-3)
    assert "does not apply" in student.use(LINK_RULE, "paper").caption


def test_without_the_gamma_factors_the_corners_are_sharp_at_a_small_tau():
    student = Student(depth2.LESSON, 4)
    damped = student.graph
    soft = depth2.at(student.live, depth2.CORNER_INPUTS)
    sharp = depth2.at(student.use(depth2.DAMPING, "Off").live, depth2.CORNER_INPUTS)
    assert damped.data["τ"].values == 10 and np.abs(soft["y"].mean - XOR).min() > 0.05
    assert sharp["y"].mean == pytest.approx(XOR, abs=0.01)
    assert np.abs(sharp["h"].mean) == pytest.approx(7, abs=0.3) and np.abs(soft["h"].mean).max() < 5.5
    assert sharp["m"].mean == pytest.approx(10 * np.array([1 - XOR, XOR]), abs=0.3) and soft["m"].mean.max() < 3
    again = student.use(depth2.DAMPING, "On").graph
    assert (set(again.nodes), set(again.edges)) == (set(damped.nodes), set(damped.edges))


def test_the_arrow_is_the_routers_weights_and_reversing_it_inverts_xor():
    student = Student(depth2.LESSON, 5)
    assert depth2.ROUTER.value_in(student.graph) == pytest.approx((0.5, 0.5, 0.78, 0.5)) and not student.done
    edges = [student.use(depth2.ROUTER, (0.5, 0.5, tip, 0.5)).maps["Mean of y"][LOW] for tip in (0.55, 0.7, 0.9)]
    assert (np.diff([np.diff(edge).max() for edge in edges]) > 0).all()
    student.use(depth2.ROUTER, (0.7, 0.5, 0.7, 0.7))
    assert student.graph.data["v"].values.tolist() == [[0, 10, -5], [0, -10, 5]] and not student.done
    assert student.use(depth2.ROUTER, (0.5, 0.5, 0.25, 0.52)).done
    assert corners(student.maps["Mean of y"]) == pytest.approx(1 - XOR, abs=0.02)


def test_the_root_follows_the_least_squares_line_on_each_side_of_the_split():
    layers = Student(trees.LESSON).layers("The fit")
    x, target, root = layers["target"].x, layers["target"].y, layers["mean of root"].y
    for side in (x < 0.5, x > 0.5):
        away = side & (np.abs(x - 0.5) > 0.05)
        assert root[away] == pytest.approx(np.polyval(np.polyfit(x[side], target[side], 1), x[away]), abs=0.002)
    assert root[128] < root[127] < root[120]


@pytest.mark.parametrize("function", trees.FUNCTIONS)
def test_a_deeper_tree_is_a_larger_proper_graph_with_a_smaller_error(function):
    graphs = [trees.tree_graph(function, depth) for depth in trees.DEPTHS]
    assert not any(map(check, graphs))
    assert [sum(node.kind == "softdot" for node in graph.nodes) for graph in graphs] == [1, 2, 4, 8, 16]
    student = Student(trees.LESSON, 2).use(trees.DEPTH, "1").use(trees.FUNCTION, function)
    layers = student.layers("Error")
    errors = np.array(layers["by depth"].y)
    assert (np.diff(errors) < 0).all() and errors[-1] < errors[0] / 10
    assert layers["this graph"].y == pytest.approx([errors[1]], rel=1e-3)


def test_it_is_the_sharpness_of_the_gates_that_rules_out_the_correction(monkeypatch):
    assert not Student(trees.LESSON).live.posterior().applies
    monkeypatch.setattr(trees, "ROUTER_SCALE", 20.0)
    assert infer(trees.tree_graph.__wrapped__("Wave", 1)).corrected().applies


def test_the_saddle_needs_one_split_on_each_input():
    student = Student(trees.LESSON, 3)
    assert not student.done
    student.use(trees.FUNCTION, "Saddle (2-D)")
    routers = {node.value for node in student.graph.nodes if node.value and max(map(abs, node.value)) == 100}
    assert routers == {(100, 0, -50), (-100, 0, 50), (0, 100, -50), (0, -100, 50)}
    assert [student.use(trees.DEPTH, depth).done for depth in "123"] == [False, True, False]
