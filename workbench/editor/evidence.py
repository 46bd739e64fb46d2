"""The bars on the edges of categories, and the clicks on them that observe a state or release it."""

from __future__ import annotations

from collections.abc import Callable
from itertools import count

from core import Cancelled, Graph, Result, infer
from core.problems import GraphError
from core.structure.names import display_names
from core.structure.variables import Variable
from workbench.editor import actions
from workbench.editor.states import can_be_observed
from workbench.session import Session

JOB = "editor.evidence"
MAX_BARS = 12
"""A category with more states would hide its neighbours. Its belief is in the inspector."""


class Evidence:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._clicks = count()
        self._waiting: dict[str, str | None] = {}
        """The clicks whose run has not come back yet."""
        self._described: tuple[object, ...] = ()
        self._shown: list[Variable] = []
        session.on("editor.observe", actions.Observe, self.observe)
        session.watch(self._publish, "revision", "result")

    def observe(self, action: actions.Observe) -> None:
        """Like a slider's frame, the run comes first and the edit with it: nothing goes blank, or is checked twice."""
        session, name = self._session, action.name
        observed = self._with_clicks().evidence.get(name) == action.state
        variable = session.structure.variables.get(name)
        if not observed and not (variable and can_be_observed(variable) and action.state in variable.states):
            raise GraphError("That state cannot be observed. Choose one of a single unknown category.")
        self._waiting.pop(name, None)
        self._waiting[name] = None if observed else action.state
        label = "releasing a state" if observed else "observing a state"
        before, graph = session.graph, self._with_clicks()

        def done(result: Result | None) -> None:
            now = graph if session.graph is before else self._with_clicks()
            self._waiting = {}
            if session.opened != opened:
                return
            if result and now is graph:
                session.scrub(graph, label, f"evidence {next(self._clicks)}", result, released=True)
            else:
                session.edit(now, label)
                self._publish()  # Bars may have gone ahead of clicks that then cancelled out.

        def work(cancelled: Callable[[], bool], _: object) -> Result:
            return infer(graph, cancel=cancelled)

        def bars_first(result: Result) -> None:
            """The other panels take longer to follow than the run took, so the edit goes in the next message."""
            if session.graph is before:
                self._publish_bars(graph, result)
            session.background(JOB, lambda *_: result, done, failed, frame=True)

        def failed(error: Exception) -> None:
            if isinstance(error, Cancelled):
                self._waiting = {}
                self._publish()
            else:
                done(None)  # The ordinary run then says what is wrong.

        opened = session.opened
        if session.result is None:
            done(None)
        else:
            session.background(JOB, work, bars_first, failed, frame=True)

    def _with_clicks(self) -> Graph:
        """The latest click comes last, so that it is the one offered for release if the evidence is impossible."""
        return self._session.graph.with_evidence(dict.fromkeys(self._waiting)).with_evidence(self._waiting)

    def _publish(self) -> None:
        session = self._session
        graph, proper = session.graph, session.proper
        shown = [
            v
            for v in session.structure.variables.values()
            if v.is_category and v.role != "data" and not v.plates and 0 < len(v.states) <= MAX_BARS
            if proper or v.name in graph.evidence
        ]
        described = (graph.nodes, graph.edges, graph.words, [(v.name, v.states) for v in shown])
        if described != self._described:
            self._described = described
            names = display_names(session.structure) if shown else {}
            session.publish("editor.categories", [_category(v, names[v.name]) for v in shown])
        self._shown = shown
        self._publish_bars(graph, session.result)

    def _publish_bars(self, graph: Graph, result: Result | None) -> None:
        bars = [
            {
                "observed": graph.evidence.get(v.name),
                "probabilities": result[v.name].probabilities if result else None,
            }
            for v in self._shown
        ]
        self._session.publish("editor.bars", bars)


def _category(variable: Variable, label: str) -> dict[str, object]:
    return {
        "name": variable.name,
        "label": label,
        "edges": variable.edges,
        "states": variable.states,
        "observable": can_be_observed(variable),
    }
