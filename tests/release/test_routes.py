"""The addresses of the releases, and the work that they left in a browser."""

from urllib.request import urlopen

import pytest
from playwright.sync_api import expect

from core import load
from demos.lessons import gallery
from tests.release.programs import KEPT_FORMULA, KEPT_ROLES
from tests.release.releases import FIRST, SECOND, each_release
from tests.release.storage import recorded_draft, write_storage
from tests.workbench.browser.harness import App, Server, chromium

pytestmark = pytest.mark.browser


@pytest.fixture(scope="module")
def server():
    with Server() as running:
        yield running


@pytest.fixture
def app(server):
    with chromium() as browser:
        visitor = App(browser, server.url)
        yield visitor
        assert not visitor.faults


def downloaded(app):
    with app.page.expect_download() as download:
        app.menu("File", "Download")
    return load(download.value.path())


def test_the_root_leads_to_the_app(server):
    with urlopen(server.url.removesuffix("workbench")) as reply:
        assert reply.url == server.url


def test_a_link_and_a_lessons_address_open(app):
    page = app.open("#graph=" + (FIRST.folder / "link.txt").read_text().strip())
    expect(page.get_by_test_id("run").get_by_role("radio", name="paper")).to_be_checked()
    assert downloaded(app) == load(FIRST.folder / "graphs" / "xor-paper.json")
    app.open("?lesson=depth-0&step=3")
    expect(page.get_by_text(gallery()["depth-0"].steps[2].title).first).to_be_visible()


@each_release
def test_a_draft_comes_back_whole(app, release):
    write_storage(app, recorded_draft(release))
    work = load(release.folder / "draft-graph.json")
    expect(app.open().get_by_test_id("title")).to_have_text(work.title)
    assert downloaded(app) == work


def test_a_table_comes_back_with_its_graph_and_its_formula(app):
    write_storage(app, SECOND.recorded("table.json"))
    page = app.open()
    expect(page.get_by_test_id("title")).to_have_text(KEPT_FORMULA)
    assert downloaded(app) == load(SECOND.folder / "table-graph.json")
    page.get_by_role("button", name="Fit a table").click()
    dialog = page.get_by_role("dialog", name="Fit a table")
    expect(dialog).to_contain_text("shops.csv")
    expect(dialog).to_contain_text("24 rows")
    expect(dialog.get_by_label("Formula")).to_have_value(KEPT_FORMULA)
    expect(dialog.get_by_role("radio", name="Robust")).to_be_checked()
    expect(dialog.get_by_label("Role of bought")).to_have_value("unused")


@pytest.mark.parametrize("name", ["forecast.json", "forecast-applied.json"])
def test_a_forecast_comes_back_with_its_settings_and_its_score(app, name):
    kept = SECOND.recorded(name)
    write_storage(app, kept)
    page = app.open()
    results = page.locator(".forecast-results")
    expect(results).to_have_attribute("data-model", kept["model"])
    expect(results.locator("td[data-metric=mse]")).to_contain_text(kept["mse"])
    expect(page.locator(".forecast-setup h2")).to_have_text("table.csv")
    expect(page.get_by_label("Test on the latest")).to_have_value("25")
    for column, role in KEPT_ROLES.items():
        expect(page.get_by_label(f"Role of {column}", exact=True)).to_have_value(role)
