"""Copies, pastes and words leave the rest of a graph alone, and supplied priors follow the data through them."""

import io
import json

import pandas as pd
import pytest

from core import Graph, Node, infer
from core.document import dumps, loads
from core.formulas import prior_conflicts
from demos.examples import EXAMPLES
from tests.workbench.editor.test_further_letters import chain, item
from tests.workbench.editor.test_sequences import free_energy, model, opened
from workbench.editor.levels import every_node

NILE = next(example.path for example in EXAMPLES.values() if example.file == "nile.csv").read_bytes()


def nile():
    driver = chain(NILE)
    driver.do("bind", id="observation1", names=["flow"], plates=["obs"])
    driver.do("close_ports")
    return driver


def refresh_in_thousands(driver):
    frame = pd.read_csv(io.BytesIO(NILE))
    driver.upload("editor.table", "nile.csv", frame.assign(flow=frame.flow / 1000).to_csv(index=False).encode())
    driver.settle().do("rebind")


def step_prior(driver):
    """The ids of the step's gamma and of its two clamps."""
    (prior,) = (f for f, port in driver.variable("normal1.tau").factors if port == "gamma")
    return [prior.node.id, *(prior.variables[port].nodes[0] for port in ("alpha", "beta"))]


def step_sds(graph):
    result = infer(graph)
    steps = [f for f in result.structure.factors if f.node.kind == "normal" and f.plates and not f.output.data]
    return [result[step.variables["tau"].name].mean ** -0.5 for step in steps]


def cut_and_paste(driver):
    driver.on(list(driver.graph.node), "cut")
    driver.do("paste", at=(0, 0))


def wrap_prior(driver):
    return driver.on(step_prior(driver), "make_word", name="step prior")


def repaste_prior(driver):
    driver.on(step_prior(driver), "cut")
    driver.do("paste", at=(0, 0))
    assert driver.wire(f"{next(n for n in driver.session.selection if 'gamma' in n)}.gamma", "normal1.tau") is None


def wrap_delete_and_place(driver):
    driver.on(wrap_prior(driver), "delete")
    use = driver.add("word", word="step prior")
    assert driver.wire(f"{use}.{driver.graph.words['step prior'].ports[0].name}", "normal1.tau") is None


EDITS = {
    "none": lambda driver: None,
    "word": wrap_prior,
    "gamma alone": lambda driver: driver.on(step_prior(driver)[:1], "make_word", name="w"),
    "clamps alone": lambda driver: driver.on(step_prior(driver)[1:], "make_word", name="w"),
    "dissolved": lambda driver: driver.on(wrap_prior(driver), "dissolve"),
    "pasted": cut_and_paste,
    "pasted word": lambda driver: (wrap_prior(driver), cut_and_paste(driver)),
    "pasted prior": repaste_prior,
    "from the palette": wrap_delete_and_place,
    "duplicated": lambda driver: driver.on(list(driver.graph.node), "duplicate"),
    "duplicated half": lambda driver: (
        driver.on(step_prior(driver)[2:], "make_word", name="rate"),
        driver.on(list(driver.graph.node), "duplicate"),
    ),
    "duplicated word": lambda driver: (wrap_prior(driver), driver.on(list(driver.graph.node), "duplicate")),
}


@pytest.fixture(scope="module")
def river():
    return nile().graph


@pytest.mark.parametrize("edit", EDITS)
def test_the_niles_step_follows_its_units_after_any_edit_and_saving(river, edit):
    driver = opened(river)
    EDITS[edit](driver)
    assert len(driver.graph.words) <= 1 + ("half" in edit)
    driver = opened(loads(dumps(driver.graph)))
    refresh_in_thousands(driver)
    # Durbin and Koopman's estimate of the step's variance is 1469, an sd of 38. A prior left behind gives 0.77.
    assert step_sds(driver.graph) == pytest.approx([0.037] * (1 + ("duplicated" in edit)), abs=0.001)


@pytest.mark.parametrize("edit", ["word", "gamma alone", "clamps alone", "dissolved", "pasted", "pasted word"])
def test_a_changed_prior_stays_and_is_said_to_fight_the_data(river, edit):
    driver = opened(river)
    driver.do("set_values", id=step_prior(driver)[2], text="30.5")
    EDITS[edit](driver)
    refresh_in_thousands(driver)
    assert 30.5 in [node.value for node in every_node(driver.graph)]
    conflicts = prior_conflicts(infer(driver.graph))
    (conflict,) = (found for found in conflicts if "fights the data" in found.problem.message)
    assert step_sds(conflict.widen(driver.graph)) == pytest.approx([0.037], abs=0.005)


def test_uses_of_a_word_on_other_scales_each_keep_a_prior_that_suits_them(river):
    driver = opened(river)
    wrap_prior(driver)
    copy = observation(driver, driver.on(list(driver.graph.node), "duplicate"), "flow")
    driver.upload("editor.table", "t.csv", pd.read_csv(io.BytesIO(NILE)).eval("small = flow / 1000").to_csv().encode())
    driver.settle().do("bind", id=copy, names=["small"], plates=["obs"])
    assert sorted(step_sds(driver.graph)) == pytest.approx([0.037, 37], rel=0.02)
    assert list(driver.graph.words) == ["step prior", "step prior (2)"]


def test_a_supplied_clamp_that_is_copied_alone_keeps_its_value(river):
    driver = opened(river)
    (copy,) = driver.on(clamp := step_prior(driver)[2], "duplicate")
    assert driver.graph.node[copy].value == river.node[clamp].value != 1


def test_files_without_the_mark_know_supplied_priors_by_their_ids(river):
    text = dumps(river)
    assert "supplied" not in text and json.loads(text)["version"] == 2
    assert sorted(node.kind for node in loads(text).nodes if node.supplied) == ["gamma", "gamma", "normal"]
    other = Graph((Node("prior1", "gamma"), Node("gamma1", "gamma", supplied=True)))
    assert loads(dumps(other)) == other and json.loads(dumps(other))["version"] == 3


def observation(driver, among, name):
    flat = driver.session.structure.flat
    return next(
        n.id for n in flat.nodes if n.id.partition("/")[0] in among and n.kind == "observation" and n.name == name
    )


@pytest.mark.parametrize("wrapped", [False, True])
def test_binding_a_duplicate_leaves_the_original_as_it_was(wrapped):
    driver = opened(model("regression"))
    if wrapped:
        driver.on(list(driver.graph.node), "make_word", name="model")
    alone, price = infer(driver.graph), driver.graph.data["price"]
    copy = observation(driver, driver.on(list(driver.graph.node), "duplicate"), "price")
    driver.do("bind", id=copy, names=["sales"], plates=["obs"])
    assert driver.graph.data["price"] == price and driver.session.structure.flat.node[copy].name == "sales"
    both = infer(driver.graph)
    for name in alone:
        assert both[name].mean == pytest.approx(alone[name].mean, rel=1e-5)
    sales = opened(model("regression"))
    sales.do("bind", id="observation1", names=["sales"], plates=["obs"])
    (noise,) = (name for name in both if name.endswith("precision of sales"))
    assert both[noise].mean == pytest.approx(infer(sales.graph)["precision of sales"].mean, rel=1e-5)


def test_the_inspector_says_that_values_are_shared_and_ends_that():
    driver = opened(model("groups"))
    assert item(driver, "observation2")["values"]["sharedWith"] == 0
    assert "No other node" in driver.refused("stop_sharing", id="observation2")
    copy = observation(driver, driver.on(list(driver.graph.node), "duplicate"), "shop")
    assert item(driver, copy)["values"]["sharedWith"] == item(driver, "observation2")["values"]["sharedWith"] == 1
    shared = free_energy(driver.graph)
    driver.do("stop_sharing", id=copy)
    assert (item(driver, copy)["name"], item(driver, copy)["values"]["sharedWith"]) == ("shop (2)", 0)
    assert free_energy(driver.graph) == pytest.approx(shared)


def test_a_paste_brings_its_values_words_and_plates_where_the_names_are_taken():
    driver, other = opened(model("groups", 16)), opened(model("chain"))
    for each in (driver, other):
        each.on(list(each.graph.node), "make_word", name="model")
    first, second = free_energy(driver.graph), free_energy(other.graph)
    driver.do("copy")
    driver.session.edit(other.graph, "opening")
    for copies in (1, 2):
        driver.do("paste", at=(0, 0))
        assert "“price (2)”, “model (2)”, “obs (2)”" in driver.notices[-1]["text"]
        assert free_energy(driver.graph) == pytest.approx(second + copies * first, rel=1e-6)


def test_notes_are_cut_copied_and_duplicated_with_the_nodes_or_alone():
    driver = opened(model("regression"))
    driver.do("add_note", text="Why", at=(10, 200))

    def offset():
        (note,), node = driver.graph.notes, driver.graph.nodes[0]
        return note.text, note.position[0] - node.position[0], note.position[1] - node.position[1]

    before = offset()
    driver.on([*driver.graph.node, "note1"], "cut")
    assert driver.graph.notes == ()
    driver.do("paste", at=(500, 500))
    assert offset() == before and "note1" in driver.session.selection
    nodes = driver.graph.nodes
    assert driver.on("note1", "duplicate") == ("note2",)
    assert driver.graph.nodes == nodes and len({note.position for note in driver.graph.notes}) == 2
