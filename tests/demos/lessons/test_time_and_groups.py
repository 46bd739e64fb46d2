"""What the lessons on the Kalman filter, partial pooling and drifting trust say about their results."""

from dataclasses import replace

import numpy as np
import pytest

from core import infer
from demos.lessons import drift, kalman, pooling
from demos.teaching import Unavailable
from tests.demos.lessons.student import Student, read


def textbook_filter(readings, step_variance=1.0):
    """Gains, means and variances, for readings of variance 1."""
    mean, var, rows = 0.0, 0.0, []
    for reading in readings:
        gain = 1 / (1 + 1 / (var + step_variance))
        mean, var = mean + gain * (reading - mean), (1 - gain) * (var + step_variance)
        rows.append((gain, mean, var))
    return np.transpose(rows)


def numbers(row):
    return [read(cell) for cell in row[1:] if cell]


def test_the_forward_pass_is_the_printed_filter_and_takes_four_messages_a_step():
    student = Student(kalman.LESSON, 2)
    gains, means, _ = textbook_filter(student.graph.data["y"].values)
    messages = infer(student.graph, record=True).trace.steps
    for sent, steps in ((None, 5), (messages[:3], 0), (messages[:4], 1), (messages[:19], 4), (messages[:20], 5)):
        shown_gains, shown_means = map(numbers, student.switch(sent=sent).table)
        assert shown_gains == pytest.approx(gains[:steps], abs=0.005)
        assert shown_means == pytest.approx(means[:steps], abs=0.005)


def test_the_backward_pass_gives_the_exact_posterior_from_the_last_step_to_the_first():
    student = Student(kalman.LESSON, 3)
    y, t = student.graph.data["y"].values, np.arange(1, 6)
    cov = np.linalg.inv(np.linalg.inv(np.minimum.outer(t, t)) + np.eye(5))
    messages = [step for step in infer(student.graph, record=True).trace.steps if step.sweep == 0]
    order = [list(kalman.smoothed(student.switch(sent=messages[:sent]).live)) for sent in (20, 21, 25)]
    assert order == [[], [4], [4, 3]]
    for sent in (None, messages):
        smoothed = kalman.smoothed(student.switch(sent=sent).live)
        mean, std = kalman.moments(smoothed[step] for step in range(5))
        assert mean == pytest.approx(cov @ y) and std**2 == pytest.approx(np.diag(cov))
    before, after = map(numbers, student.table)
    assert np.less(after, before)[:-1].all() and after[-1] == before[-1]


def test_under_mean_field_no_passes_are_drawn_as_if_exact():
    student = Student(kalman.LESSON, 2)
    with pytest.raises(Unavailable, match="structured"):
        student.step.show(student.draw(replace(student.graph, structured=False)).live)


def test_the_gain_falls_with_tau_and_is_one_half_at_two():
    student = Student(kalman.LESSON, 4)
    for tau, done in ((0.1, False), (1.0, False), (2.0, True), (30.0, False)):
        assert student.use(kalman.STEP_PRECISION, tau).done == done
        gains, means, _ = textbook_filter(student.graph.data["y"].values, 1 / tau)
        assert kalman.last_gain(student.live) == pytest.approx(gains[-1])
        assert student.layers("The level")["filtered"].y == pytest.approx(means)


@pytest.mark.parametrize("tau", [0.01, 1.0, 4.0, 1000.0])
def test_a_group_moves_towards_the_common_mean_by_the_printed_share(tau):
    student, n = Student(pooling.LESSON, 4).use(pooling.PRECISION, tau), pooling.SIZES
    averages = np.array([pooling.ROWS[group == pooling.GROUP].mean() for group in range(len(n))])
    assert student["a"].mean == pytest.approx((n * averages + tau * student["μ"].mean) / (n + tau))
    assert numbers(student.table[0]) == pytest.approx(100 * tau / (np.array([1, 4, 9, 30]) + tau), abs=0.5)
    assert student.done == (tau == 4)


def test_partial_pooling_beats_both_extremes_whether_tau_is_given_or_learned():
    student = Student(pooling.LESSON, 2)
    none, complete, given = numbers(student.table[0])
    ends = [numbers(student.use(pooling.PRECISION, tau).table[0])[2] for tau in (0.01, 1000.0)]
    assert ends == pytest.approx([none, complete], abs=0.02)
    student = Student(pooling.LESSON, 3)
    assert max(given, numbers(student.table[0])[2]) < 0.85 * min(none, complete)
    corrected, variational = (student.switch(corrected=on).live.posterior().interval("τ") for on in (True, False))
    assert corrected[0] < variational[0] < pooling.TRUE_PRECISION < variational[1] < corrected[1]


def test_trust_changes_hands_at_the_swap():
    first, second = Student(drift.LESSON)["z"].mean
    assert (first > second)[: drift.SWAP - 4].all() and (first < second)[drift.SWAP + 4 :].all()


def test_beyond_the_last_truth_the_mean_is_level_and_the_band_widens():
    student = Student(drift.LESSON, 2)
    z, last = student.live.shown("z"), drift.seen(student.graph) - 1
    assert np.diff(z.mean[:, last:]) == pytest.approx(0, abs=1e-6)
    assert np.diff(z.var[:, last:]) == pytest.approx(0.1, rel=1e-3)


def test_trust_is_lost_faster_than_it_is_earned():
    student = Student(drift.LESSON, 2)
    steps = range(drift.SWAP, drift.SWAP + 12)
    first, second = np.transpose([student.use(drift.SEEN, step)["z"].mean[:, step - 1] for step in steps])
    assert np.diff(first).min() < -1.5 and np.diff(second).max() < 0.5 and second[-1] > second[0] + 1


def test_the_upper_walk_dips_at_the_swap_and_tracks_better_than_a_given_tau():
    student = Student(drift.LESSON, 3)
    u = student["u"].mean
    assert abs(np.argmin(u) + 1 - drift.SWAP) <= 4 and u[-20:].min() > u.min() + 2
    assert drift.error(student.live) < drift.error(Student(drift.LESSON).live)
    assert student.caption == "Corrected by linear response."


def test_only_a_middling_tau_follows_the_true_trust():
    student = Student(drift.LESSON, 4)
    assert not student.done
    assert [student.use(drift.STEP_PRECISION, tau).done for tau in (0.5, 8.0, 100.0)] == [False, True, False]
