"""Choosing `auto`'s plan on the fitting rows: each stretch is forecast from the rows before it."""

from __future__ import annotations

from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from demos.forecast.auto.gate import Gate, Plan
from demos.forecast.progress import Progress
from demos.forecast.rows import Array, Rows
from demos.forecast.statistics import standard_error

PLANS = [Plan(*choice) for choice in product((False, True), (0.0, 0.5, 1.0), (0.0, 0.5, 2.0))]
CUTS = (1 / 3, 1 / 2, 2 / 3, 5 / 6, 1)
MOST_ROWS = 10_000
MOST_PREDICTIONS = 1_000_000


class HeldOut(NamedTuple):
    errors: Array
    signs: Array


def choose_plan(rows: Rows, scale: Array, progress: Progress) -> tuple[Plan, HeldOut]:
    """The plan that beats the plainest by most, after one standard error is held against it, and how it did."""
    stride = max(len(rows) // MOST_ROWS, min(rows.predictions.size // MOST_PREDICTIONS, len(rows) // 500)) + 1
    held_out = _held_out(rows[::stride], progress)
    losses = {plan: ((own.errors / scale) ** 2).mean(axis=1) for plan, own in held_out.items()}

    def cautious_change(plan: Plan) -> float:
        change = losses[plan] - losses[Plan()]
        # Rounded, so that plans which differ by rounding alone tie, and the plainer one is taken in any units.
        return round((change.mean() + standard_error(change)) / (losses[Plan()].mean() + 1e-9), 5)

    plan = min(PLANS, key=cautious_change)
    return plan, held_out[plan]


def _held_out(rows: Rows, progress: Progress) -> dict[Plan, HeldOut]:
    stretches = list(pairwise(sorted({max(2, round(cut * len(rows))) for cut in CUTS})))
    parts: dict[Plan, list[HeldOut]] = {plan: [] for plan in PLANS}
    for index, ((start, end), debias) in enumerate(product(stretches, (False, True))):
        part = progress.part(index, 2 * len(stretches))
        earlier, later = rows[:start], rows[start:end]
        gate, _ = Gate.fit(earlier, debias, part)
        for plan in PLANS:
            if plan.debias == debias:
                mixed = gate.mix(gate.belief(earlier, plan), later, part)
                parts[plan].append(HeldOut(mixed.mean - later.targets, mixed.signs))
    return {
        plan: HeldOut(np.vstack([part.errors for part in own]), np.concatenate([part.signs for part in own], axis=1))
        for plan, own in parts.items()
    }
