"""One visitor's forecast tab: its actions and what it publishes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import panel as pn
from pydantic import Field

from core import Graph, GraphError
from demos.forecast import MODELS, Outcome, compare, load_ensemble
from demos.forecast.progress import Cancel
from demos.forecast.saving import ensemble_text
from workbench.forecast import report, setup
from workbench.forecast.setup import Settings, Upload
from workbench.forecast.task import Task, saved_task
from workbench.session import Session
from workbench.session.channel import Action
from workbench.session.jobs import Progress
from workbench.tables import Table, TableError
from workbench.theme import COLOURS

JOB = "forecast"
PLOTS = ("forecast", "shares", "calibration", "size")


class View(Action):
    model: str = Field(max_length=40)
    dimension: int = Field(0, ge=0)


class Download(Action):
    what: Literal["forecast", "scores", "ensemble"]


@dataclass(frozen=True)
class Run:
    """Finished work, and the part of it that is on view."""

    task: Task
    outcomes: report.Outcomes
    model: str
    dimension: int = 0

    @property
    def outcome(self) -> Outcome:
        outcome = self.outcomes.get(self.model)
        if not isinstance(outcome, Outcome):
            raise GraphError(str(outcome or "That model has not been fitted. Run it first."))
        return outcome

    def describe(self) -> dict[str, object]:
        return {
            "model": self.model,
            "dimension": self.dimension,
            "targets": self.task.wanted.target_names,
            "fit_rows": int(self.task.fitting.complete.sum()),
            "has_graph": self.outcome.ensemble.has_graph and len(self.task.fitting) > 0,
            "models": [report.summary(model, outcome) for model, outcome in self.outcomes.items()],
            "verdict": report.verdict(self.task, self.model, self.outcomes),
            "notes": report.notes(self.task, self.model, self.outcomes),
        }


class ForecastTab:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.upload: Upload | None = None
        self.run: Run | None = None
        self.uploads = 0
        # The frames stay in the page: Panel would measure a figure given straight to a slot before it is rendered.
        self.frames = {plot: pn.Column(sizing_mode="stretch_both", margin=0) for plot in PLOTS}
        for plot, frame in self.frames.items():
            session.show(f"forecast.{plot}", frame)
        session.publish("forecast.options", setup.options())
        session.on_upload("forecast.table", lambda name, content: self.open(name, lambda: content))
        session.on_command("forecast.example", lambda: self.open(setup.EXAMPLE_NAME, setup.example_csv, run=True))
        session.on("forecast.sheet", setup.Sheet, self.choose_sheet)
        session.on("forecast.run", Settings, self.fit)
        session.on_upload_with("forecast.ensemble", Settings, self.apply)
        session.on("forecast.view", View, self.view)
        session.on("forecast.download", Download, self.download)
        session.on_command("forecast.canvas", self.open_on_canvas)
        session.watch(lambda: self.show(self.run) if self.run else None, "theme")

    def open(self, name: str, content: Callable[[], bytes], run: bool = False, sheet: str | None = None) -> None:
        def work(_cancelled: Cancel, progress: Progress) -> Upload:
            progress(None, "Reading the table")
            return Upload.read(content(), name, sheet)

        def done(upload: Upload) -> None:
            self.upload, self.run = upload, None
            self.uploads += 1
            self.session.cancel(f"{JOB}.plots")
            self.session.publish("forecast.table", upload.describe() | {"serial": self.uploads})
            self.present(None, {})
            if run:
                self.fit(Settings.model_validate({"roles": [column["role"] for column in upload.columns]}))

        self.session.background(JOB, work, done)

    def choose_sheet(self, sheet: setup.Sheet) -> None:
        if self.upload is None or not (workbook := self.upload.workbook):
            raise TableError("The table has no other sheets. Upload a workbook that has.")
        self.open(self.upload.table.name, lambda: workbook, sheet=sheet.name)

    def fit(self, settings: Settings) -> None:
        table = self.table()

        def work(cancelled: Cancel, progress: Progress) -> Run:
            task = settings.task(table, progress, cancelled)
            models = dict.fromkeys([*MODELS, settings.model] if settings.compare else [settings.model])
            outcomes = compare(
                task.fitting,
                task.wanted,
                models,
                paper=settings.paper,
                experts=task.experts,
                progress=progress,
                cancel=cancelled,
            )
            return Run(task, outcomes, settings.model)

        self.session.background(JOB, work, self.show_whatever_worked)

    def apply(self, _name: str, content: bytes, settings: Settings) -> None:
        table = self.table()
        roles = settings.columns(table)

        def work(cancelled: Cancel, _progress: Progress) -> Run:
            ensemble = load_ensemble(content)
            task = saved_task(table, ensemble, roles.split, roles.time)
            return Run(task, {ensemble.model: Outcome.of(ensemble, task.wanted, cancelled)}, ensemble.model)

        self.session.background(JOB, work, self.show)

    def show_whatever_worked(self, run: Run) -> None:
        worked = [model for model, outcome in run.outcomes.items() if isinstance(outcome, Outcome)]
        if run.model not in worked:
            self.session.notify(str(run.outcomes[run.model]), "error")
        if worked:
            self.show(run if run.model in worked else replace(run, model=worked[0]))

    def view(self, view: View) -> None:
        run = self.finished()
        dimension = min(view.dimension, len(run.task.wanted.target_names) - 1)
        self.show(replace(run, model=view.model, dimension=dimension))

    def show(self, run: Run) -> None:
        """The numbers and the plots change together, once the plots are drawn."""
        outcome, colours = run.outcome, COLOURS[self.session.theme]

        def work(cancelled: Cancel, _progress: Progress) -> tuple[dict[str, object], dict[str, object]]:
            from workbench.forecast.plots import draw

            figures, key = draw(run.task, run.outcomes, outcome, run.dimension, colours, cancelled)
            return run.describe() | key, figures

        def done(drawn: tuple[dict[str, object], dict[str, object]]) -> None:
            self.run = run
            self.present(*drawn)

        self.session.background(f"{JOB}.plots", work, done)

    def present(self, result: dict[str, object] | None, figures: dict[str, object]) -> None:
        for plot, frame in self.frames.items():
            frame.objects = [pn.pane.Bokeh(figures[plot], margin=0)] if plot in figures else []
        self.session.publish("forecast.result", result)

    def download(self, download: Download) -> None:
        run = self.finished()
        filename, write = {
            "forecast": ("forecast.csv", lambda: report.forecast_csv(run.task, run.outcome.forecast)),
            "scores": ("scores.csv", lambda: report.scores_csv(run.outcomes)),
            "ensemble": ("ensemble.json", lambda: ensemble_text(run.outcome.ensemble)),
        }[download.what]
        self.session.background(
            f"{JOB}.{download.what}",
            lambda *_: write().encode(),
            lambda content: self.session.download(filename, content),
        )

    def open_on_canvas(self) -> None:
        run = self.finished()

        def work(*_: object) -> Graph:
            from layouts import placed

            return placed(run.outcome.ensemble.graph(run.task.fitting))

        def done(graph: Graph) -> None:
            self.session.open(graph, f"Open {MODELS[run.model]}")
            self.session.tab = "graph"

        self.session.background(f"{JOB}.canvas", work, done)

    def table(self) -> Table:
        if self.upload is None:
            raise TableError("There is no table yet. Upload one, or try the example.")
        return self.upload.table

    def finished(self) -> Run:
        if self.run is None:
            raise GraphError("There is no forecast yet. Run one first.")
        return self.run
