import json
from pathlib import Path

import numpy as np
import pytest

from core.forecast import fit, score
from core.tables import csv_text, read_table
from tests.core.forecast.series import seasonal, shops, synthetic, vector_rows
from workbench.cli import main
from workbench.forecast.roles import Roles, guess_roles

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


def test_no_shares_are_printed_when_no_row_is_forecast(tmp_path, capsys):
    (tmp_path / "table.csv").write_text(text(columns()))
    assert main(["forecast", str(tmp_path / "table.csv"), *FLAGS, "--model", "static", "--test-fraction", "0"]) == 0
    assert capsys.readouterr().out == "Fitted on 100 rows; 0 rows forecast, 0 of them scored.\n"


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


def test_the_verdict_names_equal_weights_the_best_expert_and_static(forecast):
    report = forecast(columns(), *FLAGS, "--compare", "--paper", "--plots", "plots.pdf", "--radar", "radar.png")
    mse = {row["model"]: row["mse"] for row in report["models"]}
    for rival, name in [("equal", "that of equal weights"), ("best", "the best expert's"), ("static", "Static's")]:
        assert f"{1 - mse['dynamic'] / mse[rival]:.0%} below {name}" in report["verdict"]
    assert Path("plots.pdf").read_bytes()[:4] == b"%PDF" and Path("radar.png").read_bytes()[1:4] == b"PNG"


def test_a_saved_drifting_ensemble_takes_in_each_new_table(forecast):
    table = {"date": days(100), **columns()}
    flags = [*FLAGS[:4], "--model", "drifting", "--delay", "3"]
    forecast(table, *flags, "--test-fraction", "0.5", "--out", "whole.csv", "--save", "0.json")
    whole = read_table("whole.csv").numbers("mean")
    # The second table repeats some rows of the first, as a file that keeps growing does.
    for index, rows in enumerate([slice(50, 70), slice(60, 100)]):
        part = {name: values[rows] for name, values in table.items()}
        report = forecast(part, "--load", f"{index}.json", "--save", f"{index + 1}.json", "--out", "part.csv")
    np.testing.assert_allclose(read_table("part.csv").numbers("mean"), [*[np.nan] * 10, *whole[20:]])
    assert any("10 of the rows" in note for note in report["notes"])
    assert "--delay is for --model drifting" in forecast(table, *FLAGS, "--delay", "3")


def many(frame):
    return frame.assign(ds=frame.ds.dt.strftime("%Y-%m-%d")).to_dict("list")


@pytest.mark.parametrize("form", ["stacked", "by date", "own name", "numbered", "no dates", "repeats", "a capital"])
def test_many_series_are_found_and_each_has_its_own_scale(forecast, form):
    frame, flags = shops(), ["--target", "y", "--experts", "A,B", "--model", "static", "--out", "out.csv"]
    frame = {"by date": frame.sort_values("ds", kind="stable"), "repeats": frame.iloc[np.r_[:240, 5]]}.get(form, frame)
    table, column = many(frame), {"own name": "shop", "numbered": "no"}.get(form, "unique_id")
    names = table.pop("unique_id")
    table[column] = [len(name) + name.count("r") for name in names] if form == "numbered" else names
    if form == "a capital":
        names[3] = "Small"
    if form == "no dates":
        del table["ds"]
    report = forecast(table, *flags, *["--series-column", column] * (form == "numbered"))
    out = read_table("out.csv")
    assert report["fit_rows"] == 3 * 56 and out.text(column)[::24] == list(report["series"])
    np.testing.assert_allclose(out.numbers("std")[::24] / [0.1, 10, 1000], 0.95, rtol=0.3)
    assert [series["shares"]["A"] > 0.5 for series in report["series"].values()] == [True, True, False]


def test_many_raw_series_are_forecast_each_from_its_own_end(forecast):
    frame = shops()[["unique_id", "ds", "y"]].drop(index=[100, *range(230, 240)])
    flags = ["--target", "y", "--horizon", "3", "--model", "drifting", "--out", "out.csv"]
    report = forecast(many(frame), *flags, "--save", "saved.json")
    out = read_table("out.csv")
    future = np.isnan(out.numbers("y"))
    assert np.array(out.text("time"))[future][::3].tolist() == ["2024-03-21", "2024-03-21", "2024-03-11"]
    steps = np.array([80, 81, 82, 80, 81, 82, 70, 71, 72])
    in_units = out.numbers("mean")[future] / np.repeat([0.1, 10, 1000], 3)
    np.testing.assert_allclose(in_units, 100 + 20 * np.sin(2 * np.pi * steps / 7), atol=4)
    assert any(note.startswith("“middling”: ") and "2024-01-21" in note for note in report["notes"])
    forecast(many(frame), "--load", "saved.json", "--out", "again.csv")
    again = read_table("again.csv").numbers("mean")
    np.testing.assert_allclose(again[~np.isnan(again)], out.numbers("mean"))


def test_the_cutoffs_of_a_cross_validation_give_the_delay(forecast):
    table = many(shops(42)) | {"cutoff": [str(np.datetime64("2023-12-31") + day // 7 * 7) for day in range(42)] * 3}
    notes = forecast(table, "--target", "y", "--experts", "A,B", "--model", "drifting")["notes"]
    assert any("at least 7 rows old" in note for note in notes)
    notes = forecast(table, "--target", "y", "--experts", "A,B", "--model", "drifting", "--series-column", "")["notes"]
    assert any("at least 21 rows old" in note for note in notes)
    del table["cutoff"]
    notes = forecast(table, "--target", "y", "--experts", "A,B", "--model", "drifting", "--series-column", "")["notes"]
    assert any("at least 3 rows old" in note for note in notes)


def test_the_reference_file_of_many_series(forecast, shared):
    forecast(shared / "awkward" / "many_series.csv", "--target", "y", "--experts", "ModelA,ModelB", "--out", "out.csv")
    out = read_table("out.csv")
    small = np.array(out.text("unique_id")) == "small"
    assert (out.numbers("high95") - out.numbers("low95"))[small].mean() == pytest.approx(0.94, rel=0.25)


@pytest.mark.parametrize("flags", [FLAGS, ["--target", "y", "--horizon", "1", "--model", "static"]])
def test_a_code_for_missing_is_noted_and_can_be_named(forecast, flags):
    gaps = np.isin(np.arange(100), [5, 40, 90])
    coded, blank = (columns() | {"y": np.where(gaps, code, columns()["y"])} for code in (-999, np.nan))
    assert "“y” is -999 in 3 rows" in (note := forecast(coded, *flags)["notes"][0]) and "--missing y=-999" in note
    assert forecast(coded, *flags, "--missing", "y=-999") == forecast(blank, *flags)
    assert forecast(coded, *flags, "--missing", "-999") == forecast(blank, *flags)
    assert "takes a number" in forecast(coded, *flags, "--missing", "y")


def test_the_column_whose_last_rows_are_empty_is_guessed_to_be_the_target():
    table = {name: values for name, values in columns().items() if name in "ABCD"}
    table = {"Units sold": np.where(np.arange(100) < 94, columns()["y"], np.nan), **table}
    assert guess_roles(read_table(text(table).encode())).targets == ("Units sold",)
