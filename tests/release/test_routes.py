"""The addresses of release 0.1.0, and the work that it left in a browser."""

from urllib.request import urlopen

import pytest
from playwright.sync_api import expect

from core import load
from demos.lessons import gallery
from tests.release.releases import FIRST
from tests.release.storage import WRITE_STORAGE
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


def test_a_draft_comes_back_whole(app, server):
    blank = server.url + "/blank"
    app.page.route(blank, lambda route: route.fulfill(content_type="text/html", body='<link rel="icon" href="data:,">'))
    app.page.goto(blank)
    app.page.evaluate(WRITE_STORAGE, FIRST.recorded("draft.json"))
    work = load(FIRST.folder / "draft-graph.json")
    expect(app.open().get_by_test_id("title")).to_have_text(work.title)
    assert downloaded(app) == work
