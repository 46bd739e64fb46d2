"""Which lesson and step a visitor is on, and what its controls do to the graph."""

from __future__ import annotations

from collections.abc import Callable
from difflib import get_close_matches
from functools import partial
from inspect import cleandoc

from pydantic import Field

from core import Graph
from demos.lessons import gallery
from demos.teaching import Arrow, Choice, Click, Control, Knob, Lesson, Step
from workbench.lessons.step_plots import StepPlots
from workbench.lessons.work import Place, Work
from workbench.session import SHARED, Session
from workbench.session.channel import Action

JOB = "lesson-edit"

Position = tuple[Lesson | None, int]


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


def _graph_at(lesson: Lesson, index: int, cancelled: Callable[[], bool] | None = None) -> Graph:
    """The graph that a step opens with, which all visitors share."""
    arrive = partial(lesson.arrive, lesson.steps[index])
    return SHARED.derive(SHARED.admit(lesson.graph), ("step", lesson.slug, index), arrive, cancelled)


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
        self._work = Work()
        self._resumed = False
        """Whether the step opened with the visitor's work in place of its graph."""
        self._destination: Position | None = None
        self._moves: dict[str, tuple[Position, Position]] = {}
        """From where and to where each change of step went, by its label in the history."""
        self._seen = session.graph, session.opened, session.revision, len(session.history.future)
        self._arrivals = 0
        self._plots = StepPlots(session)
        cards = ("slug", "title", "summary", "formula", "minutes", "heading")
        session.publish("lessons.gallery", [{name: getattr(x, name) for name in cards} for x in gallery().values()])
        session.on("lessons.open", Open, lambda action: self._open(action.slug))
        session.on("lessons.go", Go, lambda action: self._go(action.step))
        session.on("lessons.use", Use, self._use)
        session.on_command("lessons.arrange", lambda: self._go(self._index, afresh=True))
        session.on_command("lessons.close", lambda: self._enter(None))
        session.watch(self._graph_changed, "graph", "opened", "revision")
        self._enter(self._owner())
        if slug := session.query.get("lesson"):
            with session.channel.guard():
                self._open(slug, session.query.get("step", ""))

    @property
    def _step(self) -> Step | None:
        return self._lesson.steps[self._index] if self._lesson else None

    @property
    def _place(self) -> str:
        return f"{self._lesson.slug} {self._index}" if self._lesson else ""

    @property
    def _here(self) -> Place:
        return self._lesson.slug if self._lesson else "", self._index

    def _owner(self) -> Lesson | None:
        return next((lesson for lesson in gallery().values() if lesson.owns(self._session.graph)), None)

    def _open(self, slug: str, step: str = "") -> None:
        if slug not in gallery():
            guess = "".join(f" Did you mean “{near}”?" for near in get_close_matches(slug[:80].lower(), gallery(), 1))
            raise ValueError(f"There is no lesson “{slug[:80]}”.{guess} Choose one under Lessons.")
        lesson = gallery()[slug]
        indices = {str(index + 1): index for index in range(len(lesson.steps))}
        if step and step not in indices:
            text = f"“{lesson.title}” has no step “{step[:20]}”, only 1 to {len(indices)}. This is its first."
            self._session.notify(text, "warning")
        index = indices.get(step, 0)
        graph = _graph_at(lesson, index)
        self._work.forget(slug)
        self._work.exempt((slug, index), graph)
        self._session.tab = "graph"
        self._move(lesson, index, graph, f"Open the lesson “{lesson.title}”", opens=True)

    def _go(self, index: int, afresh: bool = False) -> None:
        lesson, session, work = self._lesson, self._session, self._work
        if lesson is None or index >= len(lesson.steps):
            raise ValueError("There is no such step. Choose a lesson under Lessons.")

        def arrive(graph: Graph) -> None:
            work.exempt((lesson.slug, index), graph)
            kept, left = None if afresh else work.at((lesson.slug, index)), work.at(self._here)
            graph = kept or work.drawn(graph)
            # Work is a document of its own, so that it is autosaved. Merely paging makes none.
            untouched = bool(session.history.past) and session.history.past[-1].opens
            opens = bool(kept or left) or untouched or graph.nodes != session.graph.nodes
            source, target = lesson.steps[self._index].title, lesson.steps[index].title
            label = f"Set the graph up for “{target}”" if afresh else f"Go from “{source}” to “{target}”"
            if left and index != self._index:
                session.notify(f"Your changes stay with step {self._index + 1}, and are there when you return.")
            if graph == session.graph:
                self._enter(lesson, index)
            else:
                self._move(lesson, index, graph, label, opens)

        if ready := SHARED.peek(SHARED.admit(lesson.graph), ("step", lesson.slug, index)):
            arrive(ready)
        else:
            session.background(JOB, lambda cancelled, _: _graph_at(lesson, index, cancelled), arrive)

    def _move(self, lesson: Lesson, index: int, graph: Graph, label: str, opens: bool) -> None:
        self._moves[label] = (self._lesson, self._index), (lesson, index)
        self._destination = lesson, index
        try:
            (self._session.open if opens else self._session.edit)(graph, label)
        finally:
            self._destination = None

    def _graph_changed(self) -> None:
        """A saved lesson, a link to one and an undo all bring the lesson back with its graph."""
        session, (graph, opened, revision, undone) = self._session, self._seen
        past, future = session.history.past, session.history.future
        self._seen = session.graph, session.opened, session.revision, len(future)
        if session.graph is graph and session.opened == opened:
            return
        undoing, history = len(future) > undone, future if len(future) > undone else past
        move = self._moves.get(history[-1].label) if history else None
        if self._destination:
            self._enter(*self._destination)
        elif move and (position := move[0] if undoing else move[1])[0] is self._owner():
            self._enter(*position)
        elif session.opened != opened:
            if (owner := self._owner()) and owner is not self._lesson:
                self._work.exempt((owner.slug, 0), _graph_at(owner, 0))
            self._enter(owner, self._index if owner is self._lesson else 0, arriving=owner is not self._lesson)
        elif self._lesson:
            if session.revision == revision:
                self._work.drawing = session.graph
            self._work.note(self._here, session.graph)
            self._resumed &= self._work.at(self._here) is not None
            self._publish()

    def _enter(self, lesson: Lesson | None, index: int = 0, arriving: bool = True) -> None:
        session = self._session
        session.cancel(JOB)
        self._lesson, self._index = lesson, index
        session.highlights = self._step.highlights if self._step else ()
        if step := self._step:
            self._work.note(self._here, session.graph)
            self._resumed = self._work.at(self._here) is not None
            if arriving:
                self._set_page(step)
        self._publish()
        self._plots.follow(self._step, self._place)

    def _set_page(self, step: Step) -> None:
        """All that a step's text may rely on beside the graph."""
        session = self._session
        self._plots.follow(None, self._place)  # The last step's plots are not worth redrawing.
        sizes = session.structure.sizes
        session.playhead = None
        session.copy = {plate: index for plate, index in step.copy.items() if index < sizes.get(plate, 0)}
        session.corrected = step.corrected
        self._arrivals += 1
        session.cue = {"step": step.played if session.proper else None, "serial": self._arrivals}

    def _use(self, use: Use) -> None:
        if self._lesson is None or self._step is None or use.place != self._place:
            return  # A drag that began on the previous step is still sending frames.
        if use.control >= len(self._step.controls):
            raise ValueError("This step has no such control. Reload the page.")
        control, session, work, place = self._step.controls[use.control], self._session, self._work, self._here
        redraws = isinstance(control, Choice) and control.redraws

        def tried(before: Graph, after: Graph) -> Graph:
            if redraws or not (control.holds_work or work.is_work(place, before)):
                work.exempt(place, after)
            return after

        def change(graph: Graph) -> Graph:
            return tried(graph, _apply(control, use.value, graph))

        if isinstance(control, Knob | Arrow):
            session.runner.scrub(change, f"Change {control.label}", use.released)
        elif redraws:
            # Off the event loop, because a new drawing has to be laid out.
            before = session.graph
            session.background(
                JOB,
                lambda cancelled, _: _apply(control, use.value, before, cancelled),
                lambda graph: session.open(tried(before, graph), control.label),
            )
        else:
            session.edit(change(session.graph), f"Change {control.label}")

    def _publish(self) -> None:
        lesson, step, graph = self._lesson, self._step, self._session.graph
        if lesson is None or step is None:
            self._session.publish("lessons.step", None)
            return
        hidden = [(control, value) for control, value in step.sets.items() if control not in step.controls]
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
                "unarranged": self._resumed or any(control.value_in(graph) != value for control, value in hidden),
            },
        )
