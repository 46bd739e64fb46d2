"""A letter is one file: this one defines a letter, and the rest of the project works with it unchanged."""

import csv
import io
import runpy

import numpy as np
import pytest
from scipy import stats
from scipy.special import gammaln

from core import GammaMessage, Model, check, infer, load, sample, save
from core.letters import KINDS, Letter, PortSpec
from core.structure import resolve
from layouts import build_scene, tidy, to_svg, to_tikz
from tests.layouts.inspection import faults
from tests.workbench.visitor import Visitor
from workbench.export.factorisation import factorisation
from workbench.export.formats import FORMATS


class Exponential(Letter):
    """λ·exp(−λt): a waiting time t at the rate λ."""

    name = title = "exponential"
    symbol = "ℰ"
    glyph = "M-9-9V9H9M-6-8L-2 2L8 6"
    tex_symbol = r"\mathcal{E}"
    summary = "t is a waiting time at the rate λ."
    ports = (
        PortSpec("rate", "λ", "gamma", "dashed", "west", role="rate"),
        PortSpec("wait", "t", "gamma", "dashed", "east", output=True, role="waiting time"),
    )

    def message(self, port, q, copies, onto):
        other = q["wait" if port == "rate" else "rate"]
        return GammaMessage(copies.counted(self.exponent(port, 1, {}), onto), copies.total(other.mean, onto))

    def energy(self, q, copies, onto):
        return copies.total(q["rate"].mean * q["wait"].mean - q["rate"].mean_log, onto)

    def exponent(self, port, dim, fixed):
        return float(port == "rate")

    def formula(self, at, dims):
        return rf"\mathcal{{E}}({at('wait')} \mid {at('rate')})"

    def rxinfer(self, at, dims):
        return f"{at['wait']} ~ GammaShapeRate(1.0, {at['rate']})"


WAITS = [0.5, 1.5, np.nan, 0.25, 2.0]
SHAPE, RATE = 2 + 4, 1 + 4.25
"""The exact posterior of λ: the prior's shape and rate, plus the count and the sum of the waits that were seen."""


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(KINDS, Exponential.name, Exponential())


def waiting(waits=WAITS):
    m = Model("Waiting")
    rate = m.precision("λ")
    m.gamma(gamma=rate, alpha=2.0, beta=1.0)
    m.factor("exponential", wait=m.data("t", waits, "obs"), rate=rate)
    return m.graph()


def test_it_is_checked():
    assert not [problem for problem in check(waiting()) if problem.severity == "error"]
    (problem,) = check(waiting([0.5, -1.5]))
    assert (problem.code, problem.severity) == ("not-positive", "error")


def test_it_runs_and_its_missing_row_is_predicted():
    result = infer(waiting())
    assert (result["λ"].shape, result["λ"].rate) == pytest.approx((SHAPE, RATE))
    assert -result.free_energy[-1] == pytest.approx(gammaln(SHAPE) - gammaln(2) - SHAPE * np.log(RATE))
    assert result["t"].mean == pytest.approx(np.nan_to_num(WAITS, nan=RATE / SHAPE))


def test_it_is_sampled():
    draws = sample(waiting(), draws=500, warmup=20)
    assert stats.kstest(draws["λ"].ravel(), stats.gamma(SHAPE, scale=1 / RATE).cdf).pvalue > 0.001
    assert stats.kstest(draws["t"][..., 2].ravel(), stats.lomax(SHAPE, scale=RATE).cdf).pvalue > 0.001


def test_it_is_saved(tmp_path):
    save(graph := tidy(waiting()), tmp_path / "waiting.json")
    assert load(tmp_path / "waiting.json") == graph


def test_it_is_drawn():
    assert faults(build_scene(waiting())) == []
    assert f'd="{Exponential.glyph}"' in to_svg(waiting())
    assert r"{$\mathcal{E}$}" in to_tikz(waiting())


def test_it_is_in_the_app():
    visitor = Visitor(tidy(waiting())).settle()
    assert "exponential" in [item["kind"] for item in visitor.topic("editor.palette")["items"]]
    assert visitor.session.result["λ"].mean == pytest.approx(SHAPE / RATE)
    assert not visitor.errors


def test_it_is_exported(tmp_path):
    graph = waiting()
    assert r"\mathcal{E}(t_{i} \mid \lambda )" in factorisation(resolve(graph)).latex
    assert "t[i] ~ GammaShapeRate(1.0, lambda)" in FORMATS["rxinfer"].write(graph)
    (tmp_path / "model.py").write_text(FORMATS["python"].write(graph), encoding="utf-8")
    assert infer(runpy.run_path(str(tmp_path / "model.py"))["build"]())["λ"].rate == pytest.approx(RATE)
    row = next(row for row in csv.DictReader(io.StringIO(FORMATS["csv"].write(graph))) if row["variable"] == "λ")
    assert (float(row["shape"]), float(row["rate"])) == pytest.approx((SHAPE, RATE))
