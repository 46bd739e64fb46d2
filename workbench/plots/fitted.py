"""A finished run, with the beliefs that its plots are drawn from."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from core import Graph, Result, infer
from core.distributions.beliefs import Point
from core.formulas import Extended, outcomes, row_plate, row_values
from core.formulas.routing import predicting_beliefs
from core.graph.data import Array
from core.letters.route import Route
from core.structure import Structure
from core.structure.variables import Variable
from workbench.plots.plot import LEVEL
from workbench.plots.shape import numbers
from workbench.results.figures import is_exact

if TYPE_CHECKING:
    import pandas as pd

TOLERANCE = 1e-6
MIN_RERUN_SWEEPS = 500
FRAME_TOLERANCE = 1e-3
FRAME_SWEEPS = 50


@dataclass(frozen=True, eq=False)
class Fitted:
    result: Result
    corrected: bool = True
    """Whether spreads are corrected by linear response, where that applies."""
    cancel: Callable[[], bool] | None = None
    frames: dict[Hashable, Result] | None = None
    """During a drag, the reruns of the frame before. Each rerun then starts from its own, and stops early."""
    held: str = ""
    """If it only predicts, from the beliefs of another run: the basis of those."""

    @property
    def structure(self) -> Structure:
        return self.result.structure

    @cached_property
    def posterior(self) -> Any:
        wanted = bool(self.held) or (self.corrected and not is_exact(self.result))
        return self.result.corrected(linear_response=wanted, cancel=self.cancel)

    @property
    def basis(self) -> str:
        if self.held:
            return self.held if self.posterior.applies else "variational"
        if is_exact(self.result):
            return "exact"
        return "corrected" if self.corrected and self.posterior.applies else "variational"

    @cached_property
    def table(self) -> pd.DataFrame:
        """Each row's raw columns."""
        return row_values(self.structure)

    @property
    def routed(self) -> bool:
        return any(isinstance(factor.letter, Route) for factor in self.structure.factors)

    def belief(self, variable: Variable) -> Any:
        """Data is a point, with NaN in its gaps."""
        return Point(numbers(variable), bool(variable.dim)) if variable.data else self.posterior[variable.name]

    def interval(self, variable: Variable) -> tuple[Array, Array]:
        if variable.data and not variable.has_missing:
            return numbers(variable), numbers(variable)
        low, high = self.posterior.interval(variable.name, LEVEL)
        return np.asarray(low), np.asarray(high)

    def rerun(self, graph: Graph, purpose: Hashable) -> Fitted:
        """The run of the same model with further rows, from this one's beliefs."""
        if self.routed:
            beliefs = predicting_beliefs(self.result, self.posterior) if self.basis == "corrected" else self.result
            return replace(self, result=infer(graph, fixed=beliefs, cancel=self.cancel), held=self.basis)
        if self.frames is None:
            most = max(MIN_RERUN_SWEEPS, 2 * self.result.sweeps) if self.result.converged else FRAME_SWEEPS
            result = infer(graph, start=self.result, tolerance=TOLERANCE, max_sweeps=most, cancel=self.cancel)
            return replace(self, result=result)
        start = self.frames.get(purpose, self.result)
        self.frames[purpose] = infer(
            graph, start=start, tolerance=FRAME_TOLERANCE, max_sweeps=FRAME_SWEEPS, cancel=self.cancel
        )
        return replace(self, result=self.frames[purpose])

    def repeating(self, rows: Array) -> Extended:
        """The model with some rows repeated without their outcomes: what it expects of a new row like each."""
        graph, plate = self.structure.graph, row_plate(self.structure)
        assert plate
        size, observed = self.structure.sizes[plate], [v for v in outcomes(self.structure) if plate in v.plates]
        names, data = tuple(variable.name for variable in observed), dict(graph.data)
        for name, entry in graph.data.items():
            if plate in entry.plates and entry.values.shape[axis := entry.plates.index(plate)] == size:
                again = np.take(entry.values, rows, axis) * (np.nan if name in names else 1)
                data[name] = replace(entry, values=np.concatenate([entry.values, again], axis))
        labels = dict(graph.labels)
        if plate in self.structure.labels:
            labels[plate] = (*self.structure.labels[plate], *(f"row {row + 1} again" for row in rows))
        plates = {name: count + len(rows) * (name == plate) for name, count in graph.plates.items()}
        longer = replace(graph, data=data, labels=labels, plates=plates)
        return Extended(longer, plate, slice(size, size + len(rows)), names, self.table.iloc[rows])


def aligned(array: Array, variable: Variable, plates: tuple[str, ...], components: int | None = None) -> Array:
    """A variable's array with one axis for each of `plates`, and then its axes of components: one for a scalar too."""
    array, array_plates = np.asarray(array), variable.plates
    if not variable.dim:
        array = array.reshape(array.shape + (1,) * (components or 1))
    order = [array_plates.index(plate) for plate in plates if plate in array_plates]
    moved = array.transpose(*order, *range(len(array_plates), array.ndim))
    return moved[tuple(slice(None) if plate in array_plates else None for plate in plates)]
