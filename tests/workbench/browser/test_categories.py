"""A Bayesian network, drawn and questioned with the mouse and the keyboard."""

import pytest
from playwright.sync_api import expect

from tests.workbench.browser.canvas import Canvas

pytestmark = pytest.mark.browser


def state(page, category, name):
    return page.get_by_role("group", name=f"States of {category}").get_by_role("button", name=name)


def test_a_network_is_drawn_filled_in_and_explains_away_in_two_clicks(app):
    page = app.open()
    canvas = Canvas(page).clear()
    page.get_by_label("Find a letter or a word").fill("parents")
    rain, hose, wet = (canvas.place("table", x, y) for x, y in ((160, 180), (160, 440), (480, 310)))
    canvas.wire(f"{rain}.y", f"{wet}.given1")
    canvas.wire(f"{hose}.y", f"{wet}.given2")
    page.get_by_role("button", name="Close open ports").click()
    canvas.expect_proper()
    for node, fields in ((rain, {"Name": "rain", "yes": "20%"}), (hose, {"Name": "hose", "yes": "0.4"})):
        canvas.select_node(node)
        canvas.fill(**fields)
    canvas.select_node(wet)
    canvas.fill(Name="lawn", States="dry, wet")
    canvas.field("wet given no, no").click()
    for number in ("0", "0.9", "0.8", "2"):
        page.keyboard.type(number)
        canvas.press("Enter")
    canvas.expect_proper(False)
    canvas.inspector.get_by_role("button", name="Scale 1 row to 1").click()
    expect(canvas.field("wet given yes, yes")).to_have_value("0.8")

    state(page, "lawn", "wet").click()
    expect(state(page, "rain", "yes")).to_contain_text("36%")  # 0.16 / (0.16 + 0.288)
    state(page, "hose", "yes").click()
    expect(state(page, "rain", "yes")).to_contain_text("18%")  # 0.16 / (0.16 + 0.72)

    state(page, "hose", "no").click()
    state(page, "rain", "no").click()
    expect(canvas.problems).to_contain_text("impossible")
    state(page, "rain", "no").click()
    expect(state(page, "rain", "yes")).to_contain_text("100%")
    page.get_by_role("radio", name="loopy").click()
    expect(page.get_by_role("radio", name="loopy")).to_be_checked()


def test_a_route_is_split_and_pruned_in_the_inspector(app):
    page = app.open()
    canvas = Canvas(page).clear()
    route = canvas.place("route", 400, 300)
    page.get_by_role("button", name="Close open ports").click()
    canvas.expect_proper()
    canvas.select_node(route)
    page.get_by_role("button", name="Split leaf 2").click()
    expect(canvas.field("States")).to_have_value("1, 2, 3")
    expect(canvas.area).to_contain_text("router × 2")
    page.get_by_role("button", name="Prune router 2").click()
    expect(canvas.field("States")).to_have_value("1, 2")
    canvas.expect_proper()
