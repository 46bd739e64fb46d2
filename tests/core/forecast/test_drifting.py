import json

import numpy as np
import pytest
from scipy.optimize import minimize

from core import infer
from core.forecast import ForecastError, Rows, fit, from_series, load_ensemble, score
from core.forecast.drifting.filtering import BLOCK_ROWS, START_VARIANCE, Filter, LogPrecision, Walks
from core.forecast.progress import Progress
from core.forecast.saving import ensemble_text


def handover(count=200, seed=0):
    """A is good for the first half and B for the second."""
    random = np.random.default_rng(seed)
    y, early = random.standard_normal(count).cumsum(), np.arange(count) < count // 2
    spreads = np.array([np.where(early, 0.3, 1.5), np.where(early, 1.5, 0.3), np.ones(count)])
    return Rows(y + spreads * random.standard_normal((3, count)), y, expert_names="ABC")


def same(first, second):
    for part in ("mean", "std", "shares"):
        np.testing.assert_allclose(getattr(first, part), getattr(second, part), rtol=1e-7, atol=1e-9)


def test_trust_moves_to_the_expert_that_has_become_good():
    rows = handover(1600)
    drifting, frozen = (fit(rows[:600], model).predict(rows[600:]) for model in ("drifting", "static"))
    assert drifting.shares[0, :200].min() > 0.8 and drifting.shares[1, -300:].min() > 0.8
    scores = score(drifting, rows.targets[600:])
    assert scores.mse.value < 0.3 * score(frozen, rows.targets[600:]).mse.value
    assert 0.93 < scores.coverage95.value < 0.99


@pytest.mark.parametrize(("delay", "changed"), [(1, 130), (7, 130), (24, 111), (7, 95), (24, 80)])
def test_a_truth_is_used_exactly_when_it_is_old_enough(delay, changed):
    """This holds also for a truth among the last fitting rows, which the first forecasts may not yet know."""
    rows = handover(160)
    other = Rows(rows.predictions, rows.targets + 3.0 * (np.arange(160) >= changed)[:, None])
    before, after = (fit(version[:100], "drifting", delay=delay).predict(version[100:]) for version in (rows, other))
    first = changed + delay - 100
    same(before[:first], after[:first])
    assert abs(after.std[first] / before.std[first] - 1) > 1e-3


@pytest.mark.parametrize("delay", [1, 5, 40])
def test_a_saved_ensemble_takes_in_truths_as_one_long_run_would(delay):
    rows = handover()
    ensemble = fit(rows[:60], "drifting", delay=delay)
    whole = ensemble.predict(rows[60:])
    for start, end in [(60, 61), (61, 80), (80, 147), (147, 200)]:
        same(ensemble.predict(rows[start:end]), whole[start - 60 : end - 60])
        # Rows that are still waiting for their truth come again next time.
        waiting = Rows(rows.predictions[:, end : end + 3], expert_names="ABC")
        ensemble = load_ensemble(ensemble_text(ensemble.update(rows[start:end] + waiting)).encode())


def test_rows_that_it_has_learned_from_are_known_by_their_dates():
    rows = handover().labelled(None, np.datetime64("2024-01-01") + np.arange(200))
    ensemble = fit(rows[:100], "drifting")
    again = ensemble.predict(rows[50:])
    assert np.isnan(again.mean[:50]).all() and "50 of the rows" in again.notes[0]
    same(again[50:], ensemble.predict(rows[100:]))
    same(ensemble.predict(rows[100:][::-1])[::-1], again[50:])
    same(ensemble.update(rows[:150]).predict(rows[150:]), again[100:])


def test_each_step_minimises_the_free_energy_of_one_time_slice():
    errors, step = np.random.default_rng(0).standard_normal(BLOCK_ROWS + 4), 0.01

    def stepped(mean, var, seen):
        prior = var + len(seen) * step

        def energy(point):
            m, v = point[0], np.exp(point[1])
            fit = (seen**2).sum() / 2 * np.exp(m + v / 2) - len(seen) * m / 2
            return ((m - mean) ** 2 + v) / (2 * prior) - point[1] / 2 + fit

        m, log_v = minimize(energy, [mean, np.log(prior)], method="Nelder-Mead", tol=1e-9).x
        return m, np.exp(log_v)

    expected = stepped(0.3, START_VARIANCE, errors[:BLOCK_ROWS])
    for row in range(BLOCK_ROWS, BLOCK_ROWS + 3):
        expected = stepped(*expected, errors[row : row + 1])
    walks = Walks(LogPrecision(*np.zeros((2, 1, 0))), np.zeros((1, 0, 0, 1))).extended(np.array([0.3]), 1)
    batch = Filter(1, np.array([0]), np.array([len(errors)]))
    belief, _ = batch.run(walks, errors[None, None, :, None], np.array([step]), Progress())
    np.testing.assert_allclose([belief.mean[0, 0, -1], belief.var[0, 0, -1] - step], expected, rtol=1e-4)


def test_units_do_not_matter_and_a_mistyped_truth_is_soon_forgotten():
    rows = handover(400)
    plain = fit(rows[:100], "drifting").predict(rows[100:])
    scaled = Rows(1e6 * rows.predictions + 5, 1e6 * rows.targets + 5)
    np.testing.assert_allclose(fit(scaled[:100], "drifting").predict(scaled[100:]).std, 1e6 * plain.std, rtol=1e-5)
    mistyped = Rows(rows.predictions, np.where(np.arange(400)[:, None] == 120, 1e9, rows.targets))
    assert (fit(rows[:100], "drifting").predict(mistyped[100:]).std[70:] < 1.3 * plain.std[70:]).all()


def test_the_interval_widens_where_the_trusted_expert_is_absent():
    rows = handover(400)
    predictions = rows.predictions[:, 150:152].copy()
    predictions[0, 1] = np.nan
    std = fit(rows[:150], "drifting").predict(Rows(predictions)).std
    assert std[1] > 2 * std[0]


def test_the_delay_is_the_horizon_by_default():
    split = from_series(handover(300).targets, horizon=7)
    assert fit(split.fit, "drifting", experts=split.experts).state["delay"] == 7


def test_only_what_needs_the_new_version_is_saved_as_it():
    versions = [json.loads(ensemble_text(fit(handover(40), model)))["version"] for model in ("static", "drifting")]
    assert versions == [2, 3]


def test_what_cannot_be_done_is_explained():
    rows = handover(40)
    for delay, message in [(0, "whole number"), (2.5, "whole number"), (40, "needs 41 fitting rows")]:
        with pytest.raises(ForecastError, match=message):
            fit(rows, "drifting", delay=delay)
    with pytest.raises(ForecastError, match="frozen weights"):
        fit(rows, "static").update(rows)


def test_the_graph_on_the_canvas_ends_where_the_filter_does():
    """It smooths, so only its last row has seen the same truths as the filter."""
    rows = handover(1600)[:640]
    ensemble = fit(rows, "drifting")
    result = infer(ensemble.graph(rows))
    assert result.converged
    np.testing.assert_allclose(result["z"].mean[:, -1], ensemble.state["experts mean"][:, 0], atol=0.06)
    np.testing.assert_allclose(result["z"].var[:, -1], ensemble.state["experts var"][:, 0], rtol=0.15)
