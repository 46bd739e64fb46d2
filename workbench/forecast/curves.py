"""The numbers behind the forecast's plots, which the tab draws with Bokeh and the exports with Matplotlib."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from core.forecast import MODELS, Forecast, Outcome, coverage
from core.graph.data import Array
from workbench.forecast.report import Outcomes, mean_shares
from workbench.forecast.task import Task

MAX_POINTS = 4000
SHARE_POINTS = 400
MAX_EXPERTS = 7
LEVELS = np.array([0.02, *np.arange(0.1, 0.95, 0.1), 0.95, 0.99])


class Band(NamedTuple):
    x: Array
    middle: Array
    low: Array
    high: Array


class Expert(NamedTuple):
    name: str
    share: float
    band: Band


class Dot(NamedTuple):
    other: bool
    """Whether it is not the model on view."""
    mse: float
    parameters: int
    title: str


@dataclass(frozen=True)
class Shown:
    """One model's forecast of one target in one series, among the other models."""

    task: Task
    outcomes: Outcomes
    outcome: Outcome
    dimension: int = 0
    series: int = 0
    corrected: bool = True

    @cached_property
    def rows(self) -> Array:
        """The wanted rows of this series that have a forecast."""
        names = self.task.wanted.series
        in_series = True if names is None or not len(names) else names == self.task.series[self.series]
        return np.flatnonzero(in_series & (self.outcome.forecast.top_share > 0))

    @cached_property
    def forecast(self) -> Forecast:
        return self.outcome.forecast[self.rows]

    @property
    def title(self) -> str:
        series = f" in {self.task.series[self.series]}" if self.task.series else ""
        return f"Forecast of {self.task.wanted.target_names[self.dimension]}{series}"

    @property
    def scored(self) -> dict[str, Outcome]:
        return {
            model: outcome
            for model, outcome in self.outcomes.items()
            if isinstance(outcome, Outcome) and outcome.scores
        }

    @property
    def pooled(self) -> int:
        """How many rows make one point of the shares."""
        return max(1, -(-len(self.rows) // SHARE_POINTS))

    @property
    def band_kind(self) -> str | None:
        """What the shares' bands show. The baselines have none."""
        if not self.outcome.ensemble.has_graph:
            return None
        return "corrected" if self.corrected and self.forecast.corrected_score_std is not None else "variational"

    @property
    def why_uncorrected(self) -> str | None:
        ensemble = self.outcome.ensemble
        if not ensemble.has_graph or self.forecast.corrected_score_std is not None:
            return None
        if ensemble.learns_online:
            return "The correction needs one fitted graph, and Drifting is filtered step by step."
        if "β" in ensemble.state:
            return "The correction does not apply under the paper's link rule."
        if not ensemble.converged:
            return "The correction needs a fit that has converged."
        return "The fit found no strict minimum to correct, or was saved without the correction."

    def truth_and_forecast(self) -> tuple[Array, Band]:
        thinned = slice(None, None, -(-len(self.rows) // MAX_POINTS))
        targets = self.task.wanted.targets[self.rows]
        truth, mean, low, high = (
            values.reshape(targets.shape)[thinned, self.dimension]
            for values in (targets, self.forecast.mean, *self.forecast.interval())
        )
        # An exploding gate's band must not flatten everything else.
        seen = np.concatenate([truth[~np.isnan(truth)], mean])
        room = 2 * (np.ptp(seen) or np.median(high - low))
        low, high = np.maximum(low, seen.min() - room), np.minimum(high, seen.max() + room)
        return truth, Band(self.task.axis[self.rows][thinned], mean, low, high)

    @cached_property
    def shares(self) -> tuple[list[Expert], Array]:
        """The experts with the largest shares, and the top share of each point."""
        forecast = self.forecast
        if not len(self.rows):
            return [], np.zeros(0)
        # The interval costs hundreds of draws a row, so each pool of rows is represented by five at most.
        stride = -(-self.pooled // 5)
        rows = np.arange(0, len(self.rows), stride)
        starts = np.arange(0, len(rows), -(-self.pooled // stride))
        counts = np.diff(starts, append=len(rows))
        bounds = forecast.share_interval(rows=rows, corrected=self.corrected)
        share, low, high, top = (
            np.add.reduceat(values, starts, axis=-1) / counts
            for values in (forecast.shares[:, rows], *bounds, forecast.top_share[rows])
        )
        x = self.task.axis[self.rows[rows[starts + counts // 2]]]
        means = list(mean_shares(self.task, forecast).items())
        largest = sorted(np.argsort([-mean for _, mean in means], kind="stable")[:MAX_EXPERTS])
        return [Expert(means[at][0], means[at][1], Band(x, share[at], low[at], high[at])) for at in largest], top

    @property
    def share_ceiling(self) -> float:
        experts, top = self.shares
        return min(1.0, 1.1 * max(top.max(), *(expert.band.high.max() for expert in experts))) + 0.02

    def calibration(self) -> list[tuple[str, bool, Array]]:
        """Each model's title, whether it is on view, and its coverage at `LEVELS`. The one on view comes last."""
        curves = [
            (MODELS[model], outcome is self.outcome, coverage(outcome.forecast, self.task.wanted.targets, LEVELS))
            for model, outcome in self.scored.items()
        ]
        return sorted(curves, key=lambda curve: curve[1])

    def sizes(self) -> tuple[list[Dot], Array, Array]:
        """The models, the one on view first, and the least and the greatest (log parameters, MSE) of the frame."""
        dots = sorted(
            Dot(outcome is not self.outcome, outcome.scores.mse.value, outcome.ensemble.parameters, MODELS[model])
            for model, outcome in self.scored.items()
            if outcome.scores
        )
        places = np.array([(np.log(dot.parameters), dot.mse) for dot in dots])
        room = np.array([np.log(2), 0.12 * (np.ptp(places[:, 1]) or places[:, 1].max() or 1.0)])
        return dots, places.min(axis=0) - room, places.max(axis=0) + room
