"""A Markov chain's transition matrix, as squares whose areas are its probabilities."""

from __future__ import annotations

import numpy as np

from core.digits import plus_minus
from core.structure.names import display_names
from core.structure.variables import Factor
from workbench.plots.categories import state_names, transitions
from workbench.plots.fitted import Fitted
from workbench.plots.plot import MEANS, Axis, Chosen, Layer, Option, Plot

MAX_STATES_WITH_STD, MAX_STATES_LABELLED = 3, 8
FULL_SIDE = 0.94


def make(fitted: Fitted, chosen: Chosen) -> Plot:
    structure = fitted.structure
    every = list(transitions(structure).items())
    which = Option.of("state", "Chain", (display_names(structure)[state.name] for state, _ in every), chosen)
    state, holder = every[which.position]
    names = state_names(state)
    start, end = np.indices((len(names), len(names))).reshape(2, -1)
    table = {"from": np.array(names)[start], "to": np.array(names)[end]}
    if isinstance(holder, Factor) or holder.data:
        known = np.asarray(holder.table if isinstance(holder, Factor) else holder.data and holder.data.values)
        table["probability"] = known.ravel()
    else:
        belief = fitted.belief(holder)
        figures = (belief.mean, belief.std, *fitted.interval(holder))
        table |= dict(zip(("probability", "std", "low", "high"), map(np.ravel, figures), strict=True))
    mean, with_std = table["probability"], "std" in table and len(names) <= MAX_STATES_WITH_STD
    texts = list(map(plus_minus, mean, table["std"])) if with_std else [f"{value:.2f}" for value in mean]
    half = FULL_SIDE * np.sqrt(mean) / 2
    labels = np.array(texts) if len(names) <= MAX_STATES_LABELLED else None
    cells = Layer("squares", "probability, by area", 1.0 * end, 1.0 * start, start - half, start + half, labels)
    basis = "" if with_std else MEANS if "std" in table else "given"
    axes = Axis("to", categories=names), Axis("from", categories=names)
    return Plot(f"Transitions of {which.value}", *axes, [cells], (), [which], basis=basis, table=table)
