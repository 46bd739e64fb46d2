"""The dialog's routing choices, their formulas, and the tree that grows."""

import json

import numpy as np
import pandas as pd
import pytest

from core import infer
from core.formulas import fit
from tests.workbench.visitor import Visitor
from workbench import modelling
from workbench.cli import main

RANDOM = np.random.default_rng(0)
TABLE = pd.DataFrame(RANDOM.uniform(-1, 1, (120, 4)), columns=["y", "a", "b", "c"]).assign(day=range(120))
TABLE["y"] = 2 * TABLE.a.abs() + 0.1 * RANDOM.normal(size=120)


@pytest.fixture
def visitor():
    visitor = Visitor(None, modelling)
    visitor.upload("modelling.table", "table.csv", TABLE.to_csv(index=False).encode())
    return visitor.settle()


@pytest.mark.parametrize(
    ("formula", "routing"),
    [
        ("y ~ a + c, route ~ a + b", "tree"),
        ("y ~ experts(b, c), route ~ a", "tree"),
        ("y ~ a, route ~ 1", "mixture"),
        ("y ~ a, route ~ markov(day)", "regimes"),
    ],
)
def test_the_choices_say_what_a_routed_formula_does(visitor, formula, routing):
    form = visitor.ask("modelling.write", formula=formula, family="normal", leaves=3)
    assert form["exact"] and (form["routing"], form["leaves"]) == (routing, 3)
    chosen = {key: form[key] for key in ("columns", "family", "routing", "leaves")}
    assert visitor.send("modelling.choose", **chosen)["formula"] == formula
    assert "error" not in visitor.settle().topic("modelling.verdict")


@pytest.mark.parametrize(("routing", "role"), [("tree", "Routing"), ("regimes", "Time")])
def test_a_routing_without_its_column_asks_for_it(visitor, routing, role):
    visitor.send("modelling.choose", columns={"y": {"role": "outcome"}}, family="normal", routing=routing)
    assert f"the role {role}" in visitor.topic("modelling.verdict")["error"]


def test_the_tree_is_shown_as_it_grows_and_can_be_cancelled(visitor):
    written, sizes = {"formula": "y ~ a, route ~ a", "family": "normal"}, []
    visitor.send("modelling.draw", **written)
    visitor.send("shell.cancel", key="modelling")
    assert not visitor.settle().session.graph.nodes and visitor.topic("modelling.growth") is None
    visitor.send("modelling.draw", **written)
    while not visitor.session.jobs.idle:
        visitor.loop.get(timeout=60)()
        if growth := visitor.topic("modelling.growth"):
            sizes.append(len(growth["tree"]))
    assert (sizes[0], sizes[-1]) == (0, 3) and visitor.topic("modelling.growth") is None
    grown = fit(written["formula"], TABLE).result.free_energy[-1]
    assert infer(visitor.session.graph).free_energy[-1] == pytest.approx(grown, abs=1e-3)


def test_the_command_line_takes_the_same_formula_and_a_number_of_leaves(tmp_path, capsys):
    TABLE.to_csv(path := tmp_path / "table.csv", index=False)
    assert main(["fit", str(path), "y ~ a, route ~ a", "--leaves", "3", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["leaves"] == 3 and "3,a" in printed["coefficients"]
