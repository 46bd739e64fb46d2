import numpy as np
import pandas as pd
import pytest

from core import check, infer
from core.forecast import ForecastError, Rows, fit, from_series, load_ensemble, score
from core.forecast.saving import ensemble_text
from tests.core.forecast.series import shops

FRAME = shops(600)
EARLY, LATE = FRAME[FRAME.ds < "2024-10-27"], FRAME[FRAME.ds >= "2024-10-27"]


@pytest.mark.parametrize("model", ["auto", "static", "dynamic", "drifting", "equal", "best"])
def test_each_series_has_intervals_of_its_own_size_and_they_survive_saving(model):
    ensemble = fit(EARLY, model)
    forecast = ensemble.predict(LATE)
    ratios = (((forecast.mean - LATE.y) / forecast.std) ** 2).groupby(LATE.unique_id).mean()
    assert ratios.max() < 1.6 * ratios.min()
    if model != "dynamic":  # Run to convergence it is too sure of a single series as well.
        assert ratios.between(0.55, 1.6).all()
    if model != "equal":
        trust = pd.Series(forecast.shares[0], LATE.unique_id).groupby(level=0).mean()
        assert trust.small > 0.75 and trust.middling > 0.75 and trust.large < 0.3
    loaded = load_ensemble(ensemble_text(ensemble).encode()).predict(LATE)
    np.testing.assert_allclose([loaded.mean, loaded.std], [forecast.mean, forecast.std])


def test_a_series_unit_changes_nothing_else():
    def in_grams(frame):
        return frame.assign(**{name: frame[name] * np.where(frame.unique_id == "small", 1e6, 1) for name in "yAB"})

    before, after = (fit(change(EARLY), "static").predict(change(LATE)) for change in (lambda rows: rows, in_grams))
    np.testing.assert_allclose(after.std / before.std, np.where(LATE.unique_id == "small", 1e6, 1), rtol=1e-6)


@pytest.mark.parametrize("model", ["static", "drifting"])
def test_a_short_series_and_a_new_one_borrow_the_others_trust(model):
    agreeing = pd.concat([shops(40, seed).query("unique_id == 'small'").assign(unique_id=seed) for seed in range(8)])
    # On its own, this series would trust B nine times as much as A.
    short = pd.DataFrame({"unique_id": "short", "ds": agreeing.ds[:2], "y": 50.0, "A": 51.5, "B": 49.5})
    asked = pd.DataFrame({"unique_id": ["short", "new"], "A": [50.0, 5000.0], "B": [51.0, 5100.0]})
    forecast = fit(pd.concat([agreeing, short]), model).predict(asked)
    assert (forecast.shares[0] > 0.7).all()
    assert 25 < forecast.std[1] < 100 and "“new”" in forecast.notes[0]


def test_the_graphs_are_proper_and_say_what_the_ensemble_learned():
    static, drifting = fit(EARLY, "static"), fit(EARLY, "drifting")
    z = infer(static.series_graph(EARLY))["z"].mean
    shares = static.predict(LATE[::300]).shares
    np.testing.assert_allclose(shares, np.exp(z) / np.exp(z).sum(axis=0), atol=0.02)
    assert not [problem for problem in check(drifting.graph(EARLY)) if problem.severity == "error"]


def test_raw_series_train_one_set_of_experts_and_a_new_one_can_use_them():
    series = {name: group.y for name, group in FRAME.groupby("unique_id")}
    split = from_series(series, horizon=2)
    assert split.future.series.tolist() == ["large"] * 2 + ["middling"] * 2 + ["small"] * 2
    ensemble = load_ensemble(ensemble_text(fit(split.fit, "static", experts=split.experts)).encode())
    rows = ensemble.experts.rows({"new": 7 * series["small"] + 1000})
    assert np.nanstd(ensemble.predict(rows).mean - rows.targets[:, 0]) < 7 * 0.1 * 2


def test_rows_that_name_no_series_are_refused():
    with pytest.raises(ForecastError, match="fitted to many series"):
        fit(EARLY, "equal").predict(Rows([[1.0], [2.0]]))
    with pytest.raises(ForecastError, match="Row 4 belongs to no series"):
        fit(EARLY.assign(unique_id=EARLY.unique_id.mask(EARLY.index == 3)))


def test_that_series_differ_in_size_does_not_widen_a_scores_interval():
    forecast = fit(EARLY, "static").predict(LATE)
    squared = ((forecast.mean - LATE.y) ** 2).groupby(LATE.unique_id)
    stratified = np.sqrt((squared.var() * squared.size()).sum()) / len(LATE)
    mse = score(forecast, LATE.y, LATE.unique_id).mse
    assert mse.high - mse.value == pytest.approx(1.96 * stratified, rel=0.2)
