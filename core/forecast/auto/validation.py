"""Choosing `auto`'s plan on the fitting rows: each stretch is forecast from the rows before it."""

from __future__ import annotations

from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from core.forecast.auto.gate import Gate, Plan
from core.forecast.auto.inputs import Units
from core.forecast.progress import Progress
from core.forecast.rows import Array, Rows
from core.forecast.statistics import effective_rows, mean_present

PLANS = [Plan(*choice) for choice in product((False, True), (0.0, 0.5, 1.0), (0.0, 0.5, 2.0))]
DEFAULT_PLAN = Plan(gating=0.5, adjustment_std=0.5)
"""By default the gate's scores are halved and the adjustment for correlated errors is mild, because that gains a little
on most series and seldom loses much, though few tables are long enough to show it."""
CUTS = (1 / 3, 1 / 2, 2 / 3, 5 / 6, 1)
RANDOM_WALK_ROWS = 12
"""95% of random walks, of any length, seem to have fewer independent rows than this."""
MIN_RELATIVE_WEIGHT = 0.02
MAX_ROWS = 10_000
MAX_PREDICTIONS = 1_000_000


class HeldOut(NamedTuple):
    errors: Array
    components: Array


class Choice(NamedTuple):
    plan: Plan
    held_out: HeldOut
    sample_size: float
    """The effective sample size: how many independent rows these are worth."""
    gate_won: bool
    """Whether the plan clearly beat the same one with fixed weights."""


def choose_plan(rows: Rows, units: Units, progress: Progress) -> Choice:
    """The plan with the largest gain over the default one that is 95% certain."""
    stride = max(len(rows) // MAX_ROWS, min(rows.predictions.size // MAX_PREDICTIONS, len(rows) // 500)) + 1
    rows = rows[::stride]
    held_out = _held_out(rows, progress)
    losses = {plan: ((outcome.errors / units.scale) ** 2).mean(axis=1) for plan, outcome in held_out.items()}
    sample_size = _independent_rows(units.remove(rows))

    def loss_change_bound(plan: Plan, rival: Plan) -> float:
        change = losses[plan] - losses[rival]
        degrees = max(min(effective_rows(change), sample_size) - 1, 1.0)
        bound = change.mean() + stdtrit(degrees, 0.95) * change.std() / np.sqrt(degrees)
        # Rounded, so that plans which differ by rounding alone tie, and the same one is taken in any units.
        return round(float(bound / (losses[rival].mean() + 1e-9)), 5)

    # Biases and shared errors are read from the errors' signs, which mean nothing if they might be a random walk.
    allowed = [plan for plan in PLANS if sample_size > RANDOM_WALK_ROWS or not (plan.debias or plan.adjustment_std)]
    default = DEFAULT_PLAN if DEFAULT_PLAN in allowed else Plan()
    plan = min([default, *allowed], key=lambda plan: loss_change_bound(plan, default))
    return Choice(plan, held_out[plan], sample_size, loss_change_bound(plan, plan._replace(gating=0.0)) < 0)


def _independent_rows(rows: Rows) -> float:
    """The independent rows in the most persistent errors of any expert whose weight matters.

    Where an expert's error wanders for a season at a time, every stretch of one season can favour the same plan, and
    the next season undo it. The sample size is then the number of seasons, however many rows there are.
    """
    errors = rows.predictions - rows.targets
    precisions = 1 / (mean_present(errors**2, (1, 2), default=np.inf) + 1e-9)
    weight = precisions * rows.present.mean(axis=1)
    counted = errors[weight >= MIN_RELATIVE_WEIGHT * weight.max()]
    sizes = ([effective_rows(series[~np.isnan(series)]) for series in expert.T[:8]] for expert in counted)
    return float(min(np.mean(by_dimension) for by_dimension in sizes))


def _held_out(rows: Rows, progress: Progress) -> dict[Plan, HeldOut]:
    stretches = list(pairwise(sorted({max(2, round(cut * len(rows))) for cut in CUTS})))
    parts: dict[Plan, list[HeldOut]] = {plan: [] for plan in PLANS}
    for index, ((start, end), debias) in enumerate(product(stretches, (False, True))):
        part = progress.part(index, 2 * len(stretches))
        earlier, later = rows[:start], rows[start:end]
        gate, _ = Gate.fit(earlier, debias, part)
        for plan in PLANS:
            if plan.debias == debias:
                part.at(1.0)
                blend = gate.predict_directly(gate.belief(earlier, plan), later)
                parts[plan].append(HeldOut(blend.mean - later.targets, blend.components))
    return {
        plan: HeldOut(
            np.vstack([part.errors for part in folds]), np.concatenate([part.components for part in folds], axis=1)
        )
        for plan, folds in parts.items()
    }
