import numpy as np
import pytest

from core import Graph, Node, Word, infer
from core.document import dumps, loads
from demos.xor import xor_graph
from layouts import build_scene, placed
from tests.workbench.editor.driver import Driver, port


@pytest.fixture(scope="module")
def xor():
    return placed(xor_graph(inputs=[(0.1, 0.2), (0.9, 0.3)]))


@pytest.fixture
def twice():
    """Two closed uses of a word "gate", which is a softdot and a link. The first is expanded."""
    driver = Driver()
    driver.add("softdot", (0, 0)), driver.add("exp", (120, 0))
    driver.wire("softdot1.z", "exp1.z")
    driver.on(["softdot1", "exp1"], "make_word", name="gate")
    driver.add("word", (0, 600), "gate")
    driver.do("close_ports")
    driver.on("word1", "toggle_words")
    return driver


def test_words_nest_and_dissolve_without_changing_the_posterior(xor):
    expected = infer(xor)["y"].mean
    driver = Driver(xor)
    ids = [node.id for node in xor.nodes if node.kind != "readout"]
    inner = driver.on(ids[::2], "make_word", name="inner")
    outer = driver.on([*inner, *ids[1::4]], "make_word", name="outer")
    assert any(node.word == "inner" for node in driver.graph.words["outer"].nodes)
    assert loads(dumps(driver.graph)) == driver.graph
    np.testing.assert_allclose(infer(driver.graph)["y"].mean, expected, atol=1e-5)
    driver.on(outer, "dissolve")
    assert all(node.word != "outer" for node in driver.graph.nodes)
    np.testing.assert_allclose(infer(driver.graph)["y"].mean, expected, atol=1e-5)


def test_a_word_joins_the_palette_with_its_open_edges_as_ports(twice):
    item = [item for item in twice.topic("editor.palette")["items"] if item["group"] == "Words"][-1]
    assert item["word"] == "gate" and not item["removable"]
    sides = {port["name"]: port["side"] for port in item["outline"]["ports"]}
    assert sides == {"w": "west", "phi": "north", "tau": "south", "gamma": "east"}
    assert twice.codes == []


def test_editing_a_definition_changes_every_use(twice):
    twice.on("word1/exp1", "delete")
    assert [port.name for port in twice.graph.words["gate"].ports if port.name not in ("w", "phi", "tau")] == ["z"]
    assert {(p.nodes[0], p.port) for p in twice.session.problems} >= {("word1", "z"), ("word2", "z")}
    assert "broken" not in twice.codes


def test_a_port_in_use_branches_inside_and_keeps_its_outer_wires(twice):
    frame = twice.drawn()["word1"]
    new = twice.add("normal", (frame["x"], frame["y"] + 20))
    assert new == "word1/normal1"
    twice.wire(f"{new}.tau", "word1/exp1.gamma")
    for use in ("word1", "word2"):
        variable = twice.variable(f"{use}/normal1.tau")
        assert variable is twice.variable(f"{use}/exp1.gamma")
        assert any(node.startswith("unity") for node in variable.nodes)
    clamp = twice.add("clamp", (-900, 0))
    twice.wire(f"{clamp}.x", f"{new}.mu")
    assert port("word1.mu") in twice.graph.edge_at
    assert "border" in twice.do("wire", start=port("word1.y"), edge="word1/e1")["reason"]


@pytest.mark.parametrize("word", ["pi", "router"])
@pytest.mark.parametrize("turns", [[], ["rotate"], ["rotate", "mirror"]])
def test_a_part_dragged_inside_a_word_moves_and_the_others_stay(word, turns):
    driver = Driver()
    driver.add("word", (100, 100), word)
    for turn in (*turns, "toggle_words"):
        driver.do(turn)

    def poses():
        inside = (node for node in driver.drawn().values() if node["parent"])
        return {node["id"]: (node["x"], node["y"], [p["side"] for p in node["ports"]]) for node in inside}

    before = poses()
    x, _, sides = before["word1/score"]
    driver.do("move", to=[["word1/score", [x, 900]]])
    assert poses() == before | {"word1/score": (x, 900, sides)}


def test_a_frame_that_grows_pushes_its_neighbours_aside(twice):
    link = twice.drawn()["word1/exp1"]
    twice.do("move", to=[["word1/exp1", [link["x"] + 200, link["y"] + 600]]])
    frame, *others = sorted((n for n in build_scene(twice.graph).nodes if not n.parent), key=lambda n: n.id != "word1")
    assert not any(frame.box.overlaps(other.box) for other in others)


def test_a_dissolved_router_keeps_the_plates_that_the_word_gave_its_letters():
    driver = Driver()
    driver.add("word", word="router")
    driver.fix("Add a prior")
    driver.do("close_ports")
    driver.do("set_plates", ids=["normal1"], plates=["expert"])
    before = sorted(factor.plates for factor in driver.session.structure.factors)
    driver.on("word1", "dissolve")
    assert sorted(factor.plates for factor in driver.session.structure.factors) == before


def test_a_word_that_would_contain_itself_is_refused(twice):
    frame = twice.drawn()["word1"]
    drop = {"kind": "word", "at": (frame["x"], frame["y"]), "exactly": True}
    assert "contains itself (gate → gate)" in twice.refused("add", word="gate", **drop)
    twice.on("word2", "make_word", name="wrapper")
    assert "contains itself" in twice.refused("add", word="wrapper", **drop)


def test_a_problem_inside_a_collapsed_word_shows_on_the_word():
    driver = Driver()
    driver.add("normal")
    driver.do("close_ports")
    driver.do("set_values", id="clamp1", text="-1")
    driver.on(["normal1", "clamp1"], "make_word", name="noise")
    verdict = driver.topic("editor.verdict")
    assert verdict["faulty"] == verdict["problems"][0]["places"] == ["word1"]
    driver.do("toggle_words")
    assert "word1/clamp1" in driver.topic("editor.verdict")["faulty"]
    driver.do("set_values", id="word1/clamp1", text="2")
    assert driver.codes == []


def test_a_file_with_a_recursive_word_can_still_be_shown_and_edited(twice):
    word = twice.graph.words["gate"]
    looped = Word("gate", (*word.nodes, Node("again", "word", word="gate")), word.edges, word.ports)
    driver = Driver(Graph((Node("use", "word", word="gate", position=(0, 0)),), words={"gate": looped}))
    assert "recursive-word" in driver.codes and not driver.errors
    driver.on("use", "delete")
    assert not driver.graph.nodes


def test_words_are_renamed_everywhere_and_removed_only_when_unused(twice):
    assert "already" in twice.refused("rename_word", word="gate", name="pi", symbol="")
    twice.do("rename_word", word="gate", name="trust", symbol="T")
    assert twice.drawn()["word2"]["symbol"] == "T" and twice.codes == []
    assert "in use" in twice.refused("forget_word", word="trust")
    twice.on(["word1", "word2"], "delete")
    twice.do("forget_word", word="trust")
    assert not twice.graph.words


def test_highlights_take_names_and_show_on_the_word_that_hides_them(twice):
    twice.session.highlights = ("word2/exp1", "word1/exp1", "γ", "nothing")
    assert twice.topic("editor.highlights") == [
        "word2",
        "word1/exp1",
        twice.graph.edge_at[port("word1.gamma")].id,
        "unity1",
    ]


def test_problems_name_no_ids():
    driver = Driver()
    driver.add("softdot", (0, 0)), driver.add("observation", (30, 0)), driver.add("word", (0, 300), word="pi")
    driver.do("rename", id="observation1", name="price")
    driver.add("clamp", (-34, 300))
    driver.do("set_length", id="word1/score.z-link.z", dim=3)
    messages = " ".join(problem["message"] for problem in driver.topic("editor.verdict")["problems"])
    assert "Port w of the softdot of “price” is open" in messages and "“z in π”" in messages
    assert "softdot1" not in messages and "word1" not in messages
