"""The published and precomputed cases in ../shared, through the general engine and its rules."""

import csv
import gzip
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from core import Gamma, Gaussian, Model, Point, infer
from core.letters import KINDS
from core.letters.kind import Copies
from demos.xor import xor_graph


def cases(shared, name):
    return json.loads((shared / "cases" / f"{name}.json").read_text())


def belief(described):
    """The described belief, with one plate axis, as inside a run."""
    fields = {key: np.array(value, dtype=float) for key, value in described.items()}
    if "point" in fields:
        return Point(fields["point"][None], vector=fields["point"].ndim == 1)
    if "shape" in fields:
        return Gamma(fields["shape"][None], fields["rate"][None])
    if "xi" in fields:
        cov = np.linalg.inv(fields["precision"]) if fields["xi"].ndim else 1 / fields["precision"]
        fields = {"mean": np.dot(cov, fields["xi"]), "cov": cov}
    return Gaussian(fields["mean"][None], fields["cov"][None])


def test_messages(shared):
    for case in cases(shared, "messages"):
        q = {port: belief(described) for port, described in case["inputs"].items()}
        message = KINDS[case["factor"]].message(case["towards"], q, Copies((1,)), (1,))
        for name, expected in case["expected"].items():
            holder = message if name in ("xi", "precision") else message.normalised()
            assert_allclose(getattr(holder, name)[0], expected, rtol=1e-9, atol=1e-12, err_msg=str(case))


def test_energies(shared):
    for case in cases(shared, "energies"):
        q = {port: belief(described) for port, described in case["inputs"].items()}
        assert_allclose(KINDS[case["factor"]].energy(q, Copies((1,)), (1,)), case["average_energy"], rtol=1e-9)


def test_projections(shared):
    for case in cases(shared, "projections"):
        m = Model()
        z, gamma = m.gaussian("z"), m.precision("gamma")
        m.normal(y=z, mu=case["m0"], tau=case["p"])
        m.exp(z=z, gamma=gamma)
        m.gamma(gamma=gamma, alpha=case["a"] + 1, beta=case["b"])
        score, precision = infer(m.graph(), link="joint")["z"], infer(m.graph(), link="paper")["gamma"]
        assert_allclose([score.mean, score.var], list(case["gaussian"].values()), rtol=1e-6)
        assert_allclose([precision.shape, precision.rate], list(case["gamma"].values()), rtol=1e-6)


@pytest.mark.parametrize("link", ["joint", "paper"])
@pytest.mark.parametrize("tau", [10, 500, 2000])
def test_xor(shared, link, tau):
    chosen = [case for case in cases(shared, "xor") if (case["link"], case["tau"]) == (link, tau)]
    result = infer(xor_graph(tau, [case["x"] for case in chosen]), link=link)
    assert result.converged
    assert_allclose(result["y"].mean, [case["mean"] for case in chosen], atol=1e-4)
    assert_allclose(result["y"].std, [case["std"] for case in chosen], atol=1e-4)


def experts(shared, name, split):
    """Targets, forecasts (expert, row) and features with the constant first."""
    (path,) = (shared / "data").glob(f"{name}.*")
    if path.suffix == ".npz":
        arrays = np.load(path)
        return (arrays[f"{part}_{split}"].astype(float) for part in ("y", "y_hat", "phi"))
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        rows = np.array([row[1:] for row in csv.reader(file) if row[0] == split], dtype=float)
    return rows[:, 0], rows[:, 1:8].T, np.column_stack([np.ones(len(rows)), rows[:, 8:]])


def scores(forecast, y):
    squares = (forecast.mean - y) ** 2
    return squares.mean(), (0.5 * (np.log(2 * np.pi * forecast.var) + squares / forecast.var)).sum() / len(y)


def static(forecasts, y=None):
    m = Model()
    gamma = m.precision("gamma", plates=("expert",))
    dim = forecasts.shape[2] if forecasts.ndim == 3 else None
    target = m.gaussian("y", ("obs",), dim=dim, readout=True) if y is None else m.data("y", y, plates=("obs",))
    m.gamma(gamma=gamma, alpha=1, beta=1)
    m.normal(y=target, mu=m.data("y_hat", forecasts, plates=("expert", "obs")), tau=gamma)
    return m.graph()


def test_static_ensembles(shared):
    for case in cases(shared, "static_ensemble"):
        y, forecasts, _ = experts(shared, case["data"], "fit")
        fitted = infer(static(forecasts, y))
        assert_allclose(fitted["gamma"].shape, case["posterior"]["shape"], rtol=1e-5)
        assert_allclose(fitted["gamma"].rate, case["posterior"]["rate"], rtol=1e-5)
        assert_allclose(fitted.free_energy[-1], case["free_energy"], rtol=1e-5)
        y, forecasts, _ = experts(shared, case["data"], "test")
        forecast = infer(static(forecasts), fixed={"gamma": fitted["gamma"]})["y"]
        assert_allclose(scores(forecast, y), [case["test_mse"], case["test_nll"]], rtol=1e-5)


@pytest.mark.parametrize(("name", "mse", "nll"), [("etth1_h96", 0.1304, 0.431), ("exchange_h96", 0.1959, 246.3)])
def test_gated_prediction_from_fitted_beliefs(shared, name, mse, nll):
    case = np.load(shared / "cases" / f"gated_{name}.npz")
    y, forecasts, features = experts(shared, f"{name}_experts", "test")
    m = Model()
    w = m.gaussian("w", ("expert",), dim=features.shape[1])
    tau, beta = m.precision("tau", ("expert",)), m.precision("beta", ("expert",))
    gamma = m.precision("gamma", ("expert", "obs"))
    m.pi(w=w, phi=m.data("phi", features, ("obs",)), tau=tau, gamma=gamma)
    m.gamma(gamma=gamma, alpha=1, beta=beta)
    target = m.gaussian("y", ("obs",), dim=y.shape[1] if y.ndim == 2 else None, readout=True)
    m.normal(y=target, mu=m.data("y_hat", forecasts, ("expert", "obs")), tau=gamma)
    fixed = {
        "w": Gaussian(case["w_mean"], np.linalg.inv(case["w_precision"])),
        "tau": Gamma(case["tau_shape"], case["tau_rate"]),
        "beta": Gamma(case["beta_shape"], case["beta_rate"]),
    }
    result = infer(m.graph(), link="paper", fixed=fixed)
    assert np.median(np.abs(result["gamma"].mean / case["gamma_test_mean"] - 1)) < 1e-3
    assert_allclose(scores(result["y"], y), [mse, nll], rtol=2e-3)
