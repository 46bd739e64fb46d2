import numpy as np
import pytest

from core.forecast import ForecastError, fit, from_series
from core.forecast.saving import ensemble_text
from tests.core.forecast.series import seasonal


def errors(rows):
    return dict(zip(rows.expert_names, ((rows.predictions - rows.targets) ** 2).mean(axis=(1, 2)), strict=True))


def test_a_target_is_the_value_a_horizon_after_its_window():
    split = from_series(np.arange(200.0), horizon=7, window=10, features="lags")
    rows = split.fit + split.test
    newest = rows.features[:, 0] * split.experts.spread + split.experts.centre
    np.testing.assert_allclose(rows.targets[:, 0], newest + 7)
    assert (len(split.fit), len(split.test), rows.targets[-1, 0]) == (37, 37, 199)
    assert np.isnan(split.future.targets).all()
    np.testing.assert_allclose(split.future.predictions[1, :, 0], np.arange(200, 207), atol=1e-3)


def test_the_experts_learn_a_season_in_the_series_own_units():
    split = from_series(seasonal(), horizon=5)
    assert all(errors(split.test)[name] < 2.5 for name in ("DLinear", "NLinear", "NConv"))
    np.testing.assert_allclose(split.test.predictions[3:, 0, 0], [41, 59], atol=1)


def test_gaps_and_vector_targets():
    series = np.column_stack([seasonal(), 1e6 * seasonal()[::-1]])
    series[::37, 0] = np.nan
    split = from_series(series, horizon=3, covariates=np.ones(600))
    assert np.isfinite(split.test.predictions).all() and np.isfinite(split.test.features).all()
    assert 0 < (~split.test.known).sum() < 5
    relative = (split.test.predictions[0] - split.test.targets) / [1, 1e6]
    assert (np.nanmean(relative**2, axis=0) < 2.5).all()


def test_changing_the_test_rows_targets_changes_nothing_that_was_fitted():
    def fitted(series):
        split = from_series(series, horizon=5)
        return ensemble_text(fit(split.fit, experts=split.experts)), len(split.test)

    series = seasonal()
    before, tested = fitted(series)
    series[-tested:] = 1e4
    assert fitted(series)[0] == before
    series[-tested - 1] += 1
    assert fitted(series)[0] != before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizon": 0}, "horizon of 1 to"),
        ({"horizon": 590}, "has 600 rows"),
        ({"horizon": 1, "features": "fft"}, "no “fft” features"),
        ({"horizon": 1, "fractions": (1, 0, 0)}, "three shares"),
        ({"horizon": 1, "covariates": np.ones(3)}, "same rows"),
    ],
)
def test_impossible_options_are_explained(options, message):
    with pytest.raises(ForecastError, match=message):
        from_series(seasonal(), **options)


def test_the_neural_experts_learn_and_the_vae_keeps_the_season(monkeypatch):
    pytest.importorskip("jax", reason="needs the neural extra")
    pytest.importorskip("optax", reason="needs the neural extra")
    monkeypatch.setattr("core.forecast.neural.EPOCHS", 15)
    monkeypatch.setattr("core.forecast.neural.LEARNING_RATE", 0.01)
    test = from_series(seasonal(1000), horizon=3, window=12, neural=True).test
    assert max(errors(test)["CNN"], errors(test)["LSTM"]) < 0.1 * test.targets.var()
    assert test.features.shape[1] == 64
    inputs = np.column_stack([np.ones(len(test)), test.features])
    layer = np.linalg.solve(inputs[:120].T @ inputs[:120] + 0.01 * np.eye(65), inputs[:120].T @ test.targets[:120])
    assert np.mean((inputs @ layer - test.targets)[120:] ** 2) < 0.2 * test.targets.var()


@pytest.mark.parametrize(("horizon", "remedy"), [(1, "more rows."), (40, "shorter horizon.")])
def test_a_short_series_is_told_the_length_that_will_do_and_of_no_window(horizon, remedy):
    values = np.random.default_rng(0).normal(size=100)
    with pytest.raises(ForecastError) as refusal:
        from_series(values[:20], horizon)
    text = str(refusal.value)
    assert text.endswith(remedy) and "window" not in text
    needed = int(text.partition("needs ")[2].partition(".")[0])
    assert from_series(values[:needed], horizon).experts.horizon == horizon
    with pytest.raises(ForecastError, match=f"needs {needed}"):
        from_series(values[: needed - 1], horizon)
