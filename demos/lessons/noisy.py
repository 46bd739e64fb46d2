"""Mean-field beside structured prediction, and the variance that mean field loses."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from core import Graph, Model
from demos.teaching import (
    Band,
    Chart,
    Choice,
    Knob,
    Lesson,
    Line,
    Live,
    Plot,
    Step,
    Table,
    Task,
    Verdict,
    number,
)
from demos.teaching.densities import axis_for, density
from demos.teaching.edits import with_node
from demos.teaching.plots import Z95

MEAN_FIELD, STRUCTURED = "Mean field", "Structured"
OUTPUT_NORMAL = "normal2"


def build() -> Graph:
    m = Model()
    pred, y = m.gaussian("pred"), m.gaussian("y")
    m.normal(y=pred, mu=m.data("ŷ", 2.0), tau=m.clamp("κ", 1.0))
    m.normal(y=y, mu=pred, tau=m.clamp("γ", 4.0))
    return m.graph()


def form_of(graph: Graph) -> str:
    return STRUCTURED if graph.node[OUTPUT_NORMAL].structured or graph.structured else MEAN_FIELD


def with_form(graph: Graph, form: str) -> Graph:
    """By the graph's switch, so that the page never shows two answers."""
    graph = with_node(graph, replace(graph.node[OUTPUT_NORMAL], structured=False))
    return replace(graph, structured=form == STRUCTURED, loopy=False)


def both(live: Live) -> tuple[Any, Any]:
    """The belief about y under mean field, and with q(y, pred) kept whole, which on this chain is exact."""
    live.belief("y")
    return live.run(with_form(live.graph, MEAN_FIELD))["y"], live.run(with_form(live.graph, STRUCTURED))["y"]


def variances(live: Live) -> Table:
    noise, spread = 1 / live.values("κ"), 1 / live.values("γ")
    row = [number(variance) for variance in (noise, spread, noise + spread, live.belief("y").var)]
    row.append(number(live.shown("y").var) if live.posterior().applies else "–")
    return Table((r"$1/\kappa$", r"$1/\gamma$", "Their sum", "Variance of $q(y)$", "Corrected"), [row])


def prediction(live: Live) -> list[Plot]:
    y, (_, exact) = live.belief("y"), both(live)
    x = np.union1d(axis_for(exact), axis_for(y))
    layers = [Band("exact", x, 0 * x, "grey", density(x, exact)), Line("q(y)", x, density(x, y), "blue")]
    if live.posterior().applies:
        layers.append(Line("corrected", x, density(x, live.shown("y")), "green", dashed=True))
    return [Chart("The forecast", "y", layers, y_label="density"), variances(live), live.caption()]


def coverage(belief: Any, exact: Any) -> float:
    """The exact probability of a belief's 95% interval."""
    low, high = ndtr((belief.mean + np.array([-Z95, Z95]) * belief.std - exact.mean) / exact.std)
    return float(high - low)


def side_by_side(live: Live) -> list[Plot]:
    split, whole = both(live)
    x = np.union1d(axis_for(split), axis_for(whole))
    curves = [Line("mean field", x, density(x, split), "orange"), Line("structured", x, density(x, whole), "blue")]
    beliefs = {MEAN_FIELD: split, STRUCTURED: whole}
    if live.posterior().applies:
        beliefs["Mean field, corrected"] = live.shown("y", live.run(with_form(live.graph, MEAN_FIELD)))
    rows = [(form, number(belief.var), f"{coverage(belief, whole):.0%}") for form, belief in beliefs.items()]
    return [
        Chart("q(y)", "y", curves, y_label="density"),
        Table(("Belief", "Variance", "Its 95% interval holds"), rows),
        live.caption(),
    ]


def safe(live: Live) -> Verdict:
    held = coverage(*both(live))
    if held >= 0.93:
        return Verdict(True, r"Mean field is safe only when the lost $1/\kappa$ is small beside $1/\gamma$.")
    return Verdict(False, f"It holds {held:.0%}.")


FORM = Choice("Belief", form_of, with_form, (MEAN_FIELD, STRUCTURED))
KAPPA, GAMMA = Knob.on("κ", 0.25, 100.0, log=True), Knob.on("γ", 0.25, 25.0, log=True)

LESSON = Lesson(
    slug="noisy-experts",
    order=8,
    title="Noisy experts",
    summary="Mean-field beside structured prediction: which variance gets lost.",
    formula=r"\tfrac{1}{\gamma} \quad\text{or}\quad \tfrac{1}{\kappa} + \tfrac{1}{\gamma}",
    minutes=5,
    build=build,
    steps=(
        Step(
            "Two layers of noise",
            r"""The Noisy model doubts the forecast itself. Here is one expert on one new row, with its fitted
            precisions held fixed:
            $$\text{pred} \sim \mathcal N(\hat y,\ 1/\kappa), \qquad y \sim \mathcal N(\text{pred},\ 1/\gamma).$$
            Independent noises add, so $y$ should have variance $1/\kappa + 1/\gamma$. The belief $q(y)$ is far
            narrower. The **corrected** figure repairs that after the run.""",
            prediction,
            highlights=("κ", "γ", "pred"),
            sets={FORM: MEAN_FIELD},
        ),
        Step(
            "Mean field passes on only a mean",
            r"""With separate beliefs $q(\text{pred})\,q(y)$, the message to $y$ is
            $$\mathcal N\big(y \mid \mathbb E[\text{pred}],\ 1/\gamma\big).$$
            The variance of pred is not in it. Move $\kappa$: the exact answer changes and $q(y)$ does not. The mean is
            right, and all of $1/\kappa$ is lost.""",
            prediction,
            highlights=(OUTPUT_NORMAL,),
            controls=(KAPPA,),
            sets={FORM: MEAN_FIELD},
        ),
        Step(
            "Keep the pair together",
            r"""A **structured** run keeps one belief $q(\text{pred}, y)$, so the normal passes on the whole message:
            $$\mathcal N\big(y \mid \hat y,\ 1/\kappa + 1/\gamma\big).$$
            The model has not changed, only the form of the approximation. On a chain like this one it is exact.""",
            prediction,
            highlights=(OUTPUT_NORMAL,),
            controls=(FORM, KAPPA),
            sets={FORM: STRUCTURED},
        ),
        Step(
            "What the loss costs",
            "An interval that is too narrow is missed more often than it promises.",
            side_by_side,
            highlights=("κ", "γ"),
            controls=(KAPPA, GAMMA),
            task=Task(
                "Find precisions at which mean field's uncorrected 95% interval holds at least 93% of the outcomes.",
                safe,
            ),
        ),
    ),
)
