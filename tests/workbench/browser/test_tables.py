import pytest
from playwright.sync_api import expect

from core.tables import read_table
from tests.core.tables.test_formats import ods
from tests.core.tables.test_misread_files import MONTHLY, MONTHS

pytestmark = pytest.mark.browser

SLOW_MS = 120_000


def test_a_chosen_sheet_of_years_and_months_is_forecast_with_its_dates(page, tmp_path):
    months = [[month.year, f"{month:%b}", value] for month, value in zip(MONTHS, MONTHLY.tolist(), strict=True)]
    del months[20]
    total = [None, None, round(sum(row[2] for row in months), 1)]
    sheets = {
        "Prices": [["price"], *([n + 0.5] for n in range(40))],
        "Sales": [["year", "month", "sales"], *months[::-1], total],
    }
    (tmp_path / "shop.ods").write_bytes(ods(sheets))
    page.get_by_role("tab", name="Forecast").click()
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name="Upload a table").click()
    chooser.value.set_files(tmp_path / "shop.ods")
    expect(page.get_by_label("Sheet", exact=True)).to_have_value("Prices")

    page.get_by_label("Sheet", exact=True).select_option("Sales")
    for column, role in (("year", "time"), ("month", "time"), ("sales", "target")):
        expect(page.get_by_label(f"Role of {column}")).to_have_value(role)
    expect(page.locator(".forecast-setup")).to_contain_text("Row 61 was taken for a total")
    page.get_by_label("Horizon").fill("3")
    page.get_by_label("Compare with all other models").uncheck()
    page.locator(".forecast-setup").get_by_role("button", name="Run").click()
    results = page.locator(".forecast-results")
    expect(results).to_have_attribute("data-model", "auto", timeout=SLOW_MS)
    expect(results).to_contain_text("2016-09 has no row")

    results.get_by_role("button", name="Download").click()
    with page.expect_download() as download:
        page.get_by_role("menuitem", name="Forecast and shares").click()
    assert read_table(download.value.path()).text("time")[-3:] == ["2020-01-01", "2020-02-01", "2020-03-01"]
