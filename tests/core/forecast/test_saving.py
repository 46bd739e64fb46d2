import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core.forecast import MODELS, ForecastError, Rows, fit, load_ensemble, save_ensemble
from core.forecast.saving import ensemble_text
from tests.core.forecast.series import vector_rows

VERSION_1, VERSION_2, VERSION_3 = (Path(__file__).parent / f"version-{number}" for number in (1, 2, 3))
AUTO = (VERSION_1 / "auto.json").read_bytes()


@pytest.mark.parametrize("model", [model for model in MODELS if model != "moe-big"])
def test_a_saved_ensemble_forecasts_the_same(model, tmp_path):
    rows = vector_rows(60)
    ensemble = fit(rows, model, paper=model.startswith("noisy"))
    save_ensemble(ensemble, tmp_path / "saved.json")
    loaded = load_ensemble(tmp_path / "saved.json")
    before, after = ensemble.predict(rows), loaded.predict(rows)
    for part in ("mean", "std", "shares", "score_std"):
        np.testing.assert_allclose(getattr(after, part), getattr(before, part), rtol=1e-12, atol=1e-14)
    assert (loaded.notes, loaded.expert_names) == (ensemble.notes, ensemble.expert_names)


@pytest.mark.parametrize("folder", [VERSION_1, VERSION_2], ids=lambda folder: folder.name)
def test_saved_files_open_and_forecast_as_they_did_and_can_be_saved_again(folder, tmp_path):
    recorded = json.loads((folder / "forecasts.json").read_text())
    for name, expected in recorded["forecasts"].items():
        save_ensemble(load_ensemble(folder / f"{name}.json"), tmp_path / "again.json")
        ensemble = load_ensemble(tmp_path / "again.json")
        experts = ensemble.experts
        rows = (
            experts.rows(recorded["series"]) if experts else Rows(recorded["predictions"], None, recorded["features"])
        )
        forecast = ensemble.predict(rows)
        np.testing.assert_allclose([forecast.mean, forecast.std], expected, rtol=1e-6, err_msg=name)


def test_saved_files_of_many_series_forecast_as_they_did():
    recorded = json.loads((VERSION_3 / "forecasts.json").read_text())
    for name, expected in recorded["forecasts"].items():
        forecast = load_ensemble(VERSION_3 / f"{name}.json").predict(pd.DataFrame(recorded["rows"]))
        np.testing.assert_allclose([forecast.mean, forecast.std], expected, rtol=1e-6, err_msg=name)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (AUTO[:300], "stops being JSON at line"),
        (b"[1, 2]", "not a saved ensemble"),
        (b"[" * 100_000, "not a saved ensemble"),
        (AUTO.replace(b'"version": 1', b'"version": 4'), "saved as version 4"),
        (AUTO.replace(b'"w cov"', b'"other"'), "'w cov' is missing"),
        (AUTO.replace(b'"wind"', b'"wind", "rain"'), "does not fit the names"),
    ],
    ids=range(6),
)
def test_a_file_that_cannot_be_used_is_explained(content, message):
    with pytest.raises(ForecastError, match=message):
        load_ensemble(content)


FILES = [VERSION_2 / "auto.json", *(VERSION_1 / f"{name}.json" for name in ("auto", "noisy", "moe", "series"))]
FILES += [VERSION_3 / f"{name}.json" for name in ("drifting", "best", "static")]
VALUES = st.sampled_from([None, -1, 0, 3, 1e308, 10**400, "x", "\ud800", [], [0], [9, 9], {}, True, float("nan")])


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(FILES), st.lists(st.integers(0, 99), min_size=1, max_size=6), VALUES)
def test_a_mutated_file_gives_an_ensemble_or_a_clear_error(file, path, value):
    document = parent = json.loads(file.read_text())
    # Most of a file is its arrays, so most mutations go there.
    inner = document if path[0] % 3 == 0 else document["experts"] or document["state"]
    inner = document.get("series", inner) if path[0] % 6 == 1 else inner
    for step in path:
        if isinstance(inner, dict | list) and inner:
            parent, key = inner, list(inner)[step % len(inner)] if isinstance(inner, dict) else step % len(inner)
            inner = parent[key]
    parent[key] = value
    try:
        assert load_ensemble(json.dumps(document).encode()).parameters > 0
    except ForecastError as error:
        assert str(error).endswith(".")


def test_an_ensemble_that_is_too_large_is_not_called_damaged():
    document = json.loads(ensemble_text(fit(vector_rows(), "equal"))) | {"feature_names": ["f"] * 5001}
    with pytest.raises(ForecastError, match="is too large: it has 5,001"):
        load_ensemble(json.dumps(document).encode())
