import ast
import base64
import re
import runpy
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from core import Data, Graph, GraphError, Grid, Model, Node, infer
from core.forecast.graphs import gated_graph, static_graph
from core.formulas.fitting import draw_formula
from core.structure.names import display_names
from core.tables import read_table
from demos.examples import EXAMPLES
from demos.xor import xor_graph
from tests.layouts.examples import HOSTILE, applied_models, built_in, hostile_graph
from tests.workbench.export.julia import unrolled
from workbench.export.formats import FORMATS
from workbench.export.names import Identifiers
from workbench.export.rxinfer import iterations

python, rxinfer = FORMATS["python"].write, FORMATS["rxinfer"].write
CLOSED_FORM = "parameters = ProjectionParameters(strategy = ClosedFormStrategy())"
RNG = np.random.default_rng(1)


def gappy_vector_ensemble():
    targets = RNG.normal(size=(150, 2))
    targets[[3, 7]] = np.nan
    return gated_graph(RNG.normal(size=(2, 150, 2)), RNG.normal(size=(150, 2)), targets, diagonal=True)


def as_if_drawn():
    """No latent has a name, and a factor is repeated on a plate that none of its variables is on."""
    m = Model()
    m.plate("copies", 4)
    x, precision = m.gaussian("x"), m.precision("precision")
    m.normal(y=x, mu=0.0, tau=1.0)
    m.gamma(gamma=precision, alpha=2.0, beta=1.0)
    m.normal(y=3.0, mu=x, tau=precision)
    graph = m.graph()
    nodes = tuple(replace(node, plates=("copies",)) if node.id == "normal2" else node for node in graph.nodes)
    return replace(graph, nodes=nodes, edges=tuple(replace(edge, name="") for edge in graph.edges))


def reserved_names():
    m = Model()
    for name in ("lambda", "model", "np", "end", "i", "Model", "1", "λ"):
        m.normal(y=m.gaussian(name), mu=m.clamp(f"{name}!", [0.25] * 20, "obs"), tau=1.0)
    return m.graph()


GRAPHS = {name: graph for name, graph in built_in().items() if "xor" not in name} | {
    "xor": xor_graph(inputs=Grid(resolution=4, marks=((0, 0, HOSTILE[5]),)), link="paper"),
    "gaps and vectors": gappy_vector_ensemble(),
    "drawn": as_if_drawn(),
    "hostile": hostile_graph(),
    "reserved": reserved_names(),
}
APPLIED = applied_models()
APPLIED["mean field"] = replace(APPLIED["radon"], structured=False)


def without_observations():
    m = Model()
    m.normal(y=m.gaussian("x"), mu=1.0, tau=2.0)
    return m.graph()


def shared_and_defined_in_a_loop():
    m = Model()
    m.normal(y=(x := m.gaussian("x")), mu=m.clamp("guess", [1.0, 2.0], "expert"), tau=1.0)
    m.normal(y=m.data("y", [0.5, 1.0, 3.0], "obs"), mu=x, tau=1.0)
    return m.graph()


def second_order_chain():
    """Two delays in a row, a coefficient to learn, and a delay of the data."""
    m = Model()
    x, y, weight = m.gaussian("x", "time"), m.data("y", [0.5, 1.0, 3.0, 2.0], "time"), m.gaussian("weight")
    m.normal(y=weight, mu=0.0, tau=1.0)
    last = m.previous(x, "time", 1.0)
    m.normal(y=x, mu=0.5 * last + 0.25 * m.previous(last, "time", -1.0) + m.previous(x, "time", 3.0), tau=2.0)
    m.normal(y=y, mu=x + m.dot(weight, m.previous(y, "time", 0.0)), tau=1.0)
    return m.graph()


def driven_by_noise():
    """A feedback loop of linear maps alone."""
    m = Model()
    x, noise = m.gaussian("x", "time"), m.gaussian("noise", "time")
    m.normal(y=noise, mu=0.0, tau=1.0)
    m.add(m.previous(x, "time", 0.0), noise, out=x)
    m.normal(y=m.data("y", [0.5, 1.0, 3.0], "time"), mu=x, tau=1.0)
    return m.graph()


def chains_of_groups():
    m = Model()
    x = m.gaussian("x", ("shop", "week"))
    m.normal(y=x, mu=m.previous(x, "week", 0.0), tau=2.0)
    shop, week = m.index("shop", list("abba"), "obs"), m.index("week", [1, 2, 3, 3], "obs")
    m.normal(y=m.data("y", [0.5, 1.0, 3.0, 2.0], "obs"), mu=m.pick(m.pick(x, shop), week), tau=1.0)
    return m.graph()


def long_tables():
    m = Model()
    groups = [HOSTILE[n] for n in RNG.integers(len(HOSTILE), size=450)]
    m.normal(y=(a := m.gaussian("a", "group")), mu=0.0, tau=1.0)
    m.normal(y=(b := m.gaussian("b", dim=2)), mu=0.0, tau=1.0)
    features = m.data("φ", Data(RNG.normal(size=(450, 2)), ("obs",), components=("=age", "income")))
    score = m.pick(a, m.index("by", groups, "obs", into="group")) + m.dot(b, features)
    m.bernoulli(y=m.data("y", RNG.integers(4, size=450), "obs"), z=score, trials=3)
    return m.graph()


APPLIED |= {build.__name__: build() for build in (second_order_chain, driven_by_noise, chains_of_groups, long_tables)}


@pytest.mark.parametrize("name", GRAPHS | APPLIED)
def test_the_python_script_gives_the_same_posteriors(name, tmp_path):
    graph = (GRAPHS | APPLIED)[name]
    script = tmp_path / "model.py"
    script.write_text(python(graph), encoding="utf-8")
    rebuilt = runpy.run_path(str(script))["build"]()
    expected, found = infer(graph, iterations=12), infer(rebuilt, iterations=12)
    # The result of a linear map may be left without a name, and then has its key.
    shown = display_names(expected.structure)
    key = {name: shown[name] if shown[name] in found else name for name in expected}
    assert set(found) == set(key.values()) and len(found) == len(expected)
    assert (rebuilt.structured, found.structure.labels) == (graph.structured, expected.structure.labels)
    assert all(rebuilt.data[name].component_names == data.component_names for name, data in graph.data.items())
    for variable, belief in expected.items():
        assert found.plates[key[variable]] == expected.plates[variable]
        np.testing.assert_allclose(found[key[variable]].mean, belief.mean, rtol=1e-9, atol=1e-12)
        np.testing.assert_allclose(found[key[variable]].var, belief.var, rtol=1e-9)
    assert {name: data.slider for name, data in rebuilt.data.items()} == {
        name: data.slider for name, data in graph.data.items()
    }


def test_the_python_script_runs_by_itself(tmp_path):
    m = Model()
    mean = m.gaussian("μ")
    m.normal(y=mean, mu=0.0, tau=1.0)
    m.normal(y=m.data("y", [1.0, 2.0, 3.0], "obs"), mu=mean, tau=1.0)
    (tmp_path / "model.py").write_text(python(m.graph()), encoding="utf-8")
    environment = {"PYTHONPATH": str(Path(__file__).parents[3]), "PYTHONUTF8": "1"}
    run = subprocess.run([sys.executable, "model.py"], cwd=tmp_path, env=environment, capture_output=True, check=True)
    assert "μ mean 1.5 std 0.5" in run.stdout.decode()
    assert "Corrected by linear response." in run.stdout.decode()
    assert "variational mean 1.5 std 0.5" in run.stdout.decode()


def test_hostile_names_are_only_strings_in_python():
    tree = ast.parse(python(hostile_graph()))
    assert set(HOSTILE) <= {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)}


def test_identifiers_resemble_names_and_never_collide():
    fresh = Identifiers(["end"]).fresh
    names = ["κᴸ", "ŷ", "τ₁", "tau_1", "end", "=1+1", "字", "Γ"]
    assert list(map(fresh, names)) == ["kappa_L", "y_hat", "tau_1", "tau_1_2", "end_2", "x1_1", "x", "Gamma"]


def test_rxinfer_reads_like_the_papers_listing():
    lines = [line.strip() for line in rxinfer(GRAPHS["noisy prediction"]).splitlines()]
    assert {
        "w[i] ~ MvNormalMeanScalePrecision(fill(0.0, 2), 0.01)",
        "z[i, j] ~ softdot(phi[j], w[i], tau[i])",
        "gamma[i, j] ~ GammaShapeRate(1.0, beta[i])",
        "z[i, j] ~ Log(gamma[i, j])",
        "y[j] ~ NormalMeanPrecision(pred[i, j], gamma[i, j])",
        "y[j] ~ Uninformative()",
        f"q(z) :: ProjectedTo(NormalMeanVariance, {CLOSED_FORM})",
        f"q(gamma) :: ProjectedTo(Gamma, {CLOSED_FORM})",
    } <= set(lines)
    blocks = next(line for line in lines if line.startswith("q(w, ")).partition(" = ")[2]
    found = {frozenset(block.split(", ")) for block in re.findall(r"q\((.*?)\)", blocks)}
    assert found == set(map(frozenset, [["w"], ["tau"], ["beta"], ["kappa"], ["z", "gamma"], ["y", "pred"]]))
    assert [line.split()[0] for line in lines if line.startswith("@")] == ["@model", "@constraints", "@initialization"]


@pytest.mark.parametrize("name", GRAPHS)
def test_rxinfer_source_is_balanced_and_defines_before_it_uses(name):
    code = [line for line in rxinfer(GRAPHS[name]).split("\n") if not line.startswith("# ")]
    assert all(re.fullmatch(r'[\w ()\[\],.;:=~@+/"?>-]*', line, re.ASCII) for line in code)
    opened = sum(line.lstrip().startswith(("for ", "@")) for line in code)
    assert opened == sum(line.strip() == "end" for line in code)
    arguments = re.search(r"\((.*)\)", next(line for line in code if line.startswith("@model")))[1].split(", ")
    assert set(arguments) <= {line.split(" = ")[0] for line in code}
    defined, indices = {*arguments, "fill"}, []
    for line in map(str.strip, code):
        if line.startswith("for "):
            indices.append(line.split()[1])
        elif line == "end":
            indices = indices[:-1]
        elif " ~ " in line:
            left, right = (re.findall(r"\b[A-Za-z]\w*", side) for side in line.split(" ~ "))
            assert set(left[1:] + right[1:]) <= defined | set(indices), line
            defined.add(left[0])


def counts_through_a_softdot():
    m = Model(structured=True)
    w, rate = m.gaussian("w"), m.precision("rate", "obs")
    m.normal(y=w, mu=0.0, tau=1.0)
    m.pi(w=w, phi=m.data("x", [0.1, 0.5, 1.0], "obs"), tau=10.0, gamma=rate)
    m.poisson(y=m.data("y", [1, 2, 4], "obs"), gamma=rate)
    return m.graph()


SUM_INTO_A_LINK = ("epilepsy", "motorcycle")
WRITTEN = {name: graph for name, graph in APPLIED.items() if name not in SUM_INTO_A_LINK}
UNROLLED = {name: graph for name, graph in WRITTEN.items() if name not in ("mean field", "long_tables")}
UNROLLED |= {b.__name__: b() for b in (without_observations, shared_and_defined_in_a_loop, counts_through_a_softdot)}


def example(name):
    chosen = EXAMPLES[name]
    return draw_formula(chosen.formula, read_table(chosen.path), chosen.family)[0].graph


def picked_sum():
    m = Model(structured=True)
    u, rate = m.gaussian("u", "shop"), m.precision("rate", "obs")
    m.normal(y=u, mu=0.0, tau=1.0)
    m.exp(z=m.pick(u + 1.0, m.index("shop", ["a", "b", "a"], "obs")), gamma=rate)
    m.poisson(y=m.data("y", [1, 2, 4], "obs"), gamma=rate)
    return m.graph()


def test_rxinfer_refuses_a_sum_or_a_product_that_feeds_a_link():
    examples = map(example, ("counts", "noise", "volatility"))
    for graph in (*examples, *map(APPLIED.get, SUM_INTO_A_LINK), picked_sum()):
        with pytest.raises(GraphError, match="feeds an exp link directly"):
            rxinfer(graph)


def test_rxinfer_gets_enough_iterations_and_a_limit_on_a_chains_stack():
    nile = example("smoother")
    source, optimum = rxinfer(nile), infer(nile)["step precision"]

    def error(sweeps):
        return abs(infer(nile, iterations=sweeps)["step precision"].mean - optimum.mean) / optimum.std

    assert error(20) > 1 and error(int(re.search(r"iterations = (\d+)", source)[1])) < 1e-3
    assert "options = (limit_stack_depth = 500,)," in source
    assert "limit_stack_depth" not in rxinfer(APPLIED["radon"])


def test_rxinfer_says_when_the_iterations_will_not_do(monkeypatch):
    monkeypatch.setattr(iterations, "_MOST", 30)
    assert "had NOT converged after 30" in rxinfer(example("smoother"))


def test_rxinfer_warns_at_the_top_that_a_joint_graph_gets_the_papers_answer():
    graph = counts_through_a_softdot()
    assert rxinfer(graph).splitlines()[1].startswith("# WARNING: This graph uses the `joint` link rule")
    assert "WARNING" not in rxinfer(replace(graph, link="paper")) + rxinfer(APPLIED["radon"])


@pytest.mark.parametrize("name", UNROLLED)
def test_the_rxinfer_model_is_the_same_model(name):
    graph = UNROLLED[name]
    again = infer(unrolled(rxinfer(graph), graph.structured), tolerance=1e-6)
    assert again.free_energy[-1] == pytest.approx(infer(graph).free_energy[-1], abs=1e-4)


def test_a_variable_that_is_not_local_ends_with_its_loop():
    with pytest.raises(NameError, match="'x'"):
        unrolled(rxinfer(shared_and_defined_in_a_loop()).replace("    local x\n", ""), structured=False)


@pytest.mark.parametrize("name", GRAPHS | WRITTEN | UNROLLED)
def test_rxinfer_gets_data_and_its_links_get_what_they_need(name):
    source = re.sub(r"(?m)^#.*", "", rxinfer((GRAPHS | WRITTEN | UNROLLED)[name]))
    assert re.search(r"data = \(; \w", source)
    sides = re.findall(r"(\w+)(?:\[.*\])? ~ Log\((\w+)", source)
    assert bool(sides) == bool(re.search(r"^using .*ProbabilisticEnsembling", source, re.M))
    assert (
        source.count("ProjectedTo(") == source.count("ClosedFormStrategy()") == len({v for two in sides for v in two})
    )
    assert not {v for two in sides for v in two} & set(re.findall(r"(\w+)(?:\[.*\])? ~ Uninformative", source))


def test_rxinfer_gets_positions_and_counts_as_integers():
    assert "county = [1, 2, 1, 3, 2, 1]" in rxinfer(APPLIED["radon"])
    assert "missing : Int(x), [1.0, 0.0, 0.0, 1.0, NaN, 1.0])" in rxinfer(APPLIED["wells"])
    assert rxinfer(APPLIED["long_tables"]).count("= map(Int, unpack(") == 2


def test_rxinfer_arrays_are_in_julias_column_order():
    forecasts = RNG.normal(size=(3, 100))
    packed = re.search(r'y_hat = unpack\("(.*)", 3, 100\)', rxinfer(static_graph(forecasts)))[1]
    assert np.array_equal(np.frombuffer(base64.b64decode(packed)).reshape((3, 100), order="F"), forecasts)
    small = rxinfer(static_graph([[1, 2, 3], [4, 5, 6]], [0, np.nan, 0]))
    assert "y_hat = reshape([1.0, 4.0, 2.0, 5.0, 3.0, 6.0], 2, 3)" in small
    assert "y = map(x -> any(isnan, x) ? missing : x, [0.0, NaN, 0.0])" in small


@pytest.mark.parametrize("write", [python, rxinfer])
def test_an_improper_graph_is_refused_with_its_first_problem(write):
    with pytest.raises(GraphError, match=r"Only a proper graph.*open|Only a proper graph.*[Pp]ort"):
        write(Graph((Node("n", "normal"),)))
