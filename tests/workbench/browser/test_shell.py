import pytest
from playwright.sync_api import expect

from tests.workbench.browser.canvas import Canvas

pytestmark = pytest.mark.browser

OVERFLOW = "[document.documentElement.scrollWidth - innerWidth, document.documentElement.scrollHeight - innerHeight]"


def area(page, selector):
    box = page.locator(selector).first.bounding_box()
    return box["width"] * box["height"]


def test_a_selection_brings_up_the_inspector_but_does_not_cover_the_formula(page):
    canvas = Canvas(page)
    canvas.nodes.first.click()
    expect(page.get_by_role("tabpanel", name="Inspector")).to_be_visible()
    page.get_by_role("tab", name="Formula").click()
    canvas.nodes.nth(1).click()
    # This reply comes after the selection's.
    page.get_by_role("button", name="Present", exact=True).click()
    expect(page.get_by_role("button", name="Stop presenting")).to_be_visible()
    expect(page.get_by_role("tabpanel", name="Formula")).to_be_visible()
    page.get_by_role("button", name="Stop presenting").click()
    expect(page.locator(".palette-area")).to_be_visible()
    canvas.nodes.nth(1).click()
    page.keyboard.press("Enter")
    expect(page.get_by_role("tabpanel", name="Inspector")).to_be_visible()


def test_the_screen_fits_a_projector_in_both_modes_and_keeps_its_theme(app):
    page = app.open()
    assert page.evaluate(OVERFLOW) == [0, 0]
    assert area(page, ".canvas-area") > 1366 * 768 / 2.2
    usual_map = area(page, ".heatmap canvas")

    page.get_by_role("button", name="Present", exact=True).click()
    expect(page.locator(".palette-area")).to_be_hidden()
    expect(page.get_by_role("button", name="Undo", exact=True)).to_be_hidden()
    assert page.evaluate(OVERFLOW) == [0, 0]
    assert area(page, ".heatmap canvas") > 1.4 * usual_map
    page.get_by_role("button", name="Stop presenting").click()
    expect(page.locator(".palette-area")).to_be_visible()

    page.get_by_role("button", name="Dark theme").click()
    expect(app.open().locator(".workbench")).to_have_css("background-color", "rgb(28, 32, 40)")


@pytest.mark.parametrize("kind", ["observation", "clamp"])
def test_a_new_node_that_needs_values_brings_its_inspector_over_the_formula(page, kind):
    page.get_by_role("tab", name="Formula").click()
    canvas = Canvas(page)
    node = canvas.place(kind, 60, 120)
    expect(canvas.inspector).to_have_attribute("data-id", node)


def test_escape_closes_a_dialog_first_and_then_leaves_present(page):
    stop = page.get_by_role("button", name="Stop presenting")
    page.get_by_role("button", name="Present", exact=True).click()
    expect(stop).to_be_visible()
    page.get_by_role("button", name="Lessons").click()
    page.keyboard.press("Escape")
    expect(page.get_by_role("dialog")).to_have_count(0)
    # This reply comes after any that the key caused.
    page.get_by_role("radio", name="paper").click()
    expect(page.get_by_role("radio", name="paper")).to_be_checked()
    expect(stop).to_be_visible()
    for focus in (page.get_by_test_id("canvas"), page.get_by_label("Value of τ")):
        focus.focus()
        page.keyboard.press("Escape")
        page.get_by_role("button", name="Present", exact=True).click()
        expect(stop).to_be_visible()
