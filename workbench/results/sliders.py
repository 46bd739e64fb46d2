"""Scrubbing the numbers of named clamps."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from itertools import islice, zip_longest

import numpy as np
from pydantic import Field

from core import Graph, GraphError
from core.structure import Structure
from workbench import limits
from workbench.results.names import copy_labels
from workbench.session import Session
from workbench.session.channel import Action


class Slide(Action):
    opened: int
    name: str
    index: int = Field(ge=0)
    value: float
    released: bool


def _with_slider_value(graph: Graph, slide: Slide) -> Graph:
    data = graph.data.get(slide.name)
    if data is None or data.slider is None or slide.index >= data.values.size:
        raise GraphError(f"“{slide.name}” has no such slider. Give it one in the inspector.")
    values = data.values.copy()
    values.flat[slide.index] = slide.value
    return graph.with_values({slide.name: values})


def listed_sliders(structure: Structure) -> Iterator[dict[str, object]]:
    for name, data in structure.graph.data.items():
        if data.slider and name in structure.variables:
            names = [found and found[1] for found in (copy_labels(structure, plate) for plate in data.plates)]
            names += [structure.components(structure.variables[name]) if data.values.ndim == len(names) + 1 else None]
            for index, value in enumerate(data.values.flat):
                indices = zip_longest(np.unravel_index(index, data.values.shape), names[: data.values.ndim])
                place = ",".join(
                    labels[int(at)] if labels and at < len(labels) else str(at + 1) for at, labels in indices
                )
                label = f"{name}[{place}]" if place else name
                yield {"name": name, "index": index, "label": label, "value": value} | asdict(data.slider)


def attach_sliders(session: Session) -> None:
    def on_slide(slide: Slide) -> None:
        # A slider's animation may still be sending frames when another document is opened.
        if slide.opened == session.opened:
            session.runner.scrub(lambda graph: _with_slider_value(graph, slide), f"Change {slide.name}", slide.released)

    def publish() -> None:
        sliders = list(islice(listed_sliders(session.structure), limits.SLIDERS))
        session.publish("results.sliders", {"opened": session.opened, "sliders": sliders})

    session.on("results.slide", Slide, on_slide)
    session.watch(publish, "graph", "opened")
