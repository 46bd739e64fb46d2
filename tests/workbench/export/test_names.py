"""Scripts and tables call a variable what the app calls it."""

import csv
import io
import json
import runpy
from dataclasses import replace

import pytest

from core import Model, infer
from workbench.cli.run import as_json
from workbench.editor.words import make_word
from workbench.export.formats import FORMATS

SHOWN = "precision of demand"


@pytest.fixture(scope="module")
def wrapped():
    """An unnamed precision inside a word, and its key."""
    m = Model()
    m.gamma(gamma=(tau := m.precision("tau")), alpha=2.0, beta=1.0)
    m.normal(y=m.data("demand", [1.0, -1.0], "obs"), mu=0.0, tau=tau)
    graph = m.graph()
    graph = replace(graph, edges=tuple(replace(edge, name="") for edge in graph.edges))
    graph, use = make_word(graph, [node.id for node in graph.nodes if node.kind in ("gamma", "normal")], "noise")
    (key,) = infer(graph)
    assert key.startswith(f"{use}/")
    return graph, key


def test_the_script_builds_and_prints_the_shown_name(wrapped, tmp_path, capsys):
    graph, key = wrapped
    (script := tmp_path / "model.py").write_text(text := FORMATS["python"].write(graph), encoding="utf-8")
    assert f'precision_of_demand = model.precision("{SHOWN}")' in text and key not in text
    runpy.run_path(str(script), run_name="__main__")
    assert f"{SHOWN} mean 1.5" in capsys.readouterr().out


def test_the_table_has_the_shown_name_and_the_key_that_json_keeps(wrapped):
    graph, key = wrapped
    (row,) = csv.DictReader(io.StringIO(FORMATS["csv"].write(graph)))
    assert (row["variable"], row["key"]) == (SHOWN, key)
    assert list(json.loads(as_json(infer(graph), graph))["posteriors"]) == [key]
