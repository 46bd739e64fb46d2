import pytest

from core import infer
from demos.lessons.alphabet import broken
from tests.workbench.editor.driver import Driver
from tests.workbench.editor.test_wiring import assert_apart


def wired(first, second, start, end, gap=400):
    driver = Driver()
    driver.add(first, (0, 0)), driver.add(second, (gap, 0))
    assert driver.wire(start, end) is None
    return driver


def middle(driver, edge):
    points = next(drawn["points"] for drawn in driver.topic("editor.drawing")["scene"]["edges"] if drawn["id"] == edge)
    (x, y), (to_x, to_y) = points[len(points) // 2 - 1 : len(points) // 2 + 1]
    return (x + to_x) / 2, (y + to_y) / 2


def test_the_link_dropped_on_the_lessons_bad_wire_leaves_one_problem():
    driver = Driver(broken())
    assert len(driver.codes) == 2
    link = driver.add("exp", middle(driver, "short"))
    assert driver.codes == ["open-port"] and driver.variable(f"{link}.z").label == "z"
    assert_apart(driver.graph)
    driver.send("shell.undo")
    assert driver.graph == broken()


@pytest.mark.parametrize("backwards", [False, True])
@pytest.mark.parametrize(
    ("kind", "inlet", "outlet"),
    [
        ("normal", "mu", "y"),
        ("add", "a", "out"),
        ("softdot", "w", "z"),
        ("previous", "x", "out"),
        ("pick", "x", "out"),
        ("equality", "a", "c"),
    ],
)
def test_a_dropped_node_is_fed_by_the_end_that_makes_the_variable(kind, inlet, outlet, backwards):
    driver = wired("softdot", "exp", *["softdot1.z", "exp1.z"][:: -1 if backwards else 1])
    new = driver.add(kind, (203, 6))
    assert driver.variable(f"{new}.{inlet}") is driver.variable("softdot1.z")
    assert driver.variable(f"{new}.{outlet}") is driver.variable("exp1.z")
    assert (driver.graph.node[new].position, driver.graph.node[new].rotation) == ((200, 0), 0)


def test_a_node_that_does_not_fit_is_placed_unwired_and_says_so():
    driver = wired("softdot", "exp", "softdot1.z", "exp1.z")
    driver.add("gamma", (200, 0))
    assert len(driver.graph.edges) == 1 and "left unwired" in driver.notices[-1]["text"]


def test_a_node_moved_onto_an_edge_is_spliced_only_while_it_has_no_wires():
    driver = wired("gamma", "normal", "gamma1.gamma", "normal1.tau")
    driver.add("gamma", (200, 200)), driver.add("pick", (200, -200)), driver.add("clamp", (100, 200))
    driver.wire("clamp1.x", "gamma2.alpha")
    driver.do("move", to=[["gamma2", [100, 0]]])
    assert len(driver.graph.edges) == 2
    driver.do("move", to=[["gamma2", [200, 200]]])
    driver.do("move", to=[["pick1", [300, 0]]])
    assert driver.variable("pick1.out") is driver.variable("normal1.tau")


def test_a_termination_dropped_on_an_edge_joins_its_variable():
    driver = wired("gamma", "normal", "gamma1.gamma", "normal1.tau")
    clamp = driver.add("clamp", (200, 0))
    assert clamp in driver.variable("normal1.tau").nodes
    assert_apart(driver.graph)


def test_a_short_edge_makes_room_and_a_word_is_spliced_like_a_letter():
    driver = Driver()
    driver.add("normal")
    driver.do("close_ports")
    word = driver.add("word", middle(driver, driver.variable("normal1.tau").edges[0]), word="pi")
    assert driver.variable(f"{word}/link.gamma") is driver.variable("normal1.tau")
    assert_apart(driver.graph)
    driver.do("close_ports")
    assert driver.codes == [] and infer(driver.graph).converged


def test_a_node_is_spliced_inside_an_expanded_word():
    driver = Driver()
    driver.on(driver.add("word", word="pi"), "toggle_words")
    new = driver.add("add", middle(driver, "word1/score.z-link.z"))
    assert driver.variable(f"{new}.out") is driver.variable("word1/link.z")
    assert {port.name for port in driver.graph.words["pi"].ports} == {"w", "phi", "tau", "gamma", "b"}
