"""The editor's gestures, one kind to a test."""

import re

import pytest
from playwright.sync_api import expect

from core import load
from tests.workbench.browser.canvas import Canvas

pytestmark = pytest.mark.browser


@pytest.fixture
def canvas(page):
    return Canvas(page).clear()


def shift(before, after):
    return after[0] - before[0], after[1] - before[1]


def settle(canvas):
    """Wait until the server has answered the drop."""
    expect(canvas.area).not_to_contain_class("dragging")


def test_placing_wiring_moving_copying_and_undoing_with_the_mouse(canvas, page):
    expect(page.get_by_test_id("beginning")).to_contain_text("Drag a letter")
    page.get_by_test_id("palette-softdot").click()
    expect(canvas.nodes).to_have_count(1)
    link, normal = canvas.place("exp", 620, 200), canvas.place("normal", 620, 480)

    page.mouse.click(*canvas.port_centre("softdot1.z"))
    expect(canvas.port(f"{link}.z")).to_contain_class("fits")
    page.mouse.click(*canvas.port_centre(f"{link}.z"))
    expect(canvas.edges).to_have_attribute("data-line", "dashdot")
    canvas.drag(canvas.port_centre(f"{normal}.mu"), canvas.edge_centre("e1"))
    expect(canvas.node("equality1")).to_be_visible()

    before = canvas.centre(link)
    wire = canvas.edge("e2").locator(".wire-line")
    path = wire.get_attribute("d")
    canvas.drag((before[0] - 3, before[1] - 3), (before[0] + 52, before[1] - 68), drop=False)
    expect(wire).not_to_have_attribute("d", path)
    page.mouse.up()
    settle(canvas)
    assert shift(before, canvas.centre(link)) == pytest.approx((50, -70), abs=0.1), "snapped to the grid"

    grip = canvas.edge_centre("e2")
    canvas.drag(grip, (grip[0] - 30, grip[1] - 30))
    settle(canvas)
    expect(page.get_by_role("button", name="Undo", exact=True)).to_have_attribute("title", "Undo moving an edge")

    canvas.select_node(normal)
    page.get_by_role("button", name="Rotate").click()
    expect(canvas.port(f"{normal}.y").locator(".port-dot")).to_have_attribute("cy", "31")

    canvas.select_box((300, 80), (800, 400))
    expect(canvas.selected).to_have_count(3)
    canvas.press("Control+c")
    page.mouse.move(*canvas.on_page(200, 480))
    canvas.press("Control+v")
    expect(canvas.nodes).to_have_count(7)
    expect(canvas.edges).to_have_count(5)
    canvas.press("Control+d")
    expect(canvas.nodes).to_have_count(10)
    canvas.press("Delete")
    expect(canvas.nodes).to_have_count(7)
    canvas.press("Control+z", "Control+z", "Control+z")
    expect(canvas.nodes).to_have_count(4)
    page.get_by_role("button", name="Redo", exact=True).click()
    expect(canvas.nodes).to_have_count(7)

    canvas.press("f")
    page.mouse.click(*canvas.centre(normal), button="right")
    expect(canvas.selected).to_have_attribute("data-id", normal)
    page.get_by_role("menuitem", name="Delete").click()
    expect(canvas.node("equality1")).to_have_count(0)


def test_panning_zooming_fitting_tidying_and_finding_a_problem(page):
    canvas = Canvas(page)
    page.get_by_role("button", name="Fit to view").click()
    node = canvas.area.locator("[data-kind=exp]").get_attribute("data-id")
    body, home = canvas.node(node).locator(".part-reach"), canvas.centre(node)
    width = body.bounding_box()["width"]
    page.get_by_role("button", name="Hand tool").click()
    canvas.drag(home, (home[0] - 100, home[1] - 50))
    assert shift(home, canvas.centre(node)) == pytest.approx((-100, -50), abs=1)
    canvas.press("v", "+")
    assert body.bounding_box()["width"] == pytest.approx(1.25 * width, rel=0.01)
    canvas.press("f")
    assert canvas.centre(node) == pytest.approx(home, abs=1)

    canvas.drag(home, canvas.on_page(30, 120))
    settle(canvas)
    dropped = canvas.centre(node)
    page.get_by_test_id("tidy").click()
    expect(page.get_by_role("button", name="Undo", exact=True)).to_have_attribute("title", "Undo tidying")
    assert canvas.centre(node) != dropped

    canvas.area.focus()
    canvas.press("f")
    clamp = canvas.area.locator("[data-name=τ]").first.get_attribute("data-id")
    canvas.select_node(clamp)
    canvas.fill(Name="bad", Value="-1")
    canvas.expect_proper(False)
    expect(canvas.node(clamp)).to_contain_class("faulty")
    canvas.press("Escape", "Escape")
    expect(canvas.selected).to_have_count(0)
    page.mouse.move(*canvas.on_page(400, 300))
    page.mouse.wheel(0, 4000)
    expect(canvas.node(clamp)).not_to_be_in_viewport()
    canvas.problems.get_by_text("must be positive").click()
    expect(canvas.node(clamp)).to_contain_class("selected")
    expect(canvas.node(clamp)).to_be_in_viewport()


def test_a_graph_is_built_by_keyboard_alone(canvas, page):
    canvas.press("?")
    expect(page.get_by_role("dialog", name="Keyboard shortcuts")).to_contain_text("Start a wire")
    canvas.press("Escape")
    expect(canvas.area).to_be_focused()
    canvas.press("3", "4")
    expect(canvas.selected).to_have_attribute("data-id", "normal1")
    canvas.press("w", "Enter")
    expect(canvas.port("gamma1.gamma")).to_contain_class("fits")
    canvas.press("Tab")
    expect(canvas.port("gamma1.gamma")).to_contain_class("aimed")
    canvas.press("Enter")
    expect(canvas.edges).to_have_count(1)
    canvas.press("c")
    canvas.expect_proper()
    canvas.press("n")
    expect(canvas.selected).to_have_attribute("data-id", "clamp1")
    canvas.press("Enter")
    expect(canvas.field("Name")).to_be_focused()
    canvas.press("a", "Tab", "Control+a", "3", "Enter")
    expect(canvas.field("Value")).to_have_attribute("data-saved", "true")
    canvas.press("Escape", "e")
    expect(canvas.inspector).to_have_attribute("data-id", "e1")
    page.get_by_role("tab", name="Posteriors").press("Enter")
    page.get_by_role("radio", name="variational").press("Enter")
    expect(page.locator("tr[data-variable=e1] td").nth(1)).to_have_text("3.0")


def test_a_word_is_made_expanded_edited_nested_and_saved_but_cannot_hold_itself(canvas, page):
    softdot, normal = canvas.place("softdot", 200, 200), canvas.place("normal", 420, 200)
    canvas.drag(canvas.port_centre(f"{softdot}.z"), canvas.port_centre(f"{normal}.tau"))
    page.get_by_role("button", name="Join through an exp link").click()
    expect(canvas.edges).to_have_count(2)
    for label in ("Clamp it", "Clamp it"):
        count = canvas.nodes.count()
        canvas.problems.get_by_role("button", name=label).first.click()
        expect(canvas.nodes).to_have_count(count + 1)
    canvas.select_box((120, 100), (360, 300))
    first = canvas.make_word("gate")
    second = canvas.place("word-gate", 300, 520)

    page.mouse.dblclick(*canvas.centre(first))
    expect(canvas.node(first)).to_contain_class("frame")
    canvas.select_node(f"{first}/clamp2")
    canvas.fill(Value="-2")
    expect(canvas.node(second)).to_contain_class("faulty")
    canvas.fill(Value="2")
    expect(canvas.node(second)).not_to_contain_class("faulty")

    palette = page.get_by_test_id("palette-word-gate")
    palette.hover()
    page.mouse.down()
    page.mouse.move(*canvas.centre(first), steps=3)
    page.mouse.up()
    expect(page.locator(".toast")).to_contain_text("contains itself")

    canvas.node(first).locator(".frame-title").click()
    canvas.press("x")
    expect(canvas.node(f"{first}/clamp2")).to_have_count(0)

    outer = canvas.make_word("outer")
    canvas.press("x")
    expect(canvas.node(f"{outer}/{first}")).to_contain_text("gate")
    with page.expect_download() as download:
        canvas.press("Control+s")
    words = load(download.value.path()).words
    assert [node.word for node in words["outer"].nodes] == ["gate"]
    assert 2 in [node.value for node in words["gate"].nodes]


def test_names_stay_text_and_refused_text_stays_in_its_field(canvas, page):
    clamp = canvas.place("clamp", 300, 300)
    for name in ("</script>", "a_b%{", "=1+1", "τ₁", "<img src=x onerror=alert(1)>"):
        canvas.fill(Name=name)
        expect(canvas.node(clamp).locator(".part-label")).to_have_text(name)
        expect(canvas.problems.first).to_contain_text(name)
    canvas.fill(Plates="<b>p</b>")
    expect(canvas.inspector).to_contain_text("<b>p</b>")
    canvas.field("Value").fill("1, two")
    canvas.press("Enter")
    expect(page.locator(".toast")).to_contain_text("“two” is not a number")
    expect(canvas.field("Value")).to_have_value("1, two")
    canvas.make_word("<img src=y>")
    expect(page.get_by_role("navigation", name="Palette")).to_contain_text("<img src=y>")
    expect(page.locator(".workbench img")).to_have_count(0)


def test_a_note_is_written_changed_moved_deleted_and_kept(app):
    page = app.open()
    canvas, note = Canvas(page).clear(), page.get_by_role("note")
    page.get_by_test_id("add-note").click()
    page.keyboard.type("a <b>rough</b> sketch")
    canvas.press("Shift+Enter", "2", "Enter")
    expect(note).to_have_js_property("textContent", "a <b>rough</b> sketch\n2")
    expect(canvas.nodes).to_have_count(0)
    note.dblclick()
    page.keyboard.type("Nile")
    page.mouse.click(*canvas.on_page(600, 500))
    expect(note).to_have_text("Nile")
    before = note.bounding_box()
    canvas.drag((before["x"] + 5, before["y"] + 5), (before["x"] + 205, before["y"] + 105))
    expect(page.get_by_role("button", name="Undo")).to_have_attribute("title", re.compile("moving"))
    assert [note.bounding_box()[axis] - before[axis] for axis in "xy"] == pytest.approx([200, 100], abs=1)
    canvas.press("Delete")
    expect(note).to_have_count(0)
    canvas.press("Control+z")
    expect(note).to_have_text("Nile")
    canvas.place("normal", 400, 400)
    expect(page.locator(".top-bar")).to_contain_text("Kept")
    page.reload()
    expect(note).to_have_text("Nile")


def test_a_node_dropped_or_moved_on_an_edge_is_spliced_in(page):
    canvas = Canvas(page).clear()
    score, link = canvas.place("softdot", 150, 300), canvas.place("exp", 700, 300)
    edge, add = canvas.wire(f"{score}.z", f"{link}.z"), canvas.place("add", 400, 450)
    canvas.drag(canvas.centre(add), canvas.on_page(560, 304), drop=False)
    expect(canvas.edge(edge)).to_contain_class("selected")
    page.mouse.up()
    expect(canvas.edges).to_have_count(2)
    delay = canvas.drop("previous", canvas.edge_centre(edge))
    expect(canvas.edges).to_have_count(3)
    assert canvas.centre(delay)[1] == canvas.centre(add)[1] == canvas.centre(score)[1]
    expect(canvas.port(f"{add}.b")).to_contain_class("open")
    expect(canvas.port(f"{add}.c")).not_to_contain_class("open")


def test_the_whole_palette_fits_the_projector(page):
    palette = page.get_by_role("navigation", name="Palette")
    expect(palette.get_by_role("heading")).to_have_text(["Letters", "Ends", "Words"])
    assert palette.evaluate("nav => nav.parentElement.scrollHeight <= nav.parentElement.clientHeight")
    for heading in palette.locator("summary").all():
        heading.click()
    assert palette.locator("button > span").evaluate_all("all => all.every(own => own.scrollWidth <= own.clientWidth)")
