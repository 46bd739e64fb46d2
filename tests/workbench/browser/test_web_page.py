"""The exported page, opened from a file with the network off."""

from dataclasses import replace

import pytest
from playwright.sync_api import expect

from core import Grid, Model, Note, Slider, infer, save
from core.digits import rounded
from demos.xor import xor_graph
from workbench.export.html import page as export
from workbench.export.html import to_html

pytestmark = pytest.mark.browser


def opened(visit, path):
    """The page, and the list of its requests."""
    app, requests = visit(path.as_uri(), offline=True), []
    app.context.on("request", lambda request: request.url.startswith("data:") or requests.append(request.url))
    app.page.goto(app.url)
    expect(app.page.locator("#caption")).to_contain_text("Play or step")
    return app.page, requests


def drag_to_the_end(page, slider):
    box = page.get_by_role("slider", name=slider).bounding_box()
    page.mouse.move(box["x"] + box["width"] / 3, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"], box["y"] + box["height"] / 2, steps=8)
    page.mouse.up()


def test_xor_from_the_menu_scrubs_and_replays_with_no_request(app, visit, tmp_path):
    grid = Grid(resolution=12)
    save(replace(xor_graph(inputs=grid), notes=(Note("note", "Drag <b>τ</b>", (0, -300)),)), tmp_path / "xor.json")
    app.open()
    app.open_file(tmp_path / "xor.json")
    expect(app.page.locator(".heatmap canvas").first).to_have_attribute("width", "12")
    with app.page.expect_download() as download:
        app.menu("Export", "Web page")
    download.value.save_as(path := tmp_path / download.value.suggested_filename)
    expect(app.page.get_by_role("dialog")).to_have_count(0)

    page, requests = opened(visit, path)
    expect(page.locator("#graph")).to_contain_text("Drag <b>τ</b>")
    soft = page.get_by_alt_text("Std paper's").get_attribute("src")
    expect(page.get_by_alt_text("Std routing")).to_be_hidden()
    drag_to_the_end(page, "τ")
    expect(page.locator(".slider output")).to_have_text("5000")
    assert page.get_by_alt_text("Std paper's").get_attribute("src") != soft
    page.get_by_role("radio", name="routing").click()
    expect(page.get_by_alt_text("Std routing")).to_be_visible()
    expect(page.get_by_alt_text("Std paper's")).to_be_hidden()

    result = infer(xor_graph(5000, grid))
    for kind, beliefs in (("corrected", result.corrected()), ("variational", result)):
        page.get_by_role("radio", name=kind).click()
        mean, std = beliefs["m"].mean[0, 0], beliefs["m"].std[0, 0]
        expect(page.get_by_role("columnheader").last).to_have_text(f"Std, {kind}")
        cells = page.get_by_role("row", name="m expert 1").get_by_role("cell")
        expect(cells).to_have_text(["m expert 1", *rounded(std, mean, std)])

    page.get_by_role("button", name="Play").click()
    expect(page.locator("#position")).to_contain_text("sweep 1 · 2/")
    expect(page.locator("#graph .token")).to_be_visible()
    page.get_by_role("button", name="Next sweep").click()
    expect(page.locator("#beliefs .updated").first).to_be_visible()
    drag_to_the_end(page, "Play head")
    expect(page.locator("#caption")).to_contain_text("plain sweeps")
    assert requests == [path.as_uri()]


def test_plots_follow_the_slider_and_names_stay_text(visit, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "MAX_FRAMES", 2)
    monkeypatch.setattr(export, "MIN_FRAMES", 2)
    name = '<img src=x>"$a$</script>'
    m = Model(name)
    m.normal(y=(mean := m.gaussian(name)), mu=0.0, tau=m.clamp("prior", 0.01, slider=Slider(0.01, 100, log=True)))
    m.normal(y=m.data("y", [1.0, 2.0, 4.0], "obs"), mu=mean, tau=1.0)
    (path := tmp_path / "page.html").write_text(to_html(m.graph()), encoding="utf-8")
    page, requests = opened(visit, path)
    plots = page.locator(".plots img:visible")
    before = plots.first.get_attribute("src")
    drag_to_the_end(page, "prior")
    expect(plots.first).not_to_have_attribute("src", before)
    assert all(plots.evaluate_all("images => Promise.all(images.map(i => i.decode().then(() => i.naturalWidth)))"))
    expect(page.get_by_role("heading")).to_have_text(name)
    expect(page.get_by_role("cell")).to_have_text([name, "0.07", "0.10"])
    expect(page.locator("#beliefs b")).to_have_text(name)
    assert requests == [path.as_uri()]
