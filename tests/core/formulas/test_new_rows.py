"""Time moves in a forecast, and new rows are read as the fitted ones were."""

import numpy as np
import pandas as pd
import pytest

from core import GraphError
from core.document import dumps, loads
from core.formulas import fit, formula_graph, with_next_steps, with_rows
from core.tables import read_table


def noise(count, size=1.0, seed=0):
    return np.random.default_rng(seed).normal(0, size, count)


def test_a_seasonal_forecast_goes_on_with_its_season_and_trend():
    year, month = np.divmod(np.arange(63), 12)
    y = 5 * year + 10 * np.sin(month)
    frame = pd.DataFrame({"year": 2015 + year, "month": month + 1, "y": y + noise(63, 0.1)})
    ahead = fit("y ~ year + factor(month) + walk(year, month)", frame[:60]).forecast(3)
    assert ahead["mean"].tolist() == pytest.approx(y[60:], abs=0.5)
    assert "note" not in ahead


def test_only_columns_that_follow_from_the_time_move():
    days, count = pd.date_range("2023-01-01", periods=80), np.arange(80)
    frame = pd.DataFrame({"date": days, "n": count + 1.0, "name": days.day_name(), "price": noise(80)})
    frame = frame.assign(square=count**2.0, shift=np.sin(2 * np.pi * count / 5), after=1.0 * (count > 20))
    graph = formula_graph(
        "y ~ n + square + name + shift + price + after + walk(date)", frame[:70].assign(y=noise(70, 1, 1))
    )
    ahead = with_next_steps(graph, 10)
    for name in ("n", "square", "shift"):
        assert ahead.values[name].tolist() == pytest.approx(frame[name][70:].tolist(), abs=1e-9)
    assert ahead.values["name"].tolist() == frame["name"][70:].tolist()
    assert set(ahead.remarks.values()) == {"price, after held"}


def test_blank_future_rows_come_first_with_their_predictors():
    x = noise(33)
    frame = pd.DataFrame({"month": pd.date_range("2020-01", periods=33, freq="MS"), "x": x})
    frame["y"] = np.where(np.arange(33) < 30, 4 * x + noise(33, 0.05, 1), np.nan)
    fitted = fit("y ~ x + walk(month)", frame)
    ahead = fitted.forecast(4)
    assert ahead["month"].dt.month.tolist() == [7, 8, 9, 10] and ahead["note"].tolist() == ["", "", "", "x held"]
    assert ahead["mean"][:3].tolist() == pytest.approx(4 * x[30:], abs=0.2)
    assert with_next_steps(fitted.graph, 2).periods == ("2022-07", "2022-08")


@pytest.mark.parametrize("slip", ["2091-01-11", "2020-01-11", "1919-01-11"])
def test_a_mistyped_year_is_named(slip):
    rows = "".join(f"2019-01-{day:02},{day % 3}\n" for day in range(1, 29)).replace("2019-01-11", slip)
    with pytest.raises(GraphError, match=f"Row 12, column “date”: {slip} is far"):
        formula_graph("y ~ walk(date)", read_table(f"date,y\n{rows}".encode()))


@pytest.mark.parametrize("dated", [True, False])
def test_a_walk_at_uneven_times_spreads_with_the_time_that_has_passed(dated):
    days = np.sort(np.random.default_rng(3).choice(900, 70, replace=False))
    at = (lambda day: pd.Timestamp("2020-01-01") + pd.to_timedelta(day, "D")) if dated else (lambda day: day / 10)
    y = noise(900).cumsum()[days]
    later = at(days[-1] + np.array([25, 100]))
    ahead = fit("y ~ walk(t)", pd.DataFrame({"t": at(days), "y": y})).predict(pd.DataFrame({"t": later}))
    assert ahead["t"].tolist() == (list(later) if dated else pytest.approx(later))
    daily = np.mean(np.diff(y) ** 2 / np.diff(days))
    assert ahead["std"].tolist() == pytest.approx(np.sqrt(daily * np.array([25, 100])), rel=0.2)


def test_a_saved_graph_reads_separators_as_they_were_fitted():
    graph = formula_graph("y ~ area", read_table(b"area;y\n674;63,6\n2.103;216,9\n2.758;278,0\n1.630;162,6\n"))
    assert '"version": 3' in dumps(graph)
    for rows, meant in (
        (read_table(b"area\n1.200\n2.500\n"), [1200, 2500]),
        (pd.DataFrame({"area": [1.234]}), [1.234]),
    ):
        assert with_rows(loads(dumps(graph)), rows).values["area"].tolist() == meant


@pytest.mark.parametrize("formula", ["y ~ date", "y ~ walk(date)"])
def test_dates_are_read_in_the_fitted_order(formula):
    rows = "".join(f"{day:02}/01/2024,{day % 3}\n" for day in range(1, 29))
    graph = formula_graph(formula, read_table(f"date,y\n{rows}".encode()))
    read = with_rows(graph, read_table(b"date\n02/10/2024\n03/06/2024\n04/02/2024\n")).values["date"]
    assert read.dt.month.tolist() == [10, 6, 2]


@pytest.mark.parametrize("formula", ["y ~ 0 + site:treat", "y ~ site * treat"])
def test_a_cell_without_data_is_not_estimable(formula):
    cells = pd.DataFrame({"site": ["north", "north", "west", "west"], "treat": ["none", "spray"] * 2})
    frame = pd.concat([cells[:3]] * 5).assign(y=[1, 2, 5] * 5 + noise(15, 0.01))
    found = fit(formula, frame).predict(cells)
    assert found["mean"].tolist() == pytest.approx([1, 2, 5, np.nan], abs=0.05, nan_ok=True)
    assert found["note"].tolist() == ["", "", "", "not estimable"]


def test_a_level_without_an_outcome_is_not_estimable():
    frame = pd.DataFrame({"site": ["a", "b", "c"] * 4, "y": [1, 2, np.nan] * 4 + noise(12, 0.01)})
    assert fit("y ~ site", frame).predict(frame[:3])["note"].tolist() == ["", "", "not estimable"]


def test_predictions_keep_the_files_rows_and_columns_and_note_a_misspelt_group():
    frame = pd.DataFrame({"town": ["Leeds", "York", "Hull"] * 8, "x": noise(24), "y": noise(24, 1, 1)})
    found = fit("y ~ x + (1 | town)", frame).predict(read_table(b"id,x,town\n007,1,York\n008,,Hull\n009,2,Leds\n"))
    assert found.index.tolist() == [0, 2] and found["row"].tolist() == [2, 4] and found["id"].tolist() == ["007", "009"]
    assert found["note"].tolist() == ["", "new town"]
    assert "“Leds” is meant to be “Leeds”" in " ".join(found.attrs["notes"])


def test_predictions_keep_a_frames_index_as_released():
    fitted = fit("y ~ x", pd.DataFrame({"x": noise(24), "y": noise(24, 1, 1)}))
    for index in ([7, 3, 3], list("cab"), pd.date_range("2024-01-01", periods=3), range(3)):
        new = pd.DataFrame({"x": [1, np.nan, 2]}, index)
        found = fitted.predict(new)
        assert found.index.equals(new.index[[0, 2]]) and list(found) == ["x", "mean", "std", "low", "high"]
