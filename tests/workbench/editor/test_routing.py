"""Routes and choices in the editor and its exports, and the way from the paper's router to one that learns."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from core import GraphError, Model, check, infer
from core.document import dumps, loads
from core.graph.data import Data
from core.structure import resolve
from core.words import expand
from demos.lessons import gallery
from demos.xor import xor_graph
from tests.workbench.editor.driver import Driver
from workbench.editor import values
from workbench.editor.defaults import commit
from workbench.export.factorisation import factorisation
from workbench.export.rxinfer import to_rxinfer
from workbench.export.script import to_python

RANDOM = np.random.default_rng(0)
X = RANDOM.uniform(-1, 1, 150)
PHI, Y = np.column_stack([np.ones(150), X]), 2 * abs(X) + 0.1 * RANDOM.normal(size=150)


def observe(editor, port, data):
    node = editor.add("observation")
    editor.wire(f"{node}.x", port)
    commit(editor.session, values.set_data(editor.graph, node, data), "binding")


def drawn_tree(unit=1.0):
    editor = Driver()
    tree = editor.add("word", word="routing tree")
    observe(editor, f"{tree}.phi", Data(PHI * [1, unit], ("obs",)))
    observe(editor, f"{tree}.y", Data(Y / unit, ("obs",)))
    editor.do("close_ports")
    return editor, tree


def outline(editor, node):
    editor.do("select", ids=[node])
    rows = editor.topic("editor.inspection")["item"]["paths"]["rows"]
    return [f"{row['depth']}{row['side']}{'L' if row['leaf'] else 'R'}{row['name']}" for row in rows]


def assert_script_agrees(graph):
    script = {"__name__": "exported"}
    exec(to_python(resolve(graph)), script)
    first, second = (infer(each, max_sweeps=5).free_energy[-1] for each in (graph, script["build"]()))
    assert first == pytest.approx(second)


@pytest.mark.parametrize("unit", [1.0, 100.0])
def test_the_routing_tree_learns_once_its_ports_are_closed(unit):
    editor, tree = drawn_tree(unit)
    assert editor.codes == []
    assert {"v", "w", "τ"} <= editor.session.structure.variables.keys()
    assert editor.session.structure.node_plates[tree] == ("obs",)
    slopes = infer(editor.graph)["w"].mean[:, 1]
    assert_allclose(np.sort(slopes) * unit**2, [-2, 2], atol=0.15)


def test_splitting_and_pruning_keep_leaves_and_routers_in_step():
    editor, tree = drawn_tree()
    for leaf in (0, 2):
        editor.do("split_leaf", id=f"{tree}/route", index=leaf)
    assert outline(editor, tree) == ["0R1", "1+R2", "2+L1", "2−R3", "3+L3", "3−L4", "1−L2"]
    assert editor.codes == [] and editor.session.structure.sizes == {"obs": 150, "router": 3, "leaf": 4}
    assert editor.variable(f"{tree}/score.w").plates == ("router",)
    assert_script_agrees(editor.graph)
    assert r"\bullet" in factorisation(editor.session.structure).latex
    with pytest.raises(GraphError, match="no node for"):
        to_rxinfer(editor.session.structure)
    assert "first router" in editor.refused("prune_router", id=f"{tree}/route", index=0)
    editor.do("prune_router", id=f"{tree}/route", index=1)
    assert outline(editor, tree) == ["0R1", "1+L1", "1−L2"] and editor.codes == []


def test_a_tree_is_saved_and_its_copy_grows_with_it():
    editor, tree = drawn_tree()
    editor.on([node.id for node in editor.graph.nodes], "duplicate")
    editor.do("split_leaf", id=f"{tree}/route", index=0)
    assert editor.codes == [] and loads(dumps(editor.graph)) == editor.graph


def test_a_single_router_gets_a_plate_at_its_first_split_and_bad_paths_are_mended():
    m = Model()
    m.normal(y=(v := m.gaussian("v", dim=2)), mu=0.0, tau=1.0)
    m.route(y=(leaf := m.category("leaf", 2, "obs")), z=m.dot(v, m.data("x", PHI, "obs")), paths=[[1], [1]])
    m.normal(y=m.data("y", Y, "obs"), mu=m.pick(m.clamp("mu", [0, 1], "leaf"), leaf), tau=1.0)
    editor = Driver(m.graph())
    editor.fix("Use a balanced tree")
    editor.do("split_leaf", id="route1", index=1)
    assert editor.codes == [] and infer(editor.graph, max_sweeps=2)["v"].mean.shape == (2, 2)


def test_known_values_follow_their_leaves_and_routers():
    m = Model()
    leaf, scores = (
        m.category("leaf", list("abc"), "obs"),
        m.dot(m.clamp("v", [[1, 2], [3, 4]], "r"), m.data("x", PHI, "obs")),
    )
    m.route(y=leaf, z=scores, paths=[[1, 0], [-1, 1], [-1, -1]])
    m.normal(y=m.data("y", Y, "obs"), mu=m.pick(m.clamp("mu", [5, 6, 7], "leaf"), leaf), tau=1.0)
    editor = Driver(m.graph())
    editor.do("split_leaf", id="route1", index=0)
    assert editor.graph.data["mu"].values.tolist() == [5, 6, 7, 5]
    editor.do("set_states", id=editor.variable("route1.y").edges[0], text="c, b")
    assert outline(editor, "route1") == ["0R1", "1+Lb", "1−Lc"] and editor.codes == []
    assert editor.graph.data["v"].values.tolist() == [[3, 4]] and editor.graph.data["mu"].values.tolist() == [7, 6]


@pytest.mark.parametrize(("letter", "score", "wire"), [("route", "dot", "out z"), ("choice", "pi", "gamma gamma")])
def test_each_letter_drawn_onto_three_labels_gets_weights_for_each(letter, score, wire):
    editor, (start, end) = Driver(), wire.split()
    node, scorer = editor.add(letter), editor.add("word", word=score) if score == "pi" else editor.add(score)
    editor.wire(f"{scorer}.{start}", f"{node}.{end}")
    observe(editor, f"{scorer}.phi", Data(PHI, ("obs",)))
    observe(editor, f"{node}.y", Data(np.digitize(X, [-0.3, 0.3]), ("obs",), labels=("a", "b", "c")))
    editor.do("close_ports")
    assert editor.codes == []
    weights = editor.variable(f"{scorer}{'/score' * (score == 'pi')}.w")
    assert infer(editor.graph, max_sweeps=5)[weights.name].mean.shape == (2 if letter == "route" else 3, 2)
    assert_script_agrees(editor.graph)


def gate():
    m, noise = Model(), np.random.default_rng(1).normal(size=(2, 150)) * np.where([X > 0, X <= 0], 0.05, 2)
    m.plate("expert", ["right", "left"])
    m.normal(y=(w := m.gaussian("w", "expert", dim=2)), mu=0, tau=0.01)
    m.pi(w=w, phi=m.data("φ", PHI, "obs"), tau=10.0, gamma=(trust := m.precision("γ", ("expert", "obs"))))
    m.normal(y=m.data("y", Y, "obs"), mu=m.data("ŷ", Y + noise, ("expert", "obs")), tau=trust, name="gate")
    return m.graph()


def test_a_precision_gate_becomes_a_mixture_of_experts_with_the_same_pi():
    editor = Driver(gate())
    editor.do("choose_expert", id=next(node.id for node in editor.graph.nodes if node.name == "gate"))
    assert editor.codes == []
    chosen = infer(editor.graph, max_sweeps=40)["chosen"]
    assert chosen.states == ("right", "left") and np.mean((chosen.probabilities[:, 0] > 0.5) == (X > 0)) > 0.95


def papers_router(known=False, observed=False):
    m = Model()
    v = m.clamp("v", [0.0, 5.0]) if known else m.gaussian("v", dim=2)
    left, right, y = m.gaussian("up", dim=2), m.gaussian("down", dim=2), m.data("y", Y, "obs")
    blend = y if observed else m.gaussian("m", "obs")
    for weights, precision in [(left, 0.1), (right, 0.2), (v, 0.01)][: 3 - known]:
        m.normal(y=weights, mu=0.0, tau=precision)
    m.router(v, m.data("φ", PHI, "obs"), left, right, 100.0, blend)
    if not observed:
        m.normal(y=y, mu=blend, tau=100.0)
    return m.graph()


def in_letters(graph):
    flat, ids = expand(graph), lambda text: text.replace("/", "-")
    edges = (replace(e, id=ids(e.id), ends=tuple(type(p)(ids(p.node), p.name) for p in e.ends)) for e in flat.edges)
    return replace(flat, nodes=tuple(replace(node, id=ids(node.id)) for node in flat.nodes), edges=tuple(edges))


@pytest.mark.parametrize("form", [lambda graph: graph, in_letters], ids=["word", "letters"])
@pytest.mark.parametrize("observed", [False, True])
def test_the_papers_router_is_swapped_for_one_that_learns(form, observed):
    editor = Driver(form(papers_router(observed=observed)))
    before = editor.graph
    assert editor.codes == ["router-collapse"]
    editor.fix("Use a router that learns")
    assert editor.codes == []
    assert editor.graph.labels["leaf"] == ("up", "down")
    assert editor.graph.data["prior precision"].values.tolist() == [0.1, 0.2]
    result = infer(editor.graph)
    assert_allclose(np.sort(result["w"].mean[:, 1]), [-2, 2], atol=0.15)
    assert abs(result["v"].mean[1]) > 5
    assert observed or np.sqrt(np.mean((result["m"].mean - 2 * abs(X)) ** 2)) < 0.05
    editor.session.undo()
    assert editor.graph is before


@pytest.mark.parametrize("observed", [False, True])
def test_the_papers_router_does_collapse(observed):
    assert_allclose(infer(papers_router(observed=observed), max_sweeps=100)["v"].mean, 0, atol=0.05)


def test_known_routers_and_gates_get_no_warning():
    lessons = (lesson.graph for slug, lesson in gallery().items() if slug != "learn-a-router")
    graphs = [papers_router(known=True), xor_graph(), gate(), *lessons]
    assert not [problem for graph in graphs for problem in check(graph) if problem.code == "router-collapse"]


def test_the_order_of_states_is_confirmed_in_one_click():
    m = Model()
    m.categorical(y=m.index("coin", ["tails", "heads"], "obs"), p=m.clamp("p", [0.2, 0.8]))
    editor = Driver(m.graph())
    editor.fix("Keep this order")
    assert editor.codes == [] and editor.variable("categorical1.y").states == ("tails", "heads")
    assert editor.graph.data["p"].values.tolist() == [0.2, 0.8]


def test_a_link_beyond_a_gate_is_offered_the_joint_rule():
    m = Model(link="paper")
    m.categorical(y=(state := m.category("state", 2, "obs")), p=m.clamp("p", [0.5, 0.5]))
    m.normal(y=(level := m.gaussian("level", "state")), mu=0.0, tau=1.0)
    m.exp(z=m.pick(level, state), gamma=(precision := m.precision("γ", "obs")))
    m.normal(y=m.data("y", Y, "obs"), mu=0.0, tau=precision)
    editor = Driver(m.graph())
    editor.fix("Use the joint rule")
    assert editor.codes == []
