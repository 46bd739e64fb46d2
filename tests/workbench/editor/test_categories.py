"""Categories in the editor: states, tables, evidence, and mixtures drawn by hand."""

import numpy as np
import pytest

from core import Model, infer
from tests.workbench.editor.driver import Driver
from workbench import results

WET = [[[1, 0], [0.1, 0.9]], [[0.2, 0.8], [0.01, 0.99]]]


def sprinkler():
    m = Model()
    rain, hose, wet = (m.category(name, ["no", "yes"]) for name in ("rain", "hose", "wet"))
    m.table(y=rain, p=[0.8, 0.2])
    m.table(y=hose, p=[0.6, 0.4])
    m.table(y=wet, given=(rain, hose), p=WET)
    return m.graph()


def running(graph=None):
    driver = Driver(graph)
    results.attach(driver.session)
    return driver.settle()


def maker(driver, name):
    return next(f for f, port in driver.session.structure.variables[name].factors if port == "y").node


def edge(driver, name):
    return driver.session.structure.variables[name].edges[0]


def table(driver, name):
    return np.array(maker(driver, name).table)


def yes(driver, name):
    names = [category["name"] for category in driver.topic("editor.categories")]
    return driver.topic("editor.bars")[names.index(name)]["probabilities"][1]


def test_a_dropped_table_can_be_filled_in_at_once_and_keeps_its_numbers_when_a_parent_comes_and_goes():
    driver = Driver()
    parent, child = driver.add("table", (0, 0)), driver.add("table", (300, 0))
    driver.do("set_cells", id=child, row=0, column=1, text="1/4")
    driver.wire(f"{parent}.y", f"{child}.given1")
    driver.do("close_ports")
    assert not driver.codes and driver.graph.node[child].table == ((0.75, 0.25),) * 2
    assert driver.variable(f"{child}.y").states == ("no", "yes")
    other = driver.add("table")
    assert driver.wire(f"{other}.y", f"{child}.given2") is None
    assert np.shape(driver.graph.node[child].table) == (2, 2, 2)
    driver.on([parent, other], "delete")
    assert not driver.codes and driver.graph.node[child].table == (0.75, 0.25)


def test_tables_and_evidence_follow_states_that_are_renamed_reordered_added_and_deleted():
    driver = Driver(sprinkler().with_evidence({"rain": "yes"}))
    driver.do("set_states", id=edge(driver, "rain"), text="no, heavy")
    assert driver.graph.evidence == {"rain": "heavy"} and table(driver, "wet").tolist() == WET
    driver.do("set_states", id=edge(driver, "rain"), text="heavy, light, no")
    assert table(driver, "rain").tolist() == [0.2, 0, 0.8] and not driver.codes
    assert table(driver, "wet").tolist() == [WET[1], [[0.5, 0.5]] * 2, WET[0]]
    driver.do("rename", id=edge(driver, "rain"), name="shower")
    assert driver.graph.evidence == {"shower": "heavy"}
    driver.do("set_states", id=edge(driver, "shower"), text="light, no")
    assert not driver.graph.evidence and driver.codes == ["row-sum"]
    driver.fix("Scale rows to 1")
    assert table(driver, "shower").tolist() == [0, 1] and not driver.codes
    assert "Two states" in driver.refused("set_states", id=edge(driver, "wet"), text="a, a")


def test_a_block_is_pasted_and_bad_entries_are_refused():
    driver = Driver(sprinkler())
    node = maker(driver, "wet").id
    driver.do("set_cells", id=node, row=2, column=0, text="3\t1\n10%\t90%\n")
    driver.do("select", ids=[node])
    assert driver.topic("editor.inspection")["item"]["table"]["wrong"] == [2]
    driver.do("normalise", id=node)
    assert table(driver, "wet").tolist() == [WET[0], [[0.75, 0.25], [0.1, 0.9]]]
    for text in ("-1", "NA", "1/0", "", "0,5", "1\t2\t3"):
        driver.refused("set_cells", id=node, row=0, column=0, text=text)


def test_deleting_a_child_leaves_its_parents_whole_and_a_new_child_takes_the_place_of_unity():
    driver = Driver(sprinkler().with_evidence({"rain": "yes", "wet": "yes"}))
    driver.on([maker(driver, "wet").id, *driver.session.structure.variables["wet"].nodes], "delete")
    assert not driver.codes and driver.graph.evidence == {"rain": "yes"}
    child = driver.add("table")
    driver.wire(f"{maker(driver, 'rain').id}.y", f"{child}.given1")
    assert driver.variable(f"{child}.given1").name == "rain" and driver.graph.evidence == {"rain": "yes"}
    assert driver.kinds().count("unity") == 1


def test_cutting_a_wire_never_leaves_numbers_under_other_states():
    driver = Driver(sprinkler())
    driver.do("set_states", id=edge(driver, "rain"), text="yes, no")
    driver.on(edge(driver, "rain"), "delete")
    assert not driver.codes and table(driver, "wet") == pytest.approx(np.mean(WET, axis=0))
    assert driver.session.structure.variables["rain"].states == ("yes", "no")
    driver.do("select", ids=[edge(driver, "rain")])
    assert "holds the states" in driver.refused("delete")


def test_a_duplicate_has_separate_states_and_does_without_the_parents_left_behind():
    driver = Driver(sprinkler())
    driver.do("set_states", id=edge(driver, "wet"), text="dry, soaked")
    driver.on(maker(driver, "wet").id, "duplicate")
    assert not driver.codes and table(driver, "wet (2)") == pytest.approx(np.mean(WET, axis=(0, 1)))
    assert driver.session.structure.variables["wet (2)"].states == ("dry", "soaked")
    driver.do("set_states", id=edge(driver, "wet (2)"), text="3")
    assert driver.session.structure.variables["wet"].states == ("dry", "soaked")


def test_a_word_keeps_the_tables_and_the_evidence_inside_it():
    driver = Driver(sprinkler().with_evidence({"wet": "yes"}))
    expected = infer(driver.graph)["rain"].probabilities
    inside = [maker(driver, "wet").id, *driver.session.structure.variables["wet"].nodes]
    word = driver.on(inside, "make_word", name="lawn")
    assert infer(driver.graph)["rain"].probabilities == pytest.approx(expected)
    driver.on(word, "dissolve")
    assert infer(driver.graph)["rain"].probabilities == pytest.approx(expected)


def test_clicks_explain_away_without_a_new_drawing_and_each_can_be_undone():
    driver = running(sprinkler())
    driver.topics.pop("editor.drawing")
    joint = np.outer([0.8, 0.2], [0.6, 0.4]) * np.array(WET)[..., 1]
    driver.do("observe", name="wet", state="yes")
    assert yes(driver, "rain") == pytest.approx(joint[1].sum() / joint.sum())
    driver.do("observe", name="hose", state="yes")
    assert yes(driver, "rain") == pytest.approx(joint[1, 1] / joint[:, 1].sum())
    driver.send("shell.undo")
    assert driver.settle().graph.evidence == {"wet": "yes"}
    driver.do("observe", name="wet", state="yes")
    assert yes(driver, "rain") == pytest.approx(0.2) and "editor.drawing" not in driver.topics


def test_quick_clicks_all_count_and_impossible_evidence_is_taken_back_in_one():
    driver = running(sprinkler())
    for name, state in (("wet", "yes"), ("rain", "no"), ("hose", "no")):
        driver.send("editor.observe", name=name, state=state)
    verdict = driver.settle().topic("editor.verdict")
    assert not verdict["proper"] and "impossible" in verdict["problems"][0]["message"]
    driver.fix("Release hose")
    assert driver.topic("editor.verdict")["proper"] and yes(driver, "hose") == pytest.approx(1)


def test_loopy_sum_product_is_offered_only_for_tied_categories():
    assert Driver().topic("editor.loopy") is None
    driver = Driver(sprinkler())
    driver.do("structured", on=True, loopy=True)
    assert driver.topic("editor.loopy") is True and driver.session.revision == 1


@pytest.mark.parametrize("kind", ["categorical", "table", "potential", "beta", "binomial", "dirichlet", "wishart"])
def test_each_letter_runs_once_its_ports_are_closed(kind):
    driver = Driver()
    driver.add(kind)
    driver.do("close_ports")
    assert not driver.codes and infer(driver.graph).converged


def observed(driver, port, text, plates=()):
    node = driver.add("observation")
    assert driver.wire(f"{node}.x", port) is None
    driver.do("set_plates", ids=[node], plates=plates)
    driver.do("set_values", id=node, text=text)
    return node


def test_labels_name_the_states_of_a_category_whose_probabilities_are_then_learned():
    driver = Driver()
    draw = driver.add("categorical")
    node = observed(driver, f"{draw}.y", "sun, rain, sun, fog, sun")
    driver.do("close_ports")
    shares = driver.variable(f"{draw}.p")
    assert shares.states == ("sun", "rain", "fog")
    assert infer(driver.graph)[shares.name].mean == pytest.approx([4 / 8, 2 / 8, 2 / 8])
    driver.do("set_values", id=node, text="sun, hail")
    driver.fix("Add the states")
    assert not driver.codes and driver.variable(f"{draw}.y").states[-1] == "hail"


def test_typed_probabilities_set_the_number_of_states_and_follow_them():
    driver = Driver()
    draw = driver.add("categorical")
    driver.do("close_ports")
    clamp = driver.variable(f"{draw}.p").nodes[0]
    driver.do("set_values", id=clamp, text="0.2, 0.3, 0.5")
    driver.do("set_states", id=driver.variable(f"{draw}.y").edges[0], text="a, b, c, d")
    assert not driver.codes and driver.graph.node[clamp].value == (0.2, 0.3, 0.5, 0)


def two_clusters(columns):
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(60, columns)) + np.repeat([100, 120, 100], 20)[:, None]
    return "; ".join(", ".join(map(str, row)) for row in rows)


def centres(driver, port):
    assert not driver.codes
    return np.sort(infer(driver.graph)[driver.variable(port).name].mean, axis=0)


@pytest.mark.parametrize(("word", "columns"), [("mixture", 1), ("mixture", 2), ("hidden Markov", 1)])
def test_a_word_and_its_data_are_enough_to_find_clusters(word, columns):
    driver = Driver()
    use = driver.add("word", word=word)
    observed(driver, f"{use}/noise.y", two_clusters(columns), ["obs"])
    driver.do("close_ports")
    found = centres(driver, f"{use}/mean.x").reshape(2, columns)
    assert found == pytest.approx(np.tile([[100], [120]], columns), abs=0.7)
    assert driver.variable(f"{use}/precision.x").family == ("wishart" if columns == 2 else "gamma")
    driver.do("set_states", id=f"{use}/drawn", text="3")
    assert len(centres(driver, f"{use}/mean.x")) == 3


@pytest.mark.parametrize("chain", [False, True])
def test_a_mixture_and_a_hidden_markov_model_are_drawn_from_letters(chain):
    driver = Driver()
    draw, mean, noise = (driver.add(kind) for kind in ("categorical", "pick", "normal"))
    wires = [(f"{draw}.y", f"{mean}.index"), (f"{mean}.out", f"{noise}.mu")]
    if chain:
        delay, row = driver.add("previous"), driver.add("pick")
        wires += [(f"{delay}.out", f"{row}.index"), (f"{draw}.y", f"{delay}.x"), (f"{row}.out", f"{draw}.p")]
    assert not any(driver.wire(*ends) for ends in wires)
    assert "cannot be joined" in driver.wire(f"{draw}.y", f"{noise}.tau")["reason"]
    observed(driver, f"{noise}.y", two_clusters(1), ["obs"])
    driver.do("close_ports")
    assert centres(driver, f"{mean}.x") == pytest.approx([100, 120], abs=0.7)
