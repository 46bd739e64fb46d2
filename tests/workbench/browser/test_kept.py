"""“Kept” is true, and what was typed is what is used."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from core import save
from tests.workbench.browser.canvas import Canvas
from tests.workbench.browser.test_fitting import dialog, draw, drop, formula, saved
from tests.workbench.browser.test_saving import downloaded, expect_kept, expect_title, retitle
from tests.workbench.plots.models import line

pytestmark = pytest.mark.browser

X = np.linspace(0, 4, 1200)
Y = 1 + 2 * X + np.random.default_rng(0).normal(size=len(X))


def another_tab(app):
    app.page = app.context.new_page()
    return app.open()


def test_a_table_is_kept_before_and_after_it_is_drawn(app, page, tmp_path):
    path = saved(pd.DataFrame({"x": X, "y": Y})[::40], tmp_path / "line.csv")
    drop(page, path)
    formula(page).fill("y ~ x + oops")
    expect(dialog(page).get_by_role("alert")).to_contain_text("oops")
    path.unlink()
    page.reload()
    expect(formula(page)).to_have_value("y ~ x + oops")
    formula(page).fill("y ~ x")
    draw(page)
    expect_kept(page, "y ~ x")
    page.close()

    page = another_tab(app)
    expect_kept(page, "y ~ x")
    app.menu("File", "Recent work")
    expect(page.get_by_role("dialog").get_by_role("listitem").locator("b").first).to_have_text("y ~ x")


def test_work_that_another_tab_deletes_is_not_called_kept(app, page):
    retitle(page, "Mine")
    expect_kept(page, "Mine")
    other = another_tab(app)
    expect_kept(other, "Mine")
    app.menu("File", "Recent work")
    other.get_by_role("dialog").get_by_role("button", name="Delete").click()
    other.get_by_role("button", name="Delete for good").click()
    expect(page.get_by_role("button", name="Not kept: download")).to_be_visible()
    retitle(page, "Mine again")
    expect_kept(page, "Mine again")


def test_a_pin_outlives_a_reload(app, page, tmp_path):
    save(line(X, Y), tmp_path / "line.json")
    app.open_file(tmp_path / "line.json")
    page.get_by_role("button", name="Pin", exact=True).click()
    box, comparison = page.get_by_label("Value of λ"), page.get_by_role("region", name="Comparison")
    pinned = box.input_value()
    box.fill("900")
    box.press("Enter")
    expect(comparison).to_contain_text("The pinned model predicts better")
    width = comparison.bounding_box()["width"]
    energies = comparison.get_by_role("row", name="Free energy").text_content()
    expect(page.get_by_test_id("keeping")).to_have_attribute("data-state", "kept")
    page.reload()
    expect(comparison.get_by_role("row", name="Free energy")).to_have_text(energies)
    expect(comparison.get_by_role("columnheader", name="Difference")).to_be_in_viewport(ratio=1)
    assert comparison.bounding_box()["width"] == width
    page.get_by_role("button", name="Return to the pinned model").click()
    expect(box).to_have_value(pinned)


def test_a_number_is_read_as_it_was_meant_or_refused(app, page):
    box = page.get_by_label("Value of τ")
    before = float(box.input_value())
    box.fill("1,000")
    box.press("Enter")
    expect(page.locator(".toast.error")).to_contain_text("“1,000” could be 1000 or 1")
    expect(box).to_have_attribute("aria-invalid", "true")
    assert downloaded(page, lambda: app.menu("File", "Download")).data["τ"].values == before
    for text, number in [("2,5", 2.5), ("1,000.5", 1000.5), ("0,125", 0.125), ("1 200", 1200)]:
        box.fill(text)
        assert downloaded(page, lambda: box.press("Control+s")).data["τ"].values == number


def test_what_is_being_typed_is_saved_and_guards_the_tab(app, page):
    canvas = Canvas(page)
    page.get_by_role("tab", name="Inspector").click()
    title = canvas.field("Title")
    title.fill("Typed")
    assert downloaded(page, lambda: title.press("Control+s")).title == "Typed"
    expect(title).to_be_focused()
    title.fill("Left for a node")
    page.mouse.click(*canvas.centre(canvas.nodes.first.get_attribute("data-id")))
    expect_title(page, "Left for a node")

    canvas.press("Escape")
    title.fill("Closing")
    with page.expect_event("dialog") as asked:
        page.close(run_before_unload=True)
    asked.value.dismiss()
    expect_kept(page, "Closing")


def test_a_row_filter_stays_with_its_table_and_its_document(app, page, tmp_path):
    frame = pd.DataFrame({"y": Y[:9], "part": list("abc") * 3})
    canvas = Canvas(page).clear()
    canvas.place("observation", 200, 200)
    canvas.bind(["y"], saved(frame, tmp_path / "first.csv"), where=("part", "a"))
    canvas.place("observation", 400, 200)
    canvas.bind(["y"])
    expect(canvas.inspector).to_contain_text("each of 3 obs")
    app.menu("File", "New")
    expect(canvas.nodes).to_have_count(0)
    canvas.place("observation", 200, 200)
    canvas.bind(["y"], saved(frame, tmp_path / "second.csv"))
    expect(canvas.inspector).to_contain_text("each of 9 obs")
