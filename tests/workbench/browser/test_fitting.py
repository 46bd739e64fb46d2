"""From a dropped table to coefficients, plots and predictions."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

pytestmark = pytest.mark.browser


def drop(page, path):
    """Drag a file from the desktop onto the page, through the browser's own input events."""
    browser = page.context.new_cdp_session(page)
    data = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        browser.send("Input.dispatchDragEvent", {"type": kind, "x": 500, "y": 400, "data": data})
    browser.detach()
    expect(dialog(page)).to_contain_text(path.name)


def dialog(page):
    return page.get_by_role("dialog", name="Fit a table")


def formula(page):
    return dialog(page).get_by_label("Formula")


def draw(page):
    dialog(page).get_by_role("button", name="Draw the graph").click()
    expect(dialog(page)).to_be_hidden()


def reload(page):
    expect(page.locator(".top-bar")).to_contain_text("Kept")
    title = page.get_by_test_id("title").inner_text()
    page.reload()
    expect(page.get_by_test_id("title")).to_have_text(title)


def saved(frame, path):
    frame.to_csv(path, index=False)
    return path


@pytest.fixture
def houses(tmp_path):
    random = np.random.default_rng(8)
    area, age = random.uniform(40, 200, 120).round(1), random.uniform(0, 60, 120).round(1)
    price = (195 + 2 * area - 1.35 * age + random.normal(0, 13, 120)).round(1)
    frame = pd.DataFrame({"price": price, "area": area, "age": age, "town": random.choice(["A", "B"], 120)})
    return saved(frame, tmp_path / "houses.csv")


def test_the_choices_and_the_formula_follow_each_other_and_outlive_a_reload(page, houses):
    drop(page, houses)
    expect(dialog(page).get_by_role("columnheader", name="town")).to_contain_text("category")
    dialog(page).get_by_label("Form of area").select_option("Smooth curve")
    dialog(page).get_by_label("Affects the noise: age").click()
    expect(formula(page)).to_have_value("price ~ s(area) + age + town, noise ~ age")
    formula(page).fill("")
    formula(page).press_sequentially("log(price) ~ aera")
    expect(dialog(page).get_by_role("alert")).to_contain_text("no column “aera”")
    formula(page).fill("log(price) ~ area")
    expect(dialog(page).get_by_label("Role of age")).to_have_value("unused")
    expect(dialog(page).get_by_label("Form of price")).to_have_value("log")
    dialog(page).get_by_role("radio", name="Robust").click()
    draw(page)
    houses.unlink()
    reload(page)
    page.get_by_role("button", name="Fit a table").click()
    expect(formula(page)).to_have_value("log(price) ~ area")
    expect(dialog(page).get_by_role("radio", name="Robust")).to_be_checked()
    dialog(page).get_by_label("Role of town").select_option("Predictor")
    draw(page)
    expect(page.get_by_test_id("title")).to_have_text("log(price) ~ area + town")
    page.get_by_role("button", name="Fit a table").click()
    dialog(page).get_by_role("button", name="Forget it").click()
    expect(dialog(page)).to_contain_text("Drop a table here")
