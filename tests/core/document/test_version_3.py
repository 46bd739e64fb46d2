from pathlib import Path

import numpy as np
import pytest

from core import GraphError, infer, load
from core.document import dumps, loads
from tests.layouts.categories import sprinkler, with_categories

FIXTURE = Path(__file__).parent / "fixtures" / "version-3.json"


@pytest.mark.parametrize("name", with_categories())
def test_round_trip(name):
    graph = with_categories()[name]
    text = dumps(graph)
    assert '"version": 3' in text and dumps(loads(text)) == text
    assert (loads(text).nodes, loads(text).edges) == (graph.nodes, graph.edges)
    assert np.array_equal(infer(loads(text), iterations=2).free_energy, infer(graph, iterations=2).free_energy)


def test_the_fixture_opens_whole():
    assert load(FIXTURE) == sprinkler(loopy=True).with_evidence({"wet": "yes"})


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[0.4, 0.6]", '[0.4, "0.6"]', r"nodes\[0\]\.table\[1\]: expected a number"),
        ("[0.4, 0.6]", "1", r"nodes\[0\]\.table: expected a list"),
        ("[0.3, 0.7]", "[0.3]", r"nodes\[1\]\.table: its rows differ"),
        ('"wet": "yes"', '"wet": 1', r"evidence\.wet: expected text"),
        ('"loopy": true', '"loopy": 1', "loopy: expected true or false"),
        ('"states": "rain"', '"states": 2', r"states: expected text"),
        ('"given2"', '"given11"', "no free port “given11”"),
    ],
)
def test_damage_is_named(old, new, words):
    with pytest.raises(GraphError, match=words):
        loads(FIXTURE.read_text("utf-8").replace(old, new, 1))
