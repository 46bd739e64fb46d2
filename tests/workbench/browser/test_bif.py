from pathlib import Path

import pytest
from playwright.sync_api import expect

from core import load
from tests.core.document.test_bif import LAWN

pytestmark = pytest.mark.browser

CARRIED = """(text) => {
    const carried = new DataTransfer();
    carried.items.add(new File([text], "lawn.bif"));
    return carried;
}"""


def test_a_dropped_network_opens_as_a_graph_and_exports_again(app):
    page = app.open()
    expect(page.locator(".part").first).to_be_visible()
    page.locator(".top-bar").dispatch_event("drop", {"dataTransfer": page.evaluate_handle(CARRIED, LAWN)})
    expect(page.locator(".top-bar")).to_contain_text("lawn")
    with page.expect_download() as download:
        app.menu("Export", "Bayesian network")
    assert load(Path(download.value.path())).labels["hose"] == ("<5", "5-7.5", ">=7.5")
