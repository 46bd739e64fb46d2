"""A step's plots and its "try this", recomputed whenever the graph's result changes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict, replace
from functools import partial

from core import Cancelled
from demos.teaching import Chart, Live, Map, Played, Plot, Step, Table, Unavailable, Verdict
from demos.teaching.live import errors_as_unavailable
from workbench.lessons.charts import ChartSlot, drawable
from workbench.results import Scale, picture
from workbench.results.running import shared_result
from workbench.session import SHARED, Session
from workbench.session.channel import explain
from workbench.session.jobs import Progress

JOB = "lesson-plots"
MAX_CHARTS = 2
MAX_TABLE_ROWS = 50
MAX_MAP_POINTS = 2000

Outcome = tuple[Sequence[Plot], str, Verdict | None]
"""The plots, or else why there are none; and the verdict, if the step has a task."""


def evaluate(step: Step, live: Live) -> Outcome:
    plots: Sequence[Plot] = ()
    trouble, verdict = "", None
    try:
        with errors_as_unavailable():
            plots = [drawable(plot) if isinstance(plot, Chart) else plot for plot in step.show(live)]
            if sum(isinstance(plot, Chart) for plot in plots) > MAX_CHARTS:
                plots = ()
                raise Unavailable(f"A step has room for {MAX_CHARTS} charts. Move the others to another step.")
    except Unavailable as reason:
        trouble = str(reason)
    try:
        with errors_as_unavailable():
            verdict = step.task.check(live) if step.task else None
    except Unavailable as reason:
        verdict = Verdict(False, str(reason) if not trouble else "This cannot be checked on the graph as it is now.")
    return plots, trouble, verdict


class StepPlots:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._step: Step | None = None
        self._place = ""
        self._opened = session.opened
        self._live: Live | None = None
        self._charts = [ChartSlot(session, f"lesson-{index}") for index in range(MAX_CHARTS)]
        session.on_command("lessons.replot", self._refresh)
        session.watch(self._refresh, "revision", "result", "corrected")
        session.watch(self._player_moved, "playhead")

    def follow(self, step: Step | None, place: str) -> None:
        self._step, self._place, self._opened = step, place, self._session.opened
        self._refresh()

    def _player_moved(self) -> None:
        if self._step and self._step.follows_player:
            self._refresh(interrupt=False)

    def _refresh(self, interrupt: bool = True) -> None:
        session, step, place = self._session, self._step, self._place
        if session.opened != self._opened:
            return  # The document was replaced, and `follow` is about to say which step goes with it.
        if step is None or (session.proper and session.result is None):
            self._discard_pending_work()
            return
        if self._live is None or self._live.outcome is not session.result or session.result is None:
            self._live = Live(session.graph, session.result)
        head = session.playhead if step.follows_player else None
        settled = not session.scrubbing
        live = replace(self._live, corrected=session.corrected, preview=not settled)
        if head:
            played = Played(head.step, head.sweeps, head.beliefs)
            live = replace(live, played=played, sent=head.recording.steps[: head.step])
        graph, key = session.graph, ("plots", place, session.corrected)
        shareable = settled and head is None and session.result is shared_result(graph)
        if shareable and (outcome := SHARED.peek(graph, key)):
            session.jobs.discard(JOB)
            self._publish(place, outcome, settled)
            return

        def work(cancelled: Callable[[], bool], progress: Progress) -> Outcome:
            def report(done: int, total: int) -> None:
                progress(done / total, "Sampling…")

            compute = partial(evaluate, step, replace(live, cancel=cancelled, progress=report))
            return SHARED.get(graph, key, compute, cancelled) if shareable else compute()

        def failed(error: Exception) -> None:
            text = "Cancelled." if isinstance(error, Cancelled) else explain(error)
            self._publish(place, ((), text, None), settled, retry=True)

        # During a drag a new frame waits for the running one. Interrupting would leave no frame finished.
        done = partial(self._publish, place, settled=settled)
        session.background(JOB, work, done, failed, interrupt and settled, frame=not settled)

    def _discard_pending_work(self) -> None:
        """Stop computing plots for an outdated graph or step. The page keeps the old plots until new ones arrive."""
        self._live = None
        self._session.jobs.discard(JOB)
        if not self._place:
            self._session.publish("lessons.plots", None)

    def _publish(self, place: str, outcome: Outcome, settled: bool, retry: bool = False) -> None:
        plots, trouble, verdict = outcome
        slots = iter(self._charts)
        items = [next(slots).draw(plot) if isinstance(plot, Chart) else _item(plot) for plot in plots]
        judged = verdict and {"done": verdict.done, "text": verdict.text, "settled": settled}
        self._session.publish(
            "lessons.plots", {"place": place, "items": items, "trouble": trouble, "retry": retry, "verdict": judged}
        )


def _item(plot: Plot) -> dict[str, object]:
    if isinstance(plot, Map):
        scale = Scale(*plot.limits, plot.log) if plot.limits else Scale.around(plot.values, plot.log)
        if plot.colours == "sequential" and plot.values.max() > scale.high:  # A diverging scale keeps its middle.
            scale = replace(scale, high=Scale.around(plot.values, plot.log, zero=True).high)
        points = () if plot.points is None else plot.points[:MAX_MAP_POINTS].round(3)
        return {
            "kind": "map",
            "picture": picture(plot.title, plot.grid, plot.values, scale, plot.colours),
            "points": points,
        }
    if isinstance(plot, Table):
        plot = replace(plot, rows=plot.rows[:MAX_TABLE_ROWS])
    return {"kind": type(plot).__name__.lower(), **asdict(plot)}
