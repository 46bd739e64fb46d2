"""A run of plain sweeps with its messages kept, and the state of that run at any one of them."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

from core import Result, Step, infer, limits
from core.distributions.beliefs import Distribution
from core.graph.data import Array
from core.structure import Structure
from workbench.session.jobs import Progress

SWEEPS = 100


class Recording:
    def __init__(self, result: Result) -> None:
        assert result.trace is not None
        self.structure, self.trace, self.steps = result.structure, result.trace, result.trace.steps
        self.converged = result.converged and not self.trace.truncated
        sweeps = [step.sweep for step in self.steps]
        whole = (sweeps[-1] + (not self.trace.truncated)) if sweeps else 0
        self.sweep_ends = [bisect_right(sweeps, sweep) for sweep in range(whole)]
        """How many messages have been sent by the end of each whole sweep."""
        self.free_energy = result.free_energy[:whole]
        self.sent: dict[tuple[str, str], list[int]] = defaultdict(list)
        """The followed copy's steps along each (edge, sender)."""
        self.updated: dict[str, list[int]] = defaultdict(list)
        """The steps that complete each variable's belief."""
        for index, step in enumerate(self.steps):
            if step.copy in (None, self.trace.copy):
                self.sent[step.edge, step.sender].append(index)
            for name in step.beliefs:
                self.updated[name].append(index)


def record(
    structure: Structure, copy: Mapping[str, int], cancelled: Callable[[], bool], progress: Progress
) -> Recording:
    # A sweep sends at most two messages along an edge; sweeps that would not fit the record are not worth running.
    within_limit = limits.RECORDED_MESSAGES // max(
        1, 2 * sum(len(v.edges) for v in structure.variables.values() if not v.data or v.is_inferred)
    )
    max_sweeps = max(1, min(SWEEPS, within_limit))

    def report(sweep: int, _: float) -> None:
        progress(sweep / max_sweeps, f"Recording sweep {sweep}")

    return Recording(
        infer(structure.graph, record=dict(copy), max_sweeps=max_sweeps, progress=report, cancel=cancelled)
    )


@dataclass(frozen=True)
class Playhead:
    """The run after `step` messages, for the followed copy. It is what `session.playhead` holds.

    That attribute is None unless someone is watching, and can be watched like the session's others. `last` is the
    latest `Step`, or None at the start. `beliefs` are the followed copy's, by name. `free_energy` has one value for
    each complete sweep, and `finished` says whether this is the end of the recording.
    """

    recording: Recording
    step: int

    @property
    def last(self) -> Step | None:
        return self.recording.steps[self.step - 1] if self.step else None

    @property
    def sweeps(self) -> int:
        """How many are complete."""
        return bisect_right(self.recording.sweep_ends, self.step)

    @property
    def finished(self) -> bool:
        return self.step == len(self.recording.steps)

    @property
    def free_energy(self) -> Array:
        return self.recording.free_energy[: self.sweeps]

    @cached_property
    def beliefs(self) -> dict[str, Distribution]:
        """The unknowns by name. A read-out is absent until it is first read."""
        recording = self.recording
        variables = recording.structure.variables
        beliefs = {
            name: belief
            for name, belief in recording.trace.start.items()
            if variables[name].role != "data" or variables[name].is_inferred
        }
        for name, steps in recording.updated.items():
            if latest := self._latest(steps):
                beliefs[name] = latest.beliefs[name]
        return beliefs

    def message(self, edge: str, sender: str) -> Distribution | None:
        """The latest from one end of an edge; None before the first."""
        latest = self._latest(self.recording.sent.get((edge, sender), []))
        return latest.message if latest else None

    def upcoming(self, edge: str, sender: str) -> tuple[int, Distribution] | None:
        """The next message from one end of an edge, with the position of the play head once it has been sent."""
        steps = self.recording.sent.get((edge, sender), [])
        later = steps[bisect_left(steps, self.step) :]
        return (later[0] + 1, self.recording.steps[later[0]].message) if later else None

    def _latest(self, steps: list[int]) -> Step | None:
        count = bisect_left(steps, self.step)
        return self.recording.steps[steps[count - 1]] if count else None
