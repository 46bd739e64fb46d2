import math

import numpy as np
import pytest

from core.digits import plus_minus, rounded


@pytest.mark.parametrize(
    ("mean", "std", "text"),
    [
        (1.987, 0.027, "1.99 ± 0.03"),
        (-1.3521, 0.0712, "−1.35 ± 0.07"),
        (195.21, 4.3, "195 ± 4"),
        (0.5, 0.143, "0.50 ± 0.14"),
        (1.0, 0.0974, "1.00 ± 0.10"),
        (1111.35, 74.3, "1111 ± 74"),
        (195_321, 4321, "195300 ± 4300"),
        (-0.0004, 0.3, "0.0 ± 0.3"),
        (7.09086e-6, 5.42e-7, "7.1e−6 ± 5e−7"),
        (3.14159e12, 2.1e9, "3.1416e12 ± 2.1e9"),
        (1_700_000_000.127, 0.04, "1700000000.13 ± 0.04"),
        (0.25, 1e-150, "0.25"),
        (1 / 3, 0, "0.333333"),
        (2.0, math.inf, "2 ± ∞"),
        (math.nan, math.nan, "undefined ± undefined"),
    ],
)
def test_digits_follow_the_uncertainty(mean, std, text):
    assert plus_minus(mean, std) == text


def test_the_text_is_never_far_from_the_numbers():
    random = np.random.default_rng(0)
    for std, ratio in zip(10 ** random.uniform(-140, 280, 2000), random.standard_cauchy(2000) ** 3, strict=True):
        mean, spread = (float(text.replace("−", "-")) for text in rounded(std, ratio * std, std))
        assert mean == pytest.approx(ratio * std, rel=1e-13, abs=0.21 * std)
        assert spread / std == pytest.approx(1, abs=0.23)


def test_the_std_of_an_exact_value_is_zero():
    assert rounded(1e-150, 0.25, 1e-150) == ("0.25", "0")


def test_more_figures_can_be_asked_for():
    assert rounded(0.027, 1.987, 0.027, 2.04, figures=2) == ("1.987", "0.027", "2.040")
