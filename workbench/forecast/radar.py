"""The paper's radar chart: one axis for each data set or series, and a larger area for a better model."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from core.forecast import Outcome
from core.graph.data import Array
from workbench.forecast.many_series import each_series
from workbench.forecast.report import Outcomes
from workbench.forecast.task import Task

Losses = dict[str, tuple[float, float]]
"""Each model's MSE and NLL on one axis."""
MIN_AXES, MAX_AXES = 3, 12
STRETCHES = 5
INNER_RADIUS = 0.1


def losses(
    outcomes: Outcomes, targets: Array, rows: slice | Array = slice(None), dimension: int | None = None
) -> Losses:
    """The losses of each model that can be scored on these rows, in one dimension of the target or in all."""
    found, chosen = {}, slice(None) if dimension is None else [dimension]
    for model, outcome in outcomes.items():
        if isinstance(outcome, Outcome):
            forecast = outcome.forecast
            errors = (forecast.mean.reshape(targets.shape) - targets)[rows][:, chosen]
            std = forecast.std.reshape(targets.shape)[rows][:, chosen]
            if (known := ~np.isnan(errors).any(axis=1)).any():
                with np.errstate(all="ignore"):
                    nll = np.log(2 * np.pi) / 2 + np.log(std) + (errors / std) ** 2 / 2
                found[model] = float((errors[known] ** 2).mean()), float(nll[known].mean())
    return found


def choices(task: Task, outcomes: Outcomes, data_sets: Mapping[str, Losses]) -> dict[str, dict[str, Losses]]:
    """What the axes can stand for, the most telling first. Each has enough axes and at least two models."""
    wanted = task.wanted
    series = dict(each_series(wanted.series)) if wanted.series is not None and len(wanted) else {}
    scored = np.flatnonzero(wanted.complete)
    stretches = [rows for rows in np.array_split(scored[task.axis[scored].argsort()], STRETCHES) if len(rows)]
    names = task.axis if task.labels is None else task.labels
    largest = sorted(series, key=lambda name: -wanted.complete[series[name]].sum())[:MAX_AXES]
    targets = enumerate(wanted.target_names[:MAX_AXES])
    found = {
        "series": {name: losses(outcomes, wanted.targets, series[name]) for name in largest},
        "data sets": dict(list(data_sets.items())[-MAX_AXES:]),
        "targets": {name: losses(outcomes, wanted.targets, dimension=index) for index, name in targets},
        "stretches of the test rows": {
            f"from {names[stretch[0]]}": losses(outcomes, wanted.targets, stretch) for stretch in stretches
        },
    }
    found = {kind: {name: axis for name, axis in axes.items() if len(axis) > 1} for kind, axes in found.items()}
    return {kind: axes for kind, axes in found.items() if len(axes) >= MIN_AXES}


def radii(axes: Mapping[str, Losses]) -> tuple[list[str], Array]:
    """The models, and their radii as (MSE or NLL, model, axis): 1 for an axis's best model, and least for its worst.

    Both scales are logarithmic, as in the paper. An NLL can be negative, so it is first measured from 1 below the best.
    A model that failed on an axis stands at the centre.
    """
    models = list(dict.fromkeys(model for axis in axes.values() for model in axis))
    mse, nll = np.array([[axis.get(model, (np.nan, np.nan)) for model in models] for axis in axes.values()]).T
    with np.errstate(all="ignore"):
        logs = np.array([np.log(np.maximum(mse, 1e-300)), np.log1p(nll - np.fmin.reduce(nll, axis=0))])
        logs[~np.isfinite(logs)] = np.nan
        gaps = logs - np.fmin.reduce(logs, axis=1, keepdims=True)
        widest = np.maximum(np.fmax.reduce(gaps, axis=1, keepdims=True), 1e-9)
    return models, np.nan_to_num(1 - (1 - INNER_RADIUS) * gaps / widest)


def areas(radius: Array) -> Array:
    """The polygons' areas, as shares of the area of a model that is best on every axis."""
    return (radius * np.roll(radius, 1, axis=-1)).mean(axis=-1)
