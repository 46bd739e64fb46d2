"""The web page, read without a browser."""

import base64
import gzip
import io
import json
import re
from dataclasses import replace
from html.parser import HTMLParser
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.image import imread

from core import Cancelled, GraphError, Grid, Model, Note, Slider, infer, save
from demos.xor import xor_graph
from layouts import build_scene, placed
from tests.layouts.examples import HOSTILE, applied_models, hostile_graph
from tests.workbench.visitor import Visitor
from workbench import export, results
from workbench.cli import main
from workbench.export.html import page, to_html
from workbench.export.html.frames import positions


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, name, attributes):
        self.tags.append((name, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)

    def all(self, name):
        return [attributes for tag, attributes in self.tags if tag == name]


def packed(html):
    return json.loads(gzip.decompress(base64.b64decode(re.search(r'id="data">([^<]*)<', html)[1])))


@pytest.fixture(autouse=True)
def few_frames(monkeypatch):
    monkeypatch.setattr(page, "MAX_FRAMES", 5)


def sliding(tau=Slider(1, 100, log=True)):  # noqa: B008
    m = Model("Sliding")
    m.normal(y=m.gaussian("x"), mu=m.clamp("μ", 3.0, slider=Slider(0, 4)), tau=m.clamp("τ", 4.0, slider=tau))
    return m.graph()


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr("workbench.export.html.frames.plots_of", lambda fitted: [])


def test_each_position_of_each_slider_is_a_run(no_plots):
    html = to_html(sliding())
    values = [field["data-values"] for field in Parsed(html).all("input") if "data-values" in field]
    assert values == ["0 1 2 3 4", "1 4 10 31.6 100"]
    means, precisions = ([Parsed(frame).texts[-2:] for frame in track] for track in packed(html)["frames"])
    assert means == [[f"{mean}.0", "0.5"] for mean in range(5)]
    assert [std for _, std in precisions] == ["1.0", "0.5", "0.3", "0.18", "0.10"]


def test_a_position_at_which_the_graph_cannot_run_says_so(no_plots):
    first, second, *_ = packed(to_html(sliding(Slider(0, 8))))["frames"][1]
    assert "does not run at this value" in first and "Converged" in second


@pytest.mark.parametrize("value", [-7.0, 0.0, 0.01, 0.5, 1.0, 30.0])
def test_the_saved_value_and_both_ends_are_among_the_positions(value):
    values, saved = positions(Slider(0, 1), value, 5)
    assert values[saved] == value and {0, 1} <= set(values) and values == sorted(set(values))


def test_a_map_has_the_colours_of_the_run():
    html = to_html(xor_graph(inputs=Grid(resolution=6)))
    assert Parsed(html).all("section")[1]["data-view"] == "paper"
    frame = packed(html)["frames"][0][-1]
    maps = {image["alt"]: image["src"] for image in Parsed(frame).all("img")}
    assert list(maps) == ["Mean of y", "Std paper's", "Std corrected", "Std routing"]
    shown = imread(io.BytesIO(base64.b64decode(maps["Std routing"].partition(",")[2])))[::-1].reshape(-1, 4)
    top = float(re.findall(r"<span>([^<]*)</span></div></figure>", frame)[-1])
    routing = np.sqrt(infer(xor_graph(5000, Grid(resolution=6))).corrected().routing("y"))
    np.testing.assert_allclose(shown, colormaps["viridis"](routing / top), atol=0.02)


def test_each_message_runs_from_its_sender_to_its_receiver(no_plots):
    graph = placed(xor_graph(inputs=[[0.2, 0.2]]))
    nodes = {node.id: np.array([node.x, node.y]) for node in build_scene(graph).nodes}
    hops = packed(to_html(graph))["replay"]["hops"]
    assert {hop["inside"] for hop in hops} == {True, False}
    for hop in (hop for hop in hops if not hop["inside"]):
        sender = nodes[hop["sender"].partition("/")[0]]
        assert np.linalg.norm(hop["points"][0] - sender) < np.linalg.norm(hop["points"][-1] - sender)


def test_a_fitted_graph_has_its_plots_both_ways():
    images = Parsed(to_html(applied_models()["nile"])).all("img")
    drawings = [unquote(image["src"].partition(",")[2]) for image in images]
    assert len(images) >= 4 and all(ElementTree.fromstring(svg).tag.endswith("svg") for svg in drawings)
    half = len(images) // 2
    assert [image["alt"] for image in images[:half]] == [image["alt"] for image in images[half:]]
    assert drawings[0] != drawings[half]


def test_names_and_notes_stay_text():
    note = "<img src=x onerror=alert(1)> &amp;"
    parsed = Parsed(to_html(replace(hostile_graph(), notes=(Note("note", note, (0, -200)),))))
    assert len(parsed.all("script")) == 2 and note in parsed.texts
    assert any(text.startswith(HOSTILE[0]) for text in parsed.texts)
    assert all(image["src"].startswith("data:image/") for image in parsed.all("img"))
    assert not [key for _, attributes in parsed.tags for key in attributes if key.startswith("on")]


def test_frames_are_thinned_to_fit_and_a_page_that_cannot_fit_is_refused(monkeypatch):
    graph = xor_graph(inputs=Grid(resolution=12))
    monkeypatch.setattr(page, "MAX_BYTES", len(to_html(graph).encode()) - 1)
    html = to_html(graph)
    [slider] = [field for field in Parsed(html).all("input") if "data-values" in field]
    assert len(packed(html)["frames"][0]) == int(slider["max"]) + 1 < 5
    assert slider["data-values"].split()[int(slider["value"])] == "10"
    monkeypatch.setattr(page, "MAX_BYTES", 1000)
    with pytest.raises(GraphError, match="smaller graph"):
        to_html(graph)


def test_it_can_be_cancelled():
    with pytest.raises(Cancelled):
        to_html(sliding(), cancelled=lambda: True)


def test_the_command_and_the_menu_give_the_same_page(no_plots, tmp_path, capsys):
    save(graph := placed(sliding()), tmp_path / "model.json")
    assert main(["export", str(tmp_path / "model.json"), "--to", "html"]) == 0
    visitor = Visitor(graph, results, export).settle()
    visitor.send("export.save", format="html")
    assert visitor.settle().downloads["sliding.html"].decode() == capsys.readouterr().out
    save(replace(graph, edges=graph.edges[1:]), tmp_path / "cut.json")
    assert main(["export", str(tmp_path / "cut.json"), "--to", "html"]) == 1
    assert "is open" in capsys.readouterr().err
