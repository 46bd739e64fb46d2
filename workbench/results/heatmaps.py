"""Maps of one variable's posterior mean and standard deviation, for any graph with a grid input."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from pydantic import Field

from core import Graph, Result
from core.graph import INSIDE
from core.graph.data import Array, Grid
from core.structure import Structure
from core.structure.names import display_names
from core.structure.variables import Variable
from workbench.results.figures import blends, error_bars, is_fitted
from workbench.results.names import copy_labels, is_output, shown_unknowns
from workbench.results.pictures import AXES, Scale, picture
from workbench.session import Session
from workbench.session.channel import Action
from workbench.session.model_identity import model_identity

Part = Literal["paper", "whole", "routing"]
"""A part of a blend's standard deviation: the paper's 1/√ΣE[γ], the corrected whole, or what routing adds to noise."""
PART_LABELS: dict[Part, str] = {"paper": "paper's", "whole": "corrected", "routing": "routing"}
MAX_NAMED_OPTIONS = 200


class Choose(Action):
    variable: str


class ChoosePart(Action):
    part: Part


class Axis(Action):
    plate: str | None
    """None stands for the components of a vector."""
    index: int = Field(ge=0)


class Pick(Action):
    pixel: int = Field(ge=0)


def mappable(structure: Structure) -> dict[str, tuple[Variable, str, Grid]]:
    """The unknowns that lie on a grid, each with its plate and grid. What is most likely the output comes first."""
    known = [variable.data for variable in structure.variables.values() if variable.data]
    grids = {data.plates[0]: data.grid for data in known if data.grid}

    def rank(variable: Variable) -> tuple[bool, ...]:
        ended = any(structure.flat.node[node].kind == "unity" for node in variable.nodes)
        return not is_output(variable), not ended, not variable.label, INSIDE in variable.name

    found = {}
    for variable in sorted(shown_unknowns(structure) if grids else (), key=rank):
        plate = next((plate for plate in variable.plates if plate in grids), None)
        if plate and len(variable.mean_shape) < 2:
            found[variable.name] = (variable, plate, grids[plate])
    return found


def axis_names(structure: Structure, grid: Grid) -> Sequence[str]:
    """The names of the grid input's first two components."""
    variable = next(v for v in structure.variables.values() if v.data and v.data.grid is grid)
    return ((variable.data and variable.data.components) or AXES)[:2]


def first_part(structure: Structure) -> Part:
    """A graph that learns nothing from data, such as XOR, opens as the paper draws it."""
    return "whole" if is_fitted(structure) else "paper"


def moments(result: Result, posterior: Any, name: str, part: Part) -> tuple[Array, Array]:
    """The mean and one part of the standard deviation, in every copy."""
    belief = (result if part == "paper" else posterior)[name]
    return belief.mean, np.sqrt(posterior.routing(name)) if part == "routing" else belief.std


def _identity_without_sliders(graph: Graph) -> object:
    return model_identity(
        replace(graph, link="joint", data={name: d for name, d in graph.data.items() if not d.slider})
    )


class _Scales:
    """While only sliders change, a colour scale can only widen, so that a shrinking std is seen to shrink.

    The paper's std and the whole share a scale, so that they can be compared.
    """

    def __init__(self, subject: object) -> None:
        self.subject = subject
        self._scales: dict[str, Scale] = {}

    def fit(self, mean: Array, std: Array, part: Part, log: bool) -> tuple[Scale, Scale]:
        key = "routing" if part == "routing" else "std"
        return self._widen("mean", Scale.around(mean, log)), self._widen(key, Scale.around(std, log, zero=True))

    def _widen(self, key: str, scale: Scale) -> Scale:
        self._scales[key] = self._scales.get(key, scale) | scale
        return self._scales[key]


class Heatmaps:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._plate: str | None = None
        session.on("results.map", Choose, self._choose)
        session.on("results.part", ChoosePart, self._choose_part)
        session.on("results.axis", Axis, self._move_along)
        session.on("results.pick", Pick, lambda pick: self._follow(self._plate, pick.pixel))
        session.on_command("results.rescale", self._rescale)
        session.watch(self._forget, "opened")
        session.watch(self._publish, "revision", "result", "posterior", "corrected", "copy")

    def _forget(self) -> None:
        self._chosen, self._component = "", 0
        self._part: Part | None = None
        self._blends: tuple[str, ...] = ()
        """Those of the last correction, so that the control stays while a slider is held."""
        self._scales = _Scales(None)
        self._last_routing: tuple[object, dict[str, object]] = (None, {})
        self._session.publish("results.maps", None)

    def _choose(self, choice: Choose) -> None:
        self._chosen, self._component = choice.variable, 0
        self._publish()

    def _choose_part(self, choice: ChoosePart) -> None:
        self._part = choice.part
        if choice.part != "paper":
            self._session.corrected = True
        self._publish()

    def _move_along(self, axis: Axis) -> None:
        if axis.plate is None:
            self._component = axis.index
            self._publish()
        else:
            self._follow(axis.plate, axis.index)

    def _follow(self, plate: str | None, index: int) -> None:
        session = self._session
        if plate is None or index >= session.structure.sizes.get(plate, 0):
            raise ValueError("The graph has no such copy. Choose another.")
        session.copy = {**session.copy, plate: index}

    def _rescale(self) -> None:
        self._scales = _Scales(None)
        self._publish()

    def _publish(self) -> None:
        session = self._session
        choices = mappable(session.structure)
        if not choices:
            self._plate = None
            session.publish("results.maps", None)
        elif session.result is not None:
            variable, self._plate, grid = choices.get(self._chosen) or next(iter(choices.values()))
            names = display_names(session.structure)
            listed = {"choices": list(choices), "labels": [names[name] for name in choices]}
            session.publish("results.maps", listed | self._maps(session.result, variable, grid))
            session.publish("results.pixel", session.copy.get(self._plate))

    def _maps(self, result: Result, variable: Variable, grid: Grid) -> dict[str, object]:
        session, name = self._session, variable.name
        where: dict[str | None, int] = {plate: session.copy.get(plate, 0) for plate in variable.plates}
        if variable.length:
            where[None] = min(self._component, variable.length - 1)
        index = tuple(slice(None) if axis == self._plate else at for axis, at in where.items())
        subject = (name, index, _identity_without_sliders(session.graph))
        if subject != self._scales.subject:
            self._scales = _Scales(subject)

        if session.posterior is not None and session.posterior.applies:
            self._blends = blends(session.posterior)
        gated = name in self._blends
        wanted: Part = (self._part or first_part(session.structure)) if gated else "whole"
        wanted = wanted if session.corrected else "paper"
        part = wanted if error_bars(session.beliefs) == "corrected" else "paper"
        mean, std = (values[index] for values in moments(result, session.posterior, name, part))
        log, axes = variable.log_scale, axis_names(session.structure, grid)
        scales = self._scales.fit(mean, std, part, log)
        label = PART_LABELS[part] if gated or part != "paper" else "variational"
        spread = picture("Std", grid, std, scales[1], "sequential", axes) | {"remark": label}
        if part == "routing":
            self._last_routing = (subject, spread)
        elif wanted == "routing" and session.posterior is None and self._last_routing[0] == subject:
            # A preview has no routing part, and the paper's map in its place would be another quantity.
            spread = self._last_routing[1] | {"stale": True}
        return {
            "variable": name,
            "part": wanted if gated else None,
            "axes": [self._axis(variable, axis, at) for axis, at in where.items() if axis != self._plate],
            "mean": picture("Mean", grid, mean, scales[0], "diverging" if variable.signed else "sequential", axes),
            "std": spread,
        }

    def _axis(self, variable: Variable, plate: str | None, index: int) -> Mapping[str, object]:
        structure = self._session.structure
        names: Sequence[str] | None
        if plate is None:
            size, names = variable.length or 0, structure.components(variable)
        else:
            size, names = structure.sizes[plate], (copy_labels(structure, plate) or (plate, None))[1]
        return {"plate": plate, "size": size, "index": index, "names": names if size <= MAX_NAMED_OPTIONS else None}
