from itertools import combinations

import pytest

from core import Edge, Graph, Node, infer
from core.letters import KINDS
from layouts import build_scene
from tests.workbench.editor.hand import Hand, port


def with_nodes(*kinds):
    hand = Hand()
    for kind in kinds:
        hand.add(kind)
    return hand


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
    hand = with_nodes("gamma", "normal", "softdot")
    assert hand.wire(start, end) is None
    assert [edge["line"] for edge in hand.topic("editor.drawing")["scene"]["edges"]] == [line]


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
    hand = with_nodes("gamma", "normal", "equality", "clamp", "clamp", "readout")
    for pair in wired:
        hand.wire(*pair)
    before = hand.graph
    foretold = {tuple(place): why for place, why in hand.do("hold", port=port(start))["ports"]}
    assert reason in hand.wire(start, end)["reason"]
    assert reason in foretold[port(end)]
    assert hand.graph is before


def test_a_variable_in_use_gets_equality_nodes_and_loses_them_again():
    hand = with_nodes("gamma", *["normal"] * 5)
    hand.wire("gamma1.gamma", "normal1.tau")
    hand.do("rename", id="e1", name="τ")
    for number, equalities in ((2, 1), (3, 1), (4, 2), (5, 2)):
        hand.wire(f"normal{number}.tau", "gamma1.gamma")
        assert hand.kinds().count("equality") == equalities
    assert len(hand.variable("gamma1.gamma").factors) == 6
    assert_apart(hand.graph)
    for number in (2, 3, 4, 5):
        hand.on(f"normal{number}", "delete")
    assert hand.kinds() == ["gamma", "normal"]
    assert hand.variable("normal1.tau").name == "τ"


def test_a_wire_dropped_on_an_edge_branches_where_it_was_dropped():
    hand = Hand()
    hand.add("gamma", (0, 0)), hand.add("normal", (400, 0)), hand.add("softdot", (300, -200))
    hand.wire("gamma1.gamma", "normal1.tau")
    hand.do("wire", start=port("softdot1.tau"), edge="e1", near=(302, 3))
    assert hand.graph.node["equality1"].position == (300, 0)
    assert all(len(edge["points"]) == 2 for edge in hand.topic("editor.drawing")["scene"]["edges"])


@pytest.mark.parametrize("ends", [("softdot1.z", "normal1.tau"), ("normal1.tau", "softdot1.z")])
def test_a_gaussian_and_a_precision_are_offered_the_link(ends):
    refused = with_nodes("softdot", "normal")
    assert refused.wire(*ends)["linkable"]
    refused.wire(*ends, link=True)
    nodes = (Node("softdot1", "softdot", position=(0, 0)), Node("normal1", "normal", position=(200, 0)))
    opened = Hand(Graph(nodes, (Edge("bad", tuple(map(port, ends))),)))
    opened.fix("Insert an exp link")
    for hand in (refused, opened):
        assert hand.variable("exp1.z") is hand.variable("softdot1.z")
        assert hand.variable("exp1.gamma") is hand.variable("normal1.tau")
        assert set(hand.codes) == {"open-port"}


@pytest.mark.parametrize(
    ("kind", "word"), [("softdot", ""), ("exp", ""), ("gamma", ""), ("normal", ""), ("word", "pi"), ("word", "router")]
)
def test_closing_the_ports_of_any_letter_or_word_makes_it_proper(kind, word):
    hand = Hand()
    hand.add(kind, word=word)
    hand.do("close_ports")
    assert hand.codes == []
    assert_apart(hand.graph)
    assert infer(hand.graph, iterations=2)


def test_an_observed_normal_gets_priors_and_a_vector_a_matching_input():
    hand = with_nodes("normal", "observation", "softdot", "clamp")
    hand.wire("observation1.x", "normal1.y"), hand.wire("clamp1.x", "softdot1.w")
    hand.do("set_values", id="observation1", text="2"), hand.do("set_values", id="clamp1", text="1, 2, 4")
    hand.do("close_ports")
    result = infer(hand.graph)
    assert set(result) >= {"μ", "τ", "z"}
    assert 0 < result["μ"].mean < 2
    assert result["z"].mean == pytest.approx(7)


def test_an_undetermined_variable_is_offered_a_prior():
    hand = with_nodes("normal", "unity")
    hand.wire("unity1.x", "normal1.mu")
    hand.do("close_ports")
    assert "undetermined" in hand.codes
    hand.fix("Add a prior")
    assert hand.codes == []


def test_pasted_nodes_are_new_but_named_values_stay_shared():
    hand = with_nodes("normal")
    hand.do("close_ports")
    hand.do("rename", id="clamp1", name="τ")
    first = list(hand.graph.node)
    hand.on(first, "copy")
    hand.do("paste", at=(0, 0))
    assert len(hand.session.selection) == len(first) and not set(hand.session.selection) & set(first)
    hand.do("duplicate")
    assert hand.codes == []
    assert hand.variable("normal1.tau") is hand.variable("normal3.tau")
    assert sorted(infer(hand.graph)) == ["y", "y2", "y3"]
    assert_apart(hand.graph)
    hand.on(list(hand.graph.node), "cut")
    assert hand.graph == Graph()
    hand.do("paste", at=(0, 0))
    assert hand.codes == [] and hand.graph.data["τ"].values == 1


def test_a_termination_dropped_on_an_open_port_is_wired_to_it_if_it_fits():
    hand = with_nodes("gamma")
    assert "α" in hand.refused("add", kind="readout", at=(-30, 2), exactly=True)
    clamp = hand.add("clamp", (-30, 2))
    assert hand.variable("gamma1.alpha").nodes == (clamp,)
    assert_apart(hand.graph)


def test_an_edge_keeps_the_route_that_it_is_dragged_to_unless_a_node_is_in_the_way():
    hand = Hand()
    hand.add("gamma", (0, 0)), hand.add("normal", (200, 0)), hand.add("exp", (100, 100))
    hand.wire("gamma1.gamma", "normal1.tau")

    def through(y):
        return [[20, 0], [40, 0], [40, y], [160, y], [160, 0], [180, 0]]

    hand.do("bend", edge="e1", points=through(-50))
    assert hand.topic("editor.drawing")["scene"]["edges"][0]["points"] == through(-50)
    assert "through a node" in hand.refused("bend", edge="e1", points=through(100))


def test_moving_and_turning_leave_the_model_alone():
    hand = with_nodes("normal")
    hand.do("close_ports")
    revision = hand.session.revision
    hand.do("move", to=[["normal1", [30, 200]]])
    hand.on("normal1", "rotate")
    hand.do("nudge", by=(10, 0))
    drawn = hand.drawn()["normal1"]
    assert (drawn["x"], drawn["y"], [p["side"] for p in drawn["ports"]]) == (40, 200, ["north", "east", "south"])
    hand.do("tidy")
    assert_apart(hand.graph)
    assert hand.session.revision == revision


def test_tidying_never_overwrites_an_edit_made_meanwhile():
    hand = with_nodes("normal", "clamp")
    hand.do("rename", id="clamp1", name="c")
    hand.send("editor.tidy")
    hand.send("editor.set_values", id="clamp1", text="5")
    assert hand.settle().graph.data["c"].values == 5 and hand.session.history.past[-1].label == "tidying"
    hand.send("editor.tidy")
    hand.send("editor.add", kind="exp", at=(0, 0))
    assert "exp1" in hand.settle().graph.node and "newer edit was kept" in hand.notices[-1]["text"]
