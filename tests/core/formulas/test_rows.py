from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from core import GraphError, Model, infer
from core.document import dumps, loads
from core.formulas import formula_graph, input_columns, row_values, with_next_steps, with_rows, with_sweep
from core.structure import resolve
from core.tables import read_table


@pytest.fixture(scope="module")
def shops():
    random = np.random.default_rng(5)
    frame = pd.DataFrame({"x": random.uniform(1, 9, 90), "z": random.normal(50, 5, 90)})
    frame["town"], frame["shop"] = random.choice(["b", "a", "c"], 90), random.choice(list("pqrstuvw"), 90)
    frame["month"] = np.repeat(pd.date_range("2020-01-31", periods=30, freq="ME"), 3)
    return frame.assign(y=np.exp(np.sin(frame.x) + 0.02 * frame.z + random.normal(0, 0.2, 90)))


FORMULA = "log(y) ~ s(x, 6) + scale(z) * town + (1 + log(x) | town:shop) + walk(month), noise ~ z"


def test_a_saved_graph_turns_some_of_its_own_rows_into_the_same_values(shops):
    graph = formula_graph(FORMULA, shops)
    again = loads(dumps(graph))
    assert again == graph and '"version": 3' in dumps(graph)
    chosen = [70, 3, 41]
    extended = with_rows(again, shops.iloc[chosen, ::-1])
    for name, data in graph.data.items():
        if data.plates and name != "log(y)":
            assert extended.graph.data[name].values[extended.rows] == pytest.approx(data.values[chosen], abs=1e-12)
    assert np.isnan(extended.graph.data["log(y)"].values[extended.rows]).all()
    assert extended.truth["log(y)"] == pytest.approx(np.log(shops.y[chosen]))


def test_the_raw_columns_come_back_from_the_graph(shops):
    values = row_values(resolve(loads(dumps(formula_graph(FORMULA, shops)))))
    for name in ("x", "y", "z", "town", "shop"):
        assert values[name].tolist() == shops[name].tolist()
    assert values.month.dt.strftime("%Y-%m").tolist() == shops.month.dt.strftime("%Y-%m").tolist()


def test_a_new_group_has_the_spread_of_all_groups_and_changes_no_fit(shops):
    graph = formula_graph("y ~ x + (1 | shop)", shops.assign(y=shops.y + 3 * shops.shop.map("pqrstuvw".index)))
    before = infer(graph)
    extended = with_rows(graph, pd.DataFrame({"x": [2.0, 2.0, np.nan], "shop": ["p", "new", "p"]}))
    after = infer(extended.graph, start=before)
    assert list(extended.values.index) == [0, 1] and len(extended.notes) == 2
    assert after["coefficients"].mean == pytest.approx(before["coefficients"].mean, rel=1e-5)
    at = np.array([1.0, 2.0])
    spread = at @ before["coefficients"].cov @ at + 1 / before["shop effect precision"].mean
    assert after["y"].mean[-1] == pytest.approx(at @ before["coefficients"].mean, rel=1e-5)
    assert after["y"].var[-1] == pytest.approx(spread + 1 / before["noise precision"].mean, rel=1e-4)


def test_an_unknown_category_or_an_impossible_log_names_its_cell(shops):
    graph = formula_graph("y ~ log(x) + town", shops)
    with pytest.raises(GraphError, match="Row 3, column “town”: “d” is a category that"):
        with_rows(graph, read_table(b"x,town\n1,a\n2,d\n"))
    with pytest.raises(GraphError, match="Row 2, column “x”: “0” has no logarithm"):
        with_rows(graph, read_table(b"x,town\n0,a\n2,b\n"))


def test_later_times_fall_into_their_periods_however_they_are_written(shops):
    graph = formula_graph("y ~ walk(month)", shops)
    steps = with_next_steps(graph, 4)
    assert resolve(steps.graph).labels["month"][-4:] == ("2022-07", "2022-08", "2022-09", "2022-10")
    later = with_rows(graph, read_table(b"month,note\n15 Oct 2022,a\n1 Jul 2022,b\n"))
    assert later.graph.data["month"].values[later.rows].tolist() == [33, 30]
    assert infer(later.graph)["y"].var[-2:] == pytest.approx(infer(steps.graph)["y"].var[[-1, -4]], rel=1e-4)
    with pytest.raises(GraphError, match="before 2020-01"):
        with_rows(graph, read_table(b"month,note\n2019-05-01,a\n"))


def test_a_sweep_holds_the_other_columns_typical(shops):
    graph = formula_graph(FORMULA, shops)
    assert set(input_columns(resolve(graph))) == {"x", "z", "town", "shop", "month"}
    swept = with_sweep(graph, "x", 5, held={"town": "c"}).values
    assert swept.x.tolist() == pytest.approx(np.linspace(shops.x.min(), shops.x.max(), 5))
    assert set(swept.z) == {shops.z.sort_values().iloc[44]} and set(swept.town) == {"c"}
    assert set(swept.shop) == {"a new shop"}
    assert sorted(with_sweep(graph, "town").values.town) == ["a", "b", "c"]


def chain(labels=None):
    m = Model()
    if labels:
        m.plate("time", labels)
    y, x = m.data("y", [1.0, 2.0, 4.0], "time"), m.gaussian("x", "time")
    m.normal(x, m.previous(x, "time", first=0.0), 1.0)
    m.normal(y, x, 2.0)
    return m.graph()


@pytest.mark.parametrize("labels", [None, ["2023-Q3", "2023-Q4", "2024-Q1"]])
def test_a_hand_built_chain_gains_one_step_variance_with_each_step(labels):
    extended = with_next_steps(chain(labels), 3)
    last = infer(chain())["x"]
    predicted = infer(extended.graph)["y"]
    assert predicted.mean[extended.rows] == pytest.approx([last.mean[-1]] * 3)
    assert predicted.var[extended.rows] == pytest.approx(last.var[-1] + np.arange(1, 4) + 0.5)
    assert extended.graph.labels["time"][-1] == ("2024-Q4" if labels else "6")


def test_hand_built_data_takes_the_columns_of_its_own_names():
    m = Model()
    m.plate("expert", ["A", "B"])
    m.normal(m.data("y", [1.0, 2.0], "obs"), m.data("f", [[1.0, 2.5], [0.0, 2.0]], ("expert", "obs")), 1.0)
    extended = with_rows(replace(m.graph(), plates={"obs": 2}), pd.DataFrame({"B": [5.0], "A": [3.0]}))
    assert infer(extended.graph)["y"].mean[-1] == pytest.approx(4.0)
    with pytest.raises(GraphError, match="no chain"):
        with_next_steps(m.graph(), 3)
