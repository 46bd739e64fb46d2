"""A family is one file: this one defines a family and two letters, and the rest of the project works with them."""

import base64
import csv
import gzip
import io
import json
import re
import runpy
from copy import copy
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import betaincinv, betaln, digamma, logsumexp, polygamma, softmax

from core import GammaMessage, Gaussian, GraphError, Model, Point, check, infer, load, sample, save
from core.distributions import FAMILIES, Constraint, Family, RxInferNames, Stroke
from core.distributions.distribution import Distribution, Marginal
from core.graph import Graph, Node, Port
from core.letters import COUNT, KINDS, Letter, PortSpec
from core.structure import resolve
from layouts import build_scene, tidy, to_svg, to_tikz
from tests.layouts.inspection import faults
from tests.workbench.visitor import Visitor
from workbench.cli.run import as_json
from workbench.editor.compatibility import Compatibility
from workbench.editor.wiring import delete
from workbench.export.factorisation import factorisation
from workbench.export.formats import FORMATS
from workbench.lessons.sampling import compare


class Share(Marginal):
    """A Beta distribution."""

    family = "share"

    def __init__(self, a, b):
        self.a, self.b = np.broadcast_arrays(np.asarray(a, float), np.asarray(b, float))
        self.mean = self.a / (self.a + self.b)
        self.var = self.mean * (1 - self.mean) / (self.a + self.b + 1)
        self.mean_logs = digamma(np.stack([self.a, self.b], axis=-1)) - digamma(self.a + self.b)[..., None]

    @property
    def entropy(self):
        return stats.beta.entropy(self.a, self.b)

    @property
    def position(self):
        return np.log(np.stack([self.a, self.b], axis=-1))

    def moved(self, step):
        return Share(self.a * np.exp(step[..., 0]), self.b * np.exp(step[..., 1]))

    def quantile(self, probability):
        return betaincinv(self.a, self.b, probability)

    def draw(self, shape, random):
        return Point(random.beta(self.a, self.b, shape))

    def as_message(self):
        return ShareMessage(self.a - 1, self.b - 1)

    def in_range(self, with_variance):
        return (self.a > 0) & (self.b > 0)

    def parameters(self):
        return {"a": self.a, "b": self.b}

    def log_density(self, x):
        return stats.beta.logpdf(x, self.a, self.b)

    def span(self):
        return 0.0, 1.0

    def reshaped(self, change):
        return Share(change(self.a, 0), change(self.b, 0))


@dataclass(eq=False, repr=False)
class ShareMessage(Distribution):
    """pᵃ(1 − p)ᵇ"""

    a: np.ndarray
    b: np.ndarray
    family = "share"

    def __mul__(self, other):
        return ShareMessage(self.a + other.a, self.b + other.b)

    def __pow__(self, power):
        return ShareMessage(self.a * power, self.b * power)

    def normalised(self):
        return Share(self.a + 1, self.b + 1)

    def parameters(self):
        return self.normalised().parameters()

    def log_density(self, x):
        return self.normalised().log_density(x)

    def span(self):
        return 0.0, 1.0

    def reshaped(self, change):
        return ShareMessage(change(self.a, 0), change(self.b, 0))


class BareShares(Family):
    """No more than a run needs."""

    name = noun = "share"
    title = "Share"
    stroke = Stroke("long dashes", (14, 3))
    beliefs = (Share,)
    support = Constraint("not-a-share", "between 0 and 1", lambda values: (values > 0) & (values < 1))
    typical = 0.5
    bounded = True

    def flat(self, single, dim):
        return ShareMessage(np.zeros(single), np.zeros(single))

    def start(self, prior):
        return prior.normalised()


class Shares(BareShares):
    """Its coordinates are log p and log(1 − p)."""

    prior = "power"
    rxinfer = RxInferNames("Beta", "Beta(1.0, 1.0)", "Beta(1.0, 1.0)")

    def certain(self, values):
        return Share(1e15 * values, 1e15 * (1 - values))

    def coordinates(self, belief):
        variances = polygamma(1, np.stack([belief.a, belief.b], axis=-1))[..., None] * np.eye(2)
        return Gaussian(belief.mean_logs, variances - polygamma(1, belief.a + belief.b)[..., None, None])

    def value(self, coordinates):
        return softmax(coordinates, axis=-1)[..., 0]

    def coordinate_names(self, label):
        return [f"log {label}", f"log(1 − {label})"]

    def shifted(self, belief, change):
        moved = copy(belief)
        moved.mean_logs = belief.mean_logs + change
        return moved

    def gradient(self, message, belief):
        return -np.stack(np.broadcast_arrays(message.a, message.b), axis=-1)

    def corrected(self, coordinates, belief):
        contrast = np.array([1, -1])
        widening = (coordinates.cov @ contrast @ contrast) / (self.coordinates(belief).cov @ contrast @ contrast)
        return Share(belief.a / widening, belief.b / widening)


def mean_logs(belief):
    return np.log(np.stack([belief.mean, 1 - belief.mean], axis=-1)) if isinstance(belief, Point) else belief.mean_logs


class Power(Letter):
    """k·pᵏ⁻¹, which is conjugate in both ports."""

    name = title = "power"
    symbol = "Pw"
    summary = "The share p has the density k·pᵏ⁻¹."
    ports = (
        PortSpec("k", "k", "gamma", "dashed", "west", role="power"),
        PortSpec("p", "p", "share", "long dashes", "east", output=True, role="share"),
    )

    def message(self, port, q, copies, onto):
        if port == "k":
            return GammaMessage(copies.counted(1.0, onto), copies.total(-mean_logs(q["p"])[..., 0], onto))
        return ShareMessage(copies.total(q["k"].mean - 1, onto), copies.counted(0.0, onto))

    def energy(self, q, copies, onto):
        return copies.total((1 - q["k"].mean) * mean_logs(q["p"])[..., 0] - q["k"].mean_log, onto)

    def exponent(self, port, dim, fixed):
        return 1.0

    def formula(self, at, dims):
        return rf"\mathrm{{Beta}}({at('p')} \mid {at('k')},\, 1)"

    def rxinfer(self, at, dims):
        return f"{at['p']} ~ Beta({at['k']}, 1.0)"


class Wait(Letter):
    """p·(1 − p)ʸ: the failures before a success."""

    name = title = "wait"
    symbol = "Ge"
    summary = "y counts the failures before a success of probability p."
    ports = (
        PortSpec("p", "p", "share", "long dashes", "west", role="share", default=0.5),
        PortSpec("y", "y", "discrete", "solid", "east", output=True, role="count", constraint=COUNT),
    )

    def message(self, port, q, copies, onto):
        return ShareMessage(copies.counted(1.0, onto), copies.total(q["y"].mean, onto))

    def energy(self, q, copies, onto):
        logs = mean_logs(q["p"])
        return copies.total(-logs[..., 0] - q["y"].mean * logs[..., 1], onto)

    def formula(self, at, dims):
        return rf"\mathrm{{Geometric}}({at('y')} \mid {at('p')})"

    def rxinfer(self, at, dims):
        return f"{at['y']} ~ Geometric({at['p']})"


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(FAMILIES, Shares.name, Shares())
    monkeypatch.setitem(KINDS, Power.name, Power())
    monkeypatch.setitem(KINDS, Wait.name, Wait())


FAILURES = [0, 0, 1, 0, 0, 0, 0, 0, 0]
EXACT = stats.beta(2 + len(FAILURES), 1 + sum(FAILURES))
"""The posterior of p. It leans on 1, where a Gaussian's interval would cross."""


def one_share():
    m = Model("One share")
    p = m.variable("p", "share")
    m.factor("power", p=p, k=2.0)
    m.factor("wait", y=m.data("y", FAILURES, "obs"), p=p)
    return m.graph()


WAITS = np.random.default_rng(0).geometric(np.random.default_rng(1).beta(3, 1, 60)) - 1.0


def many_shares():
    m = Model("Many shares")
    k, p = m.precision("k"), m.variable("p", "share", "obs")
    m.gamma(gamma=k, alpha=2.0, beta=1.0)
    m.factor("power", p=p, k=k)
    m.factor("wait", y=m.data("y", WAITS, "obs"), p=p)
    return m.graph()


def true_log_k():
    """The mean and standard deviation of log k, with each p integrated out."""
    logs = np.linspace(-2, 4, 2000)
    k = np.exp(logs)[:, None]
    density = stats.loggamma.logpdf(logs, 2) + (np.log(k) + betaln(k + 1, WAITS + 1)).sum(axis=1)
    weights = np.exp(density - logsumexp(density))
    return (mean := weights @ logs), np.sqrt(weights @ (logs - mean) ** 2)


def observed_shares(values):
    m = Model()
    k = m.precision("k")
    m.gamma(gamma=k, alpha=2.0, beta=1.0)
    m.factor("power", p=m.data("p", values, "obs"), k=k)
    return m.graph()


def test_it_is_checked():
    assert check(one_share()) == []
    (problem,) = check(observed_shares([0.5, 1.5]))
    assert problem.code == "not-a-share"
    m = Model()
    m.factor("power", p=(x := m.gaussian("x")), k=2.0)
    m.normal(y=x, mu=0, tau=1)
    assert "a Share-typed share" in check(m.graph())[0].message


def test_it_runs():
    result = infer(one_share())
    assert (result["p"].a, result["p"].b) == pytest.approx(EXACT.args)
    assert -result.free_energy[-1] == pytest.approx(np.log(2) + betaln(*EXACT.args))


def test_it_is_extrapolated():
    fast, plain = infer(many_shares()), infer(many_shares(), accelerate=False)
    assert fast.converged and fast.sweeps < plain.sweeps
    assert_allclose(fast["p"].mean, plain["p"].mean, rtol=1e-5)
    assert (np.diff(fast.free_energy) < 1e-9).all()


def test_it_is_restarted():
    starts = []
    result = infer(many_shares(), restarts=3, progress=lambda sweep, energy: starts.extend([energy] * (sweep == 1)))
    assert len(set(starts)) == 3 and len(result.optima) == 1
    assert infer(many_shares(), start=result).sweeps <= 2


def test_it_is_fixed():
    belief = Share(3.0, 1.0)
    assert infer(many_shares(), fixed={"p": belief})["k"].rate == pytest.approx(1 + len(WAITS) / 3)
    assert infer(many_shares(), fixed={"p": 0.5})["k"].rate == pytest.approx(1 + len(WAITS) * np.log(2))
    for wrong, cause in [
        (Gaussian(0.5, 1), r"needs a Share\(a, b\)"),
        (1.5, "between 0 and 1"),
        (Share(-1, 3), "Share"),
    ]:
        with pytest.raises(GraphError, match=cause):
            infer(many_shares(), fixed={"p": wrong})


def test_it_is_picked():
    m = Model()
    p = m.variable("p", "share", "team")
    m.factor("power", p=p, k=2.0)
    m.factor("wait", y=m.data("y", [4, 0, 1], "obs"), p=m.pick(p, m.index("team", ["a", "b", "a"], "obs")))
    result = infer(m.graph())
    assert_allclose([result["p"].a, result["p"].b], [[4, 3], [6, 1]])


def test_a_missing_value_is_predicted_and_the_note_says_how():
    result = infer(observed_shares([0.5, np.nan, 0.25]))
    k = 4 / (1 + np.log(8))
    assert_allclose(result["p"].mean, [0.5, k / (k + 1), 0.25])
    assert (
        "“p” stay variational, because the family “share” does not supply Shares.coordinate_of"
        in result.corrected().note
    )
    with pytest.raises(GraphError, match="cannot be replicated, because the family “share” does not supply"):
        result.corrected().replicate("p")


def test_it_is_corrected():
    result, (_, std) = infer(many_shares()), true_log_k()
    assert np.sqrt(polygamma(1, result["k"].shape)) < 0.7 * std
    covariance = result.corrected().covariance(["k", "p"])
    assert np.sqrt(covariance.loc["log k", "log k"]) == pytest.approx(std, rel=0.03)
    assert covariance.loc["log k", "log p[1]"] > 0
    assert (result.corrected()["p"].std > result["p"].std).all()
    draws = result.corrected().draws(50)["p"]
    assert draws.shape == (50, len(WAITS)) and ((draws > 0) & (draws < 1)).all()


def test_it_is_summarised():
    row = infer(one_share()).corrected().summary().loc["p"]
    assert_allclose(row, [EXACT.mean(), EXACT.std(), *EXACT.interval(0.95)])


def test_it_is_sampled():
    assert stats.kstest(sample(one_share(), draws=500, warmup=5)["p"].ravel(), EXACT.cdf).pvalue > 0.001
    logs = np.log(sample(many_shares(), draws=300, warmup=50, chains=32, keep="k")["k"])
    assert (logs.mean(), logs.std()) == pytest.approx(true_log_k(), abs=0.03)


def test_it_is_saved(tmp_path):
    save(one_share(), tmp_path / "share.json")
    assert load(tmp_path / "share.json") == one_share()


def test_it_is_drawn():
    assert faults(build_scene(one_share())) == []
    assert to_svg(one_share()).count('stroke-dasharray="14 3"') == 1
    assert to_tikz(one_share()).count(r"\draw[dash pattern=on 7pt off 1.5pt]") == 1


def test_it_is_in_the_app():
    visitor = Visitor(graph := tidy(one_share())).settle()
    assert ["long dashes", [14, 3]] in visitor.topic("editor.palette")["dashes"]
    (row,) = visitor.topic("results.posteriors")["rows"]
    assert (row["family"], row["mean"]) == ("share", pytest.approx(EXACT.mean()))
    visitor.send("watch.inspect", edge=resolve(graph).variables["p"].edges[0])
    edge = visitor.settle().topic("watch.edge")
    assert dict(edge["rows"][0]["numbers"]) == pytest.approx({"a": 11, "b": 2})
    assert 0 <= min(edge["plot"]["x"]) < max(edge["plot"]["x"]) <= 1
    visitor.send("watch.record")
    assert "share" in {hop["family"] for hop in visitor.settle().topic("watch.script")["hops"]}
    assert not visitor.errors


def test_it_is_checked_by_sampling():
    ((_, finding),) = compare(infer(one_share()), {})
    assert (finding.verdict, finding.log) == ("agrees", False)
    assert finding.chart("p").title == "p"


def test_it_is_not_wired_to_another_family():
    graph = Graph(nodes=(Node("wait", "wait"), Node("normal", "normal"), Node("power", "power")))
    compatibility = Compatibility(resolve(graph))
    assert compatibility.refusal(Port("wait", "p"), Port("power", "p")) is None
    for port in ("mu", "tau"):
        refusal = compatibility.refusal(Port("wait", "p"), Port("normal", port))
        assert "A share (p of the wait) cannot be joined" in refusal.reason and not refusal.linkable


@pytest.mark.parametrize(("family", "priors"), [(Shares(), 1), (BareShares(), 0)])
def test_its_open_port_is_closed_with_its_own_prior_if_it_has_one(monkeypatch, family, priors):
    monkeypatch.setitem(FAMILIES, "share", family)
    graph = tidy(one_share())
    visitor = Visitor(delete(graph, [node.id for node in graph.nodes if node.kind in ("power", "clamp")])).settle()
    visitor.send("editor.close_ports")
    session = visitor.settle().session
    assert [node.kind for node in session.graph.nodes].count("power") == priors
    (belief,) = session.result.values()
    assert (belief.a, belief.b) == pytest.approx((1 + len(FAILURES), 1 + sum(FAILURES)))
    assert not visitor.errors


def test_it_is_exported(tmp_path):
    graph = one_share()
    assert r"\mathrm{Geometric}(y_{i} \mid p)" in factorisation(resolve(graph)).latex
    julia = FORMATS["rxinfer"].write(graph)
    assert "q(p) = Beta(1.0, 1.0)" in julia and "Normal" not in julia
    (tmp_path / "model.py").write_text(script := FORMATS["python"].write(graph), encoding="utf-8")
    belief = infer(runpy.run_path(str(tmp_path / "model.py"))["build"]())["p"]
    assert 'model.variable("p", "share")' in script and (belief.a, belief.b) == pytest.approx(EXACT.args)
    (row,) = csv.DictReader(io.StringIO(FORMATS["csv"].write(graph)))
    assert [float(row[key]) for key in ("a", "b", "2.5%", "97.5%")] == pytest.approx(
        [*EXACT.args, *EXACT.interval(0.95)]
    )
    assert '"a":11' in json.dumps(json.loads(as_json(infer(graph), graph)), separators=(",", ":"))
    packed = re.search(r'id="data"[^>]*>([^<]+)', FORMATS["html"].write(graph))[1]
    replay = json.loads(gzip.decompress(base64.b64decode(packed)))["replay"]
    assert "share" in {hop["family"] for hop in replay["hops"]}


def test_an_export_that_a_family_does_not_supply_is_refused_by_name(monkeypatch):
    monkeypatch.setitem(FAMILIES, "share", BareShares())
    with pytest.raises(GraphError, match=r"the family “share” does not supply BareShares\.rxinfer"):
        FORMATS["rxinfer"].write(one_share())
    monkeypatch.delattr(Share, "quantile")
    with pytest.raises(GraphError, match=r"does not supply Share\.quantile"):
        FORMATS["csv"].write(one_share())


def test_what_a_family_leaves_out_is_refused_by_name(monkeypatch):
    monkeypatch.setitem(FAMILIES, "share", BareShares())
    posterior = infer(many_shares()).corrected()
    assert not posterior.applies and "the family “share” does not supply BareShares.coordinates" in posterior.note
    assert (posterior.summary().loc["p[1]"] < 1).all()
    monkeypatch.delattr(Share, "draw")
    with pytest.raises(GraphError, match=r"the family “share” does not supply Share\.draw"):
        sample(one_share())
    monkeypatch.delattr(BareShares, "start")
    assert "does not supply BareShares.start" in check(one_share())[0].message


def test_what_a_letter_leaves_out_is_refused_by_name(monkeypatch):
    m = Model()
    m.factor("wait", y=m.data("y", [1.0, np.nan], "obs"), p=m.variable("p", "share"))
    with pytest.raises(GraphError, match=r"the letter “wait” does not supply Wait\.predict"):
        infer(m.graph())["y"]
    monkeypatch.delattr(Wait, "energy")
    assert "does not supply Wait.energy" in check(one_share())[0].message
    monkeypatch.delitem(FAMILIES, "share")
    assert "unknown family “share”" in check(observed_shares([0.5]))[0].message


def test_a_deterministic_letter_that_has_no_update_is_refused(monkeypatch):
    monkeypatch.setattr(Power, "deterministic", True)
    with pytest.raises(GraphError, match="the letter “power” is deterministic"):
        infer(one_share())
