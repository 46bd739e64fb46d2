"""What the lesson on error bars says about its results."""

from dataclasses import replace

import numpy as np
import pytest

from demos.lessons import depth1, error_bars
from demos.teaching import Unavailable
from tests.demos.lessons.student import Student


@pytest.mark.parametrize("tau", error_bars.TAU.options)
def test_the_variational_precision_is_the_printed_one(tau):
    student = Student(error_bars.LESSON).use(error_bars.TAU, tau)
    phi = student.graph.data["φ"].values
    for cov in student["w"].cov:
        assert np.linalg.inv(cov) == pytest.approx(0.1 * np.eye(2) + float(tau) * phi.T @ phi)


def test_the_variational_band_vanishes_and_the_corrected_one_follows_the_sampler():
    layers = Student(error_bars.LESSON, 2).layers("Band at x = 0")
    variational, corrected, sampled = (layers[label].y for label in ("variational", "corrected", "sampled"))
    assert (np.diff(variational) < 0).all() and variational[-1] < sampled[-1] / 20
    assert corrected == pytest.approx(sampled, rel=0.1)


def test_noise_and_routing_are_those_of_simulated_gates_and_routing_peaks_at_the_handover():
    student, random = Student(error_bars.LESSON, 3), np.random.default_rng(0)
    w, layers = student.live.shown("w"), student.layers("Variance of the blend")
    scores = np.array([random.multivariate_normal(w.mean[i], w.cov[i], 40_000) @ depth1.LINE.T for i in (0, 1)])
    gamma = np.exp(scores + random.standard_normal(scores.shape))
    total = gamma.sum(axis=0)
    assert layers["noise"].y == pytest.approx(np.mean(1 / total, axis=0), rel=0.08)
    routing = np.var((gamma[1] - gamma[0]) / total, axis=0)
    # The engine averages over a few hundred points, which miss the rare reversals that make up the tails.
    assert layers["routing"].y == pytest.approx(routing, rel=0.08, abs=0.03 * routing.max())
    assert depth1.share(w, depth1.LINE)[1, np.argmax(layers["routing"].y)] == pytest.approx(0.5, abs=0.1)


def test_routing_needs_both_more_rows_and_a_larger_tau_and_the_noise_stays():
    student, done, noise = Student(error_bars.LESSON, 4), [], []
    for tau, rows in (("1", "400"), ("1000", "30"), ("1000", "400")):
        done.append(student.use(error_bars.TAU, tau).use(error_bars.ROWS, rows).done)
        noise.append(student.layers("Variance of the blend")["noise"].y[error_bars.CENTRE])
    assert done == [False, False, True] and noise[2] > 0.8 * noise[1]
    assert not student.use(error_bars.ROWS, "30").switch(corrected=False).done


def test_under_the_paper_rule_the_comparison_says_why_it_is_missing():
    student = Student(error_bars.LESSON, 2)
    student.draw(replace(student.graph, link="paper"))
    with pytest.raises(Unavailable, match="paper rule"):
        student.step.show(student.live)
