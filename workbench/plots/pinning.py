"""The model that a visitor has pinned, and its comparison with the one being edited."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from core import Cancelled, GraphError, Result, infer
from core.digits import plus_minus, rounded
from core.graph.data import Array
from workbench import limits
from workbench.plots.comparison import HeldOutScores, compare, free_energies
from workbench.plots.fitted import Fitted
from workbench.session import Session
from workbench.session.channel import explain
from workbench.session.jobs import Progress
from workbench.session.pin import Pin, PinnedRun

JOB = "plots.compare"
RERUN_JOB = "plots.rerun"
FREE_ENERGY_DIGIT = 0.5
"""Free energies are written to a tenth of a nat."""
SAME_FREE_ENERGY = 0.05


class Pinning:
    def __init__(self, session: Session, changed: Callable[[], object]) -> None:
        self._session, self._changed = session, changed
        self.result: Result | None = None
        self._kept: Pin | None = None
        self._scores: dict[object, Array] = {}
        session.on_command("plots.pin", self._pin)
        session.on_command("plots.unpin", lambda: self._keep(None, None))
        session.on_command("plots.restore", self._restore)
        session.watch(self._compare, "result", "corrected")
        session.watch(self._rerun, "pinned")

    def _pin(self) -> None:
        if (result := self._session.result) is None:
            raise GraphError("The graph has no result to pin. Make it proper and let it run first.")
        run = PinnedRun(restarts=result.restarts, free_energy=_free_energy(result))
        self._keep(result, Pin(self._session.graph, run))

    def _rerun(self) -> None:
        """A pin that the browser brings back has no result yet."""
        session, pin = self._session, self._session.pinned
        if pin is None or pin is self._kept:
            return

        def agrees(result: Result) -> bool:
            before, now = pin.run.free_energy, _free_energy(result)
            return before is None or (now is not None and abs(now - before) < SAME_FREE_ENERGY)

        def work(cancelled: Callable[[], bool], _: Progress) -> Result:
            result = infer(pin.graph, restarts=pin.run.restarts, cancel=cancelled)
            if result.converged or agrees(result):
                return result
            return infer(pin.graph, start=result, max_sweeps=limits.SWEEPS_WHEN_ASKED, cancel=cancelled)

        def done(result: Result) -> None:
            self._keep(result, pin)
            if not agrees(result):
                session.notify("The pinned model was run again, and its free energy is not what it was.", "warning")

        session.background(RERUN_JOB, work, done)

    def _keep(self, result: Result | None, pin: Pin | None) -> None:
        self._session.jobs.discard(RERUN_JOB)
        self.result, self._kept, self._scores = result, pin, {}
        self._session.pinned = pin
        self._session.publish("plots.pinned", pin and {"title": pin.graph.title})
        self._session.publish("plots.energies", None)
        self._compare()
        self._changed()

    def _restore(self) -> None:
        if self._kept is None:
            raise GraphError("No model is pinned. Pin one first.")
        self._session.open(self._kept.graph, "Return to the pinned model", made=True)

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


def _free_energy(result: Result) -> float | None:
    return float(result.free_energy[-1]) if np.isfinite(result.free_energy[-1]) else None


def _signed(text: str) -> str:
    return f"+{text}" if text[:1].isdigit() and text.split()[0].strip("0.") else text
