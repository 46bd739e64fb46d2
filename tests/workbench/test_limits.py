"""Past a limit the refusal comes before the memory is taken: all of this runs with 400 MB to spare."""

import gzip
import json
import subprocess
import sys
import zlib
from base64 import urlsafe_b64encode
from dataclasses import replace
from pathlib import Path

import pytest

from core import Graph, Grid, Model, Node, Word, infer, limits
from core.document import dumps
from demos.xor import xor_graph
from tests.workbench.visitor import Visitor

SPARE = 400 * 2**20


def opening(graph, old="", new=""):
    document = dumps(graph)
    assert old in document
    return lambda visitor: visitor.upload("files.open", "graph.json", document.replace(old, new).encode())


def plated(*sizes, dim=None):
    m = Model()
    m.normal(y=m.gaussian("x", plates=[f"p{n}" for n in range(len(sizes))], dim=dim), mu=0.0, tau=1.0)
    return replace(m.graph(), plates={f"p{n}": size for n, size in enumerate(sizes)})


def nested(depth, width):
    """Each word holds `width` uses of the one before."""

    def uses(level):
        return tuple(Node(f"n{n}", "word", word=f"w{level}", position=(99.0 * n, 0.0)) for n in range(width))

    words = {f"w{n}": Word(f"w{n}", uses(n - 1) if n else (Node("n", "exp"),), (), ()) for n in range(depth)}
    return Graph(uses(depth - 1), words=words)


def gigabyte_of_rows():
    return gzip.compress(b"y\n") + gzip.compress(b"1\n" * 2**22) * 128


def link_to(content):
    return "1." + urlsafe_b64encode(zlib.compress(content)).decode()


CASES = {
    "upload": (lambda v: v.send("upload.begin", target="files.open", filename="a", size=2**40), "at most 256 MB"),
    "unpacked table": (lambda v: v.upload("editor.table", "a.csv.gz", gigabyte_of_rows()), "256 MiB"),
    "rows": (lambda v: v.upload("editor.table", "a.csv", b"y\n" + b"1\n" * 2_000_100), "2,000,000 rows"),
    "nodes": (opening(Graph(tuple(Node(f"n{n}", "exp") for n in range(limits.NODES + 1)))), "2,000"),
    "word nesting": (opening(nested(limits.WORD_DEPTH + 2, 1)), "16 deep"),
    "word expansion": (opening(nested(12, 10)), "20,000 nodes"),
    "one plate": (opening(plated(7), '"p0": 7', '"p0": 1000000000000'), "10,000,000"),
    "crossed plates": (opening(plated(10**6, 10**6)), "200,000,000"),
    "long vectors": (opening(plated(10**6, dim=2000)), "200,000,000"),
    "grid": (opening(xor_graph(inputs=Grid(resolution=7)), '"resolution": 7', '"resolution": 1000000'), "500"),
    "link length": (lambda v: v.send("files.open_link", link="1." + "A" * 10**6), "16,000"),
    "unfolded link": (lambda v: v.send("files.open_link", link=link_to(b" " * 10**7)), "1 MiB"),
    "sweeps": (lambda v: infer(plated(2), iterations=10**12), "100,000"),
    "within the limits, but not the machine's": (
        lambda v: (opening(plated(10**7, 6))(v), v.settle().send("results.run")),
        "too little memory",
    ),
}


def what_each_visitor_is_told():
    import resource

    import psutil

    Visitor(xor_graph()).settle()
    cap = psutil.Process().memory_info().vms + SPARE
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    told = {}
    for name, (attempt, _) in CASES.items():
        visitor = Visitor(plated(2)).settle()
        with visitor.session.channel.guard():
            attempt(visitor)
        visitor.settle()
        told[name] = [*visitor.errors, *map(str, visitor.session.problems), visitor.topic("results.run")["text"]]
        visitor.session.open(plated(3), "Carry on")
        assert visitor.settle().session.result.converged
    return told


@pytest.fixture(scope="module")
def told():
    if sys.platform != "linux":
        pytest.skip("Only Linux enforces a cap on the address space.")
    code = f"import json, {__name__} as t; print(json.dumps(t.what_each_visitor_is_told()))"
    return json.loads(subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[2], timeout=300))


@pytest.mark.parametrize("case", CASES)
def test_the_visitor_is_told_the_limit_and_can_carry_on(told, case):
    assert any(CASES[case][1] in message for message in told[case]), told[case]
