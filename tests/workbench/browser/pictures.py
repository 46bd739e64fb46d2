"""The manual's screenshots: python -m tests.workbench.browser.pictures [NAME…]"""

import re
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from playwright.sync_api import expect

from demos.examples import GALLERY
from tests.workbench.browser.canvas import Canvas
from tests.workbench.browser.harness import ROOT, App, Server, chromium

SETTLING_MS = 4000


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def example(app, key):
    page = app.open()
    press(page, "Examples")
    page.get_by_role("dialog").get_by_text(GALLERY[key].title, exact=True).click()
    expect(page.get_by_role("region", name="About this example")).to_be_visible()
    return page


def workbench(app):
    app.open().get_by_text("Converged").wait_for()


def own_model(app):
    example(app, "pooling").get_by_role("tab", name="Groups").click()


def network(app):
    example(app, "network")


def routed(app):
    example(app, "routed").locator('.plot[aria-busy="false"] canvas').first.wait_for()


def lesson(app):
    press(app.open("?lesson=depth-2&step=3"), "Present")


def draw(app):
    """The tutorial's model, drawn as the tutorial says."""
    page = app.open()
    app.menu("File", "New")
    canvas = Canvas(page)
    page.get_by_test_id("beginning").wait_for()
    gamma, normal = canvas.place("gamma", 220, 220), canvas.place("normal", 420, 220)
    canvas.select_edge(canvas.wire(f"{gamma}.gamma", f"{normal}.tau"))
    canvas.fill(Name="γ", Plates="expert")
    with TemporaryDirectory() as folder:
        table = Path(folder, "forecasts.csv")
        table.write_text(re.search(r"```csv\n(.*?)```", (ROOT / "docs/tutorial.md").read_text("utf-8"), re.S)[1])
        canvas.drop("observation", canvas.port_centre(f"{normal}.y"))
        canvas.bind(["y"], table)
    canvas.drop("observation", canvas.port_centre(f"{normal}.mu"))
    canvas.bind(["careful", "hasty", "biased"])
    press(page, "Close open ports")
    canvas.expect_proper()
    page.get_by_role("tab", name="Posteriors").click()


def watch(app):
    page = app.open()
    page.get_by_text("Converged").wait_for()
    Canvas(page).area.focus()
    for step in range(1, 6):
        page.keyboard.press(".")
        expect(page.get_by_test_id("player")).to_have_attribute("data-step", str(step))


def sampling(app):
    page = example(app, "pooling")
    press(page, "Check by sampling")
    page.get_by_role("dialog").locator("tbody tr").first.wait_for()


def forecast(app):
    page = app.open()
    page.get_by_role("tab", name="Forecast").click()
    press(page, "Try the example")
    expect(page.locator(".forecast-results")).to_have_attribute("data-model", "auto", timeout=300_000)


def recent(app):
    draw(app)
    app.menu("File", "XOR example")
    app.page.get_by_text("Converged").wait_for()
    app.page.get_by_role("slider", name="τ").press("End")
    app.page.wait_for_timeout(SETTLING_MS)
    app.menu("File", "Recent work")


SCENES = (workbench, own_model, network, routed, lesson, draw, watch, sampling, forecast, recent)

if __name__ == "__main__":
    with Server() as server, chromium() as browser:
        for scene in SCENES:
            if (name := scene.__name__.replace("_", "-")) in (sys.argv[1:] or [name]):
                scene(app := App(browser, server.url, color_scheme="light"))
                app.page.wait_for_timeout(SETTLING_MS)
                app.page.screenshot(path=ROOT / f"docs/images/{name}.png")
                assert not app.faults, app.faults
                app.close()
