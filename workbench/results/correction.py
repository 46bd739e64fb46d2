"""Error bars by linear response. They are computed off the event loop once a run has ended, and never for a preview."""

from __future__ import annotations

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache

from core import Cancelled, Graph, Result
from core.checking.shapes import run_size
from workbench.results.figures import Figures, caveat, error_bars, is_exact
from workbench.session import SHARED, Session
from workbench.session.channel import Action, explain
from workbench.session.scheduling import SCHEDULER
from workbench.session.shared_cache import CANCEL_CHECK_SECONDS

JOB = "correction"
RESULT = "result"
"""The key of a built-in graph's run in the shared cache."""
FIGURES = "corrected figures"
"""The key of that run's correction."""
MAX_QUEUED_NUMBERS = 500_000
"""The correction of a larger run would hold up the queue, so it stays in its own job's thread."""


@cache
def _queue(process: int) -> ThreadPoolExecutor:
    """XOR's correction needs 50 MB for a moment, so one thread makes them all in turn. Each process has its own,
    because a thread does not survive a fork."""
    return ThreadPoolExecutor(1, "workbench correction")


class Choice(Action):
    corrected: bool


def shared_result(graph: Graph) -> Result | None:
    """The run that all visitors share, if the graph is built in and has been run."""
    return SHARED.peek(graph, RESULT)


def _in_turn(result: Result, cancelled: Callable[[], bool]) -> Figures:
    if sum(run_size(result.structure).values()) > MAX_QUEUED_NUMBERS:
        return Figures(result, cancelled)
    stop = threading.Event()

    def work() -> Figures:
        with SCHEDULER.background(stop) as stopped:
            return Figures(result, stopped)

    # It costs as much as five frames, and is not needed at all if the visitor takes hold of a slider again.
    SCHEDULER.let_frames_pass(cancelled)
    future = _queue(os.getpid()).submit(work)
    while wait([future], CANCEL_CHECK_SECONDS).not_done:
        if cancelled():
            stop.set()
            future.cancel()
            raise Cancelled
    return future.result()


class Corrector:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._finished: Result | None = None
        self._failure = ""
        session.on("results.corrected", Choice, lambda choice: setattr(session, "corrected", choice.corrected))
        session.watch(self._correct, "corrected")
        session.watch(self._publish, "result", "posterior", "corrected")

    def show(self, result: Result, announced: bool = False) -> None:
        """Make a finished run the session's result, unless an edit has `announced` it, and correct it if wanted."""
        graph = self._session.graph
        self.stop()
        self._finished = result
        ready = SHARED.peek(graph, FIGURES) if result is shared_result(graph) else None
        if ready is not None or not announced:
            self._session.param.update(result=result, posterior=ready)
        self._correct()

    def stop(self) -> None:
        """The finished run is out of date."""
        self._finished, self._failure = None, ""
        self._session.jobs.discard(JOB)

    def _correct(self) -> None:
        session, result, graph = self._session, self._finished, self._session.graph
        if result is None or session.posterior is not None or not session.corrected or is_exact(result):
            return

        def work(cancelled: Callable[[], bool], _: object) -> Figures:
            if result is shared_result(graph):
                return SHARED.get(graph, FIGURES, lambda: _in_turn(result, cancelled), cancelled)
            return _in_turn(result, cancelled)

        def done(figures: Figures) -> None:
            if session.result is result:
                session.posterior = figures

        self._failure = ""
        session.background(JOB, work, done, self._failed)

    def _failed(self, error: Exception) -> None:
        cause = "The correction was cancelled." if isinstance(error, Cancelled) else explain(error)
        self._failure = f"{cause} The figures are variational."
        self._publish()

    def _publish(self) -> None:
        session, posterior = self._session, self._session.posterior
        note = self._failure if posterior is None else caveat(posterior)
        state = {"wanted": session.corrected, "kind": error_bars(session.beliefs)}
        relevant = session.corrected and session.result is not None
        session.publish("results.correction", state | {"note": note if relevant else ""})
