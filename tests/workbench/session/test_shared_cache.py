import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from core import Cancelled, infer
from demos.xor import xor_graph
from tests.workbench.visitor import Visitor
from workbench import limits
from workbench.files.first_screen import first_screen
from workbench.lessons import step_plots
from workbench.results import running
from workbench.session import SHARED
from workbench.session.shared_cache import SharedCache

SMALL = xor_graph(inputs=[(0.0, 1.0)])


@pytest.fixture
def empty_cache():
    SHARED.__init__()


def counted(monkeypatch, module, name):
    calls, function = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *args, **options: calls.append(args) or function(*args, **options))
    return calls


def test_a_class_on_one_lesson_runs_it_and_plots_it_once(empty_cache, monkeypatch):
    runs, plots = counted(monkeypatch, running, "infer"), counted(monkeypatch, step_plots, "evaluate")
    visitors = [Visitor(query={"lesson": "depth-1"}) for _ in range(4)]
    for visitor in visitors:
        visitor.settle()
    visitors.append(Visitor(query={"lesson": "depth-1"}))
    assert (len(runs), len(plots)) == (1, 1)
    assert all(visitor.topic("lessons.plots")["items"] and not visitor.errors for visitor in visitors)
    np.testing.assert_array_equal(visitors[-1].session.result.free_energy, infer(runs[0][0]).free_energy)


@pytest.mark.parametrize("slug", ["exp-link", "depth-2"])
def test_a_page_is_the_same_whether_its_run_was_shared_or_not(empty_cache, slug):
    first, second = Visitor(), Visitor()
    for visitor in (first, second):
        visitor.send("lessons.open", slug=slug)
        visitor.settle().topics.pop("shell.jobs", None)
    assert second.session.result is first.session.result
    assert second.topics == first.topics


def test_a_visitors_own_values_never_enter_the_cache(empty_cache):
    first, second = Visitor(first_screen().graph), Visitor(first_screen().graph)
    for released in (False, True):
        first.send("results.slide", opened=0, name="τ", index=0, value=777.0, released=released)
        first.settle()
    first.send("results.link", link="paper")
    first.settle()
    assert SHARED.graphs == [first_screen().graph]
    second.send("results.link", link="paper")
    np.testing.assert_allclose(second.settle().session.result["y"].std, infer(xor_graph(link="paper"))["y"].std)
    assert [graph.data["τ"].values for graph in SHARED.graphs] == [10, 10]


def test_a_run_that_is_under_way_does_not_overwrite_a_shared_result():
    visitor = Visitor(first_screen().graph)
    visitor.send("results.slide", opened=0, name="τ", index=0, value=777.0, released=True)
    visitor.send("shell.undo")
    assert visitor.settle().session.result is first_screen().result
    assert visitor.topic("results.run")["state"] == "converged"


@pytest.mark.parametrize(("limit", "value"), [("SHARED_GRAPHS", 3), ("SHARED_NUMBERS", None)])
def test_the_least_recently_used_graph_makes_room(monkeypatch, limit, value):
    cache = SharedCache()
    graphs = [replace(SMALL, title=str(number)) for number in range(5)]
    cache.admit(graphs[0])
    monkeypatch.setattr(limits, limit, value or 3 * cache._entry(graphs[0]).numbers)
    for graph in graphs:
        cache.get(cache.admit(graph), "key", lambda: "kept")
        assert cache.peek(graphs[0], "key") == "kept"
    assert sorted(graph.title for graph in cache.graphs) == ["0", "3", "4"]


def test_a_graph_over_the_limit_is_not_kept_and_evicts_nothing(monkeypatch):
    cache = SharedCache()
    cache.admit(SMALL)
    monkeypatch.setattr(limits, "SHARED_NUMBERS", 1000)
    cache.admit(xor_graph())
    assert cache.graphs == [SMALL]


def test_when_the_visitor_who_computes_cancels_another_takes_over():
    cache, started, waiting = SharedCache(), threading.Event(), threading.Event()
    cache.admit(SMALL)

    def abandoned():
        started.set()
        waiting.wait(60)
        raise Cancelled

    with ThreadPoolExecutor() as pool:
        first = pool.submit(cache.get, SMALL, "key", abandoned, bool)
        started.wait(60)
        with pytest.raises(Cancelled):
            cache.get(SMALL, "key", pytest.fail, lambda: True)
        assert cache.get(SMALL, "key", lambda: 7, waiting.set) == 7
    assert isinstance(first.exception(), Cancelled)
