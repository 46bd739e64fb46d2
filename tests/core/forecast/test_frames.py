import numpy as np
import pandas as pd
import pytest

from core.forecast import ForecastError, Rows, example_rows, fit, from_series, score

ROWS = example_rows(120)
EXPERTS, FEATURES = list(ROWS.expert_names), list(ROWS.feature_names)
FRAME = pd.DataFrame(
    np.column_stack([ROWS.targets, ROWS.predictions[:, :, 0].T, ROWS.features]), columns=["y", *EXPERTS, *FEATURES]
)
MASKED = np.ma.masked_equal([2, 3, -999, 4], -999)


@pytest.mark.parametrize(
    "values",
    [MASKED, list(MASKED), [2, 3, pd.NA, 4], [2, 3, None, 4], pd.array([2, 3, None, 4]), pd.Series([2, 3, pd.NA, 4])],
    ids=range(6),
)
def test_masks_and_pandas_gaps_are_missing_values(values):
    rows = Rows([values, values], values, values)
    for found in (*rows.predictions, rows.targets, rows.features):
        np.testing.assert_array_equal(found[:, 0], [2, 3, np.nan, 4])


def test_masks_are_missing_in_a_raw_series_and_in_scoring():
    gap = np.arange(120) % 17 == 5
    masked, plain = np.ma.array(np.where(gap, -999, FRAME.y), mask=gap), np.where(gap, np.nan, FRAME.y)
    np.testing.assert_array_equal(from_series(masked, 1).test.predictions, from_series(plain, 1).test.predictions)
    forecast = fit(ROWS, "equal").predict(ROWS)
    assert score(forecast, masked) == score(forecast, plain)


def test_a_dataframes_columns_are_matched_by_name():
    expected = fit(ROWS[:80], "dynamic", paper=True).predict(ROWS[80:]).mean
    ensemble = fit(FRAME[:80].convert_dtypes(), "dynamic", paper=True, features=FEATURES)
    shuffled = FRAME[80:].iloc[:, ::-1].drop(columns="y").assign(comment="text", other=1.0)
    np.testing.assert_allclose(ensemble.predict(shuffled).mean, expected)


@pytest.mark.parametrize(
    "arranged",
    [lambda frame: frame, lambda frame: frame.T, lambda frame: [frame[name] for name in frame]],
    ids=range(3),
)
def test_rows_take_their_names_from_pandas(arranged):
    expected = fit(ROWS[:80], "dynamic", paper=True).predict(ROWS[80:84]).mean
    early, late = FRAME[:80], FRAME[80:84]  # As many rows as experts.
    ensemble = fit(Rows(arranged(early[EXPERTS]), early.y, early[FEATURES]), "dynamic", paper=True)
    reordered = Rows(arranged(late[EXPERTS[::-1]]), None, late[FEATURES[::-1]])
    np.testing.assert_allclose(ensemble.predict(reordered).mean, expected)


def test_a_frame_is_fitted_in_the_order_of_its_dates():
    dated = FRAME[["y", *EXPERTS]].set_index(pd.date_range("2024-01-01", periods=120, tz="UTC"))
    expected = fit(dated[:80].reset_index(drop=True), "drifting").predict(dated[80:].reset_index(drop=True)).mean
    np.testing.assert_allclose(fit(dated[:80][::-1], "drifting").predict(dated[80:][::-1]).mean[::-1], expected)


def test_columns_that_do_not_match_are_named():
    ensemble = fit(FRAME, "static", experts=EXPERTS)
    with pytest.raises(ForecastError, match="no columns named “all-rounder”"):
        ensemble.predict(FRAME.drop(columns="all-rounder"))
    with pytest.raises(ForecastError, match="“rule of thumb” is missing"):
        ensemble.predict(Rows(FRAME[["wind", *EXPERTS[:3]]]))
    with pytest.raises(ForecastError, match="no columns named “sales”"):
        fit(FRAME, target="sales")
    with pytest.raises(ForecastError, match="must be numbers"):
        fit(FRAME.assign(y="high"))
