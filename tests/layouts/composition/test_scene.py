import json
from dataclasses import asdict, replace

import pytest

from core import Edge, Graph, GraphError, Node, Port, Word, WordPort
from demos.xor import xor_graph
from layouts import build_scene, pinned, placed, routed, tidy, with_word_expanded
from tests.layouts.examples import built_in
from tests.layouts.inspection import bends, crossings, faults, struck_labels, trespassers


def pair(position, rotation=0, route=(), *others):
    nodes = (Node("a", "exp", position=(0, 0)), Node("b", "exp", position=position, rotation=rotation), *others)
    return Graph(nodes, (Edge("e", (Port("a", "gamma"), Port("b", "z")), route=route),))


@pytest.mark.parametrize(
    ("rotation", "mirrored", "sides"),
    [
        (0, False, "west north south east"),
        (0, True, "west south north east"),
        (1, False, "north east west south"),
        (1, True, "north west east south"),
    ],
)
def test_ports_turn_with_their_node(rotation, mirrored, sides):
    (node,) = build_scene(Graph((Node("n", "softdot", position=(0, 0), rotation=rotation, mirrored=mirrored),))).nodes
    port = {port.name: port for port in node.ports}
    assert [port[name].side for name in ("w", "phi", "tau", "z")] == sides.split()
    assert (port["w"].marker, port["phi"].marker) == ("filled", "open")
    assert (port["z"].dx, port["z"].dy) == ((0, 20) if rotation else (20, 0))


@pytest.mark.parametrize("rotation", range(4))
def test_an_edge_without_a_route_gets_one_wherever_its_ends_are(rotation):
    for x in (-200, -60.5, 0, 3, 60, 200):
        for y in (-130, -60, 0, 7.25, 60):
            if max(abs(x), abs(y)) > 50:
                assert faults(build_scene(pair((x, y), rotation))) == [], (x, y)


def test_a_stored_route_is_kept_while_it_fits():
    corners = ((50, 0), (50, 100))
    assert build_scene(pair((300, 100), 0, corners)).edges[0].points == ((20, 0), *corners, (280, 100))
    assert faults(build_scene(pair((300, 150), 0, corners))) == []
    assert faults(build_scene(pair((300, 100), 0, corners, Node("c", "exp", position=(50, 60))))) == []


def test_routed_finds_a_way_round_a_wall():
    wall = (Node(f"w{y}", "exp", position=(150, y)) for y in range(-280, 281, 40))
    graph = pair((300, 0), 0, (), *wall)
    assert faults(build_scene(graph)) != []
    assert faults(build_scene(routed(graph))) == []


def test_edges_take_their_style_from_their_variable():
    lines = {edge.label.text: edge.line for edge in build_scene(xor_graph()).edges if edge.label}
    assert (lines["h"], lines["κᴸ"], lines["y"]) == ("dashdot", "dashed", "solid")


@pytest.mark.parametrize("damped", [True, False])
def test_xor_is_drawn_as_in_the_paper_and_fits_the_first_screen(damped):
    scene = build_scene(xor_graph(damped=damped))
    assert faults(scene) == trespassers(scene) == struck_labels(scene) == []
    assert (bends(scene), crossings(scene)) == (2, 0)
    assert scene.bounds.width <= 760
    assert scene.bounds.height <= 600
    branches = {(node.kind, node.x, node.y) for node in scene.nodes if node.x < 400}
    assert branches == {(kind, x, -y) for kind, x, y in branches}


def test_broken_graphs_still_have_a_picture():
    loop = Word("loop", (Node("i", "word", word="loop", expanded=True),), (), (WordPort("p", Port("gone", "x")),))
    hollow = Word("hollow", (), (), (WordPort("p", Port("gone", "x")),))
    nodes = (
        Node("a", "normal"),
        Node("b", "no such kind"),
        Node("c", "word", word="undefined", expanded=True),
        Node("d", "word", word="loop", expanded=True),
        Node("e", "word", word="hollow", expanded=True),
        Node("f", "clamp", value=()),
    )
    ends = [("a.y", "a.mu"), ("a.tau", "nowhere.x"), ("a.nothing", "b.x"), ("d.p", "e.p"), ("a.y", "f.x"), ("f.x",) * 2]
    edges = tuple(Edge(f"e{n}", tuple(Port(*end.split(".")) for end in two)) for n, two in enumerate(ends))
    graph = Graph(nodes, edges, words={"loop": loop, "hollow": hollow})
    half_placed = replace(graph, nodes=(replace(nodes[0], position=(0, 0)), *nodes[1:]))
    for scene in (build_scene(graph), build_scene(half_placed)):
        assert [node.id for node in scene.nodes] == list("abcdef")
        assert {"e0", "e3"} <= {edge.id for edge in scene.edges}
        json.dumps(asdict(scene), allow_nan=False)
    assert build_scene(Graph()).nodes == ()


def test_placed_moves_nothing_that_has_a_place():
    graph = tidy(built_in()["noisy"])
    assert placed(graph) is graph
    lost = {node.id for node in graph.nodes if node.kind in ("clamp", "gamma")}
    nodes = tuple(replace(node, position=None, rotation=0) if node.id in lost else node for node in graph.nodes)
    again = placed(replace(graph, nodes=(*nodes, Node("new", "exp"))))
    assert all(again.node[node.id] == node for node in graph.nodes if node.id not in lost)
    assert faults(build_scene(again)) == []
    assert bends(build_scene(again)) == 0


def test_a_new_node_leaves_room_for_the_name_of_its_edge():
    edge = Edge("e", (Port("new", "gamma"), Port("old", "tau")), "precision of flow")
    scene = build_scene(Graph((Node("old", "normal", position=(0, 0)), Node("new", "gamma")), (edge,)))
    ((start, _), (end, _)), label = scene.edges[0].points, scene.edges[0].label
    assert start <= label.box.left < label.box.right <= end


def test_pinning_a_node_that_is_not_there_is_refused():
    with pytest.raises(GraphError, match="No node has the id “typo”"):
        pinned(xor_graph(), {"typo": (0, 0, 0, False)})


@pytest.mark.parametrize("name", ["xor", "dynamic paper", "noisy prediction", "router"])
def test_a_word_opens_in_place_and_closes_again(name):
    graph = start = placed(built_in()[name])
    words = [node.id for node in graph.nodes if node.kind == "word"]
    for word in words:
        before = graph.node[word].position
        graph = with_word_expanded(graph, word, True)
        assert graph.node[word].position == before
        assert faults(build_scene(graph)) == []
    assert sum(node.shape == "frame" for node in build_scene(graph).nodes) == len(words)
    for word in reversed(words):
        graph = with_word_expanded(graph, word, False)
    assert faults(build_scene(graph)) == []
    assert graph.nodes == start.nodes
