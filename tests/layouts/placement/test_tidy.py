from dataclasses import replace

import pytest

from core import Cancelled, Edge, Graph, Model, Node, Port, Word, WordPort
from core.structure import resolve
from demos.lessons import gallery
from layouts import build_scene, tidy
from tests.layouts.examples import applied_models, built_in, expanded, hostile_graph, random_model, random_tangle
from tests.layouts.inspection import bends, crossings, faults, shared_runs, split_plates, struck_labels, trespassers

MODELS = built_in()


def wiring(graph):
    """Who is joined to whom. An equality node's ports are all alike."""
    return {
        edge.id: [(end.node, "" if graph.node[end.node].kind == "equality" else end.name) for end in edge.ends]
        for edge in graph.edges
    }


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("show", [lambda graph: graph, expanded], ids=["collapsed", "expanded"])
def test_built_in_models_come_out_clean(name, show):
    scene = build_scene(tidy(show(MODELS[name])))
    assert faults(scene) == trespassers(scene) == struck_labels(scene) == shared_runs(scene) == []
    assert split_plates(scene) == 0
    if name != "router":
        assert crossings(scene) == 0
        assert bends(scene) <= (2 if "xor" in name else 0)


@pytest.mark.parametrize("name", applied_models())
def test_models_of_groups_and_time_come_out_clean_and_fit_a_screen(name):
    scene = build_scene(applied_models()[name])
    assert faults(scene) == trespassers(scene) == struck_labels(scene) == shared_runs(scene) == []
    assert (split_plates(scene), crossings(scene)) == (0, name == "sleep")
    assert bends(scene) <= 2
    assert scene.bounds.width <= 700
    assert scene.bounds.height <= 500


@pytest.mark.parametrize("slug", gallery())
def test_lessons_open_clean_and_tidy_clean(slug):
    graph = gallery()[slug].graph
    for scene in (build_scene(graph), build_scene(tidy(expanded(graph)))):
        assert faults(scene) == trespassers(scene) == shared_runs(scene) == []


@pytest.mark.parametrize("make", [random_model, random_tangle])
@pytest.mark.parametrize("seed", range(8))
def test_generated_graphs_come_out_clean(make, seed):
    graph = make(seed, [25, 50, 100, 100][seed % 4])
    graph = expanded(graph) if seed in (1, 2, 4, 7) else graph
    tidied = tidy(graph)
    scene = build_scene(tidied)
    assert faults(scene) == shared_runs(scene) == trespassers(scene) == []
    assert {edge.id for edge in scene.edges if edge.parent is None} == set(graph.edge)
    assert wiring(tidied) == wiring(graph)
    assert len(tidied.edge_at) == len(graph.edge_at)


def test_the_inspection_sees_each_kind_of_fault():
    nodes = (
        Node("a", "exp", position=(0, 0)),
        Node("b", "exp", position=(10, 10)),
        Node("c", "exp", position=(300, 0)),
    )
    scene = build_scene(Graph(nodes, (Edge("e", (Port("a", "gamma"), Port("c", "z")), "x"),)))
    slanted = replace(scene.edges[0], points=((20, 0), (200, 5)), label=replace(scene.edges[0].label, x=300, y=0))
    found = faults(replace(scene, edges=(slanted, slanted)))
    assert {"nodes a and b", "labels x and x", "label x on c", "edge e slants", "edge e through b"} <= set(found)
    assert any("misses" in fault for fault in found)


def test_a_tree_is_straight_and_uncrossed_with_its_clamps_tucked_in():
    m = Model()
    variables = [m.gaussian("x0")]
    for index in range(1, 31):
        variables.append(m.gaussian(f"x{index}"))
        m.normal(y=variables[index], mu=variables[(index - 1) // 2], tau=1.0)
    graph = tidy(m.graph())
    scene = build_scene(graph)
    assert (faults(scene), bends(scene), crossings(scene)) == ([], 0, 0)
    stubs = [edge.points for edge in scene.edges if any(graph.node[end.node].kind == "clamp" for end in edge.ends)]
    assert len(stubs) == 30
    assert max(abs(a[0] - b[0]) + abs(a[1] - b[1]) for a, b in stubs) < 30


def test_tidy_depends_on_the_model_alone_and_keeps_to_the_grid():
    graph = tidy(random_model(3, 40))
    scattered = tuple(replace(node, position=(7.0 * index, 3.0), rotation=1) for index, node in enumerate(graph.nodes))
    assert tidy(replace(graph, nodes=scattered)) == graph
    points = [node.position for node in graph.nodes] + [corner for edge in graph.edges for corner in edge.route]
    assert all(x % 10 == y % 10 == 0 for x, y in points)


def test_plate_boxes_hold_their_members_and_cross_where_they_must():
    graph = MODELS["dynamic"]
    scene = build_scene(graph)
    boxes = {plate.name: plate.box for plate in scene.plates}
    for node in scene.nodes:
        plates = resolve(graph).node_plates[node.id]
        if node.shape != "clamp":
            assert {name for name, box in boxes.items() if box.contains(node.box)} == set(plates), node.id
    assert boxes["expert"].overlaps(boxes["obs"])
    assert not boxes["expert"].contains(boxes["obs"])
    assert not boxes["obs"].contains(boxes["expert"])
    assert {plate.label.text for plate in scene.plates} == {"expert × 3", "obs × 12"}


def test_separate_parts_on_one_plate_share_a_box_without_the_others():
    m = Model()
    m.plate("a", 2)
    for index in range(6):
        m.normal(y=m.gaussian(f"x{index}", "a" if index % 2 else ()), mu=0.0, tau=1.0)
    scene = build_scene(m.graph())
    assert len(scene.plates) == 1
    assert faults(scene) == trespassers(scene) == []


def test_tidy_can_be_cancelled_and_leaves_no_trace():
    graph, answers = random_model(99, 30), iter([False] * 3 + [True])
    with pytest.raises(Cancelled):
        tidy(graph, cancel=lambda: next(answers))
    assert faults(build_scene(tidy(graph))) == []


def test_long_and_hostile_names_find_room():
    graph = hostile_graph()
    wordy = tuple(replace(edge, name=edge.name and edge.name + "W" * 150) for edge in graph.edges)
    assert faults(build_scene(replace(graph, edges=wordy))) == []


@pytest.mark.parametrize("rotation", range(4))
@pytest.mark.parametrize("mirrored", [False, True])
def test_words_nest_and_turn(rotation, mirrored):
    inner = expanded(MODELS["router"])
    word = next(node for node in inner.nodes if node.kind == "word")
    outer = Word("outer", (word,), (), (WordPort("out", Port(word.id, "m"), "north"),))
    use = Node("use", "word", word="outer", expanded=True, position=(0, 0), rotation=rotation, mirrored=mirrored)
    edge = Edge("e", (Port("use", "out"), Port("end", "x")))
    scene = build_scene(Graph((use, Node("end", "readout")), (edge,), words={**inner.words, "outer": outer}))
    assert faults(scene) == []
    junction = next(node for node in scene.nodes if node.id == f"use/{word.id}/m")
    assert junction.parent == f"use/{word.id}"
    assert scene.edges[0].points[0] in [(junction.x + port.dx, junction.y + port.dy) for port in junction.ports]
