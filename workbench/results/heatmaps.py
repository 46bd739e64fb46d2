"""Maps of one variable's posterior mean and standard deviation, for any graph with a grid input."""

from __future__ import annotations

from dataclasses import replace

from pydantic import Field

from core import Graph, Result
from core.graph import INSIDE
from core.graph.data import Array, Grid
from core.structure import Structure
from core.structure.variables import Variable
from workbench.results.pictures import Scale, picture
from workbench.session import Session
from workbench.session.channel import Action
from workbench.session.model_identity import model_identity


class Choose(Action):
    variable: str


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
        return variable.role != "readout", not ended, not variable.label, INSIDE in variable.name

    unknowns = [v for v in structure.variables.values() if v.role != "data" or v.gappy]
    found = {}
    for variable in sorted(unknowns, key=rank):
        if plate := next((plate for plate in variable.plates if plate in grids), None):
            found[variable.name] = (variable, plate, grids[plate])
    return found


def _identity_without_sliders(graph: Graph) -> object:
    return model_identity(
        replace(graph, link="joint", data={name: d for name, d in graph.data.items() if not d.slider})
    )


class Heatmaps:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._chosen = ""
        self._component = 0
        self._plate: str | None = None
        self._scaled_for: object = None
        self._scales = (Scale(0, 1), Scale(0, 1))
        session.on("results.map", Choose, self._choose)
        session.on("results.axis", Axis, self._move_along)
        session.on("results.pick", Pick, lambda pick: self._follow(self._plate, pick.pixel))
        session.on_command("results.rescale", self._rescale)
        session.watch(self._forget, "opened")
        session.watch(self._publish, "revision", "result", "copy")

    def _forget(self) -> None:
        self._chosen, self._component, self._scaled_for = "", 0, None
        self._session.publish("results.maps", None)

    def _choose(self, choice: Choose) -> None:
        self._chosen, self._component = choice.variable, 0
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
        self._scaled_for = None
        self._publish()

    def _publish(self) -> None:
        session = self._session
        choices = mappable(session.structure)
        if not choices:
            self._plate = None
            session.publish("results.maps", None)
        elif session.result is not None:
            variable, self._plate, grid = choices.get(self._chosen) or next(iter(choices.values()))
            session.publish("results.maps", {"choices": list(choices)} | self._maps(session.result, variable, grid))
            session.publish("results.pixel", session.copy.get(self._plate))

    def _maps(self, result: Result, variable: Variable, grid: Grid) -> dict[str, object]:
        session = self._session
        where: dict[str | None, int] = {plate: session.copy.get(plate, 0) for plate in result.plates[variable.name]}
        sizes: dict[str | None, int] = {None: variable.dim or 0, **session.structure.sizes}  # type: ignore[dict-item]
        if variable.dim:
            where[None] = min(self._component, variable.dim - 1)
        index = tuple(slice(None) if axis == self._plate else at for axis, at in where.items())
        belief = result[variable.name]
        mean, std = belief.mean[index], belief.std[index]
        self._update_scales((variable.name, index, _identity_without_sliders(session.graph)), mean, std, variable)
        return {
            "variable": variable.name,
            "axes": [{"plate": a, "size": sizes[a], "index": at} for a, at in where.items() if a != self._plate],
            "mean": picture("Mean", grid, mean, self._scales[0], "sequential" if self._scales[0].log else "diverging"),
            "std": picture("Std", grid, std, self._scales[1], "sequential"),
        }

    def _update_scales(self, subject: object, mean: Array, std: Array, variable: Variable) -> None:
        """While only sliders change, the std's colour scale is fixed and the mean's can only widen."""
        log = variable.family == "gamma"
        fitted = Scale.around(mean, log)
        if subject == self._scaled_for:
            self._scales = (self._scales[0] | fitted, self._scales[1])
        else:
            self._scaled_for, self._scales = subject, (fitted, Scale.around(std, log, zero=True))
