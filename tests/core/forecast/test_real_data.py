"""The paper's tables of expert predictions."""

import json

import numpy as np
import pytest

from benchmarks.forecast import from_arrays, from_table
from core.forecast import compare

ETTH1 = ["etth1_h96_experts.csv", *(f"etth1_h{horizon}_experts.csv.gz" for horizon in (192, 336, 720))]


def scores(rows, model, paper=False):
    return compare(*rows, [model], paper=paper)[model].scores


def test_the_named_models_give_the_papers_figures(shared):
    rows = from_table(shared / "data" / ETTH1[0])
    case = json.loads((shared / "cases" / "static_ensemble.json").read_text())[0]
    static, dynamic = scores(rows, "static"), scores(rows, "dynamic", paper=True)
    assert [static.mse.value, static.nll.value] == pytest.approx([case["test_mse"], case["test_nll"]], rel=1e-5)
    # The paper's own intervals, for its VAE features.
    assert dynamic.mse.value == pytest.approx(0.128, abs=0.01)
    assert dynamic.nll.value == pytest.approx(0.412, abs=0.02)


def test_auto_on_exchange_rates(shared):
    auto = scores(from_arrays(shared / "data" / "exchange_h96_experts.npz"), "auto")
    assert auto.mse.value <= 0.33
    assert auto.nll.value <= 9.7


def test_auto_on_etth1_is_accurate_and_its_intervals_hold(shared):
    horizons = [scores(from_table(shared / "data" / name), "auto") for name in ETTH1]
    mse, nll, coverage = np.mean(
        [(scored.mse.value, scored.nll.value, scored.coverage95.value) for scored in horizons], axis=0
    )
    assert mse <= 0.130
    assert nll <= 0.42
    assert 0.9 <= coverage <= 0.98
