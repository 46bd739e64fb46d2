"""Corrected error bars and predictions, against exact answers, the sampler and NUTS."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from benchmarks import reference_models as models
from core import Gaussian, GraphError, Grid, LogNormal, Model, infer, sample
from core.sampling.diagnostics import effective_sample_size
from demos.xor import xor_graph

X = np.linspace(0, 1, 10)


def line(x, y, structured=False, readout=False):
    m = Model(structured=structured)
    m.normal(y=(w := m.gaussian("w", dim=2)), mu=0, tau=0.01)
    y = m.gaussian("y", "obs", readout=True) if readout else m.data("y", y, "obs")
    m.softdot(z=y, w=w, phi=m.data("x", np.column_stack([np.ones(len(x)), x]), "obs"), tau=1.0)
    return m.graph()


def radon_like(seed=0):
    random = np.random.default_rng(seed)
    county, floor = random.integers(12, size=150), random.integers(2, size=150)
    y = random.normal(1, 0.5, 12)[county] - floor + 0.7 * random.normal(size=150)
    return pd.DataFrame({"county": [f"c{number}" for number in county], "floor": floor, "log_radon": y})


def gate_like(rows=60):
    random = np.random.default_rng(0)
    x = random.uniform(-1, 1, rows)
    errors = random.normal(size=(2, rows)) * np.exp([x - 1, -x - 1])
    return pd.DataFrame({"x": x, "y": np.sin(x), "A": np.sin(x) + errors[0], "B": np.sin(x) + errors[1]})


@pytest.mark.parametrize("structured", [False, True])
def test_a_prediction_far_from_the_data_carries_the_weights_uncertainty(structured):
    design, new = np.column_stack([np.ones(10), X]), np.array([1.0, 10.0])
    exact = 1 + new @ np.linalg.inv(design.T @ design + 0.01 * np.eye(2)) @ new
    appended = infer(line([*X, 10], [*X, np.nan], structured))
    fixed = infer(line([10], None, structured, readout=True), fixed={"w": infer(line(X, X))["w"]})
    for result in (appended, fixed):
        posterior = result.corrected()
        assert result["y"].var[-1] == pytest.approx(exact if structured else 1)
        assert_allclose((posterior["y"].var[-1], posterior.noise("y")[-1]), (exact, 1), rtol=1e-6)
        truth = stats.norm(posterior["y"].mean[-1], exact**0.5)
        assert_allclose([end[-1] for end in posterior.interval("y", 0.9)], truth.interval(0.9), rtol=1e-6)
        assert posterior.log_predictive("y", np.full(result["y"].mean.shape, 3.0))[-1] == pytest.approx(truth.logpdf(3))
        assert posterior.draws(20_000)["y"][:, -1].var() == pytest.approx(exact, rel=0.05)


@pytest.mark.parametrize("structured", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_on_a_random_linear_gaussian_graph_the_covariance_is_exact(seed, structured):
    random, m = np.random.default_rng(seed), Model(structured=structured)
    xs, precision = [m.gaussian(f"x{number}") for number in range(7)], np.zeros((7, 7))
    for number in [*range(7), *random.integers(2, 7, size=3)]:
        row, tau = np.eye(7)[number], 10 ** random.uniform(-2, 3)
        parents, weights = random.permutation(number)[: random.integers(3)], random.normal(size=2)
        row[parents] -= weights[: len(parents)]
        if len(parents) == 1:
            m.softdot(z=xs[number], w=xs[parents[0]], phi=weights[0], tau=tau)
        else:
            m.normal(
                y=xs[number], mu=m.add(1.0, 0.5, *(xs[p] * w for p, w in zip(parents, weights, strict=False))), tau=tau
            )
        precision += tau * np.outer(row, row)
    posterior = infer(m.graph(), max_sweeps=20_000).corrected()
    assert_allclose(posterior.covariance([x.name for x in xs]), np.linalg.inv(precision), rtol=1e-6, atol=1e-9)


def test_fixed_corrected_beliefs_predict_as_appended_rows_do_for_seen_and_unseen_groups():
    table = radon_like()
    new = pd.DataFrame({"county": ["c7", "elsewhere", "c2"], "floor": [1, 0, 1], "log_radon": np.nan})
    fitted = infer(models.radon(table))
    appended = infer(models.radon(pd.concat([table, new]))).corrected()["y"]
    predicted = infer(models.radon(new), fixed=fitted.corrected()).corrected()["y"]
    assert_allclose(predicted.mean, appended.mean[-3:], rtol=1e-5)
    assert_allclose(predicted.std[[0, 2]], appended.std[[-3, -1]], rtol=1e-4)
    draws = sample(models.radon(pd.concat([table, new])), draws=1000, warmup=100, chains=8, keep="y")["y"][..., -3:]
    assert_allclose(predicted.std, draws.std(axis=(0, 1)), rtol=0.04)
    with pytest.raises(GraphError, match="no county “elsewhere”"):
        infer(models.radon(new), fixed={"a": fitted["a"]})


def test_a_fixed_belief_is_not_narrowed_by_new_observations_and_its_spread_reaches_what_is_latent():
    m = Model()
    z = m.gaussian("z")
    m.normal(y=z, mu=m.gaussian("w"), tau=3.0)
    m.normal(y=2.0, mu=z, tau=1.0)
    posterior = infer(m.graph(), fixed={"w": Gaussian(0.0, 4.0)}).corrected()
    assert_allclose((posterior["w"].var, posterior["z"].var), (4, 1 / 4 + (3 / 4) ** 2 * 4), rtol=1e-6)
    assert posterior.draws(40_000)["z"].var() == pytest.approx(2.5, rel=0.03)


@pytest.mark.parametrize("structured", [False, True])
def test_a_sharp_gate_gets_the_samplers_error_bars_and_the_sampler_mixes(structured):
    table = gate_like()
    table.loc[:4, "y"] = np.nan
    graph = models.gate_sharp(table, structured)
    result, draws = infer(graph), sample(graph, draws=400, warmup=100, chains=8, keep=["w", "y"])
    posterior, truth = result.corrected(), draws["w"].std(axis=(0, 1))
    assert draws.converged and draws.ess["w"].min() > 500
    assert_allclose(posterior["w"].std, truth, rtol=0.08)
    assert structured or (result["w"].std < 0.05 * truth).all()
    assert posterior.blends == ["y"]
    assert_allclose(posterior["y"].std[:5], draws["y"].std(axis=(0, 1))[:5], rtol=0.05)
    new = infer(models.gate_sharp(table[:5], structured), fixed={"w": posterior["w"]}).corrected()
    assert_allclose(new["y"].std, posterior["y"].std[:5], rtol=0.01)


def test_the_variance_of_a_blend_splits_into_noise_and_routing():
    posterior = infer(xor_graph(tau=10, inputs=Grid(resolution=4))).corrected()
    gamma = posterior.draws(20_000, keep=["γ"])["γ"]
    share = gamma[:, 1] / gamma.sum(axis=1)
    assert_allclose(posterior.noise("y"), (1 / gamma.sum(axis=1)).mean(axis=0), rtol=0.03)
    assert_allclose(posterior.routing("y"), share.var(axis=0), rtol=0.1)
    assert_allclose(posterior["y"].var, posterior.noise("y") + posterior.routing("y"))


def test_counts_get_their_posterior_predictive():
    m = Model()
    m.gamma(gamma=(rate := m.precision("rate")), alpha=2, beta=1)
    m.poisson(y=m.data("y", [12, 9, 14, 8, np.nan], "obs"), gamma=rate)
    posterior, truth = infer(m.graph()).corrected(), stats.nbinom(45, 5 / 6)
    assert_allclose((posterior["y"].mean[-1], posterior["y"].var[-1]), truth.stats(), rtol=0.01)
    assert_allclose([end[-1] for end in posterior.interval("y")], truth.interval(0.95), atol=1)
    assert posterior.log_predictive("y", np.full(5, 15))[-1] == pytest.approx(truth.logpmf(15), abs=0.02)
    assert posterior.replicate("y", 4000).var() == pytest.approx(truth.var(), rel=0.05)


def product(dim, prior=1.0, start=None):
    m = Model()
    w, phi = m.gaussian("w", dim=dim), m.gaussian("phi", dim=dim)
    m.normal(y=w, mu=start or 0, tau=prior)
    m.normal(y=phi, mu=0, tau=prior)
    m.softdot(z=m.data("y", [6.0, 6.2], "obs"), w=w, phi=phi, tau=4.0)
    return m.graph()


@pytest.mark.parametrize(
    ("run", "cause"),
    [
        (lambda: infer(models.gate_soft(gate_like(), False), "paper"), "paper rule"),
        (lambda: infer(models.radon(radon_like()), max_sweeps=2), "not converged"),
        (lambda: infer(product(None), start={"w": Gaussian(0.0, 1.0), "phi": Gaussian(0.0, 1.0)}), "saddle"),
        (lambda: infer(product(2)), "flat"),
    ],
)
def test_where_the_correction_does_not_apply_it_says_why_and_gives_the_variational_figures(run, cause):
    result = run()
    posterior = result.corrected()
    assert not posterior.applies and cause in posterior.note
    assert all(posterior[name] is result[name] for name in result)
    assert np.isfinite(posterior.summary().to_numpy()).all()
    with pytest.raises(GraphError, match=cause):
        posterior.covariance()


def test_restarts_keep_the_best_optimum_and_report_the_others():
    graph = product(None, start=0.5)
    stuck = {"w": Gaussian(-2.0, 0.01), "phi": Gaussian(-2.0, 0.01)}
    once, several = infer(graph, start=stuck), infer(graph, start=stuck, restarts=6)
    assert once["w"].mean < 0 < several["w"].mean and (once.restarts, several.restarts) == (1, 6)
    assert_allclose(several.optima, [several.free_energy[-1], once.free_energy[-1]])
    assert "2 different optima" in repr(several)
    assert len(infer(models.radon(radon_like()), restarts=3).optima) == 1


def test_the_summary_the_covariance_and_the_draws_agree_and_name_their_rows():
    posterior = infer(models.radon(radon_like())).corrected()
    summary, cov, draws = posterior.summary(), posterior.covariance(), posterior.draws(20_000)
    first = radon_like().county[0]
    assert isinstance(posterior["tau_a"], LogNormal) and list(summary) == ["mean", "std", "2.5%", "97.5%"]
    assert summary.loc[f"a[{first}]", "std"] == pytest.approx(cov.loc[f"a[{first}]", f"a[{first}]"] ** 0.5)
    names = [f"a[{first}]", "b", "log tau_a"]
    drawn = np.cov([draws["a"][:, 0], draws["b"], np.log(draws["tau_a"])])
    scale = np.sqrt(np.outer(np.diag(drawn), np.diag(drawn)))
    assert_allclose(drawn / scale, cov.loc[names, names] / scale, atol=0.04)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_draws_and_samples_convert_to_arviz_which_agrees_on_their_effective_size():
    arviz = pytest.importorskip("arviz")
    graph = models.radon(radon_like())
    draws = sample(graph, draws=300, warmup=50)
    for converted in (draws.to_arviz(), infer(graph).corrected().to_arviz(10)):
        assert list(converted.posterior["a"].coords["county"].values) == list(pd.unique(radon_like().county))
    assert_allclose(draws.ess["a"], arviz.ess(draws.to_arviz())["a"], rtol=0.05)


def test_the_effective_size_of_an_autoregression_is_its_known_share():
    noise = np.random.default_rng(0).normal(size=(4, 20_000))
    for step in range(1, noise.shape[1]):
        noise[:, step] += 0.8 * noise[:, step - 1]
    assert effective_sample_size(noise) == pytest.approx(noise.size * 0.2 / 1.8, rel=0.1)


@pytest.mark.parametrize(
    ("name", "structured"), [*((name, True) for name in models.MODELS), ("gate_soft", False), ("gate_sharp", False)]
)
def test_real_tables_get_the_means_and_error_bars_of_nuts(shared, name, structured):
    folder = shared / "posteriors"
    result = infer(models.MODELS[name](pd.read_csv(folder / f"{name.split('_')[0]}.csv"), structured))
    assert result.converged and np.diff(result.free_energy).max() < 1e-9
    for key, truth in json.loads((folder / f"{name}.json").read_text())["posterior"].items():
        belief = result.corrected()[key.removeprefix("log ")]
        mean, var = (belief.mean_log, belief.var_log) if key.startswith("log ") else (belief.mean, belief.var)
        assert np.abs((mean.ravel() - truth["mean"]) / truth["std"]).max() < (0.15 if name == "schools" else 0.2), key
        tolerance = 0.08 if name.startswith("gate") and key == "w" else 0.15
        assert_allclose(np.sqrt(var).ravel(), truth["std"], rtol=tolerance, err_msg=key)


@pytest.mark.parametrize("picked", [False, True])
def test_a_linked_precision_keeps_its_mean_where_a_factor_uses_it(picked):
    """Row 1 is observed. Row 2 is not, so its precision is exactly log-normal."""
    m = Model()
    z, gamma, w = m.gaussian("z", "row"), m.precision("γ", "row"), m.gaussian("w", "row")
    m.normal(y=w, mu=0.0, tau=4.0)
    m.normal(y=z, mu=w, tau=4.0)
    m.exp(z=z, gamma=gamma)
    tau = m.pick(gamma, m.index("row", [1, 2], "obs")) if picked else gamma
    m.normal(y=m.data("y", [1.5, np.nan], "obs" if picked else "row"), mu=0.0, tau=tau)
    result = infer(replace(m.graph(), structured=False))
    corrected = result.corrected()["γ"]
    assert corrected.mean[0] == pytest.approx(result["γ"].mean[0], rel=1e-12)
    assert corrected.mean[1] == pytest.approx(np.exp(0.25), rel=1e-4) and result["γ"].mean[1] < np.exp(0.13)
    assert corrected.var_log[0] > 1.4 * result["γ"].var_log[0]
    if picked:
        (name,) = (v.name for v in result.structure.variables.values() if v.plates == ("obs",) and not v.data)
        assert_allclose(result.corrected()[name].mean, corrected.mean)
