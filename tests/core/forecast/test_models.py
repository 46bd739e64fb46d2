import numpy as np
import pytest
from scipy import stats
from scipy.optimize import approx_fprime

from core import Cancelled, check, infer
from core.forecast import MODELS, Forecast, ForecastError, Rows, compare, coverage, fit, parameter_count, score
from core.forecast.baselines import loss_and_gradients
from core.forecast.statistics import effective_rows
from tests.core.forecast.series import synthetic, vector_rows

PAPER_COUNTS = {
    "static": 14,
    "moe": 462,
    "moe-big": 14023,
    "dynamic-diagonal": 938,
    "noisy-diagonal": 952,
    "dynamic": 15498,
    "noisy": 15512,
}
NAMED = ["static", "dynamic", "dynamic-diagonal", "noisy", "noisy-diagonal"]


@pytest.mark.parametrize("model", PAPER_COUNTS)
def test_parameter_counts_are_the_papers_and_are_what_is_stored(model):
    assert parameter_count(model, experts=7, features=65) == PAPER_COUNTS[model]
    ensemble = fit(synthetic(count=30), model, paper=True)
    learned = [array for name, array in ensemble.state.items() if name not in ("heard", "fill", "centre", "spread")]
    free = sum(np.count_nonzero(np.triu(np.ones_like(array))) if array.ndim == 3 else array.size for array in learned)
    assert ensemble.parameters == free


def test_static_is_inverse_variance_weighting():
    rows = synthetic(count=60)
    precisions = (1 + 40 / 2) / (1 + ((rows.predictions - rows.targets)[:, :40, 0] ** 2).sum(axis=1) / 2)
    forecast = fit(rows[:40], "static").predict(rows[40:])
    np.testing.assert_allclose(forecast.mean, precisions @ rows.predictions[:, 40:, 0] / precisions.sum())
    np.testing.assert_allclose(forecast.std, precisions.sum() ** -0.5)


@pytest.mark.parametrize("model", MODELS)
def test_a_forecast_is_its_shares_of_the_experts_who_spoke(model):
    rows = vector_rows()
    predictions, targets, features = rows.predictions.copy(), rows.targets.copy(), rows.features.copy()
    predictions[0, ::3, 1] = predictions[:, 110] = targets[5] = targets[100:] = features[::7, 0] = np.nan
    rows = Rows(predictions, targets, features)
    forecast = fit(rows[:90], model, paper=True).predict(rows)
    spoken = np.arange(120) != 110
    assert not forecast.shares[0, ::3].any()
    assert np.isnan(forecast.mean[110]).all() and (forecast.std[spoken] > 0).all()
    np.testing.assert_allclose(forecast.shares.sum(axis=0), spoken)
    if model != "auto":  # It may take biases out first.
        blend = np.nansum(forecast.shares[:, :, None] * rows.predictions, axis=0)
        np.testing.assert_allclose(forecast.mean[spoken], blend[spoken], atol=1e-6)


@pytest.mark.parametrize("model", ["dynamic", "dynamic-diagonal", "noisy", "moe", "moe-big"])
def test_gates_learn_whom_to_trust_when(model):
    rows = synthetic("regimes", 500)
    outcomes = compare(rows[:250], rows[250:], ["static", model], max_sweeps=100)
    assert outcomes[model].scores.mse.value < 0.7 * outcomes["static"].scores.mse.value
    first_is_good = rows.features[250:, 0] > 0
    shares = outcomes[model].forecast.shares
    assert shares[0, first_is_good].mean() > 3 * shares[0, ~first_is_good].mean()


def test_the_papers_settings_leave_the_prior_behind():
    """Started from its prior mean of 1000, τ would pin every score, and five iterations would give equal weights."""
    rows = synthetic("regimes", 500)
    outcomes = compare(rows[:250], rows[250:], ["equal", "dynamic"], paper=True)
    assert outcomes["dynamic"].scores.mse.value < 0.7 * outcomes["equal"].scores.mse.value


def test_noisy_prediction_adds_the_experts_own_noise():
    rows = synthetic(count=60)
    ensemble = fit(Rows(rows.predictions[:1], rows.targets), "noisy", paper=True)
    shape, rate = ensemble.state["κ"][:, 0]
    assert (ensemble.predict(Rows(rows.predictions[:1])).std ** 2 > rate / shape).all()


@pytest.mark.parametrize("model", ["auto", *NAMED[:3]])
def test_the_graph_shown_is_the_one_that_was_fitted(model):
    rows = synthetic("regimes", 150)
    ensemble = fit(rows, model)
    graph = ensemble.graph(rows)
    assert not [problem for problem in check(graph) if problem.severity == "error"]
    if model == "static":
        np.testing.assert_allclose(infer(graph)["γ"].rate, ensemble.state["γ"][1])
    else:
        kept = ensemble.state["gate.w" if model == "auto" else "w"]
        np.testing.assert_allclose(infer(graph)["w"].mean, kept, rtol=1e-3, atol=1e-3)


def awkward(kind):
    rows = synthetic(count=60)
    predictions, y, features = rows.predictions, rows.targets, rows.features
    late = np.where(np.arange(60)[:, None] < 40, np.nan, y + 100)
    return {
        "constant features": Rows(predictions, y, np.tile([7.0, 0.0], (60, 1))),
        "duplicated experts": Rows([*predictions, predictions[0]], y, features),
        "a perfect expert": Rows([*predictions, y], y, features),
        "more features than rows": Rows(predictions, y, np.random.default_rng(0).standard_normal((60, 45))),
        "an expert unheard in fitting": Rows([*predictions, late], y, features),
        "one expert": Rows(predictions[:1], y),
        "nothing varies": Rows(np.ones((2, 60)), np.ones(60)),
    }[kind]


@pytest.mark.parametrize(
    "kind",
    [
        "constant features",
        "duplicated experts",
        "a perfect expert",
        "more features than rows",
        "an expert unheard in fitting",
        "one expert",
        "nothing varies",
    ],
)
def test_awkward_tables_work(kind):
    rows = awkward(kind)
    outcomes = compare(rows[:40], rows[40:], ["auto", "static", "dynamic", "dynamic-diagonal", "best"])
    outcomes |= compare(rows[:40], rows[40:], ["noisy", "noisy-diagonal"], paper=True)
    for model, outcome in outcomes.items():
        assert not isinstance(outcome, Exception), outcome
        assert np.isfinite([outcome.scores.mse.value, outcome.scores.nll.value]).all(), model
        assert outcome.scores.mse.value < (0.1 if kind == "a perfect expert" else 2), model
    assert outcomes["auto"].scores.coverage95.value >= 0.85
    if kind == "a perfect expert":
        assert outcomes["auto"].forecast.shares[-1].min() > 0.999


def test_columns_are_matched_by_name():
    rows = synthetic("regimes", 80)
    ensemble = fit(rows, "dynamic")
    turned = Rows(
        rows.predictions[::-1], None, rows.features[:, ::-1], rows.expert_names[::-1], (), rows.feature_names[::-1]
    )
    np.testing.assert_allclose(ensemble.predict(turned).mean, ensemble.predict(rows).mean)
    np.testing.assert_allclose(ensemble.predict(turned).shares[::-1], ensemble.predict(rows).shares)


def test_progress_rises_and_cancel_stops():
    rows, seen = synthetic(count=60), []
    compare(rows, rows, ["dynamic", "moe"], progress=lambda fraction, text: seen.append((fraction, text)))
    assert seen == sorted(seen) and seen[-1][0] > 0.9
    assert {text for _, text in seen} == {"Fitting Dynamic", "Fitting MoE"}
    for model in ("auto", "noisy", "moe-big"):
        with pytest.raises(Cancelled):
            fit(rows, model, cancel=iter([False, False, True]).__next__)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Rows(np.ones((5, 2)), np.ones(5)), "as \\(expert, row\\)"),
        (lambda: Rows([[1, np.inf]]), "infinite"),
        (lambda: Rows([["a"]]), "must be numbers"),
        (lambda: Rows(np.ones((2, 3)), expert_names=["a", "a"]), "different names"),
        (lambda: fit(synthetic(count=4)), "needs 5 fitting rows"),
        (lambda: fit(synthetic(count=9), "magic"), "no model “magic”"),
        (lambda: fit(synthetic(count=9), "equal").predict(Rows(np.ones((2, 3)))), "fitted with 4 experts"),
        (lambda: fit(synthetic(count=9), "equal").graph(synthetic(count=9)), "has no graph"),
    ],
)
def test_misuse_is_explained(call, message):
    with pytest.raises(ForecastError, match=message):
        call()


def test_the_mixtures_gradients_are_the_numerical_ones():
    random = np.random.default_rng(0)
    layers = [random.standard_normal((4, 5)), random.standard_normal((6, 3))]
    data = random.standard_normal((9, 3)), random.standard_normal((3, 9, 2)), random.random((3, 9)) < 0.8

    def loss(flat):
        return loss_and_gradients([flat[:20].reshape(4, 5), flat[20:].reshape(6, 3)], *data)[0]

    numerical = approx_fprime(np.concatenate(layers, axis=None), loss, 1e-7)
    np.testing.assert_allclose(np.concatenate(loss_and_gradients(layers, *data)[1], axis=None), numerical, atol=1e-5)


def test_scores_agree_with_scipy():
    random = np.random.default_rng(0)
    mean, std, y = random.standard_normal((50, 2)), random.uniform(0.5, 2, (50, 2)), random.standard_normal((50, 2))
    forecast = Forecast(mean, std, np.ones((1, 50)), np.zeros((1, 50)))
    y[0, 1] = np.nan
    scores, normal = score(forecast, y), stats.norm(mean[1:], std[1:])
    inside = np.mean(np.abs(normal.cdf(y[1:]) - 0.5) < 0.475)
    assert scores.rows == 49
    assert scores.nll.value == pytest.approx(-normal.logpdf(y[1:]).sum() / 49)
    assert scores.mse.value == pytest.approx(np.mean((y - mean)[1:] ** 2))
    assert scores.mae.value == pytest.approx(np.mean(np.abs(y - mean)[1:]))
    assert scores.coverage95.value == pytest.approx(inside) == coverage(forecast, y, [0.95])[0]


def test_score_intervals_hold_when_errors_come_in_runs():
    random = np.random.default_rng(0)
    forecast = Forecast(np.zeros(2000), np.ones(2000), np.ones((1, 2000)), np.zeros((1, 2000)))
    runs = [np.repeat(random.standard_normal(100), 20) for _ in range(200)]
    assert np.median([effective_rows(errors) for errors in runs]) == pytest.approx(100, rel=0.15)
    held = [low <= 1 <= high for _, low, high in (score(forecast, errors).mse for errors in runs)]
    assert 0.9 <= np.mean(held) < 1


def test_share_intervals_match_the_logistic_of_a_gaussian():
    forecast = Forecast(np.zeros(1), np.ones(1), np.array([[0.5], [0.5]]), np.array([[0.5], [0.0]]))
    low, high = forecast.share_interval()
    np.testing.assert_allclose([low[0, 0], high[0, 0]], 1 / (1 + np.exp([0.98, -0.98])), atol=0.03)


def test_an_expert_that_is_often_exact_is_named_as_a_cause_of_the_fallback():
    """A forecast of no rain is exact on every dry day."""
    rain = np.maximum(np.random.default_rng(0).standard_normal(300), 0)
    ensemble = fit(Rows([np.zeros(300), np.full(300, 0.4)], rain), "dynamic")
    assert "often exactly right" in ensemble.notes[0]
    assert np.isfinite(ensemble.predict(Rows([[0.0], [0.4]])).std).all()


@pytest.mark.parametrize("misses", [0, 1, 5, 18])
def test_the_interval_of_a_coverage_is_wilsons(misses):
    """Alternating sizes leave the rows as good as independent."""
    errors = np.tile([0.2, 1.0], 9)
    errors[np.r_[1:18:2, 0:18:2][:misses]] += 5.0
    forecast = Forecast(np.zeros(18), np.ones(18), np.ones((1, 18)), np.zeros((1, 18)))
    expected = stats.binomtest(18 - misses, 18).proportion_ci(method="wilson")
    found = score(forecast, errors).coverage95
    if misses == 5:  # Its misses come in a run, which is less evidence.
        assert found.low <= expected.low and found.high >= expected.high
    else:
        np.testing.assert_allclose(found[1:], expected, atol=1e-9)


def test_the_papers_settings_warn_of_unstandardised_data():
    rows = synthetic(count=60)
    centre, spread = rows.targets.mean(), rows.targets.std()

    def notes(unit, feature_unit=1.0, paper=True):
        scaled = (unit * (values - centre) / spread for values in (rows.predictions, rows.targets))
        return " ".join(fit(Rows(*scaled, feature_unit * rows.features), "static", paper=paper).notes)

    assert not notes(1.0) and not notes(300.0, paper=False)
    assert "standardised" in notes(300.0) and "“target 1”" in notes(1e-3) and "“feature 1”" in notes(1.0, 300.0)


@pytest.mark.parametrize("model", ["dynamic", "dynamic-diagonal", "auto"])
def test_corrected_bands_have_the_width_that_the_fisher_information_gives(model):
    random, count = np.random.default_rng(0), 1000
    x = random.uniform(-1, 1, count)
    rows = Rows(np.exp(-np.array([x, -x]) / 2) * random.standard_normal((2, count)), np.zeros(count), x)
    forecast = fit(rows, model).predict(Rows(np.zeros((2, 3)), None, [-1.0, 0.0, 1.0]))
    assert (forecast.corrected_score_std > 1.1 * forecast.score_std).all()
    if model != "auto":  # Its graph has heavy tails, and it shrinks its gate.
        # A Gaussian error has an information of ½ about its log precision. The intercept also trades off with τ.
        slope_std = np.sqrt(forecast.corrected_score_std**2 @ [0.5, -1, 0.5])
        np.testing.assert_allclose(slope_std, np.sqrt(2 / (x**2).sum()), rtol=0.1)
