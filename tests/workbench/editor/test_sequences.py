"""Random sequences of edits: none breaks the graph, each is saved whole, and all can be undone and redone.

An edit changes no values that it was not aimed at, and a graph behaves the same with any part wrapped in a word.
"""

import os
import random
from collections import Counter
from functools import cache

import numpy as np
import pytest

from core import infer
from core.document import dumps, loads
from core.formulas import formula_graph, prior_conflicts
from core.letters import KINDS, VALUE_KINDS
from core.structure.variables import data_of
from core.tables import read_table
from core.words.inside import definition_of
from layouts import placed
from tests.workbench.editor.driver import Driver
from tests.workbench.editor.test_categories import sprinkler
from tests.workbench.editor.test_further_letters import chain, drawn
from workbench.editor.levels import every_node
from workbench.plots import kinds_for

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


def held(structure):
    """What each clamp and observation holds, apart from those that follow the data for a supplied prior."""
    flat = structure.flat
    fed = {end.node for edge in flat.edges if any(flat.node[e.node].supplied for e in edge.ends) for end in edge.ends}
    found = {node.id: data_of(node, flat.data) for node in flat.nodes if node.kind in VALUE_KINDS}
    return {
        node: None if node in fed and not flat.node[node].name else data and (data.values.tobytes(), data.labels)
        for node, data in found.items()
    }


def assert_only_the_aim_changed(before, after, action, payload):
    old, new = held(before), held(after)
    if action in ("make_word", "dissolve"):
        assert Counter(old.values()) == Counter(new.values())
        return
    if action in ("rebind", "fix", "set_states"):
        return  # These are aimed at every column, at a problem's cause and at all that lies on the states.
    aims = {payload.get("id"), *payload.get("ids", ())}
    aims |= {
        node for v in before.variables.values() if aims & {*v.edges, *v.nodes} for node in v.nodes if action != "bind"
    }
    if action != "bind":  # The inspector says that these are shared: by name, or by the uses of a word.
        names = {before.flat.node[aim].name for aim in aims & old.keys()} - {""}
        aims |= {node for node in old if before.flat.node[node].name in names}
        places = {definition_of(before.graph, aim) for aim in aims & old.keys()}
        aims |= {node for node in old if definition_of(before.graph, node) in places}
    changed = {node for node in old.keys() & new.keys() if old[node] and new[node] and old[node] != new[node]}
    assert changed <= aims, (action, payload)


@pytest.mark.parametrize(
    ("seed", "network"), [*((seed, False) for seed in SEEDS), *((seed, True) for seed in SEEDS[::2])]
)
def test_any_sequence_of_edits_keeps_the_graph_whole(seed, network):
    chance, driver = random.Random(seed), Driver(placed(sprinkler()) if network else None)
    graphs = [driver.graph]
    for _ in range(STEPS):
        action, payload = (random_network_action if network else random_action)(driver, chance)
        before = driver.session.structure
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
            assert_only_the_aim_changed(before, driver.session.structure, action, payload)
            graphs.append(graph)
    assert len(graphs) > STEPS / 4
    for graph in reversed(graphs[:-1]):
        driver.send("shell.undo")
        assert driver.graph is graph
    for _ in graphs[1:]:
        driver.send("shell.redo")
    assert driver.graph is graphs[-1] and not driver.errors


def table(unit=1.0, rows=24):
    chance = np.random.default_rng(rows)
    x, shop = chance.normal(size=rows), np.arange(rows) % 4
    price = 900 + 60 * x + 80 * shop + np.cumsum(chance.normal(0, 40, rows)) + chance.normal(0, 50, rows)
    sales, visits = 30 + 2 * x + shop + chance.normal(size=rows), chance.poisson(np.exp(chance.normal(2, 1, rows)))
    cells = zip(price * unit, sales * unit, x, shop, visits, strict=True)
    return b"price,sales,x,shop,visits\n" + "\n".join("{},{},{},s{},{}".format(*row) for row in cells).encode()


@cache
def model(name, rows=24):
    """A finished model of `table`: drawn with supplied priors, or from a formula."""
    if "~" in name:
        family = "poisson" if name.startswith("visits") else "normal"
        return placed(formula_graph(name, read_table(table(rows=rows), "t.csv"), family=family))
    if name == "chain":
        driver = chain(table(rows=rows))
    elif name == "regression":
        wires = ["softdot1.z observation1.x", "softdot1.phi observation2.x"]
        driver = drawn("softdot", "observation", "observation", wires=wires, table=table(rows=rows))
        driver.do("bind", id="observation2", names=["x"], plates=["obs"], constant=True)
    else:
        wires = ["normal1.y pick1.x", "observation2.x pick1.index", "pick1.out normal2.mu", "normal2.y observation1.x"]
        driver = drawn("normal", "pick", "normal", "observation", "observation", wires=wires, table=table(rows=rows))
        driver.do("bind", id="observation2", names=["shop"], plates=["obs"], labels=True)
    driver.do("bind", id="observation1", names=["price"], plates=["obs"])
    driver.do("close_ports")
    return driver.graph


MODELS = ["chain", "regression", "groups", "visits ~ x", "price ~ x + (1 | shop)"]


def opened(graph, unit=1.0):
    driver = Driver(graph)
    driver.upload("editor.table", "t.csv", table(unit))
    return driver.settle()


def wrap(driver, chance):
    nodes = list(driver.graph.node)
    name = f"word {len(driver.graph.words)}.{chance.randrange(10**6)}"
    driver.on(chance.sample(nodes, chance.randint(1, len(nodes))), "make_word", name=name)


def random_modelling_edit(driver, chance, pastes):
    """Makes one edit of the kind that is made to a finished model."""
    before, pick = driver.session.structure, chance.choice
    outcomes = [
        node.id for node in before.flat.nodes if node.name.startswith(("price", "sales")) and node.kind in VALUE_KINDS
    ]
    constants = [node.id for node in before.flat.nodes if isinstance(node.value, float) and node.value > 0]
    grows = len(before.flat.nodes) < 30
    action = pick(["make_word", "set_values", *["bind"] * 2 * bool(outcomes), *["duplicate", "paste"] * grows])
    payload = {}
    if action == "make_word":
        wrap(driver, chance)
    elif action in ("duplicate", "paste"):
        mine = driver.graph
        source = mine if action == "duplicate" else pick(pastes)
        driver.session.edit(source, "opening")
        driver.settle().on(list(source.node), "copy")
        wanted = Counter(filter(None, held(driver.session.structure).values()))
        driver.session.edit(mine, "opening")
        driver.settle().on(list(mine.node), action, **({"at": (0, 0)} if action == "paste" else {}))
        assert Counter(held(driver.session.structure).values()) >= Counter(held(before).values()) + wanted
        # The copy is the same model beside the first, so their free energies add up.
        assert free_energy(driver.graph) == pytest.approx(free_energy(mine) + free_energy(source), rel=1e-4)
    else:
        payload = (
            {"id": pick(outcomes), "names": [pick(["price", "sales"])], "plates": None}
            if action == "bind"
            else {"id": pick(constants), "text": pick(["1", "40"])}
        )
        if action == "bind":
            payload["plates"] = before.graph.data[before.flat.node[payload["id"]].name].plates
            driver.upload("editor.table", "t.csv", table(rows=before.sizes[payload["plates"][0]]))
        driver.settle().do(action, **payload)
    assert_only_the_aim_changed(before, driver.session.structure, action, payload)
    assert loads(dumps(driver.graph)) == driver.graph


def free_energy(graph):
    return infer(graph).free_energy[-1]


def behaviour(graph):
    """All that should not depend on words: a list of texts, and one of numbers."""
    driver = Driver(graph)
    texts = [sorted((problem.code, problem.severity) for problem in driver.session.problems)]
    texts.append(kinds_for(driver.session.structure))
    if any(problem.severity == "error" for problem in driver.session.problems):
        return texts, []
    result = infer(graph)
    conflicts = prior_conflicts(result)
    texts.append(sorted((conflict.problem.code, conflict.remedy) for conflict in conflicts))
    mended = [placed(conflict.widen(graph)) for conflict in conflicts]
    assert all(loads(dumps(each)) == each for each in mended)
    means = sorted(float(np.abs(result[name].mean).sum()) for name in result)
    return texts, [result.free_energy[-1], *means, *sorted(map(free_energy, mended))]


def assert_same_behaviour(graph, wrapped):
    (texts, numbers), (wrapped_texts, wrapped_numbers) = behaviour(graph), behaviour(wrapped)
    assert wrapped_texts == texts
    assert wrapped_numbers == pytest.approx(numbers, rel=1e-3)


@pytest.mark.parametrize("seed", SEEDS[: max(len(MODELS), len(SEEDS) // 2)])
def test_edits_to_a_model_keep_to_their_aim_and_words_change_nothing(seed):
    chance, driver = random.Random(seed), opened(model(MODELS[seed % len(MODELS)]))
    other = opened(model(chance.choice(MODELS), chance.choice([24, 16])))
    other.on(list(other.graph.node), "make_word", name="model")
    for _ in range(4):
        random_modelling_edit(driver, chance, [other.graph, model(chance.choice(MODELS), 16)])
    plain, wrapped = opened(driver.graph, 1e-3), opened(driver.graph, 1e-3)
    for _ in range(chance.randint(1, 2)):
        wrap(wrapped, chance)
    assert_same_behaviour(plain.graph, wrapped.graph)
    plain.do("rebind"), wrapped.do("rebind")
    assert_same_behaviour(plain.graph, wrapped.graph)
