import base64
import json
import threading
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from core import Cancelled, Graph
from core.graph import Node
from core.graph.data import Data
from core.problems import Problem
from demos.xor import xor_graph
from tests.workbench.visitor import REFUSED, Visitor
from workbench import limits
from workbench.app import top_bar
from workbench.session.channel import Action


class Number(Action):
    value: float


@pytest.fixture
def visitor():
    return Visitor(Graph(nodes=(Node("a", "normal"),)), top_bar)


def titled(visitor, title):
    return replace(visitor.session.graph, title=title)


def test_edits_undo_and_redo_and_a_gesture_is_one_step(visitor):
    session = visitor.session
    session.edit(titled(visitor, "one"), "First")
    for title in "abc":
        session.edit(titled(visitor, title), "Drag", gesture="drag")
    assert visitor.topic("shell")["undo"] == "Drag"
    visitor.send("shell.undo")
    assert session.graph.title == "one"
    visitor.send("shell.redo")
    assert session.graph.title == "c"
    for _ in range(3):
        visitor.send("shell.undo")
    assert (session.graph.title, visitor.topic("shell")["undo"], visitor.errors) == ("", None, [])
    session.edit(titled(visitor, "another way"), "Branch")
    assert visitor.topic("shell")["redo"] is None


def test_moving_a_node_keeps_the_result_and_changing_it_does_not(visitor):
    session = visitor.session
    session.result, session.selection = "the result", ("a",)
    session.edit(Graph(nodes=(Node("a", "normal", position=(5, 5), rotation=1),)), "Move")
    assert (session.revision, session.result, session.selection) == (0, "the result", ("a",))
    session.edit(Graph(nodes=(Node("b", "normal"),)), "Replace")
    assert (session.revision, session.result, session.selection) == (1, None, ())


def test_history_forgets_the_oldest_steps_by_count_and_by_bytes(visitor, monkeypatch):
    session = visitor.session
    monkeypatch.setattr(limits, "UNDO_STEPS", 6)
    for step in range(10):
        session.edit(titled(visitor, str(step)), "Rename")
    assert [step.graph.title for step in session.history.past] == list("345678")
    monkeypatch.setattr(limits, "UNDO_BYTES", 2 * 8000)
    for step in range(5):
        session.edit(Graph(data={"y": Data(np.full(1000, step), ("obs",))}), "Upload")
    assert [step.graph.data["y"].values[0] for step in session.history.past] == [1, 2, 3]


@pytest.mark.parametrize("payload", [{}, {"value": "many"}, {"value": 1, "other": 2}, {"value": float("nan")}])
def test_a_payload_that_does_not_fit_never_reaches_its_handler(visitor, payload):
    visitor.session.on("double", Number, lambda number: 2 * number.value)
    assert visitor.send("double", **payload) is REFUSED
    assert len(visitor.errors) == 1
    assert visitor.send("double", value=2) == 4


def test_an_unforeseen_error_is_logged_and_keeps_its_text_from_the_visitor(visitor, caplog):
    visitor.session.on_command("fail", lambda: open("/no/such/secret"))  # noqa: SIM115
    assert visitor.send("fail") is REFUSED
    assert "FileNotFoundError" in visitor.errors[0]
    assert "secret" not in visitor.errors[0]
    assert "secret" in caplog.text


def test_a_failing_watcher_does_not_hold_up_the_next(visitor):
    session, seen = visitor.session, []
    session.watch(lambda: session.graph.title and int("bad"), "graph")
    session.watch(lambda: seen.append(session.graph.title), "graph")
    session.edit(titled(visitor, "new"), "Rename")
    assert (seen, len(visitor.errors)) == (["", "new"], 1)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.one_of(st.text(), st.binary(), st.integers(), st.dictionaries(st.text(), st.integers()).map(json.dumps)))
def test_anything_else_from_the_browser_gets_a_message(message):
    visitor = Visitor(Graph(), top_bar)
    visitor.session.channel.receive(message)
    assert len(visitor.errors) == 1
    assert "server's log" not in visitor.errors[0]


def test_a_topic_is_sent_only_when_it_changes(visitor):
    visitor.session.publish("numbers", np.array([1.0, np.nan]))
    assert visitor.topic("numbers") == [1.0, None]
    visitor.session.publish("numbers", [1.0, None])
    assert visitor.session.channel.take() is None


def test_an_upload_arrives_whole(visitor):
    content, received = np.random.default_rng(0).bytes(1_200_000), []
    visitor.session.on_upload_with("table", Number, lambda *arguments: received.append(arguments))
    visitor.upload("table", "τ.csv", content, value=3)
    assert received == [("τ.csv", content, Number(value=3))]


def test_an_upload_is_refused_when_too_large_longer_than_announced_or_cut_short(visitor):
    received = []
    visitor.session.on_upload("table", lambda *arguments: received.append(arguments))
    assert visitor.send("upload.begin", target="table", filename="a", size=limits.UPLOAD_BYTES + 1) is REFUSED
    for size in (2, 4):
        ticket = visitor.send("upload.begin", target="table", filename="a", size=size)
        visitor.send("upload.chunk", ticket=ticket, base64=base64.b64encode(b"abc").decode())
        assert visitor.send("upload.end", ticket=ticket) is REFUSED
    assert not received
    assert all(any(word in error for error in visitor.errors) for word in ("at most 256 MB", "grew", "Only part"))


class Endless:
    def __init__(self):
        self.started, self.stopped = threading.Event(), threading.Event()

    def __call__(self, cancelled, progress):
        self.started.set()
        while not cancelled():
            self.stopped.wait(0.001)
        self.stopped.set()
        raise Cancelled


def test_the_newest_job_wins(visitor):
    outcomes, first = [], Endless()
    visitor.session.background("fit", first, outcomes.append, outcomes.append)
    assert first.started.wait(30)
    for number in range(5):
        visitor.session.background("fit", lambda *_, number=number: number, outcomes.append, outcomes.append)
    assert "fit" in visitor.topic("shell.jobs")
    visitor.settle()
    assert (outcomes, visitor.topic("shell.jobs"), first.stopped.is_set()) == ([4], {}, True)


def test_a_job_that_does_not_interrupt_lets_the_running_one_deliver(visitor):
    outcomes = []
    for number in range(5):
        visitor.session.background("fit", lambda *_, number=number: number, outcomes.append, interrupt=False)
    visitor.settle()
    assert outcomes == [0, 4]


def test_cancelling_and_closing_stop_a_job(visitor):
    outcomes, cancelled, closed = [], Endless(), Endless()
    visitor.session.background("one", cancelled, outcomes.append, outcomes.append)
    visitor.session.background("other", closed, outcomes.append, outcomes.append)
    assert cancelled.started.wait(30) and closed.started.wait(30)
    visitor.send("shell.cancel", key="one")
    assert cancelled.stopped.wait(30) and not closed.stopped.is_set()
    visitor.session.close()
    assert closed.stopped.wait(30)
    visitor.settle()
    assert [type(outcome) for outcome in outcomes] == [Cancelled]


def test_long_jobs_do_not_shut_out_a_quick_one(visitor):
    long_jobs, outcomes = [Endless() for _ in range(3)], []
    for number, job in enumerate(long_jobs):
        visitor.session.background(f"long {number}", job, outcomes.append)
    visitor.session.background("quick", lambda *_: "done", outcomes.append)
    visitor.loop.get(timeout=30)()
    visitor.session.close()
    assert outcomes == ["done"]


def test_a_warning_that_a_drag_brings_about_is_shown_when_it_is_released(monkeypatch):
    visitor = Visitor(xor_graph())
    monkeypatch.setattr(
        "workbench.session.visitor.find_problems", lambda _: [Problem("odd", "Odd.", severity="warning")]
    )
    for released in (False, True):
        visitor.settle().send("results.slide", opened=0, name="τ", index=0, value=50.0, released=released)
    assert visitor.topic("editor.verdict")["warnings"] == 1
