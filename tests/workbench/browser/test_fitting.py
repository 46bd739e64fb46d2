"""From a dropped table to coefficients, plots and predictions."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from playwright.sync_api import expect
from statsmodels.api import tsa

from demos.examples import EXAMPLES

pytestmark = pytest.mark.browser


def drop(page, path):
    """Drag a file from the desktop onto the page, through the browser's own input events."""
    browser = page.context.new_cdp_session(page)
    data = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        browser.send("Input.dispatchDragEvent", {"type": kind, "x": 500, "y": 400, "data": data})
    browser.detach()
    expect(dialog(page)).to_contain_text(path.name)


def dialog(page):
    return page.get_by_role("dialog", name="Fit a table")


def formula(page):
    return dialog(page).get_by_label("Formula")


def draw(page):
    dialog(page).get_by_role("button", name="Draw the graph").click()
    expect(dialog(page)).to_be_hidden()


def reload(page):
    expect(page.locator(".top-bar")).to_contain_text("Kept")
    title = page.get_by_test_id("title").inner_text()
    page.reload()
    expect(page.get_by_test_id("title")).to_have_text(title)


def plot(page, title):
    """Wait until the plot is drawn."""
    figure = page.locator('.plot[aria-busy="false"]').get_by_role("figure", name=title)
    expect(figure.locator("canvas").first).to_be_visible()
    return figure


def posterior(page, name):
    """The mean and the standard deviation in a row of the Posteriors table, with all their digits."""
    cells = page.get_by_role("tabpanel", name="Posteriors").get_by_role("row", name=name).first.locator("td[title]")
    expect(cells).to_have_count(2)
    return [float(cell.get_attribute("title").replace("−", "-")) for cell in cells.all()]


def predictions(page, table=None):
    page.get_by_role("tab", name="Predict").click()
    if table:
        with page.expect_file_chooser() as chooser:
            page.get_by_role("button", name="Choose a table…").click()
        chooser.value.set_files(table)
        expect(page.locator(".plot-table")).to_contain_text(table.name)
    plot(page, "")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download predictions").click()
    return pd.read_csv(download.value.path())


def expect_table_after_reload(page, path, written):
    reload(page)
    page.get_by_role("button", name="Fit a table").click()
    expect(dialog(page)).to_contain_text(path.name)
    expect(formula(page)).to_have_value(written)
    dialog(page).get_by_role("button", name="Close").click()


def saved(frame, path):
    frame.to_csv(path, index=False)
    return path


@pytest.fixture
def houses(tmp_path):
    random = np.random.default_rng(8)
    area, age = random.uniform(40, 200, 120).round(1), random.uniform(0, 60, 120).round(1)
    price = (195 + 2 * area - 1.35 * age + random.normal(0, 13, 120)).round(1)
    frame = pd.DataFrame({"price": price, "area": area, "age": age, "town": random.choice(["A", "B"], 120)})
    return saved(frame, tmp_path / "houses.csv")


def test_the_choices_and_the_formula_follow_each_other_and_outlive_a_reload(page, houses):
    drop(page, houses)
    expect(dialog(page).get_by_role("columnheader", name="town")).to_contain_text("category")
    dialog(page).get_by_label("Form of area").select_option("Smooth curve")
    dialog(page).get_by_label("Affects the noise: age").click()
    expect(formula(page)).to_have_value("price ~ s(area) + age + town, noise ~ age")
    formula(page).fill("")
    formula(page).press_sequentially("log(price) ~ aera")
    expect(dialog(page).get_by_role("alert")).to_contain_text("no column “aera”")
    formula(page).fill("log(price) ~ area")
    expect(dialog(page).get_by_label("Role of age")).to_have_value("unused")
    expect(dialog(page).get_by_label("Form of price")).to_have_value("log")
    dialog(page).get_by_role("radio", name="Robust").click()
    draw(page)
    houses.unlink()
    reload(page)
    page.get_by_role("button", name="Fit a table").click()
    expect(formula(page)).to_have_value("log(price) ~ area")
    expect(dialog(page).get_by_role("radio", name="Robust")).to_be_checked()
    dialog(page).get_by_label("Role of town").select_option("Predictor")
    draw(page)
    expect(page.get_by_test_id("title")).to_have_text("log(price) ~ area + town")
    page.get_by_role("button", name="Fit a table").click()
    dialog(page).get_by_role("button", name="Forget it").click()
    expect(dialog(page)).to_contain_text("Drop a table here")


@pytest.mark.parametrize("source", ["own", "shared"])
def test_houses_reach_least_squares_and_a_fit_plot_in_six_clicks(page, houses, tmp_path, source, request):
    path = houses if source == "own" else request.getfixturevalue("shared") / "awkward/houses.csv"
    reference = smf.ols("price ~ area + age", pd.read_csv(path)).fit()
    page.evaluate("window.clicks = 0; addEventListener('pointerdown', () => window.clicks++, true)")
    drop(page, path)
    dialog(page).get_by_label("Role of town").click()
    page.keyboard.type("N\n")
    expect(formula(page)).to_have_value("price ~ area + age")
    draw(page)
    plot(page, "price against area")
    # The drop and the choice from the browser's own list count as one each.
    assert page.evaluate("window.clicks") + 2 <= 6
    for name in reference.params.index:
        mean, std = posterior(page, f"[{name}]")
        assert (mean, std) == pytest.approx((reference.params[name], reference.bse[name]), rel=1e-3)
    expect(page.locator(".side-problems")).to_be_hidden()
    if source == "own":
        expect_table_after_reload(page, path, "price ~ area + age")
        new = pd.DataFrame({"age": [5, 50], "area": [80, 150]})
        predicted, expected = predictions(page, saved(new, tmp_path / "new.csv")), reference.get_prediction(new)
        columns = expected.summary_frame()[["mean", "obs_ci_lower", "obs_ci_upper"]]
        assert predicted[["mean", "low", "high"]].to_numpy() == pytest.approx(columns.to_numpy(), rel=2e-3)


def test_radon_reaches_a_partial_pooling_plot(page, tmp_path):
    path = EXAMPLES["pooling"].path
    reference = smf.mixedlm("log_radon ~ floor", pd.read_csv(path), groups="county").fit()
    drop(page, path)
    draw(page)
    plot(page, "Partial pooling of county effect")
    assert posterior(page, "[floor]") == pytest.approx([reference.params["floor"], reference.bse["floor"]], rel=0.01)
    expect_table_after_reload(page, path, "log_radon ~ floor + (1 | county)")
    plot(page, "Partial pooling of county effect")
    new = pd.DataFrame({"county": ["county 2", "elsewhere"], "floor": [0, 0]})
    predicted = predictions(page, saved(new, tmp_path / "new.csv"))
    expected = reference.params["Intercept"] + np.array([reference.random_effects["county 2"].iloc[0], 0])
    assert predicted["county"].tolist() == new["county"].tolist()
    assert predicted["mean"].to_numpy() == pytest.approx(expected, abs=0.01)


def test_the_nile_reaches_a_ten_year_forecast(page):
    path = EXAMPLES["smoother"].path
    level = tsa.UnobservedComponents(pd.read_csv(path)["flow"], "llevel", use_exact_diffuse=True)
    reference = level.fit(disp=0).get_forecast(10)
    # The exact mean, by quadrature over the logs of the two standard deviations, with the formula's priors.
    noise, step = (grid.ravel() for grid in np.meshgrid(np.geomspace(60, 200, 20), np.geomspace(3, 200, 20)))
    filters = [level.filter(variances) for variances in zip(noise**2, step**2, strict=True)]
    weights = np.exp([found.llf for found in filters]) * step / (1 + (step / level.endog.std()) ** 2)
    mean = np.average([found.filtered_state[0, -1] for found in filters], weights=weights)
    drop(page, path)
    draw(page)
    plot(page, "flow against year")
    expect_table_after_reload(page, path, "flow ~ walk(year)")
    forecast = predictions(page)
    assert forecast["year"].tolist() == list(range(1971, 1981))
    assert forecast["mean"].to_numpy() == pytest.approx(mean, abs=2)
    # A Kalman filter takes its two variances as known, so its intervals are a little narrower.
    assert (forecast["std"].to_numpy() / reference.se_mean).between(1, 1.15).all()


def test_an_example_opens_with_its_plot_and_its_sentences(page):
    page.get_by_role("button", name="Examples").click()
    card = page.get_by_role("button", name="Changing noise")
    expect(card.locator("path").first).to_be_visible()
    card.click()
    plot(page, "food against income")
    expect(page.get_by_role("region", name="About this example")).to_contain_text(EXAMPLES["noise"].text)


def test_a_hundred_thousand_rows_are_fitted_and_their_plot_says_that_it_is_thinned(page, tmp_path):
    random = np.random.default_rng(0)
    x, shop = random.normal(size=100_000).round(2), random.integers(0, 50, 100_000)
    y = (2 * x + shop % 5 + random.normal(size=100_000)).round(2)
    drop(page, saved(pd.DataFrame({"y": y, "x": x, "shop": [f"s{code}" for code in shop]}), tmp_path / "large.csv"))
    draw(page)
    page.get_by_role("tab", name="Fit", exact=True).click()
    expect(plot(page, "y against x")).to_contain_text("of 100,000 points")
    assert posterior(page, "[x]")[0] == pytest.approx(2, abs=0.01)


def test_a_code_is_called_missing_and_a_row_effect_is_added_with_one_click_each(page, tmp_path):
    random = np.random.default_rng(0)
    x = random.normal(size=80).round(2)
    frame = pd.DataFrame({"y": random.poisson(np.exp(1 + x + random.normal(size=80))), "x": np.r_[[-999] * 3, x[3:]]})
    drop(page, saved(frame, tmp_path / "counts.csv"))
    dialog(page).get_by_label("−999 is missing: x").click()
    draw(page)
    page.get_by_role("button", name="Add a row effect").click()
    expect(page.get_by_role("row", name="row effect precision")).to_be_visible()
    page.get_by_role("button", name="Fit a table").click()
    expect(formula(page)).to_have_value("y ~ na_if(x, -999), noise ~ 1")
    dialog(page).get_by_label("Row effect").click()
    expect(formula(page)).to_have_value("y ~ na_if(x, -999)")
