"""Outcomes as CSV and as JSON, for the tab and the command line alike."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from core import GraphError
from demos.forecast import MODELS, Forecast, Outcome
from demos.forecast.statistics import standard_error
from workbench.forecast.task import Task
from workbench.tables import csv_text

METRICS = ("mse", "mae", "nll", "coverage95")
Outcomes = Mapping[str, Outcome | GraphError]


def forecast_csv(task: Task, forecast: Forecast) -> str:
    rows = task.wanted
    columns: list[tuple[str, Any]] = [("row", task.row_numbers)]
    if task.times is not None:
        whole_days = (task.times == task.times.astype("datetime64[D]")).all()
        columns.append(("time", np.datetime_as_string(task.times, unit="D" if whole_days else "s")))
    parts = dict(
        zip(("mean", "std", "low95", "high95"), (forecast.mean, forecast.std, *forecast.interval()), strict=True)
    )
    for index, target in enumerate(rows.target_names):
        prefix = f"{target} " if len(rows.target_names) > 1 else ""
        columns.append((target, rows.targets[:, index]))
        columns += [(prefix + part, values.reshape(rows.targets.shape)[:, index]) for part, values in parts.items()]
    columns += [(f"share {name}", shares) for name, shares in zip(rows.expert_names, forecast.shares, strict=True)]
    return csv_text([[name for name, _ in columns], *zip(*(values.tolist() for _, values in columns), strict=True)])


def scores_csv(outcomes: Outcomes) -> str:
    header = ["model", "parameters", *(metric + part for metric in METRICS for part in ("", " low95", " high95"))]
    rows = (
        [model, outcome.ensemble.parameters, *(x for metric in METRICS for x in getattr(outcome.scores, metric))]
        for model, outcome in outcomes.items()
        if isinstance(outcome, Outcome) and outcome.scores
    )
    return csv_text([header, *rows])


def summary(model: str, outcome: Outcome | GraphError) -> dict[str, Any]:
    """One model's scores. A number that is unknown or not finite is None."""
    named = {"model": model, "title": MODELS[model]}
    if isinstance(outcome, GraphError):
        return named | {"failure": str(outcome)}
    scores = outcome.scores
    estimates = {metric: list(map(_finite, getattr(scores, metric))) if scores else [None] * 3 for metric in METRICS}
    return named | {
        **{metric: value for metric, (value, *_) in estimates.items()},
        "intervals": {metric: bounds for metric, (_, *bounds) in estimates.items()},
        "test_rows": scores.rows if scores else 0,
        "parameters": outcome.ensemble.parameters,
        "converged": outcome.ensemble.converged,
    }


def mean_shares(task: Task, forecast: Forecast) -> dict[str, float]:
    answered = max(1, np.count_nonzero(forecast.top_share))
    return dict(zip(task.wanted.expert_names, (forecast.shares.sum(axis=1) / answered).tolist(), strict=True))


def against_static(task: Task, model: str, outcomes: Outcomes) -> str | None:
    """Whether a model's squared error on the test rows really is below Static's."""
    own, static = outcomes[model], outcomes.get("static")
    if own is static or not (isinstance(own, Outcome) and isinstance(static, Outcome) and own.scores and static.scores):
        return None
    targets, scored = task.wanted.targets, task.wanted.complete & (own.forecast.top_share > 0)
    own_loss, static_loss = (
        ((outcome.forecast.mean.reshape(targets.shape) - targets)[scored] ** 2).mean(axis=1)
        for outcome in (own, static)
    )
    change = (own_loss - static_loss) / (static.scores.mse.value or 1.0)
    clear = abs(change.mean()) > 2 * standard_error(change)
    if abs(change.mean()) < 0.005:
        return f"{MODELS[model]} has the same MSE as Static."
    size = f"{abs(change.mean()):.0%} {'below' if change.mean() < 0 else 'above'} Static's"
    return f"{MODELS[model]}'s MSE is {size}{'' if clear else ', which chance could explain'}."


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
