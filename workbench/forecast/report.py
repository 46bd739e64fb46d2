"""Outcomes as CSV and as JSON, for the tab and the command line alike."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from core import GraphError
from core.forecast import MODELS, Forecast, Outcome, score
from core.forecast.named import standardisation_notes
from core.forecast.statistics import standard_error, without_group_offsets
from core.tables import csv_text
from workbench.forecast.many_series import each_series
from workbench.forecast.task import Task

METRICS = ("mse", "mae", "nll", "coverage95")
RIVALS = {"equal": "that of equal weights", "best": "the best expert's", "static": "Static's"}
SAME = "the same as"
Outcomes = Mapping[str, Outcome | GraphError]


def forecast_csv(task: Task, forecast: Forecast) -> str:
    rows = task.wanted
    columns = task.leading_columns()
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


def series_summaries(task: Task, outcome: Outcome) -> dict[str, dict[str, Any]]:
    """Each series' own scores and mean shares; nothing if there is only one."""
    found = {}
    for name, rows in each_series(task.wanted.series) if task.series and task.wanted.series is not None else ():
        forecast, targets = outcome.forecast[rows], task.wanted.targets[rows]
        scored = (~np.isnan(targets).any(axis=1) & (forecast.top_share > 0)).any()
        scores = score(forecast, targets) if scored else None
        values = {metric: _finite(getattr(scores, metric).value) if scores else None for metric in METRICS}
        found[name] = values | {"test_rows": scores.rows if scores else 0, "shares": mean_shares(task, forecast)}
    return found


def mean_shares(task: Task, forecast: Forecast) -> dict[str, float]:
    answered = max(1, np.count_nonzero(forecast.top_share))
    return dict(zip(task.wanted.expert_names, (forecast.shares.sum(axis=1) / answered).tolist(), strict=True))


def notes(task: Task, model: str, outcomes: Outcomes) -> list[str]:
    """Those of the table and of the model, and the warning about `--paper` if it bears on any of the scores."""
    worked = {name: outcome for name, outcome in outcomes.items() if isinstance(outcome, Outcome)}
    others = {note for outcome in worked.values() for note in outcome.ensemble.notes}
    warnings = [note for note in standardisation_notes(task.fitting) if note in others]
    return list(dict.fromkeys([*task.notes, *worked[model].ensemble.notes, *worked[model].forecast.notes, *warnings]))


def verdict(task: Task, model: str, outcomes: Outcomes) -> str | None:
    """How a model's squared error on the test rows compares with each of `RIVALS` that was run."""
    parts = [
        f"{change} {name}" + " (within chance)" * doubtful
        for rival, name in RIVALS.items()
        for change, doubtful in _change(task, model, rival, outcomes)
    ]
    if not parts:
        return None
    listed = f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else parts[0]
    return f"The MSE of {MODELS[model]} is {listed}."


def against_static(task: Task, model: str, outcomes: Outcomes) -> str | None:
    """The part of the verdict that is about Static."""
    for change, doubtful in _change(task, model, "static", outcomes):
        if change == SAME:
            return f"{MODELS[model]} has the same MSE as Static."
        return f"{MODELS[model]}'s MSE is {change} Static's{', which chance could explain' * doubtful}."
    return None


def _change(task: Task, model: str, rival: str, outcomes: Outcomes) -> Iterator[tuple[str, bool]]:
    """The difference in words, and whether it is within two standard errors. Nothing if there is no comparison."""
    chosen, other = outcomes[model], outcomes.get(rival)
    if chosen is other or not (isinstance(chosen, Outcome) and isinstance(other, Outcome)):
        return
    targets = task.wanted.targets
    scored = task.wanted.complete & (chosen.forecast.top_share > 0) & (other.forecast.top_share > 0)
    if not scored.any():
        return
    own_loss, other_loss = (
        ((outcome.forecast.mean.reshape(targets.shape) - targets)[scored] ** 2).mean(axis=1)
        for outcome in (chosen, other)
    )
    if not other_loss.any():
        yield "above" if own_loss.any() else SAME, False
        return
    change = (own_loss - other_loss) / other_loss.mean()
    change = without_group_offsets(change, None if task.wanted.series is None else task.wanted.series[scored])
    size = change.mean()
    if abs(size) < 0.005:
        yield SAME, False
    else:
        words = f"{1 + size:,.1f} times" if size >= 1 else f"{abs(size):.0%} {'below' if size < 0 else 'above'}"
        yield words, bool(len(change) < 2 or abs(size) <= 2 * standard_error(change))


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
