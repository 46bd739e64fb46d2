import csv
import runpy
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from core import infer
from demos.xor import xor_graph
from layouts import build_scene, to_tikz
from tests.layouts.examples import HOSTILE
from tests.workbench.browser.canvas import Canvas

pytestmark = pytest.mark.browser


def saved(app, folder, act):
    with app.page.expect_download() as download:
        act()
    path = folder / download.value.suggested_filename
    download.value.save_as(path)
    return path


def exported(app, item, folder):
    return saved(app, folder, lambda: app.menu("Export", item))


def test_each_item_of_the_menu_downloads_the_graph_on_show(app, page, tmp_path):
    expect(page.get_by_test_id("run")).to_have_attribute("data-state", "converged")
    items = ("SVG", "PNG", "TikZ", "Python", "RxInfer", "CSV")
    svg, png, tikz, python, julia, table = files = [exported(app, item, tmp_path) for item in items]
    assert [file.name for file in files] == ["xor.svg", "xor.png", "xor.tex", "xor.py", "xor.jl", "xor-posteriors.csv"]
    assert tikz.read_text(encoding="utf-8") == to_tikz(xor_graph())
    assert "h[i, j] ~ softdot(phi[j], v[i], tau)" in julia.read_text(encoding="utf-8")

    left, top, width, height = map(float, ElementTree.parse(svg).getroot().get("viewBox").split())
    image = Image.open(png).convert("L")
    assert image.size == (3 * width, 3 * height)
    clamps = [node for node in build_scene(xor_graph()).nodes if node.shape == "clamp"]
    assert all(image.getpixel((3 * (node.x - left), 3 * (node.y - top))) < 40 for node in clamps)
    assert np.median(image) == 255
    for label in build_scene(xor_graph()).labels:
        box = label.box.grown(-3).moved(-left, -top)
        assert image.crop([3 * side for side in (box.left, box.top, box.right, box.bottom)]).getextrema()[0] < 140, (
            label
        )

    rows = csv.DictReader(table.read_text(encoding="utf-8-sig").splitlines())
    means = [float(row["variational mean"]) for row in rows if row["variable"] == "y"]
    np.testing.assert_allclose(means, infer(runpy.run_path(str(python))["build"]())["y"].mean, atol=1e-5)

    page.get_by_role("tab", name="Formula").click()
    expect(page.locator(".export-term")).to_have_count(14)
    expect(page.locator(".katex-error")).to_have_count(0)


def test_the_sweep_downloads_as_a_gif_that_sharpens_and_comes_back(app, page, tmp_path):
    expect(page.get_by_test_id("run")).to_have_attribute("data-state", "converged")
    app.menu("Export", "GIF")
    page.get_by_role("dialog").get_by_label("Steps").select_option("8")
    path = saved(app, tmp_path, page.get_by_role("button", name="Make GIF").click)
    expect(page.get_by_role("dialog")).to_have_count(0)
    gif = Image.open(path)
    assert (path.name, gif.n_frames, gif.info["loop"]) == ("xor-tau-sweep.gif", 14, 0)

    def mean_map(frame):
        gif.seek(frame)
        return np.array(gif.convert("RGB").crop((60, 106, 420, 466)), dtype=float)

    soft, sharp = mean_map(0), mean_map(7)
    assert np.array_equal(mean_map(1), mean_map(13))
    assert np.ptp(soft[180, 180]) < 6, "a mean of one half is a neutral grey"
    # Red is 1 and blue is 0; the picture's top left is the input (0, 1).
    redness = sharp[..., 0] - sharp[..., 2]
    assert min(redness[60, 60], redness[300, 300]) > 40
    assert max(redness[60, 300], redness[300, 60]) < -40
    assert np.abs(redness).mean() > 1.2 * np.abs(soft[..., 0] - soft[..., 2]).mean()


def test_a_half_built_graph_with_hostile_names_has_a_formula_and_a_figure(app, page, tmp_path):
    canvas = Canvas(page).clear()
    normal = canvas.place("normal", 300, 250)
    clamp = canvas.place("clamp", 150, 250)
    canvas.wire(f"{clamp}.x", f"{normal}.tau")
    canvas.select_node(clamp)
    name = "".join(HOSTILE[:4]) + '\\$^~"字'
    canvas.fill(Name=name)
    page.get_by_role("tab", name="Formula").click()
    expect(page.locator(".export-term .katex-html")).to_contain_text("</script>a_b%{=1+1τ1")
    expect(page.locator(".export-term [style*='color']")).to_have_count(0)

    texts = [element.text for element in ElementTree.parse(exported(app, "SVG", tmp_path)).iter()]
    assert name in texts
    assert Image.open(exported(app, "PNG", tmp_path)).width > 300
    page.locator(".top-bar").get_by_role("button", name="Export", exact=True).click()
    expect(page.get_by_role("menuitem", name="Python")).to_be_disabled()
