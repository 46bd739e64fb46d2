"""One sweep: every update in the schedule's order."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple

from core.engine.inspection.trace import Recorder
from core.engine.network import Network
from core.engine.readout import read_out
from core.engine.schedule import Schedule
from core.engine.state import State
from core.engine.updates.single import Update
from core.graph.data import Array
from core.problems import Cancelled

_ERROR_MARGIN = 4.0
_STALLED = 1e-2


class Step(NamedTuple):
    """What a sweep leaves."""

    energies: Array
    """The free energy of each independent copy."""
    plain: bool
    """Any other sweep is a trial. If it is refused nothing moves, which is not convergence."""


class Sweeper:
    """Calling it runs one sweep, of other updates if they are given, and gives each copy's free energy."""

    def __init__(
        self, network: Network, schedule: Schedule, recorder: Recorder | None, cancel: Callable[[], bool] | None
    ) -> None:
        self.network, self.schedule, self.recorder, self.cancel = network, schedule, recorder, cancel
        self.done = 0

    def __iter__(self) -> Generator[Step, None, None]:
        while True:
            yield Step(self(), plain=True)

    def __call__(self, updates: Sequence[Update] = ()) -> Array:
        network, recorder = self.network, self.recorder
        for update in updates or self.schedule.updates:
            if self.cancel and self.cancel():
                raise Cancelled("The run was cancelled.")
            update()
            if recorder:
                recorder.note_update(self.done, update)
        if recorder and not recorder.trace.truncated:
            for variable in network.groups.readouts:
                network.q[variable] = read_out(network, variable)
                recorder.note(self.done, [variable])
        self.done += 1
        return network.free_energies()

    def settled(self, before: State, tolerance: float) -> bool:
        state, carried = self.network.state, self.schedule.carried
        # What a sweep carries is small and moves longest, so most sweeps look no further.
        keys = (*(key for key in carried if key in before), *self.network.groups.latent)
        tolerance = max([tolerance, *(_ERROR_MARGIN * error for error in self.network.relative_errors().values())])
        # A failed line search moves nothing, which is not convergence.
        if any(update.residual > max(tolerance, _STALLED) for update in self.schedule.iterative):
            return False
        # A loopy message may still be on its way to a belief that has stood still.
        if any(update.residual > tolerance for update in self.schedule.categories):
            return False
        return self.schedule.exact or all(state[key].distance(before[key]) <= tolerance for key in keys)
