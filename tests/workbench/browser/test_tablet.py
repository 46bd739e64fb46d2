"""An upright tablet of 820×1180, worked by touch."""

import pytest
from playwright.sync_api import expect

from demos.lessons import gallery
from tests.workbench.browser.canvas import Canvas

pytestmark = pytest.mark.browser

WIDTH, HEIGHT = 820, 1180
HIDDEN_PIXELS = "element => [element.scrollWidth - element.clientWidth, element.scrollHeight - element.clientHeight]"


@pytest.fixture
def tablet(visit):
    return visit(viewport={"width": WIDTH, "height": HEIGHT}, has_touch=True, is_mobile=True)


def swipe(page, start, end):
    devtools = page.context.new_cdp_session(page)
    for kind, fraction in [("touchStart", 0), *(("touchMove", step / 8) for step in range(1, 9))]:
        x, y = (a + fraction * (b - a) for a, b in zip(start, end, strict=True))
        devtools.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
    devtools.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def point_in(locator, across=0.5):
    box = locator.bounding_box()
    return box["x"] + across * box["width"], box["y"] + box["height"] / 2


def overlap(first, second):
    a, b = first.bounding_box(), second.bounding_box()
    return all(a[at] < b[at] + b[size] and b[at] < a[at] + a[size] for at, size in (("x", "width"), ("y", "height")))


def test_a_finger_scrubs_places_wires_and_moves(tablet):
    page = tablet.open()
    canvas = Canvas(page)
    assert page.evaluate("innerWidth") == WIDTH
    slider = page.get_by_role("slider", name="τ")
    swipe(page, point_in(slider, 0.28), point_in(slider, 0.9))
    expect(page.get_by_role("button", name="Undo", exact=True)).to_be_enabled()
    assert float(page.get_by_label("Value of τ").input_value()) > 300

    tablet.menu("File", "New")
    expect(canvas.nodes).to_have_count(0)
    ids = []
    for kind, x in (("gamma", 200), ("normal", 450)):
        swipe(page, point_in(page.get_by_test_id(f"palette-{kind}")), canvas.on_page(x, 200))
        expect(canvas.nodes).to_have_count(len(ids) + 1)
        ids.append(canvas.selected.get_attribute("data-id"))
    swipe(page, canvas.port_centre(f"{ids[0]}.gamma"), canvas.port_centre(f"{ids[1]}.tau"))
    expect(canvas.edges).to_have_count(1)
    x, y = canvas.centre(ids[1])
    swipe(page, (x, y), (x, y + 150))
    assert canvas.centre(ids[1])[1] > y + 100

    page.touchscreen.tap(*canvas.centre(ids[0]))
    bar = page.get_by_role("toolbar", name="Selection")
    expect(bar).to_be_in_viewport(ratio=1)
    assert not overlap(bar, canvas.verdict) and not overlap(bar, page.get_by_role("toolbar", name="Canvas"))


def test_a_finger_turns_the_routers_arrow_all_the_way_round(tablet):
    page = tablet.open("?lesson=depth-2&step=5")
    tip, tail = (
        page.get_by_role("button", name=name) for name in ("Turn the router's arrow", "Move the router's line")
    )
    tip.scroll_into_view_if_needed()
    (x, y), (centre, _) = point_in(tip), point_in(tail)
    assert x - centre > 25
    swipe(page, (x, y), (2 * centre - x, y))
    expect(page.get_by_test_id("task")).to_have_attribute("data-done", "true")


def test_a_tap_or_enter_adds_a_point_and_a_swipe_or_an_arrow_key_does_not(tablet):
    page = tablet.open("?lesson=learn-a-router&step=3")
    figure = page.get_by_role("figure", name="Chance of 1")
    canvas, points = figure.locator("canvas"), figure.locator(".lesson-point")
    expect(points).to_have_count(2)
    canvas.scroll_into_view_if_needed()
    x, y = point_in(canvas, 0.2)
    swipe(page, (x, y), (x, y - 60))
    for key in ("ArrowRight", "ArrowRight", "ArrowUp", "Enter"):
        canvas.press(key)
    page.touchscreen.tap(*point_in(canvas, 0.91))
    # Actions are handled in order, so a stray point would come before the tap's.
    expect(figure.locator(".lesson-point[cx^='91']")).to_have_count(1)
    expect(points).to_have_count(4)
    assert [float(points.nth(2).get_attribute(axis)) for axis in ("cx", "cy")] == pytest.approx([56.25, 46.25], abs=0.1)


def test_the_longest_lesson_text_and_the_forecast_tab_fit(tablet):
    steps = [(slug, number, step) for slug in gallery() for number, step in enumerate(gallery()[slug].steps, 1)]
    slug, number, _ = max(steps, key=lambda found: len(found[2].text) * bool(found[2].controls))
    page = tablet.open(f"?lesson={slug}&step={number}")
    for part in (".top-bar", ".lesson-area", ".lesson-text", ".lesson-controls"):
        assert page.locator(part).evaluate(HIDDEN_PIXELS) == [0, 0], part

    page.get_by_role("tab", name="Forecast").tap()
    page.locator(".forecast-view").get_by_role("button", name="example").tap()
    expect(page.locator(".forecast-setup").get_by_role("button", name="Run")).to_be_in_viewport(ratio=1)
    assert page.locator(".forecast-view").evaluate(HIDDEN_PIXELS)[0] == 0
