import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special

from core import Cancelled, Gamma, Gaussian, GraphError, Leaf, Model, Split, decision_tree, infer, limits, sample
from demos.xor import LEFT_WEIGHTS, RIGHT_WEIGHTS, ROUTERS, xor_graph

RANDOM = np.random.default_rng(0)
FEATURES = np.column_stack([np.ones(200), RANDOM.normal(size=(200, 2))])
TARGETS = FEATURES @ [1.0, -2.0, 0.5] + 0.3 * RANDOM.normal(size=200)
POINTS = [[0, 0], [0, 1], [0.3, 0.8], [0.55, 0.1]]


def regression(features=FEATURES, targets=TARGETS, diagonal=False, tau=None):
    m = Model()
    w = m.gaussian("w", dim=features.shape[1], diagonal=diagonal)
    m.normal(y=w, mu=0, tau=0.01)
    if tau is None:
        m.gamma(gamma=(tau := m.precision("tau")), alpha=1, beta=1)
    y = m.gaussian("y", "obs", readout=True) if targets is None else m.data("y", targets, "obs")
    m.softdot(z=y, w=w, phi=m.data("phi", features, "obs"), tau=tau)
    return m.graph()


def gated(rows, features=3, experts=2, order=("expert", "obs")):
    random = np.random.default_rng(3)
    phi = np.column_stack([np.ones(rows), random.normal(size=(rows, features - 1))])
    errors = random.normal(size=(experts, rows)) * np.exp(np.linspace(-0.5, 0.5, experts)[:, None] * phi[:, 1])
    m = Model()
    w, tau, gamma = m.gaussian("w", "expert", features), m.precision("tau", "expert"), m.precision("gamma", order)
    m.normal(y=w, mu=0, tau=0.01)
    m.gamma(gamma=tau, alpha=1, beta=1e-3)
    m.pi(w=w, phi=m.data("phi", phi, "obs"), tau=tau, gamma=gamma)
    m.normal(y=m.data("y", np.zeros(rows), "obs"), mu=m.data("y_hat", errors, ("expert", "obs")), tau=gamma)
    return m.graph()


def test_missing_rows_count_as_if_removed_and_are_read_out():
    targets = np.where(np.arange(200) % 3, TARGETS, np.nan)
    there = ~np.isnan(targets)
    incomplete, shorter = infer(regression(targets=targets)), infer(regression(FEATURES[there], targets[there]))
    assert incomplete.free_energy[-1] == pytest.approx(shorter.free_energy[-1])
    assert_allclose(incomplete["w"].cov, shorter["w"].cov)
    assert_allclose(incomplete["y"].mean, np.where(there, TARGETS, FEATURES @ shorter["w"].mean))
    assert_allclose(incomplete["y"].var, np.where(there, 0, 1 / shorter["tau"].mean))


def test_a_missing_expert_drops_out_of_its_row():
    m = Model()
    forecasts = m.data("f", [[1, 1], [4, np.nan]], ("expert", "obs"))
    m.normal(y=m.gaussian("y", "obs", readout=True), mu=forecasts, tau=m.clamp("t", [1, 2], "expert"))
    y = infer(m.graph())["y"]
    assert_allclose([y.mean, y.var], [[3, 1], [1 / 3, 1]])


def test_diagonal_is_where_coordinate_ascent_ends_even_with_correlated_features():
    features = FEATURES[:, [1]] + 0.1 * np.random.default_rng(1).normal(size=(200, 4))
    precision, xi = 0.01 * np.eye(4) + 2 * features.T @ features, 2 * features.T @ TARGETS
    mean = np.zeros(4)
    for _ in range(5000):
        for k in range(4):
            mean[k] += (xi[k] - precision[k] @ mean) / precision[k, k]
    w = infer(regression(features, diagonal=True, tau=2))["w"]
    assert_allclose(w.mean, mean, rtol=1e-8)
    assert_allclose(w.cov, np.diag(1 / np.diag(precision)))


def test_factor_analysis_leaves_zero_and_recovers_the_signal():
    random = np.random.default_rng(2)
    signal = random.normal(size=(60, 2)) @ random.normal(size=(2, 8))
    m = Model()
    w, x, tau = m.gaussian("w", "column", 2), m.gaussian("x", "obs", 2), m.precision("tau")
    m.normal(y=w, mu=0, tau=1)
    m.normal(y=x, mu=0, tau=1)
    m.gamma(gamma=tau, alpha=1, beta=0.01)
    m.softdot(z=m.data("y", signal + 0.1 * random.normal(size=signal.shape), ("obs", "column")), w=w, phi=x, tau=tau)
    first, again, other = (infer(m.graph(), seed=seed, max_sweeps=60) for seed in (0, 0, 1))
    assert_array_equal(first["w"].mean, again["w"].mean)
    assert not np.allclose(first["w"].mean, other["w"].mean)
    for result in (first, other):
        assert np.std(result["x"].mean @ result["w"].mean.T - signal) < 0.08


def test_uncertain_inputs_undo_the_attenuation_of_least_squares():
    random = np.random.default_rng(4)
    truth = random.normal(size=3000)
    seen, y = truth + 0.5 * random.normal(size=3000), 2 * truth + random.normal(size=3000)
    m = Model()
    w, x = m.gaussian("w"), m.gaussian("x", "obs")
    m.normal(y=w, mu=0, tau=0.01)
    m.normal(y=x, mu=0, tau=1)
    m.normal(y=m.data("seen", seen, "obs"), mu=x, tau=4)
    m.softdot(z=m.data("y", y, "obs"), w=w, phi=x, tau=1)
    assert seen @ y / (seen @ seen) < 1.7
    assert infer(m.graph())["w"].mean == pytest.approx(2, abs=0.08)


@pytest.mark.parametrize("readout", [False, True])
def test_structured_prediction_adds_the_variances_that_mean_field_drops(readout):
    def predicted(structured):
        m = Model()
        pred = m.gaussian("pred", ("expert",))
        m.normal(y=pred, mu=m.data("f", [0.0, 3.0], "expert"), tau=m.clamp("kappa", [1.0, 0.5], "expert"))
        m.normal(y=m.gaussian("y", readout=readout), mu=pred, tau=2, structured=structured)
        return infer(m.graph())["y"]

    precisions = 1 / (np.array([1, 2]) + 0.5)
    assert_allclose([predicted(True).mean, predicted(True).var], [3 * precisions[1], 1] / precisions.sum())
    assert predicted(False).var == pytest.approx(0.25)


def test_read_outs_on_either_side_of_a_link():
    m = Model()
    m.normal(y=(z := m.gaussian("z")), mu=1, tau=4)
    m.exp(z=z, gamma=m.precision("image", readout=True))
    m.gamma(gamma=(gamma := m.precision("gamma")), alpha=5, beta=2)
    m.exp(z=m.gaussian("log", readout=True), gamma=gamma)
    joint, paper = infer(m.graph()), infer(m.graph(), link="paper")
    assert (paper["z"].mean, joint["gamma"].shape) == (1, 5)
    assert joint["image"].mean == pytest.approx(np.exp(1 + 1 / 8))
    assert paper["image"].mean_log == pytest.approx(1)
    assert paper["log"].mean == pytest.approx(special.digamma(5) - np.log(2), abs=0.005)


def test_prediction_holds_fitted_beliefs_fixed():
    fitted = infer(regression())
    given = {"w": fitted["w"], "tau": Gamma(fitted["tau"].shape, fitted["tau"].rate)}
    predicted = infer(regression(FEATURES[:5], None), fixed=given)
    assert_allclose(predicted["y"].mean, FEATURES[:5] @ fitted["w"].mean)
    assert_array_equal(predicted["w"].cov, fitted["w"].cov)
    assert infer(regression(), fixed=fitted).free_energy[-1] == pytest.approx(fitted.free_energy[-1])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"fixed": {"v": 1.0}}, "Choose from: w, tau"),
        ({"fixed": {"w": Gamma(1, 1)}}, "needs a Gaussian"),
        ({"fixed": {"w": Gaussian(np.zeros(2), np.eye(2))}}, r"needs \(3,\)"),
        ({"fixed": {"w": Gaussian(np.zeros(3), -np.eye(3))}}, "positive definite"),
        ({"start": {"tau": Gamma(1, 0)}}, "positive"),
        ({"link": "both"}, "no link rule"),
        ({"iterations": 0}, "from 1 to"),
        ({"max_sweeps": limits.SWEEPS + 1}, "from 1 to"),
        ({"record": {"obs": 200}}, "0 to 199"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, words):
    with pytest.raises(GraphError, match=words):
        infer(regression(), **arguments)


def test_plate_axes_come_in_the_order_given():
    usual, turned = infer(gated(30), iterations=4), infer(gated(30, order=("obs", "expert")), iterations=4)
    assert usual["gamma"].mean.shape == (2, 30)
    assert_allclose(turned["gamma"].mean, usual["gamma"].mean.T)


def test_acceleration_reaches_the_plain_answer_in_a_fraction_of_the_sweeps():
    quick, plain = infer(gated(60)), infer(gated(60), accelerate=False, max_sweeps=20_000)
    assert quick.converged and plain.converged
    assert quick.sweeps < plain.sweeps / 5
    assert np.diff(quick.free_energy).max() < 1e-9
    assert_allclose(quick["w"].mean, plain["w"].mean, atol=1e-5)
    assert infer(gated(60), start=quick).sweeps <= 2


def test_a_run_that_did_not_converge_says_so():
    result = infer(gated(60), max_sweeps=5)
    assert (result.converged, result.sweeps) == (False, 5)
    assert "did not converge" in repr(result)


def test_progress_and_cancelling():
    seen = []
    result = infer(gated(30), iterations=4, progress=lambda *report: seen.append(report))
    assert seen == list(enumerate(result.free_energy, start=1))
    for run in (infer, sample):
        seen.clear()
        with pytest.raises(Cancelled):
            run(gated(30), progress=lambda *report: seen.append(report), cancel=lambda: len(seen) == 2)
        assert len(seen) == 2


def test_no_array_of_rows_by_d_by_d():
    graph = gated(5000, features=60)
    tracemalloc.start()
    infer(graph, iterations=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 5000 * 60 * 2


@pytest.mark.parametrize("link", ["joint", "paper"])
@pytest.mark.parametrize("tau", [1e-6, 1e-4, 1e-2, 1e9])
def test_xor_at_extreme_precisions_is_finite_or_names_the_edge(link, tau):
    if (link, tau) == ("joint", 1e-6):  # The variance of a log-normal this wide is past 1e308.
        with pytest.raises(GraphError, match="“γ” at expert 1, grid 1"):
            infer(xor_graph(tau, POINTS), link)
        return
    y = infer(xor_graph(tau, POINTS), link)["y"]
    assert np.all((y.mean >= 0) & (y.mean <= 1) & np.isfinite(y.var))


@pytest.mark.parametrize("link", ["joint", "paper"])
@pytest.mark.parametrize("score", [-700, 700])
def test_extreme_scores_are_finite_with_evidence_and_name_the_edge_without(link, score):
    m = Model()
    m.pi(w=score, phi=1, tau=10, gamma=(gamma := m.precision("trust")))
    if score > 0:
        with pytest.raises(GraphError, match="“trust”"):
            infer(m.graph(), link)
    m.normal(y=1.0, mu=0, tau=gamma)
    assert np.isfinite(infer(m.graph(), link)["trust"].var)


def test_the_router_word_is_the_xor_graphs_router():
    m = Model()
    each = ("expert", "grid")
    score, trust = m.gaussian("m", each), m.precision("trust", each)
    phi = m.data("phi", np.column_stack([POINTS, np.ones(4)]), "grid")
    m.router(m.clamp("v", ROUTERS, "expert"), phi, LEFT_WEIGHTS, RIGHT_WEIGHTS, 10, score, name="r")
    m.exp(z=score, gamma=trust)
    m.gamma(gamma=trust, alpha=1, beta=1)
    worded, spelled = infer(m.graph()), infer(xor_graph(10, POINTS))
    assert_allclose(worded["m"].mean, spelled["m"].mean, atol=1e-6)
    assert_allclose(worded["r.h"].mean, spelled["h"].mean, atol=1e-6)


def test_a_record_follows_the_schedule_and_the_edges():
    result = infer(xor_graph(10, POINTS), iterations=2, record={"grid": 2, "expert": 1})
    flat, steps = result.structure.flat, result.trace.steps
    assert all({step.sender, step.receiver} == {end.node for end in flat.edge[step.edge].ends} for step in steps)
    assert {step.message.family for step in steps} == {"gaussian", "gamma", "log-normal", "log-gamma"}
    assert [step.edge for step in steps if step.sweep == 0] == [step.edge for step in steps if step.sweep == 1]
    first = infer(xor_graph(10, POINTS), iterations=1)
    assert next(step.beliefs["m"] for step in steps if "m" in step.beliefs).mean == first["m"].mean[1, 2]
    assert steps[-1].beliefs["y"].mean == result["y"].mean[2]


def test_a_record_stops_at_its_limit(monkeypatch):
    monkeypatch.setattr(limits, "RECORDED_MESSAGES", 50)
    result = infer(xor_graph(10, POINTS), record=True)
    assert result.converged and result.trace.truncated
    assert 0 < len(result.trace.steps) <= 50


@pytest.mark.parametrize("link", ["joint", "paper"])
def test_a_links_messages_are_the_change_of_variables(link):
    m = Model()
    m.normal(y=(z := m.gaussian("z")), mu=1, tau=4)
    m.exp(z=z, gamma=(gamma := m.precision("gamma")))
    m.gamma(gamma=gamma, alpha=3, beta=2)
    result = infer(m.graph(), link)
    to_z, to_gamma = (result.messages_on(result.structure.variables[name].edges[0])["exp1"] for name in ("z", "gamma"))
    x = np.linspace(0.2, 3, 7)
    assert np.ptp(to_gamma.log_density(x) + 2 * (np.log(x) - 1) ** 2 + np.log(x)) < 1e-12
    assert_allclose(to_z.log_density(x), (2 + (link == "paper")) * x - 2 * np.exp(x))


def random_tree(depth, random):
    if not depth:
        return Leaf(random.normal(size=2), 5 + random.normal())
    sides = random_tree(depth - 1, random), random_tree(depth - 1, random)
    return Split(int(random.integers(2)), random.uniform(0.2, 0.8), *sides)


def value_and_margin(tree, x):
    if isinstance(tree, Leaf):
        return np.dot(tree.weights, x) + tree.bias, np.inf
    value, margin = value_and_margin(tree.above if x[tree.feature] > tree.threshold else tree.below, x)
    return value, min(margin, abs(x[tree.feature] - tree.threshold))


@pytest.mark.parametrize(("depth", "scale", "margin"), [(0, None, 0), (4, None, 0.03), (4, 30, 0.1)])
def test_a_decision_tree_is_reproduced_away_from_its_splits(depth, scale, margin):
    random = np.random.default_rng(5)
    tree, inputs = random_tree(depth, random), random.random((300, 2))
    values, margins = np.transpose([value_and_margin(tree, x) for x in inputs])
    result = infer(decision_tree(tree, inputs, scale))
    assert result.converged and (margins > margin).sum() > 50
    assert_allclose(result["root"].mean[margins > margin], values[margins > margin], rtol=0.01)


def test_r_hat_flags_chains_that_have_not_mixed():
    """A precision of thousands of unobserved values moves by 2% a sweep."""
    m = Model()
    m.gamma(gamma=(tau := m.precision("tau")), alpha=1.0, beta=1.0)
    m.normal(y=m.gaussian("x", m.plate("row", 5000)), mu=0.0, tau=tau)
    assert not sample(m.graph(), draws=100, warmup=10, keep="tau").converged


def test_the_sampler_keeps_one_copy_and_refuses_too_many():
    draws = sample(gated(30), draws=10, warmup=5, chains=3, copy={"obs": 4})
    assert (draws["gamma"].shape, draws["w"].shape) == ((3, 10, 2), (3, 10, 2, 3))
    with pytest.raises(GraphError, match="Keep fewer"):
        sample(gated(3000), draws=50_000)


def test_a_result_shows_as_a_table_with_names_as_text():
    m = Model()
    m.normal(y=m.gaussian("</script>"), mu=2, tau=4)
    assert "<td>&lt;/script&gt;</td><td>gaussian</td><td></td><td>2</td><td>0.5</td>" in infer(m.graph())._repr_html_()


def test_core_imports_no_ui_library():
    script = "import core, sys; print(sorted({'panel', 'bokeh', 'holoviews', 'param', 'pandas'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.strip() == "[]"
