"""A slider's sweep as a series of heatmaps. The page draws them and encodes the GIF."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from pydantic import Field

from core import GraphError, infer
from core.graph.data import Array
from core.structure import Structure
from core.structure.names import display_names
from workbench.results.heatmaps import axis_names, mappable
from workbench.results.pictures import Scale, picture
from workbench.session.channel import Action
from workbench.session.jobs import Progress

_MAX_RESOLUTION = 150
"""Points a side: a finer grid is thinned, since a frame has no more room."""


class Sweep(Action):
    name: str
    index: int = Field(default=0, ge=0)
    """Which of the clamp's numbers moves."""
    variable: str
    component: int = Field(default=0, ge=0)
    frames: int = Field(default=30, ge=2, le=120)


def sweep_frames(
    structure: Structure,
    sweep: Sweep,
    copy: Mapping[str, int],
    corrected: bool,
    cancelled: Callable[[], bool],
    progress: Progress,
) -> list[dict[str, object]]:
    """The posterior mean and std at even steps along the slider. All frames share their colour scales.

    Where the figures are `corrected`, a third map has the variational std, on the same scale.
    """
    graph, choices = structure.graph, mappable(structure)
    data = graph.data.get(sweep.name)
    if data is None or data.slider is None or sweep.index >= data.values.size:
        raise GraphError(f"“{sweep.name}” has no such slider. Give it one in the inspector.")
    if sweep.variable not in choices:
        raise GraphError(f"“{sweep.variable}” does not lie on a grid input. Choose a variable that has heatmaps.")
    variable, plate, grid = choices[sweep.variable]
    lines = np.linspace(0, grid.resolution - 1, min(grid.resolution, _MAX_RESOLUTION)).round().astype(int)
    pixels = (lines[:, None] * grid.resolution + lines).ravel()
    where: list[Array | int] = [pixels if other == plate else copy.get(other, 0) for other in variable.plates]
    where += [min(sweep.component, variable.length - 1)] if variable.length else []

    slider = data.slider
    steps = (np.geomspace if slider.log else np.linspace)(slider.low, slider.high, sweep.frames)
    maps, converged, applied, result = [], [], [], None
    for done, step in enumerate(steps):
        progress(done / sweep.frames, f"Frame {done + 1} of {sweep.frames}")
        values = data.values.copy()
        values.flat[sweep.index] = step
        try:
            result = infer(graph.with_values({sweep.name: values}), start=result, cancel=cancelled)
        except GraphError as error:
            raise GraphError(f"The sweep stopped at {sweep.name} = {step:g}. {error}") from None
        posterior = result.corrected(linear_response=corrected, cancel=cancelled)
        belief, variational = posterior[variable.name], result[variable.name]
        maps.append([values[tuple(where)] for values in (belief.mean, belief.std, variational.std)])
        converged.append(result.converged)
        applied.append(posterior.applies)

    log, arrays = variable.log_scale, np.array(maps)
    mean_scale, std_scale = Scale.around(arrays[:, 0], log), Scale.around(arrays[:, 1:], log, zero=True)
    shown, axes = replace(grid, resolution=lines.size), axis_names(structure, grid)
    name = display_names(structure)[variable.name]

    def pictures(mean: Array, std: Array, variational_std: Array, applies: bool) -> list[dict[str, object]]:
        spreads = [("corrected" if applies else "variational", std), *[("variational", variational_std)] * any(applied)]
        return [
            picture(f"Mean of {name}", shown, mean, mean_scale, "diverging" if variable.signed else "sequential", axes),
            *(
                picture(f"Std of {name}, {kind}", shown, spread, std_scale, "sequential", axes)
                for kind, spread in spreads
            ),
        ]

    return [
        {"value": step, "converged": settled, "pictures": pictures(mean, std, variational_std, applies)}
        for step, settled, (mean, std, variational_std), applies in zip(steps, converged, maps, applied, strict=True)
    ]
