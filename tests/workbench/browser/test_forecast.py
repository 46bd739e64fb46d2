from xml.etree import ElementTree

import numpy as np
import pytest
from playwright.sync_api import expect

from core.tables import read_table
from tests.core.forecast.series import shops
from workbench.forecast.setup import example_csv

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
    results.get_by_role("button", name="Radar").click()
    expect(page.get_by_role("img", name="The models across stretches")).to_be_in_viewport(ratio=0.99)
    page.get_by_role("button", name="Close").click()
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


def test_a_reload_brings_back_the_run_and_export_gives_its_plots(app, tmp_path):
    (tmp_path / "shops.csv").write_text(shops().replace({"large": NAME}).to_csv(index=False))
    (tmp_path / "empty.csv").write_text("")
    page = app.open()
    page.get_by_role("tab", name="Forecast").click()

    def upload(name):
        with page.expect_file_chooser() as chooser:
            page.get_by_role("button", name="Upload a table").click()
        chooser.value.set_files(tmp_path / name)

    upload("shops.csv")
    expect(page.get_by_label("Role of unique_id")).to_have_value("series")
    page.get_by_label("Model", exact=True).select_option("static")
    page.get_by_label("Test on the latest").fill("25")
    page.get_by_label("Compare with all other models").uncheck()
    page.locator(".forecast-setup").get_by_role("button", name="Run").click()
    results = page.locator(".forecast-results")
    page.get_by_label("Series shown").select_option(label=NAME)
    expect(results.locator("[data-plot=forecast] h3")).to_have_text(f"Forecast of y in {NAME}")
    scores = results.locator(".forecast-scores").inner_text()
    upload("empty.csv")
    expect(page.get_by_role("alert")).to_contain_text("empty")

    for _ in range(2):
        page.reload()
        expect(results.locator("[data-plot=forecast] h3")).to_have_text(f"Forecast of y in {NAME}")
    assert results.locator(".forecast-scores").inner_text() == scores
    expect(page.get_by_label("Test on the latest")).to_have_value("25")
    with page.expect_download() as download:
        app.menu("Export", "SVG figure")
    texts = set(ElementTree.parse(download.value.path()).getroot().itertext())
    assert {f"Forecast of y in {NAME}", "Calibration"} <= texts


def test_a_code_for_missing_is_ticked_and_stays_so_after_a_reload(page, tmp_path):
    (tmp_path / "coded.csv").write_bytes(example_csv().replace(b",,", b",-999,"))
    page.get_by_role("tab", name="Forecast").click()
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Upload a table").click()
    chooser.value.set_files(tmp_path / "coded.csv")
    page.get_by_label("Model", exact=True).select_option("static")
    page.get_by_label("Compare with all other models").uncheck()
    run, results = page.locator(".forecast-setup").get_by_role("button", name="Run"), page.locator(".forecast-results")
    run.click()
    expect(results).to_contain_text("“demand” is -999 in 14 rows", timeout=SLOW_MS)
    page.get_by_label("-999 is missing in demand").check()
    run.click()
    expect(results).not_to_contain_text("-999", timeout=SLOW_MS)
    page.reload()
    expect(results).to_have_attribute("data-model", "static", timeout=SLOW_MS)
    expect(page.get_by_label("-999 is missing in demand")).to_be_checked()
    expect(results).not_to_contain_text("-999")
