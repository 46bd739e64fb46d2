"""Inverse-variance weighting, and one graph that smooths or predicts by its terminations."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from core import Data, Graph, Port
from core.forecast.graphs import static_graph
from demos.teaching import (
    Bars,
    Chart,
    Choice,
    Dots,
    Knob,
    Lesson,
    Line,
    Live,
    Note,
    Plot,
    Step,
    Table,
    Task,
    Verdict,
    number,
)
from demos.teaching.densities import band
from demos.teaching.edits import across, with_node
from demos.teaching.live import values_of
from demos.teaching.plots import Array, Colour

ROWS, KNOWN_ROWS = 60, 40
TIME = np.arange(1, ROWS + 1)
TRUTH = 4 * np.sin(TIME / 6) + TIME / 15
NOISE = np.random.default_rng(1).standard_normal((3, ROWS))
NOISE /= np.sqrt(np.mean(NOISE**2, axis=1, keepdims=True))
COLOURS: tuple[Colour, ...] = ("orange", "green", "pink")
SMOOTH, PREDICT, UNITY, READ_OUT = "Observed", "20 missing", "Unity", "Read-out"


def build() -> Graph:
    return static_graph(TRUTH + NOISE * np.array([[0.7], [1.0], [2.0]]), TRUTH)


def error_of(forecast: Array) -> Array:
    return np.sqrt(np.mean((forecast - TRUTH) ** 2, axis=-1))


def with_third_error(graph: Graph, error: float) -> Graph:
    return graph.with_values({"ŷ": np.vstack([values_of(graph, "ŷ")[:2], TRUTH + error * NOISE[2]])})


def ending_of(graph: Graph) -> str:
    kind = across(graph, "normal1", "y").kind
    if kind == "observation":
        return PREDICT if np.isnan(values_of(graph, "y")).any() else SMOOTH
    return {"unity": UNITY, "readout": READ_OUT}[kind]


def with_ending(graph: Graph, ending: str) -> Graph:
    """Only the small square at the end of y changes."""
    ending_of(graph)
    end, edge = across(graph, "normal1", "y"), graph.edge_at[Port("normal1", "y")]
    data = {name: values for name, values in graph.data.items() if name != "y"}
    if ending in (SMOOTH, PREDICT):
        data["y"] = Data(np.where((TIME > KNOWN_ROWS) & (ending == PREDICT), np.nan, TRUTH), ("obs",))
        end = replace(end, kind="observation", name="y", plates=None)
    else:
        end = replace(end, kind="unity" if ending == UNITY else "readout", name="", plates=("obs",))
    edges = tuple(replace(e, name="" if "y" in data else "y") if e is edge else e for e in graph.edges)
    return replace(with_node(graph, end), edges=edges, data=data)


def shares(live: Live) -> Array:
    gamma = live.belief("γ").mean
    return np.asarray(gamma / gamma.sum())


def trust_table(live: Live) -> Table:
    errors = error_of(live.values("ŷ"))
    columns = zip(errors, live.belief("γ").mean, shares(live), strict=True)
    rows = [(str(i), number(e), number(e**-2), number(g), f"{s:.0%}") for i, (e, g, s) in enumerate(columns, 1)]
    return Table(("Expert", "Error $s$", "$1/s^2$", r"$\mathbb E_q[\gamma]$", "Share"), rows)


def experts(live: Live) -> list[Plot]:
    forecasts = zip(live.values("ŷ"), COLOURS, strict=True)
    dots = [Dots(f"expert {i}", TIME, row, colour) for i, (row, colour) in enumerate(forecasts, 1)]
    return [Chart("Forecasts", "row", [*dots, Line("truth", TIME, TRUTH, "ink")], y_label="y"), trust_table(live)]


def weighting(live: Live) -> list[Plot]:
    bars = [Bars("", [i + 1], [share], COLOURS[i]) for i, share in enumerate(shares(live))]
    forecasts = live.values("ŷ")
    errors = (error_of(shares(live) @ forecasts), error_of(forecasts).min(), error_of(forecasts.mean(axis=0)))
    note = "The blend's error is **{}**. The best expert's is **{}** and the plain average's **{}**."
    return [
        Chart("Share of the blend", "expert", bars, y_range=(0, 1), ticks=(1, 2, 3), y_label="share"),
        trust_table(live),
        Note(note.format(*map(number, errors))),
    ]


def endings(live: Live) -> list[Plot]:
    if "y" not in live.result:
        return [
            Chart("y is known on every row", "row", [Dots("observed", TIME, live.values("y"), "ink")], y_label="y"),
            trust_table(live),
        ]
    y = live.shown("y")
    unknown = y.std > 0
    time, mean = TIME[unknown], y.mean[unknown]
    layers = [
        band("95%", time, mean, y.std[unknown], "blue"),
        Line("mean", time, mean, "blue"),
        Line("truth", time, TRUTH[unknown], "ink", True),
        *([] if unknown.all() else [Dots("observed", TIME[~unknown], y.mean[~unknown], "ink")]),
    ]
    return [Chart("The belief about y", "row", layers, y_label="y"), trust_table(live), live.caption()]


def third_leads(live: Live) -> Verdict:
    share = shares(live)[2]
    if 0.45 <= share <= 0.55:
        return Verdict(
            True, r"Its precision is now about the sum of the others': $\gamma_3 \approx \gamma_1 + \gamma_2$."
        )
    return Verdict(False, f"Its share is {share:.0%}.")


ENDING = Choice("y ends in", ending_of, with_ending, (SMOOTH, PREDICT, UNITY, READ_OUT))
THIRD = Knob(
    "Error of expert 3", lambda g: round(float(error_of(values_of(g, "ŷ")[2])), 6), with_third_error, 0.2, 4, True
)

LESSON = Lesson(
    slug="depth-0",
    order=3,
    title="Depth 0: whom to trust",
    summary="Inverse-variance weighting. One graph smooths or predicts, by its terminations alone.",
    formula=r"\bar y = \frac{\sum_i \gamma_i\, \hat y_i}{\sum_i \gamma_i}",
    minutes=6,
    build=build,
    steps=(
        Step(
            "One precision for each expert",
            r"""Three experts forecast a made-up series $y$. We say only that expert $i$ misses by Gaussian noise of
            unknown precision $\gamma_i$:
            $$\gamma_i \sim \mathcal G(1, 1), \qquad y_j \sim \mathcal N(\hat y_{ij},\ 1/\gamma_i).$$
            With $y$ observed, the belief $q(\gamma_i)$ has a mean of about one over that expert's mean squared
            error.""",
            experts,
            highlights=("γ",),
            sets={ENDING: SMOOTH},
        ),
        Step(
            "Multiplying Gaussians is weighting",
            r"""Each expert sends $y$ a Gaussian message. In their product the precisions add, and the mean is
            $$\bar y = \frac{\sum_i \gamma_i\, \hat y_i}{\sum_i \gamma_i}.$$
            This is **inverse-variance weighting**. The errors are independent, so the blend beats each expert.""",
            weighting,
            highlights=("normal1",),
            controls=(THIRD,),
            sets={ENDING: SMOOTH},
        ),
        Step(
            "The termination asks the question",
            r"""Change only the end of $y$. **Observed**, the graph smooths: it learns $\gamma$. Where values are
            **missing** it predicts them, with the $\gamma$ learned from the rest.

            **Unity** leaves all of $y$ unknown, and $\gamma$ is learned from how the experts disagree. A **read-out**
            only listens, so $\gamma$ stays at its prior and the shares are equal.""",
            endings,
            highlights=("y",),
            controls=(ENDING,),
            sets={ENDING: PREDICT},
        ),
        Step(
            "Earn a share",
            r"Precision goes as $1/s^2$, so halving an expert's error $s$ makes its weight about four times as large.",
            weighting,
            highlights=("γ",),
            controls=(THIRD,),
            sets={ENDING: SMOOTH},
            task=Task(
                "Work out the error that gives expert 3 half of the blend (45% to 55%), then set it.", third_leads
            ),
        ),
    ),
)
