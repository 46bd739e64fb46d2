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

from core import Graph, GraphError, Grid, Model, Node, infer
from demos.ensembles import gated_graph, static_graph
from demos.xor import xor_graph
from tests.layouts.examples import HOSTILE, built_in, hostile_graph
from workbench.export.formats import FORMATS
from workbench.export.names import Identifiers

python, rxinfer = FORMATS["python"].write, FORMATS["rxinfer"].write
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


@pytest.mark.parametrize("name", GRAPHS)
def test_the_python_script_gives_the_same_posteriors(name, tmp_path):
    script = tmp_path / "model.py"
    script.write_text(python(GRAPHS[name]), encoding="utf-8")
    rebuilt = runpy.run_path(str(script))["build"]()
    expected, found = infer(GRAPHS[name], iterations=12), infer(rebuilt, iterations=12)
    assert set(found) == set(expected)
    for variable, belief in expected.items():
        assert found.plates[variable] == expected.plates[variable]
        np.testing.assert_allclose(found[variable].mean, belief.mean, rtol=1e-9, atol=1e-12)
        np.testing.assert_allclose(found[variable].var, belief.var, rtol=1e-9)
    assert {name: data.slider for name, data in rebuilt.data.items()} == {
        name: data.slider for name, data in GRAPHS[name].data.items()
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
        "q(z) :: ProjectedTo(NormalMeanVariance)",
        "q(gamma) :: ProjectedTo(Gamma)",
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
