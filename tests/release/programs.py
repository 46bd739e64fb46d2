"""Programs written against the releases, in public names only. Their results are in saved/."""

import contextlib
import io
import json
from dataclasses import replace

import numpy as np

from core import Columns, Data, Grid, Leaf, Model, Note, Split, decision_tree, infer
from demos.ensembles import gated_graph, guarded_graph, static_graph
from demos.forecast import Rows
from demos.xor import xor_graph
from tests.release.releases import FIRST, SECOND
from workbench.cli import main
from workbench.regression import formula_graph, predictions, with_rows
from workbench.tables import read_table

ROW = np.arange(24)
X = np.linspace(-1, 1, len(ROW))
TRUTH = np.sin(3 * X).round(4)
FORECASTS = (TRUTH + 0.3 * np.array([np.sin(7.1 * ROW), np.cos(4.3 * ROW)]) * np.exp([X, -X])).round(4)
FEATURES = np.column_stack([np.ones_like(X), X]).round(4)
GAPPY = np.where(ROW % 7 == 3, np.nan, TRUTH)
SHOPS = ["Köln", "Bonn", "Aachen"] * 8
COUNTS = np.round(4 + 2 * FORECASTS[0] + ROW % 3)
BOUGHT = np.where(FORECASTS[1] + np.cos(5 * ROW) > 0, "yes", "no")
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


def counts():
    """A chain, named groups, an exposure, and a missing count."""
    m = Model("Counts")
    m.plate("week", [f"week {number}" for number in range(1, 9)])
    level, effect = m.gaussian("level", "week"), m.gaussian("effect", "shop")
    drift, rate = m.precision("drift"), m.precision("rate", "obs")
    m.gamma(gamma=drift, alpha=2.0, beta=0.1)
    m.normal(y=level, mu=m.previous(level, "week", first=1.0), tau=drift)
    m.normal(y=effect, mu=0.0, tau=1.0)
    of_week = m.pick(level, m.index("week", [f"week {row // 3 + 1}" for row in ROW], "obs"))
    m.exp(z=of_week + m.pick(effect, m.index("shop", SHOPS, "obs")), gamma=rate)
    m.poisson(y=m.data("sales", np.where(ROW == 23, np.nan, COUNTS), "obs"), gamma=rate, exposure=2.0)
    return m.graph()


def yes_or_no():
    """An outcome of text, successes out of several trials, and an outcome that is read out."""
    m = Model("Yes or no")
    w = m.gaussian("w", dim=2)
    m.normal(y=w, mu=0.0, tau=0.25)
    odds = m.dot(w, m.data("phi", FEATURES, "obs"), name="odds")
    m.bernoulli(y=m.data("bought", BOUGHT, "obs"), z=odds)
    m.bernoulli(y=m.data("successes", COUNTS, "obs"), z=odds, trials=12.0)
    m.bernoulli(y=m.outcome("next"), z=m.dot(w, [1.0, 0.5]))
    return m.graph()


def linear_maps():
    """A matrix, a difference and a multiple, with a note on the canvas."""
    m = Model("Linear maps")
    u, v = m.gaussian("u", dim=2), m.gaussian("v", dim=2)
    m.normal(y=u, mu=0.0, tau=1.0)
    m.normal(y=v, mu=1.0, tau=4.0)
    m.normal(y=m.data("y", FORECASTS.T, "obs"), mu=np.array([[1.0, 0.5], [0.0, 2.0]]) @ u - v / 2, tau=3.0)
    return replace(m.graph(), notes=(Note("why", "Two views of u."),))


def hierarchy():
    """The paper's letters alone, with one belief for all the Gaussians."""
    m = Model("Hierarchy", structured=True)
    centre, means, tau = m.gaussian("centre"), m.gaussian("means", "expert"), m.precision("tau")
    m.normal(y=centre, mu=0.0, tau=0.1)
    m.gamma(gamma=tau, alpha=2.0, beta=1.0)
    m.normal(y=means, mu=centre, tau=tau)
    m.normal(y=m.data("y", FORECASTS, ("expert", "obs")), mu=means, tau=2.0)
    return m.graph()


FIRST_GRAPHS = {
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
SECOND_GRAPHS = {"counts": counts, "yes-or-no": yes_or_no, "linear-maps": linear_maps, "hierarchy": hierarchy}
GRAPHS = FIRST_GRAPHS | SECOND_GRAPHS

SHOP_TABLE = str(SECOND.folder / "shops.csv")
FORMULAS = {
    "formula-categories": ("log(price) ~ scale(x) * shop + I(x^2)", "normal"),
    "formula-noise": ("y ~ x, noise ~ x", "normal"),
    "formula-student": ("y ~ poly(x, 2)", "student"),
    "formula-slopes": ("y ~ x + (1 + x | shop)", "normal"),
    "formula-curve": ("y ~ s(x, 5)", "normal"),
    "formula-walk": ("y ~ walk(month)", "normal"),
    "formula-known-noise": ("y | se(error) ~ 1 + (1 | shop)", "normal"),
    "formula-poisson": ("sales ~ x + offset(log(price))", "poisson"),
    "formula-bernoulli": ("bought ~ x", "bernoulli"),
    "formula-trials": ("sales | trials(visits) ~ x", "bernoulli"),
}
"""Only their saved graphs are held to their results: a later release may draw a formula differently."""


def drawn(name):
    formula, family = FORMULAS[name]
    return formula_graph(formula, SHOP_TABLE, family)


def converged(graph):
    return infer(graph, tolerance=1e-9, max_sweeps=5000)


def outcome(graph, corrected=False):
    """The free energy and every belief at convergence."""
    result = converged(graph)

    def described(beliefs):
        return {
            name: {"family": q.family, "plates": result.plates[name], "mean": q.mean, "std": q.std}
            for name, q in beliefs.items()
        }

    facts = {"converged": result.converged, "free_energy": result.free_energy[-1], "beliefs": described(result)}
    return facts | ({"corrected": described(result.corrected())} if corrected else {})


def predicted(graph):
    """New rows go through all that a saved graph remembers of its columns."""
    table = read_table(b"month,x,shop,price,error,visits\n2023-01,0.3,Bonn,11,0.2,15\n2023-02,1.2,Aachen,14,0.4,30\n")
    extended = with_rows(graph, table)
    return predictions(extended, converged(graph))[["mean", "std"]].to_numpy()


def forecast(ensemble, inputs):
    experts = ensemble.experts
    if experts:
        rows = experts.rows(inputs["many series" if experts.series else "series"])
    else:
        labels = inputs["series of rows"] if ensemble.series else None
        rows = Rows(inputs["predictions"], inputs.get("targets"), inputs["features"], series=labels)
    made = ensemble.predict(rows)
    return [made.mean, made.std]


TABLE, REGRESSION = str(FIRST.folder / "table.csv"), str(FIRST.folder / "graphs" / "regression.json")
BLEND = ["forecast", TABLE, "--target", "y", "--experts", "A,B"]
KEPT_FORMULA = "log(price) ~ shop + x"
KEPT_ROLES = {"x": "unused", "y": "target", "A": "expert", "B": "expert"}
JSON_COMMANDS = {
    "run": ["run", REGRESSION],
    "run with options": ["run", REGRESSION, "--data", TABLE, "--link", "paper", "--iterations", "3"],
    "forecast": [*BLEND, "--features", "x", "--model", "static", "--test-fraction", "0.25"],
    "run a formula's graph": ["run", str(SECOND.folder / "graphs" / "formula-poisson.json"), "--restarts", "2"],
    "run variational": ["run", str(SECOND.folder / "graphs" / "counts.json"), "--variational"],
    "fit": ["fit", SHOP_TABLE, "y ~ x + (1 | shop), noise ~ x"],
    "fit counts": ["fit", SHOP_TABLE, "sales ~ x + shop", "--family", "poisson"],
    "forecast drifting": [*BLEND, "--model", "drifting", "--delay", "2"],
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
    tables["fit --predict"] = printed("fit", SHOP_TABLE, "log(price) ~ x", "--predict", SHOP_TABLE)
    tables["fit --steps"] = printed("fit", SHOP_TABLE, "y ~ walk(month)", "--steps", "2")
    return {name: text.lstrip("\ufeff").splitlines()[0].split(",") for name, text in tables.items()}
