import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from core import Data, GraphError, Slider, infer, limits
from tests.workbench.editor.driver import Driver
from workbench.editor.value_text import parse_values, values_text

TABLE = b"split,y,a,b\nfit,1,2,3\ntest,4,5,6\nfit,7,NA,9\n"


@pytest.fixture
def driver():
    """A normal with clamp1 on τ, clamp2 on μ, and y read out."""
    driver = Driver()
    driver.add("normal")
    driver.do("close_ports")
    return driver


@pytest.mark.parametrize(
    ("text", "plates", "expected"),
    [
        ("−1.5e2", "", -150),
        ("1, 2 3", "", [1, 2, 3]),
        ("(1, 2)", "", [1, 2]),
        ("1, 2", "i", [1, 2]),
        ("1; NA", "i", [1, np.nan]),
        ("1, 2\n3, 4", "i", [[1, 2], [3, 4]]),
        ("(1, 2), (3, 4)", "i", [[1, 2], [3, 4]]),
        ("1, 500", "", [1, 500]),
        ("[1,500]", "", [1, 500]),
        ("1,2,300,0.5,125", "", [1, 2, 300, 0.5, 125]),
        ("1, 2", "ij", [[1, 2]]),
    ],
)
def test_values_are_read_as_people_type_them(text, plates, expected):
    np.testing.assert_array_equal(parse_values(text, tuple(plates)), np.array(expected, float), strict=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no number"),
        ("1, two", "“two”"),
        ("1e999", "finite"),
        ("1,2;3", "Row 2"),
        ("1,2;3,4", "plate"),
        ("[[1],2", "brackets"),
        ("[" * 5000, "brackets"),
        ("1,500", "one number or several"),
        ("7; 12,345.5", "“12,345.5”"),
        ("1 000", "one number or several"),
        ("0,05", "one number or several"),
    ],
    ids=range(11),
)
def test_bad_values_name_their_cause(text, cause):
    with pytest.raises(GraphError, match=cause):
        parse_values(text, ())


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    arrays(float, array_shapes(min_dims=0, max_dims=3, max_side=3), elements=st.floats(allow_infinity=False)),
    st.booleans(),
)
def test_shown_values_read_back_exactly(values, vector):
    data = Data(values, tuple("ijk"[: max(values.ndim - vector, 0)]))
    np.testing.assert_array_equal(parse_values(values_text(data), data.plates), values, strict=True)


def test_values_on_a_plate_give_a_copy_each_and_set_its_size(driver):
    driver.do("set_plates", ids=["clamp2"], plates=["expert"])
    driver.do("set_values", id="clamp2", text="1, 2; 3, 4; 5, 6")
    np.testing.assert_allclose(infer(driver.graph)["y"].mean, [[1, 2], [3, 4], [5, 6]])
    assert "set its size" in driver.refused("size_plate", name="expert", size=5)
    assert "lose values" in driver.refused("set_plates", ids=["clamp2"], plates=[])


def test_plates_lengths_and_switches_reach_the_result(driver):
    edge = driver.variable("normal1.y").edges[0]
    driver.do("set_end", id="readout1", kind="unity")
    driver.do("set_plates", ids=["normal1"], plates=["k"])
    driver.do("size_plate", name="k", size=4)
    driver.do("set_length", id=edge, dim=3)
    driver.do("set_diagonal", id="readout1", on=True)
    driver.do("rename", id="readout1", name="w")
    assert infer(driver.graph)["w"].mean.shape == (4, 3) and driver.variable("normal1.y").diagonal
    driver.do("select", ids=[edge])
    item = driver.topic("editor.inspection")["item"]
    assert (item["name"], item["allPlates"], item["variable"]["dim"]) == ("w", ["k"], 3)
    driver.do("set_structured", id="normal1", on=True)
    assert driver.graph.node["normal1"].structured
    driver.do("set_plates", ids=["normal1"], plates=[])
    assert driver.graph.plates == {}


def test_a_slider_names_its_clamp_and_reaches_a_typed_value(driver):
    driver.do("set_slider", id="clamp1", on=True)
    driver.do("set_slider", id="clamp1", on=True, low=2, high=8)
    assert driver.graph.data["τ"] == Data(2, slider=Slider(2, 8, log=True))
    driver.do("set_values", id="clamp1", text="50")
    assert driver.graph.data["τ"].slider.high == 50
    assert "log scale" in driver.refused("set_slider", id="clamp1", on=True, low=0)


def test_a_clamp_given_a_name_in_use_joins_that_variable(driver):
    driver.do("rename", id="clamp1", name="c")
    driver.do("rename", id="clamp2", name="c")
    driver.do("set_values", id="clamp1", text="4")
    belief = infer(driver.graph)["y"]
    assert (belief.mean, belief.var) == pytest.approx((4, 0.25))


def test_an_input_becomes_a_grid(driver):
    driver.do("set_grid", id="clamp2", on=True)
    driver.do("set_grid", id="clamp2", on=True, resolution=2, x_low=-1, constant=False)
    np.testing.assert_allclose(infer(driver.graph)["y"].mean, [[-1, 0], [1, 0], [-1, 1], [1, 1]])


def test_columns_are_bound_through_a_filter_and_read_again_from_a_new_table(driver):
    binding = {"id": "clamp2", "names": ["a", "b"], "plates": ["expert", "obs"]}
    assert "Upload" in driver.refused("bind", **binding)
    driver.upload("editor.table", "t.csv", TABLE)
    assert driver.settle().do("cells", column="split") == ["fit", "test"]
    driver.do("bind", where=["split", "fit"], **binding)
    np.testing.assert_array_equal(driver.graph.data["μ"].values, [[2, np.nan], [3, 9]])
    assert "No row has" in driver.refused("bind", where=["split", "train"], **binding)
    driver.upload("editor.table", "u.csv", b"b,a,split\n1,2,fit\n")
    driver.settle().do("rebind")
    np.testing.assert_array_equal(driver.graph.data["μ"].values, [[2], [1]])


@pytest.mark.parametrize(
    ("action", "payload"),
    [
        ("add", {"kind": "os.system", "at": (0, 0)}),
        ("add", {"kind": "word", "word": "unknown", "at": (0, 0)}),
        ("add", {"kind": "exp", "at": (1e30, 0)}),
        ("add", {"kind": "exp", "at": (float("nan"), 0)}),
        ("wire", {"start": ("normal1", "nope"), "port": ("clamp1", "x")}),
        ("wire", {"start": ("normal1/a", "y"), "edge": "e1"}),
        ("wire", {"start": ("normal1", "y")}),
        ("rename", {"id": "normal1", "name": "x" * (limits.NAME_LENGTH + 1)}),
        ("rename", {"id": "gone", "name": "x"}),
        ("set_values", {"id": "normal1", "text": "1"}),
        ("set_values", {"id": "clamp1", "text": "1," * (limits.DIMENSION + 1)}),
        ("set_length", {"id": "e1", "dim": limits.DIMENSION + 1}),
        ("set_grid", {"id": "clamp1", "on": True, "resolution": limits.GRID_RESOLUTION + 1}),
        ("set_plates", {"ids": ["normal1"], "plates": ["a", "a"]}),
        ("set_plates", {"ids": ["normal1"], "plates": [str(n) for n in range(limits.PLATES + 1)]}),
        ("size_plate", {"name": "k", "size": limits.PLATE_SIZE + 1}),
        ("size_plate", {"name": "unused", "size": 3}),
        ("set_end", {"id": "clamp1", "kind": "normal"}),
        ("fix", {"index": 7, "message": ""}),
        ("paste", {"at": (0, 0)}),
        ("make_word", {"name": " "}),
    ],
)
def test_a_bad_action_gets_a_reason_and_changes_nothing(driver, action, payload):
    assert "did not work" not in driver.refused(action, **payload)


def test_growth_stops_at_the_limits(driver, monkeypatch):
    monkeypatch.setattr(limits, "NODES", 6)
    monkeypatch.setattr(limits, "NUMBERS", 1000)
    assert "at most 1,000 numbers" in driver.refused("set_grid", id="clamp2", on=True)
    driver.do("select", ids=list(driver.graph.node))
    assert "at most 6 nodes" in driver.refused("duplicate")
    driver.do("set_plates", ids=["normal1"], plates=["k"])
    driver.do("size_plate", name="k", size=limits.PLATE_SIZE)
    assert "million" in driver.refused("set_plates", ids=["clamp1"], plates=["k"])


def test_a_read_out_of_experts_gated_on_a_grid_blends_them_unless_told_otherwise(driver):
    driver.on("clamp1", "delete")
    driver.add("word", (-300, 0), word="pi"), driver.wire("word1.gamma", "normal1.tau")
    driver.do("close_ports")
    driver.do("set_plates", ids=["clamp2"], plates=["expert"])
    driver.do("set_values", id="clamp2", text="0, 1")
    phi = driver.variable("word1/score.phi").nodes[0]
    driver.do("set_grid", id=phi, on=True)
    assert driver.variable("normal1.y").plates == ("grid",)
    assert infer(driver.graph)["y"].mean == pytest.approx(0.5)
    driver.do("set_grid", id=phi, on=False)
    assert driver.variable("normal1.y").plates == ("expert",) and driver.graph.plates == {}
    driver.send("shell.undo")
    driver.do("set_plates", ids=["readout1"], plates=[])
    driver.do("set_values", id="clamp2", text="0, 2")
    assert set(driver.variable("normal1.y").plates) == {"expert", "grid"}
