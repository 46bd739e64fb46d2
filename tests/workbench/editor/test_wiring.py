from itertools import combinations

import pytest

from core import Edge, Graph, Node, infer
from core.letters import KINDS
from layouts import build_scene
from tests.workbench.editor.driver import Driver, port


def with_nodes(*kinds):
    driver = Driver()
    for kind in kinds:
        driver.add(kind)
    return driver


def assert_apart(graph):
    assert not any(a.box.overlaps(b.box) for a, b in combinations(build_scene(graph).nodes, 2))


def test_clicked_nodes_never_land_on_one_another():
    assert_apart(with_nodes(*KINDS, *KINDS).graph)


@pytest.mark.parametrize(
    ("start", "end", "line"),
    [
        ("gamma1.gamma", "normal1.tau", "dashed"),
        ("softdot1.z", "normal1.mu", "dashdot"),
        ("normal1.y", "softdot1.w", "solid"),
    ],
)
def test_an_edge_takes_its_style_from_its_ports(start, end, line):
    driver = with_nodes("gamma", "normal", "softdot")
    assert driver.wire(start, end) is None
    assert [edge["line"] for edge in driver.topic("editor.drawing")["scene"]["edges"]] == [line]


@pytest.mark.parametrize(
    ("wired", "start", "end", "reason"),
    [
        (
            [],
            "gamma1.gamma",
            "normal1.mu",
            "A Gaussian (μ of the normal) cannot be joined to a precision (γ of the gamma)",
        ),
        ([("equality1.a", "normal1.y")], "equality1.c", "gamma1.beta", "A Gaussian (y of the normal)"),
        ([], "gamma1.alpha", "normal1.y", "α has no conjugate belief"),
        ([], "gamma1.alpha", "readout1.x", "α has no conjugate belief"),
        ([], "normal1.y", "normal1.mu", "two ports of a factor"),
        ([("clamp1.x", "normal1.y")], "clamp2.x", "normal1.y", "fixed already"),
        ([("clamp1.x", "normal1.y")], "readout1.x", "normal1.y", "nothing to read out"),
        ([("clamp1.x", "normal1.y")], "clamp1.x", "normal1.y", "one variable already"),
        ([], "equality1.a", "equality1.c", "one variable already"),
    ],
)
def test_a_wire_that_does_not_fit_is_refused_with_its_reason(wired, start, end, reason):
    driver = with_nodes("gamma", "normal", "equality", "clamp", "clamp", "readout")
    for pair in wired:
        driver.wire(*pair)
    before = driver.graph
    foretold = {tuple(place): why for place, why in driver.do("hold", port=port(start))["ports"]}
    assert reason in driver.wire(start, end)["reason"]
    assert reason in foretold[port(end)]
    assert driver.graph is before


def test_a_variable_in_use_gets_equality_nodes_and_loses_them_again():
    driver = with_nodes("gamma", *["normal"] * 5)
    driver.wire("gamma1.gamma", "normal1.tau")
    driver.do("rename", id="e1", name="τ")
    for number, equalities in ((2, 1), (3, 1), (4, 2), (5, 2)):
        driver.wire(f"normal{number}.tau", "gamma1.gamma")
        assert driver.kinds().count("equality") == equalities
    assert len(driver.variable("gamma1.gamma").factors) == 6
    assert_apart(driver.graph)
    for number in (2, 3, 4, 5):
        driver.on(f"normal{number}", "delete")
    assert driver.kinds() == ["gamma", "normal"]
    assert driver.variable("normal1.tau").name == "τ"


def test_a_wire_dropped_on_an_edge_branches_where_it_was_dropped():
    driver = Driver()
    driver.add("gamma", (0, 0)), driver.add("normal", (400, 0)), driver.add("softdot", (300, -200))
    driver.wire("gamma1.gamma", "normal1.tau")
    driver.do("wire", start=port("softdot1.tau"), edge="e1", near=(302, 3))
    assert driver.graph.node["equality1"].position == (300, 0)
    assert all(len(edge["points"]) == 2 for edge in driver.topic("editor.drawing")["scene"]["edges"])


@pytest.mark.parametrize("ends", [("softdot1.z", "normal1.tau"), ("normal1.tau", "softdot1.z")])
def test_a_gaussian_and_a_precision_are_offered_the_link(ends):
    refused = with_nodes("softdot", "normal")
    assert refused.wire(*ends)["linkable"]
    refused.wire(*ends, link=True)
    nodes = (Node("softdot1", "softdot", position=(0, 0)), Node("normal1", "normal", position=(200, 0)))
    opened = Driver(Graph(nodes, (Edge("bad", tuple(map(port, ends))),)))
    opened.fix("Insert an exp link")
    for driver in (refused, opened):
        assert driver.variable("exp1.z") is driver.variable("softdot1.z")
        assert driver.variable("exp1.gamma") is driver.variable("normal1.tau")
        assert set(driver.codes) == {"open-port"}


@pytest.mark.parametrize(
    ("kind", "word"),
    [
        ("softdot", ""),
        ("exp", ""),
        ("gamma", ""),
        ("normal", ""),
        ("word", "pi"),
        ("word", "router"),
        ("word", "Student-t"),
    ],
)
def test_closing_the_ports_of_any_letter_or_word_makes_it_proper(kind, word):
    driver = Driver()
    driver.add(kind, word=word)
    driver.do("close_ports")
    assert driver.codes == []
    assert_apart(driver.graph)
    assert infer(driver.graph, iterations=2)


def test_an_observed_normal_gets_priors_and_a_vector_a_matching_input():
    driver = with_nodes("normal", "observation", "softdot", "clamp")
    driver.wire("observation1.x", "normal1.y"), driver.wire("clamp1.x", "softdot1.w")
    driver.do("set_values", id="observation1", text="2"), driver.do("set_values", id="clamp1", text="1, 2, 4")
    driver.do("close_ports")
    result = infer(driver.graph)
    assert set(result) >= {"μ", "τ", "z"}
    assert 0 < result["μ"].mean < 2
    assert result["z"].mean == pytest.approx(7)


def test_an_undetermined_variable_is_offered_a_prior():
    driver = with_nodes("normal", "unity")
    driver.wire("unity1.x", "normal1.mu")
    driver.do("close_ports")
    assert "undetermined" in driver.codes
    driver.fix("Add a prior")
    assert driver.codes == []


def test_pasted_nodes_are_new_but_named_values_stay_shared():
    driver = with_nodes("normal")
    driver.do("close_ports")
    driver.do("rename", id="clamp1", name="τ")
    first = list(driver.graph.node)
    driver.on(first, "copy")
    driver.do("paste", at=(0, 0))
    assert len(driver.session.selection) == len(first) and not set(driver.session.selection) & set(first)
    driver.do("duplicate")
    assert driver.codes == []
    assert driver.variable("normal1.tau") is driver.variable("normal3.tau")
    assert sorted(infer(driver.graph)) == ["y", "y (2)", "y (3)"]
    assert_apart(driver.graph)
    driver.on(list(driver.graph.node), "cut")
    assert driver.graph == Graph(structured=True)
    driver.do("paste", at=(0, 0))
    assert driver.codes == [] and driver.graph.data["τ"].values == 1


def test_a_termination_dropped_on_an_open_port_is_wired_to_it_if_it_fits():
    driver = with_nodes("gamma")
    assert "α" in driver.refused("add", kind="readout", at=(-30, 2), exactly=True)
    clamp = driver.add("clamp", (-30, 2))
    assert driver.variable("gamma1.alpha").nodes == (clamp,)
    assert_apart(driver.graph)


def test_an_edge_keeps_the_route_that_it_is_dragged_to_unless_a_node_is_in_the_way():
    driver = Driver()
    driver.add("gamma", (0, 0)), driver.add("normal", (200, 0)), driver.add("exp", (100, 100))
    driver.wire("gamma1.gamma", "normal1.tau")

    def through(y):
        return [[20, 0], [40, 0], [40, y], [160, y], [160, 0], [180, 0]]

    driver.do("bend", edge="e1", points=through(-50))
    assert driver.topic("editor.drawing")["scene"]["edges"][0]["points"] == through(-50)
    assert "through a node" in driver.refused("bend", edge="e1", points=through(100))


def test_moving_and_turning_leave_the_model_alone():
    driver = with_nodes("normal")
    driver.do("close_ports")
    revision = driver.session.revision
    driver.do("move", to=[["normal1", [30, 200]]])
    driver.on("normal1", "rotate")
    driver.do("nudge", by=(10, 0))
    drawn = driver.drawn()["normal1"]
    assert (drawn["x"], drawn["y"], [p["side"] for p in drawn["ports"]]) == (40, 200, ["north", "east", "south"])
    driver.do("tidy")
    assert_apart(driver.graph)
    assert driver.session.revision == revision


def test_tidying_never_overwrites_an_edit_made_meanwhile():
    driver = with_nodes("normal", "clamp")
    driver.do("rename", id="clamp1", name="c")
    driver.send("editor.tidy")
    driver.send("editor.set_values", id="clamp1", text="5")
    assert driver.settle().graph.data["c"].values == 5 and driver.session.history.past[-1].label == "tidying"
    driver.send("editor.tidy")
    driver.send("editor.add", kind="exp", at=(0, 0))
    assert "exp1" in driver.settle().graph.node and "newer edit was kept" in driver.notices[-1]["text"]
