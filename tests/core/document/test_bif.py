import gzip
import json
from dataclasses import replace

import numpy as np
import pytest

from core import GraphError, check, infer, load, save
from core.document import bif, read_file

LAWN = """\
network lawn {
}
variable rain {
  type discrete [ 2 ] { None, Wet/Cold };
}
variable hose {
  type discrete [ 3 ] { <5, 5-7.5, >=7.5 };
}
variable wet {
  type discrete [ 2 ] { yes, no };
}
probability ( rain ) {
  table 0.8, 0.2;
}
probability ( hose ) {
  table 0.5, 0.3, 0.2;
}
probability ( wet | rain, hose ) {
  (None, <5) 0.0, 1.0;
  (Wet/Cold, <5) 0.7, 0.3;
  (None, 5-7.5) 0.4, 0.6;
  (Wet/Cold, 5-7.5) 0.9, 0.1;
  (None, >=7.5) 0.9, 0.1;
  (Wet/Cold, >=7.5) 0.9, 0.1;
}
"""
HEAD = LAWN[: LAWN.index("probability ( wet")]


def read(text):
    return read_file("lawn.bif", text if isinstance(text, bytes) else text.encode())


def test_a_network_follows_bayes_rule():
    graph = read(LAWN)
    assert (graph.title, graph.labels["hose"]) == ("lawn", ("<5", "5-7.5", ">=7.5"))
    dry, rainy = 0.8 * (0.3 * 0.4 + 0.2 * 0.9), 0.2 * (0.5 * 0.7 + 0.5 * 0.9)
    result = infer(graph.with_evidence({"wet": "yes"}))
    assert result["rain"].states == ("None", "Wet/Cold")
    assert result["rain"].probabilities == pytest.approx(np.array([dry, rainy]) / (dry + rainy))


SPELLINGS = {
    "windows": b"\xef\xbb\xbf" + LAWN.replace("\n", "\r\n").encode(),
    "utf-16": LAWN.encode("utf-16"),
    "gzip": gzip.compress(LAWN.encode()),
    "tight": LAWN.replace("\n", "").replace(", ", ",").replace(" [ ", "[").replace(" ] ", "]"),
    "comments": "/* a {\n b */" + LAWN.replace(";\n", "; // it's \"so\n"),
    "properties": LAWN.replace("{\n", '{\n property "a; b";\n property position = (1, 2) http://x ;\n'),
    "default": HEAD + "probability (wet | rain, hose) { default .9 .1; (None <5) 0 1; (Wet/Cold,<5) .7,.3;"
    '("None", "5-7.5") 4e-1, .6; }',
    "table": HEAD + 'probability ("wet" "rain" "hose") { table 0 .4 .9 .7 .9 .9 1 .6 .1 .3 .1 .1; }',
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_other_spellings_give_the_same_graph(spelling):
    assert read(SPELLINGS[spelling]) == read(LAWN)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("[ 3 ]", "[ 4 ]", "line 7: “hose” declares 4 states and names 3"),
        ("yes, no", "yes, yes", "line 10: two states"),
        ("discrete [ 3 ]", "continuous", "line 7: “hose” is not discrete"),
        ("variable wet", "variable rain", "line 9: “rain” is declared a second time"),
        ("0.8, 0.2;", "0.8, 0.2", "line 14: expected a probability or “;”, found “}”"),
        ("0.8, 0.2", "0,8, 0,2", "line 13: “rain” needs 2 probabilities here, and has 4"),
        ("0.8, 0.2", "0.8, nan", "line 13: expected a probability"),
        ("0.8, 0.2", "-0.2, 1.2", "line 13: a probability of “rain” is -0.2"),
        ("0.7, 0.3", "0.7, 0.2", "line 20: probabilities of “wet” add up to 0.9"),
        ("(None, <5)", "(None, <6)", "line 19: “<6” is not a state of “hose”. Choose from: <5"),
        ("(None, <5)", "(None)", "line 19: the row names 1 states for 2"),
        ("(None, >=7.5)", "(None, <5)", "line 23: these probabilities of “wet” were given before"),
        ("  (None, 5-7.5) 0.4, 0.6;\n", "", r"line 18: “wet” has no row \(None, 5-7.5\)"),
        ("| rain,", "| snow,", "line 18: “snow” is not declared"),
        ("( hose ) {\n  table", "( hose | wet ) {\n  default", "is its own ancestor"),
        ("probability ( rain ) {\n  table 0.8, 0.2;\n}", "", "line 3: “rain” has no probabilities"),
        ("variable wet", "/* variable wet", "line 9: a quotation or a comment is never closed"),
        ("  table 0.8", "  property x\n  table 0.8", "line 13: a property has no end"),
        ("network lawn", "<?xml?><BIF>", "it is XML"),
    ],
)
def test_damage_is_named_with_its_line(old, new, words):
    with pytest.raises(GraphError, match=words):
        read(LAWN.replace(old, new))


def test_a_file_cut_anywhere_is_refused():
    for whole in (LAWN.strip().encode(), SPELLINGS["gzip"]):
        for length in range(len(whole)):
            with pytest.raises(GraphError, match="BIF"):
                read(whole[:length])


def test_small_files_cannot_unfold_past_the_limits(monkeypatch):
    states = ", ".join(map(str, range(10)))
    text = "".join(f"variable {name} {{ type discrete [10] {{ {states} }}; }}" for name in "abcdefghi")
    with pytest.raises(GraphError, match="over 5,000,000 numbers"):
        read(text + "probability (a | b, c, d, e, f, g, h, i) { default 1 0 0 0 0 0 0 0 0 0; }")
    monkeypatch.setattr(bif, "MAX_BYTES", 2**20)
    with pytest.raises(GraphError, match="over 1 MiB"):
        read(gzip.compress(b" " * 2**21))


def test_a_document_opens_whatever_it_is_called(tmp_path):
    save(read(LAWN), tmp_path / "saved.bif")
    assert load(tmp_path / "saved.bif") == read(LAWN) == read_file("lawn.txt", LAWN.encode())


@pytest.mark.parametrize("name", ["asia", "alarm", "insurance", "hepar2", "andes"])
def test_reference_networks(shared, name):
    truth = json.loads((shared / "networks" / f"{name}.json").read_text())
    result = infer(load(shared / "networks" / f"{name}.bif").with_evidence(truth["evidence"]))
    assert -result.free_energy[-1] == pytest.approx(truth["log_evidence"], abs=1e-5)
    for variable, expected in truth["posterior"].items():
        belief = result[variable]
        assert dict(zip(belief.states, belief.probabilities, strict=True)) == pytest.approx(expected, abs=1e-5)


def test_a_network_too_large_for_an_exact_belief_runs_by_what_is_offered(shared):
    graph = load(shared / "networks" / "munin1.bif.gz")
    (problem,) = check(graph)
    assert "mean field" in problem.message and "loopy" in problem.message
    for offered in (replace(graph, structured=False), replace(graph, loopy=True)):
        result = infer(offered, iterations=3)
        assert len(result) == 186 and np.isfinite(result.free_energy[-1])
        assert all(belief.probabilities.sum() == pytest.approx(1) for belief in result.values())
