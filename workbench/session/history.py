"""Undo and redo. Graphs are immutable and share their parts, so a step is simply the graph before it."""

from __future__ import annotations

from typing import NamedTuple

from core.graph import Graph
from workbench import limits


class Step(NamedTuple):
    graph: Graph
    label: str
    opens: bool
    """Whether the step replaced the whole document."""


class History:
    def __init__(self) -> None:
        self.past: list[Step] = []
        self.future: list[Step] = []
        self._gesture: str | None = None

    def record(self, step: Step, gesture: str | None = None) -> None:
        """Remember the graph before an edit. Successive edits of one `gesture` make one step."""
        if gesture is None or gesture != self._gesture:
            self.past.append(step)
            self._forget_oldest()
        self._gesture = gesture
        self.future.clear()

    def move(self, present: Graph, source: list[Step], target: list[Step]) -> Step:
        """Take the last step of `past` or `future`, and push the present graph onto the other."""
        step = source.pop()
        target.append(step._replace(graph=present))
        self._gesture = None
        return step

    def _forget_oldest(self) -> None:
        del self.past[: -limits.UNDO_STEPS]
        seen = {id(data.values) for data in self.past[-1].graph.data.values()}
        held = 0
        for index in reversed(range(len(self.past))):
            for data in self.past[index].graph.data.values():
                if id(data.values) not in seen:
                    seen.add(id(data.values))
                    held += data.values.nbytes
            if held > limits.UNDO_BYTES:
                del self.past[: index + 1]
                return
