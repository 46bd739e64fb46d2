"""Every export, and the commands, on graphs with categories."""

import csv
import io
import json
from dataclasses import replace

import numpy as np
import pytest

from core import GraphError, Model, infer
from core.document import read_file
from core.structure import resolve
from tests.layouts.categories import random_network, sprinkler, with_categories
from tests.workbench.export.julia import value_of
from workbench.cli import main
from workbench.export.factorisation import factorisation
from workbench.export.formats import FORMATS
from workbench.files.links import read_link, write_link

GRAPHS = with_categories()


def exported(kind, name):
    return FORMATS[kind].write(GRAPHS[name])


def assert_same_beliefs(graph, again):
    first, second = infer(graph), infer(again)
    assert set(first) == set(second)
    assert second.free_energy[-1] == pytest.approx(first.free_energy[-1], abs=1e-9)
    for name in first:
        assert second[name].mean == pytest.approx(first[name].mean, abs=1e-9)
        assert second.structure.variables[name].states == first.structure.variables[name].states


@pytest.mark.parametrize("name", GRAPHS)
def test_the_script_gives_the_same_beliefs(name, capsys):
    scope = {"__name__": "__main__"}
    exec(exported("python", name), scope)
    assert "converged: True" in capsys.readouterr().out
    assert_same_beliefs(GRAPHS[name], scope["build"]())


def test_a_link_keeps_tables_and_evidence():
    assert read_link(write_link(GRAPHS["loopy"])) == GRAPHS["loopy"]


def awkward_names(state="a, b"):
    m = Model('The "title" {')
    m.table(first := m.category("x (1)", [state, "// c", "table"]), p=[0.1, 0.2, 0.7])
    m.table(m.category("property", ["only one"]), first, [[1], [1], [1]])
    return m.graph()


@pytest.mark.parametrize("graph", [sprinkler(), random_network(12, 0), awkward_names()])
def test_bif_round_trip(graph):
    again = read_file("x.bif", FORMATS["bif"].write(graph).encode())
    assert [node.table for node in again.nodes] == [node.table for node in graph.nodes]
    assert_same_beliefs(graph, again)


@pytest.mark.parametrize(
    ("kind", "graph", "words"),
    [
        ("bif", GRAPHS["parity"], "potential .* is not a table"),
        ("bif", GRAPHS["chain"], "repeated on the plate “day”"),
        ("bif", awkward_names('5"'), "cannot hold the name"),
        ("rxinfer", GRAPHS["parity"], "no node for the potential"),
        ("rxinfer", GRAPHS["trials"], "has trials"),
        ("rxinfer", GRAPHS["gaps"], "partly missing"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(kind, graph, words):
    with pytest.raises(GraphError, match=words):
        FORMATS[kind].write(graph)


def test_rxinfer_refuses_a_gate_that_it_has_no_node_for():
    m = Model()
    m.categorical(z := m.category("z", 2, "obs"), [0.5, 0.5])
    m.normal(mean := m.gaussian("mean", "z"), 0, 1)
    m.normal(m.data("y", [0.0, 5.0], "obs"), m.pick(mean, z), 1)
    with pytest.raises(GraphError, match="mean together with its precision"):
        FORMATS["rxinfer"].write(m.graph())


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("loopy", ["wet ~ DiscreteTransition(rain, wet_table, hose)", "μ(hose) = vague(Categorical, 3)"]),
        ("coin", ["bias ~ Beta(2.0, 1.0)", "heads[i] ~ Bernoulli(bias)"]),
        ("mixture", ["Lambda[j] ~ Wishart(3.0, inv(R))", "y[i] ~ NormalMixture(switch = z[i], m = mu, p = Lambda)"]),
        ("markov", ["s[t] ~ DiscreteTransition(x_1, A)", "q(s_0, A, mu, tau, s) = q(s_0, s)q(A)q(mu)q(tau)"]),
    ],
)
def test_rxinfer_statements(name, lines):
    assert set(lines) <= {line.strip() for line in exported("rxinfer", name).splitlines()}


def test_rxinfer_gets_tables_with_the_output_first_and_states_as_unit_vectors():
    def value(name, identifier):
        lines = exported("rxinfer", name).splitlines()
        return value_of(next(line.split(" = ", 1)[1] for line in lines if line.startswith(f"{identifier} = ")))[0]

    assert value("sprinkler", "wet_table")[:, 0, 2] == pytest.approx([0.2, 0.8])
    assert value("sprinkler", "hose").tolist() == [0, 0, 1]
    assert np.array_equal(value("die", "throw"), [[0, 0, 1], [1, 0, 0], [np.nan] * 3, [0, 0, 1]], equal_nan=True)


def test_the_factorisation_shows_evidence_and_which_categories_share_a_belief():
    assert r"[\mathit{wet} = \mathrm{{yes}}]" in factorisation(resolve(GRAPHS["loopy"])).latex
    assert factorisation(resolve(GRAPHS["parity"])).posterior == ["q(a, b, c)"]
    assert factorisation(resolve(replace(GRAPHS["parity"], structured=False))).posterior == ["q(a)", "q(b)", "q(c)"]
    assert "q(z_{i})" in factorisation(resolve(GRAPHS["mixture"])).posterior
    assert "q(s_{0}, s)" in factorisation(resolve(GRAPHS["markov"])).posterior


def test_the_csv_names_states_and_places_matrix_entries():
    rows = list(csv.DictReader(io.StringIO(exported("csv", "die"))))
    means = {row["component label"]: float(row["variational mean"]) for row in rows if row["variable"] == "p"}
    assert means == pytest.approx({"low": 2 / 9, "middle": 2 / 9, "high": 5 / 9})
    belief = infer(GRAPHS["mixture"])["Λ"]
    rows = [row for row in csv.DictReader(io.StringIO(exported("csv", "mixture"))) if row["variable"] == "Λ"]
    assert len(rows) == 8
    for row in rows:
        at = tuple(int(row[key]) - 1 for key in ("cluster index", "component", "column"))
        assert (float(row["variational mean"]), float(row["df"])) == (belief.mean[at], belief.df[at[0]])


def test_the_commands_take_bif_and_evidence(tmp_path, capsys):
    (path := tmp_path / "lawn.bif").write_text(FORMATS["bif"].write(sprinkler()))
    assert main(["run", str(path), "--evidence", "hose=>=5", "--method", "loopy", "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["evidence"], report["loopy"]) == ({"hose": ">=5"}, True)
    assert report["posteriors"]["rain"]["states"] == ["no", "yes"]
    assert report["posteriors"]["rain"]["probabilities"] == pytest.approx([0.8, 0.2])
    assert main(["check", str(path), "--evidence", "wet=soaked"]) == 1
    assert "Choose from: no, yes" in capsys.readouterr().out


def test_the_web_page_lists_states_and_marks_evidence():
    page = exported("html", "sprinkler")
    assert "hose[&gt;=5]" in page and ">&gt;=5</text>" in page
