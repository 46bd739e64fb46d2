"""The priors that the editor supplies stay out of the data's way."""

import numpy as np
import pytest

from core import Graph, infer
from core.structure.names import display_names
from tests.workbench.editor.driver import Driver

ROWS = 200


def houses(price_unit=1.0, price_offset=0.0, area_unit=1.0, age_offset=0.0):
    random = np.random.default_rng(0)
    area, age = random.uniform(40, 250, ROWS), random.uniform(0, 80, ROWS)
    price = 200 + 2 * area - 1.4 * age + random.normal(0, 20, ROWS)
    return np.column_stack([price * price_unit + price_offset, area * area_unit, age + age_offset])


def least_squares(table):
    """Coefficients and standard errors, computed on centred columns so that offsets cost no digits."""
    y, centre, scale = table[:, 0], table[:, 1:].mean(axis=0), table[:, 1:].std(axis=0)
    x = np.column_stack([np.ones(len(y)), (table[:, 1:] - centre) / scale])
    back = np.eye(3)
    back[0, 1:], back[1:, 1:] = -centre / scale, np.diag(1 / scale)
    w, (squares,), *_ = np.linalg.lstsq(x, y, rcond=None)
    return back @ w, np.sqrt(np.diag(back @ np.linalg.inv(x.T @ x) @ back.T) * squares / (len(y) - 3))


def upload(driver, table):
    text = "price,area,age\n" + "\n".join(",".join(map(repr, row)) for row in table.tolist())
    driver.upload("editor.table", "houses.csv", text.encode())
    driver.settle()


def regression():
    driver = Driver(Graph(structured=True))
    driver.add("softdot", (0, 0)), driver.add("observation", (30, 0)), driver.add("observation", (0, -30))
    return driver


def bind(driver, table, outcome="observation1", features="observation2"):
    upload(driver, table)
    driver.do("bind", id=outcome, names=["price"], plates=["obs"])
    driver.do("bind", id=features, names=["area", "age"], plates=["obs"], constant=True)


def problems_after_a_run(driver):
    driver.session.result = infer(driver.graph)
    return driver.settle().topic("editor.verdict")["problems"]


def assert_least_squares(driver, table):
    result, (mean, std) = infer(driver.graph), least_squares(table)
    w = result[driver.variable("softdot1.w").name]
    assert result.converged and np.abs((w.mean - mean) / std).max() < 0.05
    assert w.std == pytest.approx(std, rel=0.01)
    assert problems_after_a_run(driver) == []


@pytest.mark.parametrize("structured", [True, False])
@pytest.mark.parametrize(
    "units",
    [
        {},
        {"price_unit": 1e6},
        {"price_unit": 1e-6},
        {"price_offset": 1e7},
        {"area_unit": 1e-6},
        {"area_unit": 1e6},
        {"age_offset": 1e5},
    ],
    ids=str,
)
def test_closing_the_ports_of_a_regression_gives_least_squares(units, structured):
    driver, table = regression(), houses(**units)
    driver.do("structured", on=structured)
    bind(driver, table)
    driver.do("close_ports")
    assert_least_squares(driver, table)


def test_everything_is_named_after_a_column_or_a_role():
    driver = regression()
    bind(driver, houses())
    driver.do("close_ports")
    structure = driver.session.structure
    shown = {display_names(structure)[v.name] for v in structure.variables.values() if v.plates or v.role != "data"}
    assert shown == {"price", "features", "weights", "precision of price"}
    assert structure.components(driver.variable("softdot1.w")) == ("Intercept", "area", "age")


def test_supplied_priors_follow_the_data_until_they_are_edited():
    driver = regression()
    driver.do("close_ports")
    bind(driver, table := houses())
    assert_least_squares(driver, table)
    assert "rescaled" in driver.notices[-1]["text"]
    upload(driver, table := houses(price_unit=1e5))
    driver.do("rebind")
    assert_least_squares(driver, table)
    clamp = driver.variable(f"{prior_of(driver, 'softdot1.w')}.tau").nodes[0]
    driver.do("set_values", id=clamp, text="0.25")
    upload(driver, houses())
    driver.do("rebind")
    assert driver.graph.node[clamp].value == 0.25


def prior_of(driver, place):
    return next(factor.node.id for factor, _ in driver.variable(place).factors if factor.node.id != "softdot1")


def test_a_prior_drawn_by_hand_gets_weak_clamps_and_so_does_one_added_as_a_remedy():
    driver = regression()
    bind(driver, table := houses())
    driver.add("normal", (-200, 0)), driver.wire("normal1.y", "softdot1.w")
    driver.fix("Add a prior")
    driver.do("close_ports")
    assert_least_squares(driver, table)


def test_a_prior_that_fights_the_data_is_listed_and_widened():
    driver = regression()
    bind(driver, table := houses())
    driver.do("close_ports")
    driver.do("set_values", id=driver.variable(f"{prior_of(driver, 'softdot1.w')}.tau").nodes[0], text="1")
    (problem,) = problems_after_a_run(driver)
    assert problem["severity"] == "warning" and "“weights” (Intercept) fights the data" in problem["message"]
    driver.fix(problem["fix"])
    assert driver.topic("editor.verdict")["problems"] == []
    assert_least_squares(driver, table)


def test_closing_before_there_are_observations_leads_to_least_squares_too():
    driver = Driver(Graph(structured=True))
    driver.add("softdot")
    driver.do("close_ports")
    driver.do("set_end", id="readout1", kind="observation")
    bind(driver, table := houses(), "readout1", driver.variable("softdot1.phi").nodes[0])
    (problem,) = problems_after_a_run(driver)
    assert "is clamped" in problem["message"]
    driver.fix(problem["fix"])
    assert_least_squares(driver, table)


def test_the_shared_houses(shared):
    driver = regression()
    driver.upload("editor.table", "houses.csv", (shared / "awkward" / "houses.csv").read_bytes())
    driver.settle().do("bind", id="observation1", names=["price"], plates=["obs"])
    driver.do("bind", id="observation2", names=["area", "age"], plates=["obs"], constant=True)
    driver.do("close_ports")
    assert_least_squares(
        driver, np.loadtxt(shared / "awkward" / "houses.csv", delimiter=",", skiprows=1, usecols=(0, 1, 2))
    )


@pytest.mark.parametrize("own_mean", [False, True])
def test_clamping_a_drawn_priors_ports_one_by_one_is_weak_too(own_mean):
    driver = regression()
    bind(driver, table := houses())
    driver.add("normal", (-200, 0)), driver.wire("normal1.y", "softdot1.w")
    if own_mean:
        driver.do("set_values", id=driver.add("clamp", (-200, -30)), text="3")
    driver.fix("Clamp it")
    driver.fix("Add a prior")
    assert driver.variable("normal1.mu").data.values == (3 if own_mean else 0)
    assert_least_squares(driver, table)
