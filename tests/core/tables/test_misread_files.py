"""Files that look ordinary, from the command line to the forecast."""

import json

import numpy as np
import pandas as pd
import pytest

from core.forecast.seasons import find_season
from core.tables import csv_text, read_table
from tests.core.tables.test_formats import xls
from workbench.cli import main

RANDOM = np.random.default_rng(0)
MONTHS = pd.date_range("2015-01-01", periods=60, freq="MS")
MONTHLY = (200 + np.arange(60) + np.tile(RANDOM.normal(0, 30, 12), 5) + RANDOM.normal(size=60)).round(1)
DAYS = pd.date_range("2023-01-02", periods=200).strftime("%F")
DAILY = (np.resize([100, 104, 110, 112, 130, 80, 60], 200) + RANDOM.normal(size=200)).round(2)
BLEND = ["--target", "sales", "--experts", "arima,ets,naive"]


@pytest.fixture
def forecast(tmp_path, capsys):
    """Gives the command's JSON with its download as "out", or its complaint."""

    def run(table, *flags):
        path = tmp_path / "table" if isinstance(table, dict | bytes) else table
        if isinstance(table, dict):
            table = csv_text([list(table), *zip(*table.values(), strict=True)]).encode()
        if isinstance(table, bytes):
            path.write_bytes(table)
        flags = flags if "--target" in flags else ("--target", "y", "--model", "static", *flags)
        status = main(["forecast", str(path), "--json", "--out", str(tmp_path / "out.csv"), *flags])
        out, err = capsys.readouterr()
        return err if status else json.loads(out) | {"out": read_table(tmp_path / "out.csv")}

    return run


@pytest.mark.parametrize(
    "parts", [{"month": "%b-%y"}, {"month": "%YM%m"}, {"year": "%Y", "month": "%m"}, {"date": "%Y%m%d"}], ids=str
)
def test_months_written_any_way_and_newest_first_give_one_dated_forecast(forecast, parts):
    clean = forecast({"month": MONTHS.strftime("%F"), "y": MONTHLY}, "--horizon", "2")
    columns = {name: MONTHS.strftime(form)[::-1] for name, form in parts.items()}
    report = forecast(columns | {"y": MONTHLY[::-1]}, "--horizon", "2")
    assert report["mse"] == clean["mse"]
    assert report["out"].text("time")[-3:] == ["2019-12-01", "2020-01-01", "2020-02-01"]


@pytest.mark.parametrize(
    ("name", "cells", "last"),
    [("year", range(1960, 2020), "2020"), ("period", [f"P{n}" for n in range(1, 61)], "P61"), ("t", range(60), "60")],
)
def test_times_written_as_numbers_are_in_the_download(forecast, name, cells, last):
    assert forecast({name: cells, "y": MONTHLY}, "--horizon", "1")["out"].text("time")[-1] == last


@pytest.mark.parametrize("times", [{"month": MONTHS.strftime("%F")}, {}], ids=["by the calendar", "by the values"])
def test_the_default_window_spans_the_season(forecast, times):
    report = forecast(times | {"y": MONTHLY}, "--horizon", "1")
    short = forecast(times | {"y": MONTHLY}, "--horizon", "1", "--window", "6")
    assert report["window"] == 12 and report["mse"] < short["mse"] / 10
    assert "The window of 6 rows misses the season of 12." in short["notes"]


def test_absent_days_are_empty_days(forecast):
    kept = np.arange(200) % 23 != 5
    absent = forecast({"date": DAYS[kept], "y": DAILY[kept]}, "--horizon", "7")
    empty = forecast({"date": DAYS, "y": np.where(kept, DAILY, np.nan)}, "--horizon", "7")
    assert absent["mse"] == empty["mse"] and "9 periods have no row, first 2023-01-07" in absent["notes"][0]
    assert absent["out"].text("time") == empty["out"].text("time")
    assert absent["out"].text("row").count("") == 2


def test_repeated_rows_count_once_unless_they_disagree(forecast):
    rows = np.sort(np.r_[:200, 10:200:19])
    report = forecast({"date": DAYS[rows], "y": DAILY[rows]}, "--horizon", "7")
    assert report["mse"] == forecast({"date": DAYS, "y": DAILY}, "--horizon", "7")["mse"]
    assert "10 rows left out" in report["notes"][0]
    changed = DAILY[rows] + (np.arange(len(rows)) == 11)
    assert "Rows 12 and 13 are both for 2023-01-12" in forecast({"date": DAYS[rows], "y": changed}, "--horizon", "7")


def test_a_total_is_not_forecast(forecast):
    periods = [f"P{n}" for n in range(1, 61)]
    report = forecast({"period": [*periods, ""], "y": [*MONTHLY, MONTHLY.sum().round(1)]}, "--horizon", "1")
    assert report["mse"] == forecast({"period": periods, "y": MONTHLY}, "--horizon", "1")["mse"]
    assert report["notes"][0] == "Row 62 was taken for a total and left out."


def test_the_sheet_and_the_time_columns_can_be_named(forecast):
    sheets = {name: [["y"], *(scale * MONTHLY[:, None]).tolist()] for name, scale in (("kg", 1), ("g", 1000))}
    first, second = (forecast(xls(sheets), "--horizon", "1", *flags) for flags in ((), ("--sheet", "g")))
    assert second["mse"] == forecast({"y": 1000 * MONTHLY}, "--horizon", "1")["mse"] != first["mse"]
    table = {"year": MONTHS.year[::-1], "month": MONTHS.month[::-1], "y": MONTHLY}
    assert forecast(table, "--horizon", "1", "--time-column", "")["mse"] == first["mse"]
    assert forecast(table, "--horizon", "1", "--time-column", "year,month")["forecast_times"][1] == "2020-01-01"


@pytest.mark.parametrize(
    ("values", "season"),
    [
        (MONTHLY, 12),
        (DAILY, 7),
        (np.sin(np.arange(300) * 2 * np.pi / 40), 40),
        (RANDOM.normal(size=300).cumsum(), None),
    ],
    ids=["months", "days", "a smooth wave", "a random walk"],
)
def test_a_season_is_found_without_a_calendar(values, season):
    assert find_season(values) == season


@pytest.mark.parametrize(
    ("name", "horizon", "mse"),
    [
        ("monthly_Jan-19", 12, 16.1),
        ("monthly_2019M01_newest_first", 12, 16.1),
        ("monthly_two_columns_newest_first", 12, 16.1),
        ("monthly", 1, 12.6),
        ("unlabelled_total", 1, 12.6),
        ("daily_absent_days", 7, 1.65),
        ("daily_repeated_rows", 7, 1.25),
    ],
)
def test_the_reference_series(forecast, shared, name, horizon, mse):
    report = forecast(shared / "awkward" / f"{name}.csv", "--target", "y", "--horizon", str(horizon))
    assert report["mse"] == pytest.approx(mse, rel=0.005)


def test_the_reference_tables(forecast, shared):
    names = (
        "currency_code",
        "total_in_german",
        "total_in_second_column",
        "subtotals",
        "percent_one_bare",
        "two_currencies",
    )
    clean, *totals, percent, currencies = (forecast(shared / "awkward" / f"{name}.csv", *BLEND) for name in names)
    assert all(report["mse"] == clean["mse"] and "left out" in report["notes"][0] for report in totals)
    assert "Row 52, column “sales”: “14.9294”" in percent and "Row 52, column “sales”: “€1492.94”" in currencies
