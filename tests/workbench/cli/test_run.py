"""`run` and `check` with corrected figures, and with groups, time and text columns."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from core import Grid, Model, infer, save
from core.formulas import formula_graph
from demos.xor import xor_graph
from tests.layouts.examples import applied_models
from workbench.cli import main


@pytest.fixture
def run(tmp_path, capsys):
    def run(graph, *flags, table=None, command="run"):
        save(graph, tmp_path / "model.json")
        if table is not None:
            pd.DataFrame(table).to_csv(tmp_path / "table.csv", index=False)
            flags += ("--data", str(tmp_path / "table.csv"))
        status = main([command, str(tmp_path / "model.json"), *flags])
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in flags and not status else out + err

    return run


def correlated():
    m = Model()
    m.normal(y=(w := m.gaussian("w", dim=2, diagonal=True)), mu=0.0, tau=1.0)
    m.softdot(z=m.data("y", -1.0), w=w, phi=(1.0, 1.0), tau=20.0)
    return m.graph()


def test_the_text_is_corrected_and_says_so(run):
    lines = run(correlated()).splitlines()
    assert lines[1].split() == ["w[1]", "gaussian", "-0.5", "0.7"] and "Corrected by linear response" in lines[3]
    lines = run(correlated(), "--variational").splitlines()
    assert lines[1].split() == ["w[1]", "gaussian", "-0.49", "0.22"] and "variational" in lines[3]


def test_json_keeps_the_variational_beliefs_and_adds_the_corrected(run):
    report = run(correlated(), "--json")
    assert report["posteriors"]["w"]["var"] == pytest.approx([1 / 21] * 2)
    assert report["corrected"]["posteriors"]["w"]["var"] == pytest.approx([21 / 41] * 2, rel=1e-5)
    assert "corrected" not in run(correlated(), "--json", "--variational")


def test_a_blend_is_split_and_the_paper_rule_is_not_corrected(run):
    graph = xor_graph(inputs=Grid(resolution=3))
    y = run(graph, "--json")["corrected"]["posteriors"]["y"]
    np.testing.assert_allclose(np.add(y["noise_var"], y["routing_var"]), y["var"])
    assert run(graph).split()[:6] == ["variable", "family", "mean", "std", "noise", "routing"]
    assert "because the paper rule" in run(graph, "--link", "paper")
    corrected = run(graph, "--link", "paper", "--json")["corrected"]
    assert (corrected["applies"], corrected["posteriors"]) == (False, {})


def test_restarts_are_reported(run):
    assert "3 starts found only this optimum." in run(correlated(), "--restarts", "3")
    assert "restarts is 0" in run(correlated(), "--restarts", "0")


@pytest.mark.parametrize(("name", "graph"), applied_models().items())
def test_every_kind_of_model_is_checked_and_run(run, name, graph):
    assert run(graph, command="check").endswith("is proper.\n")
    report = run(graph, "--json")
    assert report["corrected"]["posteriors"].keys() == report["posteriors"].keys() == report["names"].keys()


def shops(known=False):
    m = Model()
    shop = m.index("shop", ["Ely", "Rye", "Ely"], "obs")
    usual = m.clamp("usual", [0.0, 100.0], "shop") if known else 0.0
    m.normal(y=(level := m.gaussian("level", "shop")), mu=usual, tau=1.0)
    m.normal(y=m.data("sales", [1.0, 2.0, 3.0], "obs"), mu=m.pick(level, shop), tau=1.0)
    return m.graph()


def test_another_table_brings_its_own_groups(run):
    report = run(shops(), "--json", table={"shop": ["Deal", "Rye", "Hove", "Deal"], "sales": [3, 8, 2, 6]})
    assert report["labels"] == {"shop": ["Deal", "Rye", "Hove"]}
    assert report["posteriors"]["level"]["mean"] == pytest.approx([3, 4, 1])


def test_values_that_stay_on_a_plate_of_groups_stay_with_their_groups(run):
    report = run(shops(known=True), "--json", table={"shop": ["Rye", "Ely"], "sales": [100, 2]})
    means = dict(zip(report["labels"]["shop"], report["posteriors"]["level"]["mean"], strict=True))
    assert means == pytest.approx({"Ely": 1, "Rye": 100})
    assert "Deal" in run(shops(known=True), table={"shop": ["Deal", "Ely"], "sales": [100, 2]})


def test_values_that_the_table_lacks_are_said_to_be_kept(run):
    assert "“shop” is not read from the table" in run(shops(), table={"sales": [4, 5, 6]})


def test_the_label_that_counts_as_yes_does_not_depend_on_the_new_table(run):
    m = Model()
    m.normal(y=(z := m.gaussian("z")), mu=0.0, tau=1.0)
    m.bernoulli(y=m.data("pet", ["cat", "dog"], "obs"), z=z)
    means = [run(m.graph(), "--json", table={"pet": [pet] * 5})["posteriors"]["z"]["mean"] for pet in ("cat", "dog")]
    assert means[0] == pytest.approx(-means[1]) and means[1] > 1
    assert "fish" in run(m.graph(), table={"pet": ["cat", "fish"]})


def test_a_labelled_chain_takes_the_new_rows_and_their_labels(run):
    m = Model()
    x = m.gaussian("x", "year")
    m.normal(y=x, mu=m.previous(x, "year", first=0.0), tau=1.0)
    m.normal(y=m.data("flow", [1.0, 2.0], "year"), mu=x, tau=1.0)
    graph = replace(m.graph(), labels={"year": ("1990", "1991")})
    report = run(graph, "--json", table={"year": [2001, 2002, 2003], "flow": [1, 2, 3]})
    assert (report["labels"], len(report["posteriors"]["x"]["mean"])) == ({"year": ["2001", "2002", "2003"]}, 3)
    assert run(graph, "--json", table={"flow": [1, 2]})["labels"] == {}


def test_a_formula_graph_on_another_table_gives_that_table_s_least_squares(run):
    def houses(seed, rows):
        random = np.random.default_rng(seed)
        area, town = random.uniform(50, 150, rows), random.choice(["Ely", "Rye"], rows)
        price = 100 + (2 + seed) * area + 30 * (town == "Rye") + random.normal(0, 5, rows)
        return pd.DataFrame({"area": area, "town": town, "price": price})

    graph, new = formula_graph("price ~ area + town", houses(0, 40)), houses(1, 55)
    report = run(graph, "--json", table=new)
    exact = np.linalg.lstsq(np.column_stack([np.ones(55), new.area, new.town == "Rye"]), new.price)[0]
    assert report["corrected"]["posteriors"]["coefficients"]["mean"] == pytest.approx(exact, rel=1e-3)
    assert report["components"]["coefficients"][:2] == ["Intercept", "area"]
    assert infer(graph)["coefficients"].mean[1] == pytest.approx(2, abs=0.1)


def test_a_warning_of_the_check_is_printed_with_the_posteriors(run):
    m = Model()
    y = m.data("y", [1, np.nan, np.nan], "time")
    m.normal(y=y, mu=m.previous(y, "time", first=0.0), tau=1)
    assert "factor-workbench: warning: " in (printed := run(m.graph())) and "left out and not predicted" in printed
    assert "warning" not in run(correlated())
