"""The warnings that need a finished run or some work: priors that fight the data, and rows out of step with time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from core import Cancelled, Problem
from core.formulas import Conflict, prior_conflicts
from core.structure import Structure, is_delay
from core.tables import TableError, read_timeline
from layouts import placed
from workbench.editor.remedies import Fix
from workbench.session import SHARED, Session

JOB = "editor.advice"
Advice = list[tuple[Problem, Fix | None]]


class Adviser:
    """Looks into each finished run in the background. `changed` is called when `advice` has."""

    def __init__(self, session: Session, changed: Callable[[], object]) -> None:
        self._session, self._changed = session, changed
        self.advice: Advice = []

    def refresh(self) -> None:
        session, result = self._session, self._session.result
        session.jobs.discard(JOB)
        self._show([(problem, None) for problem in session.run_problems])
        if result is None or session.scrubbing or not any(data.plates for data in session.graph.data.values()):
            return

        def work(cancelled: Callable[[], bool], _: object) -> Advice:
            graph = result.structure.graph
            conflicts = SHARED.get(graph, "prior conflicts", partial(prior_conflicts, result, cancelled), cancelled)
            fixes = [(conflict.problem, self._fix(conflict)) for conflict in conflicts]
            return [*fixes, *((problem, None) for problem in row_order(result.structure))]

        def failed(error: Exception) -> None:
            if not isinstance(error, Cancelled):
                raise error

        session.background(JOB, work, self._show, failed)

    def _fix(self, conflict: Conflict) -> Fix:
        tidies = conflict.problem.code == "overdispersion"
        return Fix(conflict.remedy, lambda: placed(conflict.widen(self._session.graph)), tidies=tidies)

    def _show(self, advice: Advice) -> None:
        if advice or self.advice:
            self.advice = advice
            self._changed()


def row_order(structure: Structure) -> Iterator[Problem]:
    """A delay takes each copy for the step after the one before. Copies that are named by times must agree."""
    for factor in structure.factors:
        labels = structure.labels.get(factor.along, ()) if is_delay(factor) else ()
        try:
            line = read_timeline(pd.Series(labels, name=factor.along)) if len(labels) > 1 else None
        except TableError:
            continue  # The names are not times.
        if line is None:
            continue
        steps = np.full(len(labels), np.nan)
        steps[line.rows] = line.steps
        if (wrong := np.flatnonzero(np.diff(steps) != 1)).size:
            message = (
                f"Along “{factor.along}”, “{labels[wrong[0] + 1]}” follows “{labels[wrong[0]]}” and counts as the next "
                "step. Sort the rows and fill in the gaps, or step along the periods of a pick whose index is the time."
            )
            yield Problem("row-order", message, (factor.node.id,), severity="warning")
