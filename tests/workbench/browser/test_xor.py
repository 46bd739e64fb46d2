import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from core import infer, save
from core.graph.data import Grid
from demos.xor import xor_graph

pytestmark = pytest.mark.browser

GRID = next(data.grid for data in xor_graph().data.values() if data.grid)
SIDE = GRID.resolution
PIXELS = [2 * SIDE + 2, 2 * SIDE + 47, 40 * SIDE + 15, 24 * SIDE + 30]


def heatmap(page, title):
    return page.get_by_role("figure", name=title)


def point_at(page, pixel, side=SIDE):
    box = heatmap(page, "Mean").locator("canvas").bounding_box()
    row, column = divmod(pixel, side)
    page.mouse.move(
        box["x"] + box["width"] * (column + 0.5) / side, box["y"] + box["height"] * (1 - (row + 0.5) / side)
    )


def read(page, pixel, side=SIDE):
    """The mean and std that hovering shows."""
    page.mouse.move(0, 0)
    expect(page.locator(".heatmap-hovered")).to_have_count(0)
    point_at(page, pixel, side)
    expect(page.locator(".heatmap-hovered")).to_have_count(2)
    return [float(heatmap(page, title).locator("output").inner_text().replace("−", "-")) for title in ("Mean", "Std")]


def colours(page, title):
    """The canvas's own pixels, with x₂ upwards."""
    script = "c => Array.from(c.getContext('2d').getImageData(0, 0, c.width, c.height).data)"
    return np.reshape(heatmap(page, title).locator("canvas").evaluate(script), (SIDE, SIDE, 4))[::-1].reshape(-1, 4)


def converged(page):
    expect(page.get_by_test_id("run")).to_have_attribute("data-state", "converged")


def assert_shows(page, tau):
    y = infer(xor_graph(tau))["y"]
    for pixel in PIXELS:
        assert read(page, pixel) == pytest.approx([y.mean[pixel], y.std[pixel]], rel=1e-3)
    mean, std = colours(page, "Mean"), colours(page, "Std")
    assert np.corrcoef(mean[:, 0] - mean[:, 2], y.mean)[0, 1] > 0.9, "red is high and blue is low"
    assert np.corrcoef(std[:, 1], y.std)[0, 1] > 0.9, "lighter is less certain"


def test_dragging_tau_from_10_to_500_repaints_both_heatmaps(page):
    converged(page)
    expect(page.locator(".heatmap-mark")).to_have_count(8)
    assert_shows(page, 10)
    std_scale = heatmap(page, "Std").locator(".colour-bar").get_attribute("data-high")
    soft = colours(page, "Mean")

    box = page.get_by_role("slider", name="τ").bounding_box()

    def slide_to(tau):
        along = 8 + (box["width"] - 16) * np.log(tau) / np.log(5000)
        page.mouse.move(box["x"] + along, box["y"] + box["height"] / 2, steps=12)

    slide_to(10)
    page.mouse.down()
    slide_to(500)
    expect(page.get_by_test_id("run")).to_have_attribute("data-state", "preview")
    assert not np.array_equal(colours(page, "Mean"), soft), "the picture follows before the slider is let go"
    page.mouse.up()
    converged(page)
    tau = float(page.get_by_label("Value of τ").input_value())
    assert tau == pytest.approx(500, rel=0.08)
    assert_shows(page, tau)
    expect(heatmap(page, "Std").locator(".colour-bar")).to_have_attribute("data-high", std_scale)

    page.get_by_role("button", name="Undo", exact=True).click()
    expect(page.get_by_label("Value of τ")).to_have_value("10")
    expect(page.get_by_role("button", name="Undo", exact=True)).to_be_disabled()


def test_one_control_switches_the_std_map_between_its_parts(page):
    posterior = infer(xor_graph()).corrected()
    expect(heatmap(page, "Std")).to_have_attribute("data-remark", "paper's")
    expect(heatmap(page, "Std").locator("b")).to_have_text(["x₁", "x₂"])
    stds = {"routing": np.sqrt(posterior.routing("y")), "whole": posterior["y"].std}
    for (part, std), remark in zip(stds.items(), ("routing", "corrected"), strict=True):
        page.get_by_role("button", name=part).click()
        expect(heatmap(page, "Std")).to_have_attribute("data-remark", remark)
        assert read(page, PIXELS[3])[1] == pytest.approx(std[PIXELS[3]], rel=1e-3)
    page.get_by_role("radio", name="paper").click()
    expect(page.get_by_test_id("correction-note")).to_contain_text("the paper rule")
    expect(heatmap(page, "Std")).to_have_attribute("data-remark", "paper's")


def test_the_heatmaps_take_the_reference_values(shared, app, tmp_path):
    # Every reference input is a multiple of 0.05, and so a pixel of this grid.
    save(xor_graph(inputs=Grid(resolution=21)), tmp_path / "xor.json")
    page = app.open()
    app.open_file(tmp_path / "xor.json")
    expect(heatmap(page, "Mean").locator("canvas")).to_have_attribute("width", "21")
    cases = json.loads((shared / "cases" / "xor.json").read_text())
    for tau in (10, 500):
        if tau != 10:
            page.get_by_label("Value of τ").fill(str(tau))
            page.keyboard.press("Enter")
            expect(page.get_by_role("button", name="Undo", exact=True)).to_have_attribute("title", "Undo Change τ")
        converged(page)
        for case in cases:
            if (case["link"], case["tau"]) == ("joint", tau):
                pixel = round(case["x"][1] * 20) * 21 + round(case["x"][0] * 20)
                assert read(page, pixel, 21) == pytest.approx([case["mean"], case["std"]], abs=1.5e-4)


def test_a_click_follows_that_input_and_the_sweep_moves_tau(page):
    point_at(page, PIXELS[2])
    page.mouse.down()
    page.mouse.up()
    expect(page.locator(".posteriors")).to_contain_text(f"grid {PIXELS[2] + 1:,} of")
    page.get_by_role("radio", name="variational").click()
    expect(page.locator(".posteriors")).to_have_attribute("data-kind", "variational")
    mean = page.locator("tr[data-variable=y] td").nth(1).get_attribute("title")
    assert float(mean) == pytest.approx(infer(xor_graph())["y"].mean[PIXELS[2]], rel=1e-5)

    page.get_by_role("button", name="Sweep τ").click()
    expect(page.get_by_test_id("run")).to_have_attribute("data-state", "preview")
    expect(page.get_by_label("Value of τ")).to_have_value(re.compile(r"^[\d.]{3,}$"))
    page.get_by_role("button", name="Stop the sweep").click()
    converged(page)
    assert float(page.get_by_label("Value of τ").input_value()) != 10
