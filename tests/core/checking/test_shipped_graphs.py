"""The warnings about copies and read-outs do not cry wolf on any graph that the workbench makes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from core import check
from core.document import load
from core.forecast import graphs
from core.formulas import formula_graph
from core.tables import read_table
from demos.examples import EXAMPLES
from demos.lessons import gallery
from demos.teaching import Choice
from demos.xor import xor_graph
from tests.layouts.examples import applied_models, built_in
from tests.workbench.plots import category_models

RANDOM = np.random.default_rng(0)


def lessons():
    for lesson in gallery().values():
        yield lesson.graph
        for step in lesson.steps:
            yield (graph := lesson.graph_at(step))
            for choice in (control for control in step.controls if isinstance(control, Choice)):
                yield from (choice.write(graph, option) for option in choice.options)


def formulas():
    for example in EXAMPLES.values():
        yield formula_graph(example.formula, read_table(example.path), example.family)
    table = pd.DataFrame({name: RANDOM.normal(size=24) for name in "yxab"})
    table = table.assign(g=list("pqrs") * 6, k=list("uvw") * 8, t=range(24), yes=[0, 1] * 12)
    for formula in ("y ~ x + (1 + x | g)", "y ~ s(x), noise ~ x", "y ~ walk(t)", "k ~ x"):
        yield formula_graph(formula, table)
    for formula in ("y ~ x, route ~ x", "yes ~ x, route ~ x"):
        yield from (formula_graph(formula, table, leaves=leaves) for leaves in (2, 4))
    yield formula_graph("y ~ experts(a, b), route ~ x", table)


def forecasts():
    experts, features, y = RANDOM.normal(size=(3, 8)), RANDOM.normal(size=(8, 2)), RANDOM.normal(size=8)
    for targets in (y, None):
        yield graphs.static_graph(experts, targets)
        yield graphs.guarded_graph(experts, features, targets)
        for link in ("joint", "paper"):
            yield from (graphs.gated_graph(experts, features, targets, noisy=n, link=link) for n in (False, True))
    yield graphs.drifting_graph(experts, y, np.zeros(3), 1.0, 10.0)
    yield graphs.drift_step_graph(np.zeros(3), np.ones(3), experts)
    yield graphs.many_series_graph(experts, y, list("ab") * 4)


def released():
    return map(load, (Path(__file__).parents[2] / "release" / "saved").glob("*/graphs/*.json"))


def others():
    yield from (xor_graph(), *built_in().values(), *applied_models().values())
    yield from (category_models.sprinkler(), category_models.coin(), category_models.umbrellas(["yes", None, "no"]))
    yield from (category_models.mixture(RANDOM.normal(size=(9, 2))), category_models.hidden_markov(np.arange(9.0)))


@pytest.mark.parametrize("source", [lessons, formulas, forecasts, released, others])
def test_no_false_warning(source):
    problems = [(graph.title, check(graph)) for graph in source()]
    assert len(problems) > 5
    assert [(title, str(p)) for title, found in problems for p in found if p.code in ("alike-copies", "cut-off")] == []
