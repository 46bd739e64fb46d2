"""Which copy of each plate is followed, and that copy's beliefs for the canvas to write on its edges."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from pydantic import Field

from core import Point
from core.structure import Structure, index_of
from core.structure.names import display_names
from core.structure.observed import group_positions
from core.structure.variables import Variable
from workbench.session import Session
from workbench.session.channel import Action
from workbench.watch.captions import brief


class Follow(Action):
    plate: str
    index: int = Field(ge=0)


class Show(Action):
    on: bool


def known_value(variable: Variable, copy: Mapping[str, int]) -> Point | None:
    """A clamp's or an observation's value in one copy; None for an unknown, or where the value is missing."""
    if variable.data is None:
        return None
    value = variable.data.values[tuple(copy.get(plate, 0) for plate in variable.data.plates)]
    return None if np.isnan(value).any() else Point(value, vector=value.ndim > 0)


def known_label(variable: Variable, copy: Mapping[str, int]) -> str | None:
    """The text of a group or of a yes/no outcome in one copy; None for numbers, or where it is missing."""
    value, labels = known_value(variable, copy), variable.data and variable.data.labels
    return labels[int(value.mean)] if labels and value else None


def _groups_of(structure: Structure, copy: Mapping[str, int], plate: str) -> dict[str, int]:
    """The group that each index on a plate gives its followed copy, so that a row is seen beside its own group."""
    found = {}
    for factor in structure.factors:
        if (index := index_of(factor)) and index.data and plate in index.plates and not index.has_missing:
            positions = group_positions(index.data, structure.labels.get(factor.along, ()))
            position = positions[tuple(copy.get(index_plate, 0) for index_plate in index.plates)]
            if not position.ndim and position >= 0:
                found[factor.along] = int(position)
    return found


class FollowedCopy:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._shown = False
        self._watching = False
        session.on("watch.follow", Follow, self._follow)
        session.on("watch.show", Show, lambda show: self._show(show.on))
        session.watch(lambda: self._show(bool(session.copy)), "opened", "cue")
        session.watch(lambda: self._show(self._shown or bool(session.copy)), "copy")
        session.watch(self._show_on_starting_to_watch, "playhead")
        session.watch(self._publish, "revision", "result")

    def _follow(self, follow: Follow) -> None:
        session = self._session
        size = session.structure.sizes.get(follow.plate, 0)
        if follow.index >= size:
            raise ValueError(f"The plate “{follow.plate[:80]}” has {size:,} copies. Choose one of them.")
        copy = {**session.copy, follow.plate: follow.index}
        session.copy = copy | _groups_of(session.structure, copy, follow.plate)

    def _show_on_starting_to_watch(self) -> None:
        was_watching, self._watching = self._watching, self._session.playhead is not None
        if self._watching and not was_watching:
            self._show(True)

    def _show(self, on: bool) -> None:
        self._shown = on
        self._publish()

    def _publish(self) -> None:
        session = self._session
        sizes = session.structure.sizes.items()
        labels, at = session.structure.labels, {name: session.copy.get(name, 0) for name, _ in sizes}
        plates = [
            {"name": name, "size": size, "index": at[name], "label": labels[name][at[name]] if name in labels else ""}
            for name, size in sizes
            if size > 1
        ]
        session.publish("watch.plates", plates)
        session.publish("watch.labels", self._labels() if self._shown else None)

    def _labels(self) -> list[dict[str, object]]:
        """The unknowns, and the data that differs from copy to copy."""
        session = self._session
        result, names = session.result, display_names(session.structure)
        labels: list[dict[str, object]] = []
        for variable in session.structure.variables.values() if session.proper else ():
            if variable.role == "data" and not variable.plates:
                continue
            known = known_value(variable, session.copy)
            belief = known or (None if result is None else result.belief_on(variable.edges[0], session.copy))
            evidence = session.graph.evidence.get(variable.name)
            observed = evidence or known_label(variable, session.copy)
            label = {
                "name": variable.name,
                "label": names[variable.name] if variable.label else "",
                "edges": variable.edges,
            }
            labels.append(
                label
                | {
                    "text": observed or (belief and brief(belief, variable.states)),
                    "states": variable.states if variable.is_category else (),
                    "known": known is not None or evidence is not None,
                    "evidence": evidence is not None,
                }
            )
        return labels
