"""Scrubbing the numbers of named clamps."""

from __future__ import annotations

from dataclasses import asdict

import numpy as np
from pydantic import Field

from core import Graph, GraphError, Result
from workbench import limits
from workbench.channel import Action
from workbench.results.running import Runner
from workbench.session import Session


class Slide(Action):
    opened: int
    name: str
    index: int = Field(ge=0)
    value: float
    released: bool


def _slid(graph: Graph, slide: Slide) -> Graph:
    data = graph.data.get(slide.name)
    if data is None or data.slider is None or slide.index >= data.values.size:
        raise GraphError(f"“{slide.name}” has no such slider. Give it one in the inspector.")
    values = data.values.copy()
    values.flat[slide.index] = slide.value
    return graph.with_values({slide.name: values})


class Sliders:
    def __init__(self, session: Session, runner: Runner) -> None:
        self._session = session
        self._runner = runner
        self._gestures = 0
        session.on("results.slide", Slide, self._slide)
        session.watch(self._publish, "graph")

    def _slide(self, slide: Slide) -> None:
        session = self._session
        if slide.opened != session.opened:
            return  # A sweep was still under way when another document was opened.
        gesture = f"slider {self._gestures}"

        def commit(result: Result | None) -> None:
            session.scrub(_slid(session.graph, slide), f"Change {slide.name}", gesture, result, slide.released)

        if not slide.released:
            self._runner.preview(_slid(session.graph, slide), commit)
            return
        self._gestures += 1
        revision = session.revision
        commit(None)
        if session.revision == revision:
            self._runner.run()

    def _publish(self) -> None:
        session = self._session
        sliders = []
        for name, data in session.graph.data.items():
            if data.slider and name in session.structure.variables:
                for index, value in enumerate(data.values.flat[: limits.SLIDERS]):
                    place = ",".join(str(axis + 1) for axis in np.unravel_index(index, data.values.shape))
                    label = f"{name}[{place}]" if place else name
                    sliders.append({"name": name, "index": index, "label": label, "value": value} | asdict(data.slider))
        session.publish("results.sliders", {"opened": session.opened, "sliders": sliders[: limits.SLIDERS]})
