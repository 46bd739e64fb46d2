import numpy as np
import pytest
from playwright.sync_api import expect

from workbench.forecast.setup import example_csv
from workbench.tables import read_table

pytestmark = pytest.mark.browser

SLOW_MS = 240_000
NAME = "</script><b>$$x$$"


def test_the_example_and_then_a_users_table_are_forecast(page, tmp_path):
    page.get_by_role("tab", name="Forecast").click()
    page.get_by_role("button", name="Try the example").click()
    results = page.locator(".forecast-results")
    expect(results).to_have_attribute("data-model", "auto", timeout=SLOW_MS)
    expect(page.locator(".forecast-setup h2")).to_contain_text("Synthetic")
    expect(results.locator("tbody tr[data-model]")).to_have_count(11)
    expect(results.locator("> header")).to_contain_text("below Static's.")
    for plot in ("forecast", "shares", "calibration", "size"):
        expect(results.locator(f"[data-plot={plot}] canvas").first).to_be_in_viewport(ratio=0.99)
    results.locator("tr[data-model=static]").click()
    expect(results).to_have_attribute("data-model", "static")

    saved = example_csv().decode().replace(",", ";").replace(".", ",").replace("winter model", NAME)
    (tmp_path / "mine.csv").write_text("Bedarf für März\n\n" + saved, encoding="utf-16")
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Upload a table").click()
    chooser.value.set_files(tmp_path / "mine.csv")
    expect(page.locator(".forecast-setup h2")).to_have_text("mine.csv")
    expect(results).to_be_hidden()
    expect(page.get_by_label(f"Role of {NAME}")).to_have_value("expert")
    page.get_by_label("Role of rule of thumb").select_option("unused")
    page.get_by_label("Model", exact=True).select_option("dynamic")
    page.get_by_label("Compare with all other models").uncheck()
    page.locator(".forecast-setup").get_by_role("button", name="Run").click()
    expect(results).to_have_attribute("data-model", "dynamic")
    expect(results.locator("[data-plot=shares] .forecast-key").first).to_contain_text(NAME)

    results.get_by_role("button", name="Download").click()
    with page.expect_download() as download:
        page.get_by_role("menuitem", name="Forecast and shares").click()
    table = read_table(download.value.path())
    assert table.select(["share *"]) == (f"share {NAME}", "share summer model", "share all-rounder")
    mse = np.nanmean((table.numbers("mean") - table.numbers("demand")) ** 2)
    shown = results.locator("td[data-metric=mse]").inner_text().split()[0]
    assert float(shown) == pytest.approx(mse, rel=0.01)

    results.get_by_role("button", name="Open on canvas").click()
    expect(page.locator(".graph-view")).to_have_attribute("data-active", "true")
    expect(page.locator(".document-title")).to_have_text("Dynamic ensemble")
