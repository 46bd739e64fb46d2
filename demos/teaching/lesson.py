"""A lesson: an ordinary graph, and steps that say what to see in it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from core import Graph
from demos.teaching.controls import Choice, Control
from demos.teaching.live import Live
from demos.teaching.plots import Plot
from layouts import placed


class Verdict(NamedTuple):
    """A verdict says whether a task is done."""

    done: bool
    text: str
    """How near the graph is, or why it is right."""


@dataclass(frozen=True)
class Task:
    """A task is a "try this", whose `check` gives a `Verdict`.

    It is judged on the graph as the user has left it.
    """

    text: str
    check: Callable[[Live], Verdict]


@dataclass(frozen=True)
class Step:
    """A step is one page of a lesson.

    It looks the same however the student reaches it.

    On arrival the graph is the lesson's own with `sets` applied, and the page is as `corrected`, `copy` and `played`
    say. Nothing carries over from another step, so name here all that the text relies on and that is not the default.

    A student's work, which is an edit by hand or the use of a control that `holds_work`, stays with the step on which
    it was done and is there again on return. Other controls, the switches and evidence are only tried, and are reset.

    `show` gives its plots, of which two fit. About 60 words of text fit. `show` and a task's check run in the
    background after every change, so keep them quick.
    """

    title: str
    text: str
    """Paragraphs with $formulas$, $$displays$$, **bold** and *emphasis*."""
    show: Callable[[Live], Sequence[Plot]]
    highlights: tuple[str, ...] = ()
    """Names of variables, and ids of nodes and edges."""
    controls: tuple[Control, ...] = ()
    sets: Mapping[Control, str | float] = field(default_factory=dict)
    """Where the step's graph differs from the lesson's, applied in order. A control need not be among `controls`.
    `LINK_RULE` and `APPROXIMATION` set the switches of those names."""
    task: Task | None = None
    follows_player: bool = False
    """Whether `show` reads `Live.played`."""
    corrected: bool = True
    """Whether the switch says corrected or variational."""
    copy: Mapping[str, int] = field(default_factory=dict)
    """The followed copy of each plate, counted from 0; the first where none is given."""
    played: int | None = None
    """How many messages the player has sent. With None it is not in use."""


@dataclass(frozen=True)
class Lesson:
    """A lesson is a graph, with steps that say what to see in it.

    To add one, define `LESSON` in a file of `demos/lessons/`. The gallery, the address and the browser test find
    it there.
    """

    slug: str
    """Its address is `?lesson=slug`."""
    order: float
    title: str
    summary: str
    formula: str
    """LaTeX for its card in the gallery."""
    minutes: int
    build: Callable[[], Graph]
    steps: tuple[Step, ...]
    heading: str = ""
    """Begins a group of the gallery, which the lessons after it join."""

    @cached_property
    def graph(self) -> Graph:
        """What the lesson opens with. Its title is how a saved or shared copy finds the lesson again."""
        return replace(placed(self.build()), title=f"Lesson: {self.title}")

    def owns(self, graph: Graph) -> bool:
        return graph.title.partition(Choice.SEPARATOR)[0] == f"Lesson: {self.title}"

    def graph_at(self, step: Step) -> Graph:
        """The graph that a step opens with."""
        return self.arrive(step, self.graph)

    def arrive(self, step: Step, graph: Graph) -> Graph:
        """The graph with the step's controls set."""
        for control, value in step.sets.items():
            if control.value_in(graph) != value:
                graph = control.apply(graph, value)
        return graph
