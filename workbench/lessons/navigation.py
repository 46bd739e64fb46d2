"""Which lesson and step a visitor is on, and what its controls do to the graph."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from functools import partial
from inspect import cleandoc

from pydantic import Field

from core import Graph
from demos.lessons import gallery
from demos.teaching import Arrow, Choice, Click, Control, Knob, Lesson, Step
from workbench.lessons.step_plots import StepPlots
from workbench.session import SHARED, Session
from workbench.session.channel import Action
from workbench.session.model_identity import model_identity

JOB = "lesson-edit"
MAX_REMEMBERED_GRAPHS = 256
"""How many of the graphs that the controls made are recognised again after an undo."""


class Open(Action):
    slug: str


class Go(Action):
    step: int = Field(ge=0)


class Use(Action):
    place: str
    """The lesson and step that the page was showing."""
    control: int = Field(ge=0)
    value: float | str | tuple[float, ...]
    released: bool = True


def describe(control: Control, graph: Graph) -> dict[str, object]:
    common = {"kind": type(control).__name__.lower(), "label": control.label, "value": control.value_in(graph)}
    if isinstance(control, Knob):
        return common | {"low": control.low, "high": control.high, "log": control.log}
    return common | {"options": control.options} if isinstance(control, Choice | Click) else common


def _set_up(lesson: Lesson, index: int, graph: Graph, cancelled: Callable[[], bool] | None = None) -> Graph:
    """The graph with the controls set for a step."""
    return SHARED.derive(graph, ("step", lesson.slug, index), partial(lesson.arrive, lesson.steps[index]), cancelled)


def _apply(control: Control, value: object, graph: Graph, cancelled: Callable[[], bool] | None = None) -> Graph:
    """A choice has a few fixed outcomes, which all visitors can share. Other controls carry the visitor's numbers."""
    if isinstance(control, Choice):
        return SHARED.derive(graph, (control, value), lambda graph: control.apply(graph, value), cancelled)
    return control.apply(graph, value)


class LessonNavigator:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._lesson: Lesson | None = None
        self._index = 0
        self._destination: tuple[Lesson | None, int] | None = None
        self._unedited: deque[object] = deque(maxlen=MAX_REMEMBERED_GRAPHS)
        self._plots = StepPlots(session)
        cards = ("slug", "title", "summary", "formula", "minutes", "heading")
        session.publish("lessons.gallery", [{name: getattr(x, name) for name in cards} for x in gallery().values()])
        session.on("lessons.open", Open, lambda action: self._open(action.slug))
        session.on("lessons.go", Go, lambda action: self._go(action.step))
        session.on("lessons.use", Use, self._use)
        session.on_command("lessons.arrange", lambda: self._go(self._index, force=True))
        session.on_command("lessons.close", lambda: self._enter(None))
        session.watch(self._document_replaced, "opened")
        session.watch(self._publish, "revision")
        if slug := session.query.get("lesson"):
            with session.channel.guard():
                self._open(slug, session.query.get("step", ""))

    @property
    def _step(self) -> Step | None:
        return self._lesson.steps[self._index] if self._lesson else None

    @property
    def _place(self) -> str:
        return f"{self._lesson.slug} {self._index}" if self._lesson else ""

    def _open(self, slug: str, step: str = "") -> None:
        if slug not in gallery():
            raise ValueError(f"There is no lesson “{slug[:80]}”. Choose one under Lessons.")
        lesson, session = gallery()[slug], self._session
        index = {str(index + 1): index for index in range(len(lesson.steps))}.get(step, 0)
        graph = _set_up(lesson, index, SHARED.admit(lesson.graph))
        self._unedited.appendleft(model_identity(graph))
        session.tab = "graph"
        self._open_at(lesson, index, graph, f"Open the lesson “{lesson.title}”")

    def _open_at(self, lesson: Lesson | None, index: int, graph: Graph, label: str) -> None:
        self._destination = lesson, index
        try:
            self._session.open(graph, label)
        finally:
            self._destination = None

    def _document_replaced(self) -> None:
        """A saved lesson, a link to one and an undo all bring the lesson back with its graph."""
        owner = next((lesson for lesson in gallery().values() if lesson.owns(self._session.graph)), None)
        self._enter(*self._destination or (owner, self._index if owner is self._lesson else 0))

    def _enter(self, lesson: Lesson | None, index: int = 0) -> None:
        self._session.cancel(JOB)
        self._lesson, self._index = lesson, index
        self._session.highlights = self._step.highlights if self._step else ()
        self._publish()
        self._plots.follow(self._step, self._place)

    def _go(self, index: int, force: bool = False) -> None:
        lesson, graph = self._lesson, self._session.graph
        if lesson is None or index >= len(lesson.steps):
            raise ValueError("There is no such step. Choose a lesson under Lessons.")
        step = lesson.steps[index]
        unapplied = self._unapplied_controls(step)
        if unapplied and (force or model_identity(graph) in self._unedited):
            redraws = any(isinstance(control, Choice) and control.redraws for control in unapplied)
            self._change(partial(_set_up, lesson, index), step.title, redraws, index)
        else:
            self._enter(lesson, index)

    def _unapplied_controls(self, step: Step) -> list[Control]:
        return [control for control, value in step.sets.items() if control.value_in(self._session.graph) != value]

    def _use(self, use: Use) -> None:
        if self._step is None or use.place != self._place:
            return  # A drag that began on the previous step is still sending frames.
        if use.control >= len(self._step.controls):
            raise ValueError("This step has no such control. Reload the page.")
        control, session = self._step.controls[use.control], self._session

        def change(graph: Graph) -> Graph:
            return self._track_unedited(graph, _apply(control, use.value, graph))

        if isinstance(control, Knob | Arrow):
            session.runner.scrub(change, f"Change {control.label}", use.released)
        elif isinstance(control, Choice) and control.redraws:
            self._change(partial(_apply, control, use.value), control.label, True, self._index)
        else:
            session.edit(change(session.graph), f"Change {control.label}")

    def _track_unedited(self, before: Graph, after: Graph, redrawn: bool = False) -> Graph:
        if redrawn or model_identity(before) in self._unedited:
            self._unedited.appendleft(model_identity(after))
        return after

    def _change(self, change: Callable[..., Graph], label: str, redraws: bool, index: int) -> None:
        """Off the event loop, because a new drawing has to be laid out."""
        session, before, lesson = self._session, self._session.graph, self._lesson

        def done(graph: Graph) -> None:
            if session.graph is not before and not redraws:
                graph = change(session.graph)
            # Stepping through an untouched lesson does not count as the visitor's work, so it is not autosaved.
            untouched = bool(session.history.past) and session.history.past[-1].opens
            self._track_unedited(session.graph, graph, redraws)
            if redraws or untouched:
                self._open_at(lesson, index, graph, label)
            else:
                session.edit(graph, label)
                self._enter(lesson, index)

        session.background(JOB, lambda cancelled, _: change(before, cancelled), done)

    def _publish(self) -> None:
        lesson, step, graph = self._lesson, self._step, self._session.graph
        if lesson is None or step is None:
            self._session.publish("lessons.step", None)
            return
        self._session.publish(
            "lessons.step",
            {
                "place": self._place,
                "slug": lesson.slug,
                "index": self._index,
                "titles": [each.title for each in lesson.steps],
                "text": cleandoc(step.text),
                "player": step.follows_player,
                "task": step.task and step.task.text,
                "controls": [describe(control, graph) for control in step.controls],
                "unarranged": any(control not in step.controls for control in self._unapplied_controls(step)),
            },
        )
