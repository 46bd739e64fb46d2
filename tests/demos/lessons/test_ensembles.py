"""What the lessons on Depth 0, Depth 1, noisy experts and sampling say about their results."""

import numpy as np
import pytest
from scipy import stats

from core import sample
from demos.lessons import depth0, depth1, noisy, sampling
from tests.demos.lessons.student import Student, read


def rms(errors):
    return np.sqrt(np.mean(np.square(errors), axis=-1))


def test_a_precision_is_near_one_over_the_mean_squared_error():
    student = Student(depth0.LESSON)
    errors = rms(student.graph.data["ŷ"].values - student.graph.data["y"].values)
    assert student["γ"].mean == pytest.approx(errors**-2, rel=0.05)
    assert [read(row[1]) for row in student.table] == pytest.approx(errors, rel=1e-2)


@pytest.mark.parametrize("error", [0.2, 1.0, 2.0, 4.0])
def test_the_blend_beats_every_expert(error):
    student = Student(depth0.LESSON, 2).use(depth0.THIRD, error)
    forecasts = student.graph.data["ŷ"].values
    blend = np.average(forecasts, axis=0, weights=student["γ"].mean)
    assert rms(blend - depth0.TRUTH) < rms(forecasts - depth0.TRUTH).min()
    assert f"**{rms(blend - depth0.TRUTH):.3g}**" in student.plots[-1].text


def test_missing_rows_get_the_inverse_variance_blend_with_precisions_learned_from_the_rest():
    student = Student(depth0.LESSON, 3)
    forecasts, gamma, y = student.graph.data["ŷ"].values, student["γ"].mean, student["y"]
    assert gamma == pytest.approx(21 / (1 + np.sum((forecasts - depth0.TRUTH)[:, :40] ** 2, axis=1) / 2))
    assert y.mean[40:] == pytest.approx(np.average(forecasts, axis=0, weights=gamma)[40:])
    assert y.var[40:] == pytest.approx(1 / gamma.sum())


def test_only_the_termination_changes_and_it_decides_what_is_learned():
    student = Student(depth0.LESSON, 3)
    first, learned = student.graph, {}
    for ending in depth0.ENDING.options:
        learned[ending] = student.use(depth0.ENDING, ending)["γ"].mean
        assert depth0.ENDING.value_in(student.graph) == ending and student.plots
        assert len(set(student.graph.nodes) - set(first.nodes)) <= 1
        assert [edge.ends for edge in student.graph.edges] == [edge.ends for edge in first.edges]
    assert learned[depth0.READ_OUT] == pytest.approx([1, 1, 1])
    assert learned[depth0.UNITY][0] > learned[depth0.UNITY][1] > 2 * learned[depth0.UNITY][2]


def test_halving_an_error_about_quadruples_the_precision_and_the_sum_rule_gives_half():
    student = Student(depth0.LESSON, 4)
    before = student["γ"].mean
    assert not student.done
    assert student.use(depth0.THIRD, 1.0)["γ"].mean[2] / before[2] == pytest.approx(4, rel=0.05)
    assert student.use(depth0.THIRD, before[:2].sum() ** -0.5).done
    assert not student.use(depth0.THIRD, 0.3).done


def test_each_experts_trust_slopes_towards_the_side_where_it_is_good():
    student = Student(depth1.LESSON)
    data = {name: values.values for name, values in student.graph.data.items()}
    left, errors = data["φ"][:, 0] < 0, data["ŷ"] - data["y"]
    assert np.argmin(rms(errors[:, left])) == 0 and np.argmin(rms(errors[:, ~left])) == 1
    trust = student.layers("Trust, exp(wᵀφ)")
    assert (np.diff(trust["expert 1"].y) < 0).all() and (np.diff(trust["expert 2"].y) > 0).all()


def test_the_blend_follows_the_better_expert_and_beats_both():
    student = Student(depth1.LESSON, 2)
    forecasts, y = student.graph.data["ŷ"].values, student.graph.data["y"].values
    blend = student.layers("The blend")["blend"]
    for expert, side in enumerate((blend.x < -0.5, blend.x > 0.5)):
        assert rms((blend.y - forecasts[expert])[side]) < rms((blend.y - forecasts[1 - expert])[side]) / 10
    assert rms(blend.y - y) < rms(forecasts - y).min() / 2


def test_the_band_holds_the_shares_that_the_sampler_draws_and_is_widest_at_the_handover():
    student = Student(depth1.LESSON, 2)
    layers, w = student.layers("Share of expert 2"), sample(student.graph, warmup=100, keep=["w"])["w"]
    band = layers["95%"]
    first, second = (np.exp(w[:, :, i].reshape(-1, 2) @ depth1.LINE.T) for i in (0, 1))
    low, high = np.quantile(second / (first + second), [0.025, 0.975], axis=0)
    assert band.y == pytest.approx(low, abs=0.03) and band.top == pytest.approx(high, abs=0.03)
    assert layers["median"].y[np.argmax(band.top - band.y)] == pytest.approx(0.5, abs=0.1)
    fewer = student.use(depth1.ROWS, 10).layers("Share of expert 2")["95%"]
    assert (fewer.top - fewer.y).max() > 1.3 * (band.top - band.y).max()


def test_the_variational_band_holds_the_shares_that_q_implies():
    student = Student(depth1.LESSON, 2).switch(corrected=False)
    band, w, random = student.layers("Share of expert 2")["95%"], student["w"], np.random.default_rng(0)
    first, second = (np.exp(random.multivariate_normal(w.mean[i], w.cov[i], 20_000) @ depth1.LINE.T) for i in (0, 1))
    low, high = np.quantile(second / (first + second), [0.025, 0.975], axis=0)
    assert band.y == pytest.approx(low, abs=0.01) and band.top == pytest.approx(high, abs=0.01)


def test_one_pi_does_and_but_not_xor():
    student = Student(depth1.LESSON, 3)
    assert [row[1] for row in student.table] == ["0", "1", "1", "0"]
    assert np.abs(student.maps["Share of expert 2"] - 0.5).max() < 0.1
    rows = student.use(depth1.DATA, depth1.AND).table
    assert [read(row[3]) > 50 for row in rows] == [False, False, False, True]
    d = [read(row[2]) for row in rows]
    assert d[0] + d[3] == pytest.approx(d[1] + d[2], abs=0.02)


def test_four_times_the_rows_halve_the_band():
    student = Student(depth1.LESSON, 4)
    assert not student.done
    widths = [depth1.band_width(student.use(depth1.ROWS, rows).live.shown("w")) for rows in (100, 400)]
    assert widths[0] / widths[1] == pytest.approx(2, rel=0.1) and student.done
    assert not student.use(depth1.ROWS, 100).switch(corrected=False).done


@pytest.mark.parametrize("kappa", [0.25, 1.0, 50.0])
def test_mean_field_loses_exactly_one_over_kappa_and_structured_keeps_it(kappa):
    student = Student(noisy.LESSON, 3).use(noisy.KAPPA, kappa)
    assert (student["y"].mean, student["y"].var) == pytest.approx((2, 1 / kappa + 1 / 4))
    student.use(noisy.FORM, noisy.MEAN_FIELD)
    assert (student["y"].mean, student["y"].var) == pytest.approx((2, 1 / 4))
    exact, corrected = (student.layers("The forecast")[label] for label in ("exact", "corrected"))
    assert corrected.y == pytest.approx(exact.top)
    assert exact.top == pytest.approx(stats.norm(2, np.sqrt(1 / kappa + 1 / 4)).pdf(exact.x), rel=1e-3)


def test_the_coverage_shown_is_that_of_simulated_outcomes_and_mends_as_kappa_grows():
    student = Student(noisy.LESSON, 4)
    misses = np.random.default_rng(0).normal(0, (1, 0.5), (200_000, 2)).sum(axis=1)
    held = [100 * np.mean(np.abs(misses) < 1.96 * std) for std in (0.5, 1.25**0.5, 1.25**0.5)]
    assert [read(row[2]) for row in student.table] == pytest.approx(held, abs=1) and held[0] < 70
    assert not student.done and student.use(noisy.KAPPA, 40.0).done
    assert not student.use(noisy.GAMMA, 25.0).done


def test_the_sampler_agrees_with_the_belief_about_a_mean_and_a_precision():
    student = Student(sampling.LESSON)
    assert [row[3] for row in student.table] == ["agrees", "agrees"]
    for found in sampling.comparisons(student.live).values():
        assert found.width == pytest.approx(1, abs=0.1) and abs(found.shift) < 0.1 and found.r_hat < 1.02


def test_mean_field_is_too_narrow_on_the_gate_until_the_data_pin_the_scores():
    student = Student(sampling.LESSON, 3)
    assert student.live.result.converged and [row[3] for row in student.table] == ["too narrow", "too narrow"]
    assert all(85 < read(row[4]) < 110 for row in student.table)
    assert sampling.comparisons(student.live)["τ"].width < 0.5 and not student.done
    assert student.use(sampling.REPEAT, "100").done


def test_in_the_posterior_a_large_tau_goes_with_bunched_scores():
    draws = sample(sampling.gated(), draws=200, warmup=100, keep=["z", "τ"])
    assert stats.spearmanr(draws["τ"].ravel(), draws["z"].std(axis=-1).ravel()).statistic < -0.7
