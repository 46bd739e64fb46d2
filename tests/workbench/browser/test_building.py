"""Whole models, drawn on an empty canvas."""

import json

import numpy as np
import pytest
from playwright.sync_api import expect

from core import infer
from demos.xor import xor_graph
from tests.workbench.browser.canvas import Canvas
from tests.workbench.browser.test_xor import PIXELS, converged, read

pytestmark = pytest.mark.browser


def draw_depth_0(canvas, table, experts):
    gamma, normal = canvas.place("gamma", 220, 320), canvas.place("normal", 420, 320)

    canvas.drag(canvas.port_centre(f"{gamma}.gamma"), canvas.port_centre(f"{normal}.mu"), drop=False)
    expect(canvas.port(f"{normal}.tau")).to_contain_class("fits")
    expect(canvas.port(f"{normal}.mu")).to_contain_class("refuses")
    canvas.page.mouse.up()
    expect(canvas.page.get_by_test_id("refusal")).to_contain_text("A Gaussian (μ of the normal) cannot be joined")
    expect(canvas.edges).to_have_count(0)

    precision = canvas.wire(f"{gamma}.gamma", f"{normal}.tau")
    expect(canvas.edge(precision)).to_have_attribute("data-line", "dashed")
    canvas.wire(f"{canvas.place('clamp', 120, 320)}.x", f"{gamma}.alpha")
    canvas.wire(f"{canvas.place('clamp', 220, 220)}.x", f"{gamma}.beta")
    canvas.select_edge(precision)
    canvas.fill(Name="γ", Plates="expert")

    canvas.wire(f"{canvas.place('observation', 540, 320)}.x", f"{normal}.y")
    canvas.bind(["y"], table, where=("split", "fit"))
    canvas.expect_proper(False)
    canvas.wire(f"{canvas.place('observation', 420, 220)}.x", f"{normal}.mu")
    canvas.bind(experts)
    canvas.expect_proper()


def posteriors(page):
    """The shape and rate of each expert's precision, as the page shows them."""
    converged(page)
    page.get_by_role("tab", name="Posteriors").click()
    page.get_by_role("radio", name="variational").click()
    expect(page.locator(".posteriors")).to_have_attribute("data-kind", "variational")
    rows = [row.locator("td").all_inner_texts() for row in page.locator("tr[data-variable=γ]").all()]
    return np.array([row[-2:] for row in rows], dtype=float).T


def test_the_depth_0_ensemble_is_drawn_given_a_table_and_read(page, tmp_path):
    table = tmp_path / "forecasts.csv"
    table.write_text("split,y,near,far\nfit,1,1.5,3\nfit,2,2,0\ntest,50,0,0\nfit,3,2.5,4\n")
    draw_depth_0(Canvas(page).clear(), table, ["near", "far"])
    shape, rate = posteriors(page)
    assert shape == pytest.approx([1 + 3 / 2] * 2)
    assert rate == pytest.approx([1 + (0.25 + 0 + 0.25) / 2, 1 + (4 + 4 + 1) / 2])
    expect(page.get_by_test_id("plate-expert")).to_contain_text("2")
    expect(page.get_by_test_id("plate-obs")).to_contain_text("3")


def test_the_drawn_ensemble_has_the_reference_posteriors(shared, page):
    cases = json.loads((shared / "cases" / "static_ensemble.json").read_text())
    expected = next(case["posterior"] for case in cases if case["data"] == "etth1_h96_experts")
    experts = ["CNN", "NLinear", "LSTM", "DLinear", "NConv", "q10", "q90"]
    draw_depth_0(Canvas(page).clear(), shared / "data" / "etth1_h96_experts.csv", experts)
    shape, rate = posteriors(page)
    assert shape == pytest.approx(expected["shape"], rel=1e-5)
    assert rate == pytest.approx(expected["rate"], rel=1e-5)


def test_a_router_built_from_letters_becomes_a_word_and_gives_the_xor_heatmaps(page):
    canvas = Canvas(page).clear()

    def clamp(x, y, ports, **fields):
        node = canvas.place("clamp", x, y)
        for port in ports:
            canvas.wire(port, f"{node}.x")
        canvas.fill(**fields)

    def branch(y):
        switch, link = canvas.place("softdot", 290, y), canvas.place("exp", 380, y)
        gate, leaf = canvas.place("normal", 560, y), canvas.place("softdot", 470, y - 100)
        canvas.wire(f"{switch}.w", f"{score}.z")
        canvas.wire(f"{switch}.z", f"{link}.z")
        canvas.wire(f"{link}.gamma", f"{gate}.tau")
        canvas.wire(f"{canvas.place('gamma', 440, y + 80)}.gamma", f"{gate}.tau")
        canvas.wire(f"{leaf}.z", f"{gate}.mu")
        canvas.wire(f"{gate}.y", f"{trust}.z")
        return switch, leaf

    score, trust = canvas.place("softdot", 170, 350), canvas.place("exp", 690, 350)
    (left_switch, left), (right_switch, right) = branch(220), branch(520)
    blend = canvas.place("normal", 770, 350)
    canvas.wire(f"{trust}.gamma", f"{blend}.tau")
    canvas.wire(f"{canvas.place('gamma', 720, 470)}.gamma", f"{blend}.tau")
    clamp(770, 260, [f"{blend}.mu"], Name="ŷ", Plates="expert", Value="0, 1")
    clamp(60, 350, [f"{score}.w"], Name="v", Plates="expert", Value="14, 0, -7; -14, 0, 7")
    clamp(60, 120, [f"{left}.w"], Name="wᴸ", Value="0, 10, 0")
    clamp(60, 420, [f"{right}.w"], Name="wᴿ", Value="0, -10, 10")
    clamp(290, 460, [f"{right_switch}.phi"], Value="-1")
    clamp(60, 600, [f"{node}.tau" for node in (right_switch, right, score, left_switch, left)], Name="τ", Value="10")
    canvas.field("Slider").check()
    clamp(60, 220, [f"{node}.phi" for node in (score, left, right)], Name="φ")
    canvas.field("2-D grid").check()
    canvas.fill(**{"x₁ from": "-0.05", "x₁ to": "1.05", "x₂ from": "-0.05", "x₂ to": "1.05"})
    page.get_by_role("button", name="Close open ports").click()
    canvas.expect_proper()

    top_left, bottom_right = canvas.centre(score), canvas.centre(trust)
    canvas.drag((top_left[0] - 70, canvas.on_page(0, 52)[1]), (bottom_right[0] - 35, canvas.on_page(0, 660)[1]))
    word = canvas.make_word("split")
    expect(page.get_by_test_id("palette-word-split")).to_be_visible()
    expect(canvas.area.locator("[data-kind=softdot]")).to_have_count(0)
    expect(canvas.node(word)).to_contain_text("split")

    canvas.field("Uniform plates").check()  # Each expert has leaf scores of its own.
    page.get_by_test_id("fit-view").click()
    page.get_by_role("radio", name="mean field").click()
    expect(page.get_by_role("radio", name="mean field")).to_be_checked()
    converged(page)
    y = infer(xor_graph(10))["y"]
    for pixel in PIXELS:
        assert read(page, pixel) == pytest.approx([y.mean[pixel], y.std[pixel]], rel=1e-3)
    expect(page.get_by_role("slider", name="τ")).to_be_visible()
