import json
import socket
import subprocess
import sys
from dataclasses import replace

import pytest

from core import Graph, Model, Node, save
from core.graph.data import Columns, Data
from workbench.cli import main


@pytest.fixture
def graph():
    m = Model()
    tau = m.precision("τ")
    m.gamma(gamma=tau, alpha=2.0, beta=1.0)
    m.normal(y=m.data("y", [1.0, -1.0, 2.0, 0.0], plates=("obs",)), mu=0.0, tau=tau)
    return m.graph()


@pytest.fixture
def command(graph, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    save(graph, "model.json")
    save(replace(graph, edges=graph.edges[1:]), "cut.json")
    (tmp_path / "damaged.json").write_text('{"format": ')
    (tmp_path / "table.csv").write_text("Y,other\n3,1\n1,1\n")
    (tmp_path / "unrelated.csv").write_text("a,b\n3,1\n1,1\n")

    def run(line):
        try:
            status = main(line.split())
        except SystemExit as leaving:
            status = leaving.code
        return status, *capsys.readouterr()

    return run


def test_check_says_proper_or_lists_the_problems(command):
    assert command("check model.json") == (0, "model.json is proper.\n", "")
    status, out, err = command("check cut.json")
    assert (status, out.startswith("error: "), "not proper" in err) == (1, True, True)


def test_run_prints_the_conjugate_posterior(command):
    status, out, _ = command("run model.json --variational")
    assert (status, out.splitlines()[1].split()) == (0, ["τ", "gamma", "1.0", "0.5", "4", "4", "1.0"])
    assert "Converged" in out
    report = json.loads(command("run model.json --json")[1])
    assert (report["converged"], len(report["free_energy"])) == (True, report["sweeps"])
    assert report["posteriors"]["τ"] == {"family": "gamma", "plates": [], "mean": 1, "var": 0.25, "shape": 4, "rate": 4}


def test_run_reads_another_table_by_bound_columns_or_by_name(command, graph):
    save(replace(graph, data={"y": Data([0.0], ("obs",), Columns(("other",)))}), "bound.json")
    for file, rate in [("model.json", 1 + (9 + 1) / 2), ("bound.json", 1 + (1 + 1) / 2)]:
        belief = json.loads(command(f"run {file} --data table.csv --json")[1])["posteriors"]["τ"]
        assert (belief["shape"], belief["rate"]) == (3, rate)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run missing.json", "missing.json"),
        ("run damaged.json", "line 1"),
        ("run .", "director"),
        ("run cut.json", "is open"),
        ("run model.json --data missing.csv", "missing.csv"),
        ("run model.json --data unrelated.csv", "takes nothing"),
        ("run model.json --iterations -3", "-3"),
        ("serve damaged.json", "line 1"),
        ("serve --port 99999", "no port"),
        ("frobnicate", "invalid choice"),
        ("", "--help"),
    ],
)
def test_a_failure_is_one_line_on_standard_error(command, line, cause):
    status, out, err = command(line)
    assert (status > 0, out, err.count("\n")) == (True, "", 1)
    assert cause in err


def test_serve_refuses_a_graph_too_large_for_the_canvas(command):
    save(Graph(tuple(Node(f"n{n}", "exp") for n in range(2001))), "large.json")
    assert "up to 2,000 nodes" in command("serve large.json")[2]


def test_a_port_in_use_is_named(command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"Port {port} is in use" in command(f"serve --port {port}")[2]


@pytest.mark.parametrize("name", ["", "serve", "check", "run", "export", "forecast"])
def test_help_has_examples(command, name):
    status, out, _ = command(f"{name} --help")
    assert status == 0
    assert f"  factor-workbench {name}" in out


def test_the_version_needs_no_heavy_library():
    code = "import atexit, sys, workbench.cli as c; atexit.register(lambda: print(*sys.modules)); c.main(['--version'])"
    version, modules = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    assert version.startswith("factor-workbench 0.")
    assert not {"panel", "bokeh", "scipy"} & set(modules.split())
