"""The editor, worked with a real mouse and keyboard. Each step returns once the page shows its effect."""

import re

from playwright.sync_api import expect

MIDPOINT = """path => {
    const point = path.getPointAtLength(path.getTotalLength() / 2).matrixTransform(path.getScreenCTM());
    return [point.x, point.y];
}"""


class Canvas:
    """Ports are written "node.port". Places are pixels from the canvas's top left corner."""

    def __init__(self, page):
        self.page = page
        self.area = page.get_by_test_id("canvas")
        self.nodes = self.area.locator(".part")
        self.edges = self.area.locator(".wire")
        self.selected = self.area.locator(".part.selected")
        self.inspector = page.get_by_test_id("inspector")
        self.verdict = page.get_by_test_id("verdict")
        self.problems = page.get_by_test_id("problem")
        # The view then jumps, and never glides under the mouse.
        page.emulate_media(reduced_motion="reduce")
        self.area.wait_for()

    def node(self, node):
        return self.page.get_by_test_id(f"node-{node}")

    def edge(self, edge):
        return self.page.get_by_test_id(f"edge-{edge}")

    def port(self, port):
        return self.page.get_by_test_id("port-{}-{}".format(*port.rsplit(".", 1)))

    def centre(self, node):
        """A node's centre on the page."""
        return _middle(self.node(node).locator(".part-reach"))

    def port_centre(self, port):
        return _middle(self.port(port).locator(".port-reach"))

    def edge_centre(self, edge):
        return self.edge(edge).locator(".wire-line").evaluate(MIDPOINT)

    def on_page(self, x, y):
        box = self.area.bounding_box()
        return box["x"] + x, box["y"] + y

    def drag(self, start, end, drop=True):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(start[0] + 3, start[1] + 3)
        self.page.mouse.move(*end, steps=2)
        if drop:
            self.page.mouse.up()

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def clear(self):
        """Start from an empty canvas, at its natural size."""
        self.area.focus()
        self.press("Control+a", "Delete")
        self.page.get_by_test_id("beginning").wait_for()
        self.press("f")
        expect(self.area.locator(".react-flow__viewport")).to_have_attribute("style", re.compile(r"scale\(1\)"))
        return self

    def place(self, item, x, y):
        """Drag a kind, or "word-<name>", in from the palette. Returns the new node's id."""
        return self.drop(item, self.on_page(x, y))

    def drop(self, item, point):
        """The same, at a point of the page, such as a port or an edge."""
        count = self.nodes.count()
        button = self.page.get_by_test_id(f"palette-{item}")
        if not button.is_visible():
            self.page.locator(".palette details", has=button).locator("summary").click()
        button.scroll_into_view_if_needed()
        self.drag(_middle(button), point)
        expect(self.nodes).to_have_count(count + 1)
        return self.selected.get_attribute("data-id")

    def wire(self, start, end):
        """Drag from one port to another. Returns the new edge's id."""
        count = self.edges.count()
        self.drag(self.port_centre(start), self.port_centre(end))
        self.edges.nth(count).wait_for(state="attached")
        return self.edges.last.get_attribute("data-edge")

    def select_node(self, node):
        self.page.mouse.click(*self.centre(node))
        expect(self.inspector).to_have_attribute("data-id", node)

    def select_edge(self, edge):
        self.page.mouse.click(*self.edge_centre(edge))
        expect(self.inspector).to_have_attribute("data-id", edge)

    def select_box(self, corner, opposite):
        self.drag(self.on_page(*corner), self.on_page(*opposite))

    def field(self, label):
        return self.inspector.get_by_label(label, exact=True)

    def fill(self, **fields):
        """Type into the inspector's fields, by label, in the order given."""
        for label, text in fields.items():
            field = self.field(label)
            field.fill(text)
            field.press("Enter")
            expect(field).to_have_attribute("data-saved", "true")

    def bind(self, columns, table=None, where=None, constant=False):
        """Give the selected clamp or observation some columns, uploading `table` (a path) first if given."""
        self.inspector.get_by_role("button", name="From a table").click()
        dialog = self.page.get_by_role("dialog")
        if table:
            with self.page.expect_file_chooser() as chooser:
                dialog.get_by_role("button", name="Upload a table").click()
            chooser.value.set_files(table)
            expect(dialog.get_by_test_id("table-summary")).to_contain_text(table.name)
        for column in columns:
            dialog.get_by_role("group", name="Columns").get_by_role("button", name=column, exact=True).click()
        if constant:
            dialog.get_by_label("Start each row with a constant 1").check()
        if where:
            dialog.get_by_label("Filter column").select_option(where[0])
            dialog.get_by_label("Filter value").fill(where[1])
        dialog.get_by_role("button", name=re.compile("^Use ")).click()
        expect(dialog).to_have_count(0)

    def make_word(self, name):
        """Makes a word of the selection. Returns the new node's id."""
        self.page.get_by_role("toolbar", name="Selection").get_by_role("button", name="Make a word").click()
        self.page.get_by_role("dialog").get_by_label("Name").fill(name)
        self.press("Enter")
        expect(self.page.get_by_role("dialog")).to_have_count(0)
        return self.selected.get_attribute("data-id")

    def expect_proper(self, proper=True):
        expect(self.verdict).to_have_attribute("data-proper", str(proper).lower())


def _middle(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
