"""From a dropped table to the map of its routing."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from tests.workbench.browser.test_fitting import dialog, draw, drop, formula, plot, reload

pytestmark = pytest.mark.browser


def test_a_dropped_table_reaches_its_routing_map_in_five_clicks_and_a_point_shows_its_way(app, page, tmp_path):
    random = np.random.default_rng(0)
    load, speed = random.uniform(0, 10, 200), random.uniform(100, 300, 200)
    wear = np.abs(load - 5 + (speed - 200) / 50) + 0.2 * random.normal(size=200)
    pd.DataFrame({"wear": wear, "load": load, "speed": speed}).to_csv(tmp_path / "wear.csv", index=False)
    drop(page, tmp_path / "wear.csv")
    for column in ("load", "speed"):  # Each takes two clicks.
        dialog(page).get_by_label(f"Role of {column}").select_option("Routing")
    expect(formula(page)).to_have_value("wear ~ load + speed, route ~ load + speed")
    draw(page)
    maps = plot(page, "wear over load and speed")
    routing = maps.locator('.heatmap[data-remark="routing"] canvas')
    expect(routing).to_be_in_viewport(ratio=1)
    tree = maps.get_by_role("list", name="Routing tree")
    expect(tree).to_contain_text("load + 0.0")
    learned = tree.inner_text()

    ways = []
    for corner in (0.1, 0.9):
        side = routing.bounding_box()["width"]
        routing.click(position={"x": corner * side, "y": (1 - corner) * side})
        taken = tree.locator("[data-taken=true] > [data-leaf=true] b")
        expect(taken).not_to_have_text(ways[0] if ways else "")
        ways.append(taken.inner_text())
    assert sorted(ways) == ["leaf 1", "leaf 2"]
    expect(page.locator(".part.highlighted").first).to_be_visible()

    reload(page)
    expect(plot(page, "wear over load and speed").locator(".tree")).to_have_text(learned, use_inner_text=True)
    page.get_by_role("tab", name="Tree").click()
    page.get_by_role("button", name="Open as the paper's router").click()
    expect(page.get_by_role("slider", name="τ")).to_be_visible()
