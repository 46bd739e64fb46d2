"""Records what Chromium keeps of a visitor's work: `python -m tests.release.record_browser`, after `record`."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

import core
from layouts import placed
from tests.release import programs
from tests.release.record import SAVED, write
from tests.release.storage import read_storage
from tests.workbench.browser.harness import App, Server, chromium, expect

SETTLE_MS = 5000
"""The page writes to its storage a moment after a change."""


def upload(page, button, path):
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name=button).click()
    chooser.value.set_files(path)


def draft(app):
    """A changed graph with named groups, and with data that is large enough to be stored apart."""
    row = np.arange(1100)
    m = core.Model("Many visits")
    effect = m.gaussian("effect", "shop")
    m.normal(y=effect, mu=0.0, tau=1.0)
    odds = m.pick(effect, m.index("shop", np.resize(programs.SHOPS, len(row)), "obs"))
    m.bernoulli(y=m.data("bought", np.where(row == 3, np.nan, row % 5 < 2), "obs"), z=odds)
    graph = placed(m.graph())
    core.save(graph, SAVED / "draft-graph.json")
    page = app.open()
    app.open_file(SAVED / "draft-graph.json")
    expect(page.get_by_test_id("title")).to_have_text(graph.title)
    page.get_by_test_id("run").get_by_role("radio", name="paper").click()
    page.wait_for_timeout(SETTLE_MS)
    write("draft.json", read_storage(app))
    core.save(replace(graph, link="paper"), SAVED / "draft-graph.json")


def table(app):
    """The table and the formula from which a graph was drawn."""
    page = app.open()
    page.get_by_role("button", name="Fit a table").click()
    upload(page, "Choose a table…", programs.SHOP_TABLE)
    dialog = page.get_by_role("dialog", name="Fit a table")
    dialog.get_by_label("Formula").fill(programs.KEPT_FORMULA)
    expect(dialog.get_by_label("Form of price")).to_have_value("log")
    dialog.get_by_role("radio", name="Robust").click()
    expect(dialog.get_by_role("radio", name="Robust")).to_be_checked()
    dialog.get_by_role("button", name="Draw the graph").click()
    expect(dialog).to_be_hidden()
    page.wait_for_timeout(SETTLE_MS)
    write("table.json", read_storage(app))
    with page.expect_download() as download:
        app.open()
        expect(page.get_by_test_id("title")).to_have_text(programs.KEPT_FORMULA)
        app.menu("File", "Download")
    download.value.save_as(SAVED / "table-graph.json")


def forecast(app):
    """The Forecast tab after a run with settings of the visitor's, and after a saved ensemble was applied."""
    page = app.open()
    page.get_by_role("tab", name="Forecast").click()
    upload(page, "Upload a table", programs.TABLE)
    for column, role in programs.KEPT_ROLES.items():
        page.get_by_label(f"Role of {column}", exact=True).select_option(role)
    page.get_by_label("Model", exact=True).select_option("static")
    page.get_by_label("Test on the latest").fill("25")
    page.get_by_label("Compare with all other models").uncheck()
    page.locator(".forecast-setup").get_by_role("button", name="Run").click()

    def keep(name, model):
        expect(page.locator(".forecast-results")).to_have_attribute("data-model", model)
        mse = page.locator(".forecast-results td[data-metric=mse]").inner_text().split()[0]
        page.wait_for_timeout(SETTLE_MS)
        write(name, {"model": model, "mse": mse} | read_storage(app))

    keep("forecast.json", "static")
    with tempfile.TemporaryDirectory() as scratch:
        ensemble = Path(scratch) / "equal.json"
        programs.printed(*programs.BLEND, "--model", "equal", "--save", str(ensemble))
        app.open()
        expect(page.locator(".forecast-results")).to_have_attribute("data-model", "static")
        upload(page, "Apply a saved one…", ensemble)
        keep("forecast-applied.json", "equal")


if __name__ == "__main__":
    with Server() as server, chromium() as browser:
        for work in (draft, table, forecast):
            visitor = App(browser, server.url)
            work(visitor)
            visitor.close()
