"""Programs written against the release, in public names only. Their results are in saved/."""

import contextlib
import io
import json

import numpy as np

from core import Columns, Data, Grid, Leaf, Model, Split, decision_tree, infer
from demos.ensembles import gated_graph, guarded_graph, static_graph
from demos.forecast import Rows
from demos.xor import xor_graph
from tests.release.surface import SAVED
from workbench.cli import main

ROW = np.arange(24)
X = np.linspace(-1, 1, len(ROW))
TRUTH = np.sin(3 * X).round(4)
FORECASTS = (TRUTH + 0.3 * np.array([np.sin(7.1 * ROW), np.cos(4.3 * ROW)]) * np.exp([X, -X])).round(4)
FEATURES = np.column_stack([np.ones_like(X), X]).round(4)
GAPPY = np.where(ROW % 7 == 3, np.nan, TRUTH)
TREE = Split(0, 0.4, Leaf(bias=-1.0), Split(1, 0.6, Leaf((1.0, 2.0)), Leaf((0.0, -1.0), 3.0)))


def regression():
    """A vector of weights, an unknown precision, missing rows and a read-out."""
    m = Model("Regression")
    w, tau = m.gaussian("w", dim=2), m.precision("tau")
    m.normal(y=w, mu=0.0, tau=0.01)
    m.gamma(gamma=tau, alpha=1.0, beta=0.1)
    phi = m.data("phi", Data(FEATURES, ("obs",), Columns(("x",), constant=True)))
    m.softdot(z=m.data("y", GAPPY, "obs"), w=w, phi=phi, tau=tau)
    m.softdot(z=m.gaussian("next", readout=True), w=w, phi=[1.0, 1.5], tau=tau)
    return m.graph()


def linked_tree():
    """Three Gaussians that share a belief through structured normals, two of them with a link."""
    m = Model("Linked tree")
    root = m.gaussian("root")
    m.normal(y=root, mu=0.0, tau=0.5)
    for name, errors in zip("ab", FORECASTS - TRUTH, strict=True):
        score, precision = m.gaussian(name), m.precision(f"γ{name}")
        m.normal(y=score, mu=root, tau=2.0, structured=True)
        m.exp(z=score, gamma=precision)
        m.normal(y=m.data(f"errors {name}", errors, "obs"), mu=0.0, tau=precision)
    return m.graph()


def router():
    m = Model("Router")
    phi, score = m.grid("phi", Grid(resolution=3)), m.gaussian("m", "grid")
    m.router([4.0, 0.0, -1.0], phi, [0.0, 1.0, 0.0], [0.0, -1.0, 1.0], 50.0, score)
    return m.graph()


GRAPHS = {
    "xor-joint": lambda: xor_graph(inputs=Grid(resolution=4)),
    "xor-paper": lambda: xor_graph(inputs=Grid(resolution=4), link="paper"),
    "xor-sharp": lambda: xor_graph(500.0, [(0, 0), (0, 1), (1, 0), (1, 1)], damped=False),
    "static": lambda: static_graph(FORECASTS, TRUTH),
    "static-missing-rows": lambda: static_graph(FORECASTS, GAPPY),
    "static-vector": lambda: static_graph(np.stack([FORECASTS, FORECASTS[::-1]], -1), np.stack([TRUTH] * 2, -1)),
    "dynamic": lambda: gated_graph(FORECASTS, FEATURES, TRUTH),
    "dynamic-paper": lambda: gated_graph(FORECASTS, FEATURES, TRUTH, link="paper"),
    "dynamic-diagonal-missing-rows": lambda: gated_graph(FORECASTS, FEATURES, GAPPY, diagonal=True),
    "noisy": lambda: gated_graph(FORECASTS, FEATURES, TRUTH, noisy=True),
    "noisy-diagonal-paper": lambda: gated_graph(FORECASTS, FEATURES, TRUTH, noisy=True, diagonal=True, link="paper"),
    "guarded": lambda: guarded_graph(FORECASTS, FEATURES, TRUTH),
    "regression": regression,
    "linked-tree": linked_tree,
    "router": router,
    "decision-tree": lambda: decision_tree(TREE, [(0.1, 0.2), (0.9, 0.1), (0.8, 0.9), (0.45, 0.5)]),
}


def outcome(graph):
    """The free energy and every belief at convergence."""
    result = infer(graph, tolerance=1e-9, max_sweeps=5000)
    beliefs = {
        name: {"family": q.family, "plates": result.plates[name], "mean": q.mean, "std": q.std}
        for name, q in result.items()
    }
    return {"converged": result.converged, "free_energy": result.free_energy[-1], "beliefs": beliefs}


def forecast(ensemble, inputs):
    experts = ensemble.experts
    rows = experts.rows(inputs["series"]) if experts else Rows(inputs["predictions"], None, inputs["features"])
    predicted = ensemble.predict(rows)
    return [predicted.mean, predicted.std]


TABLE, REGRESSION = str(SAVED / "table.csv"), str(SAVED / "graphs" / "regression.json")
BLEND = ["forecast", TABLE, "--target", "y", "--experts", "A,B"]
JSON_COMMANDS = {
    "run": ["run", REGRESSION],
    "run with options": ["run", REGRESSION, "--data", TABLE, "--link", "paper", "--iterations", "3"],
    "forecast": [*BLEND, "--features", "x", "--model", "static", "--test-fraction", "0.25"],
}


def printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main(arguments) == 0
    return output.getvalue()


def printed_json(name):
    return json.loads(printed(*JSON_COMMANDS[name], "--json"))


def csv_headers(folder):
    printed(*BLEND, "--model", "static", "--out", str(folder / "forecast.csv"))
    tables = {"export": printed("export", REGRESSION, "--to", "csv"), "forecast": (folder / "forecast.csv").read_text()}
    return {name: text.lstrip("\ufeff").splitlines()[0].split(",") for name, text in tables.items()}
