import re

import pytest
from playwright.sync_api import expect

from demos.lessons import gallery
from tests.workbench.browser.canvas import Canvas

pytestmark = pytest.mark.browser

OVERFLOW = "parts => parts.filter(part => part.scrollHeight > part.clientHeight + 1).map(part => part.className)"
COLOURS = """figure => {
    const canvases = (root) => [...root.querySelectorAll("*")].flatMap(
        (part) => part.tagName === "CANVAS" ? [part] : part.shadowRoot ? canvases(part.shadowRoot) : []);
    const pixels = canvases(figure).filter((canvas) => canvas.width && canvas.height).flatMap((canvas) => {
        const image = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return [...new Set(new Uint32Array(image.data.buffer))];
    });
    return pixels.some((pixel) => Math.abs((pixel & 255) - ((pixel >> 16) & 255)) > 100);
}"""
UNCOLOURED = {("mixture", 0), ("hidden-markov", 1)}
"""Steps that open on grey points, or before any message is sent."""


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def shown(page, slug, index):
    plots = page.locator(f'[data-testid=lesson-plots][data-place="{slug} {index}"][aria-busy=false]')
    expect(plots).to_be_visible()
    return plots


def expect_painted(figure):
    """Bokeh has drawn something in colour."""
    figure.page.wait_for_function(COLOURS, arg=figure.element_handle(), polling=100)


def expect_done(page, done=True):
    expect(page.get_by_test_id("task")).to_have_attribute("data-done", str(done).lower())


def test_every_step_of_every_lesson(page):
    page.emulate_media(reduced_motion="reduce")
    press(page, "Lessons")
    expect(page.get_by_role("dialog").get_by_role("link")).to_have_count(len(gallery()))
    groups = {"The paper in an hour": "Learn a router", "A first course": "Kalman", "Your own data": "Error bars"}
    for heading, title in groups.items():
        expect(page.get_by_role("region", name=heading)).to_contain_text(title)
    assert not page.get_by_role("dialog").evaluate_all(OVERFLOW)
    page.get_by_role("link", name=f"1. {next(iter(gallery().values())).title}").click()
    for number, lesson in enumerate(gallery().values()):
        for index, step in enumerate(lesson.steps):
            if number or index:
                press(page, "Next step" if index else "Next lesson")
            plots, panel = shown(page, lesson.slug, index), page.get_by_role("region", name="Lesson")
            expect(panel.get_by_role("heading")).to_contain_text(step.title)
            assert page.url.endswith(f"?lesson={lesson.slug}" + (f"&step={index + 1}" if index else ""))
            expect(plots.locator("figure, table").first).to_be_visible()  # A cued player redraws them.
            assert not page.get_by_test_id("lesson-trouble").count()
            assert not page.locator(".katex-error, .toast.error").count() and "$" not in panel.inner_text()
            for chart in plots.locator(".lesson-chart").all():
                if (lesson.slug, index) in UNCOLOURED:
                    expect(chart.locator("canvas").first).to_be_visible()
                else:
                    expect_painted(chart)
            if step.highlights:
                expect(page.locator(".highlighted").first).to_be_attached()
            if step.task:
                expect_done(page, False)
            assert not page.locator(".lesson-text, .lesson-controls, .side-plots").evaluate_all(OVERFLOW), step.title


def test_mending_the_broken_graph_is_noticed_and_ticked_in_the_gallery(app):
    page = app.open("?lesson=alphabet&step=4")
    expect_done(page, False)
    press(page, "Insert an exp link")
    expect(page.get_by_test_id("task")).to_contain_text("1 to go")
    press(page, "Clamp it")
    expect_done(page)
    press(page, "Lessons")
    expect(page.get_by_role("img", name="Done")).to_have_count(1)


def test_an_exp_link_dropped_on_the_bad_wire_mends_it(app):
    page = app.open("?lesson=alphabet&step=4")
    expect_done(page, False)
    canvas = Canvas(page)
    canvas.drop("exp", canvas.edge_centre("short"))
    expect(page.get_by_test_id("task")).to_contain_text("1 to go")
    press(page, "Clamp it")
    expect_done(page)


def test_the_plots_follow_messages_sent_by_hand_and_a_slider_in_presentation_mode(app):
    page = app.open("?lesson=messages&step=2")
    plots = shown(page, "messages", 1)
    press(page, "Present")
    expect(page.locator(".side-details")).to_be_hidden()
    press(page, "Next sweep")
    expect(plots).to_contain_text("After 4 messages and 1 whole sweep:")
    page.keyboard.press("PageDown")
    shown(page, "messages", 2)
    page.keyboard.press("PageDown")
    expect_done(page, False)
    box = page.get_by_role("slider", name="Prior precision λ").bounding_box()
    y = box["y"] + box["height"] / 2
    Canvas(page).drag((box["x"] + box["width"] / 2, y), (box["x"] + box["width"], y))
    expect_done(page)


def test_a_note_leaves_a_presented_lessons_plots_whole(app):
    page = app.open("?lesson=can-i-trust-it&step=2")
    press(page, "Present")
    plots = shown(page, "can-i-trust-it", 1)
    expect(page.get_by_test_id("correction-note")).to_be_visible()
    expect(plots.get_by_role("row").last).to_be_in_viewport(ratio=0.99)
    assert not page.locator(".side-plots").evaluate_all(OVERFLOW)
    for title, slug in (("Depth 2", "depth-2"), ("Trees", "trees")):  # Maps, alone and above a chart.
        press(page, "Lessons")
        page.get_by_role("link", name=title).click()
        page.get_by_role("button", name="Step 3").click()
        shown(page, slug, 2)
        page.get_by_test_id("run").evaluate("status => status.style.paddingBottom = '4.5em'")  # A note of three lines.
        assert not page.locator(".side-plots").evaluate_all(OVERFLOW), slug


def test_the_labels_on_a_chain_move_with_the_forward_pass(app):
    page = app.open("?lesson=kalman-filter&step=2")
    plots = shown(page, "kalman-filter", 1)
    for _ in range(8):
        press(page, "Next message")
    expect(plots.get_by_role("row").last).to_have_text(re.compile(r"1\.70$"))
    expect(page.locator("[data-testid=belief][data-variable=x]")).to_contain_text("1.70 ± 0.77")
    expect(page.locator("[data-testid=belief][data-variable=y]")).to_contain_text("2.5")


def test_dragging_the_routers_arrow_round_inverts_xor(app):
    page = app.open("?lesson=depth-2&step=5")
    plots = shown(page, "depth-2", 4)
    tip, box = plots.get_by_label("Turn the router's arrow").bounding_box(), plots.locator("canvas").bounding_box()
    start = (tip["x"] + tip["width"] / 3, tip["y"] + tip["height"] / 2)
    Canvas(page).drag(start, (box["x"] + box["width"] / 4, start[1]), drop=False)
    expect(plots.locator(".lesson-note")).to_contain_text(re.compile(r"\(−1[34]"))
    page.mouse.up()
    expect_done(page)
    expect(page.get_by_test_id("run")).to_have_attribute("data-state", "converged")
    press(page, "Undo")
    expect(plots.locator(".lesson-note")).to_contain_text("(14, 0, −7)")


def test_clicked_points_teach_the_router_and_survive_a_reload(app):
    page = app.open("?lesson=learn-a-router&step=3")
    canvas = shown(page, "learn-a-router", 2).locator("canvas").first
    side = canvas.bounding_box()["width"]
    for label, points in enumerate(([(0.5, 0.5), (0.8, 0.8), (-0.8, -0.8)], [(0.5, -0.5), (0.8, -0.8), (-0.8, 0.8)])):
        page.get_by_role("radio", name=f"Adds {label}").click()
        for x1, x2 in points:
            canvas.click(position={"x": side * (0.5 + x1 * 39 / 80), "y": side * (0.5 - x2 * 39 / 80)})
    expect(page.get_by_role("figure", name="Chance of 1").locator(".lesson-point")).to_have_count(8)
    expect_done(page)
    expect(page.get_by_text("Kept", exact=True)).to_be_visible()
    page.reload()
    expect(page.get_by_role("figure", name="Chance of 1").locator(".lesson-point")).to_have_count(8)


def test_the_kalman_filters_table_fills_as_the_forward_pass_is_played(app):
    page = app.open("?lesson=kalman-filter&step=2")
    gains = shown(page, "kalman-filter", 1).get_by_role("row").nth(1)
    expect(gains).to_contain_text("0.62")
    for _ in range(4):
        press(page, "Next message")
    expect(gains).to_have_text("Gain K0.50")
    press(page, "Next step")
    expect(page.get_by_test_id("player")).to_have_attribute("data-step", "20")
    press(page, "Previous step")
    expect(gains).to_contain_text("0.62")
    assert page.get_by_test_id("player").get_attribute("data-step") is None


def test_any_graph_can_be_checked_by_sampling_with_progress_and_cancel(page):
    press(page, "Check by sampling")
    dialog = page.get_by_role("dialog", name="Check by sampling")
    rows = dialog.locator("tbody tr")
    expect(rows).to_have_count(10)
    rows.get_by_role("button", name="γ", exact=True).click()
    expect_painted(dialog.get_by_role("figure", name="γ"))
    press(page, "Sample longer")
    expect(dialog).to_contain_text(re.compile(r"Sweep [\d,]+ of 4,000"))
    press(page, "Cancel")
    expect(dialog).to_have_count(0)


def test_a_step_opened_by_its_address_has_its_charts(app):
    charts = shown(app.open("?lesson=trees&step=2"), "trees", 1).locator(".lesson-chart")
    expect(charts).to_have_count(2)
    for chart in charts.all():
        expect_painted(chart)


def test_a_link_to_another_step_does_not_bring_this_steps_work_along(app):
    canvas = Canvas(app.open("?lesson=coin&step=2"))
    expect(canvas.nodes).not_to_have_count(0)
    nodes = canvas.nodes.count()
    canvas.place("gamma", 60, 90)
    expect(app.page.locator(".top-bar")).to_contain_text("Kept")
    app.page.reload()
    expect(canvas.nodes).to_have_count(nodes + 1)
    expect(app.page.locator(".top-bar")).to_contain_text("Kept")
    app.open("?lesson=coin&step=3")
    expect(app.page.get_by_text("are kept under File › Recent work")).to_be_visible()
    expect(canvas.nodes).to_have_count(nodes)


def test_a_replay_shows_the_evidence(app):
    page = app.open("?lesson=sum-product&step=2")
    expect(page.locator('[data-testid="belief"][data-variable="call"]')).to_contain_text("yes")
