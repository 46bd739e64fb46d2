"""Sums, groups, time, counts and yes/no outcomes in the editor."""

import numpy as np
import pytest

from core import Graph, infer
from core.formulas import formula_graph
from core.letters import KINDS, Letter, PortSpec
from core.letters.gamma import GammaLetter
from core.tables import read_table
from demos.xor import xor_graph
from tests.workbench.editor.driver import Driver, port
from tests.workbench.editor.test_wiring import assert_apart

FURTHER = ["add", "dot", "pick", "previous", "poisson", "bernoulli"]
TABLE = b"""year,shop,sales,sold,x
2001,north,3,yes,1
2002,south,9,no,2
2003,north,4,yes,4
2004,south,8,yes,3
2005,east,6,no,0
"""


def drawn(*kinds, wires=(), table=TABLE):
    driver = Driver(Graph(structured=True))
    for number, kind in enumerate(kinds):
        driver.add(kind, (300 * (number % 4), 300 * (number // 4)))
    for pair in wires:
        assert driver.wire(*pair.split()) is None
    driver.upload("editor.table", "t.csv", table)
    return driver.settle()


def chain(table=TABLE):
    wires = ["normal1.y previous1.x", "previous1.out normal1.mu", "normal1.y normal2.mu", "normal2.y observation1.x"]
    return drawn("previous", "normal", "normal", "observation", wires=wires, table=table)


def groups(table=TABLE):
    wires = ["normal1.y pick1.x", "observation1.x pick1.index", "pick1.out normal2.mu", "normal2.y observation2.x"]
    driver = drawn("normal", "pick", "normal", "observation", "observation", wires=wires, table=table)
    driver.do("bind", id="observation1", names=["shop"], plates=["obs"], labels=True)
    driver.do("bind", id="observation2", names=["sales"], plates=["obs"])
    return driver


def item(driver, part):
    driver.do("select", ids=[part])
    return driver.topic("editor.inspection")["item"]


def test_the_palette_has_the_papers_letters_first_and_any_letter_added_later(monkeypatch):
    class Rate(GammaLetter):
        name, title, symbol, glyph, in_paper = "rate", "rate", "r", "M0 0H5", False
        ports = (*GammaLetter.ports[:2], PortSpec("gamma", "λ", "gamma", "dashed", "east", output=True))

    monkeypatch.setitem(KINDS, "rate", Rate())
    driver = Driver()
    palette = driver.topic("editor.palette")
    kinds = {group: [i["kind"] for i in palette["items"] if i["group"] == group] for group in palette["groups"]}
    assert (
        [i["kind"] for i in palette["items"][:5]]
        == kinds["Letters"]
        == ["softdot", "exp", "gamma", "normal", "equality"]
    )
    assert kinds["More letters"] == ["rate"] and ["r", "M0 0H5"] in palette["symbols"]
    assert set(FURTHER) <= {kind for group in palette["folded"] for kind in kinds[group]}
    driver.add("rate")
    driver.do("close_ports")
    assert driver.codes == [] and infer(driver.graph)["λ"].mean == 1


@pytest.mark.parametrize(
    ("wired", "start", "end", "reason"),
    [
        ([], "pick1.index", "normal1.y", "names each row's group"),
        ([], "poisson1.y", "normal1.mu", "count y is discrete"),
        ([], "poisson1.y", "unity1.x", "count y is discrete"),
        ([], "poisson1.exposure", "gamma1.gamma", "exposure E has no conjugate belief"),
        ([], "add1.out", "readout1.x", "cannot be read out"),
        ([], "add1.out", "add1.a", "two ports of a factor"),
        (["gamma1.gamma pick1.x"], "pick1.out", "normal1.mu", "a precision (γ of the gamma)"),
        (["normal1.y pick1.x"], "pick1.out", "poisson1.gamma", "A Gaussian (y of the normal)"),
    ],
)
def test_a_wire_that_does_not_fit_is_refused(wired, start, end, reason):
    driver = drawn("pick", "poisson", "add", "normal", "gamma", "unity", "readout", wires=wired)
    assert reason in driver.wire(start, end)["reason"]


def test_wires_that_fit_are_made():
    wires = ["gamma1.gamma pick1.x", "pick1.out poisson1.gamma", "poisson1.y readout1.x", "add1.a add1.b"]
    driver = drawn("pick", "poisson", "add", "gamma", "readout", wires=wires)
    assert set(driver.codes) == {"open-port"}


@pytest.mark.parametrize("kind", FURTHER)
def test_each_letter_alone_runs_after_the_offered_remedies(kind):
    driver = drawn(kind)
    driver.do("close_ports")
    if kind == "previous":
        driver.fix("Step along time")
    if kind == "pick":
        driver.fix("Choose columns…")
        assert ("editor.choose_columns", None) in driver.events
        driver.do("set_values", id=driver.session.selection[0], text="a, b c, a")
    assert driver.codes == []
    assert not any(spec.optional and port(f"{kind}1.{spec.name}") in driver.graph.edge_at for spec in KINDS[kind].ports)
    assert isinstance(KINDS[kind], Letter) and infer(driver.graph).converged
    assert_apart(driver.graph)


def test_a_chain_steps_along_its_rows_and_learns_both_precisions():
    driver = chain()
    driver.do("bind", id="observation1", names=["sales"], plates=["obs"], row_names="year")
    driver.do("close_ports")
    assert driver.codes == [] and driver.session.structure.labels["obs"][::4] == ("2001", "2005")
    assert item(driver, "previous1")["along"] == {"own": "", "inferred": "obs"}
    names = {v.label for v in driver.session.structure.variables.values() if v.label}
    assert names == {"sales", "state", "precision of sales", "precision of state", "start of state"}
    driver.do("set_along", id="previous1", plate="week")
    assert driver.variable("normal1.y").plates == ("week",) and driver.graph.plates == {"week": 2}
    assert "Select a previous" in driver.refused("set_along", id="normal1", plate="obs")


def test_rows_go_on_the_plate_that_a_delay_names():
    driver = chain()
    driver.do("set_along", id="previous1", plate="time")
    assert item(driver, "observation1")["values"]["rowPlate"] == "time"


@pytest.mark.parametrize(
    ("years", "warning"),
    [
        ((2001, 2002, 2003, 2004), None),
        ((2004, 2003, 2002, 2001), "“2003” follows “2004”"),
        ((2001, 2002, 2005, 2006), "“2005” follows “2002”"),
    ],
)
def test_a_chain_over_rows_that_are_out_of_step_with_their_times_is_warned_of(years, warning):
    driver = chain(("year,sales\n" + "".join(f"{year},{year % 7}\n" for year in years)).encode())
    driver.do("bind", id="observation1", names=["sales"], plates=["obs"], row_names="year")
    driver.do("close_ports")
    driver.session.result = infer(driver.graph)
    messages = [problem["message"] for problem in driver.settle().topic("editor.verdict")["problems"]]
    assert [warning in message for message in messages] == [True] * bool(warning)


def test_row_names_never_outlive_their_rows():
    driver = chain()
    driver.do("bind", id="observation1", names=["sales"], plates=["obs"], row_names="year")
    driver.upload("editor.table", "u.csv", TABLE.replace(b"200", b"199"))
    driver.settle().do("rebind")
    assert driver.graph.labels["obs"][0] == "1991"
    driver.do("set_values", id="observation1", text="1, 2")
    assert driver.graph.labels == {} and driver.session.structure.sizes == {"obs": 2}


def test_an_index_takes_its_column_and_makes_the_plate_of_its_groups():
    driver = groups()
    driver.do("close_ports")
    assert driver.codes == [] and driver.session.structure.labels == {"shop": ("north", "south", "east")}
    assert driver.variable("normal1.mu").role == driver.variable("normal1.tau").role == "latent"
    assert item(driver, "observation1")["values"]["text"] == "north, south, north, south, east"
    driver.do("set_plates", ids=["normal1"], plates=["shop"])
    assert driver.graph.plates == {} and "set its size" in driver.refused("size_plate", name="shop", size=9)
    driver.do("set_plates", ids=["normal1"], plates=[])
    driver.do("set_groups", id="observation1", plate="site")
    driver.upload("editor.table", "u.csv", b"shop,sales\nx,1\ny,2\n")
    driver.settle().do("rebind")
    assert driver.session.structure.labels == {"site": ("x", "y")}
    assert "rows themselves" in driver.refused("set_groups", id="observation1", plate="obs")


@pytest.mark.parametrize("intercept", ["constant", "open", None])
def test_a_group_mean_is_learned_only_if_nothing_else_sets_the_level(intercept):
    driver = groups()
    add = driver.add("add", tuple(np.mean([driver.graph.node[node].position for node in ("pick1", "normal2")], axis=0)))
    assert driver.variable(f"{add}.a") is driver.variable("pick1.out")
    if intercept != "open":
        driver.add("dot", (400, -300)), driver.add("observation", (400, -400))
        driver.wire("dot1.out", f"{add}.b"), driver.wire("observation3.x", "dot1.phi")
        driver.do("bind", id="observation3", names=["x"], plates=["obs"], constant=bool(intercept))
    driver.do("close_ports")
    assert driver.codes == [] and driver.variable("normal1.mu").role == ("data" if intercept else "latent")


def test_a_yes_no_outcome_binds_to_text():
    driver = drawn("bernoulli", "observation", wires=["bernoulli1.y observation1.x"])
    assert item(driver, "observation1")["values"]["takes"] == "labels"
    driver.do("bind", id="observation1", names=["sold"], plates=["obs"], labels=True)
    driver.do("close_ports")
    assert driver.codes == [] and 0 < infer(driver.graph)["score of sold"].mean < 1
    driver.do("set_values", id="observation1", text="no, no, NA, yes, no")
    assert infer(driver.graph)["score of sold"].mean < 0


def test_a_dot_takes_a_typed_matrix():
    driver = drawn("dot", "clamp", "clamp", wires=["clamp1.x dot1.w"])
    assert "wire this to a dot" in driver.refused("set_values", id="clamp2", text="1, 1; 0, 1")
    driver.do("set_values", id="clamp1", text="1, 1; 0, 2; 3, 0")
    assert item(driver, "clamp1")["values"]["summary"] == "a 3 × 2 matrix"
    assert item(driver, "clamp1")["values"]["text"] == "1, 1\n0, 2\n3, 0"
    driver.wire("clamp2.x", "dot1.phi")
    driver.do("set_values", id="clamp2", text="5, 7")
    driver.do("close_ports")
    assert infer(driver.graph)[driver.variable("dot1.out").name].mean == pytest.approx([12, 14, 15])


def test_a_product_of_two_unknowns_is_offered_a_softdot():
    driver = drawn("dot", "normal", "normal", wires=["normal1.y dot1.w", "normal2.y dot1.phi"])
    driver.do("close_ports")
    driver.fix("Use a softdot")
    driver.do("close_ports")
    assert driver.codes == [] and driver.graph.node["dot1"].kind == "softdot"


def test_an_exact_loop_is_offered_noise():
    driver = drawn("previous", "add", wires=["previous1.out add1.a", "add1.out previous1.x"])
    driver.do("set_along", id="previous1", plate="time")
    driver.do("close_ports")
    driver.fix("Insert a normal")
    driver.do("close_ports")
    assert driver.codes == []


def test_a_word_and_a_copy_keep_the_delay_and_leave_optional_ports_alone():
    driver = chain()
    driver.do("bind", id="observation1", names=["sales"], plates=["obs"], row_names="year")
    driver.do("set_along", id="previous1", plate="obs")
    driver.do("close_ports")
    expected = infer(driver.graph).free_energy[-1]
    driver.on(["previous1", "normal1", "equality1"], "make_word", name="walk")
    driver.on(list(driver.graph.node), "cut")
    driver.do("paste", at=(0, 0))
    assert infer(driver.graph).free_energy[-1] == pytest.approx(expected) and driver.graph.labels["obs"][0] == "2001"
    driver.on(driver.add("add"), "make_word", name="sum")
    driver.do("toggle_words")
    driver.on(f"{driver.session.selection[0]}/add1", "rotate")
    assert {port.name for port in driver.graph.words["sum"].ports} == {"a", "b", "out"}


def test_new_drawings_are_structured_and_the_switch_changes_the_model():
    driver = Driver(xor_graph())
    revision = driver.session.revision
    driver.do("structured", on=True)
    assert driver.topic("editor.structured") and driver.session.revision == revision + 1
    driver.send("shell.undo")
    driver.on(list(driver.graph.node), "cut")
    assert driver.graph.structured
    driver.do("paste", at=(0, 0))
    assert not driver.graph.structured
    driver.add("previous")
    assert driver.graph.structured and "now structured" in driver.notices[-1]["text"]


def test_the_built_in_words_make_a_robust_level_with_groups():
    driver = drawn("observation", "observation", "add")
    walk, effect, noise = (driver.add("word", word=word) for word in ("random walk", "group effect", "Student-t"))
    assert {item["title"] for item in driver.topic("editor.palette")["items"]} >= {
        "random walk",
        "group effect",
        "Student-t",
    }
    for pair in (
        f"{walk}.x add1.a",
        f"{effect}.out add1.b",
        f"add1.out {noise}.mu",
        f"{noise}.y observation1.x",
        f"{effect}.index observation2.x",
    ):
        assert driver.wire(*pair.split()) is None
    driver.do("bind", id="observation1", names=["sales"], plates=["obs"])
    driver.do("bind", id="observation2", names=["shop"], plates=["obs"], labels=True)
    driver.do("close_ports")
    assert driver.codes == [] and infer(driver.graph).converged
    priors = [node for node in driver.graph.nodes if node.id.startswith("prior")]
    assert sorted(node.kind for node in priors) == ["gamma", "gamma", "gamma", "normal"]


def test_a_roles_name_follows_its_column():
    driver = chain()
    driver.do("bind", id="observation1", names=["sales"], plates=["obs"])
    driver.do("close_ports")
    driver.do("bind", id="observation1", names=["x"], plates=["obs"])
    assert (driver.variable("normal2.y").name, driver.variable("normal2.tau").name) == ("x", "precision of x")


def test_a_formulas_graph_takes_other_columns_and_leaves_none_behind():
    table = read_table(TABLE, "t.csv")
    driver = Driver(formula_graph("sales ~ x + (1 | shop)", table))
    driver.session.table = table
    outcome = driver.settle().session.structure.variables["sales"].nodes[0]
    assert driver.topic("editor.table")["rows"] == 5
    driver.do("bind", id=outcome, names=["x"], plates=list(driver.graph.data["sales"].plates))
    assert driver.codes == [] and driver.graph.node[outcome].name == "x"
    driver.on(list(driver.graph.node), "delete")
    assert (driver.graph.data, driver.graph.labels) == ({}, {})
    driver.session.table = None
    assert driver.topic("editor.table") is None


def test_a_time_index_puts_shuffled_rows_with_gaps_on_a_chain_of_every_period():
    driver = chain(b"year,sales\n2005,9\n2001,1\n2002,3\n2002,4\n2006,11\n")
    driver.on(driver.graph.edge_at["normal2", "mu"].id, "delete")
    driver.add("pick", (600, 300)), driver.add("observation", (600, 270))
    driver.wire("normal1.y", "pick1.x"), driver.wire("pick1.out", "normal2.mu")
    driver.do("bind", id="observation1", names=["sales"], plates=["obs"])
    driver.do("bind", id="observation2", names=["year"], plates=["obs"], labels=True, periods=True)
    driver.do("set_along", id="previous1", plate="year")
    driver.do("close_ports")
    assert driver.codes == [] and driver.session.structure.labels["year"] == tuple(map(str, range(2001, 2007)))
    assert (np.diff(infer(driver.graph)["state"].mean) > 0).all()
