"""No edit that places nodes for the user leaves one on a node, a wire or a note."""

import os
import random
from dataclasses import replace

import pytest

from core import Graph, Node, Note
from core.checking import find_problems
from core.structure import resolve
from demos.examples import EXAMPLES
from demos.lessons import gallery
from layouts import build_scene, placed, tidy
from layouts.notation.style import TERMINATIONS
from tests.layouts.categories import sprinkler
from tests.layouts.examples import random_model
from tests.layouts.inspection import faults, meet, rectangle, runs
from tests.workbench.editor.driver import Driver
from workbench.editor import clipboard, closing, placement, wiring, words
from workbench.modelling.layout import example_graph

ROUNDS = int(os.environ.get("OVERLAP_ROUNDS", "1"))
GRAPHS = {
    **{f"example {name}": lambda name=name: example_graph(name) for name in EXAMPLES},
    **{f"lesson {slug}": lesson.build for slug, lesson in gallery().items()},
    **{f"random {seed}": lambda seed=seed: random_model(seed, 24) for seed in range(4)},
    "network": sprinkler,
}


def overlaps(graph):
    scene = build_scene(graph)
    found = [fault for fault in faults(scene) if not fault.startswith("label")]
    things = [(node.id, rectangle(node)) for node in scene.nodes]
    things += [(edge.id, run) for edge in scene.edges for run in runs(edge.points)]
    things += [(label.text, rectangle(label)) for label in (*scene.labels, *scene.notes)]
    for line in scene.notes:
        found += (f"{name} on {line.text}" for name, box in things if name != line.text and meet(box, rectangle(line)))
    return found


def with_notes(graph, chance):
    """Two more notes, each in a free place as near to a node as chance finds one."""
    for number in range(2):
        for reach in range(60, 2000, 40):
            x, y = (value + chance.uniform(-reach, reach) for value in chance.choice(graph.nodes).position)
            noted = replace(graph, notes=(*graph.notes, Note(f"remark{number}", f"Remark {number}", (x, y))))
            if not overlaps(noted):
                graph = noted
                break
    return graph


def some(graph, chance, count):
    ids = [node.id for node in graph.nodes if node.kind not in TERMINATIONS]
    return chance.sample(ids, min(count, len(ids)))


def reclosed(graph, chance):
    ends = [node.id for node in graph.nodes if node.kind in ("clamp", "readout")]
    structure = resolve(opened := wiring.delete(graph, chance.sample(ends, min(4, len(ends)))))
    return closing.close(opened, closing.Closer(structure).closings(find_problems(structure)))


def edits(chance):
    def word(graph):
        return [node.id for node in graph.nodes if node.word == "mine"]

    def spot(graph):
        return chance.choice(graph.nodes).position

    return {
        "add": lambda g: placement.add(g, "normal", spot(g), exactly=False)[0],
        "close": lambda g: reclosed(g, chance),
        "make a word": lambda g: words.make_word(g, some(g, chance, chance.choice([2, 3])), "mine")[0],
        "expand": lambda g: words.toggle(g, word(g)),
        "collapse or dissolve": lambda g: chance.choice([words.toggle, words.dissolve])(g, word(g)),
        "duplicate": lambda g: clipboard.duplicate(g, some(g, chance, 2))[0],
        "tidy": tidy,
    }


@pytest.mark.parametrize("seed", range(ROUNDS))
@pytest.mark.parametrize("name", GRAPHS)
def test_edits_leave_nothing_on_top_of_anything(name, seed):
    chance, graph = random.Random(f"{name} {seed}"), placed(GRAPHS[name]())
    assert not overlaps(graph)
    graph = with_notes(graph, chance)
    texts = [note.text for note in graph.notes]
    for label, edit in edits(chance).items():
        graph = edit(graph)
        assert not overlaps(graph), label
    assert [note.text for note in graph.notes] == texts


def test_tidy_moves_a_note_only_if_it_would_be_covered():
    tidied = tidy(sprinkler())
    notes = Note("under", "Under a node", tidied.nodes[0].position), Note("aside", "Far aside", (-900.0, -900.0))
    driver = Driver(replace(tidied, notes=notes))
    driver.do("tidy")
    assert not overlaps(driver.graph) and driver.graph.notes[1] == notes[1] and driver.graph.nodes == tidied.nodes


def test_what_the_user_drops_on_a_note_stays_there():
    driver = Driver(Graph((Node("n", "normal", position=(200.0, 200.0)),), notes=(Note("t", "A note", (0.0, 0.0)),)))
    driver.do("move", to=[["n", [10, 10]]])
    driver.add("gamma")
    assert driver.graph.node["n"].position == (10, 10) and driver.graph.notes[0].position == (0, 0)


def test_a_note_may_be_enlarged_only_over_empty_canvas():
    nodes = Node("a", "normal", position=(130.0, 0.0)), Node("b", "normal", position=(1000.0, 600.0))
    notes = Note("above", "A note", (0.0, -100.0)), Note("beside", "A note", (40.0, -10.0))
    rooms = Driver(Graph(nodes, notes=notes)).topic("editor.drawing")["noteRooms"]
    assert (rooms["above"]["max_scale"], rooms["beside"]["max_scale"]) == (3, 1.25)
    assert rooms["above"]["anchor"][1] > 0, "it grows upwards, away from the graph"
