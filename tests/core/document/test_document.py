import json
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from core import Columns, Graph, GraphError, Model, Slider, check, infer, limits, load, save
from core.document import dumps, loads

VERSION_1 = Path(__file__).parent / "fixtures" / "version-1.json"
TEXT = VERSION_1.read_text(encoding="utf-8")


def test_a_version_1_file_opens_whole():
    graph = load(VERSION_1)
    first = graph.nodes[0]
    assert (graph.title, graph.link, graph.plates) == ("Every field of version 1", "paper", {"group": 2})
    assert (first.position, first.rotation, first.mirrored, graph.nodes[1].expanded) == ((10, -20), 1, True, True)
    assert graph.edges[0].route == ((1, 2),)
    assert graph.data["τ"].slider == Slider(1, 5000, log=True)
    assert graph.data["φ"].values.shape == (9, 3)
    assert graph.data["</script>"].columns == Columns(("A", "B"), where=("split", "fit"))
    assert np.isnan(graph.data["</script>"].values[0, 1])
    assert json.loads(dumps(graph)) == json.loads(TEXT)
    precision = [[5, -2, -2], [-2, 4, 0], [-2, 0, 5]]
    assert_allclose(infer(graph)["local"].mean, np.linalg.solve(precision, [0, 3, 9.5])[1:])


def test_a_version_2_file_opens_whole():
    path = VERSION_1.with_name("version-2.json")
    graph = load(path)
    assert graph.structured and graph.labels == {"day": ("Mon", "Tue", "Wed")}
    assert (graph.notes[0].text, graph.node["previous1"].along) == ("A <b>note</b>", "day")
    assert (graph.data["store"].labels, graph.data["store"].indexes) == (("north", "south"), "shop")
    assert graph.data["features"].components == ("log size", "big")
    assert json.loads(dumps(graph)) == json.loads(path.read_text(encoding="utf-8"))
    assert infer(graph).converged


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_a_file_resaved_in_another_encoding_opens(encoding):
    assert loads(TEXT.replace("\n", "\r\n").encode(encoding)) == load(VERSION_1)


def test_an_improper_graph_can_be_saved(tmp_path):
    graph = load(VERSION_1)
    broken = replace(graph, edges=graph.edges[3:]).with_values({"τ": np.inf})
    save(broken, tmp_path / "draft.json")
    assert load(tmp_path / "draft.json") == broken


def test_a_failed_save_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    path, graph = tmp_path / "model.json", load(VERSION_1)
    path.write_text("earlier")
    with pytest.raises(GraphError, match="Nothing was saved"):
        save(replace(graph, nodes=graph.nodes[1:]), path)

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match=r"model\.json"):
        save(graph, path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "earlier")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"version": 1', '"version": 4', "version is 4.*Upgrade"),
        ('"factor-workbench"', '"other"', "not a Factor Workbench document"),
        ('"link": "paper",', '"link": "paper"', "line 6, column 3"),
        ('"rotation": 1', '"rotation": "1"', r"nodes\[0\]\.rotation: expected a whole number"),
        ('"rotation": 1', '"turns": 1', r'nodes\[0\]: "turns" is not one of its fields'),
        ('["normal1", "mu"]', '["ghost", "mu"]', r"edges\[0\]\.ends\[1\]: there is no node “ghost”"),
        ('["normal1", "mu"]', '["normal1", "tau"]', "no free port “tau”"),
        ('"resolution": 3', '"resolution": 1000000', r"data\.φ\.grid\.resolution"),
        ("[3.0, 4.0, 2.5]", "[3.0, 4.0]", "rows differ in length"),
        ("[3.0, 4.0, 2.5]", '[3.0, "4", 2.5]', r"values\[1\]\[1\]: expected a number"),
        ('"low": 1', '"low": -1', "above 0 on a log scale"),
        ('"title"', '"link": "joint", "title"', "gives this name twice"),
        ('"plates": {', '"x": ' + "[" * 100_000, "nests too deeply"),
    ],
    ids=lambda text: text[:24],
)
def test_a_damaged_file_names_the_place(old, new, words):
    assert old in TEXT
    with pytest.raises(GraphError, match=words):
        loads(TEXT.replace(old, new, 1))


def test_a_word_that_contains_itself_is_refused():
    document = json.loads(TEXT)
    document["words"]["router"]["nodes"].append({"id": "again", "kind": "word", "word": "router"})
    with pytest.raises(GraphError, match="contains itself"):
        loads(json.dumps(document))


def test_a_file_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "DOCUMENT_BYTES", 1000)
    with pytest.raises(GraphError, match="is over"):
        load(VERSION_1)


def places(value):
    for key in range(len(value)) if isinstance(value, list) else value if isinstance(value, dict) else ():
        yield value, key
        yield from places(value[key])


ODDITIES = [None, True, 0, -1, 1.5, 10**400, 1e308, float("nan"), "", "a/b", "\ud800", "word", [], [[]], [1, [2]], {}]


@settings(max_examples=200)
@given(st.randoms(use_true_random=False))
def test_a_mutated_document_gives_a_graph_or_a_clear_error(random):
    document = json.loads(TEXT)
    spots = list(places(document))
    (holder, key), (source, other) = random.choice(spots), random.choice(spots)
    holder[key] = json.loads(json.dumps(random.choice([*ODDITIES, *[source[other]] * 8])))
    if random.random() < 0.2:
        del holder[key]
    content = json.dumps(document).encode()
    if random.random() < 0.1:
        cut = random.randrange(len(content))
        content = content[:cut] + random.randbytes(2) + content[cut + 1 :]
    try:
        graph = loads(content)
        assert loads(dumps(graph)) == graph
        assert all(problem.message for problem in check(graph))
        assert np.isfinite(infer(graph, iterations=1).free_energy).all()
    except GraphError as error:
        assert str(error).endswith(".")


def test_a_graph_too_large_to_draw_still_saves_and_runs(tmp_path):
    m, level = Model(), 0.0
    for index in range(limits.NODES // 2):
        m.normal(y=(following := m.gaussian(f"x{index}")), mu=level, tau=1, structured=True)
        level = following
    save(m.graph(), tmp_path / "walk.json")
    assert infer(load(tmp_path / "walk.json"))[level.name].var == pytest.approx(limits.NODES // 2)
    with pytest.raises(GraphError, match="too many to draw"):
        loads((tmp_path / "walk.json").read_bytes())


@pytest.mark.parametrize("part", [{"plates": {"obs": 10**12}}, {"notes": [{}] * 100_000}])
def test_a_document_past_a_limit_is_called_too_large(part):
    with pytest.raises(GraphError, match="is too large at"):
        loads(json.dumps(json.loads(dumps(Graph())) | part))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"title": "', '"title": "' + "x" * 3000, "title.*Shorten"),
        ('"resolution": 3', '"resolution": 501', "501 points a side"),
    ],
    ids=["text", "grid"],
)
def test_a_file_that_is_too_large_is_not_called_damaged(old, new, words):
    with pytest.raises(GraphError, match=f"^The document is too large at .*{words}"):
        loads(TEXT.replace(old, new, 1))
