"""Records a run when first asked, sends it to the page once, and hears where the page's play head is."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from pydantic import Field

from core import Cancelled
from core.distributions.beliefs import Distribution
from core.structure import Structure
from workbench.session import SHARED, Session
from workbench.session.channel import Action
from workbench.session.jobs import Progress
from workbench.watch.captions import Names, bars, copy_name, detail, is_flat
from workbench.watch.pass_labels import label, pass_labels
from workbench.watch.passes import Pass, chain_passes
from workbench.watch.recording import Playhead, Recording, record

JOB = "watch.record"
MAX_COPY_NAME_LENGTH = 12


class Seek(Action):
    step: int | None = Field(ge=0)
    """None stops watching."""


def script(recording: Recording) -> dict[str, object]:
    """What the page needs to play a recording alone. Every sweep repeats the same hops, so each is described once."""
    names = Names(recording.structure)
    hop_at: dict[tuple[str, str, str, bool], int] = {}
    hops: list[dict[str, object]] = []
    passes = chain_passes(recording.steps)
    steps = []
    chain_steps: dict[int, int] = {}
    variables, step_bars = recording.structure.variables, {}
    with np.errstate(all="ignore"):
        for step in recording.steps:
            states = variables[step.variable].states
            key = (step.edge, step.sender, step.message.family, bool(states) and is_flat(step.message))
            along = passes.get((step.edge, step.sender))
            if key not in hop_at:
                hop_at[key] = len(hops)
                route = {"edge": step.edge, "sender": step.sender, "receiver": step.receiver}
                described = {"family": step.message.family, "caption": names.caption(step), "states": states}
                hops.append({**route, **described, "pass": along and _pass(along, recording.structure)})
            steps.append((hop_at[key], detail(step.message, states)))
            if probabilities := bars(step.message):
                step_bars[str(len(steps))] = probabilities
            if along and step.copy:
                chain_steps[len(steps)] = along.copies.index(step.copy[along.plate])
        passing = pass_labels(recording, passes)
    start = Playhead(recording, 0).beliefs

    def entry(since: int, name: str, belief: Distribution) -> tuple[object, ...]:
        return since, *label(variables[name], belief)

    beliefs = [
        {
            "name": name,
            "label": names.variable(recording.structure.variables[name]),
            "history": ([entry(0, name, start[name])] if name in start else [])
            + [entry(index + 1, name, recording.steps[index].beliefs[name]) for index in indices],
        }
        for name, indices in (dict.fromkeys(start, ()) | recording.updated).items()
    ]
    return {
        "hops": hops,
        "steps": steps,
        "bars": step_bars,
        "chainSteps": {str(step): position for step, position in chain_steps.items()},
        "beliefs": beliefs,
        "passLabels": passing,
        "sweepEnds": recording.sweep_ends,
        "freeEnergy": recording.free_energy,
        "converged": recording.converged,
    }


def _pass(along: Pass, structure: Structure) -> dict[str, object]:
    names = [copy_name(structure, along.plate, index) for index in along.copies]
    # Times of day that share a date would not fit side by side with it.
    first_words = {name.partition(" ")[0] for name in names}
    if len(first_words) == 1 and all(" " in name and len(name) > MAX_COPY_NAME_LENGTH for name in names):
        names = [name.partition(" ")[2] for name in names]
    return {
        "forward": along.forward,
        "copies": names,
        "earlier": along.copies[0] > 0,
        "later": along.copies[-1] < structure.sizes[along.plate] - 1,
    }


class Player:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._recording: Recording | None = None
        self._asked = False
        session.on_command("watch.record", self._record)
        session.on("watch.seek", Seek, self._seek)
        session.watch(self._forget, "revision")
        session.watch(self._follow_copy, "copy")
        session.watch(lambda: session.publish("watch.cue", session.cue), "cue")

    def _record(self) -> None:
        session = self._session
        if not session.proper:
            raise ValueError("Messages flow only in a proper graph. Fix its problems first.")
        structure, copy = session.structure, session.copy

        def work(cancelled: Callable[[], bool], progress: Progress) -> tuple[Recording, dict[str, object]]:
            def compute() -> tuple[Recording, dict[str, object]]:
                recording = record(structure, copy, cancelled, progress)
                return recording, script(recording)

            return compute() if copy else SHARED.get(structure.graph, "recording", compute, cancelled)

        self._asked = True
        session.background(JOB, work, lambda made: self._recorded(*made), self._failed)

    def _recorded(self, recording: Recording, playable: dict[str, object]) -> None:
        session = self._session
        self._asked, self._recording = False, recording
        session.publish("watch.script", playable)
        if session.playhead:
            self._seek(Seek(step=session.playhead.step))

    def _failed(self, error: Exception) -> None:
        self._asked = False
        self._forget()
        self._session.emit("watch.abandoned")
        if not isinstance(error, Cancelled):
            raise error

    def _forget(self) -> None:
        if self._asked:
            self._session.cancel(JOB)
        self._recording = None
        self._session.publish("watch.script", None)
        self._session.playhead = None

    def _follow_copy(self) -> None:
        if self._asked or self._session.playhead:
            self._record()
        else:
            self._forget()

    def _seek(self, seek: Seek) -> None:
        # A seek may cross with the edit that ended its recording.
        if self._recording is None or seek.step is None:
            self._session.playhead = None
        else:
            self._session.playhead = Playhead(self._recording, min(seek.step, len(self._recording.steps)))
