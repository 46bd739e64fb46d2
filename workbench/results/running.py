"""A proper graph runs by itself, off the event loop, after each edit that changes the model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from core import Cancelled, Graph, Result, infer
from core.checking.shapes import run_size
from core.graph import LinkRule
from core.problems import GraphError
from core.structure import Structure
from workbench import limits
from workbench.results.correction import RESULT, Corrector, shared_result
from workbench.results.figures import is_exact
from workbench.session import SHARED, Session
from workbench.session.channel import Action, explain
from workbench.session.jobs import Progress
from workbench.session.scheduling import SCHEDULER

__all__ = ["RESULT", "Runner", "describe_optima", "shared_result"]

JOB = "run"
RESTARTS = 8
PREVIEW_TOLERANCE = 0.1
PREVIEW_SWEEPS = 50
CROWDED_SWEEPS = 2
"""Those of a preview while other visitors' frames wait. The next preview goes on from it, so little is lost."""


class Link(Action):
    link: LinkRule


def describe_optima(result: Result) -> str:
    """What several starts found, as a sentence. It is empty for a run from one start.

    Optima are told apart by their free energy, so two that mirror each other count as one.
    """
    optima = result.optima
    if result.restarts < 2:
        return ""
    if not optima:
        return f"None of {result.restarts} starts converged."
    if len(optima) == 1:
        return f"{result.restarts} starts found only this optimum."
    return (
        f"{result.restarts} starts found {len(optima)} different optima. This is the best: the next has a free energy "
        f"{optima[1] - optima[0]:.3g} higher. The error bars describe this one alone."
    )


def _describe_exact(result: Result) -> str:
    """A potential, or a second density of one variable, is not normalised. Their total is then no probability."""
    densities = [f for f in result.structure.factors if not f.letter.deterministic]
    normalised = len({f.output for f in densities if f.letter.output}) == len(densities)
    total = f"{round(-result.free_energy[-1], 9) + 0.0:.6g}".replace("-", "−")
    return f"Exact; log {'evidence' if normalised else 'Z'} {total}"


def _work(graph: Graph, **options: object) -> Callable[[Callable[[], bool], Progress], Result]:
    def work(cancelled: Callable[[], bool], progress: Progress) -> Result:
        def report(sweep: int, free_energy: float) -> None:
            progress(None, f"Sweep {sweep}, F = {free_energy:.6g}")

        def run() -> Result:
            return infer(graph, progress=report, cancel=cancelled, **options)  # type: ignore[arg-type]

        return run() if options else SHARED.get(graph, RESULT, run, cancelled)

    return work


def _is_large(structure: Structure) -> bool:
    return sum(run_size(structure).values()) > limits.NUMBERS_UNASKED


class Runner:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._previewing = False
        self._gestures = 0
        self._previous_sweeps = 0
        self._corrector = Corrector(session)
        session.on("results.link", Link, lambda to: self._set_link(to.link))
        session.on_command("results.run", self._resume)
        session.on_command("results.restart", self._restart)
        session.watch(self._model_changed, "revision")

    def run(self) -> None:
        """Runs from the engine's own start, so that the result depends on the graph alone and not on earlier edits."""
        session = self._session
        self._previewing = False
        self._previous_sweeps = 0
        if (result := shared_result(session.graph)) is not None:
            session.jobs.discard(JOB)
            # Features clear their plots when a document opens, so the result must come after that, as a job's does.
            session.after_change(lambda: self._finished(result) if shared_result(session.graph) is result else None)
        elif session.proper:
            self._start()
        else:
            session.cancel(JOB)
            self._show(
                *(("improper", "Runs once it is proper") if session.graph.nodes else ("empty", "Nothing to run"))
            )

    def scrub(self, change: Callable[[Graph], Graph], label: str, released: bool) -> None:
        """One frame of a drag that changes the model. The whole drag is one step to undo.

        Until it is `released`, each change is run roughly, from the result on show, before it is made.
        """
        session = self._session
        gesture = f"scrub {self._gestures}"

        def commit(result: Result | None) -> None:
            session.scrub(change(session.graph), label, gesture, result, released)

        def failed(error: Exception) -> None:
            if isinstance(error, Cancelled):
                self._failed(error)
            else:
                commit(None)  # The check, or a full run, then says what is wrong.

        if released:
            self._gestures += 1
            revision = session.revision
            commit(None)
            if session.revision == revision:
                self.run()
            return
        self._corrector.stop()
        graph, start = change(session.graph), session.result

        def work(cancelled: Callable[[], bool], progress: Progress) -> Result:
            sweeps = CROWDED_SWEEPS if start is not None and SCHEDULER.frames_are_queueing else PREVIEW_SWEEPS
            return _work(graph, start=start, tolerance=PREVIEW_TOLERANCE, max_sweeps=sweeps)(cancelled, progress)

        # A new preview waits for the running one. Interrupting would leave a continuous drag with no frames.
        session.background(JOB, work, commit, failed, interrupt=not self._previewing, frame=True)
        self._previewing = True

    def _set_link(self, link: LinkRule) -> None:
        graph = SHARED.derive(self._session.graph, ("link", link), lambda graph: replace(graph, link=link))
        self._session.edit(graph, "Link rule")

    def _model_changed(self) -> None:
        session = self._session
        self._corrector.stop()
        if session.result is None and session.proper and _is_large(session.structure):
            self._previewing = False
            session.cancel(JOB)
            self._show("large", "A large graph runs when you ask")
        elif session.result is None:
            self.run()
        elif session.gesture:
            self._show("preview", "Preview; let go to converge")
        else:
            self._finished(session.result, announced=True)

    def _resume(self) -> None:
        result = self._session.result
        if result is None or result.converged:
            self.run()
        else:
            self._previous_sweeps += result.sweeps
            self._start(start=result, max_sweeps=limits.SWEEPS_WHEN_ASKED)

    def _restart(self) -> None:
        if not self._session.proper:
            raise ValueError("Only a proper graph can be run. Mend its problems first.")
        self._previewing, self._previous_sweeps = False, 0
        self._start(restarts=RESTARTS)

    def _start(self, **options: object) -> None:
        self._show("running", "Running…")
        self._session.background(JOB, _work(self._session.graph, **options), self._finished, self._failed)

    def _finished(self, result: Result, announced: bool = False) -> None:
        self._corrector.show(result, announced)
        count = self._previous_sweeps + result.sweeps
        sweeps = f"{count:,} sweep{'s' * (count != 1)}"
        starts = {"text": describe_optima(result), "differ": len(result.optima) > 1} if result.restarts > 1 else None
        if result.converged:
            self._show("converged", _describe_exact(result) if is_exact(result) else f"Converged in {sweeps}", starts)
        elif result.structure.graph.loopy and any(warning.code == "not-settled" for warning in result.warnings):
            self._show("unconverged", f"Loopy sum-product has not settled after {sweeps}", starts)
        else:
            self._show("unconverged", f"Not converged after {sweeps}", starts)

    def _failed(self, error: Exception) -> None:
        self._previewing = False
        if isinstance(error, Cancelled):
            self._show("cancelled", "Cancelled")
        elif isinstance(error, GraphError) and error.problems:
            self._session.run_problems = tuple(error.problems)
            # The list of problems gives the cause and the remedy, but a presentation hides it.
            self._show("failed", explain(error) if self._session.presenting else "No result; see the problem below")
        else:
            self._show("failed", explain(error))

    def _show(self, state: str, text: str, starts: object = None) -> None:
        session = self._session
        run = {"state": state, "text": text, "link": session.graph.link, "stale": session.result is None}
        session.publish("results.run", run | {"starts": starts})
