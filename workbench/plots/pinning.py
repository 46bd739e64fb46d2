"""The model that a visitor has pinned, and its comparison with the one being edited."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from core import Cancelled, Graph, GraphError, Result
from core.digits import plus_minus, rounded
from core.graph.data import Array
from workbench.plots.comparison import HeldOutScores, compare, free_energies
from workbench.plots.fitted import Fitted
from workbench.session import Session
from workbench.session.channel import explain
from workbench.session.jobs import Progress

JOB = "plots.compare"
FREE_ENERGY_DIGIT = 0.5
"""Free energies are written to a tenth of a nat."""


class Pinning:
    def __init__(self, session: Session, changed: Callable[[], object]) -> None:
        self._session, self._changed = session, changed
        self.result: Result | None = None
        self._graph: Graph | None = None
        self._scores: dict[object, Array] = {}
        session.on_command("plots.pin", self._pin)
        session.on_command("plots.unpin", lambda: self._keep(None, None))
        session.on_command("plots.restore", self._restore)
        session.watch(self._compare, "result", "corrected")

    def _pin(self) -> None:
        if self._session.result is None:
            raise GraphError("The graph has no result to pin. Make it proper and let it run first.")
        self._keep(self._session.result, self._session.graph)

    def _keep(self, result: Result | None, graph: Graph | None) -> None:
        self.result, self._graph, self._scores = result, graph, {}
        self._session.publish("plots.pinned", graph and {"title": graph.title})
        self._session.publish("plots.energies", None)
        self._compare()
        self._changed()

    def _restore(self) -> None:
        if self._graph is None:
            raise GraphError("No model is pinned. Pin one first.")
        self._session.open(self._graph, "Return to the pinned model")

    def _compare(self) -> None:
        session, pinned, current, kept = self._session, self.result, self._session.result, self._scores
        session.jobs.discard(JOB)
        session.publish("plots.scores", None)
        if pinned is None or current is None:
            return
        corrected, table = session.corrected, session.table
        with np.errstate(all="ignore"):
            energies = free_energies(Fitted(pinned), Fitted(current))
        values = rounded(FREE_ENERGY_DIGIT, energies.pinned, energies.current, energies.current - energies.pinned)
        cells = [*values[:2], _signed(values[2]) if energies.comparable else ""]
        session.publish("plots.energies", {"cells": cells, "verdict": energies.verdict, "same": pinned is current})
        if session.scrubbing:
            return

        def work(cancelled: Callable[[], bool], _: Progress) -> HeldOutScores:
            with np.errstate(all="ignore"):
                models = Fitted(pinned, corrected, cancelled), Fitted(current, corrected, cancelled)
                return compare(*models, kept, table)

        session.background(JOB, work, self._show, self._failed)

    def _show(self, found: HeldOutScores) -> None:
        cells = [
            plus_minus(score.mean, score.error) if score else ""
            for score in (found.pinned, found.current, found.difference)
        ]
        cells[2] = _signed(cells[2])
        self._session.publish("plots.scores", {"cells": cells, "verdict": found.verdict, "method": found.method})

    def _failed(self, error: Exception) -> None:
        reason = "Scoring was cancelled." if isinstance(error, Cancelled) else explain(error)
        self._session.publish("plots.scores", {"cells": [""] * 3, "verdict": "", "method": reason})


def _signed(text: str) -> str:
    return f"+{text}" if text[:1].isdigit() and text.split()[0].strip("0.") else text
