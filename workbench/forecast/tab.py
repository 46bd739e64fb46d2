"""One visitor's forecast tab: its actions and what it publishes."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import panel as pn
from pydantic import Field

from core import Graph, GraphError
from core.forecast import MODELS, Ensemble, Outcome, compare, load_ensemble
from core.forecast.progress import Cancel
from core.forecast.saving import ensemble_text
from core.tables import Table, TableError
from core.tables.missing_codes import Code
from workbench.forecast import radar, report, setup
from workbench.forecast.codes import with_code_notes
from workbench.forecast.curves import Shown
from workbench.forecast.setup import Settings, Upload
from workbench.forecast.task import Task, saved_task
from workbench.session import Session
from workbench.session.channel import Action
from workbench.session.jobs import Progress
from workbench.theme import COLOURS

JOB = "forecast"
PLOTS = ("forecast", "shares", "calibration", "size")


class View(Action):
    model: str = Field(max_length=40)
    dimension: int = Field(default=0, ge=0)
    series: int = Field(default=0, ge=0)
    corrected: bool = True


class Start(Settings):
    view: View | None = None
    """What to show first, when a reloaded page repeats its run."""


class Source(Action):
    sheet: str | None = Field(None, max_length=1000)


class Example(Action):
    run: bool = True


class Download(Action):
    what: Literal["forecast", "scores", "ensemble", "plots", "radar"]
    suffix: Literal["svg", "png", "pdf"] = "svg"
    across: str = Field("", max_length=40)


class Radar(Action):
    across: str = Field("", max_length=40)


class OpenGraph(Action):
    series: bool = False


@dataclass(frozen=True)
class Run:
    """Finished work, and the part of it that is on view."""

    task: Task
    outcomes: report.Outcomes
    view: View
    serial: int = field(default_factory=itertools.count(1).__next__)

    @property
    def outcome(self) -> Outcome:
        outcome = self.outcomes.get(self.view.model)
        if not isinstance(outcome, Outcome):
            raise GraphError(str(outcome or "That model has not been fitted. Run it first."))
        return outcome

    @property
    def shown(self) -> Shown:
        task, view = self.task, self.view
        dimension = min(view.dimension, len(task.wanted.target_names) - 1)
        series = min(view.series, max(len(task.series) - 1, 0))
        return Shown(task, self.outcomes, self.outcome, dimension, series, view.corrected)

    @property
    def ensemble(self) -> Ensemble:
        """What to save. A saved ensemble that keeps learning has taken in this table's truths."""
        ensemble = self.outcome.ensemble
        return ensemble.update(self.task.wanted) if ensemble.learns_online and not len(self.task.fitting) else ensemble

    def describe(self) -> dict[str, object]:
        task, model, shown, ensemble = self.task, self.view.model, self.shown, self.outcome.ensemble
        return {
            "run": self.serial,
            "model": model,
            "dimension": shown.dimension,
            "series": shown.series,
            "corrected": shown.corrected,
            "targets": task.wanted.target_names,
            "series_names": [name[:200] for name in task.series],
            "fit_rows": int(task.fitting.complete.sum()),
            "has_graph": ensemble.has_graph and len(task.fitting) > 0,
            "has_series_graph": bool(ensemble.series and ensemble.series.trust_var.any()) and len(task.fitting) > 0,
            "models": [report.summary(name, outcome) for name, outcome in self.outcomes.items()],
            "verdict": report.verdict(task, model, self.outcomes),
            "notes": report.notes(task, model, self.outcomes),
        }


class ForecastTab:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.upload: Upload | None = None
        self.run: Run | None = None
        self.uploads = 0
        self.data_sets: dict[str, radar.Losses] = {}
        """The scores of each comparison that was run, for the radar chart."""
        # The frames stay in the page: Panel would measure a figure given straight to a slot before it is rendered.
        self.frames = {plot: pn.Column(sizing_mode="stretch_both", margin=0) for plot in PLOTS}
        for plot, frame in self.frames.items():
            session.show(f"forecast.{plot}", frame)
        session.publish("forecast.options", setup.options())
        session.on_upload_with(
            "forecast.table", Source, lambda name, content, source: self.open(name, lambda: content, sheet=source.sheet)
        )
        session.on(
            "forecast.example", Example, lambda example: self.open(setup.EXAMPLE_NAME, setup.example_csv, example.run)
        )
        session.on("forecast.sheet", setup.Sheet, self.choose_sheet)
        session.on("forecast.run", Start, self.fit)
        session.on_upload_with("forecast.ensemble", Start, self.apply)
        session.on("forecast.view", View, self.view)
        session.on("forecast.download", Download, self.download)
        session.on("forecast.radar", Radar, self.show_radar)
        session.on("forecast.canvas", OpenGraph, self.open_on_canvas)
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
                self.fit(Start.model_validate({"roles": [column["role"] for column in upload.columns]}))

        self.session.background(JOB, work, done)

    def choose_sheet(self, sheet: setup.Sheet) -> None:
        if self.upload is None or not (workbook := self.upload.workbook):
            raise TableError("The table has no other sheets. Upload a workbook that has.")
        self.open(self.upload.table.name, lambda: workbook, sheet=sheet.name)

    def fit(self, settings: Start) -> None:
        table = self.table()

        def work(cancelled: Cancel, progress: Progress) -> Run:
            cleaned = settings.cleaned(table)
            task = with_code_notes(settings.task(cleaned, progress, cancelled), cleaned, _tick)
            models = dict.fromkeys([*MODELS, settings.model] if settings.compare else [settings.model])
            outcomes = compare(
                task.fitting,
                task.wanted,
                models,
                paper=settings.paper,
                delay=task.delay if settings.delay is None else settings.delay,
                experts=task.experts,
                series=task.series_column,
                progress=progress,
                cancel=cancelled,
            )
            return Run(task, outcomes, settings.view or View(model=settings.model))

        def done(run: Run) -> None:
            if settings.compare:
                horizon = f", H = {run.task.experts.horizon}" if run.task.experts else ""
                name = f"{table.name.partition('.')[0][:14]}: {run.task.wanted.target_names[0][:8]}{horizon}"
                self.data_sets.pop(name, None)
                self.data_sets[name] = radar.losses(run.outcomes, run.task.wanted.targets)
            self.show_whatever_worked(run)

        self.session.background(JOB, work, done)

    def apply(self, _name: str, content: bytes, settings: Start) -> None:
        table = self.table()
        roles = settings.columns(table)

        def work(cancelled: Cancel, _progress: Progress) -> Run:
            ensemble, cleaned = load_ensemble(content), settings.cleaned(table)
            task = with_code_notes(saved_task(cleaned, ensemble, roles.split, roles.time, roles.series), cleaned, _tick)
            view = (settings.view or View(model="")).model_copy(update={"model": ensemble.model})
            return Run(task, {ensemble.model: Outcome.of(ensemble, task.wanted, cancelled)}, view)

        self.session.background(JOB, work, self.show)

    def show_whatever_worked(self, run: Run) -> None:
        worked = [model for model, outcome in run.outcomes.items() if isinstance(outcome, Outcome)]
        if isinstance(failure := run.outcomes.get(run.view.model), GraphError):
            self.session.notify(str(failure), "error")
        if worked:
            self.show(run if run.view.model in worked else replace(run, view=View(model=worked[0])))

    def view(self, view: View) -> None:
        self.show(replace(self.finished(), view=view))

    def show(self, run: Run) -> None:
        """The numbers and the plots change together, once the plots are drawn."""
        shown, colours = run.shown, COLOURS[self.session.theme]

        def work(cancelled: Cancel, _progress: Progress) -> tuple[dict[str, object], dict[str, object]]:
            from workbench.forecast.plots import draw

            figures, key = draw(shown, colours, cancelled)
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
        run, suffix, data_sets = self.finished(), download.suffix, dict(self.data_sets)
        filename, write = {
            "forecast": ("forecast.csv", lambda: report.forecast_csv(run.task, run.outcome.forecast).encode()),
            "scores": ("scores.csv", lambda: report.scores_csv(run.outcomes).encode()),
            "ensemble": ("ensemble.json", lambda: ensemble_text(run.ensemble).encode()),
            "plots": (f"forecast.{suffix}", lambda: _plots(run, suffix)),
            "radar": (f"radar.{suffix}", lambda: _radar(run, data_sets, download.across, suffix, "light")[0]),
        }[download.what]
        self.session.background(
            f"{JOB}.{download.what}",
            lambda *_: write(),
            lambda content: self.session.download(filename, content),
        )

    def show_radar(self, asked: Radar) -> None:
        run, data_sets, theme = self.finished(), dict(self.data_sets), self.session.theme

        def done(drawn: tuple[bytes, str, list[str]]) -> None:
            svg, across, choices = drawn
            self.session.emit("forecast.radar", {"svg": svg.decode(), "across": across, "choices": choices})

        self.session.background(f"{JOB}.chart", lambda *_: _radar(run, data_sets, asked.across, "svg", theme), done)

    def open_on_canvas(self, asked: OpenGraph) -> None:
        run = self.finished()

        def work(*_: object) -> Graph:
            from layouts import placed

            ensemble = run.outcome.ensemble
            return placed((ensemble.series_graph if asked.series else ensemble.graph)(run.task.fitting))

        def done(graph: Graph) -> None:
            self.session.open(graph, f"Open {MODELS[run.view.model]}", made=True)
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


def _tick(code: Code) -> str:
    return f"tick “{code.value:.15g} is missing” and run again"


def _plots(run: Run, suffix: str) -> bytes:
    from workbench.forecast import figures

    return figures.plots(run.shown, suffix)


def _radar(
    run: Run, data_sets: dict[str, radar.Losses], across: str, suffix: str, theme: str
) -> tuple[bytes, str, list[str]]:
    """The chart, what its axes stand for, and what else they could."""
    from workbench.forecast import figures

    choices = radar.choices(run.task, run.outcomes, data_sets)
    across = across if across in choices else next(iter(choices), "")
    return figures.radar(choices.get(across, {}), across, run.view.model, suffix, COLOURS[theme]), across, list(choices)
