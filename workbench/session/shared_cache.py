"""What is computed from a built-in graph, kept once for all the visitors of one process.

A graph is built in if the server supplies it: the first screen, a lesson, or what a fixed choice makes of one of
those. Graphs are recognised by identity, so a visitor's edit, upload or slider value never enters the cache.
"""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from core import Cancelled, Graph
from core.checking.shapes import run_size
from core.structure import resolve
from workbench import limits
from workbench.session.scheduling import SCHEDULER

T = TypeVar("T")

CANCEL_CHECK_SECONDS = 0.1


@dataclass
class _Entry:
    graph: Graph
    numbers: int
    """How many numbers its run holds, which stands for the entry's size."""
    values: dict[Hashable, Any] = field(default_factory=dict)
    in_progress: dict[Hashable, threading.Event] = field(default_factory=dict)


class SharedCache:
    """Safe in any thread. Values are shared, so nobody may change one. The least recently used graph goes first."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._entries: OrderedDict[int, _Entry] = OrderedDict()

    @property
    def graphs(self) -> list[Graph]:
        with self._lock:
            return [entry.graph for entry in self._entries.values()]

    def admit(self, graph: Graph) -> Graph:
        """Declare a graph built in. Use the graph that is returned, which may be an equal one admitted earlier."""
        if self._entry(graph):
            return graph
        if equal := next((other for other in self.graphs if other.title == graph.title and other == graph), None):
            return equal
        entry = _Entry(graph, sum(run_size(resolve(graph)).values()))
        if entry.numbers <= limits.SHARED_NUMBERS:
            with self._lock:
                self._entries.setdefault(id(graph), entry)
                while (
                    len(self._entries) > limits.SHARED_GRAPHS
                    or sum(kept.numbers for kept in self._entries.values()) > limits.SHARED_NUMBERS
                ):
                    self._entries.popitem(last=False)
        return graph

    def peek(self, graph: Graph, key: Hashable) -> Any:
        """The value if it has been computed, or else None."""
        entry = self._entry(graph)
        return entry.values.get(key) if entry else None

    def get(
        self, graph: Graph, key: Hashable, compute: Callable[[], T], cancelled: Callable[[], bool] | None = None
    ) -> T:
        """`compute()`, which is called only once for a built-in graph. `key` must not hold a visitor's input.

        A background job passes its `cancelled`, and then waits for whoever is already computing the value. If that
        visitor cancels or fails, one of those who wait takes over. Without `cancelled` the call never waits.
        """
        entry = self._entry(graph)
        if entry is None:
            return compute()
        while key not in entry.values:
            mine = threading.Event()
            finished = entry.in_progress.setdefault(key, mine)
            if finished is mine:
                try:
                    if key not in entry.values:
                        entry.values[key] = compute()
                finally:
                    del entry.in_progress[key]
                    mine.set()
            elif cancelled is None:
                entry.values.setdefault(key, compute())
            else:
                SCHEDULER.release_slot()
                while not finished.wait(CANCEL_CHECK_SECONDS):
                    if cancelled():
                        raise Cancelled
        return entry.values[key]

    def derive(
        self,
        graph: Graph,
        key: Hashable,
        change: Callable[[Graph], Graph],
        cancelled: Callable[[], bool] | None = None,
    ) -> Graph:
        """`change(graph)`, which is built in if `graph` is. For fixed choices only, never for a visitor's numbers."""
        if self._entry(graph) is None:
            return change(graph)
        return self.admit(self.get(graph, key, lambda: self.admit(change(graph)), cancelled))

    def _entry(self, graph: Graph) -> _Entry | None:
        with self._lock:
            if id(graph) in self._entries:
                self._entries.move_to_end(id(graph))
            return self._entries.get(id(graph))


SHARED = SharedCache()
