"""Controls keep no state. Each reads its value off the graph and writes a new graph, so undo moves it too."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from core import Graph
from demos.teaching.live import Unavailable, errors_as_unavailable, values_of
from layouts import placed


@dataclass(frozen=True, eq=False)
class Control:
    """A control reads its value from the graph, and writes a new graph."""

    label: str
    read: Callable[[Graph], Any]
    write: Callable[[Graph, Any], Graph]
    holds_work: bool = field(default=False, kw_only=True)
    """Whether what a student makes with it is their work, which the step keeps for their return."""

    def accepts(self, value: Any) -> bool:
        raise NotImplementedError

    def value_in(self, graph: Graph) -> Any:
        """None where the graph has lost what this controls."""
        try:
            with errors_as_unavailable():
                return self.read(graph)
        except Unavailable:
            return None

    def apply(self, graph: Graph, value: Any) -> Graph:
        if not self.accepts(value):
            raise ValueError(f"That is outside the range of “{self.label}”. Use the inspector for other values.")
        with errors_as_unavailable():
            return placed(self.write(graph, value))


@dataclass(frozen=True, eq=False)
class Knob(Control):
    """A slider.

    Each student's knob is computed separately, whereas a class shares the plots that follow from a `Choice`. So
    give slow plots a `Choice`.
    """

    low: float
    high: float
    log: bool = False

    @classmethod
    def on(cls, name: str, low: float, high: float, log: bool = False, label: str = "") -> Knob:
        """A knob for the one number in a named clamp or observation."""

        def write(graph: Graph, value: float) -> Graph:
            return graph.with_values({name: np.full_like(values_of(graph, name), value)})

        return cls(label or name, lambda graph: values_of(graph, name).item(), write, low, high, log)

    def accepts(self, value: Any) -> bool:
        return isinstance(value, int | float) and self.low <= value <= self.high


@dataclass(frozen=True, eq=False)
class Choice(Control):
    """A row of buttons."""

    SEPARATOR: ClassVar[str] = " · "

    options: tuple[str, ...]
    redraws: bool = False
    """Whether it replaces the whole drawing, and the user's edits with it."""

    @classmethod
    def between(cls, label: str, graphs: dict[str, Callable[[], Graph]]) -> Choice:
        """Several graphs in one lesson, which opens with the first. The title says which is showing."""

        def write(graph: Graph, option: str) -> Graph:
            return cls.titled(graphs[option](), graph, option)

        return cls(label, lambda graph: cls.subtitle(graph) or next(iter(graphs)), write, tuple(graphs), redraws=True)

    @classmethod
    def subtitle(cls, graph: Graph) -> str:
        return graph.title.partition(cls.SEPARATOR)[2]

    @classmethod
    def titled(cls, graph: Graph, like: Graph, subtitle: str) -> Graph:
        return replace(graph, title=like.title.partition(cls.SEPARATOR)[0] + cls.SEPARATOR + subtitle)

    def accepts(self, value: Any) -> bool:
        return value in self.options


@dataclass(frozen=True, eq=False)
class Arrow(Control):
    """A line and its normal, dragged on the step's maps. The value is (x₁, x₂) of the tail, then of the tip."""

    def accepts(self, value: Any) -> bool:
        return isinstance(value, tuple) and len(value) == 4 and value[:2] != value[2:]


@dataclass(frozen=True, eq=False)
class Click(Control):
    """Clicks on the step's maps. The value is (x₁, x₂, the index of the chosen option)."""

    options: tuple[str, ...]
    holds_work: bool = field(default=True, kw_only=True)

    def accepts(self, value: Any) -> bool:
        return isinstance(value, tuple) and len(value) == 3 and value[2] in range(len(self.options))


LINK_RULE = Choice("Link rule", lambda g: g.link, lambda g, link: replace(g, link=link), ("joint", "paper"))
"""A control for the graph's link rule."""
APPROXIMATION = Choice(
    "Beliefs",
    lambda graph: "loopy" if graph.loopy else "structured" if graph.structured else "mean field",
    lambda graph, form: replace(graph, structured=form != "mean field", loopy=form == "loopy"),
    ("mean field", "structured", "loopy"),
)
"""A control for which beliefs are joint."""
