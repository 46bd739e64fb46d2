import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from core import save
from core.formulas import formula_graph
from tests.workbench.plots.models import houses, least_squares, line

pytestmark = pytest.mark.browser

# The last numbers of the last glyph of each figure, as the browser holds them.
LINE_ENDS = """() => [...Bokeh.documents[0].all_models]
    .filter((model) => model.renderers?.length && model.x_range)
    .map((figure) => figure.renderers.at(-1).data_source.data.y.at(-1))"""
X_SPAN = """() => {
    const { x_range } = [...Bokeh.documents[0].all_models].find((model) => model.renderers?.length && model.x_range);
    return x_range.end - x_range.start;
}"""


def drawn(page, kind):
    plot = page.locator(f"[data-plot={kind}][aria-busy=false]")
    expect(plot.locator("canvas").first).to_be_visible()
    return plot


def drag(page, handle, across, down, release=True):
    box = handle.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + across, y + down, steps=6)
    if release:
        page.mouse.up()


def test_a_hand_drawn_graphs_plot_follows_a_slider_beside_the_pinned_one(app, page, tmp_path):
    x = np.linspace(0, 4, 20)
    save(line(x, 1 + 2 * x + np.random.default_rng(0).normal(size=20)), tmp_path / "line.json")
    app.open_file(tmp_path / "line.json")
    drawn(page, "fit")
    page.get_by_role("button", name="Pin", exact=True).click()
    expect(drawn(page, "fit").locator("figure")).to_have_count(2)
    drag(page, page.get_by_role("slider", name="λ"), 200, 0, release=False)
    page.wait_for_function(f"Math.min(...({LINE_ENDS})()) < 5")
    page.mouse.up()
    comparison = page.get_by_role("region", name="Comparison")
    expect(comparison).to_contain_text("The pinned model predicts better, by more than the noise.")
    assert max(page.evaluate(LINE_ENDS)) > 8
    expect(comparison).to_be_in_viewport(ratio=1)


def test_the_panel_is_resized_and_gives_files_and_predictions(app, page, tmp_path):
    table, new = houses(), houses(5, seed=3)
    save(formula_graph("price ~ area + age", table), tmp_path / "houses.json")
    app.open_file(tmp_path / "houses.json")
    canvas = drawn(page, "fit").locator("canvas").first
    before = canvas.bounding_box()
    drag(page, page.get_by_role("separator", name="Width of the plots"), -200, 0)
    drag(page, page.get_by_role("separator", name="Height of the plots"), 0, 60)
    expect(canvas).to_have_css("height", f"{round(before['height']) + 60}px")
    assert canvas.bounding_box()["width"] == pytest.approx(before["width"] + 200, abs=2)

    widest = page.evaluate(X_SPAN)
    drag(page, canvas, 80, 40)
    page.wait_for_function(f"({X_SPAN})() < {widest / 2}")

    page.get_by_role("button", name="Save", exact=True).click()
    with page.expect_download() as image:
        page.get_by_role("menuitem", name="Image (PNG)").click()
    assert image.value.suggested_filename == "price-against-area.png"
    assert image.value.path().read_bytes().startswith(b"\x89PNG")

    new.to_csv(tmp_path / "new.csv", index=False)
    page.get_by_role("tab", name="Predict").click()
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Choose a table…").click()
    chooser.value.set_files(tmp_path / "new.csv")
    expect(drawn(page, "predict")).to_contain_text("of 5 actual values lie in their intervals")
    with page.expect_download() as predictions:
        page.get_by_role("button", name="Download predictions").click()
    expected = least_squares(table, ["area", "age"], "price", new)[2].mean()
    assert pd.read_csv(predictions.value.path())["mean"].to_numpy() == pytest.approx(expected, abs=0.05)

    page.get_by_role("button", name="Enlarge the plots").click()
    page.get_by_role("tab", name="All").click()
    for kind in ("fit", "coefficients", "residuals", "replicated"):
        expect(drawn(page, kind)).to_be_in_viewport(ratio=1)
