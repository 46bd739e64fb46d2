import json

import numpy as np
import pytest

from demos.forecast import fit, score
from tests.demos.forecast.series import seasonal, synthetic, vector_rows
from workbench.cli import main
from workbench.forecast.roles import Roles, guess_roles
from workbench.tables import csv_text, read_table

ROWS = synthetic("regimes", 100)
FLAGS = ["--target", "y", "--experts", "A,B,C,D", "--features", "f*", "--model", "dynamic"]


def columns():
    names = ["y", *"ABCD", "f1", "f2", "f3"]
    values = np.vstack([ROWS.targets.T, ROWS.predictions[:, :, 0], ROWS.features.T])
    return dict(zip(names, values, strict=True))


def days(count):
    return [str(day) for day in np.datetime64("2024-01-01") + np.arange(count)]


def text(table):
    return csv_text([list(table), *zip(*table.values(), strict=True)])


@pytest.fixture
def forecast(tmp_path, capsys, monkeypatch):
    """Runs the command on a table, and gives its JSON, or its one line of complaint."""
    monkeypatch.chdir(tmp_path)

    def run(table, *flags):
        if isinstance(table, dict):
            (tmp_path / "table.csv").write_text(text(table), encoding="utf-8")
        status = main(["forecast", "table.csv" if isinstance(table, dict) else str(table), "--json", *flags])
        out, err = capsys.readouterr()
        if status:
            assert not out and err.count("\n") == 1
        return err if status else json.loads(out)

    return run


@pytest.fixture(scope="module")
def expected():
    return score(fit(ROWS[:70], "dynamic").predict(ROWS[70:]), ROWS.targets[70:])


@pytest.mark.parametrize("form", ["plain", "marked", "three parts", "newest first"])
def test_the_scores_are_those_of_the_library(forecast, expected, form):
    table = columns()
    if form == "marked":
        table["split"] = [" Fit"] * 70 + ["TEST"] * 30
    elif form == "three parts":
        table = {name: [*values[:9] + 5, *values] for name, values in table.items()}
        table["set"] = ["train"] * 9 + ["val"] * 70 + ["test"] * 30
    elif form == "newest first":
        table = {name: values[::-1] for name, values in (table | {"day": days(100)}).items()}
    report = forecast(table, *FLAGS)
    assert (report["fit_rows"], report["test_rows"]) == (70, 30)
    for metric in ("mse", "mae", "nll", "coverage95"):
        assert [report[metric], *report["intervals"][metric]] == pytest.approx(getattr(expected, metric))


def test_empty_targets_get_a_forecast_and_a_saved_ensemble_repeats_it(forecast):
    table = {"day": days(100)} | columns()
    table["y"][[3, 98, 99]] = np.nan
    forecast(table, *FLAGS, "--out", "first.csv", "--save", "saved.json")
    first = read_table("first.csv")
    assert first.names[:7] == ("row", "time", "y", "mean", "std", "low95", "high95")
    assert first.numbers("row")[[0, -1]].tolist() == [5, 101]
    assert np.isfinite(first.numbers("mean")).all() and np.isnan(first.numbers("y")).sum() == 3
    later = {name.lower(): values[-2:] for name, values in reversed(table.items()) if name != "y"}
    assert forecast(later, "--load", "saved.json", "--out", "second.csv")["mse"] is None
    for name in ("mean", "std", "share A"):
        np.testing.assert_allclose(read_table("second.csv").numbers(name), first.numbers(name)[-2:])


def test_changing_the_test_rows_targets_changes_nothing_that_was_fitted(forecast, tmp_path):
    table = columns()
    before = forecast(table, *FLAGS[:-2], "--save", "before.json")
    table["y"][70:] += 100
    after = forecast(table, *FLAGS[:-2], "--save", "after.json")
    assert (tmp_path / "before.json").read_text() == (tmp_path / "after.json").read_text()
    assert after["model"] == "auto" and after["shares"] == before["shares"] and after["mse"] > 1000 * before["mse"]


@pytest.mark.parametrize(("targets", "experts"), [(("north", "south"), "a,B"), (("y_1", "y_2"), "A_*,B_*")])
def test_a_vector_target(forecast, targets, experts):
    rows = vector_rows(100)
    table = dict(zip(targets, rows.targets.T, strict=True))
    for name, predictions in zip("AB", rows.predictions, strict=False):
        table |= {f"{name}_{target.removeprefix('y_')}": predictions[:, d] for d, target in enumerate(targets)}
    report = forecast(table, "--target", ",".join(targets), "--experts", experts, "--model", "equal")
    assert list(report["shares"]) == ["A", "B"]
    assert report["mse"] == pytest.approx(((rows.predictions[:2].mean(axis=0) - rows.targets)[70:] ** 2).mean())


def test_a_raw_series_is_forecast_past_its_end(forecast):
    months = [str(month) for month in np.datetime64("1990-01") + np.arange(300)]
    table = {"month": months, "sales": seasonal(300)}
    report = forecast(table, "--target", "sales", "--horizon", "3", "--out", "first.csv", "--save", "saved.json")
    assert report["mse"] < 2.5 and report["coverage95"] > 0.85
    first = read_table("first.csv")
    assert first.text("time")[-4:] == ["2014-12-01", "2015-01-01", "2015-02-01", "2015-03-01"]
    np.testing.assert_allclose(first.numbers("sales")[-5:-3], table["sales"][-2:])
    np.testing.assert_allclose(first.numbers("mean")[-3:], [50, 55, 58.7], atol=1.5)
    forecast({name: values[-40:] for name, values in table.items()}, "--load", "saved.json", "--out", "second.csv")
    np.testing.assert_allclose(read_table("second.csv").numbers("mean")[-3:], first.numbers("mean")[-3:])


def test_the_comparison_is_printed_as_a_table(tmp_path, capsys):
    (tmp_path / "table.csv").write_text(text(columns()))
    assert main(["forecast", str(tmp_path / "table.csv"), *FLAGS, "--compare", "--paper"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[0] == "Fitted on 70 rows; 30 rows forecast, 30 of them scored."
    assert [line.split()[0] for line in lines[1:5]] == ["model", "Dynamic", "Auto", "Static"]
    assert "Static" in lines[13] and lines[14].startswith("Mean shares: A ")


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        ({}, ["--target", "y"], "--experts, or give --horizon"),
        ({}, [*FLAGS, "--horizon", "2"], "--experts does not go with --horizon"),
        ({}, [*FLAGS, "--out", "table.csv"], "would be overwritten"),
        ({}, [*FLAGS, "--out", "absent/out.csv"], "no folder"),
        ({}, [*FLAGS, "--test-fraction", "2"], "Choose 0 to 0.9"),
        ({}, [*FLAGS, "--model", "magic"], "no model “magic”"),
        ({}, [*FLAGS, "--features", "y"], "“y” is the target"),
        ({}, [*FLAGS, "--experts", "A,E"], "no column “E”"),
        ({}, [*FLAGS, "--target", "y,f1"], "“A” has no column for the target “y”"),
        ({}, ["--load", "table.csv"], "named twice"),
        ({"B": [1, 2, "oops", *range(97)]}, FLAGS, "Row 4, column “B”: “oops” is not a number"),
        ({"split": ["fit"] * 70 + ["tset"] + ["test"] * 29}, FLAGS, "Row 72, column “split”: “tset”"),
    ],
)
def test_a_failure_is_one_line_that_names_its_cause(forecast, change, flags, message):
    assert message in forecast(columns() | change, *flags)


def test_roles_are_guessed_from_names_and_values():
    level = np.linspace(100, 200, 100)
    table = {"id": range(100), "day": days(100), "Actual": level, "ours": level + ROWS.features[:, 0]}
    table |= {"theirs": level + 9, "rain": ROWS.features[:, 1], "note": ["none given"] * 100}
    assert guess_roles(read_table(text(table).encode())) == Roles(
        ("Actual",), ("ours", "theirs"), ("rain",), None, "day"
    )
    series = {"rain": ROWS.features[:, 1], "level": level}
    assert guess_roles(read_table(text(series).encode())) == Roles(("level",), (), ("rain",))


@pytest.mark.parametrize(
    ("name", "times", "order"),
    [
        ("Date", [int(day.replace("-", "")) for day in days(100)], np.random.default_rng(0).permutation(100)),
        ("date", 45292 + np.arange(100), np.arange(100)[::-1]),
        ("Year", 1900 + np.arange(100), np.arange(100)[::-1]),
        ("day", np.arange(100) % 7, np.arange(100)),
    ],
    ids=["compact", "spreadsheet's count", "years", "weekday"],
)
def test_dates_written_as_numbers_order_the_rows(forecast, expected, name, times, order):
    table = {key: np.array(values)[order] for key, values in (columns() | {name: times}).items()}
    assert forecast(table, *FLAGS)["mse"] == pytest.approx(expected.mse.value)
    roles = guess_roles(read_table(text(table).encode()))
    assert (roles.time == name) == (name not in roles.features + roles.experts) == (name != "day")


def test_a_pattern_leaves_out_dates_written_as_numbers(forecast, expected):
    table = columns() | {"date": 45292 + np.arange(100)}
    report = forecast(table, "--target", "y", "--experts", "A,B,C,D", "--features", "*", "--model", "dynamic")
    assert report["mse"] == pytest.approx(expected.mse.value)
