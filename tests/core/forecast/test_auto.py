import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.spatial.distance import cdist
from scipy.stats import norm

from core.forecast import Rows, compare, fit, score
from core.forecast.auto.correlation import correlation_adjustment
from core.forecast.auto.gate import Gate, Plan
from core.forecast.auto.novelty import MIN_VARIANCE, Novelty
from core.forecast.auto.validation import RANDOM_WALK_ROWS
from core.forecast.progress import Progress
from core.forecast.statistics import effective_rows
from tests.core.forecast.series import synthetic, vector_rows


@pytest.mark.parametrize(
    ("kind", "most"),
    [("plain", 1.03), ("regimes", 0.6), ("correlated", 1.03), ("biased", 0.5), ("heavy tails", 1.03), ("drift", 1.03)],
)
def test_intervals_hold_and_static_is_matched_or_beaten(kind, most):
    rows = synthetic(kind)
    auto, static = (outcome.scores for outcome in compare(rows[:700], rows[700:], ["auto", "static"]).values())
    assert 0.9 <= auto.coverage95.value <= 0.985
    assert auto.mse.value <= most * static.mse.value
    assert auto.nll.value <= static.nll.value + 0.02


def test_units_do_not_matter():
    rows = vector_rows(300)
    scale, shift = np.array([1e-9, 1e9]), np.array([3e-8, -5e10])
    other = Rows(rows.predictions * scale + shift, rows.targets * scale + shift, rows.features * [1e6, 1, 1e-6] + 0.01)
    plain, scaled = (fit(table[:200]).predict(table[200:]) for table in (rows, other))
    np.testing.assert_allclose((scaled.mean - shift) / scale, plain.mean, atol=1e-4)
    np.testing.assert_allclose(scaled.std / scale, plain.std, rtol=1e-3)
    np.testing.assert_allclose(scaled.shares, plain.shares, atol=1e-4)


@pytest.fixture(scope="module")
def gated():
    rows = synthetic("regimes", 900)
    return fit(rows[:500]), rows[:500], rows[500:]


def test_features_far_outside_their_range_do_not_explode_the_gate(gated):
    ensemble, fitting, test = gated
    far = Rows(test.predictions, test.targets, 1e6 * test.features)
    forecast = ensemble.predict(far)
    assert forecast.std.min() > 0.8 * ensemble.predict(fitting).std.min()
    assert score(forecast, test.targets).nll.value < 1
    assert (
        not score(
            fit(fitting, "dynamic").predict(Rows(test.predictions, None, 10 * test.features)), test.targets
        ).nll.value
        < 1e3
    )


def test_intervals_widen_when_a_trusted_expert_breaks(gated):
    ensemble, _, test = gated
    broken = test.predictions + np.array([50.0, 0, 0, 0])[:, None, None]
    assert score(ensemble.predict(Rows(broken, None, test.features)), test.targets).coverage95.value > 0.85


def test_intervals_widen_when_only_a_poor_expert_speaks(gated):
    ensemble, _, test = gated
    alone = test.predictions * np.array([np.nan, np.nan, np.nan, 1])[:, None, None]
    assert score(ensemble.predict(Rows(alone, None, test.features)), test.targets).coverage95.value > 0.85


def test_validations_shortcut_gives_what_the_graph_predicts():
    rows = vector_rows()
    gate, _ = Gate.fit(rows, debias=True, progress=Progress())
    w = gate.belief(rows, Plan(True, 0.5, 2.0))
    for direct, predicted in zip(gate.predict_directly(w, rows), gate.predict(w, rows, Progress()), strict=True):
        np.testing.assert_allclose(direct, predicted, atol=1e-9)


def test_errors_that_wander_are_not_taken_for_biases():
    walks = np.random.default_rng(0).standard_normal((400, 400)).cumsum(axis=1)
    assert np.mean([effective_rows(walk) < RANDOM_WALK_ROWS for walk in walks]) > 0.93
    assert not fit(Rows(walks[:3] + 40, np.zeros(400))).state["gate.units.bias"].any()


def test_a_mistyped_target_is_left_out_and_reported():
    rows = synthetic(count=300)
    mistyped = fit(Rows(rows.predictions, np.where(np.arange(300) == 50, 1e4, rows.targets[:, 0]), rows.features))
    assert "in 1 of the fitting rows" in mistyped.notes[-1]
    np.testing.assert_allclose(mistyped.predict(rows).std, fit(rows[np.arange(300) != 50]).predict(rows).std)


def test_copies_of_an_expert_share_one_vote():
    rows = synthetic(count=400)
    copied = Rows([*rows.predictions, *[rows.predictions[3]] * 5], rows.targets, rows.features)
    once, often = (fit(table).predict(table).shares.mean(axis=1) for table in (rows, copied))
    assert often[3:].sum() == pytest.approx(once[3], abs=0.02)


def test_the_adjustment_finds_the_best_weights_under_a_shared_error():
    independent_std = np.array([0.3, 0.6, 1.2])
    random = np.random.default_rng(0)
    errors = 1.5 * random.standard_normal(50_000) + independent_std[:, None] * random.standard_normal((3, 50_000))
    scores = -np.log(independent_std**2 + 1.5**2)
    power, log_factors = correlation_adjustment(scores[:, None], Rows(errors, np.zeros(50_000)), adjustment_std=2.0)
    weights = np.exp(power * scores + log_factors)
    best = np.linalg.solve(np.diag(independent_std**2) + 1.5**2, np.ones(3))
    np.testing.assert_allclose(weights / weights.sum(), best / best.sum(), atol=0.03)


def test_few_rows_give_wide_intervals():
    tables = [synthetic(count=208, seed=seed) for seed in range(3)]
    held = [score(fit(rows[:8]).predict(rows[8:]), rows.targets[8:]).coverage95.value for rows in tables]
    assert np.mean(held) > 0.88


def test_a_few_long_seasons_are_too_little_evidence_for_biases_or_shared_errors():
    """The first expert's error drifts one way all through the fitting rows."""
    random = np.random.default_rng(0)
    errors = random.standard_normal((3, 1200)) + 0.7 * random.standard_normal(1200)
    errors[0] += np.linspace(-1, 3, 1200)
    seasonal, shuffled = (
        fit(Rows(ordered, np.zeros(1200))).notes for ordered in (errors, random.permutation(errors, axis=1))
    )
    for words in ("Steady biases", "errors that the experts share"):
        assert words not in " ".join(seasonal)
        assert words in " ".join(shuffled)


def test_novelty_is_the_mahalanobis_distance():
    random = np.random.default_rng(0)
    features = random.standard_normal((250, 5)) @ random.standard_normal((5, 5)) + 7
    seen = features[:200]
    inverse = np.linalg.inv(np.cov(seen.T, bias=True) + MIN_VARIANCE * np.diag(seen.var(axis=0)))
    expected = cdist(features, [seen.mean(axis=0)], "mahalanobis", VI=inverse)[:, 0] ** 2
    np.testing.assert_allclose(Novelty.of(seen).apply(features), expected / expected[:200].mean())


def test_intervals_follow_the_roughness_of_the_lags():
    """Calm and rough spells alternate. No single lag tells which it is, and the experts disagree alike in both."""
    random = np.random.default_rng(0)
    rough = np.arange(3000) // 150 % 2 == 1
    series = lfilter([1], [1, -0.9], random.standard_normal(3000) * np.where(rough, 3.0, 1.0))
    lags, targets = np.lib.stride_tricks.sliding_window_view(series[:-1], 16), series[16:]
    rows = Rows(0.9 * lags[:, -1] + 0.1 * random.standard_normal((3, len(lags))), targets, lags)
    forecast, rough = fit(rows[:1800]).predict(rows[1800:]), rough[1816:]
    assert forecast.std[rough].mean() > 2 * forecast.std[~rough].mean()
    errors = forecast.mean - targets[1800:]
    assert np.mean(np.abs(errors[rough]) < 1.96 * forecast.std[rough]) > 0.9
    ours, true, constant = (
        -norm.logpdf(errors, scale=std).mean() for std in (forecast.std, np.where(rough, 3.0, 1.0), errors.std())
    )
    assert ours < (true + constant) / 2


def test_many_features_of_noise_do_not_widen_the_intervals():
    rows = synthetic(count=400)
    noise = Rows(rows.predictions, rows.targets, np.random.default_rng(0).standard_normal((400, 200)))
    few, many = (fit(table[:60]).predict(table[60:]).std.mean() for table in (rows, noise))
    assert many == pytest.approx(few, rel=0.15)


def test_the_notes_claim_a_win_for_the_gate_only_where_it_had_one(gated):
    assert "a gate did better" in gated[0].notes[0]
    for seed in range(3):
        assert "a gate did better" not in fit(synthetic("correlated", 300, seed)).notes[0]


def test_fixed_weights_are_counted_without_the_gates_covariance():
    walks = np.random.default_rng(0).standard_normal((3, 400)).cumsum(axis=1) + np.array([[0], [20], [-40]])
    ensemble = fit(Rows(walks, np.zeros(400), np.abs(walks.T)))
    assert "weights are fixed" in ensemble.notes[0]
    assert (slopes := ensemble.state["gate.features.chosen"].size)
    assert ensemble.parameters == 3 * (2 + slopes) + 4
