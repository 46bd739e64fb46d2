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
    done: bool
    text: str
    """How near the graph is, or why it is right."""


@dataclass(frozen=True)
class Task:
    """A "try this", judged on the graph as the user has left it."""

    text: str
    check: Callable[[Live], Verdict]


@dataclass(frozen=True)
class Step:
    title: str
    text: str
    """Paragraphs with $formulas$, $$displays$$, **bold** and *emphasis*."""
    show: Callable[[Live], Sequence[Plot]]
    highlights: tuple[str, ...] = ()
    """Names of variables, and ids of nodes and edges."""
    controls: tuple[Control, ...] = ()
    sets: Mapping[Control, str | float] = field(default_factory=dict)
    """Values for controls on arrival, unless the user has edited the graph by hand."""
    task: Task | None = None
    follows_player: bool = False
    """Whether `show` reads `Live.played`."""


@dataclass(frozen=True)
class Lesson:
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

    def arrive(self, step: Step, graph: Graph) -> Graph:
        """The graph with the step's controls set."""
        for control, value in step.sets.items():
            if control.value_in(graph) != value:
                graph = control.apply(graph, value)
        return graph
