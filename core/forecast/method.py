"""What every way of blending experts provides."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from core import Graph
from core.forecast.progress import Progress
from core.forecast.rows import Array, ForecastError, Rows, Shapes

State = Mapping[str, Array]
"""Everything that was fitted, as named arrays, which is what a saved ensemble holds."""


MAX_SWEEPS = 2000


class Options(NamedTuple):
    """How the paper's five models are run, and how late the truth reaches a model that keeps learning."""

    paper: bool = False
    max_sweeps: int = MAX_SWEEPS
    delay: int = 1


class Fitted(NamedTuple):
    state: State
    converged: bool = True
    notes: tuple[str, ...] = ()


class Blend(NamedTuple):
    """Each part broadcasts to its shape: (row, dimension) for the first two, (expert, row) for the others."""

    mean: Array
    variance: Array
    shares: Array
    score_std: Array | float = 0.0
    corrected_score_std: Array | None = None


class Method:
    """`fit` and `graph` get complete rows only, and `predict` only rows in which some expert made a prediction."""

    title: str
    min_rows = 2
    has_graph = True

    def fit(self, rows: Rows, options: Options, progress: Progress) -> Fitted:
        raise NotImplementedError

    def predict(self, state: State, rows: Rows, progress: Progress) -> Blend:
        raise NotImplementedError

    def parameters(self, state: State, experts: int, inputs: int) -> int:
        """`inputs` counts the features and their constant."""
        raise NotImplementedError

    def shapes(self, state: State, experts: int, dimensions: int, features: int) -> Shapes:
        """The arrays that a saved state must have."""
        raise NotImplementedError

    def graph(self, state: State, rows: Rows) -> Graph:
        raise ForecastError(f"{self.title} is a baseline and has no graph. Choose auto or one of the paper's models.")


class OnlineMethod(Method):
    """A method that keeps learning. It gets every row, complete or not, with its target, in time order.

    Where there are many series, `rows.series` holds each one's number, counted from 0 as they were first met.
    """

    def is_new(self, state: State, rows: Rows) -> Array:
        """Which rows come after those that the state has taken in."""
        raise NotImplementedError

    def update(self, state: State, rows: Rows, progress: Progress) -> State:
        raise NotImplementedError
