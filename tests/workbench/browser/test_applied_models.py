"""A regression, a chain and groups, drawn by hand on a table."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from core import infer
from core.document import loads
from tests.workbench.browser.canvas import Canvas
from tests.workbench.browser.test_xor import converged

pytestmark = pytest.mark.browser


def drawn_graph(app):
    """The document as it is downloaded."""
    with app.page.expect_download() as download:
        app.page.keyboard.press("Control+s")
    return loads(download.value.path().read_bytes())


def finish(app, canvas):
    app.page.get_by_role("button", name="Close open ports").click()
    canvas.expect_proper()
    converged(app.page)
    expect(app.page.get_by_role("radio", name="structured")).to_be_checked()
    return infer(drawn_graph(app))


def draw_chain(app, table):
    canvas = Canvas(app.open()).clear()
    step, delay, noise = (
        canvas.place("normal", 260, 330),
        canvas.place("previous", 360, 210),
        canvas.place("normal", 560, 430),
    )
    canvas.wire(f"{step}.y", f"{noise}.mu")
    canvas.wire(f"{delay}.x", f"{step}.y")
    canvas.wire(f"{delay}.out", f"{step}.mu")
    canvas.drop("observation", canvas.port_centre(f"{noise}.y"))
    canvas.bind(["flow"], table)
    return canvas, finish(app, canvas)


def draw_groups(app, table):
    canvas = Canvas(app.open()).clear()
    population, pick = canvas.place("normal", 170, 380), canvas.place("pick", 300, 380)
    slope, noise = canvas.place("dot", 380, 220), canvas.place("normal", 640, 460)
    canvas.wire(f"{population}.y", f"{pick}.x")
    mean = canvas.wire(f"{pick}.out", f"{noise}.mu")
    add = canvas.drop("add", canvas.edge_centre(mean))
    canvas.wire(f"{slope}.out", f"{add}.b")
    for port, column in ((f"{noise}.y", "log_radon"), (f"{pick}.index", "county"), (f"{slope}.phi", "floor")):
        canvas.drop("observation", canvas.port_centre(port))
        canvas.bind([column], table if column == "log_radon" else None)
    return canvas, finish(app, canvas)


def test_a_chain_is_drawn_smoothed_and_replayed_in_both_directions(app, tmp_path):
    random = np.random.default_rng(1)
    flow = 900 + np.cumsum(random.normal(0, 40, 40)) + random.normal(0, 100, 40)
    pd.DataFrame({"year": range(1901, 1941), "flow": flow}).to_csv(table := tmp_path / "river.csv", index=False)
    canvas, result = draw_chain(app, table)
    # The smoother's equations, with the precisions that were learned and a flat start.
    steps = np.diff(np.eye(40), axis=0)
    noise, drift = (result[f"precision of {name}"].mean for name in ("flow", "state"))
    level = np.linalg.solve(noise * np.eye(40) + drift * steps.T @ steps, noise * flow)
    assert result["state"].mean == pytest.approx(level, rel=1e-3)
    page, seen = app.page, []
    page.get_by_label("Copy of obs").fill("20")
    expect(page.get_by_test_id("player")).to_contain_text("1920")
    canvas.area.focus()
    canvas.press("]")
    expect(page.get_by_test_id("position")).to_contain_text("sweep 1")
    for step in range(int(page.get_by_test_id("player").get_attribute("data-step")) - 1, 0, -1):
        canvas.press(",")
        expect(page.get_by_test_id("player")).to_have_attribute("data-step", str(step))
        seen[:0] = page.get_by_test_id("chain").evaluate_all(
            "all => all.map(own => [own.firstChild.textContent, own.querySelector('[aria-current]').textContent])"
        )
    years = [str(year) for year in range(1918, 1923)]
    expected = [("Forward pass", year) for year in years] + [("Backward pass", year) for year in years[::-1]]
    assert list(dict.fromkeys(map(tuple, seen))) == expected


def test_groups_are_drawn_and_pooled(app, tmp_path):
    random = np.random.default_rng(2)
    county, floor = random.integers(8, size=60), random.integers(2, size=60)
    y = 1.5 + random.normal(0, 0.5, 8)[county] - 0.7 * floor + random.normal(0, 0.5, 60)
    frame = pd.DataFrame({"county": [f"c{number}" for number in county], "floor": floor, "log_radon": y})
    frame.to_csv(table := tmp_path / "homes.csv", index=False)
    _, result = draw_groups(app, table)
    # Generalised least squares, with the precisions that were learned.
    x, same = np.column_stack([np.ones(60), floor]), county[:, None] == county
    weights = np.linalg.inv(
        np.eye(60) / result["precision of log_radon"].mean + same / result["precision of county effect"].mean
    )
    expected = np.linalg.solve(x.T @ weights @ x, x.T @ weights @ y)
    assert [result["mean of county effect"].mean, result["slope of floor"].mean] == pytest.approx(expected, abs=2e-3)
    expect(app.page.get_by_test_id("plate-county").first).to_contain_text("county × 8")


def test_a_prior_that_fights_the_data_is_widened_with_one_click(app, tmp_path):
    random = np.random.default_rng(3)
    area = random.uniform(40, 250, 80)
    price = 200 + 2 * area + random.normal(0, 20, 80)
    pd.DataFrame({"price": price, "area": area}).to_csv(table := tmp_path / "houses.csv", index=False)
    canvas = Canvas(app.open()).clear()
    softdot = canvas.place("softdot", 500, 330)
    canvas.drop("observation", canvas.port_centre(f"{softdot}.z"))
    canvas.bind(["price"], table)
    canvas.drop("observation", canvas.port_centre(f"{softdot}.phi"))
    canvas.bind(["area"], constant=True)
    expected = pytest.approx(np.polyfit(area, price, 1)[::-1], rel=1e-4)
    result = finish(app, canvas)
    assert result["weights"].mean == expected
    canvas.select_node(result.structure.variable_at["prior1", "tau"].nodes[0])
    canvas.fill(Value="1")
    expect(canvas.problems).to_contain_text("The prior on “weights” (Intercept) fights the data")
    canvas.problems.get_by_role("button", name="Widen it", exact=True).click()
    expect(canvas.problems).to_have_count(0)
    assert infer(drawn_graph(app))["weights"].mean == expected
