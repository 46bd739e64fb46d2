import base64
import json
from dataclasses import replace

import numpy as np
import pytest

from core import Data, Graph, Node
from core.document import dumps, loads
from demos.xor import xor_graph
from layouts import placed
from tests.workbench.visitor import Visitor
from workbench import files, limits

XOR = placed(xor_graph())
ROWS = np.random.default_rng(0).normal(size=(40_000, 2))
ROWS[5] = np.nan, np.inf
LARGE = Graph((Node("y", "observation", "y", position=(0, 0)),), data={"y": Data(ROWS, ("obs",))}, title="Large")


@pytest.fixture
def visitor():
    return Visitor(XOR, files)


def retitle(visitor, title):
    visitor.session.edit(replace(visitor.session.graph, title=title), "Title")


def state(visitor):
    return visitor.settle().topic("files.document")["state"]


def drafts(visitor):
    return [value for event, value in visitor.settle().events if event == "files.draft"]


def keep(visitor):
    """What the page does: the draft, and the bytes that it would store."""
    visitor.send("files.keep")
    draft = drafts(visitor)[-1]
    content = draft["header"].encode() + b"\n"
    for part in draft["arrays"]:
        array = b""
        while chunk := visitor.send("files.chunk", key=part["key"], start=len(array) // 8):
            array += base64.b64decode(chunk)
        content += array
    return draft, content


def restore(visitor, content, **context):
    visitor.upload("files.restore", "Work", content, **{"draft": None, "state": "opened", **context})
    return visitor.settle().session.graph


def test_a_download_opens_whole_under_a_safe_name(visitor):
    retitle(visitor, "../τ₁ </script>")
    assert state(visitor) == "changed"
    visitor.send("files.download")
    assert state(visitor) == "downloaded"
    other = Visitor(None, files)
    other.upload("files.open", "a.json", visitor.downloads["τ₁-script.json"])
    assert other.settle().session.graph == visitor.session.graph


def test_a_file_without_a_layout_gets_one(visitor):
    visitor.upload("files.open", "a.json", dumps(Graph((Node("a", "exp"),))).encode())
    assert [node.position is not None for node in visitor.settle().session.graph.nodes] == [True]


@pytest.mark.parametrize(
    ("text", "place"),
    [
        (dumps(XOR).replace('"version": 1', '"version": 99'), "version is 99"),
        (dumps(XOR).replace('"title":', '"title"'), "line 4, column 11"),
        (dumps(XOR).replace('"link": "joint"', '"link": 3'), "damaged at link"),
        ("", "line 1"),
    ],
    ids=["newer", "syntax", "field", "empty"],
)
def test_a_bad_file_names_the_place_and_changes_nothing(visitor, text, place):
    visitor.upload("files.open", "bad.json", text.encode())
    (error,) = visitor.settle().errors
    assert "“bad.json”" in error
    assert place in error
    assert visitor.session.graph is XOR
    assert not visitor.session.history.past


def test_any_opening_hands_the_browser_the_work_that_it_replaces(visitor):
    retitle(visitor, "Mine")
    mine = visitor.session.graph
    visitor.session.open(Graph(), "Open a lesson")
    (left,) = drafts(visitor)
    assert (left["closed"], left["state"]) == (True, "changed")
    assert loads(json.loads(left["header"])["document"]) == mine
    visitor.session.undo()
    resumed, _ = keep(visitor)
    assert (resumed["id"], resumed["closed"], resumed["state"]) == (left["id"], False, "changed")


def test_a_graph_that_is_as_it_was_opened_is_not_work(visitor):
    retitle(visitor, "Mine")
    visitor.session.undo()
    visitor.send("files.new")
    assert (drafts(visitor), visitor.session.graph) == ([], Graph(structured=True))


def test_large_data_is_kept_exactly_and_sent_only_once(visitor):
    visitor.session.open(LARGE, "Open")
    first, content = keep(visitor)
    assert len(first["header"]) < 1000
    later = Visitor(XOR, files)
    assert restore(later, content, draft=first["id"], state="changed") == LARGE
    retitle(later, "Renamed")
    second, _ = keep(later)
    assert (second["id"], second["arrays"]) == (first["id"], first["arrays"])
    assert visitor.send("files.chunk", key="another visitor's", start=0) is None


def test_large_data_keeps_its_labels_and_component_names():
    data = {
        "town": Data.of_labels(["Ely", "Ayr", None] * 500, ("obs",), indexes="place"),
        "φ": Data(np.ones((1500, 2)), ("obs",), components=("Intercept", "area")),
    }
    graph = Graph(data=data, title="Towns")
    assert restore(Visitor(XOR, files), keep(Visitor(graph, files))[1]) == graph


def test_a_draft_too_large_to_come_back_is_marked(monkeypatch):
    visitor = Visitor(LARGE, files)
    assert keep(visitor)[0]["fits"]
    monkeypatch.setattr(limits, "UPLOAD_BYTES", ROWS.nbytes)
    assert not keep(visitor)[0]["fits"]


def test_work_restored_within_a_lesson_does_not_replace_the_document(visitor):
    retitle(visitor, "Mine")
    later = Visitor(XOR, files)
    assert restore(later, keep(visitor)[1], in_lesson=True, state="changed").title == "Mine"
    assert (later.session.opened, state(later)) == (0, "changed")


def test_a_version_1_draft_still_opens(visitor):
    data = {"y": {"plates": ["obs"], "values": 0}}
    document = json.dumps({"format": "factor-workbench", "version": 1, "nodes": [], "edges": [], "data": data})
    header = json.dumps({"version": 1, "document": document, "arrays": [{"name": "y", "key": "k", "shape": [2]}]})
    content = header.encode() + b"\n" + bytes.fromhex("000000000000f03f0000000000000040")
    assert restore(visitor, content) == Graph(data={"y": Data([1, 2], ("obs",))})


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: content[:-8],
        lambda content: content[:50],
        lambda content: content.replace(b'"version":1', b'"version":2'),
        lambda content: content.replace(b"[40000,2]", b"[200000000,200000000]"),
        lambda content: content.replace(b'"name":"y"', b'"name":"x"'),
    ],
)
def test_a_damaged_draft_changes_nothing(visitor, damage):
    _, content = keep(Visitor(LARGE, files))
    assert restore(visitor, damage(content)) is XOR
    assert "Could not open your work on “Work”" in visitor.errors[0]
