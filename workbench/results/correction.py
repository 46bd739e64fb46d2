"""Error bars by linear response. They are computed off the event loop once a run has ended, and never for a preview."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, Literal

from core import Cancelled, Graph, Result
from workbench.results.names import shown_unknowns
from workbench.session import SHARED, Session
from workbench.session.channel import Action, explain

JOB = "correction"
RESULT = "result"
"""The key of a built-in graph's run in the shared cache."""
POSTERIOR = "posterior"
"""The key of that run's correction."""


class Choice(Action):
    corrected: bool


def shared_result(graph: Graph) -> Result | None:
    """The run that all visitors share, if the graph is built in and has been run."""
    return SHARED.peek(graph, RESULT)


def error_bars(beliefs: Mapping[str, Any] | None) -> Literal["corrected", "variational"]:
    """What to label a result's or a posterior's figures."""
    return "corrected" if getattr(beliefs, "applies", False) else "variational"


def blends(beliefs: Any) -> tuple[str, ...]:
    """The names whose variance these beliefs split into noise and routing."""
    return tuple(beliefs.blends) if error_bars(beliefs) == "corrected" else ()


def caveat(posterior: Any) -> str:
    """Which figures are not corrected, and why. The first sentence of an applied correction's note says only that."""
    return str(posterior.note.partition(". ")[2] if posterior.applies else posterior.note)


def corrected(result: Result, cancelled: Callable[[], bool] | None = None) -> Any:
    """The posterior, with all that the panels read from it computed and kept."""
    posterior = result.corrected(cancel=cancelled)
    for variable in shown_unknowns(result.structure):
        if cancelled and cancelled():
            raise Cancelled
        posterior[variable.name]
    for name in blends(posterior):
        posterior.routing(name)
    return posterior


class Corrector:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._failure = ""
        session.on("results.corrected", Choice, lambda choice: setattr(session, "corrected", choice.corrected))
        session.watch(self._publish, "result", "posterior", "corrected")

    def show(self, result: Result) -> None:
        """Make a finished run the session's result, and correct it."""
        session, graph = self._session, self._session.graph
        shared = result is shared_result(graph)
        ready = SHARED.peek(graph, POSTERIOR) if shared else None
        self.stop()
        session.param.update(result=result, posterior=ready)

        def work(cancelled: Callable[[], bool], _: object) -> Any:
            if shared:
                return SHARED.get(graph, POSTERIOR, lambda: corrected(result, cancelled), cancelled)
            return corrected(result, cancelled)

        def done(posterior: Any) -> None:
            if session.result is result:
                session.posterior = posterior

        if ready is None:
            session.background(JOB, work, done, self._failed)

    def stop(self) -> None:
        self._failure = ""
        self._session.jobs.discard(JOB)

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
