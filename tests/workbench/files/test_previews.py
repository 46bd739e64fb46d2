from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from core import Graph, Model
from core.graph.data import Columns
from demos.xor import xor_graph
from tests.workbench.visitor import Visitor
from workbench import files
from workbench.files.drafts import Arrays, write_header
from workbench.files.previews import summary


def regression(rows=3):
    m = Model()
    y = m.data("y", np.zeros(rows), "obs")
    m.softdot(z=y, w=m.gaussian("<w>", dim=2), phi=m.clamp("φ", np.ones((rows, 2)), "obs"), tau=1.0)
    graph = m.graph()
    columns = {"y": Columns(("price",)), "φ": Columns(("area",), constant=True)}
    return replace(graph, data={name: replace(data, columns=columns.get(name)) for name, data in graph.data.items()})


def previewed(header):
    visitor = Visitor(None, files)
    visitor.send("files.preview", draft="a", header=header)
    assert not visitor.settle().errors
    return dict(visitor.events)["files.preview"]


def test_a_summary_names_the_columns_the_sliders_and_the_factors():
    assert summary(regression()).startswith("price, area")
    assert summary(xor_graph(500)).startswith("τ = 500, ")
    assert "softdot ×3" in summary(xor_graph())
    assert summary(Graph()) == "Empty graph"


def test_a_draft_is_pictured_without_its_large_arrays():
    graph = regression(rows=5000)
    made = previewed(write_header(graph, Arrays().parts(graph)))
    assert made["summary"] == summary(graph)
    assert "φ" in ElementTree.fromstring(made["svg"]).itertext()


@pytest.mark.parametrize("header", ["", "{}", '{"document": "{", "arrays": []}'])
def test_a_damaged_draft_has_no_picture(header):
    assert previewed(header) == {"draft": "a", "summary": "", "svg": ""}
