"""Two models side by side: their free energies, and their log scores on the same held-out rows.

The held-out log score is the mean log predictive density of rows that a fresh run has not seen. Only the first outcome
is scored. The difference is taken row by row, so its standard error is usually far below those of the two scores.

Priors that were scaled on all the rows stay as they are. So do the shape and the start of a tree that was grown on
them, which flatters its score. The scores at the end of a chain all come from one forecast origin, so a narrow win
there says little.

The free energy is an upper bound on minus the log evidence, so it depends on how wide the priors are.
"""

from __future__ import annotations

from collections.abc import MutableMapping
from dataclasses import dataclass, replace

import numpy as np

from core import GraphError, infer
from core.graph.data import Array
from core.inference.result import schedule_of
from core.structure import Structure
from core.structure.variables import Variable
from core.tables import Table
from workbench.plots.axes import columns_to_plot_against, time_column
from workbench.plots.fitted import TOLERANCE, Fitted
from workbench.plots.scoring import Score, in_table_units, log_jacobian, log_scores, mean_score, transform_of
from workbench.plots.shape import gates, numbers, outcome_series, producers
from workbench.plots.shared_rows import shared_rows

FOLDS = 5
MAX_ROWS_CROSS_VALIDATED = 1000
"""Up to this many rows every fold is held out in turn. Beyond it, one fold is enough."""
MIN_SCORED = 3
NEGLIGIBLE_FREE_ENERGY = 1.0
"""A difference in nats: a Bayes factor of e, which Kass and Raftery rate as not worth more than a bare mention."""


@dataclass(frozen=True)
class FreeEnergies:
    pinned: float
    current: float
    comparable: bool
    verdict: str


@dataclass(frozen=True)
class HeldOutScores:
    pinned: Score
    current: Score
    difference: Score | None
    """Current minus pinned, row by row. None if the data differ."""
    method: str
    verdict: str


@dataclass(frozen=True, eq=False)
class Split:
    folds: list[Array]
    """The rows that each run does not see. Those at the end of a chain are in time order."""
    serial: bool
    method: str
    among: Array | None = None
    """The only rows that any run sees, if not all."""


def _observed(structure: Structure) -> list[Variable]:
    """Every datum that the free energy is a bound on the probability of. The first is the one that is scored."""
    found = (v for v in structure.variables.values() if v.data and any(p == f.letter.output for f, p in v.factors))
    return list(dict.fromkeys((*(series.variable for series in outcome_series(structure)), *found)))


def _same_values(first: Variable, second: Variable, rows: list[Array] | None = None) -> bool:
    a, b = in_table_units(first), in_table_units(second)
    if rows:
        a, b = a[rows[0]], b[rows[1]]
    if a.shape != b.shape or np.isnan(a).all():
        return a.shape == b.shape and bool(np.isnan(b).all())
    # Undoing a transform costs a few last digits.
    slack = 1e-12 * np.nanmax(np.abs(a)) * bool(transform_of(first) or transform_of(second))
    return bool(np.allclose(a, b, rtol=0, atol=slack, equal_nan=True))


def _how_data_differ(first: list[Variable], second: list[Variable]) -> str:
    """Empty if they are the same."""
    counts = [sum(int(np.isfinite(numbers(variable)).sum()) for variable in side) for side in (first, second)]
    if counts[0] != counts[1]:
        return f"The data differ: the pinned model has {counts[0]:,} observed values and this one {counts[1]:,}."
    if len(first) == len(second) and all(map(_same_values, first, second)):
        return ""
    return "The data differ: the two models have other observed values."


def free_energies(pinned: Fitted, current: Fitted) -> FreeEnergies:
    """Each is for the table's own columns, so that a model of log(y) can stand beside one of y."""
    sides = [_observed(model.structure) for model in (pinned, current)]
    before, now = (
        float(model.result.free_energy[-1] - sum(log_jacobian(variable).sum() for variable in observed))
        for model, observed in zip((pinned, current), sides, strict=True)
    )
    if differ := _how_data_differ(*sides):
        return FreeEnergies(before, now, False, f"{differ} Their free energies cannot be compared.")
    if pinned.structure.graph.evidence != current.structure.graph.evidence:
        return FreeEnergies(before, now, False, "The observed states differ, so the figures cannot be compared.")
    if any(schedule_of(model.result).network.is_loopy for model in (pinned, current)):
        return FreeEnergies(before, now, False, "Under loopy sum-product the free energy is no bound to compare.")
    if any(
        model.result.link == "paper" and any(f.is_link for f in model.structure.factors) for model in (pinned, current)
    ):
        return FreeEnergies(before, now, False, "Under the paper's link rule the free energy is no bound to compare.")
    if any(gates(model.structure) or _has_product(model.structure) for model in (pinned, current)):
        reason = "A product of factors is not normalised, so the free energy is no evidence. Go by the log score."
        return FreeEnergies(before, now, False, reason)
    if abs(now - before) < NEGLIGIBLE_FREE_ENERGY:
        verdict = "The free energies are too close to matter."
    else:
        verdict = f"The free energy favours {'this' if now < before else 'the pinned'} model."
    if not (pinned.result.converged and current.result.converged):
        verdict += " One of the runs has not converged."
    return FreeEnergies(before, now, True, verdict)


def _has_product(structure: Structure) -> bool:
    """Whether a variable has several densities, or a potential. The two sides of a link count as one variable."""
    if not all(factor.letter.output for factor in structure.factors):
        return True
    links = (factor.variables.values() for factor in structure.factors if factor.is_link)
    return any(
        sum(len(producers(v)) for v in variables) > 1
        for variables in (*links, *([v] for v in structure.variables.values()))
    )


def split(*models: Fitted, shared: list[Array] | None = None) -> Split:
    """The end of a chain if any of the models has one, and otherwise random rows.

    The models share their outcome, or else `shared` has each one's rows that do, and the folds are places among those.
    """
    outcome = outcome_series(models[0].structure)[0]
    gaps = np.moveaxis(np.isnan(numbers(outcome.variable)), outcome.variable.plates.index(outcome.plate), 0)
    rows = np.flatnonzero(~gaps.reshape(len(gaps), -1).all(axis=1))
    rows = np.arange(len(shared[0])) if shared else rows
    if len(rows) < FOLDS:
        raise GraphError(f"With fewer than {FOLDS} rows, none can be held out. Give the models more data.")
    for at, model in enumerate(models):
        if column := time_column(model.structure):
            times = columns_to_plot_against(model)[column].x[shared[at] if shared else slice(None)]
            periods = np.unique(times[rows][np.isfinite(times[rows])])
            count = max(1, len(periods) // FOLDS)
            last = rows[times[rows] >= periods[-count]]
            method = f"The last {count:,} of {len(periods):,} steps are held out."
            return Split([last[np.argsort(times[last], kind="stable")]], True, method)
    folds = np.array_split(np.random.default_rng(0).permutation(rows), FOLDS)
    if len(rows) <= MAX_ROWS_CROSS_VALIDATED:
        return Split(folds, False, f"All {len(rows):,} rows are held out in turn, in {FOLDS} random folds.")
    return Split(folds[:1], False, f"{len(folds[0]):,} random rows of {len(rows):,} are held out.")


def held_out_scores(model: Fitted, held: Split) -> Array:
    """The log scores of the folds' rows, fold after fold. No run starts from beliefs that have seen its rows, but for
    a start that the graph itself keeps."""
    every, graph = outcome_series(model.structure), model.structure.graph
    scores = []
    size = model.structure.sizes[every[0].plate]
    unshared = np.setdiff1d(np.arange(size), np.arange(size) if held.among is None else held.among)
    for rows in held.folds:
        data = dict(graph.data)
        for variable in {series.variable for series in every}:
            values = data[variable.name].values.copy()
            np.moveaxis(values, variable.plates.index(every[0].plate), 0)[np.r_[rows, unshared]] = np.nan
            data[variable.name] = replace(data[variable.name], values=values)
        result = infer(replace(graph, data=data), tolerance=TOLERANCE, cancel=model.cancel)
        if not result.converged:
            raise GraphError("A run without the held-out rows did not converge, so it has no score. Try firmer priors.")
        fold = replace(model, result=result)
        # A routed model predicts from held beliefs, as it does in the plots.
        fold = fold.rerun(result.structure.graph, "held out") if fold.routed else fold
        scores.append(log_scores(fold, every[0].variable, every[0].plate)[rows])
    return np.concatenate(scores)


def compare(
    pinned: Fitted, current: Fitted, kept: MutableMapping[object, Array] | None = None, table: Table | None = None
) -> HeldOutScores:
    """`kept` remembers the pinned model's scores from one call to the next. Both models may have come from `table`."""
    models, kept = (pinned, current), {} if kept is None else kept
    if not all(outcome_series(model.structure) for model in models):
        raise GraphError("A held-out score needs rows of data in both models, with numbers as their outcome.")
    first, second = (outcome_series(model.structure)[0].variable for model in models)
    same = _same_values(first, second)
    shared = shared_rows(pinned, current, table, by_values=not same)
    if shared and same and np.array_equal(shared[0], shared[1]) and len(shared[0]) == np.isfinite(numbers(first)).sum():
        shared = None
    if shared and len(shared[0]) >= FOLDS and _same_values(first, second, shared):
        same, held = True, split(*models, shared=shared)
        method = f"Both are fitted and scored on the {len(shared[0]):,} rows that they share. {held.method}"
        splits = [Split([rows[fold] for fold in held.folds], held.serial, method, rows) for rows in shared]
    else:
        splits = [split(*models)] * 2 if same else [split(model) for model in models]
    among = None if splits[0].among is None else splits[0].among.tobytes()
    key = (pinned.corrected, splits[0].serial, np.concatenate(splits[0].folds).tobytes(), among)
    if key not in kept:
        kept[key] = held_out_scores(pinned, splits[0])
    before = kept[key]
    now = before if current.result is pinned.result else held_out_scores(current, splits[1])
    method = " ".join(dict.fromkeys(division.method for division in splits))
    if same:
        unscored = np.isnan(before) | np.isnan(now)
        before, now = before[~unscored], now[~unscored]
        method += f" {unscored.sum():,} could not be predicted by both." * bool(unscored.any())
    if min((~np.isnan(row_scores)).sum() for row_scores in (before, now)) < MIN_SCORED:
        raise GraphError(f"Fewer than {MIN_SCORED} held-out rows can be predicted, which is too few to score.")
    scores = [mean_score(row_scores, held.serial) for row_scores, held in zip((before, now), splits, strict=True)]
    if not same:
        return HeldOutScores(scores[0], scores[1], None, method, "")
    difference = mean_score(now - before, splits[0].serial)
    verdict = _verdict(difference)
    if bool(first.discrete_source) != bool(second.discrete_source):
        verdict += " One score is of probabilities and the other of densities, so they compare only roughly."
    return HeldOutScores(scores[0], scores[1], difference, method, verdict)


def _verdict(difference: Score) -> str:
    if np.isinf(difference.mean):
        return f"{'This' if difference.mean < 0 else 'The pinned'} model gives some held-out row no chance at all."
    if difference.within_noise or abs(difference.mean) < TOLERANCE:
        return "The difference in log score is within the noise."
    return f"{'This' if difference.mean > 0 else 'The pinned'} model predicts better, by more than the noise."
