"""A picture shows the model: each factor lies in a box of every plate that it is on, and of no other."""

import random
from dataclasses import replace

import pytest

from core import Model
from core.structure import resolve
from layouts import build_scene, placed, tidy, to_svg
from tests.layouts.examples import built_in, expanded, random_model, random_tangle
from tests.layouts.inspection import faults, split_plates


def assert_shows_the_model(graph):
    scene, plates = build_scene(graph), resolve(graph).node_plates
    for node in scene.nodes:
        if node.shape not in ("clamp", "observation", "frame") and not (node.parent and node.shape == "equality"):
            touched = {plate.name for plate in scene.plates if plate.box.overlaps(node.box)}
            held = {plate.name for plate in scene.plates if plate.box.contains(node.box)}
            assert touched == held == set(plates.get(node.id, ())), node.id
    return scene


def moved(graph, places):
    return replace(graph, nodes=tuple(replace(n, position=places.get(n.id, n.position)) for n in graph.nodes))


@pytest.mark.parametrize("make", [random_model, random_tangle])
@pytest.mark.parametrize("seed", [1, 3, 5, 7])
def test_tidied_and_scattered_graphs(make, seed):
    graph = tidy(make(seed, 40))
    assert_shows_the_model(graph)
    cells = random.Random(seed).sample([(90.0 * x, 90.0 * y) for x in range(8) for y in range(8)], len(graph.nodes))
    assert_shows_the_model(moved(graph, dict(zip(graph.node, cells, strict=True))))


def test_a_plate_parts_round_a_factor_that_is_dragged_into_it():
    m = Model()
    mean, x = m.gaussian("mean"), m.gaussian("x", "obs")
    m.normal(y=mean, mu=0.0, tau=1.0)
    m.normal(y=x, mu=mean, tau=1.0)
    m.normal(y=m.data("y", [1.0, 2.0], "obs"), mu=x, tau=1.0)
    places = {"normal2": (0, 0), "normal1": (200, 10), "normal3": (400, 0)}
    graph = placed(moved(m.graph(), places))
    assert [plate.label.text for plate in assert_shows_the_model(graph).plates] == ["obs × 2", "obs (cont.)"]
    assert "obs (cont.)" in to_svg(graph)
    assert split_plates(assert_shows_the_model(placed(moved(m.graph(), places | {"normal1": (200, 300)})))) == 0


def test_the_inside_of_an_expanded_word_is_on_its_own_plates():
    graph = built_in()["router"]
    loose = replace(graph, words={name: replace(word, uniform=False) for name, word in graph.words.items()})
    assert_shows_the_model(tidy(expanded(loose)))


@pytest.mark.parametrize("name", ["static", "dynamic", "dynamic paper", "noisy"])
def test_new_priors_are_placed_outside_the_plates_that_they_are_not_on(name):
    graph = tidy(built_in()[name])
    priors = {node for node, plates in resolve(graph).node_plates.items() if plates == ("expert",)}
    priors = {node for node in priors if graph.node[node].kind in ("gamma", "normal")}
    constants = {end.node for edge in graph.edges if priors & {end.node for end in edge.ends} for end in edge.ends}
    lost = priors | {node for node in constants if graph.node[node].kind == "clamp"}
    scene = assert_shows_the_model(placed(moved(graph, dict.fromkeys(lost))))
    assert (faults(scene), split_plates(scene)) == ([], 0)


def test_a_shared_prior_whose_port_faces_into_the_plate_goes_beyond_it():
    m = Model()
    mean, x = m.gaussian("mean"), m.gaussian("x", "obs")
    m.normal(y=x, mu=mean, tau=1.0)
    m.normal(y=m.data("y", [1.0, 2.0], "obs"), mu=x, tau=1.0)
    m.normal(y=mean, mu=0.0, tau=1.0)
    graph = placed(moved(m.graph(), {"normal1": (0, 0), "normal2": (200, -200)}))
    assert split_plates(assert_shows_the_model(graph)) == 0
