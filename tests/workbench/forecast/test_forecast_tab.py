import threading
from xml.etree import ElementTree

import numpy as np
import pytest

from core import Cancelled
from core.tables import csv_text, read_table
from tests.core.forecast.series import seasonal
from tests.workbench.visitor import REFUSED, Visitor
from workbench import forecast
from workbench.forecast.setup import example_csv

ROLES = ["time", "target", "expert", "expert", "expert", "expert", "feature", "feature"]


@pytest.fixture
def visitor():
    visitor = Visitor(None, forecast)
    visitor.send("shell.view", tab="forecast")
    visitor.upload("forecast.table", "demand.csv", example_csv())
    return visitor.settle()


def run(visitor, **settings):
    visitor.send("forecast.run", **{"roles": ROLES, "model": "dynamic", "compare": False, **settings})
    return visitor.settle().topic("forecast.result")


def download(visitor, what):
    visitor.send("forecast.download", what=what)
    return visitor.settle().downloads.popitem()[1]


def test_a_run_is_plotted_downloaded_and_applied_again(visitor):
    assert [column["role"] for column in visitor.topic("forecast.table")["columns"]] == ROLES
    result = run(visitor)
    table = read_table(download(visitor, "forecast"))
    mse = np.nanmean((table.numbers("mean") - table.numbers("demand")) ** 2)
    assert result["models"][0]["mse"] == pytest.approx(mse) == read_table(download(visitor, "scores")).numbers("mse")[0]
    band, truth, mean = (
        part.data_source.data for part in visitor.session.slots["forecast.forecast"][0].object.renderers
    )
    np.testing.assert_allclose(mean["value"], table.numbers("mean"))
    np.testing.assert_allclose(truth["value"], table.numbers("demand"))
    assert max(band["y"]) == pytest.approx(table.numbers("high95").max())

    visitor.upload("forecast.ensemble", "ensemble.json", download(visitor, "ensemble"), roles=ROLES)
    assert visitor.settle().topic("forecast.result")["fit_rows"] == 0
    again = read_table(download(visitor, "forecast"))
    np.testing.assert_allclose(again.numbers("mean")[-table.rows :], table.numbers("mean"))
    assert not visitor.errors


def test_a_raw_series_needs_only_a_horizon(visitor):
    visitor.upload("forecast.table", "series.csv", csv_text([["sales"], *seasonal(300)[:, None]]).encode())
    assert visitor.settle().topic("forecast.table")["columns"][0]["role"] == "target"
    result = run(visitor, roles=["target"], horizon=2, model="static", test_fraction=0)
    assert [expert["name"] for expert in result["experts"]] == ["DLinear", "NLinear", "NConv", "q10", "q90"]
    assert read_table(download(visitor, "forecast")).numbers("row").tolist() == [302, 303]


def test_bad_input_is_explained_and_loses_nothing(visitor):
    result = run(visitor, model="static")
    run(visitor, roles=["unused"] * 8)
    run(visitor, roles=ROLES[:3])
    run(visitor, roles=["expert", *ROLES[1:]])
    visitor.upload("forecast.table", "empty.csv", b"")
    visitor.settle().upload("forecast.ensemble", "saved.json", b"{}", roles=ROLES)
    assert visitor.settle().send("forecast.view", model="noisy") is REFUSED
    causes = [
        "No column is the target",
        "has changed",
        "Row 2, column “date”",
        "empty",
        "not a saved",
        "not been fitted",
    ]
    for error, cause in zip(visitor.errors, causes, strict=True):
        assert cause in error
    assert visitor.topic("forecast.result") == result
    assert visitor.topic("forecast.table")["name"] == "demand.csv"


def test_cancel_stops_the_fit(visitor, monkeypatch):
    from workbench.forecast import tab

    begun, go_on, stopped = threading.Event(), threading.Event(), []

    def held_up(*arguments, real=tab.compare, **options):
        begun.set()
        go_on.wait(60)
        try:
            return real(*arguments, **options)
        except Cancelled:
            stopped.append(True)
            raise

    monkeypatch.setattr(tab, "compare", held_up)
    visitor.send("forecast.run", roles=ROLES)
    assert begun.wait(60) and "forecast" in visitor.topic("shell.jobs")
    visitor.send("shell.cancel", key="forecast")
    go_on.set()
    assert visitor.settle().topic("forecast.result") is None
    assert stopped and not visitor.errors


def test_the_radar_gains_an_axis_for_each_table_compared(visitor, monkeypatch):
    from workbench.forecast import tab

    monkeypatch.setattr(tab, "MODELS", {name: tab.MODELS[name] for name in ("static", "equal")})
    for name in ("north", "south", "east"):
        visitor.upload("forecast.table", f"{name}.csv", example_csv())
        run(visitor.settle(), model="static", compare=True)
    visitor.send("forecast.download", what="radar")
    texts = set(ElementTree.fromstring(visitor.settle().downloads["radar.svg"]).itertext())
    assert {"north: demand", "east: demand", "Static  100%, 100%", "Equal weights  1%, 1%"} <= texts


def test_share_bands_are_corrected_unless_asked_otherwise_or_said_not_to_be(visitor):
    def width():
        band = visitor.session.slots["forecast.shares"][0].object.renderers[0].data_source.data["y"]
        return abs(np.diff(np.reshape(band, (2, -1)).mean(axis=1))[0])

    assert run(visitor)["bands"] == "corrected"
    corrected = width()
    visitor.send("forecast.view", model="dynamic", corrected=False)
    assert visitor.settle().topic("forecast.result")["bands"] == "variational" and width() < 0.7 * corrected
    result = run(visitor, paper=True)
    assert result["bands"] == "variational" and "paper's link rule" in result["why_uncorrected"]
    assert any("standardised" in note for note in result["notes"])


def test_a_code_for_missing_is_noted_and_can_be_ticked(visitor):
    wanted = run(visitor, model="static")["models"]
    visitor.upload("forecast.table", "coded.csv", example_csv().replace(b",,", b",-999,"))
    columns = visitor.settle().topic("forecast.table")["columns"]
    assert [column["role"] for column in columns] == ROLES and columns[1]["code"] == "-999"
    assert "tick “-999 is missing”" in run(visitor, model="static")["notes"][0]
    result = run(visitor, model="static", missing=[1])
    assert result["models"] == wanted and "-999" not in " ".join(result["notes"])
