"""Random sequences of edits: none breaks the graph, each is saved whole, and all can be undone and redone."""

import os
import random

import pytest

from core.document import dumps, loads
from core.letters import KINDS
from layouts import placed
from tests.workbench.editor.driver import Driver
from tests.workbench.editor.test_categories import sprinkler
from workbench.editor.levels import every_node

SEEDS = range(int(os.environ.get("EDIT_SEQUENCES", "8")))
STEPS = 70
NAMES = ["", "τ₁", "a_b%{", "</script>", "=1+1", "a/b", "y"]
NEVER = {"broken", "unknown-word", "recursive-word", "equality-loop", "unknown-evidence"}


def random_action(driver, chance):
    scene = driver.topic("editor.drawing")["scene"]
    ports = [(node["id"], port["name"]) for node in scene["nodes"] for port in node["ports"]] or [("none", "x")]
    edges = [edge["id"] for edge in scene["edges"]] or ["none"]
    nodes = [node["id"] for node in scene["nodes"]] or ["none"]
    frames = [(node["x"], node["y"]) for node in scene["nodes"] if node["shape"] == "frame"]
    pick, flip = chance.choice, chance.random() < 0.6
    at = pick([(chance.randint(-500, 500), chance.randint(-500, 500)), *frames])
    on_edge = pick([edge["points"][1] for edge in scene["edges"]] or [at])
    part, word = pick(nodes + edges), pick(["pi", "random walk", "group effect", *driver.graph.words])
    value = pick([node["id"] for node in scene["nodes"] if node["kind"] in ("clamp", "observation")] or nodes)
    driver.send("editor.select", ids=chance.sample(nodes, min(len(nodes), pick([1, 1, 2, 4]))) + [part] * flip)
    plain = ["rotate", "mirror", "delete", "copy", "cut", "duplicate", "toggle_words", "toggle_words", "dissolve"]
    problems = list(enumerate(driver.topic("editor.verdict")["problems"])) or [(0, {"message": ""})]
    index, problem = pick(problems)
    return pick(
        [
            *[("add", {"kind": pick(list(KINDS)), "at": at, "exactly": flip})] * 5,
            *[("wire", {"start": pick(ports), "port": pick(ports), "link": flip})] * 9,
            *[("wire", {"start": pick(ports), "edge": pick(edges), "near": at})] * 2,
            *[("make_word", {"name": f"{pick(NAMES)}{chance.randrange(9)}"})] * 2,
            *[("fix", {"index": index, "message": problem["message"]})] * 2,
            *((name, {}) for name in plain),
            ("add", {"kind": "word", "word": word, "at": at, "exactly": flip}),
            ("hold", {"port": pick(ports)}),
            ("move", {"to": [(pick(nodes), at)]}),
            ("paste", {"at": at}),
            *[("add", {"kind": pick(list(KINDS)), "at": on_edge, "exactly": True})] * 2,
            ("add", {"kind": "word", "word": word, "at": on_edge, "exactly": True}),
            ("move", {"to": [(pick(nodes), on_edge)]}),
            (pick(["set_along", "set_groups"]), {"id": pick([part, value]), "plate": pick(NAMES)}),
            pick([("add_note", {"text": pick(NAMES), "at": at}), ("structured", {"on": flip})]),
            ("set_states", {"id": pick(edges), "text": pick(["3", "yes, no", "a, no, </b>", "a, a", "1"])}),
            ("set_cells", {"id": pick(nodes), "row": pick([0, 1]), "column": 0, "text": pick(["0", "1/3", "2", "x"])}),
            ("set_uniform", {"word": word, "on": flip}),
            ("rename", {"id": part, "name": pick(NAMES)}),
            ("rename_word", {"word": word, "name": pick(NAMES), "symbol": pick(NAMES)}),
            (
                "set_values",
                {"id": value, "text": pick(["2", "-1", "1, 2", "1, 2; 3, NA", "NA", "[[[1]]]", "a, b, NA"])},
            ),
            ("set_plates", {"ids": [pick([part, value])], "plates": chance.sample(NAMES[1:4], pick([0, 1, 2]))}),
            ("set_length", {"id": part, "dim": pick([None, 2])}),
            ("set_end", {"id": pick([part, value]), "kind": pick(["clamp", "observation", "unity", "readout"])}),
            (pick(["set_slider", "set_grid"]), {"id": value, "on": flip}),
            (pick(["set_diagonal", "set_structured"]), {"id": part, "on": flip}),
            ("close_ports" if len(nodes) < 8 else "forget_word", {} if len(nodes) < 8 else {"word": word}),
        ]
    )


def random_network_action(driver, chance):
    """Mostly edits of tables, their states and their evidence, which the general mix seldom reaches."""
    pick, structure = chance.choice, driver.session.structure
    tables = [node.id for node in driver.graph.nodes if node.kind == "table"]
    categories = [variable for variable in structure.variables.values() if variable.is_category and variable.states]
    if not tables or not categories or chance.random() < 0.35:
        return random_action(driver, chance)
    category = pick(categories)
    return pick(
        [
            ("add", {"kind": pick(["table", "potential"]), "at": (chance.randint(-500, 500), 300)}),
            ("wire", {"start": (pick(tables), "y"), "port": (pick(tables), pick(["given1", "given2", "given3"]))}),
            ("set_states", {"id": category.edges[0], "text": pick(["3", "yes, no", "a, no, </b>", "1"])}),
            ("set_cells", {"id": pick(tables), "row": 0, "column": 0, "text": pick(["0", "1/3", "2"])}),
            ("observe", {"name": category.name, "state": pick(category.states)}),
        ]
    )


@pytest.mark.parametrize(
    ("seed", "network"), [*((seed, False) for seed in SEEDS), *((seed, True) for seed in SEEDS[::2])]
)
def test_any_sequence_of_edits_keeps_the_graph_whole(seed, network):
    chance, driver = random.Random(seed), Driver(placed(sprinkler()) if network else None)
    graphs = [driver.graph]
    for _ in range(STEPS):
        action, payload = (random_network_action if network else random_action)(driver, chance)
        driver.send(f"editor.{action}", **payload)
        errors, graph = driver.settle().errors, driver.graph
        driver.notices.clear()
        if errors:
            assert graph is graphs[-1], (action, payload, errors)
            assert "did not work" not in errors[0] and errors[0].endswith("."), (action, payload, errors)
        elif graph is not graphs[-1]:
            assert not NEVER.intersection(driver.codes), (action, payload, driver.session.problems)
            # The uses of one word share its tables, which may then not fit them all.
            misfits = [problem.nodes[0] for problem in driver.session.problems if problem.code == "table-shape"]
            uses = [node.word for node in every_node(graph) if node.word]
            assert not misfits or (all("/" in node for node in misfits) and len(set(uses)) < len(uses)), action
            assert all(node.position is not None for node in graph.nodes)
            assert loads(dumps(graph)) == graph, (action, payload)
            graphs.append(graph)
    assert len(graphs) > STEPS / 4
    for graph in reversed(graphs[:-1]):
        driver.send("shell.undo")
        assert driver.graph is graph
    for _ in graphs[1:]:
        driver.send("shell.redo")
    assert driver.graph is graphs[-1] and not driver.errors
